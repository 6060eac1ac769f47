"""The search from start to end: choose on the probe, set outliers aside, polish on everything."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..mesh.samples import Samples
from ..mesh.tessellation import is_meshed_like_a_scan
from ..surfaces.protocol import Model, Shape
from .candidate import Candidate, facing_along
from .consensus import find_consensus
from .inliers import Ballot, FaceBallot, PointBallot, Tally, deviations
from .model_selection import Choice, choose
from .refinement import Solution, refine
from .subsample import Probe

_CLEAN_SHARE = 0.985  # Gaussian noise leaves 99.7% within the cutoff, give or take.
_CLEAN_FORM = 0.1  # Of the variance.
_TELLING_SAMPLES = 100
_LANDSLIDE = 0.7
_FALSE_ALARM = 0.001  # The chance that clean data loses any sample at all.
_MANY_SAMPLES = 50_000  # Beyond this, a pass over the data is too dear to chase the last digits.
_CUTOFF_ROUNDS = 4


@dataclass(frozen=True)
class Finding:
    choice: Choice
    solution: Solution[Model]
    cutoff: float  # Samples farther off than this are outliers.


def find_surface(
    shapes: Sequence[Shape], samples: Samples, probe: Probe, robust: bool, extra_error: float = 0.0
) -> Finding:
    choice = choose(shapes, probe, (), extra_error)
    if not robust:
        return _polished(choice, samples, np.inf)
    for ballot, tallies in _searches(shapes, choice.winner):
        supporters = ballot.supporters(tallies[0])
        if len(supporters.samples) < min(shape.freedom for shape in shapes):
            continue
        choice = choose(shapes, supporters, [result.surface for result in tallies], extra_error)
        if len(supporters.samples) < _clean_count(len(probe.samples)):
            return _polished(choice, samples, deviations(choice.winner.spare))
        break
    spare = max(choice.winner.spare, 1)
    return _polished(choice, samples, -stdtrit(spare, _FALSE_ALARM / 2 / len(samples)))


def _searches(shapes: Sequence[Shape], plain: Candidate) -> Iterator[tuple[Ballot, list[Tally]]]:
    """What the searches for outliers find, of those that the fit to everything calls for."""
    probe = plain.probe
    faces, points = FaceBallot(probe), PointBallot(probe)
    if plain.is_exact:
        # Exact can still be wrong: any three rings lie on a torus, such as those of a wall and
        # its chamfer. True vertices are given up only for a simpler shape with most of the area.
        before = shapes[: shapes.index(plain.shape)] if len(probe.facets) else []
        simpler = [shape for shape in before if not shape.is_quadric]
        tallies = find_consensus(simpler, faces, plain.surface)
        along = faces.voters.shares @ facing_along(plain.surface, probe.facets) if tallies else 0
        if tallies and tallies[0].share >= min(_LANDSLIDE, along):
            yield faces, tallies
    elif not _is_noise(plain, points):
        scouts = [shape for shape in shapes if not shape.is_quadric or shape is shapes[-1]]
        needs_faces = len(probe.facets) and not is_meshed_like_a_scan(probe.triangles)
        for ballot in (faces, points) if needs_faces else (points,):
            if tallies := find_consensus(scouts, ballot, plain.surface):
                yield ballot, tallies


def _clean_count(count: int) -> float:
    """The fewest of this many clean samples that would fall within the cutoff."""
    return count - max((1 - _CLEAN_SHARE) * count, min(2, count / 15))


def _is_noise(fit: Candidate, points: PointBallot) -> bool:
    """Whether the error is all noise, in a mesh that is fine enough to tell."""
    return (
        fit.form <= _CLEAN_FORM * fit.variance
        and fit.sag**2 <= 4 * fit.variance
        and fit.spare >= _TELLING_SAMPLES
        and points.tally(fit.surface).share >= _CLEAN_SHARE
    )


def _polished(choice: Choice, samples: Samples, spread: float) -> Finding:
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
    return Finding(choice, solution, float(cutoff))


def final_tolerance(samples: Samples) -> float:
    return 1e-6 if len(samples) > _MANY_SAMPLES else 1e-12
