"""Trimming the mesh of a zero set to the outline of an open selection.

A face stays if it is near the data, as projected onto the zero set, and not beyond the outline.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Indices, Mask, dot, edge_keys, length, renumber
from ..base.progress import PAUSE, Work, by_chunks
from ..mesh.graphs import components, neighbor_means
from ..mesh.neighbors import kd_tree
from .contour_mesh import POINTS_AT_ONCE, ContourMesh
from .oriented_points import OrientedPoints, Outline

_MAX_FILLED_HOLE = 0.015  # Of the faces. A smaller hole is taken for a gap in the sampling.


def trim_contour(contour: ContourMesh, data: OrientedPoints, outline: Outline) -> Work[ContourMesh]:
    project, cell = contour.polynomial.project, contour.cell
    error = float(np.quantile(np.abs(contour.polynomial.sampson_distances(data.points)), 0.9))
    stride = max(cell, min(error, 5 * cell))
    feet = kd_tree((yield from contour.projected(data.points, stride, 4)))
    yield PAUSE
    spacing = float(np.quantile(feet.query(feet.data[::7], [min(5, feet.n)])[0], 0.8))
    reach = 0.8 * spacing + cell / 4  # A face this near to a foot point is covered by the data.
    # A generous first cut saves relaxing the rest of the zero set.
    is_near = np.isfinite((yield from _distances(feet, contour.vertices, reach + 8 * cell)))
    contour = yield from contour.select_faces(is_near[contour.faces].all(axis=1)).relaxed(3)
    centers = contour.vertices[contour.faces].mean(axis=1)
    distances = yield from _distances(feet, centers, np.inf)
    yield PAUSE
    kept, border = distances < reach, KDTree(project(outline.points, stride, 4))
    if border.n:
        ranks = [1, 2, 3, 4][: border.n]
        nearest = yield from by_chunks(
            lambda own: border.query(own, ranks)[1], centers, POINTS_AT_ONCE
        )
        offsets = centers[:, None] - border.data[nearest]
        overhang = dot(offsets, outline.outward[nearest])
        is_beyond = (length(offsets[:, 0]) < reach + 2 * cell) & (overhang.sum(axis=1) > 0)
        kept = ~is_beyond & (distances < 2 * reach + cell)
    yield PAUSE
    contour = contour.select_faces(_clean_mask(contour, kept))
    yield PAUSE
    contour = contour.supported_by(data, closed=False)
    return (yield from _smooth_boundary(contour, border)) if len(contour.faces) else contour


def _distances(tree: KDTree, points: Floats, bound: float) -> Work[Floats]:
    """The distance of each point from the tree's, or infinity beyond the bound."""
    return by_chunks(
        lambda own: tree.query(own, distance_upper_bound=bound)[0], points, POINTS_AT_ONCE
    )


def _edge_indices(contour: ContourMesh) -> Indices:
    """Number the edges, and return the edge (m, 4) of each halfedge."""
    start, end = contour.halfedges[..., 0], contour.halfedges[..., 1]
    return renumber(edge_keys(start, end, len(contour.vertices)))[1]


def _is_boundary(edges: Indices, kept: Mask) -> Mask:
    """Mark the halfedges (m, 4) of kept faces whose edge no other kept face shares."""
    return kept[:, None] & (np.bincount(edges[kept].ravel(), minlength=edges.size)[edges] == 1)


def _clean_mask(contour: ContourMesh, kept: Mask) -> Mask:
    """Fill small holes in a mask of faces, and drop those that hang on by one edge or a corner."""
    edges, count = _edge_indices(contour), len(kept)
    dropped = np.flatnonzero(~kept)
    face_edge_links = np.column_stack([np.repeat(dropped, 4), count + edges[dropped].ravel()])
    holes = components(count + edges.size, face_edge_links)[:count]
    is_outer = np.bincount(holes, _is_boundary(edges, np.ones(count, bool)).any(axis=1)) > 0
    kept = kept | ((np.bincount(holes) < _MAX_FILLED_HOLE * kept.sum()) & ~is_outer)[holes]
    while True:
        is_open = _is_boundary(edges, kept)
        is_pinch = np.bincount(contour.faces[is_open], minlength=len(contour.vertices)) > 1
        faulty = kept & is_pinch[contour.faces].any(axis=1)
        if not faulty.any():
            return kept & (is_open.sum(axis=1) < 3)
        kept = kept & ~faulty


def _smooth_boundary(contour: ContourMesh, outline: KDTree) -> Work[ContourMesh]:
    """Smooth the stair steps of the mesh's boundary, and snap it to the outline where near."""
    is_open = _is_boundary(_edge_indices(contour), np.ones(len(contour.faces), bool))
    boundary, vertices = np.unique(contour.halfedges[is_open]), contour.vertices.copy()
    means = neighbor_means(len(vertices), contour.halfedges[is_open])[boundary]
    for _ in range(3 if outline.n else 8):
        vertices[boundary] = (vertices[boundary] + means @ vertices) / 2
        if outline.n:
            moves = outline.data[outline.query(vertices[boundary])[1]] - vertices[boundary]
            vertices[boundary] += moves * (length(moves) < 2 * contour.cell)[:, None]
    return (yield from replace(contour, vertices=vertices).relaxed(3, pinned=boundary))
