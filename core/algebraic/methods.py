"""The direct fit of a conic or quadric, by Taubin's method, HyperLS, Pratt's or Sampson's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, chunks, dot
from ..base.limits import MAX_RADIUS
from .pratt import exact_fit, simple_fit, spherical_fit
from .scatter import Monomials, Scatter, monomials
from .taubin import gradient_norm, ratios, stationary_vectors, taubin

_MAX_SAMPSON_ROUNDS = 10  # A limit on the work, since the reweighting need not converge.
_SAMPSON_CONVERGED = 1e-14  # The squared sine between two solutions that differ only by rounding.
_MIN_SQUARED_GRADIENT = 1e-4  # As a share of the mean. An apex must not take all the weight.


@dataclass(frozen=True, eq=False)
class AlgebraicProblem:
    """The fit of a conic or quadric to points (n, d), among the combinations of `span`'s rows."""

    points: Floats
    shares: Floats
    span: Floats

    @property
    def basis(self) -> Monomials:
        return monomials(self.points.shape[1], 2)

    @cached_property
    def scatter(self) -> Scatter[Monomials]:
        return Scatter.of(self.basis, self.points, self.shares)

    @cached_property
    def error(self) -> Floats:
        """The scatter matrix of the span's rows."""
        return self.span @ self.scatter.matrix @ self.span.T

    @cached_property
    def eigenvectors(self) -> Floats:
        """The solutions of Taubin's eigenproblem as rows of coefficients, the best first."""
        return taubin(self.scatter, self.span)

    def taubin_errors(self, coefficients: Floats) -> Floats:
        return ratios(coefficients, self.scatter.matrix, gradient_norm(self.scatter))

    def solve(self, method: str = "TAUBIN") -> Floats:
        """Return the coefficients by one of the `METHODS`, or exactly from just enough points."""
        if len(self.points) == len(self.span) - 1:
            values = self.span @ self.basis(self.points)
            if np.linalg.matrix_rank(values) == len(self.points):
                cofactors = exact_fit(values)
                return cofactors / np.abs(cofactors).max() @ self.span
        solution = METHODS[method](self)
        # Flat data makes some problems singular, and only Taubin's solver is proof against that.
        has_surface = self.taubin_errors(solution) < MAX_RADIUS * np.abs(self.points).max() ** 2
        return solution if has_surface else self.eigenvectors[0]


def hyper_ls(problem: AlgebraicProblem) -> Floats:
    """Fit by HyperLS, which adds terms to Taubin's normalization to remove second-order bias."""
    basis, span, error = problem.basis, problem.span, problem.error
    noise_bias = span @ (basis.derivatives @ basis.derivatives).sum(axis=0)[:, 0] / 2
    bias_term = np.outer(span @ problem.scatter.matrix[0], noise_bias)
    norm: Floats = np.add(bias_term, bias_term.T, dtype=float)
    norm += span @ gradient_norm(problem.scatter) @ span.T
    values, vectors = (part[..., 1:] for part in np.linalg.eigh(error))
    inverse = np.linalg.pinv((vectors * values) @ vectors.T, rcond=1e-12, hermitian=True)
    for chunk in chunks(len(problem.points)):
        terms = basis(problem.points[chunk])
        carrier, jacobians = span @ terms, span @ basis.derivatives @ terms
        weighted = problem.shares[chunk] ** 2 * (inverse @ carrier)
        leverage = (carrier * weighted).sum(axis=0)
        norm -= ((jacobians * leverage) @ jacobians.transpose(0, 2, 1)).sum(axis=0)
        mixed = (jacobians * (jacobians * weighted).sum(axis=1, keepdims=True)).sum(
            axis=0
        ) @ carrier.T
        norm -= mixed + mixed.T
    return stationary_vectors(error, norm)[0] @ span


def sampson(problem: AlgebraicProblem) -> Floats:
    """Refit repeatedly, dividing each point's residual by its last gradient (Pratt, section 4)."""
    solution = problem.eigenvectors[0]
    for _ in range(_MAX_SAMPSON_ROUNDS):
        gradients = problem.basis.gradient(solution, problem.points)
        squares = dot(gradients, gradients)
        relative = np.maximum(squares / (problem.shares @ squares), _MIN_SQUARED_GRADIENT)
        previous = solution
        solution = replace(problem, shares=problem.shares / relative).eigenvectors[0]
        parallel = (1 - _SAMPSON_CONVERGED) * (previous @ previous) * (solution @ solution)
        if (previous @ solution) ** 2 > parallel:
            break
    return solution


METHODS: dict[str, Callable[[AlgebraicProblem], Floats]] = {
    "TAUBIN": lambda problem: problem.eigenvectors[0],
    "HYPER_LS": hyper_ls,
    "PRATT": lambda problem: spherical_fit(problem.scatter, problem.span),
    "SIMPLE": lambda problem: simple_fit(problem.error) @ problem.span,
    "SAMPSON": sampson,
}


def fit_sphere(columns: Floats, shares: Floats, method: str) -> tuple[Floats, float]:
    """Fit a circle or sphere to coordinates (d, n) by `method`. Return its center and radius."""
    dimension, centroid = len(columns), columns @ shares
    exponents = monomials(dimension, 2).exponents
    span = np.vstack([np.eye(dimension + 1, len(exponents)), exponents.max(axis=1) == 2])
    solution = AlgebraicProblem(columns.T - centroid, shares, span).solve(method)
    linear, quadratic = solution[1 : dimension + 1], solution[dimension + 1]
    quadratic = np.copysign(max(abs(quadratic), np.linalg.norm(linear) / MAX_RADIUS), quadratic)
    center = -linear / (2 * quadratic)
    return centroid + center, float(np.sqrt(abs(center @ center - solution[0] / quadratic)))
