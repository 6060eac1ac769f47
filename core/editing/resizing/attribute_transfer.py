"""Which old face each corner of a new face takes its UVs and other data from."""

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, length, unit
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import kd_tree
from .mesh_edit import MeshEdit, NewFaces

_NUDGE = 0.01  # Toward the middle of the new face, which picks the side of a UV seam.
_CANDIDATES = 8


def donors(mesh: HalfedgeMesh, edit: MeshEdit, new_faces: NewFaces) -> tuple[Indices, Floats]:
    """For each corner in turn, an old triangle and the place on or beside it."""
    corners, sizes = np.concatenate(new_faces.faces), [len(face) for face in new_faces.faces]
    places = (edit.origins if new_faces.is_fillet else edit.points)[corners]
    middles = np.add.reduceat(places, np.cumsum(sizes) - sizes) / np.array(sizes)[:, None]
    probes = places + _NUDGE * (np.repeat(middles, sizes, axis=0) - places)

    facets = mesh.facets[new_faces.sources]
    marks, owners = facets.centers, np.arange(len(facets))
    if len(facets) < 2000:  # Long triangles need more than their centers to be found by.
        shares = np.array([(i, j, 8 - i - j) for i in range(9) for j in range(9 - i)]) / 8
        marks = (0.98 * shares @ facets.corners + 0.02 * marks[:, None]).reshape(-1, 3)
        owners = np.repeat(owners, len(shares))
    ranks = np.arange(min(len(marks), _CANDIDATES * (1 + 3 * (len(marks) > len(facets))))) + 1
    near = owners[kd_tree(marks).query(probes, ranks)[1]]
    gaps = _gaps(facets.corners[near], facets.normals[near], probes[:, None])
    return new_faces.sources[near[np.arange(len(near)), gaps.argmin(axis=1)]], places


def _gaps(corners: Floats, normals: Floats, points: Floats) -> Floats:
    """How far points lie outside triangles, seen along their normals."""
    sides, offsets = np.roll(corners, -1, axis=-2) - corners, points[..., None, :] - corners
    is_inside = (dot(np.cross(sides, offsets), normals[..., None, :]) > 0).all(axis=-1)
    shares = np.clip(dot(offsets, sides) / (dot(sides, sides) + TINY), 0, 1)
    to_sides = length(offsets - shares[..., None] * sides).min(axis=-1)
    return np.where(is_inside, np.abs(dot(offsets[..., 0, :], normals)), to_sides)


def corner_normals(edit: MeshEdit, new_faces: NewFaces) -> Floats:
    """The normal of the true surface at each corner in turn, on the side that its face looks to."""
    corners, sizes = np.concatenate(new_faces.faces), [len(face) for face in new_faces.faces]
    points, starts = edit.points[corners], np.cumsum(sizes) - sizes
    following = np.concatenate([[*face[1:], face[0]] for face in new_faces.faces])
    flat = np.repeat(
        unit(np.add.reduceat(np.cross(points, edit.points[following]), starts)), sizes, axis=0
    )
    normals = new_faces.normal(points)
    return normals * np.sign(dot(normals, flat))[:, None]
