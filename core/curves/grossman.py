"""One polynomial for each coordinate, by Grossman, "Parametric curve fitting" (1971)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ..base.arrays import TINY, Floats, Index, dot, length, unit
from ..base.progress import Work
from ..splines.basis import Basis, Knots
from ..splines.spline import Spline
from .curve import Curve
from .ordered_points import OrderedPoints

_MOST_ROUNDS = 150
_CONVERGED = 1e-8  # The gain of a round, against the sum of squares (section 3.4).
_EXACT = 1e-20
_WANDERING = 1.15  # Times the chain's length.
_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The least-squares curve for some parameters."""

    parameters: Floats  # (n,), from 0 to 1.
    spline: Spline  # Its Bézier form.
    bases: list[Floats]  # For each coordinate, orthonormal polynomials (k, n) at the parameters.
    away: Floats
    cost: float


def orthogonal_polynomials(u: Floats, weights: Floats, count: int, first: Floats) -> Floats:
    """The first `count` multiples of `first` that are orthonormal over weighted points.

    They come from Forsythe's three-term recurrence (section 3.1). A point of weight 0 is only
    evaluated.
    """
    rows, previous, current = np.zeros((count, len(u))), np.zeros_like(u), first
    for row in rows:
        norm = np.sqrt(weights @ current**2)
        if norm < 1e-7:  # There are no more distinct parameters.
            break
        row[:] = current / norm
        current = (u - weights @ (u * row**2)) * row - norm * previous
        previous = row
    return rows


@dataclass(frozen=True, eq=False)
class Problem:
    points: Floats  # Scaled by the roots of the coordinates' weights.
    shares: Floats
    degrees: Sequence[int]
    pinned: bool

    def polynomials(self, parameters: Floats) -> Polynomials:
        degree, count = max(self.degrees), len(parameters)
        knots = Knots(degree + 1, degree)
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        t, weights = np.r_[parameters, nodes], np.r_[self.shares, np.zeros(len(nodes))]
        values, first = np.zeros((len(t), 3)), np.ones(len(t))
        if self.pinned:  # Section 3.5: the chord, plus polynomials that are 0 at both ends.
            values += self.points[0] + t[:, None] * (self.points[-1] - self.points[0])
            first *= t * (1 - t)
        rows = orthogonal_polynomials(4 * t - 2, weights, degree + 1 - 2 * self.pinned, first)
        bases = [rows[: own + 1 - 2 * self.pinned] for own in self.degrees]
        for axis, basis in enumerate(bases):
            left = self.points[:, axis] - values[:count, axis]
            values[:, axis] += basis[:, :count] @ (self.shares * left) @ basis
        net = np.linalg.solve(knots.values(nodes)[1], values[count:])
        away = self.points - values[:count]
        return Polynomials(
            parameters,
            Spline(Basis((knots,)), net),
            [basis[:, :count] for basis in bases],
            away,
            float(self.shares @ dot(away, away)),
        )

    def alternated(self, fit: Polynomials) -> Polynomials:
        """Section 2.4: each parameter goes to its nearest point, and the curve is fitted again."""
        feet = fit.spline.feet(self.points, fit.parameters[:, None], steps=3)
        return self.polynomials(_ordered(feet.at[:, 0]))

    def leaped(self, fit: Polynomials, drag: float) -> Polynomials:
        """Where many rounds of alternation are heading, by a damped Gauss-Newton step.

        Alone, they take thousands of rounds to recover a quartic.
        """
        slopes = fit.spline.function(fit.parameters[:, None], nu=(1,))
        slopes[[0, -1]] = 0
        ways = unit(slopes)
        along = np.vstack([basis * ways[:, axis] for axis, basis in enumerate(fit.bases)])
        weighted, lag = (1 - drag) * along * self.shares, dot(ways, fit.away)
        step = np.linalg.solve(np.eye(len(along)) - weighted @ along.T, -weighted @ lag)
        slides = (1 - drag) * (lag - step @ along) / (length(slopes) + TINY)
        return self.polynomials(_ordered(fit.parameters + slides))

    def solved(self, parameters: Floats) -> Work[Polynomials]:
        best, drag = self.polynomials(parameters), 0.1
        for done in range(_MOST_ROUNDS):
            yield done / _MOST_ROUNDS
            before = best.cost
            best = min(best, self.alternated(best), key=lambda fit: fit.cost)
            leap = self.alternated(self.leaped(best, drag))
            is_better = leap.cost < best.cost and self.is_tame(leap)
            best, drag = (leap, max(drag / 4, 1e-10)) if is_better else (best, min(6 * drag, 0.9))
            is_settled = (is_better or drag == 0.9) and before - best.cost < _CONVERGED * before
            if is_settled or best.cost < _EXACT:
                break
        return best

    def is_tame(self, fit: Polynomials) -> bool:
        """Whether it keeps to the points, and does not loop about between them."""
        path = fit.spline.function(np.linspace(0, 1, 200)[:, None])
        own, chords = (length(np.diff(one, axis=0)).sum() for one in (path, self.points))
        return bool(own < _WANDERING * chords)


def polynomial(
    ordered: OrderedPoints, degrees: Sequence[int], axis_weights: Sequence[float], pinned: bool
) -> Work[Curve]:
    """A closed trace gives a curve that is pinned to its first vertex at both ends."""
    path, stretch = ordered.opened(), np.sqrt(np.divide(axis_weights, max(axis_weights)))
    some = path[np.unique(np.linspace(0, len(path) - 1, _SAMPLES).round().astype(Index))]
    problem = Problem(some.points * stretch, some.samples.shares, degrees, pinned or ordered.closed)
    # The paper's two starts (section 3.3). They mostly end alike, and then the first is kept.
    best = yield from problem.solved(some.run / some.run[-1])
    if best.cost > _EXACT:
        other = yield from problem.solved(np.linspace(0, 1, len(some)))
        if problem.is_tame(other) and (other.cost < 0.99 * best.cost or not problem.is_tame(best)):
            best = other
    return Curve.of("POLYNOMIAL", Spline(best.spline.basis, best.spline.net / stretch))


def _ordered(parameters: Floats) -> Floats:
    """The nearest that keep the points' order, with the ends held (section 2.2)."""
    return np.r_[0, isotonic_regression(parameters[1:-1]).x.clip(0, 1), 1]
