"""Auto: the simplest shape that no other clearly beats."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import fdtri

from ..shape import Shape
from ..surface import Surface
from .candidate import Candidate, fit_shape
from .probe import SAG_SHARE, Probe

_CONFIDENCE = 0.999  # That a gain is not chance.
_NOISE_ALLOWANCE = 1.06**2 - 1  # A simpler shape may have 6% more RMS error than the noise,
_FORM_ALLOWANCE = 2.0**2 - 1  # and twice the error that no shape explains: real parts are not true.
_CLOSE = 1.5**2  # A simpler shape that loses by less than this is worth naming.


@dataclass(frozen=True)
class Choice:
    winner: Candidate
    runner_up: Shape | None


def choose(shapes: Sequence[Shape], probe: Probe, known: Sequence[Surface] = ()) -> Choice:
    """Fit the shapes, given in order of preference, and pick one. `known` are extra starts."""
    candidates: list[Candidate] = []
    for shape in shapes:
        if candidates and len(probe.samples) <= shape.freedom:
            continue  # It would pass through any points at all.
        starts = [surface for surface in known if isinstance(surface, shape.surface)]
        fit = fit_shape(shape, probe, starts)
        if not candidates or fit.is_exact or not fit.surface.is_marginal(probe.sketch.points):
            candidates.append(fit)
        if candidates[0].error <= 2 * probe.floor**2:
            break  # Nothing can beat the favorite.
    winner = next(
        holder
        for rank, holder in enumerate(candidates, 1)
        if not any(_beats(challenger, holder) for challenger in candidates[rank:])
    )
    rivals = [other for other in candidates if other is not winner and _is_close(other, winner)]
    return Choice(winner, rivals[0].shape if rivals else None)


def _beats(challenger: Candidate, holder: Candidate) -> bool:
    # Coming closer to the vertices is no gain if it means bulging away from the faces.
    gain = holder.error - challenger.error - max(challenger.blur - holder.blur, 0) / SAG_SHARE**2
    if challenger.shape.freedom <= holder.shape.freedom:
        # Two standard deviations of the noise, and a trace of the blur to settle exact ties.
        return gain > 4 * challenger.variance / max(challenger.spare, 1) + 1e-3 * challenger.blur
    allowance = _NOISE_ALLOWANCE * challenger.variance
    unexplained = _FORM_ALLOWANCE * (challenger.form + challenger.blur)
    return gain > max(allowance, _chance_gain(challenger, holder)) + unexplained


def _chance_gain(richer: Candidate, simpler: Candidate) -> float:
    """The most variance that the extra freedom could remove from pure noise: an F-test."""
    extra = richer.shape.freedom - simpler.shape.freedom
    return richer.variance * (fdtri(extra, richer.spare, _CONFIDENCE) - 1) * extra / simpler.spare


def _is_close(other: Candidate, winner: Candidate) -> bool:
    """A richer shape always fits as well by imitating the winner, so it has to fit better."""
    if other.shape.freedom <= winner.shape.freedom:
        return other.variance <= _CLOSE * winner.variance + winner.blur
    return winner.variance - other.variance > _chance_gain(other, winner) + winner.blur
