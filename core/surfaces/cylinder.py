"""The circular cylinder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats
from ..base.pose import Pose
from .analytic import TILTS
from .primitive import Revolution, middle_height, quadratic_from_distance
from .protocol import FULL_TURN, UNBOUNDED


@dataclass(frozen=True, eq=False)
class Cylinder(Revolution):
    radius: float

    name = "CYLINDER"
    degrees_of_freedom = 5
    motions = ("x", "y", *TILTS)
    lengths = ("radius",)
    spans = FULL_TURN, UNBOUNDED

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        return (cls(axis, radius) for axis, radius in estimates.cylinders)

    def _profile_offset(self, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
        return radial - self.radius, np.ones_like(radial), np.zeros_like(radial)

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        return quadratic_from_distance(self.radius, *self.offset(points))

    def _profile_coordinate(self, radial: Floats, axial: Floats) -> Floats:
        return axial

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return np.full_like(v, self.radius), v

    def charted_for(self, points: Floats) -> Self:
        origin = self.pose.origin + middle_height(self.pose, points) * self.pose.axis
        return replace(self, pose=Pose.upright(origin, self.pose.axis))
