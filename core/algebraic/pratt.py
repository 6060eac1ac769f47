"""The fits of Pratt, "Direct Least-Squares Fitting of Algebraic Surfaces" (1987)."""

import numpy as np
from scipy.linalg import solve_triangular

from ..base.arrays import Floats
from .scatter import Monomials, Scatter
from .taubin import stationary_vectors, taubin

_ROUNDING = 1e-14  # A relative pivot, or the norm of a unit solution, below this counts as 0.


def exact_fit(values: Floats) -> Floats:
    """The combination of k functions that vanishes at k - 1 points, from values (k, k - 1).

    Its coefficients are the cofactors of section 5, all zero if the points determine no shape.
    """
    count = len(values)
    minors = np.array([np.delete(values, row, axis=0) for row in range(count)])
    return (-1.0) ** np.arange(count) * np.linalg.det(minors)


def simple_fit(matrix: Floats, *, pivot: bool = True) -> Floats:
    """The best combination with one coefficient held at 1, from a scatter matrix (section 6).

    Without pivoting that is the last coefficient. With it, the order of the basis does not matter.
    """
    count = len(matrix)
    rest, upper, order = matrix.copy(), np.eye(count), np.arange(count)
    for step in range(count - 1):  # Cholesky's decomposition without square roots.
        if pivot:
            pair = [step, step + int(rest.diagonal()[step:].argmax())]
            rest[pair], order[pair] = rest[pair[::-1]], order[pair[::-1]]
            rest[:, pair], upper[:step, pair] = rest[:, pair[::-1]], upper[:step, pair[::-1]]
        if rest[step, step] > _ROUNDING * matrix.diagonal().max():
            later = slice(step + 1, None)
            upper[step, later] = rest[step, later] / rest[step, step]
            rest[later, later] -= np.outer(upper[step, later], rest[step, later])
    return solve_triangular(upper, np.eye(count)[-1])[np.argsort(order)]


def spherical_fit(scatter: Scatter[Monomials], span: Floats) -> Floats:
    """The best quadric in a span under D² + E² + F² - 4AG = 1 (section 7).

    On a sphere that makes the gradient a unit vector. Any other quadric is weighed by its
    spherical part, in which A is the mean of the squares' coefficients.
    """
    exponents = scatter.basis.exponents
    linear = exponents.sum(axis=1) == 1
    mean_square = (exponents.max(axis=1) == 2) / exponents.shape[1]
    product = np.outer(mean_square, exponents.sum(axis=1) == 0)
    norm = span @ (np.diag(linear) - 2 * (product + product.T)) @ span.T
    solutions = stationary_vectors(span @ scatter.matrix @ span.T, norm)
    real = solutions[((solutions @ norm) * solutions).sum(axis=1) > _ROUNDING]
    # No solution has a positive norm for a cone about its apex.
    return real[0] @ span if len(real) else taubin(scatter, span)[0]
