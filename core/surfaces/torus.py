"""The torus."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats
from ..base.limits import HORIZON
from ..base.pose import Pose
from .analytic import SHIFTS, TILTS
from .extent import shortest_arc
from .primitive import Revolution, meridian
from .protocol import FULL_TURN, OUT_OF_ROUND, WARP, Span


@dataclass(frozen=True, eq=False)
class Torus(Revolution):
    """The tube may be wider than the hole, as it is for a large fillet on a slim shaft."""

    major_radius: float
    minor_radius: float

    name = "TORUS"
    freedom = 7
    motions = (*SHIFTS, *TILTS)
    lengths = ("major_radius", "minor_radius")

    @classmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """The best circle in the meridian plane of each axis."""
        for axis in estimates.axes:
            profile = np.array(meridian(axis.local(estimates.samples.points)))
            (major, height), minor = estimates.sphere(profile)
            if major <= 0:  # A barrel. The nearest torus is all but a sphere.
                major, height = 1 / HORIZON, 0.0
                minor = float(np.hypot(*profile) @ estimates.samples.shares)
            yield cls(Pose(axis.origin + height * axis.axis, axis.axes), major, minor)

    def is_nearly_simpler(self, points: Floats) -> bool:
        bends = (shortest_arc(angles).width for angles in self.coordinates(points))
        return min(bends) < WARP or self.major_radius < OUT_OF_ROUND * self.minor_radius

    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        outward = across - self.major_radius
        reach = np.sqrt(outward**2 + along**2) + TINY
        return reach - self.minor_radius, (outward + TINY) / reach, along / reach

    def _by_dimension(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        return [-self._from_profile(*meridian(foot))[1], -1.0]

    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats:
        return np.arctan2(along, across - self.major_radius)

    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        return self.major_radius + self.minor_radius * np.cos(v), self.minor_radius * np.sin(v)

    @property
    def spans(self) -> tuple[Span, Span]:
        if self.major_radius > self.minor_radius:
            return FULL_TURN, FULL_TURN
        dimple = float(np.arccos(-self.major_radius / self.minor_radius))
        return FULL_TURN, Span(-dimple, dimple)

    def charted_for(self, points: Floats) -> Self:
        return replace(self, pose=Pose.upright(self.pose.origin, self.pose.axis))
