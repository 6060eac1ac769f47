"""The conic between two tangents (Pratt, section 8).

With a and c the tangents' equations, it is b² = 4ac for some line b through the two points of
tangency. So b is fitted to the square root of ac, which is linear. Where a point of tangency falls
short of the selection's end, the curve goes on along the tangent.
"""

import numpy as np
from scipy.optimize import least_squares

from ..base.arrays import TINY, Floats
from ..base.errors import FitError
from .conics import plane_of
from .curve import Curve
from .ordered_points import OrderedPoints

_MAX_SAMPLES = 400  # A work limit: every residual projects them all onto the curve.
_MIN_STRAIGHT_SHARE = 0.01  # Of a tangent's length. A shorter straight part is left out.
_END_SHARE = 0.06  # Of the length, over which an end's direction is first measured despite noise.
_MAX_TURN = 0.99 * np.pi  # At a half turn the tangents are parallel, and never meet.
_NO_CORNER = (
    "The tangents at the two ends do not meet on one side of the selection. "
    "Select an open arc that bends one way, by less than a half turn"
)


def fit_conic_spline(chain: OrderedPoints, along_end_edges: bool) -> Curve:
    """Fit a conic spline from the first vertex to the last.

    Its tangents are the end edges if `along_end_edges` is on, and otherwise they are fitted too.
    """
    plane = plane_of(chain, "conic")
    flat = (1, 1j) @ plane.local(chain.points)[:2]  # Points of the plane as complex numbers.
    ends, end_length = flat[[0, -1]], 0.0 if along_end_edges else _END_SHARE * chain.length
    first = max(np.searchsorted(chain.arc_lengths, end_length), 1)
    last = min(np.searchsorted(chain.arc_lengths, chain.length - end_length) - 1, len(flat) - 2)
    # The triangle's angles at the two ends, on the side of the chord where the selection lies.
    chord = (ends[1] - ends[0]) + TINY
    side = np.sign(((flat - ends[0]) / chord).imag.sum())
    turns = [(flat[first] - ends[0]) / chord, chord / (ends[1] - flat[last] + TINY)]
    angles = side * np.angle(turns)
    if chain.closed or angles.min() <= 0 or angles.sum() >= _MAX_TURN:
        raise FitError(_NO_CORNER)

    def corner_of(angles: Floats) -> complex:
        direction = chord * np.exp(1j * side * angles[0])
        return ends[0] + direction * np.sin(angles[1]) / np.sin(angles.sum())  # The law of sines.

    def curve_of(values: Floats) -> Curve:
        """The curve for the three values of `_direct_fit`, and the two angles if they are free."""
        corner = corner_of(values[3:] if len(values) > 3 else angles)
        controls, weights = _bezier_pieces(ends, corner, values[:2], np.exp(values[2]))
        points = plane.origin + np.stack([controls.real, controls.imag], axis=-1) @ plane.axes[:2]
        pieces = np.concatenate([points, weights[..., None]], axis=-1)
        return Curve.of_pieces("CONIC_SPLINE", pieces, axis=plane.axis, weight=np.exp(values[2]))

    samples = chain.samples.thinned(_MAX_SAMPLES)

    def residuals(values: Floats) -> Floats:
        feet = curve_of(values).foot_points(samples.points)
        across = np.cross(feet.tangents[:, 0], plane.axis)
        lengths = np.linalg.norm(across, axis=1) + TINY
        return np.sqrt(samples.shares) * (feet.offsets * across).sum(1) / lengths

    start = _direct_fit(flat, chain.samples.shares, ends, corner_of(angles))
    low, high = np.array([0.02, 0.02, -5.0]), np.array([1.0, 1.0, 5.0])
    if not along_end_edges:
        slack = 0.49 * (np.pi - angles.sum())
        start, low, high = np.r_[start, angles], np.r_[low, angles / 3], np.r_[high, angles + slack]
    start = start.clip(low, high)
    values = least_squares(residuals, start, bounds=(low, high), gtol=1e-14, max_nfev=60).x
    values[:2][values[:2] > 1 - _MIN_STRAIGHT_SHARE] = 1
    return curve_of(values)


def _direct_fit(flat: np.ndarray, shares: Floats, ends: np.ndarray, corner: complex) -> Floats:
    """Pratt's linear fit of the conic between two tangents that meet at `corner`.

    It returns each point of tangency, as a share of the way from the corner to that end, and the
    logarithm of the conic's weight.
    """
    legs = ends - corner
    a, c = np.linalg.solve([legs.real, legs.imag], [(flat - corner).real, (flat - corner).imag])
    design, between = np.column_stack([np.ones_like(a), -a, -c]), np.ones(len(a), bool)
    roots, scale = 2 * np.sqrt(np.abs(a * c)), np.sqrt(shares)
    weighted, targets = design * scale[:, None], roots * scale
    for _ in range(6):  # Points past a point of tangency are on the tangent, not on the conic.
        line = np.linalg.lstsq(weighted[between], targets[between], rcond=None)[0]
        between = design @ line > 0
        if between.sum() < 3 or (line <= 0).any():
            return np.array([1.0, 1.0, 0.0])
    contacts = line[0] / line[1:]
    return np.r_[contacts, np.log(np.sqrt(contacts.prod()) / line[0])]


def _bezier_pieces(
    ends: np.ndarray, corner: complex, contacts: Floats, weight: float
) -> tuple[np.ndarray, Floats]:
    """Complex control points (m, 3) and weights (m, 3) of the conic and any straight ends."""
    start, stop = corner + contacts * (ends - corner)
    lead_in, lead_out = np.linspace(ends[0], start, 3), np.linspace(stop, ends[1], 3)
    controls = np.array([lead_in, [start, corner, stop], lead_out])
    weights = np.array([[1, 1, 1], [1, weight, 1], [1, 1, 1]], float)
    kept = [contacts[0] < 1, True, contacts[1] < 1]
    return controls[kept], weights[kept]
