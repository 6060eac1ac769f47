"""What lies under the pointer. Blender's own search would first build a tree of the whole mesh."""

import numpy as np

from ..base.arrays import TINY, Floats, Indices
from ..base.pose import Pose
from .triangle_mesh import TriangleMesh

_NEAR = 1 / 30  # Of the size.


def ray_cast(mesh: TriangleMesh, origin: Floats, direction: Floats) -> tuple[int, float] | None:
    """The triangle that a ray hits first, or else the bare point that it passes; and how far on."""
    with np.errstate(invalid="ignore"):
        local = Pose.along(origin, direction).local(mesh.points)
        if len(mesh.triangles):
            rows, depths = _triangles_hit(local, mesh.triangles)
        else:
            rows, depths = _points_passed(local, _NEAR * mesh.finite().size)
    rows, depths = rows[depths > 0], depths[depths > 0]
    return (int(rows[depths.argmin()]), float(depths.min())) if len(rows) else None


def _triangles_hit(local: Floats, triangles: Indices) -> tuple[Indices, Floats]:
    x, y, depth = local
    sides = np.packbits([x >= 0, x <= 0, y >= 0, y <= 0], axis=0, bitorder="little")[0]
    first, second, third = (sides[corner] for corner in triangles.T)
    rows = np.flatnonzero((first | second | third) == 0b1111)  # They reach to all sides of it.
    weights = np.cross(x[triangles[rows]], y[triangles[rows]])
    weights /= weights.sum(axis=1, keepdims=True) + TINY
    inside = (weights >= 0).all(axis=1)
    return rows[inside], (weights * depth[triangles[rows]]).sum(axis=1)[inside]


def _points_passed(local: Floats, reach: float) -> tuple[Indices, Floats]:
    misses = np.hypot(local[0], local[1])
    rows = np.flatnonzero(misses < reach)
    rows = rows[np.argsort(misses[rows])[:8]]  # Some are in front, and some on the far side.
    return rows, local[2, rows]
