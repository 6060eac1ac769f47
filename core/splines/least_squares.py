"""Least-squares splines with a fairness term, from banded normal equations.

The first fit is at fixed parameters (Marzais, Gerard and Malgouyres, section 3.4). Damped
Gauss-Newton on the distance to the tangent plane then refines it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Mask, dot, unit
from ..base.progress import Work
from .banded import solve_normal_equations
from .basis import Basis
from .fairness import Fairness
from .projection import free_tangents
from .spline import Approximation, Spline, SplineSamples

_FIRST_VARIANCE = 1e-3**2  # Stands in for the error of a fit that is yet to be made.
_EXACT_VARIANCE = 1e-9**2  # For data of size 1. Such a fit has nothing left to refine.
_MAX_SLIDE = 0.05  # A step that slides this far along the spline costs as much as the whole error.
_MIN_DAMPING = 1e-9  # Keeps the equations regular along the spline.
# How far the control points may drift over all steps, times their number, by parameter dimension.
# Without the bound a curve grows spikes between its samples, and a small net ties itself in knots.
_TOTAL_DRIFT = {1: 0.5, 2: 5.0}
_MIN_DRIFT = 0.03  # As a share of the size. Leaves a large net some room to move.
_PIN_STIFFNESS = 1e12  # Far outweighs the samples, whose weights sum to 1.


def least_squares(
    basis: Basis, samples: SplineSamples, variance: float = _FIRST_VARIANCE
) -> Spline:
    """Fit a spline to the samples at their given parameters. `variance` sets the fairing."""
    design = basis.at(samples.parameters)
    fairness = Fairness.of(design, samples.shares, samples.lengths)
    net = np.zeros((basis.size, 3))
    if samples.pinned:
        net[:] = np.linspace(samples.points[0], samples.points[-1], len(net))
    residuals = samples.points - design.matrix @ net if samples.pinned else samples.points
    penalty = fairness.matrix(fairness.stiffness(samples.smoothing, variance))
    right = design.matrix.T @ (samples.shares[:, None] * residuals) - penalty @ net
    penalty += _pin_penalty(samples, basis)
    return Spline(basis, net + solve_normal_equations(design, samples.shares, penalty, right))


def refine_spline(start: Approximation, steps: int, min_gain: float) -> Work[Approximation]:
    """Refine a fit by damped Gauss-Newton on the distances to the tangents at the foot points.

    Fitting and projecting by turns would converge far more slowly, because each fit would resist
    every slide along the spline. Here that resistance is only the damping.
    """
    best, samples, basis = start, start.samples, start.spline.basis
    fairness = Fairness.of(basis.at(best.feet.parameters), samples.shares, samples.lengths)
    damping = 0.0
    max_drift = max(_TOTAL_DRIFT[len(basis.knots)] / basis.size, _MIN_DRIFT)
    for done in range(steps):
        if best.variance < _EXACT_VARIANCE:
            break
        yield done / steps
        stiffness = fairness.stiffness(samples.smoothing, best.variance)
        damping = min(max(damping, best.variance / _MAX_SLIDE**2, _MIN_DAMPING), 1.0)
        metrics = samples.shares[:, None, None] * _metrics(best, damping)
        design, penalty = basis.at(best.feet.parameters), fairness.matrix(stiffness)
        drift_weight, net = best.variance / max_drift**2 / basis.size, best.spline.net
        right = design.matrix.T @ np.einsum("nij,nj->ni", metrics, best.feet.offsets)
        right -= penalty @ net + drift_weight * (net - start.spline.net)
        penalty += _pin_penalty(samples, basis) + drift_weight * sparse.eye_array(basis.size)
        trial = best.moved_by(solve_normal_equations(design, metrics, penalty, right))
        before, after = (
            samples.shares @ fit.feet.unsigned_distances**2
            + fairness.energy(stiffness, fit.spline.net)
            + drift_weight * np.square(fit.spline.net - start.spline.net).sum()
            for fit in (best, trial)
        )
        if after >= before:
            if damping == 1:
                break
            damping *= 10
            continue
        best, damping = trial, damping / 4
        if after > (1 - min_gain) * before:
            break
    return best


def polished(fit: Approximation, inliers: Mask) -> Approximation:
    """The fit after one linear step in which all of its inliers count, each at its foot point."""
    samples, basis = fit.samples, fit.spline.basis
    design, shares = basis.at(fit.feet.parameters), samples.shares * inliers
    fairness = Fairness.of(design, shares, samples.lengths)
    penalty = fairness.matrix(fairness.stiffness(samples.smoothing, fit.variance))
    right = design.matrix.T @ (shares[:, None] * fit.feet.offsets) - penalty @ fit.spline.net
    penalty += _pin_penalty(samples, basis)
    steps, feet = solve_normal_equations(design, shares, penalty, right), fit.feet
    if len(basis.knots) == 1:
        return fit.moved_by(steps)
    # A surface moves by less than the noise, so each foot point only rises along its normal.
    offsets = feet.offsets - dot(design.matrix @ steps, feet.normals)[:, None] * feet.normals
    return Approximation(samples, fit.spline.moved_by(steps), replace(feet, offsets=offsets))


def _metrics(fit: Approximation, damping: float) -> Floats:
    """For each sample, a metric (3, 3) that weighs a move along the spline by `damping`."""
    feet, closed = fit.feet, fit.spline.basis.closed
    tangents = free_tangents(feet.parameters, feet.offsets, feet.tangents, closed)
    if fit.samples.ordered and not closed:
        tangents[[0, -1]] = 0
    frames = unit(tangents)
    if frames.shape[1] == 2:
        first, second = frames.swapaxes(0, 1)
        second[:] = unit(second - dot(first, second)[:, None] * first)
        second *= (
            np.abs(dot(first, second))[:, None] < 0.5
        )  # Parallel tangents leave only rounding.
    return np.eye(3) - (1 - damping) * np.einsum("ndi,ndj->nij", frames, frames)


def _pin_penalty(samples: SplineSamples, basis: Basis) -> sparse.sparray:
    """The penalty that holds the first and last control point still, if the ends are pinned."""
    stiffness = _PIN_STIFFNESS if samples.pinned else 0.0
    return sparse.diags_array(np.r_[stiffness, np.zeros(basis.size - 2), stiffness])
