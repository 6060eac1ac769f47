"""Primitives that turn a profile about their Z. u is the angle, and v follows the profile."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats
from ..base.pose import Pose
from .primitive import Primitive


def meridian(local: Floats) -> tuple[Floats, Floats]:
    """How far local coordinates lie across from the axis, and how far along it."""
    return np.sqrt(local[0] ** 2 + local[1] ** 2), local[2]


def middle_of(pose: Pose, points: Floats) -> float:
    """The height on the axis half-way along the points."""
    along = pose.local(points)[2]
    return float(along.min() + along.max()) / 2


def round_equation(radius: float, distance: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """The quadratic of a sphere or cylinder from its distance, with a unit gradient on it."""
    return distance + distance**2 / (2 * radius), normal * (1 + distance / radius)[:, None]


@dataclass(frozen=True, eq=False)
class Revolution(Primitive):
    @abstractmethod
    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        """The distance from the profile, and its normal's parts across and along the axis."""

    @abstractmethod
    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats: ...

    @abstractmethod
    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]: ...

    def _distance(self, local: Floats) -> Floats:
        return self._from_profile(*meridian(local))[0]

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        across, along = meridian(local)
        distance, outward, upward = self._from_profile(across, along)
        normal = local * (outward / (across + TINY))
        normal[2] = upward
        on_axis = across == 0  # Every meridian is equally near: take the one through X.
        normal[0, on_axis] = outward[on_axis]
        return distance, normal

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        return np.arctan2(local[1], local[0]), self._profile_coordinate(*meridian(local))

    def points_at(self, u: Floats, v: Floats) -> Floats:
        across, along = self._profile_at(v)
        return self.pose.world(np.array([across * np.cos(u), across * np.sin(u), along]))
