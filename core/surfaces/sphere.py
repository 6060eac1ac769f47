"""The sphere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, thinned, unit
from ..base.pose import Pose
from ..base.records import Record
from .analytic import SHIFTS
from .extent import shortest_arc
from .primitive import Revolution, circle_offset, quadratic_from_distance
from .protocol import FULL_TURN, LATITUDES, Span

_UP = np.array([0.0, 0.0, 1.0])
_MAX_TILTED_AREA = 0.9  # The poles leave the world's Z only to shrink the mesh to this share.
_MAX_CHART_POINTS = 4000  # A work limit on choosing the poles and measuring the arc.
_MIN_MEAN_NORMAL = 0.1  # A shorter mean of unit normals shows points on all sides, not a cap.


@dataclass(frozen=True, eq=False)
class Sphere(Revolution):
    radius: float

    name = "SPHERE"
    degrees_of_freedom = 4
    motions = SHIFTS
    lengths = ("radius",)
    spans = FULL_TURN, LATITUDES

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        center, radius = estimates.sphere(estimates.samples.points.T)
        yield cls(Pose.at(center), radius)

    def _profile_offset(self, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
        return circle_offset(self.radius, radial, axial)

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        return quadratic_from_distance(self.radius, *self.offset(points))

    def _profile_coordinate(self, radial: Floats, axial: Floats) -> Floats:
        return np.arctan2(axial, radial)

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.cos(v), self.radius * np.sin(v)

    def charted_for(self, points: Floats) -> Self:
        """The same sphere, with the poles that give the smallest mesh over the points."""
        points = points[thinned(len(points), _MAX_CHART_POINTS)]
        directions = unit(points - self.pose.origin)
        axes = [_UP, *np.linalg.eigh(np.cov(directions.T))[1].T]
        options = [replace(self, pose=Pose.upright(self.pose.origin, axis)) for axis in axes]
        charts = (option.coordinates(points) for option in options)
        areas = np.array([shortest_arc(u).width * np.ptp(np.sin(v)) for u, v in charts])
        return options[areas.argmin() if areas.min() < _MAX_TILTED_AREA * areas[0] else 0]

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        """The angle across the cap that holds the points."""
        normals = self.normal(points[thinned(len(points), _MAX_CHART_POINTS)])
        middle = normals.mean(axis=0)
        if around.closed and np.linalg.norm(middle) < _MIN_MEAN_NORMAL:
            return around.width
        return 2 * float(np.arccos(np.clip((normals @ unit(middle)).min(), -1, 1)))

    def record(self) -> Record:
        return {"shape": self.name, "center": self.pose.origin.tolist(), **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return super().from_record({**record, "axis": _UP})
