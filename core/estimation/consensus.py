"""Finding the surface when much of the data is not on it.

Reweighting cannot leave a fit that half the points have pulled astray. So each shape is fitted to
small neighborhoods. The closest fits are tightened by least trimmed squares, refitted to all of
their inliers, and compared by likelihood.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, Indices, dot, thinned
from ..base.progress import PAUSE, Work, collected
from ..mesh.samples import Samples
from ..surfaces.analytic import Model, Shape
from .candidate import best_starts, is_plausible
from .inliers import MIN_INLIER_SHARE, ConsensusSet, InlierScorer
from .refinement import refine

# Limits on the work.
_SEED_COUNT = 12
_MAX_LOCAL_SAMPLES = 120  # In a neighborhood.
_MAX_LEADER_SAMPLES = 250  # Of the best primitive's inliers, from which a quadric starts.
_KEPT_LOCAL_FITS = 3  # For each shape.
_CONCENTRATION_STEPS = 4
_MAX_REFITS = 6

# Of the trusted weight, in turn. A small neighborhood avoids outliers; a large one fixes a shape.
_NEIGHBORHOOD_SHARES = (0.1, 0.3)
_QUADRIC_PENALTY = 0.3  # The log-likelihood by which a quadric has to lead a primitive.


def find_consensus(
    shapes: Sequence[Shape], scorer: InlierScorer, overall_fit: Model
) -> Work[list[ConsensusSet]]:
    """The best supported surface of each shape that has an acceptable one, the best first.

    `overall_fit`, the fit to all samples, competes too.
    """
    if not shapes:
        return []

    def local_data(indices: Indices, limit: int) -> tuple[AxisEstimates, Samples]:
        indices = indices[thinned(len(indices), limit)]
        return scorer.estimates(indices), scorer.vertices(indices)

    # A fit between two parallel surfaces has one of them on each side.
    is_above = overall_fit.distance(scorer.samples.points)[scorer.trusted] > 0
    halves = [scorer.trusted[side] for side in (is_above, ~is_above) if side.any()]
    all_trusted = local_data(scorer.trusted, 2 * _MAX_LOCAL_SAMPLES)
    parts = [local_data(part, _MAX_LOCAL_SAMPLES) for part in (*_neighborhoods(scorer), *halves)]
    ranked: list[tuple[float, ConsensusSet]] = []
    for shape in shapes:
        # Beside other shapes, a quadric seldom wins and is slow to fit. So it starts only from all
        # trusted samples, and from the inliers of the best surface so far.
        is_long_shot = shape.is_quadric and len(shapes) > 1
        groups = parts
        if is_long_shot:
            leaders = [np.flatnonzero(leader.inliers) for _, leader in ranked[:1]]
            groups = [local_data(inliers, _MAX_LEADER_SAMPLES) for inliers in leaders]
        local_fits = yield from collected(
            refine(start, samples, steps=6, tolerance=1e-2).surface
            for estimates, samples in (all_trusted, *groups)
            for start in best_starts(list(shape.starts(estimates)), samples, 1)
        )
        local_fits.sort(key=lambda fit: _trimming_distance(scorer.distances(fit), scorer))
        kept = local_fits[: 1 if is_long_shot else _KEPT_LOCAL_FITS]
        found = yield from collected(
            _refit_to_inliers(_concentrate(surface, scorer), scorer) for surface in kept
        )
        for start in shape.adopt(overall_fit):
            yield PAUSE
            found += [scorer.consensus_set(start), _refit_to_inliers(start, scorer)]
        if is_long_shot:  # A quadric can pass for two faces at once.
            subsamples = ((fit, scorer.inlier_subsample(fit)) for fit in found)
            found = [fit for fit, inliers in subsamples if is_plausible(fit.surface, inliers)]
        penalty = _QUADRIC_PENALTY if shape.is_quadric else 0.0
        scored = [(scorer.score(fit) - penalty, fit) for fit in found]
        ranked += sorted(scored, key=lambda pair: -pair[0])[:1]
        ranked.sort(key=lambda pair: -pair[0])
    return [consensus for score, consensus in ranked if score > -np.inf]


def _neighborhoods(scorer: InlierScorer) -> Iterator[Indices]:
    """Groups of trusted samples, around seeds from weighted farthest-point sampling."""
    samples = scorer.samples[scorer.trusted]
    seed, clearance = samples.shares.argmax(), np.full(len(samples), np.inf)
    for share in islice(cycle(_NEIGHBORHOOD_SHARES), min(_SEED_COUNT, len(samples))):
        offsets = samples.points - samples.points[seed]
        squares = dot(offsets, offsets)
        order = np.argsort(squares)
        count = np.searchsorted(np.cumsum(samples.shares[order]), share) + 1
        yield scorer.trusted[order[:count]]
        clearance = np.minimum(clearance, squares)
        seed = (samples.shares * clearance).argmax()


def _trimming_distance(distances: Floats, scorer: InlierScorer) -> float:
    """The distance within which `MIN_INLIER_SHARE` of the samples' weight lies."""
    order = np.argsort(distances)
    rank = np.searchsorted(np.cumsum(scorer.samples.shares[order]), MIN_INLIER_SHARE)
    return float(distances[order[rank]])


def _concentrate(surface: Model, scorer: InlierScorer) -> Model:
    """Take the concentration steps of least trimmed squares: each refits to the nearest samples."""
    for _ in range(_CONCENTRATION_STEPS):
        distances = scorer.distances(surface)
        nearest = distances <= _trimming_distance(distances, scorer)
        surface = refine(surface, scorer.vertices(nearest), steps=3, tolerance=1e-2).surface
    return surface


def _refit_to_inliers(surface: Model, scorer: InlierScorer) -> ConsensusSet:
    """Refit a surface to its inliers until they stay the same."""
    consensus = scorer.consensus_set(surface)
    for _ in range(_MAX_REFITS):
        inliers = consensus.inliers
        surface = refine(surface, scorer.vertices(inliers), steps=5, tolerance=1e-3).surface
        consensus = scorer.consensus_set(surface)
        if np.array_equal(inliers, consensus.inliers):
            break
    return consensus
