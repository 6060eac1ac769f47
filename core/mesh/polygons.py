"""Joining a face's triangles into the polygons that a modeler would have made."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..base.arrays import TINY, Floats, Indices, length, pair_keys, renumber
from .graphs import components
from .neighbors import kd_tree
from .triangulation import cross_2d

_MIN_CORNER = 1e-3  # In squared steps. A quad with a flatter corner is a triangle with a T-joint.


def quads_of(triangles: Indices, grid: Floats, is_ruled: bool) -> list[list[int]]:
    """Pair triangles into convex quads. Return each polygon's corners, counted over the triangles.

    `grid` (m, 3, 2) gives the corners in rows and columns. The most diagonal edges go first.
    """
    own, twins = _inner_edges(triangles)
    corners = np.column_stack([_next(own), _next(_next(own)), own, _next(_next(twins))])
    flat = grid.reshape(-1, 2)
    points = flat[corners]
    points[:, 3] += flat[own] - flat[_next(twins)]  # Across the cut of a closed face.
    sides = np.roll(points, -1, axis=1) - points
    is_convex = (cross_2d(sides, np.roll(sides, -1, axis=1)) > _MIN_CORNER).all(axis=1)
    spans = np.abs(points[:, 2] - points[:, 0])
    order = np.argsort(-(spans[:, 0] if is_ruled else spans.min(axis=1)), kind="stable")
    is_free, polygons = [True] * len(triangles), []
    for quad in corners[order[is_convex[order]]].tolist():
        if is_free[quad[0] // 3] and is_free[quad[3] // 3]:
            is_free[quad[0] // 3] = is_free[quad[3] // 3] = False
            polygons.append(quad)
    return polygons + np.arange(triangles.size).reshape(-1, 3)[is_free].tolist()


def ngons_of(triangles: Indices, grid: Floats) -> list[list[int]]:
    """Join a plane's triangles into as few polygons as its holes allow, cut along short edges."""
    own, twins = _inner_edges(triangles)
    flat, vertices = grid.reshape(-1, 2), triangles.ravel()
    order = np.arange(len(own))
    if len(own) >= len(triangles):  # With fewer inner edges there is no hole, and so no cut.
        order = np.argsort(-_cut_costs(vertices, flat, own, twins), kind="stable")
    joined, members = DisjointSet(range(len(triangles))), list(map(set, triangles.tolist()))
    following = _next(np.arange(triangles.size)).tolist()
    across = dict[int, int]()  # The twins of the halfedges that have been dissolved.
    for first, second in zip(own[order].tolist(), twins[order].tolist(), strict=True):
        one, other = joined[first // 3], joined[second // 3]
        if one != other and len(members[one] & members[other]) == 2:
            small, large = sorted((members[one], members[other]), key=len)
            large |= small
            joined.merge(one, other)
            members[joined[one]], across[first], across[second] = large, second, first
    polygons, waiting = [], set(range(len(vertices))) - set(across)
    while waiting:
        polygons.append(polygon := list[int]())
        corner = min(waiting)
        while corner in waiting:
            waiting.remove(corner)
            polygon.append(corner)
            corner = following[corner]
            while corner in across:
                corner = following[across[corner]]
    return polygons


def _cut_costs(vertices: Indices, flat: Floats, own: Indices, twins: Indices) -> Floats:
    """How poor a cut each inner edge would make.

    The shortest edges that link the loops are the best. A hole needs a second cut, which should be
    short too, but far from the first, or the two would leave a sliver.
    """
    lengths, middles = length(flat[own] - flat[_next(own)]), (flat[own] + flat[_next(own)]) / 2
    ends = renumber(np.column_stack([vertices, vertices[_next(np.arange(len(vertices)))]]))[1]
    loops = components(ends.max() + 1, np.delete(ends, np.r_[own, twins], axis=0))[ends[own]]
    linked, firsts = DisjointSet(loops.ravel().tolist()), []
    for edge in np.argsort(lengths).tolist():
        firsts += [edge] if linked.merge(*loops[edge].tolist()) else []
    if not firsts:
        return lengths
    costs = lengths / (kd_tree(middles[firsts]).query(middles)[0] + TINY)
    costs[firsts] = 0
    return costs


def _next(corners: Indices) -> Indices:
    return np.where(corners % 3 == 2, corners - 2, corners + 1)


def _inner_edges(triangles: Indices) -> tuple[Indices, Indices]:
    """The two halfedges of each edge between two of the triangles."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    count = int(starts.max()) + 1
    keys, twin_keys = pair_keys(starts, ends, count), pair_keys(ends, starts, count)
    own, twins = np.intersect1d(keys, twin_keys, return_indices=True)[1:]
    return own[own < twins], twins[own < twins]
