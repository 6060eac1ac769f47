"""Which old face each corner of a new face takes its UVs and other data from."""

from collections import defaultdict

import numpy as np

from ...base.arrays import TINY, Floats, Index, Indices, chunks, dot, length, renumber, unit
from ...base.progress import PAUSE, Work
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Facets
from .mesh_edit import MeshEdit, NewFaces

_NUDGE = 0.01  # Toward the middle of the new face, which picks the side of a UV seam.
_CANDIDATES = 8  # A work limit: the nearest triangles whose true distance is measured.
_MAX_DENSELY_MARKED = 2000  # A work limit: more triangles are found by their centers alone.
_QUERIES_AT_ONCE = 4096  # Each needs a few kilobytes while its candidates are measured.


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
        nearest = sources[(yield from _nearest_triangles(mesh.facets[sources], np.vstack(asked)))]
        for index, part in zip(
            indices, np.split(nearest, np.cumsum([*map(len, asked)])), strict=False
        ):
            found[index] = part
    return np.concatenate(found), np.vstack(points)


def _nearest_triangles(facets: Facets, queries: Floats) -> Work[Indices]:
    landmarks, owners = facets.centers, np.arange(len(facets))
    if len(facets) < _MAX_DENSELY_MARKED:  # A long triangle may be near while its center is far.
        shares = np.array([(i, j, 8 - i - j) for i in range(9) for j in range(9 - i)]) / 8
        landmarks = (0.98 * shares @ facets.corners + 0.02 * landmarks[:, None]).reshape(-1, 3)
        owners = np.repeat(owners, len(shares))
    count = 2 * _CANDIDATES if len(landmarks) > len(facets) else _CANDIDATES
    ranks = np.arange(min(len(landmarks), count)) + 1
    tree, nearest = kd_tree(landmarks), np.empty(len(queries), Index)
    for part in chunks(len(queries), _QUERIES_AT_ONCE):
        yield PAUSE
        near = owners[tree.query(queries[part], ranks)[1]]
        is_first = (near[:, :, None] == near[:, None]).argmax(axis=2) == ranks - 1
        own, asking = near[is_first], queries[part][np.nonzero(is_first)[0]]
        distances = np.full(near.shape, np.inf)
        distances[is_first] = _triangle_distances(facets.corners[own], facets.normals[own], asking)
        nearest[part] = near[np.arange(len(near)), distances.argmin(axis=1)]
    return nearest


def _triangle_distances(corners: Floats, normals: Floats, points: Floats) -> Floats:
    """The distance from each point to its triangle."""
    edges, offsets = np.roll(corners, -1, axis=-2) - corners, points[..., None, :] - corners
    is_inside = (dot(np.cross(edges, offsets), normals[..., None, :]) > 0).all(axis=-1)
    shares = np.clip(dot(offsets, edges) / (dot(edges, edges) + TINY), 0, 1)
    to_edges = length(offsets - shares[..., None] * edges).min(axis=-1)
    return np.where(is_inside, np.abs(dot(offsets[..., 0, :], normals)), to_edges)


def corner_normals(edit: MeshEdit, new_faces: NewFaces) -> Floats:
    """The normal of the true surface at each corner in turn, on the side that its face looks to."""
    corners, sizes = new_faces.corners, new_faces.sizes
    starts, following = np.cumsum(sizes) - sizes, np.roll(corners, -1)
    following[starts + sizes - 1] = corners[starts]
    doubled = np.cross(edit.points[corners], edit.points[following])
    flat = np.repeat(unit(np.add.reduceat(doubled, starts)), sizes, axis=0)
    if new_faces.normals is None:
        return flat
    used, ranks = renumber(corners)
    normals = new_faces.normals(used)[ranks]
    return normals * np.sign(dot(normals, flat))[:, None]
