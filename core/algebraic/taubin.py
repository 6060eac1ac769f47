"""Taubin's fit, and the eigenproblems that it shares with the other direct fits."""

import numpy as np
import scipy.linalg

from ..base.arrays import TINY, Floats
from ..base.limits import MAX_RADIUS
from .scatter import Monomials, Scatter

_RANK_TOLERANCE = 1e-14  # Eigenvalues this far below the largest are rounding.


def least_ratios(error: Floats, norm: Floats) -> Floats:
    """The stationary vectors c of `c @ error @ c / c @ norm @ c` as rows, the best first.

    Both matrices may be singular, as they are for exact or flat data, so the problem is solved
    where their sum is not. The vectors are ranked by their recomputed ratio, since rounding can
    shuffle small eigenvalues (Andrews and Séquin, section 6).
    """
    values, vectors = np.linalg.eigh(error + norm)
    kept = values > _RANK_TOLERANCE * values[-1]
    whitening = vectors[:, kept] / np.sqrt(values[kept])
    solutions = (whitening @ np.linalg.eigh(whitening.T @ error @ whitening)[1]).T
    return solutions[np.argsort(ratios(solutions, error, norm))]


def stationary_vectors(error: Floats, norm: Floats) -> Floats:
    """Solve the eigenproblem of `least_ratios` for a `norm` that may be indefinite."""
    solutions = scipy.linalg.eig(error, norm, homogeneous_eigvals=True)[1].real.T
    solutions = solutions[np.isfinite(solutions).all(axis=1) & solutions.any(axis=1)]
    return solutions[np.argsort(ratios(solutions, error, norm))]


def ratios(vectors: Floats, error: Floats, norm: Floats) -> Floats:
    """The Rayleigh quotient `c @ error @ c / c @ norm @ c` of each row c, floored by rounding."""
    numerator, denominator = (((vectors @ matrix) * vectors).sum(-1) for matrix in (error, norm))
    rounding = np.finfo(float).eps * np.trace(error) * (vectors**2).sum(-1)
    return (np.abs(numerator) + rounding) / np.maximum(np.abs(denominator), TINY)


def gradient_norm(scatter: Scatter[Monomials]) -> Floats:
    """Taubin's normalization: the matrix of the summed squared gradient."""
    derivatives = scatter.basis.derivatives
    return (derivatives @ scatter.matrix @ derivatives.transpose(0, 2, 1)).sum(axis=0)


def taubin(scatter: Scatter[Monomials], span: Floats | None = None) -> Floats:
    """Taubin's fit (Andrews and Séquin, section 2.2): rows of coefficients, the best first.

    `span` limits the fit to the combinations of its rows.
    """
    if span is None:
        span = np.eye(len(scatter.basis))
    error, norm = span @ scatter.matrix @ span.T, span @ gradient_norm(scatter) @ span.T
    return least_ratios(error, norm) @ span


def taubin_sphere(columns: Floats, shares: Floats) -> tuple[Floats, float]:
    """The center and radius of Taubin's circle or sphere through coordinates (d, n).

    About the centroid the normalization is diagonal, which leaves a plain eigenproblem. Flat data
    gives a radius on the `MAX_RADIUS`.
    """
    centroid = columns @ shares
    offsets = columns - centroid[:, None]
    squares = np.einsum("in,in->n", offsets, offsets)
    rms_radius = np.sqrt(squares @ shares) + TINY
    terms = np.vstack([offsets, (squares - rms_radius**2) / (2 * rms_radius)])
    solution = np.linalg.eigh((terms * shares) @ terms.T)[1][:, 0]
    quadratic = np.copysign(max(abs(solution[-1]), 2 * rms_radius / MAX_RADIUS), solution[-1])
    center = -rms_radius * solution[:-1] / quadratic
    return centroid + center, float(np.sqrt(center @ center + rms_radius**2))
