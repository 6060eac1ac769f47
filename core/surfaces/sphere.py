"""The sphere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats, thinned, unit
from ..base.pose import Pose
from ..base.records import Record
from .analytic import SHIFTS
from .extent import shortest_arc
from .primitive import Revolution, round_equation
from .protocol import FULL_TURN, Span

_UP = np.array([0.0, 0.0, 1.0])
_WORTH_TILTING = 0.9  # The poles leave the world's Z only to shrink the mesh to this share.


@dataclass(frozen=True, eq=False)
class Sphere(Revolution):
    radius: float

    name = "SPHERE"
    freedom = 4
    motions = SHIFTS
    lengths = ("radius",)

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        center, radius = estimates.sphere(estimates.samples.points.T)
        yield cls(Pose.at(center), radius)

    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        reach = np.sqrt(across**2 + along**2) + TINY
        return reach - self.radius, (across + TINY) / reach, along / reach

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        return round_equation(self.radius, *self.offset(points))

    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats:
        return np.arctan2(along, across)

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.cos(v), self.radius * np.sin(v)

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, Span(-np.pi / 2, np.pi / 2)

    def charted_for(self, points: Floats) -> Self:
        """With the poles where the least of the sphere covers the points."""
        some = points[thinned(len(points), 4000)]
        directions = unit(some - self.pose.origin)
        axes = [_UP, *np.linalg.eigh(np.cov(directions.T))[1].T]
        options = [replace(self, pose=Pose.upright(self.pose.origin, axis)) for axis in axes]
        areas = np.array(
            [
                shortest_arc(around).width * np.ptp(np.sin(latitude))
                for around, latitude in (option.coordinates(some) for option in options)
            ]
        )
        return options[areas.argmin() if areas.min() < _WORTH_TILTING * areas[0] else 0]

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        """The angle across the cap that holds the points."""
        normals = self.normal(points[thinned(len(points), 4000)])
        middle = normals.mean(axis=0)
        if around.closed and np.linalg.norm(middle) < 0.1:  # Points on all sides have no middle.
            return around.width
        return 2 * float(np.arccos(np.clip((normals @ unit(middle)).min(), -1, 1)))

    def record(self) -> Record:
        return {"shape": self.name, "center": self.pose.origin.tolist(), **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return super().from_record({**record, "axis": _UP})
