"""The mathutils routines that are passed to the core, which cannot import Blender."""

import numpy as np
from mathutils.bvhtree import BVHTree
from mathutils.geometry import delaunay_2d_cdt

from ..core.base.arrays import Floats, Index, Indices, renumber

_MERGE_DISTANCE = 1e-7  # Of the points' extent. About what Blender's single precision resolves.


def triangulate(points: Floats, edges: Indices) -> Indices | None:
    """Blender's constrained Delaunay triangulation, as `Triangulate` in the core describes it."""
    centered = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    vertices, _, faces, originals, _, _ = delaunay_2d_cdt(
        centered.tolist(), edges.tolist(), [], 0, _MERGE_DISTANCE
    )
    if len(vertices) != len(points) or any(len(merged) != 1 for merged in originals):
        return None
    return np.array(originals, Index)[:, 0][np.array(faces, Index).reshape(-1, 3)]


def overlap(points: Floats, first: Indices, second: Indices) -> Indices:
    """The pairs (k, 2) of a triangle in `first` and one in `second` that intersect."""
    trees = []
    for triangles in (first,) if second is first else (first, second):
        used, local = renumber(triangles)
        trees.append(
            BVHTree.FromPolygons(points[used].tolist(), local.tolist(), all_triangles=True)
        )
    return np.array(trees[0].overlap(trees[-1]) if len(second) else (), Index).reshape(-1, 2)
