"""The circular cone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats
from ..base.limits import HORIZON
from ..base.pose import Pose
from ..base.records import Record, read_positive
from .analytic import TILTS
from .primitive import Revolution, meridian, middle_of, read_pose
from .protocol import FULL_TURN, Span

_LEAST_ANGLE = 1e-8  # A record names the apex, and a cylinder has none.
_LEAST_DRAFT = np.radians(0.2)  # Molds have more, and worn shafts less.
_MOST_ANGLE = np.pi / 2 - 1 / HORIZON


@dataclass(frozen=True, eq=False)
class Cone(Revolution):
    """One nappe, held by its radius near the data: the apex runs off as it nears a cylinder.

    The half angle may be negative until the cone is `charted_for` some points.
    """

    radius: float
    half_angle: float

    name = "CONE"
    freedom = 6
    motions = ("x", "y", *TILTS)
    dimensions = ("radius", "half_angle")
    lengths = ("radius",)

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """The best line in the meridian plane of each axis (Andrews and Séquin, section 4.4)."""
        shares = estimates.samples.shares
        for axis in estimates.axes:
            across, along = meridian(axis.local(estimates.samples.points))
            radius = float(across @ shares)
            line = (along + 1j * (across - radius)) ** 2 @ shares
            yield cls(axis, radius, float(np.clip(np.angle(line) / 2, -_MOST_ANGLE, _MOST_ANGLE)))

    @property
    def is_valid(self) -> bool:
        return abs(self.radius) < HORIZON and abs(self.half_angle) <= _MOST_ANGLE

    def is_nearly_simpler(self, points: Floats) -> bool:
        return abs(self.half_angle) < _LEAST_DRAFT or super().is_nearly_simpler(points)

    @property
    def _slope(self) -> tuple[float, float]:
        return np.sin(self.half_angle), np.cos(self.half_angle)

    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        sine, cosine = self._slope
        distance = (across - self.radius) * cosine - along * sine
        outward, upward = np.full_like(across, cosine), np.full_like(across, -sine)
        behind = np.flatnonzero(self.radius + sine * self._profile_coordinate(across, along) < 0)
        if len(behind):
            above = along[behind] + self.radius * cosine / (sine or TINY)
            distance[behind] = reach = np.hypot(across[behind], above) + TINY
            outward[behind], upward[behind] = across[behind] / reach, above / reach
        return distance, outward, upward

    def _by_dimension(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        sine, cosine = self._slope
        slant = self._profile_coordinate(*meridian(foot))
        by_radius, by_angle = np.full_like(slant, -cosine), -slant
        at_apex = np.flatnonzero(np.abs(normal[2] + sine) > 1e-9)
        if len(at_apex):
            by_radius[at_apex] = normal[2, at_apex] * cosine / (sine or TINY)
            by_angle[at_apex] = -normal[2, at_apex] * self.radius / (sine or TINY) ** 2
        return [by_radius, by_angle]

    def placed(self, point: Floats, along: bool) -> Self:
        """It has no center, so only its axis goes through the point."""
        moved = super().placed(point, along=True)
        rise = 0.0 if along else (point - moved.pose.origin) @ moved.pose.axis
        pose = Pose(moved.pose.origin + rise * moved.pose.axis, moved.pose.axes)
        return replace(self, pose=pose, radius=self.radius + rise * np.tan(self.half_angle))

    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats:
        sine, cosine = self._slope
        return (across - self.radius) * sine + along * cosine

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        sine, cosine = self._slope
        return self.radius + v * sine, v * cosine

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, Span(low=-self.radius / self._slope[0])

    def charted_for(self, points: Floats) -> Self:
        """With its origin half-way along the points, and opening along its Z."""
        height = middle_of(self.pose, self.nearest(points))
        origin = self.pose.origin + height * self.pose.axis
        pose = Pose.along(origin, np.copysign(1, self.half_angle) * self.pose.axis)
        radius = self.radius + height * np.tan(self.half_angle)
        return type(self)(pose, radius, max(abs(self.half_angle), _LEAST_ANGLE))

    def sizes(self) -> dict[str, float]:
        return {"half_angle": float(abs(self.half_angle))}

    def record(self) -> Record:
        apex = self.pose.origin - self.radius / np.tan(self.half_angle) * self.pose.axis
        axis = np.sign(self.half_angle) * self.pose.axis
        return {"shape": self.name, "apex": apex.tolist(), "axis": axis.tolist(), **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(read_pose(record, "apex"), 0.0, float(read_positive(record, "half_angle")))
