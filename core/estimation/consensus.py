"""Finding the surface when much of the data is not on it.

Reweighting cannot leave a fit that half the points have pulled astray. So each shape is fitted to
small neighborhoods, and the fits that come closest to a quorum of the data are grown.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, Indices, dot, thinned
from ..mesh.samples import Samples
from ..surfaces.analytic import Model, Shape
from .candidate import best_starts, is_plausible
from .inliers import QUORUM, ConsensusSet, InlierScorer
from .refinement import refine

_SEEDS = 12
_REACHES = (0.1, 0.3)  # The share of the trusted voters in a neighborhood, in turn.
_LOCAL_VOTERS = 120
_GROWN = 3  # For each shape.
_TIGHTENINGS = 4
_WIDENINGS = 6
_EXOTIC = 0.3  # The merit by which a quadric has to lead a primitive.


def find_consensus(
    shapes: Sequence[Shape], scorer: InlierScorer, plain: Model
) -> list[ConsensusSet]:
    """The best supported surface of each shape, the best of all first.

    `plain`, the fit to everything, competes too. The list is empty if none has any merit.
    """
    if not shapes:
        return []
    neighborhoods = [_group(scorer, rows) for rows in _neighborhoods(scorer)]
    # A fit between two parallel surfaces has one of them on each side.
    is_above = plain.distance(scorer.voters.points)[scorer.trusted] > 0
    halves = [scorer.trusted[side] for side in (is_above, ~is_above) if side.any()]
    neighborhoods += [_group(scorer, rows[thinned(len(rows), _LOCAL_VOTERS)]) for rows in halves]
    ranked: list[tuple[float, ConsensusSet]] = []
    for shape in shapes:
        # Among primitives a quadric is a long shot, and a dear one. It starts from the smooth
        # voters, and from those of the best primitive.
        is_long_shot = shape.is_quadric and len(shapes) > 1
        groups = neighborhoods
        if is_long_shot:
            leaders = sorted(ranked, key=lambda pair: -pair[0])[:1]
            rows = [np.flatnonzero(leader.votes) for _, leader in leaders]
            groups = [groups[0], *(_group(scorer, r[thinned(len(r), 250)]) for r in rows)]
        local = [
            refine(start, samples, steps=6, tolerance=1e-2).surface
            for estimates, samples in groups
            for start in best_starts(list(shape.starts(estimates)), samples, 1)
        ]
        local.sort(key=lambda surface: _quorum_gap(scorer.gaps(surface), scorer.voters.shares))
        grown = local[: 1 if is_long_shot else _GROWN]
        consensus_sets = [_widened(_tightened(surface, scorer), scorer) for surface in grown]
        for start in shape.adopt(plain):
            consensus_sets += [scorer.consensus_set(start), _widened(start, scorer)]
        if is_long_shot:  # A quadric can pass for two faces at once.
            consensus_sets = [
                one for one in consensus_sets if is_plausible(one.surface, scorer.supporters(one))
            ]
        merits = [(scorer.merit(one) - _EXOTIC * shape.is_quadric, one) for one in consensus_sets]
        ranked += sorted(merits, key=lambda pair: -pair[0])[:1]
    ranked.sort(key=lambda pair: -pair[0])
    return [result for merit, result in ranked if merit > -np.inf]


def _group(scorer: InlierScorer, voters: Indices) -> tuple[AxisEstimates, Samples]:
    return scorer.estimates(voters), scorer.samples(voters)


def _neighborhoods(scorer: InlierScorer) -> Iterator[Indices]:
    """All trusted voters, then groups round seeds that are far apart and carry much weight."""
    trusted = scorer.trusted
    voters = scorer.voters[trusted]
    yield trusted[thinned(len(trusted), 2 * _LOCAL_VOTERS)]
    unvisited = voters.shares.copy()
    seed = unvisited.argmax()
    clearance = np.full(len(voters), np.inf)
    for turn in range(min(_SEEDS, len(voters))):
        offsets = voters.points - voters.points[seed]
        squares = dot(offsets, offsets)
        order = np.argsort(squares)
        count = np.searchsorted(np.cumsum(voters.shares[order]), _REACHES[turn % len(_REACHES)]) + 1
        yield trusted[order[thinned(int(count), _LOCAL_VOTERS)]]
        clearance = np.minimum(clearance, squares)
        seed = (unvisited * clearance).argmax()


def _quorum_gap(gaps: Floats, shares: Floats) -> float:
    """The distance within which a quorum lies."""
    order = np.argsort(gaps)
    return float(gaps[order[np.searchsorted(np.cumsum(shares[order]), QUORUM)]])


def _tightened(surface: Model, scorer: InlierScorer) -> Model:
    """Concentration steps of least trimmed squares: refit to the nearest quorum, and again."""
    for _ in range(_TIGHTENINGS):
        gaps = scorer.gaps(surface)
        nearest = gaps <= _quorum_gap(gaps, scorer.voters.shares)
        surface = refine(surface, scorer.samples(nearest), steps=3, tolerance=1e-2).surface
    return surface


def _widened(surface: Model, scorer: InlierScorer) -> ConsensusSet:
    """Refit to all who vote for the surface, until they stay the same."""
    result = scorer.consensus_set(surface)
    for _ in range(_WIDENINGS):
        samples = scorer.samples(result.votes)
        refitted = refine(result.surface, samples, steps=5, tolerance=1e-3).surface
        previous, result = result, scorer.consensus_set(refitted)
        if np.array_equal(previous.votes, result.votes):
            break
    return result
