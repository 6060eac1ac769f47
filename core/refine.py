"""Levenberg-Marquardt on the true distance, for any surface.

scipy's solver is no help here: it wants one flat parameter vector and the whole Jacobian, while
these steps turn a frame, and millions of points are summed a chunk at a time.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import TINY, Floats, chunks
from .samples import Samples
from .surface import Surface

_FIRST_DAMPING = 1e-7  # Of the largest curvature. Starts are good, so begin near Gauss-Newton.
_LEAST_DAMPING = 1e-15  # Keeps the parameters that the data leaves free where they are.
_EXACT = 1e-30  # A mean square that is all rounding, for data of size 1.


@dataclass(frozen=True, eq=False)
class Solution:
    """A surface with its weighted means over the samples."""

    surface: Surface
    cost: float  # Squared distance, in which a sample beyond the cutoff counts as on it.
    variance: float  # Squared distance of the samples within the cutoff.
    gradient: Floats  # Of half the cost, by parameter.
    curvature: Floats  # The Gauss-Newton matrix.


def refine(
    start: Surface,
    samples: Samples,
    *,
    cutoff: float = np.inf,
    steps: int = 200,
    tolerance: float = 1e-12,
) -> Solution:
    """The least-squares surface nearest to `start`, ignoring samples farther off than `cutoff`.

    It stops when a step promises less than `tolerance` of the cost.
    """
    best = _evaluate(start, samples, cutoff)
    damping = _FIRST_DAMPING
    for _ in range(steps):
        stiffness, directions = np.linalg.eigh(best.curvature)
        slopes = best.gradient @ directions
        stiffness = np.abs(stiffness) + _LEAST_DAMPING * stiffness[-1] + TINY
        if slopes**2 @ (1 / stiffness) <= tolerance * best.cost + _EXACT or damping > 1e3:
            break
        moved = best.surface.stepped(-directions @ (slopes / (stiffness + damping * stiffness[-1])))
        trial = _evaluate(moved, samples, cutoff) if moved.is_sound else best
        if trial.cost < best.cost:
            best, damping = trial, damping / 10
        else:
            damping = max(10 * damping, stiffness[0] / stiffness[-1])
    return best


def _evaluate(surface: Surface, samples: Samples, cutoff: float) -> Solution:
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
