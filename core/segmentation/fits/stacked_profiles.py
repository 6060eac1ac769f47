"""Fitting a profile about an axis to many small sets of points at once.

One fit to a few dozen points costs little but numpy's overhead, so the sets are stacked. A
cylinder, a cone and a torus are each a line or a circle turned about an axis. That profile is a
direct fit (Taubin's), which leaves only the axis to refine, by variable projection.

Points are (sets, 3, n), for sets of about size 1. Their shares (sets, n) sum to 1.
"""

from functools import cached_property

import numpy as np

from ...base.arrays import Floats, dot, unit
from ...base.limits import MAX_RADIUS

Terms = tuple[int, ...]  # Which are used: the sum of the squares, and then each coordinate.

RIDGE = 1e-11  # Keeps a singular system solvable.
_CIRCLE = (1, 1, 1)


class TaubinCircles:
    """The circles, lines or spheres through sets of coordinates (sets, d, n)."""

    def __init__(self, coordinates: Floats, shares: Floats, used: Terms = _CIRCLE) -> None:
        self.shares, self.means = shares, (coordinates @ shares[..., None])[..., 0]
        self.offsets = coordinates - self.means[..., None]
        squares = np.einsum("gxs,gxs->gs", self.offsets, self.offsets)
        self.spreads = np.sqrt(dot(squares, shares))[:, None] + RIDGE
        bends = (squares - self.spreads**2) / (2 * self.spreads)
        kept = np.flatnonzero(used)
        terms = np.concatenate([bends[:, None], self.offsets], axis=1)[:, kept]
        vectors = np.linalg.eigh(moments(terms, shares))[1]
        modes = vectors.swapaxes(1, 2) @ terms
        self.values, self.other_modes = modes[:, 0], modes[:, 1:]
        self.coefficients = np.zeros((len(shares), len(used)))
        self.coefficients[:, kept] = vectors[..., 0]

    @property
    def costs(self) -> Floats:
        return dot(self.values**2, self.shares)

    @cached_property
    def curvatures(self) -> Floats:
        return self.coefficients[:, 0] / self.spreads[:, 0]

    @property
    def gradients(self) -> Floats:
        return self.curvatures[:, None, None] * self.offsets + self.coefficients[:, 1:, None]

    def distances_and_normals(self) -> tuple[Floats, Floats]:
        gradients = self.gradients
        slopes = np.sqrt(np.einsum("gxs,gxs->gs", gradients, gradients)) + RIDGE
        return 2 * self.values / (1 + slopes), gradients / slopes[:, None]

    def normal_equations(self, motions: Floats) -> Floats:
        """The Gauss-Newton systems [matrix | gradient] for some motions (sets, k, n) of the points.

        The motions come first. The other unknowns let the circles make up for what they can.
        """
        free = np.ones_like(self.values)[:, None], self.other_modes
        rows = np.concatenate([motions, *free, self.values[:, None]], axis=1)
        return moments(rows, self.shares)[:, :-1]


class TurnedCircles(TaubinCircles):
    """The profiles about some axes, in the plane of the radius and the height."""

    def __init__(
        self, points: Floats, shares: Floats, origins: Floats, axes: Floats, used: Terms = _CIRCLE
    ) -> None:
        self.frames = frames_along(axes)
        self.local = self.frames @ (points - origins[..., None])
        self.radii = np.sqrt(self.local[:, 0] ** 2 + self.local[:, 1] ** 2) + RIDGE
        super().__init__(np.stack([self.radii, self.local[:, 2]], axis=1), shares, used)

    def axis_equations(self) -> Floats:
        """The systems whose first four unknowns shift and tilt the axes, within their frames."""
        (x, y, z), (outward, upward) = self.local.swapaxes(0, 1), self.gradients.swapaxes(0, 1)
        outward = outward / self.radii
        lever = upward - z * outward
        return self.normal_equations(
            np.stack([-x * outward, -y * outward, x * lever, y * lever], 1)
        )


def moved_axes(origins: Floats, frames: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """A point on each axis and its direction, after a step that solves `axis_equations`."""
    shifts, tilts = (steps[:, :4].reshape(-1, 2, 2) @ frames[:, :2]).swapaxes(0, 1)
    origins, axes = np.clip(origins + shifts, -MAX_RADIUS, MAX_RADIUS), unit(frames[:, 2] + tilts)
    return origins - dot(origins, axes)[:, None] * axes, axes


def rotation_axes(
    points: Floats, normals: Floats, shares: Floats, count: int
) -> list[tuple[Floats, Floats]]:
    """A point and the direction of each of the lines that come nearest to meeting every normal."""
    sums = moments(np.hstack([np.cross(points, normals, axis=1), normals]), shares)
    slides = -np.linalg.solve(sums[:, 3:, 3:] + RIDGE * np.eye(3), sums[:, 3:, :3])
    axes = np.linalg.eigh(sums[:, :3, :3] + sums[:, :3, 3:] @ slides)[1][..., :count]
    origins = np.cross(axes, slides @ axes, axis=1).clip(-MAX_RADIUS, MAX_RADIUS)
    return [(origins[..., rank], axes[..., rank]) for rank in range(count)]


def frames_along(axes: Floats) -> Floats:
    """Frames (sets, 3, 3) whose last rows are these axes."""
    other = np.eye(3)[np.abs(axes).argmin(axis=1)]
    across = unit(other - dot(other, axes)[:, None] * axes)
    return np.stack([across, np.cross(axes, across), axes], axis=1)


def moments(terms: Floats, shares: Floats) -> Floats:
    return (terms * shares[:, None]) @ terms.swapaxes(1, 2)


def least_direction(vectors: Floats, shares: Floats) -> Floats:
    return np.linalg.eigh(moments(vectors, shares))[1][..., 0]
