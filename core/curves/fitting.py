"""Fit Curve, from arrays to finished fits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, length, rms
from ..base.batch import Batch, each_island
from ..base.errors import FitError
from ..base.pose import Similarity
from ..base.progress import Work, run_to_end
from ..base.records import Record, label_of
from ..estimation.model_selection import simplest_within
from ..mesh.preparation import usable_part
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation
from .bsplines import bspline
from .conic_spline import conic_spline
from .curve import Curve
from .grossman import polynomial
from .implicit import implicit_curve
from .model_selection import simple, simplest
from .ordered_points import OrderedPoints, ordered_points_of
from .request import SIMPLE_SHAPES, CurveRequest

_POOR = 0.015  # RMS error as a share of the size.
_AS_GOOD = 2.0  # One curve for several chains may have this many times the error of one each,
_JOINED = 1e-4  # and this much of the size more.


@dataclass(frozen=True, eq=False)
class CurveFit:
    curve: Curve
    parameters: Floats  # Of the vertices' nearest points.
    deviation: Deviation
    size: float
    warnings: tuple[str, ...]
    polynomial: Polynomial | None = None  # Of an implicit curve, which the spline only follows.

    def record(self) -> Record:
        """The fit as plain values."""
        shape = self.curve.record() | (
            {"polynomial": self.polynomial.record()} if self.polynomial else {}
        )
        return self.deviation.record(shape | {"warnings": [*self.warnings]}, dimension=1)


def fit_curve(
    points: ArrayLike,
    *,
    closed: bool = False,
    ordered: bool = True,
    weights: ArrayLike | None = None,
    **options: Any,
) -> CurveFit:
    """Fit a curve to points (n, 3), which follow each other unless `ordered` is off.

    docs/scripting.md explains the options. Raises `FitError`.
    """
    request = CurveRequest(**options)
    mesh, _, notes = usable_part(TriangleMesh.checked(points, None, weights))
    inward = mesh.normalized()
    places: Indices
    if ordered:  # Only neighbors are welded: a curve may pass one place twice.
        is_new = length(inward.points - np.roll(inward.points, 1, axis=0)) > 1e-9
        is_new[0] |= not closed
        trace, places = OrderedPoints(inward.vertices[is_new], closed), np.cumsum(is_new) - 1
    else:
        ((trace, _, places),) = ordered_points_of(inward, np.empty((0, 2), Index))
    fit = run_to_end(_fit_trace(trace, places, mesh.placement, request))
    return replace(fit, warnings=(*notes, *fit.warnings))


def fit_chains(given: TriangleMesh, edges: Indices, request: CurveRequest) -> Work[Batch[CurveFit]]:
    """One curve for each chain, unless one line, circle or conic passes them all."""
    mesh, kept, notes = usable_part(given)
    number = np.full(len(given.points), -1)
    number[kept] = np.arange(len(kept))
    edges = number[edges][(number[edges] >= 0).all(axis=1)]
    found = ordered_points_of(mesh.normalized(), edges)
    jobs = [
        (_fit_trace(trace, places, mesh.placement, request), kept[rows])
        for trace, rows, places in found
    ]
    if len(found) == 1 or request.shape not in ("AUTO", *SIMPLE_SHAPES):
        return (yield from each_island(jobs, notes))

    starts = np.cumsum([0] + [len(trace) for trace, *_ in found])
    points = np.vstack([trace.points for trace, *_ in found])
    weights = np.concatenate([trace.samples.weights for trace, *_ in found])
    places = np.concatenate([own + start for (*_, own), start in zip(found, starts, strict=False)])
    whole = _fit_trace(
        OrderedPoints(Samples(points, weights), False, False, False),
        places,
        mesh.placement,
        request,
    )
    batches = []
    for attempt in ([(whole, np.concatenate([rows for _, rows in jobs]))], jobs):
        try:
            batches.append((yield from each_island(attempt, notes)))
        except FitError:
            if attempt is jobs and not batches:
                raise
    errors = [
        rms(np.concatenate([fit.deviation.distances for fit, _ in one.fits])) for one in batches
    ]
    return batches[simplest_within(errors, _AS_GOOD, _JOINED * mesh.size)]


def _fit_trace(
    given: OrderedPoints, places: Indices, placement: Similarity, request: CurveRequest
) -> Work[CurveFit]:
    """`placement` carries the trace into the world, and `places` picks the selected vertices."""
    yield 0.0
    if len(given) < request.fewest_vertices:
        raise FitError(
            f"{len(given)} separate vertices are too few for this curve. "
            f"Select at least {request.fewest_vertices}, or choose a simpler one"
        )
    own = TriangleMesh(
        given.points, np.empty((0, 3), Index)
    ).placement  # One chain of many may be tiny.
    trace = replace(given, samples=Samples(own.inverse()(given.points), given.samples.weights))
    placement = Similarity(placement.scale * own.scale, placement(own.shift))
    request = replace(request, tolerance=request.tolerance / placement.scale)
    curve, notes, implicit = yield from _curve(trace, request)
    feet = curve.feet(trace.points)
    if not notes and not request.tolerance and rms(feet.gaps) > _POOR:
        notes.append(
            f"The selection is a poor match for this {label_of(curve.shape)}. "
            "Try another shape, or select less"
        )
    deviation = Deviation.of_all(placement.scale * curve.signed(feet)[places])
    return CurveFit(
        curve.moved(placement),
        feet.at[places, 0],
        deviation,
        placement.scale,
        tuple(notes),
        implicit and implicit.moved(placement),
    )


def _curve(
    trace: OrderedPoints, request: CurveRequest
) -> Work[tuple[Curve, list[str], Polynomial | None]]:
    if request.shape in SIMPLE_SHAPES:
        fit = simple(request.shape, trace)
        note = f"The best {label_of(request.shape)} is all but another shape. Try Auto"
        return fit.curve, [note] * fit.is_nearly_simpler, None
    if request.shape == "AUTO" and (curve := simplest(trace, request.tolerance)):
        return curve, [], None
    if not trace.is_one_path:
        raise FitError(
            "The selected vertices branch or cover an area, so they are not one curve. "
            "Select a single line of vertices"
        )
    if request.shape == "CONIC_SPLINE":
        return conic_spline(trace, request.end_edges), [], None
    if request.shape == "POLYNOMIAL":
        work = polynomial(trace, request.degrees, request.axis_weights, request.pin_ends)
        return (yield from work), [], None
    if request.shape == "IMPLICIT":
        return (yield from implicit_curve(trace, request))
    curve, notes = yield from bspline(trace, request)
    return curve, notes, None
