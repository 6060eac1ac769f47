"""Finding the faces that pass through each other after their vertices have moved."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, Indices, Mask, chunks, dot, mask_of, pair_keys, unit
from ..base.progress import PAUSE, Work

# For points, and two sets of triangles over them: the pairs (k, 2) that meet. Blender has this.
Overlap = Callable[[Floats, Indices, Indices], Work[Indices]]

_SHRINK = 0.01  # Triangles are drawn in by this share, so that neighbors do not count as meeting.
_TOUCH = 2e-6  # Of the size. A triangle that reaches no farther through a plane only touches it.


def newly_crossing(
    before: Floats, after: Floats, triangles: Indices, suspects: Mask, overlap: Overlap
) -> Work[Mask]:
    """Which of the `suspects` among the triangles cross another that they did not cross before."""
    suspected = np.flatnonzero(suspects)
    pairs = suspected[(yield from find_crossings(after, triangles[suspected], overlap))]
    involved = np.unique(pairs)
    earlier = involved[(yield from find_crossings(before, triangles[involved], overlap))]
    keys, earlier_keys = (
        pair_keys(ends[:, 0], ends[:, 1], len(triangles)) for ends in (pairs, earlier)
    )
    return mask_of(pairs[~np.isin(keys, earlier_keys)], len(triangles))


def find_crossings(
    points: Floats, triangles: Indices, overlap: Overlap, others: Indices | None = None
) -> Work[Indices]:
    """The pairs (k, 2) of triangles that meet, and each have corners on both sides of the other.

    Any `others` are numbered after the triangles, and are not tested against each other.
    """
    corners = points[triangles if others is None else np.vstack([triangles, others])]
    for part in chunks(len(corners)):
        yield PAUSE
        corners[part] += _SHRINK * (corners[part].mean(axis=1, keepdims=True) - corners[part])
    apart = np.arange(3 * len(corners)).reshape(-1, 3)
    tested = apart if others is None else apart[: len(triangles)]
    pairs = yield from overlap(corners.reshape(-1, 3), tested, apart)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    for ends in (0, 1), (1, 0):
        first, second = (corners[pairs[:, end]] for end in ends)
        normals = unit(np.cross(second[:, 1] - second[:, 0], second[:, 2] - second[:, 0]))
        heights = dot(first - second[:, :1], normals[:, None])
        pairs = pairs[(heights.min(axis=1) < -_TOUCH) & (heights.max(axis=1) > _TOUCH)]
    return pairs
