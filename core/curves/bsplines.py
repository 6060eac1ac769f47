"""Least-squares B-splines through ordered points, smooth between their corners."""

from itertools import pairwise

import numpy as np

from ..base.limits import MAX_CURVE_COUNT
from ..base.progress import Work, subtask
from ..splines.basis import Basis, Knots
from ..splines.sizing import NetRequest, fit_control_net, tolerance_warnings
from ..splines.spline import SplineSamples
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import CurveRequest

_FIRST_CLOSED_COUNT = 6  # Control points from which a closed spline grows; fewer are hardly round.
_MAX_COUNT_WITHOUT_TOLERANCE = 200  # Control points: a work limit.


def fit_bspline(chain: OrderedPoints, request: CurveRequest) -> Work[tuple[Curve, list[str]]]:
    """Fit a B-spline to points of size 1. Return it with a warning if it misses the request."""
    has_fixed_count = request.count and not request.tolerance
    corners = [] if has_fixed_count else chain.corners(request.corner_angle).tolist()
    if not corners:
        return (yield from _fit_smooth(chain, request, request.pin_ends and not chain.closed))
    stops = [*corners, corners[0] + len(chain)] if chain.closed else [0, *corners, len(chain) - 1]
    parts, warnings, share = [], [], 1 / (len(stops) - 1)
    for done, (start, stop) in enumerate(pairwise(stops)):
        work = _fit_smooth(chain[np.arange(start, stop + 1) % len(chain)], request, pinned=True)
        part, part_warnings = yield from subtask(work, done * share, share)
        parts.append(part)
        warnings += part_warnings
    return Curve.joined(parts, chain.closed), warnings[:1]


def _fit_smooth(
    chain: OrderedPoints, request: CurveRequest, pinned: bool
) -> Work[tuple[Curve, list[str]]]:
    """Fit one B-spline with no corners, starting from chord-length parameters."""
    if request.tolerance:
        fixed_count, max_count = 0, min(4 * len(chain), MAX_CURVE_COUNT)
    else:
        fixed_count, max_count = request.count, min(len(chain), _MAX_COUNT_WITHOUT_TOLERANCE)
    count = fixed_count or request.spline_degree + 1
    if chain.closed:
        count = max(count, 3 if fixed_count else _FIRST_CLOSED_COUNT)
    knots = Knots(count, min(request.spline_degree, count - 1), chain.closed)
    plan = NetRequest(
        first=Basis((knots,)),
        max_counts=(fixed_count or MAX_CURVE_COUNT,),
        max_total=max_count,
        tolerance=request.tolerance,
    )
    target = SplineSamples(
        chain.points,
        chain.samples.weights,
        chain.arc_lengths[: len(chain), None] / chain.length,
        np.ones(len(chain), bool),
        (chain.length,),
        request.smoothing,
        ordered=True,
        pinned=pinned,
    )
    sizing = yield from fit_control_net(target, plan)
    curve = Curve.of("BSPLINE", sizing.fit.spline)
    return curve, list(
        tolerance_warnings(
            plan, sizing, float(curve.foot_points(chain.points).unsigned_distances.max())
        )
    )
