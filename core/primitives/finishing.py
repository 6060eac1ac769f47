"""From what the search found to the surface that was asked for: by faces, directly, or held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..base.arrays import Mask
from ..estimation.candidate import Candidate, fit_shape, promising
from ..estimation.constraints import constrained
from ..estimation.model_selection import Choice
from ..estimation.refinement import Solution, evaluate, refine
from ..estimation.search import Finding, final_tolerance
from ..estimation.subsample import Probe
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import Patch
from ..surfaces.analytic import Sized
from ..surfaces.protocol import Model
from .request import Request

_COSTLY = 2.0**2


@dataclass(frozen=True)
class Outcome:
    finding: Finding
    solution: Solution[Sized]
    count: int  # Of the distinct vertices that it rests on.
    held: Sequence[str]  # The parameters that were not free,
    free: Sized | None  # and the surface that they would have given.
    caveats: Sequence[str]

    @property
    def choice(self) -> Choice:
        return self.finding.choice

    @property
    def is_costly(self) -> bool:
        """Whether constraints have pulled it well away from the free fit."""
        free_error = self.finding.solution.variance + self.choice.winner.blur
        return bool(self.held) and self.solution.variance > _COSTLY * free_error


def finish(finding: Finding, patch: Patch, request: Request) -> Outcome:
    """`patch` is the normalized, welded one that was searched."""
    winner, solution = finding.choice.winner, finding.solution
    is_direct = request.method != "AUTO" or not request.refine
    samples, cutoff = patch.vertices, finding.cutoff
    if is_direct or request.sampling == "FACES" or request.constraints:
        inliers: Mask = np.abs(solution.surface.distance(patch.points)) <= cutoff
        kept, cutoff = patch.only(inliers), np.inf
        samples = _samples(kept, request.sampling)
        if is_direct:
            start = _direct(winner, samples, request)
        elif request.sampling == "FACES":
            start = fit_shape(winner.shape, Probe.of(samples, kept), [solution.surface]).surface
        else:
            start = solution.surface
        steps = 200 if request.refine else 0
        solution = refine(start, samples, steps=steps, tolerance=final_tolerance(samples))

    model, points = solution.surface, winner.probe.samples.points
    surface = model.readable(points)
    caveats = list(model.caveats())
    if model.slices(winner.probe.few_points):
        caveats.append(
            f"Two sheets of this {winner.shape.label} slice through the selection, so it does not "
            "describe one surface. Try another shape"
        )
    if request.constraints:
        held_fit, held = constrained(surface, winner.shape, samples, request.constraints)
        return Outcome(finding, held_fit, len(patch.points), held, surface, ())
    if surface is model:
        final = cast("Solution[Sized]", solution)
    else:
        final = evaluate(surface, samples, cutoff)
    return Outcome(finding, final, len(patch.points), (), None, caveats)


def _samples(patch: Patch, sampling: str) -> Samples:
    """For faces, the integral over those between the inliers (Andrews and Séquin, section 6)."""
    if sampling == "FACES" and (quadrature := patch.facets().quadrature).weights.any():
        return quadrature
    return patch.vertices


def _direct(winner: Candidate, samples: Samples, request: Request) -> Model:
    """The method's own fit to all samples. Only the hints at an axis come from the probe."""
    probe, method = winner.probe, "TAUBIN" if request.method == "AUTO" else request.method
    options = [samples]
    if request.sampling == "AUTO" and len(probe.facets):  # In case the vertices leave it open.
        options.append(probe.facets.quadrature)
    starts = [
        start
        for option in options
        for hints in probe.hints
        for start in winner.shape.starts(hints.applied_to(option, method))
    ]
    return promising(starts, probe.sketch, 1)[0]
