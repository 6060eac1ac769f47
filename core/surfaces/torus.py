"""The torus."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats
from ..base.limits import MAX_RADIUS
from ..base.pose import Pose
from .analytic import SHIFTS, TILTS
from .extent import shortest_arc
from .primitive import Revolution, circle_offset, meridian
from .protocol import FULL_TURN, MAX_OUT_OF_ROUND, MAX_WARP_ANGLE, Span


@dataclass(frozen=True, eq=False)
class Torus(Revolution):
    """A ring or spindle torus. A large fillet on a slim shaft has the larger minor radius."""

    major_radius: float
    minor_radius: float

    name = "TORUS"
    degrees_of_freedom = 7
    motions = (*SHIFTS, *TILTS)
    lengths = ("major_radius", "minor_radius")

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """Fit a circle in the meridian plane of each estimated axis."""
        for axis in estimates.revolution_axes:
            profile = np.array(meridian(axis.local(estimates.samples.points)))
            (major, height), minor = estimates.sphere(profile)
            if major <= 0:  # A barrel. The nearest torus is almost a sphere.
                major, height = 1 / MAX_RADIUS, 0.0
                minor = float(np.hypot(*profile) @ estimates.samples.shares)
            yield cls(Pose(axis.origin + height * axis.axis, axis.axes), major, minor)

    def is_nearly_simpler(self, points: Floats) -> bool:
        """Whether the torus is nearly a cylinder, a cone or a sphere where the points are."""
        bends = (shortest_arc(angles).width for angles in self.coordinates(points))
        return (
            min(bends) < MAX_WARP_ANGLE or self.major_radius < MAX_OUT_OF_ROUND * self.minor_radius
        )

    def _profile_offset(self, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
        return circle_offset(self.minor_radius, radial - self.major_radius, axial)

    def _dimension_derivatives(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        return [-self._profile_offset(*meridian(foot))[1], -1.0]

    def _profile_coordinate(self, radial: Floats, axial: Floats) -> Floats:
        return np.arctan2(axial, radial - self.major_radius)

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return self.major_radius + self.minor_radius * np.cos(v), self.minor_radius * np.sin(v)

    @property
    def spans(self) -> tuple[Span, Span]:
        if self.major_radius > self.minor_radius:
            return FULL_TURN, FULL_TURN
        # A spindle torus ends where its profile meets the axis.
        pole = float(np.arccos(-self.major_radius / self.minor_radius))
        return FULL_TURN, Span(-pole, pole)

    def charted_for(self, points: Floats) -> Self:
        return replace(self, pose=Pose.upright(self.pose.origin, self.pose.axis))
