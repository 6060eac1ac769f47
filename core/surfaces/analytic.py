"""Surfaces that can be refined, and those among them that are a pose and a few named sizes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, unit
from ..base.pose import Pose, Similarity
from ..base.records import label_of
from .protocol import MAX_WARP_ANGLE, Geometry, Surface

# The names of the rigid motions, along and about the axes of a pose.
SHIFTS = ("x", "y", "z")
TILTS = ("tilt_x", "tilt_y")
TURNS = (*TILTS, "spin")


class Refinable(ABC):
    """Anything with parameters that refinement can step."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]:
        """A name for each degree of freedom, in the order of `linearized` and `stepped`."""

    @abstractmethod
    def stepped(self, step: Floats) -> Self:
        """The surface after a small change (k,) to its parameters."""

    @property
    def is_valid(self) -> bool:
        """Whether the parameters still give a surface of this kind, within the `MAX_RADIUS`."""
        return True

    @property
    def bounds(self) -> Floats:
        """The inward normals (b, k) of the active bounds. A step must keep `bounds @ step >= 0`."""
        return np.empty((0, len(self.parameters)))


@dataclass(frozen=True, eq=False)
class Model(Geometry, Refinable):
    """A surface that can be refined on its signed distances, and judged as a fit."""

    @abstractmethod
    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        """Signed distances (n,) and their derivatives by each parameter (k, n)."""

    def is_nearly_simpler(self, points: Floats) -> bool:
        """Whether the surface at these points is a simpler shape, within manufacturing error."""
        normals = self.normal(points)
        return bool((normals @ unit(normals.mean(axis=0))).min() > np.cos(MAX_WARP_ANGLE / 2))

    def has_two_sheets_at(self, points: Floats) -> bool:
        """Whether two sheets pass through the points, which fits closely but describes nothing."""
        return False

    def is_creased(self, points: Floats) -> bool:
        """Whether the surface imitates two faces that meet at an edge."""
        return False

    def kept_to_one_sheet(self, points: Floats) -> Self:
        """The same model, made invalid by any step that puts two sheets through these points."""
        return self

    def warnings(self) -> Iterable[str]:
        """Warnings for the artist about a fit that ended at a limit of its shape."""
        return ()

    @abstractmethod
    def canonical(self, points: Floats) -> "AnalyticSurface":
        """The same surface in the form that is meshed and recorded."""


@dataclass(frozen=True)
class Shape:
    """A kind of surface that can be asked for, with the ways to start a fit of that kind."""

    name: str
    degrees_of_freedom: int  # Degrees of freedom, and so the fewest points that determine one.
    starts: Callable[[AxisEstimates], Iterable[Model]]  # Direct fits to refine from.
    adopt: Callable[[Model], Iterable[Model]]  # Turns an earlier fit into starts, if it can.
    is_quadric: bool = False  # False for the primitives, even those of degree 2.

    @property
    def label(self) -> str:
        return label_of(self.name)


@dataclass(frozen=True, eq=False)
class AnalyticSurface(Model, Surface):
    """A surface given by a pose and named sizes, which are the fields of its dataclass."""

    lengths: ClassVar[tuple[str, ...]] = ()  # The fields that scale with the surface.

    @property
    @abstractmethod
    def motions(self) -> tuple[str, ...]:
        """The names of the `SHIFTS` and `TURNS` that change the surface."""

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of the sizes that a fit may change."""
        return self.lengths

    def _dimension_derivatives(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        """The distance's derivative by each of the `dimensions`. The default suits a radius.

        `foot` and `normal` are the nearest surface points and their normals, both local (3, n).
        """
        return [-1.0] * len(self.dimensions)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.motions + self.dimensions

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        jacobian = np.empty((len(self.parameters), len(points)))
        # A motion changes the distance by as much as it carries the surface along its normal.
        for row, motion in enumerate(self.motions):
            if motion in SHIFTS:
                jacobian[row] = -normal[SHIFTS.index(motion)]
            else:
                first, second = TURNS.index(motion) - 2, TURNS.index(motion) - 1
                jacobian[row] = local[second] * normal[first] - local[first] * normal[second]
        derivatives = self._dimension_derivatives(local - distance * normal, normal)
        for row, derivative in enumerate(derivatives, len(self.motions)):
            jacobian[row] = derivative
        return distance, jacobian

    def stepped(self, step: Floats) -> Self:
        change = dict(zip(self.parameters, step.tolist(), strict=True))
        motion = np.array([change.get(name, 0.0) for name in (*SHIFTS, *TURNS)])
        posed = replace(self, pose=self.pose.nudged(motion[:3], motion[3:]))
        return posed.resized({name: getattr(self, name) + change[name] for name in self.dimensions})

    def canonical(self, points: Floats) -> Self:
        return self

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        """The values (n,) and gradients (n, 3) of a function that is zero on the surface.

        Blends are built on it. It is the polynomial of a plane, sphere, cylinder or quadric, and
        the distance of any other shape.
        """
        return self.offset(points)

    def resized(self, sizes: Mapping[str, float]) -> Self:
        return replace(self, **sizes)  # type: ignore[arg-type]

    def facing_axis(self, direction: Floats) -> Self:
        """The same surface, with its Z as near to a direction as its symmetry allows."""
        return self

    def placed(self, point: Floats, along: bool) -> Self:
        """The surface with its origin on a point, or only its axis if it may slide `along` it."""
        slide = (self.pose.origin - point) @ self.pose.axis if along else 0.0
        return replace(self, pose=Pose(point + slide * self.pose.axis, self.pose.axes))

    def moved(self, motion: Similarity) -> Self:
        posed = replace(self, pose=self.pose.moved(motion))
        return posed.resized({name: motion.scale * getattr(self, name) for name in self.lengths})

    def sizes(self) -> dict[str, float]:
        """The lengths and angles that an artist would ask for."""
        return {name: float(getattr(self, name)) for name in self.dimensions}
