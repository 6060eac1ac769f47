"""A quadric's equation in the frame of its own axes, and its exact nearest points.

Seven terms (a, b, c, d, e, f, k) stand for ax² + by² + cz² + 2dx + 2ey + 2fz + k = 0.
"""

import numpy as np

from ...algebraic.scatter import monomials
from ...base.arrays import TINY, Floats, Indices
from ...base.pose import Pose

SQUARES, LINEAR, CONSTANT = slice(0, 3), slice(3, 6), 6

_MAX_ITERATIONS = 80  # A work limit that leaves room for bisection where Newton's steps fail.
_CONVERGED_STEP = 1e-7  # A relative step after which Newton's next would be rounding.
_MIN_DENOMINATOR = 1e-5  # Dividing by less loses too many digits of a nearest point.
_COMPACTING_SHARE = 0.7  # Once this share of the roots is found, dropping them is worth a copy.


def diagonalized(view: Pose, coefficients: Floats) -> tuple[Pose, Floats]:
    """The principal frame and the terms of ten monomial coefficients in `view` (section 2.1)."""
    squares, rotation = np.linalg.eigh(monomials(3, 2).hessian(coefficients) / 2)
    rotation[:, 2] *= np.sign(np.linalg.det(rotation))
    terms = np.r_[squares, coefficients[1:4] @ rotation / 2, coefficients[0]]
    return Pose(view.origin, rotation.T @ view.axes), terms


def world_coefficients(pose: Pose, terms: Floats) -> Floats:
    """The coefficients of 1, x, y, z, x², y², z², xy, xz, yz about the pose's origin."""
    matrix = (pose.axes.T * terms[SQUARES]) @ pose.axes
    crosses = 2 * matrix[[0, 0, 1], [1, 2, 2]]
    return np.r_[terms[CONSTANT], 2 * terms[LINEAR] @ pose.axes, matrix.diagonal(), crosses]


def shifted(terms: Floats, origin: Floats) -> Floats:
    """The terms about another origin, given in the same frame."""
    value = evaluate(terms, origin[:, None])[0]
    return np.r_[terms[SQUARES], terms[LINEAR] + terms[SQUARES] * origin, value]


def permuted(pose: Pose, terms: Floats, order: Indices) -> tuple[Pose, Floats]:
    """The same quadric with its axes in another order. X reverses to keep them right-handed."""
    mirror = np.array([np.sign(np.linalg.det(pose.axes[order])), 1, 1])
    terms = np.r_[terms[order], terms[LINEAR][order] * mirror, terms[CONSTANT]]
    return Pose(pose.origin, pose.axes[order] * mirror[:, None]), terms


def evaluate(terms: Floats, local: Floats) -> Floats:
    return terms[SQUARES] @ local**2 + 2 * terms[LINEAR] @ local + terms[CONSTANT]


def half_gradient(terms: Floats, local: Floats) -> Floats:
    return terms[SQUARES, None] * local + terms[LINEAR, None]


def determinant(terms: Floats) -> tuple[float, Floats]:
    """The 4 x 4 matrix's determinant, which is 0 for cones and cylinders, and its gradient (7,)."""
    a, b, c, d, e, f, k = terms.tolist()
    by_square = [b * c * k - c * e * e - b * f * f, a * c * k - c * d * d - a * f * f]
    by_square.append(a * b * k - b * d * d - a * e * e)
    gradient = np.array([*by_square, -2 * b * c * d, -2 * a * c * e, -2 * a * b * f, a * b * c])
    return float(gradient @ terms) / 4, gradient  # Euler's rule for a homogeneous quartic.


def offset(terms: Floats, local: Floats) -> tuple[Floats, Floats]:
    """Signed distances (n,) and unit normals (3, n). The distance has the sign of the equation."""
    values = evaluate(terms, local)
    away = _from_nearest(terms, local, values)
    distance = np.sqrt(np.einsum("in,in->n", away, away))
    normal = half_gradient(terms, local - away)
    # At an apex the gradient vanishes, and the direction to the point is the only normal there is.
    normal += 1e-9 * np.abs(terms[SQUARES]).max() * away * np.sign(values)
    normal /= np.sqrt(np.einsum("in,in->n", normal, normal) + TINY)
    return np.copysign(distance, values), normal


