"""Casting one ray at a mesh, without the tree of the whole mesh that Blender's search builds."""

import numpy as np

from ..base.arrays import TINY, Floats, Indices
from ..base.pose import Pose
from .triangle_mesh import TriangleMesh

_PICK_RADIUS = 1 / 30  # As a share of the size. A ray misses bare points that are farther off.
_PICK_CANDIDATES = 8  # The points nearest to a ray may be on the far side, so several compete.


def ray_cast(mesh: TriangleMesh, origin: Floats, direction: Floats) -> tuple[int, float] | None:
    """The index and depth of the first triangle or bare point that a ray hits, or None."""
    with np.errstate(invalid="ignore"):
        local = Pose.along(origin, direction).local(mesh.points)
        if len(mesh.triangles):
            hits, depths = _triangles_hit(local, mesh.triangles)
        else:
            hits, depths = _points_passed(local, _PICK_RADIUS * mesh.finite().size)
    hits, depths = hits[depths > 0], depths[depths > 0]
    return (int(hits[depths.argmin()]), float(depths.min())) if len(hits) else None


def _triangles_hit(local: Floats, triangles: Indices) -> tuple[Indices, Floats]:
    x, y, depth = local
    sides = np.packbits([x >= 0, x <= 0, y >= 0, y <= 0], axis=0, bitorder="little")[0]
    first, second, third = (sides[corner] for corner in triangles.T)
    hits = np.flatnonzero((first | second | third) == 0b1111)  # Bounding box around the ray.
    barycentric = np.cross(x[triangles[hits]], y[triangles[hits]])
    barycentric /= barycentric.sum(axis=1, keepdims=True) + TINY
    inside = (barycentric >= 0).all(axis=1)
    return hits[inside], (barycentric * depth[triangles[hits]]).sum(axis=1)[inside]


def _points_passed(local: Floats, radius: float) -> tuple[Indices, Floats]:
    distances = np.hypot(local[0], local[1])
    hits = np.flatnonzero(distances < radius)
    hits = hits[np.argsort(distances[hits])[:_PICK_CANDIDATES]]
    return hits, local[2, hits]
