"""An implicit polynomial in two or three variables, scaled to run from -1 to 1 over a box."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyvander

from ..base.arrays import TINY, Floats, chunks, dot, length
from ..base.limits import MAX_IMPLICIT_DEGREES
from ..base.pose import Similarity
from ..base.records import (
    DamagedRecordError,
    Record,
    read_array,
    read_axes,
    read_indices,
    read_positive,
)
from .scatter import Monomials, monomials

_MIN_BOX_ASPECT = 0.4  # Shortest side over longest. Less leaves no room for sign constraints.
_CHUNK_POINTS = 2048  # Fewer than usual, because each point has up to a thousand terms.


@dataclass(frozen=True, eq=False)
class Box:
    """The oriented box that defines a polynomial's variables. A 2D box may stand in 3D space."""

    origin: Floats
    axes: Floats  # Rows of unit length, one for each variable.
    scales: Floats  # Half of the box's size along each axis.

    @classmethod
    def around(cls, points: Floats, axes: Floats) -> "Box":
        local = points @ axes.T
        low, high = local.min(axis=0), local.max(axis=0)
        scales = np.maximum(high - low, _MIN_BOX_ASPECT * (high - low).max()) / 2
        return cls((low + high) / 2 @ axes, axes, scales)

    def to_local(self, points: Floats) -> Floats:
        """Convert world points to the box's coordinates (n, d), which run from -1 to 1."""
        return (points - self.origin) @ (self.axes.T / self.scales)

    def to_world(self, local: Floats) -> Floats:
        return self.origin + (local * self.scales) @ self.axes

    def moved(self, motion: Similarity) -> "Box":
        return Box(motion(self.origin), self.axes @ motion.rotation.T, motion.scale * self.scales)


@dataclass(frozen=True, eq=False)
class Polynomial:
    box: Box
    degree: int
    coefficients: Floats  # One for each of the `terms`.

    @property
    def terms(self) -> Monomials:
        return monomials(len(self.box.scales), self.degree)

    @cached_property
    def _table(self) -> Floats:
        """The coefficients, indexed by the exponent of each variable."""
        table = np.zeros((self.degree + 1,) * len(self.box.scales))
        table[tuple(self.terms.exponents.T)] = self.coefficients
        return table

    @cached_property
    def derivatives(self) -> Floats:
        """The coefficients (d, k) of the partial derivatives by the box's coordinates."""
        return self.coefficients @ self.terms.derivatives

    def on_grid(self, ticks: Sequence[Floats]) -> Floats:
        """Evaluate the polynomial on a grid, given the box's coordinates along each of its axes."""
        values = self._table
        for coordinates in ticks:
            values = np.tensordot(values, polyvander(coordinates, self.degree), (0, 1))
        return values

    def jet(self, points: Floats) -> tuple[Floats, Floats]:
        """The values (n,) and world gradients at points, summing out one variable at a time."""
        size, local = self.degree + 1, self.box.to_local(points)
        derivative = np.vstack([polyder(np.eye(size)), np.zeros(size)])
        jets = np.empty((len(self.box.scales) + 1, len(points)))
        for chunk in chunks(len(points), _CHUNK_POINTS):
            first, *others = polyvander(local[chunk].T, self.degree)
            parts = [
                powers @ self._table.reshape(size, -1) for powers in (first, first @ derivative)
            ]
            for powers in others:
                parts = [part.reshape(len(powers), size, -1) for part in parts]
                pairs = [*((powers, part) for part in parts), (powers @ derivative, parts[0])]
                parts = [np.einsum("nk,nkr->nr", *pair) for pair in pairs]
            jets[:, chunk] = np.hstack(parts).T
        return jets[0], (jets[1:].T / self.box.scales) @ self.box.axes

    def sampson_distances(self, points: Floats) -> Floats:
        """Signed distances to the zero set, to first order."""
        values, gradients = self.jet(points)
        return values / (length(gradients) + TINY)

    def project(self, points: Floats, max_step: float, steps: int) -> Floats:
        """Move points toward the zero set by Newton's method, at most `max_step` at a time."""
        for _ in range(steps):
            values, gradients = self.jet(points)
            squares = dot(gradients, gradients) + TINY
            bounds = max_step * np.sqrt(squares)
            points = points - (np.clip(values, -bounds, bounds) / squares)[:, None] * gradients
        return points

    def sensitivity(self, points: Floats, norm: int) -> Floats:
        """How far the zero set moves for an error in each coefficient as large as the largest.

        With a norm of 1 it is the bound of equation 22 in Helzer, Barzohar and Malah, and with 2
        the standard deviation of their equation 24.
        """
        local, sizes = self.box.to_local(points), np.empty(len(points))
        for chunk in chunks(len(points), _CHUNK_POINTS):
            sizes[chunk] = np.linalg.norm(self.terms(local[chunk]), norm, axis=0)
        return np.abs(self.coefficients).max() * sizes / (length(self.jet(points)[1]) + TINY)

    def moved(self, motion: Similarity) -> "Polynomial":
        return replace(self, box=self.box.moved(motion))

    def record(self) -> Record:
        return {
            "origin": self.box.origin.tolist(),
            "axes": self.box.axes.ravel().tolist(),
            "scales": self.box.scales.tolist(),
            "degree": self.degree,
            "exponents": self.terms.exponents.ravel().tolist(),
            "coefficients": self.coefficients.tolist(),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Polynomial":
        """Read the polynomial of an implicit surface. Implicit curves are read as splines."""
        origin, axes = read_array(record, "origin", 3), read_axes(record, "axes", 3)
        box = Box(origin, axes, read_positive(record, "scales", 3))
        degree = int(read_indices(record, "degree"))
        if not 0 < degree <= MAX_IMPLICIT_DEGREES[3]:
            raise DamagedRecordError("degree")
        return cls(box, degree, read_array(record, "coefficients", term_count(3, degree)))


def term_count(dimension: int, degree: int) -> int:
    return math.comb(degree + dimension, dimension)
