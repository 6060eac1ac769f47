"""Which old face each corner of a new face takes its UVs and other data from."""

from collections import defaultdict

import numpy as np

from ...base.arrays import Floats, Index, Indices, dot, renumber, unit
from ...base.progress import PAUSE, Work, by_chunks, subtask
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.proximity import TriangleTree
from .mesh_edit import MeshEdit, NewFaces

_NUDGE = 0.01  # Toward the middle of the new face, which picks the side of a UV seam.
_QUERIES_AT_ONCE = 8192  # They take well under a fifth of a second.


def source_triangles(mesh: HalfedgeMesh, edit: MeshEdit) -> Work[tuple[Indices, Floats]]:
    """For each new corner, the old triangle and the point on or beside it to take data from."""
    points, queries, askers = [], [], defaultdict(list)
    for index, group in enumerate(edit.face_groups):
        yield PAUSE
        corners, sizes = group.corners, group.sizes
        points.append(own := (edit.origins if group.is_fillet else edit.points)[corners])
        middles = np.add.reduceat(own, np.cumsum(sizes) - sizes) / sizes[:, None]
        queries.append(own + _NUDGE * (np.repeat(middles, sizes, axis=0) - own))
        askers[group.sources.tobytes()].append(index)
    found: list[Indices] = [np.empty(0, Index)] * len(points)
    for indices in askers.values():
        sources, asked = edit.face_groups[indices[0]].sources, [queries[n] for n in indices]
        work = _nearest_triangles(mesh.facets.corners[sources], np.vstack(asked))
        nearest = sources[(yield from work)]
        for index, part in zip(
            indices, np.split(nearest, np.cumsum([*map(len, asked)])), strict=False
        ):
            found[index] = part
    return np.concatenate(found), np.vstack(points)


def _nearest_triangles(corners: Floats, queries: Floats) -> Work[Indices]:
    tree = yield from subtask(TriangleTree.of(corners), 0, 0)
    return (
        yield from by_chunks(lambda own: tree.nearest(own).triangles, queries, _QUERIES_AT_ONCE)
    )


def corner_normals(points: Floats, new_faces: NewFaces) -> Floats:
    """The normal of the true surface at each corner in turn, on the side that its face looks to."""
    corners, sizes = new_faces.corners, new_faces.sizes
    starts, following = np.cumsum(sizes) - sizes, np.roll(corners, -1)
    following[starts + sizes - 1] = corners[starts]
    doubled = np.cross(points[corners], points[following])
    flat = np.repeat(unit(np.add.reduceat(doubled, starts)), sizes, axis=0)
    if new_faces.normals is None:
        return flat
    used, ranks = renumber(corners)
    normals = new_faces.normals(used)[ranks]
    return normals * np.sign(dot(normals, flat))[:, None]
