"""The circular cylinder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats
from ..base.pose import Pose
from .analytic import TILTS
from .primitive import Revolution, middle_of, round_equation
from .protocol import ENDLESS, FULL_TURN, Span


@dataclass(frozen=True, eq=False)
class Cylinder(Revolution):
    radius: float

    name = "CYLINDER"
    freedom = 5
    motions = ("x", "y", *TILTS)
    lengths = ("radius",)

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        return (cls(axis, radius) for axis, radius in estimates.cylinders)

    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        return across - self.radius, np.ones_like(across), np.zeros_like(across)

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        return round_equation(self.radius, *self.offset(points))

    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats:
        return along

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return np.full_like(v, self.radius), v

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, ENDLESS

    def charted_for(self, points: Floats) -> Self:
        origin = self.pose.origin + middle_of(self.pose, points) * self.pose.axis
        return replace(self, pose=Pose.upright(origin, self.pose.axis))
