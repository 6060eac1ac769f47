"""From what the search found to the surface that was asked for: by faces, directly, or held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..base.arrays import Mask
from ..estimation.candidate import Candidate, best_starts, fit_shape
from ..estimation.constraints import fit_constrained
from ..estimation.model_selection import Choice
from ..estimation.refinement import Solution, evaluate, refine
from ..estimation.search import SearchResult, final_tolerance
from ..estimation.subsample import Subsample
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.analytic import AnalyticSurface, Model
from .request import PrimitiveRequest

_COSTLY = 2.0**2


@dataclass(frozen=True)
class FinishedFit:
    finding: SearchResult
    solution: Solution[AnalyticSurface]
    count: int  # Of the distinct vertices that it rests on.
    held: Sequence[str]  # The parameters that were not free,
    free: AnalyticSurface | None  # and the surface that they would have given.
    caveats: Sequence[str]

    @property
    def choice(self) -> Choice:
        return self.finding.choice

    @property
    def is_costly(self) -> bool:
        """Whether constraints have pulled it well away from the free fit."""
        free_error = self.finding.solution.variance + self.choice.winner.blur
        return bool(self.held) and self.solution.variance > _COSTLY * free_error


def finish(finding: SearchResult, mesh: TriangleMesh, request: PrimitiveRequest) -> FinishedFit:
    """`patch` is the normalized, welded one that was searched."""
    winner, solution = finding.choice.winner, finding.solution
    is_direct = request.method != "AUTO" or not request.refine
    samples, cutoff = mesh.vertices, finding.cutoff
    if is_direct or request.sampling == "FACES" or request.constraints:
        inliers: Mask = np.abs(solution.surface.distance(mesh.points)) <= cutoff
        kept, cutoff = mesh.select_vertices(inliers), np.inf
        samples = _samples(kept, request.sampling)
        if is_direct:
            start = _direct(winner, samples, request)
        elif request.sampling == "FACES":
            start = fit_shape(winner.shape, Subsample.of(samples, kept), [solution.surface]).surface
        else:
            start = solution.surface
        steps = 200 if request.refine else 0
        solution = refine(start, samples, steps=steps, tolerance=final_tolerance(samples))

    model, points = solution.surface, winner.subsample.samples.points
    surface = model.canonical(points)
    caveats = list(model.caveats())
    if model.has_two_sheets_at(winner.subsample.few_points):
        caveats.append(
            f"Two sheets of this {winner.shape.label} slice through the selection, so it does not "
            "describe one surface. Try another shape"
        )
    if request.constraints:
        held_fit, held = fit_constrained(surface, winner.shape, samples, request.constraints)
        return FinishedFit(finding, held_fit, len(mesh.points), held, surface, ())
    if surface is model:
        final = cast("Solution[AnalyticSurface]", solution)
    else:
        final = evaluate(surface, samples, cutoff)
    return FinishedFit(finding, final, len(mesh.points), (), None, caveats)


def _samples(mesh: TriangleMesh, sampling: str) -> Samples:
    """For faces, the integral over those between the inliers (Andrews and Séquin, section 6)."""
    if sampling == "FACES" and (quadrature := mesh.facets_at().quadrature).weights.any():
        return quadrature
    return mesh.vertices


def _direct(winner: Candidate, samples: Samples, request: PrimitiveRequest) -> Model:
    """The method's own fit to all samples. Only the hints at an axis come from the probe."""
    subsample, method = winner.subsample, "TAUBIN" if request.method == "AUTO" else request.method
    options = [samples]
    if request.sampling == "AUTO" and len(subsample.facets):  # In case the vertices leave it open.
        options.append(subsample.facets.quadrature)
    starts = [
        start
        for option in options
        for estimates in subsample.estimates
        for start in winner.shape.starts(estimates.applied_to(option, method))
    ]
    return best_starts(starts, subsample.trial_samples, 1)[0]
