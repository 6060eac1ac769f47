"""B-splines along a trace, smooth between its corners."""

from itertools import pairwise

import numpy as np

from ..base.limits import MOST_CURVE_COUNT
from ..base.progress import Work, subtask
from ..splines.basis import Basis, Knots
from ..splines.sizing import NetRequest, shortfall, sized
from ..splines.spline import SplineSamples
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import CurveRequest

_FIRST_COUNT_ROUND = 6
_MOST_UNASKED = 200


def bspline(ordered: OrderedPoints, request: CurveRequest) -> Work[tuple[Curve, list[str]]]:
    """The curve, and what it fell short of. Lengths in the request are for data of size 1."""
    is_counted = request.count and not request.tolerance
    corners = [] if is_counted else ordered.corners(request.corner_angle).tolist()
    if not corners:
        return (yield from _smooth(ordered, request, request.pin_ends and not ordered.closed))
    stops = (
        [*corners, corners[0] + len(ordered)] if ordered.closed else [0, *corners, len(ordered) - 1]
    )
    parts, notes = [], []
    for done, (start, stop) in enumerate(pairwise(stops)):
        work = _smooth(ordered[np.arange(start, stop + 1) % len(ordered)], request, pinned=True)
        part, missed = yield from subtask(work, done / len(stops), 1 / len(stops))
        parts.append(part)
        notes += missed
    return Curve.joined(parts, ordered.closed), notes[:1]


def _smooth(
    ordered: OrderedPoints, request: CurveRequest, pinned: bool
) -> Work[tuple[Curve, list[str]]]:
    asked = 0 if request.tolerance else request.count
    fewest = max(request.spline_degree + 1, _FIRST_COUNT_ROUND * ordered.closed)
    count = max(asked or fewest, 3 * ordered.closed)
    knots = Knots(count, min(request.spline_degree, count - 1), ordered.closed)
    room = (
        min(4 * len(ordered), MOST_CURVE_COUNT)
        if request.tolerance
        else min(len(ordered), _MOST_UNASKED)
    )
    plan = NetRequest(
        first=Basis((knots,)),
        most=(asked or MOST_CURVE_COUNT,),
        most_in_all=room,
        tolerance=request.tolerance,
    )
    target = SplineSamples(
        ordered.points,
        ordered.samples.weights,
        ordered.run[: len(ordered), None] / ordered.run[-1],
        np.ones(len(ordered), bool),
        (float(ordered.run[-1]),),
        request.smoothing,
        ordered=True,
        pinned=pinned,
    )
    sizing = yield from sized(target, plan)
    curve = Curve.of("BSPLINE", sizing.fit.spline)
    return curve, list(shortfall(plan, sizing, float(curve.feet(ordered.points).gaps.max())))
