"""The mathutils routine that is passed to the core, which cannot import Blender."""

import numpy as np
from mathutils.bvhtree import BVHTree

from ..core.base.arrays import Floats, Index, Indices, renumber


def overlap(points: Floats, first: Indices, second: Indices) -> Indices:
    """The pairs (k, 2) of a triangle in `first` and one in `second` that intersect."""
    trees = []
    for triangles in (first,) if second is first else (first, second):
        used, local = renumber(triangles)
        trees.append(
            BVHTree.FromPolygons(points[used].tolist(), local.tolist(), all_triangles=True)
        )
    return np.array(trees[0].overlap(trees[-1]) if len(second) else (), Index).reshape(-1, 2)
