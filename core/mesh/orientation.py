"""Orienting triangles, or the normals of a point cloud, consistently.

The orientation spreads along a minimum spanning tree of the most nearly parallel neighbors.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..base.arrays import Floats, Index, Indices, Mask, dot, edge_keys, length, unit
from .graphs import components, graph_of
from .halfedge_mesh import HalfedgeMesh

_MAX_OPENING = 0.05  # Of the area. A mesh whose holes are smaller has an inside.


def orient_faces(mesh: HalfedgeMesh) -> HalfedgeMesh:
    """Wind each connected piece as most of its area is, and drop triangles that repeat a vertex."""
    if not (is_proper := mesh.is_proper).all():
        mesh = replace(mesh, triangles=mesh.triangles[is_proper])
    if not (flipped := flipped_faces(mesh)).any():
        return mesh
    triangles = np.where(flipped[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return replace(mesh, triangles=triangles)


def facing_outward(mesh: HalfedgeMesh) -> HalfedgeMesh:
    """Wind each piece as most of it is, and turn a closed mesh over if it is inside out."""
    flipped, facets = flipped_faces(mesh), mesh.facets
    areas = np.where(flipped, -facets.weights, facets.weights)
    has_short_rims = mesh.is_boundary.mean() < _MAX_OPENING
    if has_short_rims and is_inside_out(areas, facets.normals, facets.corners[:, 0]):
        flipped = ~flipped
    if not flipped.any():
        return mesh
    triangles = np.where(flipped[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return replace(mesh, triangles=triangles)


def is_inside_out(areas: Floats, normals: Floats, points: Floats) -> bool:
    """Whether facets, each with a signed area and a point on it, enclose a negative volume."""
    is_closed = length(areas @ normals) < _MAX_OPENING * np.abs(areas).sum()
    return bool(is_closed and areas @ dot(normals, points) < 0)


def flipped_faces(mesh: HalfedgeMesh) -> Mask:
    """The triangles that are wound against most of the area of their piece."""
    is_sound = mesh.is_large and not _windings(mesh.unbalanced_part())[1].any()
    if is_sound or not (windings := _windings(mesh))[1].any():
        return np.zeros(len(mesh.triangles), bool)
    return consistent_flips(windings[0], np.where(windings[1], -1.0, 1.0), mesh.facets.weights)


def _windings(mesh: HalfedgeMesh) -> tuple[Indices, Mask]:
    """The pairs (k, 2) of neighboring triangles, and whether the windings of each pair clash."""
    is_proper = mesh.is_proper
    face, corner = np.nonzero(is_proper[:, None] & mesh.halfedges_facing(is_proper))
    twins = mesh.twins[face, corner]
    clashes = mesh.triangles[face, corner] == mesh.triangles.ravel()[twins]
    return np.column_stack([face, twins // 3]), clashes


def orient_normals(normals: Floats, links: Indices, points: Floats | None = None) -> Floats:
    """Flip unoriented normals (n, 3) so that they agree along the links (k, 2).

    Given the points, a link that leaves the tangent plane is taken to cross an edge or a thin wall.
    """
    first, second = normals[links[:, 0]], normals[links[:, 1]]
    agreement = dot(first, second)
    if points is not None:
        directions = unit(points[links[:, 1]] - points[links[:, 0]])
        rises = dot(first, directions), dot(second, directions)
        agreement = (agreement - 2 * rises[0] * rises[1]) * (1 - np.abs(rises).max(axis=0) / 2)
    return np.where(
        consistent_flips(links, agreement, np.ones(len(normals)))[:, None], -normals, normals
    )


def consistent_flips(links: Indices, agreement: Floats, weights: Floats) -> Mask:
    """Which items to flip so that the spanning tree agrees, while flipping the least weight."""
    count = len(weights)
    keys, first = np.unique(edge_keys(links[:, 0], links[:, 1], count), return_index=True)
    links, agreement = np.column_stack(np.divmod(keys, count)), agreement[first]
    tree = minimum_spanning_tree(graph_of(count, links, 2 - np.abs(agreement))).tocoo()
    start, end = tree.row.astype(Index), tree.col.astype(Index)
    is_opposed = agreement[np.searchsorted(keys, edge_keys(start, end, count))] < 0
    # Each item has a front and a back, and the tree joins these into two sides for each piece.
    fronts = np.column_stack([start, end + count * is_opposed])
    backs = (fronts + count) % (2 * count)
    front, back = components(2 * count, np.vstack([fronts, backs])).reshape(2, -1)
    support = np.bincount(front, weights, 2 * count)
    return (support[front] < support[back]) | ((support[front] == support[back]) & (front > back))
