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

_SAMPLES = 400
_LEAST_LEAD = 0.01  # Of a tangent's length. A shorter straight part is left out.
_END_SHARE = 0.06  # Of the length, over which an end's direction is first measured.
_NO_CORNER = (
    "The tangents at the two ends do not meet on one side of the selection. "
    "Select an open arc that bends one way, by less than a half turn"
)


def conic_spline(ordered: OrderedPoints, along_end_edges: bool) -> Curve:
    """From the first vertex to the last. The tangents are fitted too, unless they are the edges."""
    view = plane_of(ordered, "conic")
    flat = (1, 1j) @ view.local(ordered.points)[:2]
    ends, reach = flat[[0, -1]], 0.0 if along_end_edges else _END_SHARE * ordered.run[-1]
    first = max(np.searchsorted(ordered.run, reach), 1)
    last = min(np.searchsorted(ordered.run, ordered.run[-1] - reach) - 1, len(flat) - 2)
    # The triangle's angles at the two ends, on the side of the chord where the selection lies.
    chord = (ends[1] - ends[0]) + TINY
    side = np.sign(((flat - ends[0]) / chord).imag.sum())
    angles = side * np.angle(
        [(flat[first] - ends[0]) / chord, chord / (ends[1] - flat[last] + TINY)]
    )
    if ordered.closed or angles.min() <= 0 or angles.sum() >= 0.99 * np.pi:
        raise FitError(_NO_CORNER)

    def corner_of(angles: Floats) -> complex:
        return ends[0] + chord * np.exp(1j * side * angles[0]) * np.sin(angles[1]) / np.sin(
            angles.sum()
        )

    def curve_of(values: Floats) -> Curve:
        corner = corner_of(values[3:] if len(values) > 3 else angles)
        places, weights = _pieces(ends, corner, values[:2], np.exp(values[2]))
        points = view.origin + np.stack([places.real, places.imag], axis=-1) @ view.axes[:2]
        pieces = np.concatenate([points, weights[..., None]], axis=-1)
        return Curve.of_pieces("CONIC_SPLINE", pieces, axis=view.axis, weight=np.exp(values[2]))

    some = ordered.samples.thinned(_SAMPLES)

    def residuals(values: Floats) -> Floats:
        curve = curve_of(values)
        feet = curve.feet(some.points)
        across = np.cross(feet.tangents[:, 0], view.axis)
        return (
            np.sqrt(some.shares)
            * (feet.away * across).sum(1)
            / (np.linalg.norm(across, axis=1) + TINY)
        )

    start = _direct(flat, ordered.samples.shares, ends, corner_of(angles))
    low, high = np.array([0.02, 0.02, -5.0]), np.array([1.0, 1.0, 5.0])
    if not along_end_edges:
        spare = 0.49 * (np.pi - angles.sum())
        start, low, high = np.r_[start, angles], np.r_[low, angles / 3], np.r_[high, angles + spare]
    values = least_squares(
        residuals, start.clip(low, high), bounds=(low, high), gtol=1e-14, max_nfev=60
    ).x
    values[:2][values[:2] > 1 - _LEAST_LEAD] = 1
    return curve_of(values)


def _direct(flat: np.ndarray, shares: Floats, ends: np.ndarray, corner: complex) -> Floats:
    """How far out along each tangent the conic touches it, and the logarithm of its weight."""
    legs = ends - corner
    a, c = np.linalg.solve([legs.real, legs.imag], [(flat - corner).real, (flat - corner).imag])
    rows, between = np.column_stack([np.ones_like(a), -a, -c]), np.ones(len(a), bool)
    roots, scale = 2 * np.sqrt(np.abs(a * c)), np.sqrt(shares)
    for _ in range(6):  # Points past a point of tangency are on the tangent, not on the conic.
        line = np.linalg.lstsq(
            (rows * scale[:, None])[between], (roots * scale)[between], rcond=None
        )[0]
        between = rows @ line > 0
        if between.sum() < 3 or (line <= 0).any():
            return np.array([1.0, 1.0, 0.0])
    reaches = line[0] / line[1:]
    return np.r_[reaches, np.log(np.sqrt(reaches.prod()) / line[0])]


def _pieces(
    ends: np.ndarray, corner: complex, reaches: Floats, weight: float
) -> tuple[np.ndarray, Floats]:
    start, stop = corner + reaches * (ends - corner)
    places = np.array(
        [np.linspace(ends[0], start, 3), [start, corner, stop], np.linspace(stop, ends[1], 3)]
    )
    weights = np.array([[1, 1, 1], [1, weight, 1], [1, 1, 1]], float)
    kept = [reaches[0] < 1, True, reaches[1] < 1]
    return places[kept], weights[kept]
