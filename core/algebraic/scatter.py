"""The weighted scatter matrix from which every direct fit is solved (Pratt, section 6)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Generic, TypeVar

import numpy as np

from ..base.arrays import Floats, Index, Indices, chunks

Basis = Callable[[Floats], Floats]  # Maps points (n, d) to the values of k functions (k, n).
AnyBasis = TypeVar("AnyBasis", bound=Basis)


@dataclass(frozen=True, eq=False)
class Monomials:
    """The monomial basis up to a degree. For quadrics: 1, x, y, z, x², y², z², xy, xz, yz."""

    exponents: Indices  # (k, d)

    def __len__(self) -> int:
        return len(self.exponents)

    def __call__(self, points: Floats) -> Floats:
        powers = np.ones((self.exponents.max() + 1, *points.T.shape))
        for degree in range(1, len(powers)):
            powers[degree] = powers[degree - 1] * points.T
        values = powers[self.exponents[:, 0], 0]
        for axis in range(1, points.shape[1]):
            values *= powers[self.exponents[:, axis], axis]
        return values

    @cached_property
    def derivatives(self) -> Floats:
        """Matrices (d, k, k): `coefficients @ derivatives[axis]` is the partial derivative."""
        lowered = self.exponents - np.eye(self.exponents.shape[1], dtype=Index)[:, None]
        matches = (lowered[:, :, None] == self.exponents).all(axis=-1)
        return matches * self.exponents.T[:, :, None].astype(float)

    @cached_property
    def _lowered(self) -> Indices:
        """For each variable and term (d, k), the term with that variable's exponent one lower."""
        return self.derivatives.argmax(axis=2)

    def slopes(self, values: Floats) -> Floats:
        """The terms' partial derivatives (d, k, n), from their values (k, n)."""
        return self.exponents.T[:, :, None] * values[self._lowered]

    def hessian(self, coefficients: Floats) -> Floats:
        """A polynomial's second derivatives (d, d) at the origin."""
        return (coefficients @ self.derivatives @ self.derivatives)[:, :, 0]

    def gradient(self, coefficients: Floats, points: Floats) -> Floats:
        return (coefficients @ self.derivatives @ self(points)).T


@cache
def monomials(dimension: int, degree: int) -> Monomials:
    exponents = product(range(degree, -1, -1), repeat=dimension)
    terms = [term for term in exponents if sum(term) <= degree]
    return Monomials(np.array(sorted(terms, key=lambda term: (sum(term), -max(term)))))


@dataclass(frozen=True, eq=False)
class Scatter(Generic[AnyBasis]):
    """The sum over points of `weight * outer(basis(point), basis(point))`, for any basis."""

    basis: AnyBasis
    matrix: Floats

    @classmethod
    def of(cls, basis: AnyBasis, points: Floats, weights: Floats) -> "Scatter[AnyBasis]":
        count = len(basis(points[:0]))
        return cls(basis, np.zeros((count, count))).added(points, weights)

    def added(self, points: Floats, weights: Floats) -> "Scatter[AnyBasis]":
        matrix = self.matrix.copy()
        for chunk in chunks(len(points)):
            values = self.basis(points[chunk])
            matrix += (values * weights[chunk]) @ values.T
        return Scatter(self.basis, matrix)

    def removed(self, points: Floats, weights: Floats) -> "Scatter[AnyBasis]":
        return self.added(points, -weights)
