"""Where two or more surfaces meet, each given by its signed distance."""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, length, unit

# Points (n, 3) to their signed distances (n,) from a surface, and its unit normals (n, 3) there.
Offset = Callable[[Floats], tuple[Floats, Floats]]

_CONVERGED = 1e-9  # A step this short, for data of size 1, is far below any mesh's rounding.
_LONGEST_STEP = 10.0  # Sizes of the data. Nearly parallel surfaces would send a point to infinity.
_PARALLEL = 1e-4  # The squared sine of half a degree, and the miss that counts as none.


def intersect(
    surfaces: Sequence[tuple[Offset, Indices]],
    start: Floats,
    *,
    steps: int,
    cutoff: float = 1e-6,
    longest: float = _LONGEST_STEP,
) -> Floats:
    """Move each point to the nearest place on all of the surfaces that list it, by Gauss-Newton.

    A point does not move in a direction in which its surfaces' normals spread by less than
    `cutoff`, which is 1 - cos(angle) for two of them. So tangent surfaces count as one.
    """
    points = start.copy()
    for _ in range(steps):
        pulls, stiffness = np.zeros_like(points), np.zeros((len(points), 3, 3))
        for offset, own in (pair for pair in surfaces if len(pair[1])):
            distances, normals = offset(points[own])
            pulls[own] -= distances[:, None] * normals
            stiffness[own] += normals[:, :, None] * normals[:, None]
        spreads, axes = np.linalg.eigh(stiffness)
        amounts = (
            np.einsum("nij,ni->nj", axes, pulls) * (spreads > cutoff) / np.maximum(spreads, cutoff)
        )
        points += _shortened(np.einsum("nij,nj->ni", axes, amounts), longest)
        if length(amounts).max(initial=0) < _CONVERGED:
            break
    return points


def intersect_pair(
    first: Offset, second: Offset, points: Floats, steps: int = 8
) -> tuple[Floats, Floats, Floats, Mask]:
    """The feet of points on the curve where two surfaces meet, both normals, and which were found.

    For two surfaces the step has a closed form, which is ten times faster than `intersect`'s.
    """
    feet = points
    for _ in range(steps):
        (a, normal_a), (b, normal_b) = first(feet), second(feet)
        cosine, tangents = dot(normal_a, normal_b), unit(np.cross(normal_a, normal_b))
        squared_sine = np.maximum(1 - cosine**2, _PARALLEL)
        step = ((cosine * b - a) / squared_sine)[:, None] * normal_a
        step += ((cosine * a - b) / squared_sine)[:, None] * normal_b
        step += dot(points - feet, tangents)[:, None] * tangents
        feet, misses = feet + _shortened(step, _LONGEST_STEP), length(step)
        if misses.max(initial=0) < _CONVERGED:
            break
    return feet, normal_a, normal_b, (misses < _PARALLEL) & (squared_sine > _PARALLEL)


def _shortened(steps: Floats, longest: float) -> Floats:
    return steps * np.minimum(longest / (length(steps) + TINY), 1)[:, None]
