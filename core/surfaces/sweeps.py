"""A profile that is swept along a line, or around one."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..base.arrays import TINY, Floats
from ..base.pose import Pose, Similarity
from ..base.records import Record, read_array, read_axes
from .primitive import meridian
from .profile import Profile
from .protocol import FULL_TURN, UNBOUNDED, Span, Surface

_ON_AXIS = 1e-9  # Of a profile's width. An end that is nearer to the axis is a pole.


@dataclass(frozen=True, eq=False)
class Sweep(Surface):
    profile: Profile

    name: ClassVar[str]
    profile_direction: ClassVar[int]  # Whether u (0) or v (1) runs along the profile.

    @staticmethod
    @abstractmethod
    def flattened(local: Floats) -> Floats:
        """The points (n, 2) of the profile's plane that the sweep carries to local ones (3, n)."""

    @staticmethod
    @abstractmethod
    def lifted(local: Floats, vectors: Floats) -> Floats:
        """Vectors (n, 2) of the profile's plane as they lie (3, n) at local points."""

    @staticmethod
    @abstractmethod
    def velocities(local: Floats) -> Floats:
        """The kinematic field (3, n) that slides the surface along itself."""

    @abstractmethod
    def in_space(self, points: Floats) -> Floats:
        """Points (n, 2) of the profile's plane, where the sweep starts."""

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        _, distances, normals = self.profile.feet_of(self.flattened(local))
        return distances, self.lifted(local, normals)

    @property
    def creases(self) -> tuple[Floats, Floats]:
        corners, none = self.profile.corners, np.empty(0)
        return (none, corners) if self.profile_direction else (corners, none)

    def record(self) -> Record:
        placement = {"center": self.pose.origin.tolist(), "axis": self.pose.axis.tolist()}
        axes = {"axes": self.pose.axes.ravel().tolist()}
        return {"shape": self.name, **placement, **axes, **self.profile.record()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        pose = Pose(read_array(record, "center", 3), read_axes(record, "axes", 3))
        return cls(pose, Profile.from_record(record))


@dataclass(frozen=True, eq=False)
class Extrusion(Sweep):
    """The profile lies in the pose's XY, and moves along its Z. In the chart, v is that height."""

    name = "EXTRUSION"
    profile_direction = 0

    @staticmethod
    def flattened(local: Floats) -> Floats:
        return local[:2].T

    @staticmethod
    def lifted(local: Floats, vectors: Floats) -> Floats:
        return np.vstack([vectors.T, np.zeros(len(vectors))])

    @staticmethod
    def velocities(local: Floats) -> Floats:
        return np.broadcast_to([[0.0], [0.0], [1.0]], local.shape)

    def in_space(self, points: Floats) -> Floats:
        return self.pose.origin + points @ self.pose.axes[:2]

    @property
    def spans(self) -> tuple[Span, Span]:
        return self.profile.span, UNBOUNDED

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        return self.profile.feet_of(self.flattened(local))[0], local[2]

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.in_space(self.profile.points_at(u)) + np.outer(v, self.pose.axis)

    def covered_arc(self, points: Floats, around: Span) -> None:
        return None

    def moved(self, motion: Similarity) -> Self:
        x, y = self.pose.axes[:2] @ motion.rotation.T  # After a mirror, Z is reversed.
        pose = Pose(motion(self.pose.origin), np.array([x, y, np.cross(x, y)]))
        return replace(self, pose=pose, profile=self.profile.scaled(motion.scale))


@dataclass(frozen=True, eq=False)
class Revolve(Sweep):
    """The profile gives a radius and a height, and turns about the pose's Z by the angle u."""

    name = "REVOLVE"
    profile_direction = 1

    @staticmethod
    def flattened(local: Floats) -> Floats:
        return np.column_stack(meridian(local))

    @staticmethod
    def lifted(local: Floats, vectors: Floats) -> Floats:
        return np.vstack([local[:2] * (vectors[:, 0] / (meridian(local)[0] + TINY)), vectors[:, 1]])

    @staticmethod
    def velocities(local: Floats) -> Floats:
        return np.array([-local[1], local[0], np.zeros_like(local[2])])

    def in_space(self, points: Floats) -> Floats:
        return self.pose.origin + points @ self.pose.axes[::2]

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, self.profile.span

    @property
    def poles(self) -> list[float]:
        radii, span = self.profile.controls[:, 0], self.profile.span
        ends = () if span.closed else ((span.low, radii[0]), (span.high, radii[-1]))
        return [end for end, radius in ends if radius < _ON_AXIS * radii.max()]

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        return np.arctan2(local[1], local[0]), self.profile.feet_of(self.flattened(local))[0]

    def points_at(self, u: Floats, v: Floats) -> Floats:
        radial, axial = self.profile.points_at(v).T
        return self.pose.world(np.array([radial * np.cos(u), radial * np.sin(u), axial]))

    def moved(self, motion: Similarity) -> Self:
        return replace(
            self, pose=self.pose.moved(motion), profile=self.profile.scaled(motion.scale)
        )


SWEEPS: dict[str, type[Sweep]] = {kind.name: kind for kind in (Extrusion, Revolve)}
