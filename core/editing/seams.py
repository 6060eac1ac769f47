"""Keeping seams shut while vertices move, between unwelded faces and at a mirror plane."""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, Indices, dot
from ..mesh.connectivity import seam_width
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.preparation import stitch
from ..mesh.triangle_mesh import TriangleMesh

_MAX_DETOUR = 2.0  # Times the shift. A surface that runs along the mirror meets it farther off.


def stitch_around(mesh: TriangleMesh, vertices: Indices) -> Indices:
    """The vertex that stands for each of the mesh's, once the seams at `vertices` are welded."""
    representatives, points = np.arange(len(mesh.points)), mesh.points[vertices]
    points = points[np.isfinite(points).all(axis=1)]
    if not (len(mesh.triangles) and len(points)) or len(vertices) == len(representatives):
        return representatives
    reach = seam_width(mesh.finite())
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    is_near = ((mesh.points >= low) & (mesh.points <= high)).all(axis=1)
    is_valid = np.isfinite(mesh.points.sum(axis=1))
    faces = is_near[mesh.triangles].any(axis=1) & is_valid[mesh.triangles].all(axis=1)
    return stitch(HalfedgeMesh.of(replace(mesh, triangles=mesh.triangles[faces])))[1]


def share_shifts(representatives: Indices, vertices: Indices, shifts: Floats) -> Floats:
    """A shift (n, 3) for every vertex: the largest given to any vertex that is welded to it."""
    shared, order = np.zeros((len(representatives), 3)), np.argsort(dot(shifts, shifts))
    shared[representatives[vertices[order]]] = shifts[order]
    return shared[representatives]


def clip_at_mirror(points: Floats, shifts: Floats, plane: Floats, reach: float) -> Floats:
    """Keep the points within `reach` of a plane on it, and stop those that would cross it.

    `plane` is a unit normal and an offset. Each shift leads square onto some surface, so a point
    that is held goes to where the plane meets the tangent plane there.
    """
    normal = plane[:3]
    heights, rises = points @ normal + plane[3], shifts @ normal
    is_held = ((np.abs(heights) <= reach) | (heights * (heights + rises) < 0)) & shifts.any(axis=1)
    shift, height, rise = shifts[is_held], heights[is_held], rises[is_held]
    along = shift - np.outer(rise, normal)
    detours = (dot(shift, shift) + height * rise) / (dot(along, along) + TINY)
    detours[detours**2 * dot(along, along) > _MAX_DETOUR**2 * dot(shift, shift)] = 1
    clipped = shifts.copy()
    clipped[is_held] = detours[:, None] * along - np.outer(height, normal)
    return clipped
