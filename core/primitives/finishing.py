"""The last fit after the search, on request: to the faces, by a direct method, or constrained."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..estimation.candidate import Candidate, best_starts, fit_shape
from ..estimation.constraints import fit_constrained
from ..estimation.refinement import Solution, evaluate, refine
from ..estimation.search import SearchResult, final_tolerance
from ..estimation.subsample import Subsample
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.analytic import AnalyticSurface, Model
from .request import PrimitiveRequest

_MAX_VARIANCE_RATIO = 2.0**2  # Constraints that double the RMS error are suspect.


@dataclass(frozen=True)
class FinishedFit:
    """The surface that was asked for, still at size 1, with the search that led to it."""

    search: SearchResult
    solution: Solution[AnalyticSurface]
    vertex_count: int  # After welding.
    held: Sequence[str]  # The parameters that the constraints fixed.
    free: AnalyticSurface | None  # The fit without the constraints, if there are any.
    warnings: Sequence[str]

    @property
    def winner(self) -> Candidate:
        return self.search.choice.winner

    @property
    def is_overconstrained(self) -> bool:
        """Whether constraints have pulled the surface well away from the free fit."""
        free_error = self.search.solution.variance + self.winner.mesh_error
        return bool(self.held) and self.solution.variance > _MAX_VARIANCE_RATIO * free_error


def finish(search: SearchResult, mesh: TriangleMesh, request: PrimitiveRequest) -> FinishedFit:
    """Refit the surface as the request asks, on the normalized, welded mesh that was searched."""
    winner, solution = search.choice.winner, search.solution
    is_direct = request.method != "AUTO" or not request.refine
    samples, cutoff = mesh.vertices, search.cutoff
    if is_direct or request.sampling == "FACES" or request.constraints:
        inliers = np.abs(solution.surface.distance(mesh.points)) <= cutoff
        kept, cutoff = mesh.select_vertices(inliers), np.inf
        samples = _final_samples(kept, request.sampling)
        if is_direct:
            start = _direct_fit(winner, samples, request)
        elif request.sampling == "FACES":
            start = fit_shape(winner.shape, Subsample.of(samples, kept), [solution.surface]).surface
        else:
            start = solution.surface
        steps = 200 if request.refine else 0
        solution = refine(start, samples, steps=steps, tolerance=final_tolerance(samples))

    model, points = solution.surface, winner.subsample.samples.points
    surface = model.canonical(points)
    warnings = list(model.warnings())
    if model.has_two_sheets_at(winner.subsample.few_points):
        warnings.append(
            f"Two sheets of this {winner.shape.label} slice through the selection, so it does not "
            "describe one surface. Try another shape"
        )
    if request.constraints:
        held_fit, held = fit_constrained(surface, winner.shape, samples, request.constraints)
        return FinishedFit(search, held_fit, len(mesh.points), held, surface, ())
    if surface is model:
        final = cast("Solution[AnalyticSurface]", solution)
    else:
        final = evaluate(surface, samples, cutoff)
    return FinishedFit(search, final, len(mesh.points), (), None, warnings)


def _final_samples(mesh: TriangleMesh, sampling: str) -> Samples:
    """The faces' quadrature if asked for (Andrews and Séquin, section 6), or else the vertices."""
    if sampling == "FACES" and (quadrature := mesh.facets_at().quadrature).weights.any():
        return quadrature
    return mesh.vertices


def _direct_fit(winner: Candidate, samples: Samples, request: PrimitiveRequest) -> Model:
    """The requested method's fit to all samples. Only axis estimates come from the subsample."""
    subsample, method = winner.subsample, "TAUBIN" if request.method == "AUTO" else request.method
    sample_sets = [samples]
    if request.sampling == "AUTO" and len(subsample.facets):  # In case the vertices leave it open.
        sample_sets.append(subsample.facets.quadrature)
    starts = [
        start
        for data in sample_sets
        for estimates in subsample.estimates
        for start in winner.shape.starts(estimates.applied_to(data, method))
    ]
    return best_starts(starts, subsample.trial_samples, 1)[0]
