"""Auto: the simplest shape that no other clearly beats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..surfaces.analytic import Model, Shape
from .candidate import Candidate, fit_from, fit_shape
from .refinement import evaluate, refine
from .subsample import SAG_SHARE, Subsample

_CONFIDENCE = 0.999  # That a gain is not chance.
_NOISE_ALLOWANCE = 1.06**2 - 1  # A simpler shape may have 6% more RMS error than the noise,
_FORM_ALLOWANCE = 2.0**2 - 1  # and twice the error that no shape explains: real parts are not true.
_CLEARLY = 1.5**2  # A primitive yields to a quadric only if its error is this much larger,
_CLEARLY_IN_FORM = 3.0**2  # and more so if the quadric is not right either.
_HOPELESS = 4.0**2
_CLOSE = 1.5**2  # A simpler shape that loses by less than this is worth naming.


@dataclass(frozen=True)
class Choice:
    winner: Candidate
    runner_up: Shape | None


def choose_shape(
    shapes: Sequence[Shape],
    subsample: Subsample,
    known: Sequence[Model] = (),
    extra_error: float = 0.0,
) -> Choice:
    """Fit the shapes, given in order of preference, and pick one.

    `known` are extra starts. `extra_error` is the RMS error that a simpler shape may always add.
    """
    # A shape with a parameter for each sample would pass through any points at all.
    favorite, *others = shapes
    others = [shape for shape in others if len(subsample.samples) > shape.freedom]
    candidates = [fit_shape(favorite, subsample, known)]

    if candidates[0].error > 2 * subsample.floor**2:
        fits = (fit_shape(shape, subsample, known) for shape in others if not shape.is_quadric)
        candidates += [fit for fit in fits if fit.is_plausible]
    winner = _winner(candidates, extra_error)
    quadrics = [shape for shape in others if shape.is_quadric]
    if quadrics and winner.may_be_improved:
        richest = fit_shape(quadrics.pop(), subsample, known)  # If this is no better, none is.
        if _beats(richest, winner, extra_error):
            candidates += [
                fit for fit in _special_cases(richest, quadrics, extra_error) if fit.is_plausible
            ]
            winner = _winner(candidates, extra_error)
    rivals = [other for other in candidates if other is not winner and _is_close(other, winner)]
    return Choice(
        winner, next((r.shape for r in rivals if r.shape.name != winner.shape.name), None)
    )


def _special_cases(
    richest: Candidate, shapes: Sequence[Shape], extra_error: float
) -> Iterator[Candidate]:
    """Fits of the shapes that a few steps bring near the richest one's error, and then that."""
    trial_samples = richest.subsample.trial_samples
    limit = _HOPELESS * (evaluate(richest.surface, trial_samples).cost + extra_error**2)
    for shape in shapes:
        for start in shape.adopt(richest.surface):
            trial = refine(start, trial_samples, steps=8, tolerance=1e-2)
            if trial.cost < limit + richest.blur:
                yield fit_from([trial.surface], shape, richest.subsample)
    yield richest


def _winner(candidates: Sequence[Candidate], extra_error: float) -> Candidate:
    return next(
        holder
        for rank, holder in enumerate(candidates, 1)
        if not any(_beats(challenger, holder, extra_error) for challenger in candidates[rank:])
    )


def _beats(challenger: Candidate, holder: Candidate, extra_error: float) -> bool:
    is_richer = challenger.shape.freedom > holder.shape.freedom
    if is_richer and extra_error and holder.variance**0.5 <= challenger.variance**0.5 + extra_error:
        return False
    is_exotic = challenger.shape.is_quadric and not holder.shape.is_quadric
    if (
        is_exotic
        and holder.error < _CLEARLY * challenger.error + _CLEARLY_IN_FORM * challenger.form
    ):
        return False
    # Coming closer to the vertices is no gain if it means bulging away from the faces.
    gain = holder.error - challenger.error - max(challenger.blur - holder.blur, 0) / SAG_SHARE**2
    if not is_richer:
        # Two standard deviations of the noise, and a trace of the blur to settle exact ties.
        return gain > 4 * challenger.variance / max(challenger.spare, 1) + 1e-3 * challenger.blur
    allowance = _NOISE_ALLOWANCE * challenger.variance
    unexplained = _FORM_ALLOWANCE * (challenger.form + challenger.blur)
    return gain > max(allowance, _chance_gain(challenger, holder)) + unexplained


def _chance_gain(richer: Candidate, simpler: Candidate) -> float:
    """The most variance that the extra freedom could remove from pure noise: an F-test."""
    extra = richer.shape.freedom - simpler.shape.freedom
    return richer.variance * (chance_ratio(extra, richer.spare) - 1) * extra / simpler.spare


def _is_close(other: Candidate, winner: Candidate) -> bool:
    """A richer shape always fits as well by imitating the winner, so it has to fit better."""
    if other.shape.freedom <= winner.shape.freedom:
        return other.variance <= _CLOSE * winner.variance + winner.blur
    return winner.variance - other.variance > _chance_gain(other, winner) + winner.blur


def simplest_within(errors: Sequence[float], ratio: float, slack: float = 0.0) -> int:
    """The position of the first error that is at most `ratio` times the least, plus `slack`.

    This is the rule wherever fits are listed from the simplest to the richest.
    """
    return int(np.argmax(np.asarray(errors) <= ratio * np.min(errors) + slack))


def chance_ratio(extra: int, spare: int) -> float:
    """The F-test's limit for `extra` more parameters, when `spare` samples are left over."""
    return float(fdtri(extra, spare, _CONFIDENCE))
