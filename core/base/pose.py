"""Coordinate frames, similarity transforms and rotations."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .arrays import TINY, Floats, length, unit

_PARALLEL_SINE = 1e-14  # A cross product of unit vectors this short is only rounding.


@dataclass(frozen=True, eq=False)
class Similarity:
    """The transform that maps `point` to `scale * rotation @ point + shift`."""

    scale: float
    shift: Floats
    rotation: Floats = field(default_factory=lambda: np.eye(3))

    def __call__(self, points: Floats) -> Floats:
        return points @ (self.scale * self.rotation.T) + self.shift

    def inverse(self) -> "Similarity":
        back = self.rotation.T
        return Similarity(1 / self.scale, -back @ self.shift / self.scale, back)


@dataclass(frozen=True, eq=False)
class Pose:
    """A right-handed frame. The rows of `axes` are its X, Y and Z."""

    origin: Floats
    axes: Floats

    @classmethod
    def at(cls, origin: ArrayLike = (0, 0, 0)) -> "Pose":
        """The frame with the world's axes at a point."""
        return cls(np.asarray(origin, float), np.eye(3))

    @classmethod
    def along(cls, origin: Floats, axis: Floats) -> "Pose":
        """The frame with Z along `axis`, and X toward the world's X (or Y, if Z is near X)."""
        z = unit(axis)
        nearest = 0 if abs(z[0]) < 0.9 else 1
        x = unit(np.eye(3)[nearest] - z[nearest] * z)
        y = z[[1, 2, 0]] * x[[2, 0, 1]] - z[[2, 0, 1]] * x[[1, 2, 0]]  # np.cross is far slower.
        return cls(origin, np.array([x, y, z]))

    @classmethod
    def upright(cls, origin: Floats, axis: Floats) -> "Pose":
        """The frame with Z along `axis` or its opposite, so that Z's largest component is > 0."""
        return cls.along(origin, axis * np.sign(axis[np.abs(axis).argmax()]))

    @property
    def axis(self) -> Floats:
        return self.axes[2]

    def local(self, points: Floats) -> Floats:
        """Convert world points (n, 3) to local coordinates (3, n)."""
        return self.axes @ points.T - (self.axes @ self.origin)[:, None]

    def world(self, local: Floats) -> Floats:
        """Convert local coordinates (3, n) to world points (n, 3)."""
        return local.T @ self.axes + self.origin

    def nudged(self, shift: Floats, turn: Floats) -> "Pose":
        """The frame after a shift and a rotation vector about its origin, both given locally."""
        turned = rotation_matrix(turn).T @ self.axes
        return Pose(self.origin + shift @ self.axes, turned)

    def moved(self, motion: Similarity) -> "Pose":
        """The transformed frame. After a mirror X is reversed, as every shape is symmetric in X."""
        axes = self.axes @ motion.rotation.T
        axes[0] *= np.sign(np.linalg.det(axes))
        return Pose(motion(self.origin), axes)


def rotation_matrix(turn: Floats) -> Floats:
    """The matrix of a rotation vector, by Rodrigues' formula. scipy's would load at start-up."""
    x, y, z = turn.tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angle = math.hypot(x, y, z) + TINY
    second_order = 2 * (np.sin(angle / 2) / angle) ** 2 * cross @ cross
    return np.eye(3) + np.sin(angle) / angle * cross + second_order


def rotation_between(start: Floats, end: Floats, hinge: Floats) -> Floats:
    """The least rotation from one unit vector to another. Opposite ones turn about `hinge`."""
    normal = np.cross(start, end)
    axis = unit(normal) if length(normal) > _PARALLEL_SINE else hinge
    return rotation_matrix(np.arctan2(length(normal), start @ end) * axis)
