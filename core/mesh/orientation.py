"""Making triangles, or the normals of bare points, agree on which side is the front."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..base.arrays import Floats, Index, Indices, Mask, dot, edge_keys, unit
from .graphs import components, graph_of
from .halfedge_mesh import HalfedgeMesh


def orient_faces(mesh: HalfedgeMesh) -> HalfedgeMesh:
    """Each piece wound as most of its area is. Triangles that lost a corner to welding are gone."""
    triangles = mesh.triangles
    whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    mesh = mesh if whole.all() else replace(mesh, triangles=triangles[whole])
    if not (turned := flipped_faces(mesh)).any():
        return mesh
    triangles = np.where(turned[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return replace(mesh, triangles=triangles)


def flipped_faces(mesh: HalfedgeMesh) -> Mask:
    """The triangles that are wound against most of the area of their piece."""
    whole = (mesh.triangles != np.roll(mesh.triangles, 1, axis=1)).all(axis=1)
    own, side = np.nonzero((mesh.twins >= 0) & whole[:, None] & whole[mesh.opposite_faces])
    twins = mesh.twins[own, side]
    clashes = mesh.triangles[own, side] == mesh.triangles.ravel()[twins]
    if not clashes.any():
        return np.zeros(len(mesh.triangles), bool)
    links = np.column_stack([own, twins // 3])
    return _turned(links, np.where(clashes, -1.0, 1.0), mesh.facets.weights)


def orient_normals(normals: Floats, links: Indices, points: Floats | None = None) -> Floats:
    """Normals of either sign, turned to agree along the links where they are most parallel.

    Given the points, a link that leaves the tangent plane is taken to cross an edge or a thin wall.
    """
    first, second = normals[links[:, 0]], normals[links[:, 1]]
    agreement = dot(first, second)
    if points is not None:
        ways = unit(points[links[:, 1]] - points[links[:, 0]])
        rises = dot(first, ways), dot(second, ways)
        agreement = (agreement - 2 * rises[0] * rises[1]) * (1 - np.abs(rises).max(axis=0) / 2)
    return np.where(_turned(links, agreement, np.ones(len(normals)))[:, None], -normals, normals)


def _turned(links: Indices, agreement: Floats, votes: Floats) -> Mask:
    """Which items to turn, so that the surest tree of links agrees and the fewest votes turn."""
    count = len(votes)
    keys, first = np.unique(edge_keys(links[:, 0], links[:, 1], count), return_index=True)
    links, agreement = np.column_stack(np.divmod(keys, count)), agreement[first]
    tree = minimum_spanning_tree(graph_of(count, links, 2 - np.abs(agreement))).tocoo()
    start, end = tree.row.astype(Index), tree.col.astype(Index)
    is_opposed = agreement[np.searchsorted(keys, edge_keys(start, end, count))] < 0
    # Each item has a front and a back, and the tree joins these into two sides for each piece.
    fronts = np.column_stack([start, end + count * is_opposed])
    front, back = components(
        2 * count, np.vstack([fronts, (fronts + count) % (2 * count)])
    ).reshape(2, -1)
    support = np.bincount(front, votes, 2 * count)
    return (support[front] < support[back]) | ((support[front] == support[back]) & (front > back))
