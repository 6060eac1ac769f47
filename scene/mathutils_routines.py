"""Routines of Blender's that the core asks for by their signatures."""

import numpy as np
from mathutils.bvhtree import BVHTree
from mathutils.geometry import delaunay_2d_cdt

from ..core.base.arrays import Floats, Index, Indices


def triangulate(points: Floats, edges: Indices) -> Indices | None:
    """Blender's constrained Delaunay triangulation, as `Triangulate` in the core describes it."""
    centered = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    found, _, faces, originals, _, _ = delaunay_2d_cdt(
        centered.tolist(), edges.tolist(), [], 0, 1e-7
    )
    if len(found) != len(points) or any(len(same) != 1 for same in originals):
        return None
    return np.array(originals, Index)[:, 0][np.array(faces, Index).reshape(-1, 3)]


def overlap(points: Floats, first: Indices, second: Indices) -> Indices:
    """As `Overlap` in the core describes it."""
    trees = []
    for triangles in (first, second):
        used, local = np.unique(triangles, return_inverse=True)
        corners = local.reshape(-1, 3).tolist()
        trees.append(BVHTree.FromPolygons(points[used].tolist(), corners, all_triangles=True))
    return np.array(trees[0].overlap(trees[1]) if len(second) else (), Index).reshape(-1, 2)
