"""Cheap guesses at a surface's axis, from which each shape builds its starts."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .arrays import Floats, unit
from .direct import taubin, taubin_sphere
from .kinematic import rotation_axes, translation_direction
from .pose import Pose
from .samples import Samples
from .scatter import Scatter, monomials
from .surface import HORIZON

_SPARSE = 60
_SWEEP = 48
_SLOPES = np.radians([-70, -45, -15, 15, 45, 70])


@dataclass(frozen=True, eq=False)
class Hints:
    samples: Samples
    normals: Floats  # (n, 3), of either sign
    thorough: bool = False  # Also try what seldom helps.

    @property
    def is_sparse(self) -> bool:
        """So few points give no normals, but they are cheap to try from every side."""
        return self.thorough and len(self.samples) < _SPARSE

    @cached_property
    def _quadric(self) -> Floats:
        return taubin(Scatter.of(monomials(3, 2), self.samples.points, self.samples.shares))[0]

    @cached_property
    def normal_fields(self) -> list[Floats]:
        """The given normals, and the gradients of two algebraic fits, which noise hardly turns."""
        points, quartics = self.samples.points, monomials(3, 4)
        cyclide = taubin(Scatter.of(quartics, points, self.samples.shares), _cyclides())[0]
        return [
            self.normals,
            unit(monomials(3, 2).gradient(self._quadric, points)),
            unit(quartics.gradient(cyclide, points)),
        ]

    @cached_property
    def directions(self) -> list[Floats]:
        """Directions in which the surface may be straight."""
        derivatives = monomials(3, 2).derivatives
        hessian = (self._quadric @ derivatives @ derivatives)[:, :, 0]
        return [
            *(translation_direction(self.samples, normals) for normals in self.normal_fields),
            *np.linalg.eigh(hessian)[1].T,
            *self.samples.principal_axes,
            *(_hemisphere() if self.is_sparse else ()),
        ]

    @cached_property
    def cylinders(self) -> list[tuple[Pose, float]]:
        """For each direction, the axis and radius of the circle that the samples show along it."""
        found = []
        for direction in self.directions:
            view = Pose.along(self.samples.centroid, direction)
            center, radius = taubin_sphere(view.local(self.samples.points)[:2], self.samples.shares)
            found.append((Pose(view.origin + center @ view.axes[:2], view.axes), radius))
        return found

    @cached_property
    def axes(self) -> list[Pose]:
        """Lines about which the surface may turn, each with its origin beside the samples."""
        fields = (rotation_axes(self.samples, normals, count=2) for normals in self.normal_fields)
        lines = [axis for axes in fields for axis in axes] + [axis for axis, _ in self.cylinders]
        lines += self._curvature_axes() if self.thorough else []
        if self.is_sparse:
            lines += [self._axis_along(direction) for direction in self.directions]
        centroid = self.samples.centroid
        return [
            Pose(line.origin + (centroid - line.origin) @ line.axis * line.axis, line.axes)
            for line in lines
        ]

    def _curvature_axes(self) -> list[Pose]:
        """For a shallow patch, whose normals hardly differ.

        The axis passes through one center of principal curvature (Meusnier) and lies in the plane
        of the normal and the other principal direction. Only its slope in that plane is open.
        """
        view = Pose.along(self.samples.centroid, self.samples.principal_axes[0])
        x, y, z = view.local(self.samples.points)
        terms = np.column_stack([x * x / 2, x * y, y * y / 2, x, y, np.ones_like(z)])
        xx, xy, yy, *slopes, height = np.linalg.lstsq(terms, z, rcond=None)[0]
        curvatures, turns = np.linalg.eigh([[xx, xy], [xy, yy]])
        normal = unit(view.axis - slopes @ view.axes[:2])
        tangents = unit(turns.T @ (view.axes[:2] + np.outer(slopes, view.axis)))
        return [
            Pose.along(
                view.origin + height * view.axis + normal / curvature,
                np.cos(slope) * tangent + np.sin(slope) * normal,
            )
            for curvature, tangent in zip(curvatures, tangents[::-1], strict=True)
            if abs(curvature) > 1 / HORIZON
            for slope in _SLOPES
        ]

    def _axis_along(self, direction: Floats) -> Pose:
        """The axis of the quadric of revolution that has this direction."""
        view = Pose.along(self.samples.centroid, direction)
        x, y, z = view.local(self.samples.points)
        terms = np.column_stack([2 * x, 2 * y, z * z, z, np.ones_like(z)])
        center = np.linalg.lstsq(terms, x * x + y * y, rcond=None)[0][:2]
        return Pose(view.origin + center @ view.axes[:2], view.axes)


@cache
def _hemisphere() -> Floats:
    """Directions about 20° apart, on a Fibonacci spiral."""
    height = (np.arange(_SWEEP) + 0.5) / _SWEEP
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(_SWEEP), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


@cache
def _cyclides() -> Floats:
    """Darboux cyclides among the quartics: quadrics plus r²x, r²y, r²z and r⁴. Tori are of them."""
    exponents = monomials(3, 4).exponents
    times_r2 = sum((exponents[:, None] + 2 * axis == exponents).all(-1) for axis in np.eye(3))
    single = np.eye(len(exponents))
    return np.vstack([single[:10], single[1:4] @ times_r2, single[0] @ times_r2 @ times_r2])
