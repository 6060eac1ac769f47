"""The knots that Blender can show, and the B-spline basis of a curve or a surface over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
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


@dataclass(frozen=True)
class Basis:
    knots: tuple[Knots, ...]  # Only the first may be closed.
    pinched: bool = False  # The control points at v = 1 are one, which makes a pole.

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(knots.count for knots in self.knots)

    @property
    def closed(self) -> bool:
        return self.knots[0].closed

    @cached_property
    def numbers(self) -> Indices:
        """The unknown at each place of the net, numbered so that neighbors are near each other."""
        is_u_slowest = self.counts[0] >= self.counts[-1] and not self.pinched
        numbers = np.arange(np.prod(self.counts))
        numbers = numbers.reshape(self.counts, order="C" if is_u_slowest else "F")
        if self.closed:  # Both ways round by turns, or the seam would join the first to the last.
            places = np.arange(self.counts[0])
            numbers = numbers[np.minimum(2 * places, 2 * places[::-1] + 1)]
        if self.pinched:
            numbers[:, -1] = numbers[0, -1]
        return numbers

    @property
    def size(self) -> int:
        return int(self.numbers.max()) + 1

    @cached_property
    def lattice(self) -> Indices:
        """The unknown of each basis function."""
        return self.numbers[self.knots[0].controls]

    @cached_property
    def cell_unknowns(self) -> Indices:
        """For each cell between knots, the unknowns that shape it."""
        orders = [knots.degree + 1 for knots in self.knots]
        return sliding_window_view(self.lattice, orders).reshape(-1, np.prod(orders))

    def at(self, parameters: Floats) -> "Design":
        cells, values = self.knots[0].values(parameters[:, 0])
        for knots, column in zip(self.knots[1:], parameters.T[1:], strict=True):
            spans, across = knots.values(column)
            cells = cells * knots.spans + spans
            values = np.einsum("ni,nj->nij", values, across).reshape(len(cells), -1)
        return Design(self, cells, values)


@dataclass(frozen=True, eq=False)
class Design:
    """The basis functions at some parameters."""

    basis: Basis
    cells: Indices  # (n,)
    values: Floats  # (n, k), for the unknowns of each cell.

    @cached_property
    def matrix(self) -> sparse.csr_array:
        count, width = self.values.shape
        columns = self.basis.cell_unknowns[self.cells].ravel()
        return sparse.csr_array(
            (self.values.ravel(), columns, np.arange(count + 1) * width), (count, self.basis.size)
        )
