"""Knots, and the B-spline basis of a curve or a surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.interpolate import BSpline

from ..base.arrays import Floats, Indices


@dataclass(frozen=True)
class Knots:
    """The knots of one direction, over parameters from 0 to 1. One span makes a Bézier.

    They are uniform, as Blender can show them, unless they come from `halved`.
    """

    count: int  # The number of distinct control points.
    degree: int
    closed: bool = False
    uneven: tuple[float, ...] = ()  # The ends of the spans, if those are not all alike.

    @property
    def spans(self) -> int:
        return self.count if self.closed else self.count - self.degree

    @cached_property
    def vector(self) -> Floats:
        if self.uneven:
            return np.r_[np.zeros(self.degree), self.uneven, np.ones(self.degree)]
        uniform = np.arange(-self.degree, self.spans + self.degree + 1) / self.spans
        return uniform if self.closed else uniform.clip(0, 1)

    @property
    def breaks(self) -> Floats:
        """The ends of the spans."""
        return self.vector[self.degree : -self.degree]

    @property
    def greville(self) -> Floats:
        """The parameter at which each control point has the most say."""
        return np.convolve(self.vector[1:-1], np.full(self.degree, 1 / self.degree), "valid")

    def span_of(self, parameters: Floats) -> Indices:
        return self.breaks[1:-1].searchsorted(parameters, "right")

    def halved(self, spans: Indices) -> "Knots":
        """Open knots with one more in the middle of some spans."""
        breaks = np.union1d(self.breaks, (self.breaks[spans] + self.breaks[spans + 1]) / 2)
        return Knots(len(breaks) + self.degree - 1, self.degree, uneven=tuple(breaks.tolist()))

    @property
    def controls(self) -> Indices:
        """The control point of each basis function. A closed direction repeats its first ones."""
        return np.arange(self.spans + self.degree) % self.count

    @property
    def integrals(self) -> Floats:
        """The integral of each control point's basis function. The integrals sum to 1."""
        order = self.degree + 1
        return (self.vector[order:] - self.vector[:-order])[: self.count] / order

    def values(self, parameters: Floats) -> tuple[Indices, Floats]:
        """The span (n,) of each parameter, and its nonzero basis values (n, degree + 1)."""
        inside = parameters % 1 % 1 if self.closed else parameters  # -1e-20 % 1 rounds to 1.
        matrix = BSpline.design_matrix(inside, self.vector, self.degree, extrapolate=True)
        return matrix.indices[:: self.degree + 1], matrix.data.reshape(-1, self.degree + 1)

    def differences(self, order: int) -> tuple[Floats, Floats]:
        """The matrix of the control points' divided differences, and each one's share of 0 to 1.

        Differences stand in for derivatives, and unlike those they also see the kinks of degree 1.
        """
        matrix, shares, greville = np.eye(self.count), self.integrals, self.greville
        for _ in range(order):
            if self.closed:
                matrix = (np.roll(matrix, -1, axis=0) - matrix) * self.count
            else:
                shares, greville = np.diff(greville), (greville[1:] + greville[:-1]) / 2
                matrix = np.diff(matrix, axis=0) / shares[:, None]
        return matrix, shares


@dataclass(frozen=True)
class Basis:
    """The tensor-product basis of a curve or a surface. An unknown is a distinct control point."""

    knots: tuple[Knots, ...]  # Only the first may be closed.
    pinched: bool = False  # The control points at v = 1 are one, which makes a pole.

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(knots.count for knots in self.knots)

    @property
    def closed(self) -> bool:
        return self.knots[0].closed

    @cached_property
    def net_unknowns(self) -> Indices:
        """The unknown at each position of the control net, numbered to keep the band narrow."""
        is_u_slowest = self.counts[0] >= self.counts[-1] and not self.pinched
        numbers = np.arange(np.prod(self.counts))
        numbers = numbers.reshape(self.counts, order="C" if is_u_slowest else "F")
        if self.closed:  # Interleave the two halves, so that the seam joins nearby numbers.
            indices = np.arange(self.counts[0])
            numbers = numbers[np.minimum(2 * indices, 2 * indices[::-1] + 1)]
        if self.pinched:
            numbers[:, -1] = numbers[0, -1]
        return numbers

    @property
    def size(self) -> int:
        return int(self.net_unknowns.max()) + 1

    @cached_property
    def function_unknowns(self) -> Indices:
        """The unknown of each basis function."""
        return self.net_unknowns[self.knots[0].controls]

    @cached_property
    def cell_unknowns(self) -> Indices:
        """For each cell between knots, the unknowns whose basis functions are nonzero on it."""
        orders = [knots.degree + 1 for knots in self.knots]
        return sliding_window_view(self.function_unknowns, orders).reshape(-1, np.prod(orders))

    def at(self, parameters: Floats) -> "Design":
        cells, values = self.knots[0].values(parameters[:, 0])
        for knots, column in zip(self.knots[1:], parameters.T[1:], strict=True):
            spans, across = knots.values(column)
            cells = cells * knots.spans + spans
            values = np.einsum("ni,nj->nij", values, across).reshape(len(cells), -1)
        return Design(self, cells, values)


@dataclass(frozen=True, eq=False)
class Design:
    """The design matrix: the values of the basis functions at n parameters, stored by cell."""

    basis: Basis
    cells: Indices  # (n,)
    values: Floats  # (n, k), for the unknowns of each cell.

    @cached_property
    def matrix(self) -> sparse.csr_array:
        count, width = self.values.shape
        columns = self.basis.cell_unknowns[self.cells].ravel()
        starts = np.arange(count + 1) * width
        return sparse.csr_array((self.values.ravel(), columns, starts), (count, self.basis.size))
