"""The relations that Square Up can impose on two primitives, as equations that are 0 when met."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, length, unit
from ...surfaces.analytic import SHIFTS, TILTS, AnalyticSurface

# The column of each parameter in a step. A torus's tube counts as a radius, and no primitive has
# both a major radius and a half angle.
COLUMNS = {name: column for column, name in enumerate((*SHIFTS, *TILTS))} | {
    "radius": 5,
    "minor_radius": 5,
    "major_radius": 6,
    "half_angle": 6,
}
WIDTH = 7


@dataclass(frozen=True, eq=False)
class PrimitiveArray:
    """The parameters of many primitives, so that their equations are evaluated all at once."""

    origins: Floats  # (n, 3)
    frames: Floats  # (n, 3, 3), with the axes as rows.
    sizes: Floats  # (n, 2), the last two `COLUMNS`.

    @classmethod
    def of(cls, surfaces: Sequence[AnalyticSurface]) -> "PrimitiveArray":
        values = np.zeros((len(surfaces), WIDTH))
        for row, surface in zip(values, surfaces, strict=True):
            for name in surface.dimensions:
                row[COLUMNS[name]] = getattr(surface, name)
        origins = np.array([surface.pose.origin for surface in surfaces])
        return cls(origins, np.array([surface.pose.axes for surface in surfaces]), values[:, 5:])

    def __getitem__(self, indices: Indices) -> "PrimitiveArray":
        return PrimitiveArray(self.origins[indices], self.frames[indices], self.sizes[indices])

    @property
    def axes(self) -> Floats:
        return self.frames[:, 2]

    @property
    def radii(self) -> Floats:
        return self.sizes[:, 0]

    @property
    def major_radii(self) -> Floats:
        """The radius of a torus's spine, which is 0 for a sphere or a cylinder."""
        return self.sizes[:, 1]

    @property
    def half_angles(self) -> Floats:
        return self.sizes[:, 1]

    def stepped(self, steps: Floats) -> "PrimitiveArray":
        """The primitives after steps (n, 7), each taken as `AnalyticSurface.stepped` takes it."""
        turns = np.einsum("ni,nix->nx", steps[:, 3:5], self.frames[:, :2])
        angles, hinges = length(turns)[:, None, None], unit(turns)[:, None]
        sideways = np.cross(hinges, self.frames)
        frames = self.frames + np.sin(angles) * sideways
        frames += 2 * np.sin(angles / 2) ** 2 * np.cross(hinges, sideways)
        origins = self.origins + np.einsum("ni,nix->nx", steps[:, :3], self.frames)
        return PrimitiveArray(origins, frames, self.sizes + steps[:, 5:])


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of primitives, with the second of each seen from the frame of the first."""

    first: PrimitiveArray
    second: PrimitiveArray
    signs: Floats  # (2, n). These choose among the ways in which two surfaces can touch.

    @cached_property
    def offset(self) -> Floats:
        """The second's origin (3, n)."""
        return np.einsum("nix,nx->in", self.first.frames, self.second.origins - self.first.origins)

    @cached_property
    def axis(self) -> Floats:
        """The second's axis (3, n)."""
        return np.einsum("nix,nx->in", self.first.frames, self.second.axes)


Equation = Callable[[Pairs], Floats]


@dataclass(frozen=True)
class Relation:
    """Equations between two surfaces, which are imposed together or not at all."""

    first: int
    second: int
    equations: tuple[Equation, ...]
    signs: tuple[float, float] = (1.0, 1.0)


PARALLEL: tuple[Equation, ...] = (lambda pairs: pairs.axis[0], lambda pairs: pairs.axis[1])
ON_AXIS: tuple[Equation, ...] = (lambda pairs: pairs.offset[0], lambda pairs: pairs.offset[1])


def perpendicular(pairs: Pairs) -> Floats:
    return pairs.axis[2]


def level(pairs: Pairs) -> Floats:
    """The second's origin lies in the XY plane of the first."""
    return pairs.offset[2]


def equal_radii(pairs: Pairs) -> Floats:
    return pairs.first.radii - pairs.second.radii


def equal_major_radii(pairs: Pairs) -> Floats:
    return pairs.first.major_radii - pairs.second.major_radii


def equal_half_angles(pairs: Pairs) -> Floats:
    return pairs.first.half_angles - pairs.second.half_angles


def touches_plane(pairs: Pairs) -> Floats:
    """The second's center, axis or spine lies one radius from a plane."""
    return pairs.offset[2] - pairs.signs[0] * pairs.second.radii


def touches_cone(pairs: Pairs) -> Floats:
    """The center or spine of a coaxial sphere or torus lies one radius from a cone."""
    cone, other = pairs.first, pairs.second
    distances = (other.major_radii - cone.radii) * np.cos(cone.half_angles)
    return distances - pairs.offset[2] * np.sin(cone.half_angles) - pairs.signs[0] * other.radii


def _touching_distance(pairs: Pairs) -> Floats:
    """The distance between the centers of two circles that touch, outside or inside."""
    return pairs.signs[0] * pairs.first.radii + pairs.signs[1] * pairs.second.radii


def cylinders_touch(pairs: Pairs) -> Floats:
    return np.hypot(pairs.offset[0], pairs.offset[1]) - _touching_distance(pairs)


def torus_touches_cylinder(pairs: Pairs) -> Floats:
    return pairs.second.major_radii - _touching_distance(pairs)


def profiles_touch(pairs: Pairs) -> Floats:
    """The profiles of a torus and of a coaxial torus or sphere touch."""
    radial = pairs.second.major_radii - pairs.first.major_radii
    return np.hypot(radial, pairs.offset[2]) - _touching_distance(pairs)


def meets_spine(pairs: Pairs) -> Floats:
    """A sphere's center lies on a torus's spine, or a parallel torus's spine touches it."""
    apart = pairs.signs[0] * pairs.first.major_radii + pairs.signs[1] * pairs.second.major_radii
    return np.hypot(pairs.offset[0], pairs.offset[1]) - apart


def axis_touches_spine(pairs: Pairs) -> Floats:
    """The axis of a cylinder that is level with a torus touches the torus's spine."""
    moment = pairs.offset[0] * pairs.axis[1] - pairs.offset[1] * pairs.axis[0]
    return moment - pairs.signs[0] * pairs.first.major_radii


def cone_leans_on_plane(pairs: Pairs) -> Floats:
    """One line of a cone's side is parallel to a plane."""
    return pairs.axis[2] - pairs.signs[0] * np.sin(pairs.second.half_angles)


def apex_in_plane(pairs: Pairs) -> Floats:
    """A cone that leans on a plane has its apex in it."""
    cone = pairs.second
    return pairs.offset[2] - pairs.signs[0] * cone.radii * np.cos(cone.half_angles)
