"""The Min-Max, Min-Var, gradient-one and 3L fits, with ridge regression.

Equation numbers are those of Helzer, Barzohar and Malah. Each fit is a linear least-squares
problem, which is QR-factorized a chunk at a time, so that memory does not grow with the samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dtpqrt
from scipy.special import factorial

from ..algebraic.polynomial import Box, Polynomial
from ..algebraic.scatter import Monomials, monomials
from ..base.arrays import Floats, chunks, unit
from ..base.progress import PAUSE, Work
from .oriented_points import OrientedPoints

METHODS = ("MIN_MAX", "MIN_VAR", "GRADIENT_ONE", "THREE_L")

_LEVEL_OFFSET = 0.04  # In the box's units: how far 3L's other two level sets lie from the data.
_CHUNK_SAMPLES = 1500  # Trades memory against the number of factorizations.
_BLOCK_COLUMNS = 32  # That LAPACK reflects together, as its own QR does.
_MIN_RIDGE = 1e-26  # Only settles the coefficients that the data leaves undetermined.
_MIN_SLOPE = 0.1  # Of the median slope. A flatter sample would get all the weight.


@dataclass(frozen=True, eq=False)
class QRSystem:
    """A least-squares problem as the R of its QR factorization, with targets in the last column.

    The normal equations would square a condition number that is already about 1e8.
    """

    r: Floats

    def with_rows(self, matrix: Floats, targets: Floats) -> "QRSystem":
        rows = np.column_stack([matrix, targets])
        return QRSystem(dtpqrt(0, min(_BLOCK_COLUMNS, len(self.r)), self.r, rows)[0])

    def solution(self) -> Floats:
        return solve_triangular(self.r[:-1, :-1], self.r[:-1, -1], check_finite=False)

    def costs(self, candidates: Floats) -> Floats:
        """Return the sum of squared residuals for each column of coefficients."""
        return np.square(self.r[:, :-1] @ candidates - self.r[:, -1:]).sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class LinearMethod:
    """The settings of one linear fit. The defaults are the paper's."""

    method: str = "MIN_MAX"
    ridge: float = 0.0
    previous: Polynomial | None = None  # An earlier fit, whose slopes turn residuals to distances.
    distance_weight: float = 1.0  # Of the residuals at the points, against those of the normals.

    def slopes(self, terms: Monomials, values: Floats) -> Floats:
        """Return the wanted gradient norms, from monomials (terms, n), by equations 27 to 29."""
        if self.previous is not None:
            gradients = self.previous.derivatives @ values[: len(self.previous.terms)]
            norms = np.linalg.norm(gradients, axis=0)
            return np.hypot(norms, _MIN_SLOPE * np.median(norms))
        if self.method in ("MIN_MAX", "MIN_VAR"):
            return np.linalg.norm(values, 1 if self.method == "MIN_MAX" else 2, axis=0)
        return np.ones(values.shape[1])


def build_system(
    data: OrientedPoints, box: Box, degree: int, method: LinearMethod
) -> Work[QRSystem]:
    """Build the system that asks for a value of 0 and a gradient along the normal at each point."""
    terms = monomials(data.dimension, degree)
    all_points, all_normals = (
        box.to_local(data.points),
        unit(data.normals @ box.axes.T * box.scales),
    )
    root_weights = np.sqrt(data.areas * data.weights / (data.areas @ data.weights))
    system, mean_squares = QRSystem(np.zeros((len(terms) + 1,) * 2)), np.zeros(len(terms))
    for chunk in chunks(len(data), _CHUNK_SAMPLES):
        yield chunk.start / len(data)
        points, normals, roots = all_points[chunk], all_normals[chunk], root_weights[chunk]
        values = terms(points)
        slopes = method.slopes(terms, values)
        if method.method == "THREE_L" and method.previous is None:
            # Equation 4, divided through to be of one size with equation 28.
            front, back = (terms(points + side * _LEVEL_OFFSET * normals) for side in (1, -1))
            blocks, targets = [(front - back) / (2 * _LEVEL_OFFSET), (front + back) / 2], [1, 0]
        else:
            blocks, targets = list(terms.slopes(values) / slopes), list(normals.T)
        values = values if method.previous is None else values / slopes
        blocks = [method.distance_weight * values, *blocks]
        for block, target in zip(blocks, (0, *targets), strict=True):
            yield PAUSE
            system = system.with_rows((block * roots).T, roots * target)
        mean_squares += values**2 @ roots**2
    yield PAUSE
    penalty = (method.ridge + _MIN_RIDGE) * _ridge_weights(terms, mean_squares)
    return system.with_rows(np.diag(np.sqrt(penalty)), np.zeros(len(terms)))


def _ridge_weights(terms: Monomials, mean_squares: Floats) -> Floats:
    """Weigh the squared coefficients so that the penalty does not change when the data rotates."""
    degrees = terms.exponents.sum(axis=1)
    multinomials = factorial(degrees) / factorial(terms.exponents).prod(axis=1)
    return np.bincount(degrees, multinomials * mean_squares)[degrees] / multinomials
