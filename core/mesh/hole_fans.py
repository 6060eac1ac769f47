"""Closing the holes of a welded mesh with fans of triangles."""

import numpy as np

from ..base.arrays import Floats, Indices, group_sums, renumber
from .graphs import components
from .halfedge_mesh import HalfedgeMesh


def hole_fans(mesh: HalfedgeMesh) -> tuple[Floats, Indices]:
    """The points with each hole's center added, and a triangle to that on each boundary edge."""
    if not len(edges := mesh.boundary_edges):
        return mesh.points, mesh.triangles[:0]
    holes = renumber(components(len(mesh.points), edges)[edges[:, 0]])[1]
    counts = np.bincount(holes)
    centers = group_sums(holes, mesh.points[edges[:, 0]], len(counts)) / counts[:, None]
    fans = np.column_stack([edges[:, ::-1], len(mesh.points) + holes])
    return np.vstack([mesh.points, centers]), fans
