"""The knots that Blender can show: evenly spaced, and either clamped or periodic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from ..base.arrays import Floats, Indices


@dataclass(frozen=True)
class Knots:
    """One direction of a net, over parameters from 0 to 1. A single span makes a Bézier."""

    count: int  # Of distinct control points.
    degree: int
    closed: bool = False

    @property
    def spans(self) -> int:
        return self.count if self.closed else self.count - self.degree

    @cached_property
    def vector(self) -> Floats:
        even = np.arange(-self.degree, self.spans + self.degree + 1) / self.spans
        return even if self.closed else even.clip(0, 1)

    @property
    def controls(self) -> Indices:
        """The control point of each basis function. A closed direction repeats its first ones."""
        return np.arange(self.spans + self.degree) % self.count

    @property
    def integrals(self) -> Floats:
        """Of each control point's function. They sum to 1."""
        order = self.degree + 1
        return (self.vector[order:] - self.vector[:-order])[: self.count] / order

    def values(self, parameters: Floats) -> tuple[Indices, Floats]:
        """The span (n,) of each parameter, and the functions (n, degree + 1) that are not 0."""
        inside = parameters % 1 % 1 if self.closed else parameters
        rows = BSpline.design_matrix(inside, self.vector, self.degree, extrapolate=True)
        return rows.indices[:: self.degree + 1], rows.data.reshape(-1, self.degree + 1)

    def differences(self, order: int) -> tuple[Floats, Floats]:
        """Divided differences of the control points, and the share of the range that each has.

        They stand in for derivatives, and unlike those they also see the kinks of degree 1.
        """
        matrix, shares = np.eye(self.count), self.integrals
        places = np.convolve(self.vector[1:-1], np.full(self.degree, 1 / self.degree), "valid")
        for _ in range(order):
            if self.closed:
                matrix = (np.roll(matrix, -1, axis=0) - matrix) * self.count
            else:
                shares, places = np.diff(places), (places[1:] + places[:-1]) / 2
                matrix = np.diff(matrix, axis=0) / shares[:, None]
        return matrix, shares
