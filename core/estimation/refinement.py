"""Levenberg-Marquardt on the true distance, for any surface.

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
_LEAST_DAMPING = 1e-15  # Keeps the parameters that the data leaves free where they are.
_EXACT = 1e-30  # A mean square that is all rounding, for data of size 1.


@dataclass(frozen=True, eq=False)
class Solution(Generic[AnyModel]):
    """A surface with its weighted means over the samples."""

    surface: AnyModel
    cost: float  # Squared distance, in which a sample beyond the cutoff counts as on it.
    variance: float  # Squared distance of the samples within the cutoff.
    gradient: Floats  # Of half the cost, by parameter.
    curvature: Floats  # The Gauss-Newton matrix.

    def modes(
        self, held: Collection[str] = (), blocked: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The stiffness (m,) and direction (m, k) of each way in which it is free to move."""
        free = np.eye(len(self.gradient))[[name not in held for name in self.surface.parameters]]
        if blocked is not None and len(blocked):
            free = np.linalg.svd(blocked @ free.T)[2][len(blocked) :] @ free
        stiffness, directions = np.linalg.eigh(free @ self.curvature @ free.T)
        least = _LEAST_DAMPING * stiffness.max(initial=0) + TINY
        return np.abs(stiffness) + least, directions.T @ free


@dataclass(frozen=True, eq=False)
class _Vector(Refinable):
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

    The parameters named in `held` stay. It stops when a step promises less than `tolerance` of
    the cost.
    """
    return _minimize(start, lambda one: evaluate(one, samples, cutoff), held, steps, tolerance)


def refine_robustly(start: Floats, linearize: Linearize, tolerance: float, rounds: int) -> Floats:
    """Refine a plain vector of parameters, with Cauchy's weights renewed in each round.

    Samples on which the parameters have no effect are left out.
    """
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def linearized(values: Floats) -> tuple[Floats, Floats]:
        if (key := values.tobytes()) not in known:
            known[key] = linearize(values)
        return known[key]

    def weighed_by(weights: Floats, vector: _Vector) -> Solution[_Vector]:
        distances, jacobian = linearized(vector.values)
        cost, weighted = float(weights @ distances**2), jacobian * weights
        return Solution(vector, cost, cost, weighted @ distances, weighted @ jacobian.T)

    best = _Vector(start)
    for _ in range(rounds):
        distances, jacobian = linearized(best.values)
        counts = jacobian.any(axis=0)
        weights = cauchy_weights(distances, tolerance, counts) * counts
        previous, best = best, _minimize(best, partial(weighed_by, weights), (), 3, 1e-10).surface
        if best is previous:
            break
    return best.values


def cauchy_weights(
    distances: Floats, tolerance: float, usual: Mask | slice = slice(None)
) -> Floats:
    """Weights that halve at three times the median of the `usual` distances."""
    sizes = np.abs(distances[usual])
    scale = max(3 * float(np.median(sizes)), tolerance / 30) if len(sizes) else 1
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
        step, promise, softest = _step(best, held, damping)
        if promise <= tolerance * best.cost + _EXACT or damping > 1e3:
            break
        moved = best.surface.stepped(step)
        trial = solution_of(moved) if moved.is_valid else best
        if trial.cost < best.cost:
            best, damping = trial, damping / 10
        else:
            damping = max(10 * damping, softest)
    return best


def _step(
    at: Solution[Refinable], held: Collection[str], damping: float
) -> tuple[Floats, float, float]:
    """The damped step, the gain that an undamped one promises, and the least damping that tells.

    The step slides along any bound of the surface that it would otherwise cross.
    """
    bounds = at.surface.bounds
    blocked = np.zeros(len(bounds), bool)
    while True:
        stiffness, directions = at.modes(held, bounds[blocked])
        slopes, stiffest = directions @ at.gradient, stiffness.max(initial=TINY)
        step = -(slopes / (stiffness + damping * stiffest)) @ directions
        crossed = (bounds @ step < 0) & ~blocked
        if not crossed.any():
            return (
                step,
                float(slopes**2 @ (1 / stiffness)),
                stiffness.min(initial=stiffest) / stiffest,
            )
        blocked[crossed.argmax()] = True


def evaluate(surface: SameModel, samples: Samples, cutoff: float = np.inf) -> Solution[SameModel]:
    count = len(surface.parameters)
    squares, ignored, gradient, curvature = 0.0, 0.0, np.zeros(count), np.zeros((count, count))
    for rows in chunks(len(samples)):
        distance, jacobian = surface.linearized(samples.points[rows])
        shares = samples.shares[rows]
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
