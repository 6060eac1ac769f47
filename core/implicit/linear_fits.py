"""The four linear fits, with ridge regression."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.special import factorial

from ..algebraic.polynomial import Box, Polynomial
from ..algebraic.scatter import Monomials, monomials
from ..base.arrays import Floats, chunks, unit
from ..base.progress import Work
from .oriented_points import OrientedPoints

METHODS = ("MIN_MAX", "MIN_VAR", "GRADIENT_ONE", "THREE_L")

_LEVEL = 0.04  # How far 3L's other two level sets lie from the data, in the box.
_ROWS = 1500  # Samples in a chunk.
_FAINTEST_RIDGE = 1e-26  # Only settles what the data leaves open altogether.
_FLATTEST = 0.1  # Of the usual slope. A flatter place would get all the weight.


@dataclass(frozen=True, eq=False)
class System:
    """A least-squares problem as the triangle of its QR factorization, targets in the last column.

    The normal equations would square a condition number that is already about 1e8.
    """

    triangle: Floats

    def added(self, rows: Floats, targets: Floats) -> "System":
        stack = np.vstack([self.triangle, np.column_stack([rows, targets])])
        return System(
            qr(stack, overwrite_a=True, mode="r", check_finite=False)[0][: stack.shape[1]]
        )

    def solution(self) -> Floats:
        return solve_triangular(self.triangle[:-1, :-1], self.triangle[:-1, -1], check_finite=False)

    def costs(self, columns: Floats) -> Floats:
        return np.square(self.triangle[:, :-1] @ columns - self.triangle[:, -1:]).sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class LinearMethod:
    """The defaults are the paper's."""

    method: str = "MIN_MAX"
    ridge: float = 0.0
    guide: Polynomial | None = None  # An earlier fit, whose slopes make residuals into distances.
    tightness: float = 1.0  # The weight of those against the normals.

    def slopes(self, terms: Monomials, values: Floats) -> Floats:
        """The length of the gradient that it asks for, given the monomials (equations 27 to 29)."""
        if self.guide is not None:
            guide = self.guide
            own = np.linalg.norm(guide.derivatives @ values[: len(guide.terms)], axis=0)
            return np.hypot(own, _FLATTEST * np.median(own))
        if self.method in ("MIN_MAX", "MIN_VAR"):
            return np.linalg.norm(values, 1 if self.method == "MIN_MAX" else 2, axis=0)
        return np.ones(values.shape[1])


def accumulated(data: OrientedPoints, box: Box, degree: int, recipe: LinearMethod) -> Work[System]:
    """A chunk at a time, so that memory does not grow with the samples."""
    terms = monomials(data.dimension, degree)
    points, normals = box.inward(data.points), unit(data.normals @ box.axes.T * box.scales)
    roots = np.sqrt(data.areas * data.weights / (data.areas @ data.weights))
    system, spread = System(np.zeros((len(terms) + 1,) * 2)), np.zeros(len(terms))
    for rows in chunks(len(data), _ROWS):
        yield rows.start / len(data)
        own, ways, root = points[rows], normals[rows], roots[rows]
        values = terms(own)
        slopes = recipe.slopes(terms, values)
        if recipe.method == "THREE_L" and recipe.guide is None:
            # Equation 4, divided through to be of one size with 28.
            blocks = [terms(own + side * _LEVEL * ways) for side in (1, -1)]
            blocks = [(blocks[0] - blocks[1]) / (2 * _LEVEL), (blocks[0] + blocks[1]) / 2]
            targets = [1 + 0 * root, 0 * root]
        else:
            blocks, targets = list(terms.slopes(values) / slopes), list(ways.T)
        values = values if recipe.guide is None else values / slopes
        stack = np.hstack([block * root for block in (recipe.tightness * values, *blocks)]).T
        system = system.added(stack, np.concatenate([root * one for one in (0, *targets)]))
        spread += values**2 @ root**2
    penalty = (recipe.ridge + _FAINTEST_RIDGE) * _ridge(terms, spread)
    return system.added(np.diag(np.sqrt(penalty)), np.zeros(len(terms)))


def _ridge(terms: Monomials, spread: Floats) -> Floats:
    """Weights for the squared coefficients that do not change when the data is turned."""
    degrees = terms.exponents.sum(axis=1)
    multinomials = factorial(degrees) / factorial(terms.exponents).prod(axis=1)
    return np.bincount(degrees, multinomials * spread)[degrees] / multinomials
