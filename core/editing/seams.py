"""Keeping seams shut while vertices move: those between unwelded faces, and a mirror's."""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, Indices, dot
from ..mesh.connectivity import seam_width
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.preparation import stitch
from ..mesh.triangle_mesh import TriangleMesh

_MOST_DETOUR = 2.0  # Times the shift. A surface that runs along the mirror meets it farther off.


def stitch_around(mesh: TriangleMesh, vertices: Indices) -> Indices:
    """The vertex that stands for each of the patch's, with the seams at these vertices welded."""
    same, points = np.arange(len(mesh.points)), mesh.points[vertices]
    points = points[np.isfinite(points).all(axis=1)]
    if not (len(mesh.triangles) and len(points)) or len(vertices) == len(same):
        return same
    reach = seam_width(mesh.finite())
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    is_near = ((mesh.points >= low) & (mesh.points <= high)).all(axis=1)
    is_valid = np.isfinite(mesh.points.sum(axis=1))
    faces = is_near[mesh.triangles].any(axis=1) & is_valid[mesh.triangles].all(axis=1)
    return stitch(HalfedgeMesh.of(replace(mesh, triangles=mesh.triangles[faces])))[1]


def share_shifts(same: Indices, vertices: Indices, shifts: Floats) -> Floats:
    """A shift for every vertex: the largest of those given to any that is the `same` as it."""
    shared, order = np.zeros((len(same), 3)), np.argsort(dot(shifts, shifts))
    shared[same[vertices[order]]] = shifts[order]
    return shared[same]


def clip_at_mirror(points: Floats, shifts: Floats, plane: Floats, reach: float) -> Floats:
    """Keep the points within `reach` of a plane on it, and stop those that would cross it.

    `plane` is a unit normal and an offset. Each shift leads square onto some surface, so a point
    that is held goes to where the plane meets the tangent plane there.
    """
    normal = plane[:3]
    heights, rises = points @ normal + plane[3], shifts @ normal
    is_held = ((np.abs(heights) <= reach) | (heights * (heights + rises) < 0)) & shifts.any(axis=1)
    own, height, rise = shifts[is_held], heights[is_held], rises[is_held]
    along = own - np.outer(rise, normal)
    detours = (dot(own, own) + height * rise) / (dot(along, along) + TINY)
    detours[detours**2 * dot(along, along) > _MOST_DETOUR**2 * dot(own, own)] = 1
    clipped = shifts.copy()
    clipped[is_held] = detours[:, None] * along - np.outer(height, normal)
    return clipped
