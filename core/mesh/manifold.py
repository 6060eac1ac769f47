"""The manifold mesh that bounds a part, without doubled faces, fins, inner walls or debris."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Indices, Mask, edge_keys, indices_by_label, mask_of
from .graphs import components
from .halfedge_mesh import HalfedgeMesh
from .neighbors import kd_tree
from .triangle_mesh import are_proper

_MAX_FIN_SHARE = 0.1  # Of the area. A larger sheet with an open edge is the part itself.
_MAX_DEBRIS_SHARE = 0.01  # Of the largest piece's area. Scanners leave open flakes of this size.
_SAME_PLACE = 1e-6  # Of the size. A doubled face has its vertices this near the others.


def manifold_part(mesh: HalfedgeMesh) -> tuple[HalfedgeMesh, Indices]:
    """That mesh, and which triangles it keeps. Bodies that touch get vertices of their own."""
    triangles = mesh.triangles
    kept = np.flatnonzero(are_proper(triangles))
    if not mesh.is_manifold:
        kept = kept[np.sort(np.unique(np.sort(triangles[kept]), True, axis=0)[1])]
        kept = kept[~_spare_sheets(triangles[kept], mesh.facets.weights[kept])]
    mesh = mesh if len(kept) == len(triangles) else replace(mesh, triangles=triangles[kept])
    mesh = mesh if mesh.is_manifold else _split_at_crowded_edges(mesh)
    if not (is_debris := _debris(mesh)).any():
        return mesh, kept
    return replace(mesh, triangles=mesh.triangles[~is_debris]), kept[~is_debris]


def _edges_of(triangles: Indices) -> tuple[Indices, Indices, Indices]:
    """The edge of each halfedge, the uses of each edge, and the twins (k, 2) on manifold edges."""
    keys = edge_keys(triangles, np.roll(triangles, -1, axis=1), int(triangles.max()) + 1).ravel()
    _, first, edges, uses = np.unique(keys, True, True, True)
    later = np.flatnonzero((uses[edges] == 2) & (first[edges] != np.arange(len(edges))))
    return edges, uses, np.column_stack([first[edges[later]], later])


def _spare_sheets(triangles: Indices, areas: Floats) -> Mask:
    """The triangles of the sheets that end on edges which have two other faces, fins first."""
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
    return is_spare[sheets]


def _split_at_crowded_edges(mesh: HalfedgeMesh) -> HalfedgeMesh:
    """A copy with a vertex for each fan of triangles that manifold edges hold together."""
    corners, starts = mesh.triangles.ravel(), _edges_of(mesh.triangles)[2]
    ends = starts - starts % 3 + (starts + 1) % 3
    others = np.where(np.diff(corners[starts]) == 0, [starts, ends], [ends, starts])[:, :, 1]
    links = np.column_stack([np.r_[starts[:, 0], ends[:, 0]], others.ravel()])
    _, first, fans = np.unique(components(len(corners), links), True, True)
    return HalfedgeMesh(mesh.points[corners[first]], fans.reshape(-1, 3), mesh.rounding)


def _debris(mesh: HalfedgeMesh) -> Mask:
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
    is_spare = (areas < _MAX_DEBRIS_SHARE * areas.max()) | ~mask_of(pieces[is_apart], len(areas))
    return ~is_main & (is_spare & mask_of(pieces[mesh.is_boundary.any(axis=1)], len(areas)))[pieces]
