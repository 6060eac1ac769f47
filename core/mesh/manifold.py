"""The manifold mesh that bounds a part, without doubled faces, fins, inner walls or debris."""

from dataclasses import replace

import numpy as np

from ..base.arrays import (
    Floats,
    Indices,
    Mask,
    dot,
    edge_keys,
    indices_by_label,
    mask_of,
    pair_keys,
    unit,
)
from .graphs import components
from .halfedge_mesh import HalfedgeMesh
from .neighbors import kd_tree
from .triangle_mesh import are_proper

_MAX_FIN_SHARE = 0.1  # Of the area. A larger sheet with an open edge is the part itself.
_MAX_FLAP_SHARE = 1e-3  # Of the area. Larger fins with two sides are cards that a modeler made.
_MAX_DEBRIS_SHARE = 0.01  # Of the largest piece's area. Scanners leave open flakes of this size.
_AIR = 1e-4  # Radians. Rounding turns a face about its edge by less.
_SAME_PLACE = 1e-6  # Of the size. A doubled face has its vertices this near the others.


def manifold_part(mesh: HalfedgeMesh, is_scan: bool) -> tuple[HalfedgeMesh, Indices]:
    """That mesh, and which triangles it keeps. Bodies that touch get vertices of their own.

    A fin or a small open piece is debris on a scan. On any other mesh only a lone triangle is.
    """
    triangles = mesh.triangles
    kept, is_fin = np.flatnonzero(are_proper(triangles)), np.zeros(len(triangles), bool)
    if not mesh.is_manifold:
        kept = kept[np.sort(np.unique(np.sort(triangles[kept]), True, axis=0)[1])]
        is_spare, is_fin[kept] = _spare_sheets(triangles[kept], mesh.facets.weights[kept])
        if not mesh.is_boundary[is_fin].any():  # It had a face on each side, as a boolean leaves.
            is_fin &= mesh.facets.weights @ is_fin > _MAX_FLAP_SHARE * mesh.facets.weights.sum()
        kept = kept[~is_spare | (is_fin[kept] & (not is_scan))]
    mesh = mesh if len(kept) == len(triangles) else replace(mesh, triangles=triangles[kept])
    if not mesh.is_manifold:
        mesh = _split_at_crowded_edges(mesh, is_fin[kept])
    if not (is_debris := _debris(mesh, is_scan)).any():
        return mesh, kept
    return replace(mesh, triangles=mesh.triangles[~is_debris]), kept[~is_debris]


def _edges_of(triangles: Indices) -> tuple[Indices, Indices, Indices]:
    """The edge of each halfedge, the uses of each edge, and the twins (k, 2) on manifold edges."""
    keys = edge_keys(triangles, np.roll(triangles, -1, axis=1), int(triangles.max()) + 1).ravel()
    _, first, edges, uses = np.unique(keys, True, True, True)
    later = np.flatnonzero((uses[edges] == 2) & (first[edges] != np.arange(len(edges))))
    return edges, uses, np.column_stack([first[edges[later]], later])


