"""The search from start to end: choose on the probe, set outliers aside, polish on everything."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..mesh.samples import Samples
from ..mesh.tessellation import is_meshed_like_a_scan
from ..surfaces.analytic import Model, Shape
from .candidate import Candidate, faces_along
from .consensus import find_consensus
from .inliers import ConsensusSet, FaceScorer, InlierScorer, VertexScorer, deviations
from .model_selection import Choice, choose_shape
from .refinement import Solution, refine
from .subsample import Subsample

_CLEAN_SHARE = 0.985  # Gaussian noise leaves 99.7% within the cutoff, give or take.
_CLEAN_FORM = 0.1  # Of the variance.
_TELLING_SAMPLES = 100
_LANDSLIDE = 0.7
_FALSE_ALARM = 0.001  # The chance that clean data loses any sample at all.
_MANY_SAMPLES = 50_000  # Beyond this, a pass over the data is too dear to chase the last digits.
_CUTOFF_ROUNDS = 4


@dataclass(frozen=True)
class SearchResult:
    choice: Choice
    solution: Solution[Model]
    cutoff: float  # Samples farther off than this are outliers.


def find_surface(
    shapes: Sequence[Shape],
    samples: Samples,
    subsample: Subsample,
    robust: bool,
    extra_error: float = 0.0,
) -> SearchResult:
    choice = choose_shape(shapes, subsample, (), extra_error)
    if not robust:
        return _polished(choice, samples, np.inf)
    for scorer, consensus_sets in _searches(shapes, choice.winner):
        supporters = scorer.supporters(consensus_sets[0])
        if len(supporters.samples) < min(shape.freedom for shape in shapes):
            continue
        choice = choose_shape(
            shapes, supporters, [result.surface for result in consensus_sets], extra_error
        )
        if len(supporters.samples) < _clean_count(len(subsample.samples)):
            return _polished(choice, samples, deviations(choice.winner.spare))
        break
    spare = max(choice.winner.spare, 1)
    return _polished(choice, samples, -stdtrit(spare, _FALSE_ALARM / 2 / len(samples)))


def _searches(
    shapes: Sequence[Shape], plain: Candidate
) -> Iterator[tuple[InlierScorer, list[ConsensusSet]]]:
    """What the searches for outliers find, of those that the fit to everything calls for."""
    subsample = plain.subsample
    faces, points = FaceScorer(subsample), VertexScorer(subsample)
    if plain.is_exact:
        # Exact can still be wrong: any three rings lie on a torus, such as those of a wall and
        # its chamfer. True vertices are given up only for a simpler shape with most of the area.
        before = shapes[: shapes.index(plain.shape)] if len(subsample.facets) else []
        simpler = [shape for shape in before if not shape.is_quadric]
        consensus_sets = find_consensus(simpler, faces, plain.surface)
        along = (
            faces.voters.shares @ faces_along(plain.surface, subsample.facets)
            if consensus_sets
            else 0
        )
        if consensus_sets and consensus_sets[0].share >= min(_LANDSLIDE, along):
            yield faces, consensus_sets
    elif not _is_noise(plain, points):
        scouts = [shape for shape in shapes if not shape.is_quadric or shape is shapes[-1]]
        needs_faces = len(subsample.facets) and not is_meshed_like_a_scan(subsample.triangles)
        for scorer in (faces, points) if needs_faces else (points,):
            if consensus_sets := find_consensus(scouts, scorer, plain.surface):
                yield scorer, consensus_sets


def _clean_count(count: int) -> float:
    """The fewest of this many clean samples that would fall within the cutoff."""
    return count - max((1 - _CLEAN_SHARE) * count, min(2, count / 15))


def _is_noise(fit: Candidate, points: VertexScorer) -> bool:
    """Whether the error is all noise, in a mesh that is fine enough to tell."""
    return (
        fit.form <= _CLEAN_FORM * fit.variance
        and fit.sag**2 <= 4 * fit.variance
        and fit.spare >= _TELLING_SAMPLES
        and points.consensus_set(fit.surface).share >= _CLEAN_SHARE
    )


def _polished(choice: Choice, samples: Samples, spread: float) -> SearchResult:
    """The optimum on all samples within `spread` standard deviations of it."""
    winner = choice.winner
    many = len(samples) > _MANY_SAMPLES
    inflation = len(winner.distances) / max(winner.spare, 1)
    surface, variance = winner.surface, winner.variance
    cutoff = spread * np.sqrt(variance + winner.blur)
    for _ in range(_CUTOFF_ROUNDS):
        solution = refine(surface, samples, cutoff=cutoff, tolerance=final_tolerance(samples))
        surface, previous = solution.surface, cutoff
        cutoff = spread * np.sqrt(inflation * solution.variance + winner.blur)
        if np.isclose(cutoff, previous, rtol=0.1 if many else 1e-3, atol=0):
            break
    return SearchResult(choice, solution, float(cutoff))


def final_tolerance(samples: Samples) -> float:
    return 1e-6 if len(samples) > _MANY_SAMPLES else 1e-12
