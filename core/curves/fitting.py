"""Fit Curve, from arrays to finished fits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, length, rms
from ..base.batch import Batch, fit_each_island
from ..base.errors import FitError
from ..base.pose import Similarity
from ..base.progress import Work, run_to_end
from ..base.records import Record, label_of
from ..estimation.model_selection import simplest_within
from ..mesh.preparation import usable_part
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation
from .bsplines import fit_bspline
from .conic_spline import fit_conic_spline
from .curve import Curve
from .grossman import fit_polynomial
from .implicit import fit_implicit_curve
from .model_selection import MAX_RMS_ERROR, choose_simple_curve, fit_simple_shape
from .ordered_points import OrderedPoints, ordered_points_of
from .request import SIMPLE_SHAPES, CurveRequest

_DUPLICATE_DISTANCE = 1e-9  # Of the size. Consecutive points this close are one.

# One curve for several chains is preferred to one for each, up to this much more RMS error.
_SHARED_CURVE_ERROR_RATIO = 2.0
_SHARED_CURVE_SLACK = 1e-4  # Of the size, so that rounding does not decide between exact fits.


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
        record = self.curve.record()
        if self.polynomial:
            record["polynomial"] = self.polynomial.record()
        return self.deviation.record(record | {"warnings": [*self.warnings]}, dimension=1)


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
    mesh, _, warnings = usable_part(TriangleMesh.checked(points, None, weights))
    unit_mesh = mesh.normalized()
    vertex_map: Indices
    if ordered:  # Only neighbors are welded: a curve may pass one place twice.
        steps = length(unit_mesh.points - np.roll(unit_mesh.points, 1, axis=0))
        is_new = steps > _DUPLICATE_DISTANCE
        is_new[0] |= not closed
        chain, vertex_map = OrderedPoints(unit_mesh.vertices[is_new], closed), np.cumsum(is_new) - 1
    else:
        ((chain, _, vertex_map),) = ordered_points_of(unit_mesh, np.empty((0, 2), Index))
    fit = run_to_end(_fit_chain(chain, vertex_map, mesh.placement, request))
    return replace(fit, warnings=(*warnings, *fit.warnings))


def fit_chains(given: TriangleMesh, edges: Indices, request: CurveRequest) -> Work[Batch[CurveFit]]:
    """Fit one curve to each chain of edges, unless one line, circle or conic passes them all."""
    mesh, kept, warnings = usable_part(given)
    new_index = np.full(len(given.points), -1)
    new_index[kept] = np.arange(len(kept))
    edges = new_index[edges][(new_index[edges] >= 0).all(axis=1)]
    found = ordered_points_of(mesh.normalized(), edges)
    jobs = [
        (_fit_chain(chain, vertex_map, mesh.placement, request), kept[indices])
        for chain, indices, vertex_map in found
    ]
    if len(found) == 1 or request.shape not in ("AUTO", *SIMPLE_SHAPES):
        return (yield from fit_each_island(jobs, warnings))

    chains, _, vertex_maps = zip(*found, strict=True)
    points = np.vstack([chain.points for chain in chains])
    weights = np.concatenate([chain.samples.weights for chain in chains])
    starts = np.cumsum([0, *map(len, chains[:-1])])
    vertex_map = np.concatenate(list(map(np.add, vertex_maps, starts)))
    merged = OrderedPoints(Samples(points, weights), is_chain=False, is_one_path=False)
    whole = _fit_chain(merged, vertex_map, mesh.placement, request)
    batches = []
    for attempt in ([(whole, np.concatenate([indices for _, indices in jobs]))], jobs):
        try:
            batches.append((yield from fit_each_island(attempt, warnings)))
        except FitError:
            if attempt is jobs and not batches:
                raise
    distances = ([fit.deviation.distances for fit, _ in batch.fits] for batch in batches)
    errors = [rms(np.concatenate(parts)) for parts in distances]
    slack = _SHARED_CURVE_SLACK * mesh.size
    return batches[simplest_within(errors, _SHARED_CURVE_ERROR_RATIO, slack)]


def _fit_chain(
    given: OrderedPoints, vertex_map: Indices, placement: Similarity, request: CurveRequest
) -> Work[CurveFit]:
    """Fit and measure one curve, which `placement` carries into the world.

    `vertex_map` gives each selected vertex's index among the ordered points.
    """
    yield 0.0
    if len(given) < request.fewest_vertices:
        raise FitError(
            f"{len(given)} separate vertices are too few for this curve. "
            f"Select at least {request.fewest_vertices}, or choose a simpler one"
        )
    # One chain of many may be tiny, so each is scaled to size 1 again.
    local = TriangleMesh(given.points, np.empty((0, 3), Index)).placement
    chain = replace(given, samples=Samples(local.inverse()(given.points), given.samples.weights))
    placement = Similarity(placement.scale * local.scale, placement(local.shift))
    request = replace(request, tolerance=request.tolerance / placement.scale)
    curve, warnings, implicit = yield from _fit_shape(chain, request)
    feet = curve.foot_points(chain.points)
    if not warnings and not request.tolerance and rms(feet.unsigned_distances) > MAX_RMS_ERROR:
        warnings.append(
            f"The selection is a poor match for this {label_of(curve.shape)}. "
            "Try another shape, or select less"
        )
    deviation = Deviation.of_all(placement.scale * curve.signed_distances(feet)[vertex_map])
    curve, implicit = curve.moved(placement), implicit and implicit.moved(placement)
    parameters = feet.parameters[vertex_map, 0]
    return CurveFit(curve, parameters, deviation, placement.scale, tuple(warnings), implicit)


def _fit_shape(
    chain: OrderedPoints, request: CurveRequest
) -> Work[tuple[Curve, list[str], Polynomial | None]]:
    """Fit the requested shape. Return the curve, warnings, and an implicit curve's polynomial."""
    if request.shape in SIMPLE_SHAPES:
        fit = yield from fit_simple_shape(request.shape, chain)
        warning = f"The best {label_of(request.shape)} is all but another shape. Try Auto"
        return fit.curve, [warning] if fit.is_nearly_simpler else [], None
    if request.shape == "AUTO" and (
        curve := (yield from choose_simple_curve(chain, request.tolerance))
    ):
        return curve, [], None
    if not chain.is_one_path:
        raise FitError(
            "The selected vertices branch or cover an area, so they are not one curve. "
            "Select a single line of vertices"
        )
    if request.shape == "CONIC_SPLINE":
        return fit_conic_spline(chain, request.end_edges), [], None
    if request.shape == "POLYNOMIAL":
        work = fit_polynomial(chain, request.degrees, request.axis_weights, request.pin_ends)
        return (yield from work), [], None
    if request.shape == "IMPLICIT":
        return (yield from fit_implicit_curve(chain, request))
    curve, warnings = yield from fit_bspline(chain, request)
    return curve, warnings, None