def _spare_sheets(triangles: Indices, areas: Floats) -> tuple[Mask, Mask]:
    """The triangles of the sheets that end on edges with two other faces, and of broad fins."""
    edges, uses, twins = _edges_of(triangles)
    sheets = components(len(triangles), twins // 3)
    owners, sizes = sheets.repeat(3), np.bincount(sheets, areas)
    is_fin = mask_of(owners[uses[edges] == 1], len(sizes)) & (sizes < _MAX_FIN_SHARE * sizes.sum())
    crowded = np.flatnonzero(uses[edges] > 2)
    rims, is_spare = indices_by_label(owners[crowded], len(sizes)), np.zeros(len(sizes), bool)
    for sheet in np.lexsort([sizes, ~is_fin]).tolist():
        rim = edges[crowded[rims[sheet]]]
        if len(rim) and (uses[rim] > 2).all() and len(np.unique(rim)) == len(rim):
            is_spare[sheet] = True
            uses[rim] -= 1
    return is_spare[sheets], (is_spare & is_fin & (np.bincount(sheets) > 1))[sheets]


def _split_at_crowded_edges(mesh: HalfedgeMesh, is_fin: Mask) -> HalfedgeMesh:
    """A copy in which each wedge of material at a crowded edge has an edge of its own.

    That parts the bodies that touch. Where a body touches itself, the wedges of air are parted.
    """
    edges, uses, twins = _edges_of(mesh.triangles)
    solid, hollow = _wedges(mesh, np.flatnonzero((uses[edges] > 2) & ~is_fin.repeat(3)), edges)
    bodies = components(len(mesh.triangles), np.vstack([twins, solid]) // 3)
    keys, wedges = np.unique(
        pair_keys(edges, bodies.repeat(3), len(bodies))[solid[:, 0]], return_counts=True
    )
    is_pinch = mask_of(keys[wedges > 1] // len(bodies), len(uses))
    for _ in range(2):  # Wedges that are joined at both ends do not come apart. The others then do.
        pairs = solid[~is_pinch[edges[solid[:, 0]]]], hollow[is_pinch[edges[hollow[:, 0]]]]
        if (split := with_own_fans(mesh, np.vstack([twins, *pairs]))).is_manifold:
            return split
        own_edges, own_uses, _ = _edges_of(split.triangles)
        is_pinch ^= mask_of(edges[own_uses[own_edges] > 2], len(uses))
    return with_own_fans(mesh, twins)


def _wedges(mesh: HalfedgeMesh, halfedges: Indices, edges: Indices) -> tuple[Indices, Indices]:
    """The pairs (k, 2) of these halfedges that have material between them, and those with air."""
    faces, corners = np.divmod(halfedges, 3)
    start, end, tip = (mesh.triangles[faces, corners - back] for back in (0, 2, 1))
    ways = np.where(start < end, 1, -1)
    axes = ways[:, None] * unit(mesh.points[end] - mesh.points[start])
    across = unit(np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)]))
    inward = mesh.points[tip] - mesh.points[start]
    angles = np.arctan2(dot(inward, np.cross(axes, across)), dot(inward, across))
    # Faces that lie against each other are taken to have air between them.
    order = np.lexsort([np.mod(angles - _AIR * ways, 2 * np.pi), edges[halfedges]])
    groups, following = edges[halfedges[order]], np.arange(1, len(order) + 1)
    is_last = np.diff(groups, append=-1) != 0
    following[is_last] = np.searchsorted(groups, groups[is_last])
    pairs = np.column_stack([order, order[following]])
    turns = np.diff(ways[pairs])[:, 0]
    return halfedges[pairs[turns > 0]], halfedges[pairs[turns < 0]]


def with_own_fans(mesh: HalfedgeMesh, starts: Indices) -> HalfedgeMesh:
    """A copy with a vertex for each fan of triangles that some pairs of halfedges hold together."""
    corners = mesh.triangles.ravel()
    ends = starts - starts % 3 + (starts + 1) % 3
    others = np.where(np.diff(corners[starts]) == 0, [starts, ends], [ends, starts])[:, :, 1]
    links = np.column_stack([np.r_[starts[:, 0], ends[:, 0]], others.ravel()])
    _, first, fans = np.unique(components(len(corners), links), True, True)
    return replace(
        mesh, points=mesh.points[corners[first]], triangles=fans.reshape(-1, 3), weights=None
    )


def _debris(mesh: HalfedgeMesh, is_scan: bool) -> Mask:
    """The triangles of the open pieces that are tiny, or that repeat a part of the largest."""
    if not mesh.is_boundary.any():
        return np.zeros(len(mesh.triangles), bool)
    pieces = components(len(mesh.triangles), mesh.face_links)
    areas = np.bincount(pieces, mesh.facets.weights)
    is_main = pieces == areas.argmax()
    is_apart = np.zeros(len(pieces), bool)
    if not is_main.all():
        tree = kd_tree(mesh.points[mesh.vertices_of(is_main)])
        is_apart[~is_main] = tree.query(mesh.facets.corners[~is_main])[0].max(axis=1) > _SAME_PLACE
    is_tiny = (areas < _MAX_DEBRIS_SHARE * areas.max()) & (is_scan | (np.bincount(pieces) == 1))
    is_spare = is_tiny | ~mask_of(pieces[is_apart], len(areas))
    return ~is_main & (is_spare & mask_of(pieces[mesh.is_boundary.any(axis=1)], len(areas)))[pieces]
