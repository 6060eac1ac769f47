"""The search for a surface, from start to end.

1. Each shape is fitted to a subsample (candidate.py), and one is chosen (model_selection.py).
2. Only if the error does not look like noise, or an exact fit may span several faces, outliers are
   sought (consensus.py), and the shape is chosen again without them.
3. The winner is refined on every vertex within a cutoff (refinement.py).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..base.progress import PAUSE, Work
from ..mesh.samples import Samples
from ..mesh.tessellation import vertices_sample_area
from ..surfaces.analytic import Model, Shape
from .candidate import MAX_FORM_OF_NOISE, MIN_SPARE_SAMPLES, Candidate, faces_along
from .consensus import find_consensus
from .inliers import ConsensusSet, FaceScorer, InlierScorer, VertexScorer, cutoff_in_sigmas
from .model_selection import Choice, choose_shape
from .refinement import Solution, refine
from .subsample import Subsample

_MIN_CLEAN_SHARE = 0.985  # Gaussian noise leaves 99.7% within the cutoff, give or take.
_FINE_SAG = 1e-4  # Of the size. Faces this near the fit hide no other surface, whatever the noise.
_MIN_SIMPLER_AREA_SHARE = 0.7  # An exact fit yields to a simpler shape with this much of the area.
_FALSE_ALARM_RATE = 0.001  # The chance that clean data loses any sample at all.
_MANY_SAMPLES = 50_000  # Beyond this, a pass over the data is too slow to chase the last digits.
_MAX_CUTOFF_ROUNDS = 4  # A work limit: each round refines on every sample.


@dataclass(frozen=True)
class SearchResult:
    choice: Choice
    solution: Solution[Model]
    cutoff: float  # Samples farther off than this are outliers.


def search_surface(
    shapes: Sequence[Shape],
    samples: Samples,
    subsample: Subsample,
    robust: bool,
    extra_error: float = 0.0,
) -> Work[SearchResult]:
    """Fit the best of the shapes to the samples, setting outliers aside if `robust` is on."""
    choice = yield from choose_shape(shapes, subsample, (), extra_error)
    if not robust:
        return (yield from _refine_winner(choice, samples, np.inf))
    overall = choice.winner
    for scorer, tried in _outlier_searches(shapes, overall):
        consensus_sets = yield from find_consensus(tried, scorer, overall.surface)
        if not consensus_sets or (overall.is_exact and not _displaces(consensus_sets[0], overall)):
            continue
        inliers = scorer.inlier_subsample(consensus_sets[0])
        if len(inliers.samples) < min(shape.degrees_of_freedom for shape in shapes):
            continue
        starts = [consensus.surface for consensus in consensus_sets]
        choice = yield from choose_shape(shapes, inliers, starts, extra_error)
        if len(inliers.samples) < _min_clean_count(len(subsample.samples)):
            sigmas = cutoff_in_sigmas(choice.winner.spare)
            return (yield from _refine_winner(choice, samples, sigmas))
        break
    sigmas = -stdtrit(max(choice.winner.spare, 1), _FALSE_ALARM_RATE / 2 / len(samples))
    return (yield from _refine_winner(choice, samples, sigmas))


def _outlier_searches(
    shapes: Sequence[Shape], overall: Candidate
) -> list[tuple[InlierScorer, list[Shape]]]:
    """Each search for outliers that the overall fit calls for, with the shapes that it tries."""
    subsample = overall.subsample
    faces, vertices = FaceScorer(subsample), VertexScorer(subsample)
    if overall.is_exact:
        # Exact can still be wrong: any three rings lie on a torus, such as those of a wall and
        # its chamfer. True vertices are given up only for a simpler shape with most of the area.
        before = shapes[: shapes.index(overall.shape)] if len(subsample.facets) else []
        return [(faces, [shape for shape in before if not shape.is_quadric])]
    if _is_noise(overall, vertices):
        return []
    tried = [shape for shape in shapes if not shape.is_quadric or shape is shapes[-1]]
    needs_faces = len(subsample.facets) and not vertices_sample_area(subsample.triangles)
    return [(faces, tried), (vertices, tried)] if needs_faces else [(vertices, tried)]


def _displaces(simpler: ConsensusSet, exact: Candidate) -> bool:
    """Whether a simpler shape has enough of the area for an exact fit to yield to it."""
    shares = FaceScorer(exact.subsample).samples.shares
    area_along = float(shares @ faces_along(exact.surface, exact.subsample.facets))
    return simpler.share >= min(_MIN_SIMPLER_AREA_SHARE, area_along)


def _min_clean_count(count: int) -> float:
    """The fewest of this many clean samples that would fall within the cutoff."""
    return count - max((1 - _MIN_CLEAN_SHARE) * count, min(2, count / 15))


def _is_noise(fit: Candidate, vertices: VertexScorer) -> bool:
    """Whether the error is all noise, in a mesh that is fine enough to tell."""
    return (
        fit.form_error <= MAX_FORM_OF_NOISE * fit.variance
        and fit.sag <= max(2 * np.sqrt(fit.variance), _FINE_SAG)
        and fit.spare >= MIN_SPARE_SAMPLES
        and vertices.consensus_set(fit.surface).share >= _MIN_CLEAN_SHARE
    )


def _refine_winner(choice: Choice, samples: Samples, sigmas: float) -> Work[SearchResult]:
    """Refine the chosen surface on all samples within `sigmas` standard deviations of it."""
    winner = choice.winner
    settled_change = 0.1 if len(samples) > _MANY_SAMPLES else 1e-3  # Relative, of the cutoff.
    surface = winner.surface
    cutoff = sigmas * np.sqrt(winner.variance + winner.mesh_error)
    for _ in range(_MAX_CUTOFF_ROUNDS):
        yield PAUSE
        solution = refine(surface, samples, cutoff=cutoff, tolerance=final_tolerance(samples))
        surface, previous = solution.surface, cutoff
        cutoff = sigmas * np.sqrt(winner.bias_correction * solution.variance + winner.mesh_error)
        if np.isclose(cutoff, previous, rtol=settled_change, atol=0):
            break
    return SearchResult(choice, solution, float(cutoff))


def final_tolerance(samples: Samples) -> float:
    return 1e-6 if len(samples) > _MANY_SAMPLES else 1e-12
