"""Levenberg-Marquardt on the true distance, with analytic Jacobians, for any surface.

scipy's solver is no help here: it wants one flat parameter vector and the whole Jacobian, while
these steps turn a frame, and millions of points are summed a chunk at a time.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Self, TypeVar

import numpy as np

from ..base.arrays import TINY, Floats, Mask, chunks
from ..mesh.samples import Samples
from ..surfaces.analytic import Model, Refinable

AnyModel = TypeVar("AnyModel", bound=Refinable, covariant=True)
SameRefinable = TypeVar("SameRefinable", bound=Refinable)
SameModel = TypeVar("SameModel", bound=Model)

# Parameters (k,) to distances (n,), and their derivatives by each parameter (k, n).
Linearize = Callable[[Floats], tuple[Floats, Floats]]

_FIRST_DAMPING = 1e-7  # Of the largest curvature. Starts are good, so begin near Gauss-Newton.
_MIN_DAMPING = 1e-15  # Keeps the parameters that the data leaves free where they are.
_MAX_DAMPING = 1e3  # Past this, steps are too short to be worth trying.
_EXACT_COST = 1e-30  # A mean square that is all rounding, for data of size 1.


@dataclass(frozen=True, eq=False)
class Solution(Generic[AnyModel]):
    """A surface with its weighted means over the samples."""

    surface: AnyModel
    cost: float  # Squared distance, with each sample's capped at the cutoff.
    variance: float  # Squared distance of the samples within the cutoff.
    gradient: Floats  # Of half the cost, by parameter.
    curvature: Floats  # The Gauss-Newton matrix.

    def modes(
        self, held: Collection[str] = (), blocked: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The eigenvalues (m,) and eigenvectors (m, k) of the Gauss-Newton matrix.

        They leave out the `held` parameters and the `blocked` directions (b, k).
        """
        free = np.eye(len(self.gradient))[[name not in held for name in self.surface.parameters]]
        if blocked is not None and len(blocked):
            free = np.linalg.svd(blocked @ free.T)[2][len(blocked) :] @ free
        stiffness, directions = np.linalg.eigh(free @ self.curvature @ free.T)
        least = _MIN_DAMPING * stiffness.max(initial=0) + TINY
        return np.abs(stiffness) + least, directions.T @ free


@dataclass(frozen=True, eq=False)
class _ParameterVector(Refinable):
    values: Floats

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("value",) * len(self.values)

    def stepped(self, step: Floats) -> Self:
        return replace(self, values=self.values + step)


def refine(
    start: SameModel,
    samples: Samples,
    *,
    cutoff: float = np.inf,
    held: Collection[str] = (),
    steps: int = 200,
    tolerance: float = 1e-12,
) -> Solution[SameModel]:
    """The least-squares surface nearest to `start`, ignoring samples farther off than `cutoff`.

    The parameters named in `held` stay fixed. Refinement stops when a step is predicted to gain
    less than `tolerance` of the cost.
    """
    return _minimize(start, lambda model: evaluate(model, samples, cutoff), held, steps, tolerance)


def refine_robustly(start: Floats, linearize: Linearize, tolerance: float, rounds: int) -> Floats:
    """Refine a plain vector of parameters, with Cauchy's weights renewed in each round.

    Samples on which the parameters have no effect are left out.
    """
    cache: dict[bytes, tuple[Floats, Floats]] = {}

    def linearized(values: Floats) -> tuple[Floats, Floats]:
        if (key := values.tobytes()) not in cache:
            cache[key] = linearize(values)
        return cache[key]

    def weighted_solution(weights: Floats, vector: _ParameterVector) -> Solution[_ParameterVector]:
        distances, jacobian = linearized(vector.values)
        cost, weighted = float(weights @ distances**2), jacobian * weights
        return Solution(vector, cost, cost, weighted @ distances, weighted @ jacobian.T)

    best = _ParameterVector(start)
    for _ in range(rounds):
        distances, jacobian = linearized(best.values)
        is_affected = jacobian.any(axis=0)
        weights = cauchy_weights(distances, tolerance, is_affected) * is_affected
        previous = best
        best = _minimize(best, partial(weighted_solution, weights), (), 3, 1e-10).surface
        if best is previous:
            break
    return best.values


def cauchy_weights(
    distances: Floats, tolerance: float, scale_from: Mask | slice = slice(None)
) -> Floats:
    """Weights (n,) that halve at three times the median of the distances in `scale_from`."""
    magnitudes = np.abs(distances[scale_from])
    scale = max(3 * float(np.median(magnitudes)), tolerance / 30) if len(magnitudes) else 1
    return 1 / (1 + (distances / scale) ** 2)


def _minimize(
    start: SameRefinable,
    solution_of: Callable[[SameRefinable], Solution[SameRefinable]],
    held: Collection[str],
    steps: int,
    tolerance: float,
) -> Solution[SameRefinable]:
    best, damping = solution_of(start), _FIRST_DAMPING
    for _ in range(steps):
        step, predicted_gain, min_damping = _damped_step(best, held, damping)
        if predicted_gain <= tolerance * best.cost + _EXACT_COST or damping > _MAX_DAMPING:
            break
        moved = best.surface.stepped(step)
        trial = solution_of(moved) if moved.is_valid else best
        if trial.cost < best.cost:
            best, damping = trial, damping / 10
        else:
            damping = max(10 * damping, min_damping)
    return best


def _damped_step(
    solution: Solution[Refinable], held: Collection[str], damping: float
) -> tuple[Floats, float, float]:
    """The damped step, an undamped step's predicted gain, and the least damping with any effect.

    The step slides along any bound of the surface that it would otherwise cross.
    """
    bounds = solution.surface.bounds
    blocked = np.zeros(len(bounds), bool)
    while True:
        stiffness, directions = solution.modes(held, bounds[blocked])
        slopes, stiffest = directions @ solution.gradient, stiffness.max(initial=TINY)
        step = -(slopes / (stiffness + damping * stiffest)) @ directions
        crossed = (bounds @ step < 0) & ~blocked
        if not crossed.any():
            predicted_gain = float(slopes**2 @ (1 / stiffness))
            return step, predicted_gain, stiffness.min(initial=stiffest) / stiffest
        blocked[crossed.argmax()] = True


def evaluate(surface: SameModel, samples: Samples, cutoff: float = np.inf) -> Solution[SameModel]:
    """Sum the cost and the normal equations of a surface over the samples, without moving it."""
    count = len(surface.parameters)
    squares, ignored, gradient, curvature = 0.0, 0.0, np.zeros(count), np.zeros((count, count))
    for chunk in chunks(len(samples)):
        distance, jacobian = surface.linearized(samples.points[chunk])
        shares = samples.shares[chunk]
        if cutoff < np.inf:
            beyond = np.abs(distance) > cutoff
            ignored += float(shares @ beyond)
            shares = shares * ~beyond
        weighted = jacobian * shares
        squares += float((shares * distance) @ distance)
        gradient += weighted @ distance
        curvature += weighted @ jacobian.T
    cost = squares + (ignored * cutoff**2 if ignored else 0.0)
    return Solution(surface, cost, squares / max(1 - ignored, TINY), gradient, curvature)
