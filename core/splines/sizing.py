"""Finding a small net: one that meets a tolerance, or else one that leaves only the noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Index, Indices, Mask, dot, length, thinned
from ..base.progress import Work, subtask
from ..mesh.neighbors import nearest_neighbors
from .basis import Basis, Knots
from .least_squares import approximate, corrected, least_squares
from .minimax import minimax
from .spline import Approximation, SplineSamples

_SAMPLES_A_CONTROL = 10  # On this many, a net is tried,
_FINAL_SAMPLES_A_CONTROL = 60  # and on this many it is finished.
_FEWEST_SAMPLES, _MOST_SAMPLES = 2500, 60_000
_CLOSE_ENOUGH = 1.5e-4  # RMS error for data of size 1, below which no eye asks for more.
_WORTH_GROWING = 0.95  # Of the predicted mean square. That leaves a misfit of a fifth of the noise.
_EVENNESS = 0.3  # The pull toward square spans.
_CORRELATED = 0.04  # Twice what chance gives on the fewest samples.
_SPIKE = 8.0  # Times the median jump between neighbors; 5.4 standard deviations.
_LEAST_SPIKE = 1e-3
_FEWEST_FOR_SPIKES = 200


@dataclass(frozen=True, kw_only=True)
class NetRequest:
    """What is asked of a net. It grows from `first`, in the directions that `most` allows."""

    first: Basis
    most: tuple[int, ...]
    most_in_all: int
    tolerance: float = 0.0
    is_bezier: bool = False
    is_minimax: bool = False
    robust: bool = False
    refine: bool = True

    @property
    def unlimited(self) -> "NetRequest":
        doubled = tuple(2 * most for most in self.most)
        return replace(self, most=doubled, most_in_all=math.prod(doubled))

    def grown(self, basis: Basis, factor: float) -> Iterator[Basis]:
        """One larger net for each direction that has room."""
        for side, (old, most) in enumerate(zip(basis.knots, self.most, strict=True)):
            room = min(most, self.most_in_all * old.count // int(np.prod(basis.counts)))
            count = min(old.count + max(round((factor - 1) * old.spans), 1), room)
            if count > old.count:
                new = Knots(count, count - 1 if self.is_bezier else old.degree, old.closed)
                yield replace(basis, knots=(*basis.knots[:side], new, *basis.knots[side + 1 :]))


@dataclass(frozen=True, eq=False)
class Sizing:
    fit: Approximation  # To all the samples.
    inliers: Mask
    is_noise: bool = False  # Whether a larger net would only follow the noise.


def sized(target: SplineSamples, plan: NetRequest) -> Work[Sizing]:
    """Grow the net on a few of the samples, and finish it on many."""
    insisted = np.empty(0, Index)  # Samples that were found outside the tolerance.
    sound = np.ones(len(target), bool)  # A spike stays out, or a larger net would reach for it.
    steps = 3 if len(plan.most) > 1 else 12  # A curve is cheap, and gains more by sliding.
    basis, best, strikes = plan.first, None, 0
    while True:
        done = 0.8 * np.log(basis.size) / np.log(max(plan.most_in_all, basis.size))
        rows = _some(target, basis, _SAMPLES_A_CONTROL, insisted, sound)
        larger = list(plan.grown(basis, 1.0))
        if not larger and best is None:
            return (yield from subtask(_finished(target, basis, plan, insisted, sound), 0, 1))
        trial = _without_spikes(_standing_in(target, rows), basis, plan, steps, 0.03)
        fit, spikes = yield from subtask(trial, done, 0)
        sound[rows[spikes]] = False

        if fit.worst <= plan.tolerance * (1.5 if plan.is_minimax else 1.05):
            outcome = yield from subtask(_finished(target, basis, plan, insisted, sound), done, 0)
            if outcome.fit.worst <= plan.tolerance:
                return outcome
            gaps = outcome.fit.feet.gaps * target.judged
            beyond = np.flatnonzero(gaps > plan.tolerance)
            insisted = np.union1d(insisted, beyond[np.argsort(-gaps[beyond])[:200]])

        if best is None or _predicted(fit) < _WORTH_GROWING * _predicted(best):
            best, strikes = fit, 0
        else:
            strikes = strikes + 1 if _is_noise(fit, plan) else 0
        is_noise = strikes >= 2
        if is_noise or not larger or (not plan.tolerance and fit.variance < _CLOSE_ENOUGH**2):
            chosen = best if is_noise or (strikes and not plan.tolerance) else fit
            finish = _finished(target, chosen.spline.basis, plan, insisted, sound)
            return replace((yield from subtask(finish, 0.8, 0.2)), is_noise=is_noise)
        basis = _most_useful(fit, plan)


def shortfall(plan: NetRequest, sizing: Sizing, worst: float) -> Iterator[str]:
    """What was reached, if that is not the tolerance."""
    if plan.tolerance and worst > plan.tolerance:
        net = " x ".join(map(str, sizing.fit.spline.basis.counts))
        reason = (
            "The rest is noise. Raise the tolerance"
            if sizing.is_noise
            else "No more are allowed here. Raise the tolerance, lower Smoothing, or select less"
        )
        yield (
            f"The tolerance was not met: the worst error is {worst / plan.tolerance:.3g} times "
            f"it, with {net} control points. {reason}"
        )


def _some(
    target: SplineSamples, basis: Basis, per_control: int, insisted: Indices, sound: Mask
) -> Indices:
    wanted = int(np.clip(per_control * basis.size, _FEWEST_SAMPLES, _MOST_SAMPLES))
    kinds = np.flatnonzero(target.judged), np.flatnonzero(~target.judged)
    rows = [kind[thinned(len(kind), wanted)] for kind in kinds]
    some = np.unique(np.concatenate([*rows, insisted, [0, len(target) - 1]]))
    return some[sound[some]]


def _standing_in(target: SplineSamples, rows: Indices) -> SplineSamples:
    """These samples, with the vertices and the faces each weighing as much as all of them do."""
    part = target[rows]
    factors = [
        np.sum(target.judged == kind) / max(np.sum(part.judged == kind), 1) for kind in (1, 0)
    ]
    return replace(part, weights=part.weights * np.where(part.judged, *factors))


def _fitted(
    target: SplineSamples, basis: Basis, plan: NetRequest, steps: int, least_gain: float
) -> Work[Approximation]:
    yield 0.0
    return (yield from corrected(approximate(basis, target), steps * plan.refine, least_gain))


def _finished(
    target: SplineSamples, basis: Basis, plan: NetRequest, insisted: Indices, sound: Mask
) -> Work[Sizing]:
    part = _standing_in(target, _some(target, basis, _FINAL_SAMPLES_A_CONTROL, insisted, sound))
    if not plan.refine:
        part = target
    steps = int(np.clip(4e6 / (len(part) * basis.cell_unknowns.shape[1]), 5, 60))
    fit, _ = yield from subtask(_without_spikes(part, basis, plan, steps, 0.004), 0, 0.6)
    if len(fit.target) < len(target):
        fit = Approximation(target, fit.spline, target.feet_on(fit.spline, target.parameters, 8))
    if plan.is_minimax:
        fit = yield from subtask(minimax(fit), 0.6, 0.4)
    return Sizing(fit, ~_spikes(fit) if plan.robust else np.ones(len(target), bool))


def _without_spikes(
    target: SplineSamples, basis: Basis, plan: NetRequest, steps: int, least_gain: float
) -> Work[tuple[Approximation, Mask]]:
    """A fit, and the samples that it leaves out."""
    fit = yield from subtask(_fitted(target, basis, plan, steps, least_gain), 0, 0.8)
    spikes = _spikes(fit) if plan.robust else np.zeros(len(target), bool)
    if spikes.any():
        fit = yield from subtask(_fitted(target[~spikes], basis, plan, steps, least_gain), 0.8, 0.2)
    return fit, spikes


def _spikes(fit: Approximation) -> Mask:
    """The samples that stand far out from the error that their neighbors share."""
    spikes, rows = np.zeros(len(fit.target), bool), np.flatnonzero(fit.target.judged)
    suspects = fit.errors > max(_SPIKE * float(np.median(fit.errors)), _LEAST_SPIKE)
    if len(rows) < _FEWEST_FOR_SPIKES or not suspects.any():
        return spikes
    away = fit.feet.away[rows]
    around = nearest_neighbors(fit.target.points[rows] - away, 8, suspects)[1][:, 1:]
    # Stricter than the mean, which a neighboring spike would raise.
    shared = np.median(length(away[around]), axis=1)
    spikes[rows[suspects]] = fit.errors[suspects] > _SPIKE * shared
    if fit.target.ordered:
        spikes[[0, -1]] = False
    return spikes


def _predicted(fit: Approximation) -> float:
    """The mean square to expect of new samples, by generalized cross-validation."""
    freedom = fit.spline.basis.size * (2 if fit.target.ordered else 1)  # A curve gains by sliding.
    return fit.variance / max(1 - freedom / len(fit.errors), 0.05) ** 2


def _is_noise(fit: Approximation, plan: NetRequest) -> bool:
    """Whether neighbors share nothing of their errors, not even in one small place."""
    away = fit.feet.away[fit.target.judged]
    around = nearest_neighbors(fit.target.points[fit.target.judged] - away, 6)[1]
    if dot(away, away[around[:, 1]]).mean() > _CORRELATED * fit.variance:
        return False
    if not plan.tolerance:
        return True
    is_dense = len(away) > _SAMPLES_A_CONTROL / 2 * fit.spline.basis.size
    return is_dense and length(np.median(away[around], axis=1)).max() < 2.2 * np.sqrt(fit.variance)


def _most_useful(fit: Approximation, plan: NetRequest) -> Basis:
    """The next net, grown in the direction in which twice the spans would explain most error.

    A cubic's error falls with the fourth power of its spans.
    """
    basis = fit.spline.basis
    excess = fit.worst / plan.tolerance if plan.tolerance else np.inf
    options = list(plan.grown(basis, float(np.clip(excess**0.2, 1.12, 1.5))))
    if len(options) == 1:
        return options[0]
    errors = replace(fit.target, points=fit.feet.away, parameters=fit.feet.at)[fit.target.judged]
    left = [
        length(errors.points - least_squares(finer, errors).function(errors.parameters))
        for finer in plan.unlimited.grown(basis, 2.0)
    ]
    # Where neither helps much, the direction with the longer spans goes first.
    spans = np.divide(errors.lengths, [knots.count for knots in basis.knots])
    badness = np.log(np.mean(np.power(left, 3), axis=1) + TINY) - _EVENNESS * np.log(spans)
    return options[int(badness.argmin())]
