"""Choosing the size of a spline's control net.

The net grows in the direction that explains the most error, until it meets the tolerance or
generalized cross-validation finds only noise. Lengths are for data scaled to size 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Index, Indices, Mask, dot, length, thinned
from ..base.progress import Work, subtask
from ..mesh.neighbors import nearest_neighbors
from .basis import Basis, Knots
from .least_squares import least_squares, polished, refine_spline
from .minimax import minimax
from .spline import Approximation, SplineSamples

_TRIAL_SAMPLES_PER_CONTROL = 10  # Few, because many nets are tried.
_FINAL_SAMPLES_PER_CONTROL = 60  # More, because the final fit is the one that is kept.
_MIN_SAMPLES, _MAX_SAMPLES = 2500, 60_000  # They trade the accuracy of a fit against its time.
_FINAL_WORK = 4e6  # A limit on a final fit's steps, times samples, times unknowns in a cell.
_TRIAL_MIN_GAIN, _FINAL_MIN_GAIN = 0.03, 0.004  # A step that gains a smaller share ends a fit.
_MAX_ADDED_SAMPLES = 200  # Of those that a final fit left beyond the tolerance. Limits the work.
_INVISIBLE_ERROR = 1.5e-4  # An RMS error below which no eye asks for more.
_WORTH_GROWING = 0.95  # A ratio of predicted mean squares. Leaves a misfit of a fifth of the noise.
_SQUARENESS_WEIGHT = 0.3  # The preference for square spans, against the log of the error.
_MAX_NOISE_CORRELATION = 0.04  # Between neighbors. Twice what chance gives on the fewest samples.
_MAX_LOCAL_BIAS = 2.2  # In RMS errors. Neighbors that share more show a feature, not noise.
_SPIKE_RATIO = 8.0  # A spike's error over the median error; 5.4 standard deviations.
_MIN_SPIKE_ERROR = 1e-3  # Keeps the small errors of a nearly exact fit from counting as spikes.
_MIN_SAMPLES_FOR_SPIKES = 200  # Among fewer samples, a spike cannot be told from a feature.


@dataclass(frozen=True, kw_only=True)
class NetRequest:
    """The options for sizing a control net, which starts as `first` and grows from there."""

    first: Basis
    max_counts: tuple[int, ...]  # The most control points in each direction.
    max_total: int  # The most control points in the whole net.
    tolerance: float = 0.0
    error_per_control: float = (
        0.0  # With no tolerance, a net may leave this much RMS error for each.
    )
    is_bezier: bool = False
    is_minimax: bool = False
    robust: bool = False
    refine: bool = True

    def grown(self, basis: Basis, factor: float) -> Iterator[Basis]:
        """Yield, for each direction that has room, the basis with `factor` times its spans."""
        for axis, (old, limit) in enumerate(zip(basis.knots, self.max_counts, strict=True)):
            room = min(limit, self.max_total * old.count // int(np.prod(basis.counts)))
            count = min(old.count + max(round((factor - 1) * old.spans), 1), room)
            if count > old.count:
                new = Knots(count, count - 1 if self.is_bezier else old.degree, old.closed)
                yield replace(basis, knots=(*basis.knots[:axis], new, *basis.knots[axis + 1 :]))


@dataclass(frozen=True, eq=False)
class Sizing:
    fit: Approximation  # The fit, measured against all the samples.
    inliers: Mask
    is_noise: bool = False  # Whether a larger net would only follow the noise.


def fit_control_net(samples: SplineSamples, request: NetRequest) -> Work[Sizing]:
    """Grow a control net by trial fits to a few of the samples, and fit the chosen net to many."""
    required = np.empty(0, Index)  # Samples that a final fit left beyond the tolerance.
    usable = np.ones(len(samples), bool)  # A spike stays out, or a larger net would reach for it.

    def subset(basis: Basis, per_control: int) -> Indices:
        """The indices of enough usable samples for a net, with the required ones and both ends."""
        wanted = int(np.clip(per_control * basis.size, _MIN_SAMPLES, _MAX_SAMPLES))
        kinds = np.flatnonzero(samples.is_measured), np.flatnonzero(~samples.is_measured)
        drawn = [kind[thinned(len(kind), wanted)] for kind in kinds]
        indices = np.unique(np.concatenate([*drawn, required, [0, len(samples) - 1]]))
        return indices[usable[indices]]

    def finish(basis: Basis) -> Work[Sizing]:
        return _final_fit(samples, subset(basis, _FINAL_SAMPLES_PER_CONTROL), basis, request)

    steps = 3 if len(request.max_counts) > 1 else 12  # A curve is cheap, and gains more by sliding.
    basis, best, stalls = request.first, None, 0
    while True:
        can_grow = any(request.grown(basis, 1.0))
        if not can_grow and best is None:
            return (yield from finish(basis))
        done = 0.8 * np.log(basis.size) / np.log(max(request.max_total, basis.size))
        indices = subset(basis, _TRIAL_SAMPLES_PER_CONTROL)
        trial = _robust_fit(_reweighted(samples, indices), basis, request, steps, _TRIAL_MIN_GAIN)
        fit, spikes = yield from subtask(trial, done, 0)
        usable[indices[spikes]] = False

        # The final fit may close a small excess over the tolerance, and minimax a larger one.
        if fit.worst <= request.tolerance * (1.5 if request.is_minimax else 1.05):
            outcome = yield from subtask(finish(basis), done, 0)
            if outcome.fit.worst <= request.tolerance:
                return outcome
            distances = outcome.fit.feet.unsigned_distances * samples.is_measured
            beyond = np.flatnonzero(distances > request.tolerance)
            worst = beyond[np.argsort(-distances[beyond])[:_MAX_ADDED_SAMPLES]]
            required = np.union1d(required, worst)

        if best is None or _gcv_error(fit) < _WORTH_GROWING * _gcv_error(best):
            best, stalls = fit, 0
        else:
            stalls = stalls + 1 if _is_noise(fit, request) else 0
        is_noise = stalls >= 2
        enough = max(_INVISIBLE_ERROR, request.error_per_control * basis.size)
        is_close = not request.tolerance and fit.variance < enough**2
        if is_noise or is_close or not can_grow:
            chosen = best if is_noise or (stalls and not request.tolerance) else fit
            outcome = yield from subtask(finish(chosen.spline.basis), 0.8, 0.2)
            return replace(outcome, is_noise=is_noise)
        basis = _next_basis(fit, request)


def tolerance_warnings(request: NetRequest, sizing: Sizing, worst: float) -> Iterator[str]:
    """Yield a warning, with its cause and remedy, if the worst error exceeds the tolerance."""
    if request.tolerance and worst > request.tolerance:
        net = " x ".join(map(str, sizing.fit.spline.basis.counts))
        reason = (
            "The rest is noise. Raise the tolerance"
            if sizing.is_noise
            else "No more are allowed here. Raise the tolerance, lower Smoothing, or select less"
        )
        yield (
            f"The tolerance was not met: the worst error is {worst / request.tolerance:.3g} times "
            f"it, with {net} control points. {reason}"
        )


def _reweighted(samples: SplineSamples, indices: Indices) -> SplineSamples:
    """A subset of the samples, in which the measured and the others keep their total weight."""
    part = samples[indices]
    factors = [
        np.sum(samples.is_measured == kind) / max(np.sum(part.is_measured == kind), 1)
        for kind in (True, False)
    ]
    return replace(part, weights=part.weights * np.where(part.is_measured, *factors))


def _final_fit(
    samples: SplineSamples, indices: Indices, basis: Basis, request: NetRequest
) -> Work[Sizing]:
    """Refine the chosen net on the samples at `indices`, and finish it on all of them."""
    part = _reweighted(samples, indices) if request.refine else samples
    steps = int(np.clip(_FINAL_WORK / (len(part) * basis.cell_unknowns.shape[1]), 5, 60))
    fit, _ = yield from subtask(_robust_fit(part, basis, request, steps, _FINAL_MIN_GAIN), 0, 0.6)
    if len(fit.samples) < len(samples):
        feet = yield from samples.project_by_chunks(fit.spline, steps=8)
        fit = Approximation(samples, fit.spline, feet)
    inliers = ~_find_spikes(fit) if request.robust else np.ones(len(samples), bool)
    if request.is_minimax:
        fit = yield from subtask(minimax(fit), 0.6, 0.4)
    elif len(part) < len(samples):
        yield 0.8
        finished = polished(fit, inliers)
        fit = fit if fit.worst <= request.tolerance < finished.worst else finished
    return Sizing(fit, inliers)


def _robust_fit(
    samples: SplineSamples, basis: Basis, request: NetRequest, steps: int, min_gain: float
) -> Work[tuple[Approximation, Mask]]:
    """Fit a spline, and if asked refit it without its spikes. Return the fit and the spikes."""

    def fit_to(part: SplineSamples) -> Work[Approximation]:
        yield 0.0
        spline = least_squares(basis, part)
        start = Approximation(part, spline, part.project_onto(spline, part.parameters))
        return (yield from refine_spline(start, steps, min_gain)) if request.refine else start

    fit = yield from subtask(fit_to(samples), 0, 0.8)
    spikes = _find_spikes(fit) if request.robust else np.zeros(len(samples), bool)
    if spikes.any():
        fit = yield from subtask(fit_to(samples[~spikes]), 0.8, 0.2)
    return fit, spikes


def _find_spikes(fit: Approximation) -> Mask:
    """The samples that stand far out from the error that their neighbors share."""
    spikes, is_measured = np.zeros(len(fit.samples), bool), np.flatnonzero(fit.samples.is_measured)
    suspects = fit.errors > max(_SPIKE_RATIO * float(np.median(fit.errors)), _MIN_SPIKE_ERROR)
    if len(is_measured) < _MIN_SAMPLES_FOR_SPIKES or not suspects.any():
        return spikes
    offsets = fit.feet.offsets[is_measured]
    neighbors = nearest_neighbors(fit.samples.points[is_measured] - offsets, 8, suspects)[1][:, 1:]
    # The median is used because a neighboring spike would raise the mean.
    shared = np.median(length(offsets[neighbors]), axis=1)
    spikes[is_measured[suspects]] = fit.errors[suspects] > _SPIKE_RATIO * shared
    if fit.samples.ordered:
        spikes[[0, -1]] = False
    return spikes


def _gcv_error(fit: Approximation) -> float:
    """The mean square error to expect of new samples, by generalized cross-validation."""
    unknowns = fit.spline.basis.size * (2 if fit.samples.ordered else 1)  # Curves also slide.
    return fit.variance / max(1 - unknowns / len(fit.errors), 0.05) ** 2


def _is_noise(fit: Approximation, request: NetRequest) -> bool:
    """Whether the errors are noise: uncorrelated between neighbors, overall and locally."""
    offsets = fit.feet.offsets[fit.samples.is_measured]
    neighbors = nearest_neighbors(fit.samples.points[fit.samples.is_measured] - offsets, 6)[1]
    if dot(offsets, offsets[neighbors[:, 1]]).mean() > _MAX_NOISE_CORRELATION * fit.variance:
        return False
    if not request.tolerance:
        return True
    is_dense = len(offsets) > _TRIAL_SAMPLES_PER_CONTROL / 2 * fit.spline.basis.size
    local_bias = length(np.median(offsets[neighbors], axis=1)).max() if is_dense else np.inf
    return local_bias < _MAX_LOCAL_BIAS * np.sqrt(fit.variance)


def _next_basis(fit: Approximation, request: NetRequest) -> Basis:
    """Grow the basis in the direction in which twice the spans would explain the most error.

    A cubic's error falls with the fourth power of its spans, which sets how much the basis grows.
    """
    basis = fit.spline.basis
    excess = fit.worst / request.tolerance if request.tolerance else np.inf
    options = list(request.grown(basis, float(np.clip(excess**0.2, 1.12, 1.5))))
    if len(options) == 1:
        return options[0]
    errors = replace(fit.samples, points=fit.feet.offsets, parameters=fit.feet.parameters)
    errors = errors[errors.is_measured]
    if not errors.weights.any():  # The faces carry all the weight.
        errors = replace(errors, weights=np.ones(len(errors)))
    doubled = tuple(2 * count for count in request.max_counts)
    unlimited = replace(request, max_counts=doubled, max_total=math.prod(doubled))
    residuals = [
        length(errors.points - least_squares(finer, errors).function(errors.parameters))
        for finer in unlimited.grown(basis, 2.0)
    ]
    # Where neither helps much, the direction with the longer spans goes first.
    spans = np.divide(errors.lengths, [knots.count for knots in basis.knots])
    log_errors = np.log(np.mean(np.power(residuals, 3), axis=1) + TINY)
    return options[int(np.argmin(log_errors - _SQUARENESS_WEIGHT * np.log(spans)))]
