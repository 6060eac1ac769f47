"""Intersections of two or more surfaces, by Gauss-Newton on their signed distances."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, length, unit

# Maps points (n, 3) to their signed distances (n,) from a surface, and its unit normals (n, 3).
Offset = Callable[[Floats], tuple[Floats, Floats]]

_CONVERGED_STEP = 1e-9  # For data of size 1, this is far below any mesh's rounding.
_MAX_STEP = 10.0  # Sizes of the data. Nearly parallel surfaces would send a point to infinity.
_MIN_SQUARED_SINE = 1e-4  # Surfaces that meet at less than about half a degree are tangent.
_MAX_LAST_STEP = 1e-4  # Sizes of the data. A point that still moves more has found no curve.


def intersect(
    surfaces: Sequence[tuple[Offset, Indices]],
    start: Floats,
    *,
    steps: int,
    cutoff: float = 1e-6,
    longest: float = _MAX_STEP,
    is_gradual: bool = False,
    takes_any_points: bool = False,
) -> Floats:
    """Move each point (n, 3) to the nearest place that lies on all of its surfaces.

    Each surface comes with the indices of its points. A point does not move in a direction in
    which its surfaces' normals spread by less than `cutoff`, which is 1 - cos(angle) for two of
    them. So tangent surfaces count as one. If `is_gradual`, the move fades out around the cutoff.
    If each surface `takes_any_points`, and not only all of its own, those that have arrived rest.
    """
    points, is_moving = start.copy(), np.ones(len(start), bool)
    for _ in range(steps):
        descent, hessians = np.zeros_like(points), np.zeros((len(points), 3, 3))
        for offset, held in surfaces:
            if len(indices := held[is_moving[held]]):
                distances, normals = offset(points[indices])
                descent[indices] -= distances[:, None] * normals
                hessians[indices] += normals[:, :, None] * normals[:, None]
        spreads, axes = np.linalg.eigh(hessians[is_moving])
        if is_gradual:
            gains = spreads**3 / (spreads**4 + cutoff**4)
        else:
            gains = (spreads > cutoff) / np.maximum(spreads, cutoff)
        amounts = np.einsum("nij,ni->nj", axes, descent[is_moving]) * gains
        points[is_moving] += _shortened(np.einsum("nij,nj->ni", axes, amounts), longest)
        goes_on = length(amounts) >= _CONVERGED_STEP
        if not goes_on.any():
            break
        if takes_any_points:
            is_moving[is_moving] = goes_on
    return points


def intersect_pair(
    first: Offset, second: Offset, points: Floats, steps: int = 8
) -> tuple[Floats, Floats, Floats, Mask]:
    """Project points onto the curve where two surfaces meet.

    Returns the foot points, each surface's normals there, and a mask of the feet that were found.
    For two surfaces the step has a closed form, which is ten times faster than `intersect`'s.
    """
    feet = points
    for _ in range(steps):
        (a, normal_a), (b, normal_b) = first(feet), second(feet)
        cosine, tangents = dot(normal_a, normal_b), unit(np.cross(normal_a, normal_b))
        squared_sine = np.maximum(1 - cosine**2, _MIN_SQUARED_SINE)
        step = ((cosine * b - a) / squared_sine)[:, None] * normal_a
        step += ((cosine * a - b) / squared_sine)[:, None] * normal_b
        step += dot(points - feet, tangents)[:, None] * tangents
        feet, step_lengths = feet + _shortened(step, _MAX_STEP), length(step)
        if step_lengths.max(initial=0) < _CONVERGED_STEP:
            break
    found = (step_lengths < _MAX_LAST_STEP) & (squared_sine > _MIN_SQUARED_SINE)
    return feet, normal_a, normal_b, found


def _shortened(steps: Floats, longest: float) -> Floats:
    return steps * np.minimum(longest / (length(steps) + TINY), 1)[:, None]
