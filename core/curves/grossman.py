"""One polynomial for each coordinate, by Grossman, "Parametric curve fitting" (1971)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ..base.arrays import TINY, Floats, Index, arc_lengths, dot, length, unit
from ..base.progress import Work
from ..splines.basis import Basis, Knots
from ..splines.spline import Spline
from .curve import Curve
from .ordered_points import OrderedPoints

_MAX_ROUNDS = 150  # A work limit.
_MAX_SAMPLES = 2000  # A work limit.
_CONVERGED_GAIN = 1e-8  # The gain of a round, as a share of the sum of squares (section 3.4).
_EXACT_COST = 1e-20  # A mean square that leaves nothing to gain, for data of size 1.
_MAX_LENGTH_RATIO = 1.15  # A curve this much longer than the chain loops between its points.
_MIN_DAMPING, _MAX_DAMPING = 1e-10, 0.9  # 0 is plain Gauss-Newton, and 1 is no step at all.


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """The least-squares curve for some parameters."""

    parameters: Floats  # (n,), from 0 to 1.
    spline: Spline  # Its Bézier form.
    bases: list[Floats]  # For each coordinate, orthonormal polynomials (k, n) at the parameters.
    residuals: Floats  # (n, 3), from the curve to the points.
    cost: float


def orthogonal_polynomials(u: Floats, weights: Floats, count: int, first: Floats) -> Floats:
    """The first `count` multiples of `first` that are orthonormal over weighted points.

    They come from Forsythe's three-term recurrence (section 3.1). A point of weight 0 is only
    evaluated.
    """
    table = np.zeros((count, len(u)))
    previous, current = np.zeros_like(u), first
    for row in table:
        norm = np.sqrt(weights @ current**2)
        if norm < 1e-7:  # There are no more distinct parameters.
            break
        row[:] = current / norm
        current = (u - weights @ (u * row**2)) * row - norm * previous
        previous = row
    return table


@dataclass(frozen=True, eq=False)
class Problem:
    """The points to fit, and the degree for each coordinate. The unknowns are the parameters."""

    points: Floats  # Scaled by the roots of the coordinates' weights.
    shares: Floats
    degrees: Sequence[int]
    pinned: bool

    def fit_at(self, parameters: Floats) -> PolynomialFit:
        degree, count = max(self.degrees), len(parameters)
        knots = Knots(degree + 1, degree)
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        t, weights = np.r_[parameters, nodes], np.r_[self.shares, np.zeros(len(nodes))]
        values, first = np.zeros((len(t), 3)), np.ones(len(t))
        fixed = 2 if self.pinned else 0  # Coefficients that the ends use up.
        if self.pinned:  # Section 3.5: the chord, plus polynomials that are 0 at both ends.
            values += self.points[0] + t[:, None] * (self.points[-1] - self.points[0])
            first *= t * (1 - t)
        table = orthogonal_polynomials(4 * t - 2, weights, degree + 1 - fixed, first)
        bases = [table[: axis_degree + 1 - fixed] for axis_degree in self.degrees]
        for axis, basis in enumerate(bases):
            remainder = self.points[:, axis] - values[:count, axis]
            values[:, axis] += basis[:, :count] @ (self.shares * remainder) @ basis
        net = np.linalg.solve(knots.values(nodes)[1], values[count:])
        residuals = self.points - values[:count]
        bases = [basis[:, :count] for basis in bases]
        cost = float(self.shares @ dot(residuals, residuals))
        return PolynomialFit(parameters, Spline(Basis((knots,)), net), bases, residuals, cost)

    def alternate(self, fit: PolynomialFit) -> PolynomialFit:
        """Move each parameter to its point's foot, and fit the curve again (section 2.4)."""
        feet = fit.spline.foot_points(self.points, fit.parameters[:, None], steps=3)
        return self.fit_at(_ordered(feet.parameters[:, 0]))

    def gauss_newton_step(self, fit: PolynomialFit, damping: float) -> PolynomialFit:
        """Jump to where many rounds of alternation are heading, by a damped Gauss-Newton step.

        Alternation alone takes thousands of rounds to recover a quartic.
        """
        slopes = fit.spline.function(fit.parameters[:, None], nu=(1,))
        slopes[[0, -1]] = 0
        tangents = unit(slopes)
        along = np.vstack([basis * tangents[:, axis] for axis, basis in enumerate(fit.bases)])
        weighted, lag = (1 - damping) * along * self.shares, dot(tangents, fit.residuals)
        step = np.linalg.solve(np.eye(len(along)) - weighted @ along.T, -weighted @ lag)
        slides = (1 - damping) * (lag - step @ along) / (length(slopes) + TINY)
        return self.fit_at(_ordered(fit.parameters + slides))

    def solve_from(self, parameters: Floats) -> Work[PolynomialFit]:
        best, damping = self.fit_at(parameters), 0.1
        for done in range(_MAX_ROUNDS):
            yield done / _MAX_ROUNDS
            before = best.cost
            best = min(best, self.alternate(best), key=lambda fit: fit.cost)
            trial = self.alternate(self.gauss_newton_step(best, damping))
            is_better = trial.cost < best.cost and self.has_no_loops(trial)
            if is_better:
                best, damping = trial, max(damping / 4, _MIN_DAMPING)
            else:
                damping = min(6 * damping, _MAX_DAMPING)
            is_stalled = before - best.cost < _CONVERGED_GAIN * before
            is_settled = is_stalled and (is_better or damping == _MAX_DAMPING)
            if is_settled or best.cost < _EXACT_COST:
                break
        return best

    def has_no_loops(self, fit: PolynomialFit) -> bool:
        """Whether the curve keeps to the points, and does not loop about between them."""
        path = fit.spline.function(np.linspace(0, 1, 200)[:, None])
        return bool(arc_lengths(path)[-1] < _MAX_LENGTH_RATIO * arc_lengths(self.points)[-1])


def fit_polynomial(
    chain: OrderedPoints, degrees: Sequence[int], axis_weights: Sequence[float], pinned: bool
) -> Work[Curve]:
    """Fit a polynomial curve. That of a closed chain starts and ends on its first vertex."""
    path, scales = chain.opened(), np.sqrt(np.divide(axis_weights, max(axis_weights)))
    subset = path[np.unique(np.linspace(0, len(path) - 1, _MAX_SAMPLES).round().astype(Index))]
    pinned = pinned or chain.closed
    problem = Problem(subset.points * scales, subset.samples.shares, degrees, pinned)
    # The paper's two starts (section 3.3). They mostly end alike, and then the first is kept.
    best = yield from problem.solve_from(subset.arc_lengths / subset.length)
    if best.cost > _EXACT_COST:
        other = yield from problem.solve_from(np.linspace(0, 1, len(subset)))
        is_closer = other.cost < 0.99 * best.cost
        if problem.has_no_loops(other) and (is_closer or not problem.has_no_loops(best)):
            best = other
    return Curve.of("POLYNOMIAL", Spline(best.spline.basis, best.spline.net / scales))


def _ordered(parameters: Floats) -> Floats:
    """The nearest parameters that keep the points' order, with the ends held (section 2.2)."""
    return np.r_[0, isotonic_regression(parameters[1:-1]).x.clip(0, 1), 1]
