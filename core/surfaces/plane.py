"""The plane, which is the XY of its pose."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats
from ..base.pose import Pose
from .analytic import TILTS
from .extent import smallest_rectangle
from .primitive import Primitive
from .protocol import UNBOUNDED


@dataclass(frozen=True, eq=False)
class Plane(Primitive):
    name = "PLANE"
    degrees_of_freedom = 3
    motions = ("z", *TILTS)
    spans = UNBOUNDED, UNBOUNDED

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        yield cls(estimates.plane)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return local[2], np.broadcast_to([[0.0], [0.0], [1.0]], local.shape)

    def charted_for(self, points: Floats) -> Self:
        upright = Pose.upright(self.pose.origin, self.pose.axis)
        return replace(self, pose=smallest_rectangle(upright, points))

    def reversed(self) -> Self:
        """The same plane with the opposite normal."""
        return replace(self, pose=Pose(self.pose.origin, self.pose.axes * [[1], [-1], [-1]]))

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        x, y, _ = self.pose.local(points)
        return x, y

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.pose.world(np.array([u, v, np.zeros_like(u)]))
