"""Least squares with fairness: at fixed parameters, and then on the true distance."""

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, dot, unit
from ..base.progress import Work
from .banded import solve_normal_equations
from .basis import Basis
from .fairness import Fairness
from .spline import Approximation, Spline, SplineSamples

_FIRST_VARIANCE = 1e-3**2  # Stands in for the error of a fit that is yet to be made.
_SLIDE = 0.05  # The way that a step may carry the spline along itself, to gain its whole error.
# The same for all steps together, times the control points of a curve or a surface. Unleashed,
# a curve would grow spikes between its samples, and too small a net would tie itself in knots.
_LEASHES, _SHORTEST_LEASH = {1: 0.5, 2: 5.0}, 0.03
_LEAST_DRAG = 1e-9
_EXACT = 1e-9**2
_PIN = 1e12  # A stiffness against which the samples, of weight 1 in all, are nothing.


def least_squares(basis: Basis, target: SplineSamples, variance: float = _FIRST_VARIANCE) -> Spline:
    """The spline nearest to the samples at their own parameters."""
    design = basis.at(target.parameters)
    fairness = Fairness.of(design, target.shares, target.lengths)
    net = np.zeros((basis.size, 3))
    if target.pinned:
        net[:] = np.linspace(target.points[0], target.points[-1], len(net))
    away = target.points - design.matrix @ net if target.pinned else target.points
    penalty = fairness.matrix(fairness.stiffness(target.smoothing, variance))
    pulls = design.matrix.T @ (target.shares[:, None] * away) - penalty @ net
    penalty += _pins(target, basis)
    return Spline(basis, net + solve_normal_equations(design, target.shares, penalty, pulls))


def approximate(basis: Basis, target: SplineSamples) -> Approximation:
    """`least_squares`, with the samples' nearest points on it."""
    spline = least_squares(basis, target)
    return Approximation(target, spline, target.feet_on(spline, target.parameters))


def corrected(start: Approximation, steps: int, least_gain: float) -> Work[Approximation]:
    """Damped Gauss-Newton on the distances to the tangents at the samples' feet.

    Fitting and projecting by turns would converge far more slowly, because each fit would resist
    every slide along the spline. Here that resistance is the damping, `drag`.
    """
    best, target, basis = start, start.target, start.spline.basis
    fairness = Fairness.of(basis.at(best.feet.at), target.shares, target.lengths)
    drag, reach = 0.0, max(_LEASHES[len(basis.knots)] / basis.size, _SHORTEST_LEASH)
    for done in range(steps):
        if best.variance < _EXACT:
            break
        yield done / steps
        stiffness = fairness.stiffness(target.smoothing, best.variance)
        drag = min(max(drag, best.variance / _SLIDE**2, _LEAST_DRAG), 1.0)
        metrics = target.shares[:, None, None] * _metrics(best, drag)
        design, penalty = basis.at(best.feet.at), fairness.matrix(stiffness)
        leash, net = best.variance / reach**2 / basis.size, best.spline.net
        pulls = design.matrix.T @ np.einsum("nij,nj->ni", metrics, best.feet.away)
        pulls -= penalty @ net + leash * (net - start.spline.net)
        penalty += _pins(target, basis) + leash * sparse.eye_array(basis.size)
        trial = best.moved_by(solve_normal_equations(design, metrics, penalty, pulls))
        before, after = (
            target.shares @ fit.feet.gaps**2
            + fairness.energy(stiffness, fit.spline.net)
            + leash * np.square(fit.spline.net - start.spline.net).sum()
            for fit in (best, trial)
        )
        if after >= before:
            if drag == 1:
                break
            drag *= 10
            continue
        best, drag = trial, drag / 4
        if after > (1 - least_gain) * before:
            break
    return best


def _metrics(fit: Approximation, drag: float) -> Floats:
    """For each sample, a matrix (3, 3) that counts a move along the spline only `drag` times."""
    tangents = fit.feet.sliding(fit.spline.basis.closed)
    if fit.target.ordered and not fit.spline.basis.closed:
        tangents[[0, -1]] = 0
    frames = unit(tangents)
    if frames.shape[1] == 2:
        first, second = frames.swapaxes(0, 1)
        second[:] = unit(second - dot(first, second)[:, None] * first)
        second *= np.abs(dot(first, second))[:, None] < 0.5  # Only rounding, if they were parallel.
    return np.eye(3) - (1 - drag) * np.einsum("ndi,ndj->nij", frames, frames)


def _pins(target: SplineSamples, basis: Basis) -> sparse.sparray:
    return sparse.diags_array(target.pinned * np.r_[_PIN, np.zeros(basis.size - 2), _PIN])
