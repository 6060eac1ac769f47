"""Choosing how to split a corner whose faces have no common point."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, length
from .model import Coedge, Convexity, Part

_MAX_VALENCE = 6  # A work limit, since every way to divide a corner's edges is tried.


class CornerSplit(NamedTuple):
    """The arguments of `Draft.split_corner`."""

    around: list[Coedge]
    moved_count: int
    convexity: Convexity
    ends: Floats


def shortest_split(
    part: Part,
    corner: int,
    common_point: Callable[[Sequence[Coedge]], Floats | None],
    heading: Callable[[Sequence[Coedge]], Floats],
    min_sine: float,
) -> CornerSplit | None:
    """The split with the shortest new edge, of those in which each half lies where its edges go.

    For a run of coedges, `common_point` gives the point on all of their faces if there is one, and
    `heading` the mean direction in which they leave. The new edge's faces cross by `min_sine`.
    """
    around, point, splits = part.around(corner), part.points[[corner]], []
    if not around or not 3 < len(around) <= _MAX_VALENCE or common_point(around) is not None:
        return None
    for start in range(len(around)):
        turned = around[start:] + around[:start]
        for count in range(2, min(len(around) - 1, len(around) - start)):
            moved, staying = turned[:count], turned[count:]
            old, new = common_point(staying), common_point(moved)
            if old is None or new is None:
                continue
            faces = part.left_of(moved[-1]), part.right_of(moved[0])
            along = np.cross(*(part.faces[face].normals(point)[0] for face in faces))
            if length(along) > min_sine and (new - old) @ (heading(moved) - heading(staying)) > 0:
                convexity = Convexity.CONVEX if along @ (new - old) > 0 else Convexity.CONCAVE
                splits.append(CornerSplit(turned, count, convexity, np.array([old, new])))
    return min(splits, key=lambda split: length(split.ends[1] - split.ends[0]), default=None)
