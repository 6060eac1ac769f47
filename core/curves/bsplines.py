"""B-splines along a trace, smooth between its corners."""

from itertools import pairwise

import numpy as np

from ..base.limits import MOST_CURVE_COUNT
from ..base.progress import Work, portion
from ..splines.basis import Basis, Knots
from ..splines.sizing import Plan, shortfall, sized
from ..splines.spline import Target
from .curve import Curve
from .ordered_points import Trace
from .request import CurveRequest

_FIRST_COUNT_ROUND = 6
_MOST_UNASKED = 200


def bspline(trace: Trace, request: CurveRequest) -> Work[tuple[Curve, list[str]]]:
    """The curve, and what it fell short of. Lengths in the request are for data of size 1."""
    is_counted = request.count and not request.tolerance
    corners = [] if is_counted else trace.corners(request.corner_angle).tolist()
    if not corners:
        return (yield from _smooth(trace, request, request.pin_ends and not trace.closed))
    stops = [*corners, corners[0] + len(trace)] if trace.closed else [0, *corners, len(trace) - 1]
    parts, notes = [], []
    for done, (start, stop) in enumerate(pairwise(stops)):
        work = _smooth(trace[np.arange(start, stop + 1) % len(trace)], request, pinned=True)
        part, missed = yield from portion(work, done / len(stops), 1 / len(stops))
        parts.append(part)
        notes += missed
    return Curve.joined(parts, trace.closed), notes[:1]


def _smooth(trace: Trace, request: CurveRequest, pinned: bool) -> Work[tuple[Curve, list[str]]]:
    asked = 0 if request.tolerance else request.count
    fewest = max(request.spline_degree + 1, _FIRST_COUNT_ROUND * trace.closed)
    count = max(asked or fewest, 3 * trace.closed)
    knots = Knots(count, min(request.spline_degree, count - 1), trace.closed)
    room = (
        min(4 * len(trace), MOST_CURVE_COUNT)
        if request.tolerance
        else min(len(trace), _MOST_UNASKED)
    )
    plan = Plan(
        first=Basis((knots,)),
        most=(asked or MOST_CURVE_COUNT,),
        most_in_all=room,
        tolerance=request.tolerance,
    )
    target = Target(
        trace.points,
        trace.samples.weights,
        trace.run[: len(trace), None] / trace.run[-1],
        np.ones(len(trace), bool),
        (float(trace.run[-1]),),
        request.smoothing,
        ordered=True,
        pinned=pinned,
    )
    sizing = yield from sized(target, plan)
    curve = Curve.of("BSPLINE", sizing.fit.spline)
    return curve, list(shortfall(plan, sizing, float(curve.feet(trace.points).gaps.max())))
