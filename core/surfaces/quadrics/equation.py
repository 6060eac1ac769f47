"""A quadric's equation in the frame of its own axes, and its exact nearest points.

Seven terms (a, b, c, d, e, f, k) stand for ax² + by² + cz² + 2dx + 2ey + 2fz + k = 0.
"""

import numpy as np

from ...algebraic.scatter import monomials
from ...base.arrays import TINY, Floats
from ...base.pose import Pose

SQUARES, LINEAR, CONSTANT = slice(0, 3), slice(3, 6), 6

_ROUNDS = 80
_SETTLED = 1e-7  # A relative step after which Newton's next would be rounding.
_NEAR_POLE = 1e-5


def diagonalized(view: Pose, coefficients: Floats) -> tuple[Pose, Floats]:
    """The frame and terms of ten monomial coefficients given in `view` (section 2.1)."""
    squares, turn = np.linalg.eigh(monomials(3, 2).hessian(coefficients) / 2)
    turn[:, 2] *= np.sign(np.linalg.det(turn))
    terms = np.r_[squares, coefficients[1:4] @ turn / 2, coefficients[0]]
    return Pose(view.origin, turn.T @ view.axes), terms


def world_coefficients(pose: Pose, terms: Floats) -> Floats:
    """The coefficients of 1, x, y, z, x², y², z², xy, xz, yz about the pose's origin."""
    matrix = (pose.axes.T * terms[SQUARES]) @ pose.axes
    crosses = 2 * matrix[[0, 0, 1], [1, 2, 2]]
    return np.r_[terms[CONSTANT], 2 * terms[LINEAR] @ pose.axes, matrix.diagonal(), crosses]


def shifted(terms: Floats, origin: Floats) -> Floats:
    """The terms about another origin, given in the same frame."""
    value = evaluate(terms, origin[:, None])[0]
    return np.r_[terms[SQUARES], terms[LINEAR] + terms[SQUARES] * origin, value]


def evaluate(terms: Floats, local: Floats) -> Floats:
    return terms[SQUARES] @ local**2 + 2 * terms[LINEAR] @ local + terms[CONSTANT]


def half_gradient(terms: Floats, local: Floats) -> Floats:
    return terms[SQUARES, None] * local + terms[LINEAR, None]


def determinant(terms: Floats) -> tuple[float, Floats]:
    """The 4 x 4 matrix's determinant, and its gradient. It is zero for cones and cylinders."""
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
    # At an apex the gradient vanishes, and the way to the point is the only normal there is.
    normal += 1e-9 * np.abs(terms[SQUARES]).max() * away * np.sign(values)
    return np.copysign(distance, values), normal / np.sqrt(
        np.einsum("in,in->n", normal, normal) + TINY
    )


def _from_nearest(terms: Floats, local: Floats, values: Floats) -> Floats:
    """The vector from the nearest point of the quadric to each point.

    It is t times the half gradient there, which is t * slope / (1 + t * square) by axis. Of the
    roots in t, the nearest point has the one before any denominator vanishes. Up to that pole the
    equation is monotonic, so a bracketed Newton iteration is sure to find it.
    """
    signs = np.where(values < 0, -1.0, 1.0)
    squares, slopes = terms[SQUARES, None] * signs, half_gradient(terms, local) * signs
    t = _multipliers(squares, slopes**2, np.abs(values))
    denominators = 1 + t * squares
    away = t * slopes / np.maximum(denominators, TINY)
    # Near a center of curvature the division is 0 / 0. Those axes are solved from the equation.
    near = np.flatnonzero(denominators.min(axis=0) < _NEAR_POLE)
    if len(near):
        is_pole = denominators[:, near] < _NEAR_POLE
        ways = slopes[:, near] * is_pole
        ways[denominators[:, near].argmin(axis=0), np.arange(len(near))] += ~ways.any(axis=0)
        ways /= np.abs(ways).max(axis=0)
        ways /= np.linalg.norm(ways, axis=0)
        away[:, near] *= ~is_pole
        left = signs[near] * evaluate(terms, local[:, near] - away[:, near])
        square, slope = (
            (squares[:, near] * ways**2).sum(axis=0),
            (slopes[:, near] * ways).sum(axis=0),
        )
        away[:, near] += ways * (slope - np.sqrt(np.maximum(slope**2 - square * left, 0))) / square
    return away


def _multipliers(squares: Floats, slopes2: Floats, values: Floats) -> Floats:
    """The roots t, for equations that are positive at their points."""
    steepest = np.maximum(-squares.min(axis=0), 1e-12 * np.abs(squares).max(initial=TINY))
    low, high = np.zeros_like(values), (1 - 1e-9) / steepest
    t = np.minimum(values / (2 * slopes2.sum(axis=0) + TINY), high / 2)
    found, rows = np.empty_like(values), np.arange(len(values))
    for _ in range(_ROUNDS):
        inverse = 1 / (1 + t * squares)
        weighted = slopes2 * inverse
        left = values - t * (weighted * (1 + inverse)).sum(axis=0)
        step = left / (2 * (weighted * inverse**2).sum(axis=0) + TINY)
        low, high = np.where(left > 0, t, low), np.where(left > 0, high, t)
        room = 1 - t * steepest
        settled = (np.abs(step) <= _SETTLED * t * room) | (high - low <= _SETTLED**2 * t)
        # Toward the pole the equation falls as 1 / room², so the step is taken in that.
        shrink = 1 / np.sqrt(1 + 2 * np.maximum(step, 0) * steepest / room)
        ahead = t + np.where(step > 0, 2 * step * shrink**2 / (1 + shrink), step)
        inside = settled | ((low < ahead) & (ahead < high))
        found[rows] = t = np.where(inside, np.clip(ahead, low, high), (low + high) / 2)
        if settled.all():
            break
        if settled.mean() > 0.7:
            keep = ~settled
            rows, t, low, high = rows[keep], t[keep], low[keep], high[keep]
            values, steepest = values[keep], steepest[keep]
            squares, slopes2 = squares[:, keep], slopes2[:, keep]
    return found
