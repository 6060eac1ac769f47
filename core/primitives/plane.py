"""The plane."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull

from ..arrays import Floats, thinned, unit
from ..hints import Hints
from ..pose import Pose
from ..surface import ENDLESS, Span
from .primitive import TILTS, Primitive

_WORTH_TURNING = 0.95  # A rectangle leaves the world's axes only to shrink to this share.
_MOST_TURNS = 200


@dataclass(frozen=True, eq=False)
class Plane(Primitive):
    name = "PLANE"
    motions = ("z", *TILTS)

    @classmethod
    def starts(cls, hints: Hints) -> Iterator[Self]:
        yield cls(Pose.along(hints.samples.centroid, hints.samples.principal_axes[0]))

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return local[2], np.broadcast_to([[0.0], [0.0], [1.0]], local.shape)

    def settled(self, points: Floats) -> Self:
        """Centered on, and turned to, the smallest rectangle round the points."""
        pose = Pose.upright(self.pose.origin, self.pose.axis)
        flat = pose.local(points)[:2].T
        hull = flat[ConvexHull(flat, qhull_options="QJ QbB").vertices]
        sides = unit(hull - np.roll(hull, 1, axis=0))[thinned(len(hull), _MOST_TURNS)]
        angles = (np.arctan2(sides[:, 1], sides[:, 0]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
        angles = np.r_[0.0, angles]
        turned = np.exp(-1j * angles)[:, None] * (hull @ (1, 1j))
        areas = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
        best = areas.argmin() if areas.min() < _WORTH_TURNING * areas[0] else 0
        pose = pose.nudged(np.zeros(3), np.array([0, 0, angles[best]]))
        middle = [(side.min() + side.max()) / 2 for side in (turned[best].real, turned[best].imag)]
        return replace(self, pose=Pose(pose.origin + middle @ pose.axes[:2], pose.axes))

    def reversed(self) -> Self:
        return replace(self, pose=Pose(self.pose.origin, self.pose.axes * [[1], [-1], [-1]]))

    @property
    def spans(self) -> tuple[Span, Span]:
        return ENDLESS, ENDLESS

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        x, y, _ = self.pose.local(points)
        return x, y

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.pose.world(np.array([u, v, np.zeros_like(u)]))
