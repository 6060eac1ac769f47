"""The circular cone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats
from ..base.limits import MAX_RADIUS
from ..base.pose import Pose
from ..base.records import Record, read_positive
from .analytic import TILTS
from .primitive import Revolution, meridian, middle_height, read_pose
from .protocol import FULL_TURN, Span

_MIN_HALF_ANGLE = 1e-8  # Radians. A record holds the apex, and a cylinder has none.
_MAX_HALF_ANGLE = np.pi / 2 - 1 / MAX_RADIUS  # At a right angle the cone would be a plane.
_MIN_DRAFT_ANGLE = np.radians(0.2)  # Molds taper by more than this, and worn shafts by less.
_NORMAL_ROUNDING = 1e-9  # A normal farther than this from the side's has its foot at the apex.


@dataclass(frozen=True, eq=False)
class Cone(Revolution):
    """One nappe of a cone, given by its radius at the pose's origin, which is near the data.

    The apex would be a poor parameter: it runs off to infinity as the cone nears a cylinder. The
    half angle may be negative until `charted_for` turns the cone to open along its Z.
    """

    radius: float
    half_angle: float

    name = "CONE"
    degrees_of_freedom = 6
    motions = ("x", "y", *TILTS)
    dimensions = ("radius", "half_angle")
    lengths = ("radius",)

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """Fit a line in the meridian plane of each axis (Andrews and Séquin, section 4.4)."""
        shares = estimates.samples.shares
        for axis in estimates.revolution_axes:
            radial, axial = meridian(axis.local(estimates.samples.points))
            radius = float(radial @ shares)
            # Squaring complex offsets doubles their angles, so that opposite ones add up.
            doubled = np.angle((axial + 1j * (radial - radius)) ** 2 @ shares)
            yield cls(axis, radius, float(np.clip(doubled / 2, -_MAX_HALF_ANGLE, _MAX_HALF_ANGLE)))

    @property
    def is_valid(self) -> bool:
        return abs(self.radius) < MAX_RADIUS and abs(self.half_angle) <= _MAX_HALF_ANGLE

    def is_nearly_simpler(self, points: Floats) -> bool:
        return abs(self.half_angle) < _MIN_DRAFT_ANGLE or super().is_nearly_simpler(points)

    @property
    def _sine_cosine(self) -> tuple[float, float]:
        return np.sin(self.half_angle), np.cos(self.half_angle)

    def _profile_offset(self, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
        sine, cosine = self._sine_cosine
        distance = (radial - self.radius) * cosine - axial * sine
        outward, upward = np.full_like(radial, cosine), np.full_like(radial, -sine)
        behind = np.flatnonzero(self.radius + sine * self._profile_coordinate(radial, axial) < 0)
        if len(behind):  # The nearest point to these is the apex.
            above = axial[behind] + self.radius * cosine / (sine or TINY)
            distance[behind] = from_apex = np.hypot(radial[behind], above) + TINY
            outward[behind], upward[behind] = radial[behind] / from_apex, above / from_apex
        return distance, outward, upward

    def _dimension_derivatives(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        sine, cosine = self._sine_cosine
        slant = self._profile_coordinate(*meridian(foot))
        by_radius, by_angle = np.full_like(slant, -cosine), -slant
        at_apex = np.flatnonzero(np.abs(normal[2] + sine) > _NORMAL_ROUNDING)
        if len(at_apex):
            by_radius[at_apex] = normal[2, at_apex] * cosine / (sine or TINY)
            by_angle[at_apex] = -normal[2, at_apex] * self.radius / (sine or TINY) ** 2
        return [by_radius, by_angle]

    def placed(self, point: Floats, along: bool) -> Self:
        """The cone shifted sideways to put its axis through a point, since it has no center."""
        moved = super().placed(point, along=True)
        rise = 0.0 if along else (point - moved.pose.origin) @ moved.pose.axis
        pose = Pose(moved.pose.origin + rise * moved.pose.axis, moved.pose.axes)
        return replace(self, pose=pose, radius=self.radius + rise * np.tan(self.half_angle))

    def _profile_coordinate(self, radial: Floats, axial: Floats) -> Floats:
        sine, cosine = self._sine_cosine
        return (radial - self.radius) * sine + axial * cosine

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        sine, cosine = self._sine_cosine
        return self.radius + v * sine, v * cosine

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, Span(low=-self.radius / self._sine_cosine[0])

    def charted_for(self, points: Floats) -> Self:
        """The same cone, opening along its Z, with its origin midway along the points."""
        height = middle_height(self.pose, self.nearest(points))
        origin = self.pose.origin + height * self.pose.axis
        pose = Pose.along(origin, np.copysign(1, self.half_angle) * self.pose.axis)
        radius = self.radius + height * np.tan(self.half_angle)
        return type(self)(pose, radius, max(abs(self.half_angle), _MIN_HALF_ANGLE))

    def sizes(self) -> dict[str, float]:
        return {"half_angle": float(abs(self.half_angle))}

    def record(self) -> Record:
        apex = self.pose.origin - self.radius / np.tan(self.half_angle) * self.pose.axis
        axis = np.sign(self.half_angle) * self.pose.axis
        return {"shape": self.name, "apex": apex.tolist(), "axis": axis.tolist(), **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        return cls(read_pose(record, "apex"), 0.0, float(read_positive(record, "half_angle")))