def _from_nearest(terms: Floats, local: Floats, values: Floats) -> Floats:
    """The vectors (3, n) from the nearest points of the quadric to local points.

    Each is a Lagrange multiplier t times the half gradient at the nearest point, which is
    t * slope / (1 + t * square) on each axis. The nearest point has the root t before any
    denominator vanishes. Up to that pole the equation is monotonic, so the root can be bracketed.
    """
    signs = np.where(values < 0, -1.0, 1.0)
    squares, slopes = terms[SQUARES, None] * signs, half_gradient(terms, local) * signs
    t = _lagrange_multipliers(squares, slopes**2, np.abs(values))
    denominators = 1 + t * squares
    away = t * slopes / np.maximum(denominators, TINY)
    # Near a center of curvature the division is 0 / 0. Those axes are solved from the equation.
    near = np.flatnonzero(denominators.min(axis=0) < _MIN_DENOMINATOR)
    if len(near):
        is_pole = denominators[:, near] < _MIN_DENOMINATOR
        direction = slopes[:, near] * is_pole
        direction[denominators[:, near].argmin(axis=0), np.arange(len(near))] += ~direction.any(
            axis=0
        )
        direction /= np.abs(direction).max(axis=0)
        direction /= np.linalg.norm(direction, axis=0)
        away[:, near] *= ~is_pole
        residual = signs[near] * evaluate(terms, local[:, near] - away[:, near])
        square = (squares[:, near] * direction**2).sum(axis=0)
        slope = (slopes[:, near] * direction).sum(axis=0)
        root = np.sqrt(np.maximum(slope**2 - square * residual, 0))
        away[:, near] += direction * (slope - root) / square
    return away


def _lagrange_multipliers(squares: Floats, squared_slopes: Floats, values: Floats) -> Floats:
    """Solve for t (n,) by bracketed Newton steps. The equations are signed so that values >= 0."""
    steepest = np.maximum(-squares.min(axis=0), 1e-12 * np.abs(squares).max(initial=TINY))
    low, high = np.zeros_like(values), (1 - 1e-9) / steepest
    t = np.minimum(values / (2 * squared_slopes.sum(axis=0) + TINY), high / 2)
    roots, active = np.empty_like(values), np.arange(len(values))
    for _ in range(_MAX_ITERATIONS):
        inverse = 1 / (1 + t * squares)
        weighted = squared_slopes * inverse
        residual = values - t * (weighted * (1 + inverse)).sum(axis=0)
        step = residual / (2 * (weighted * inverse**2).sum(axis=0) + TINY)
        low, high = np.where(residual > 0, t, low), np.where(residual > 0, high, t)
        to_pole = 1 - t * steepest
        converged = (np.abs(step) <= _CONVERGED_STEP * t * to_pole) | (
            high - low <= _CONVERGED_STEP**2 * t
        )
        # Toward the pole the equation falls as 1 / to_pole², so the step is taken in that.
        shrink = 1 / np.sqrt(1 + 2 * np.maximum(step, 0) * steepest / to_pole)
        ahead = t + np.where(step > 0, 2 * step * shrink**2 / (1 + shrink), step)
        inside = converged | ((low < ahead) & (ahead < high))
        roots[active] = t = np.where(inside, np.clip(ahead, low, high), (low + high) / 2)
        if converged.all():
            break
        if converged.mean() > _COMPACTING_SHARE:
            keep = ~converged
            active, t, low, high = active[keep], t[keep], low[keep], high[keep]
            values, steepest = values[keep], steepest[keep]
            squares, squared_slopes = squares[:, keep], squared_slopes[:, keep]
    return roots
