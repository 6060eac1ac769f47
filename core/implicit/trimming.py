"""Cutting a skin to the outline of an open selection."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Indices, Mask, dot, edge_keys, length
from ..mesh.graphs import components, neighbor_means
from ..mesh.neighbors import kd_tree
from .contour_mesh import ContourMesh
from .oriented_points import OrientedPoints, Outline

_SMALL_HOLE = 0.015  # Of the area. It is bridged.


def trimmed(contour: ContourMesh, data: OrientedPoints, outline: Outline) -> ContourMesh:
    settle, cell = contour.polynomial.project, contour.cell
    error = float(np.quantile(np.abs(contour.polynomial.gaps(data.points)), 0.9))
    stride = max(cell, min(error, 5 * cell))
    feet = kd_tree(settle(data.points, stride, 4))
    reach = (
        0.8 * float(np.quantile(feet.query(feet.data[::7], [min(5, feet.n)])[0], 0.8)) + cell / 4
    )
    near = feet.query(contour.vertices, distance_upper_bound=reach + 8 * cell)[0]
    contour = contour.only(np.isfinite(near)[contour.faces].all(axis=1)).relaxed(3)
    centers = contour.vertices[contour.faces].mean(axis=1)
    gaps = feet.query(centers)[0]
    kept, rim = gaps < reach, KDTree(settle(outline.points, stride, 4))
    if rim.n:
        away, nearest = rim.query(centers, [1, 2, 3, 4][: rim.n])
        beyond = dot(centers[:, None] - rim.data[nearest], outline.outward[nearest]).sum(axis=1) > 0
        kept = np.where(away[:, 0] < reach + 2 * cell, ~beyond, True) & (gaps < 2 * reach + cell)
    contour = contour.only(_tidied(contour, kept)).belonging(data, closed=False)
    return _with_smooth_border(contour, rim) if len(contour.faces) else contour


def _edges(contour: ContourMesh) -> Indices:
    """A number for the edge that each side is on."""
    keys = edge_keys(contour.sides[..., 0], contour.sides[..., 1], len(contour.vertices))
    return np.unique(keys, return_inverse=True)[1].reshape(-1, 4)


def _open_sides(edges: Indices, kept: Mask) -> Mask:
    return kept[:, None] & (np.bincount(edges[kept].ravel(), minlength=edges.size)[edges] == 1)


def _tidied(contour: ContourMesh, kept: Mask) -> Mask:
    """With its small holes filled, and no faces that hang on by a side or touch at a corner."""
    edges, count = _edges(contour), len(kept)
    rows = np.flatnonzero(~kept)
    spokes = np.column_stack([np.repeat(rows, 4), count + edges[rows].ravel()])
    gaps = components(count + edges.size, spokes)[:count]
    is_outer = np.bincount(gaps, _open_sides(edges, np.ones(count, bool)).any(axis=1)) > 0
    kept = kept | ((np.bincount(gaps) < _SMALL_HOLE * kept.sum()) & ~is_outer)[gaps]
    while True:
        is_open = _open_sides(edges, kept)
        is_pinch = np.bincount(contour.faces[is_open], minlength=len(contour.vertices)) > 1
        faulty = kept & is_pinch[contour.faces].any(axis=1)
        if not faulty.any():
            return kept & (is_open.sum(axis=1) < 3)
        kept = kept & ~faulty


def _with_smooth_border(contour: ContourMesh, rim: KDTree) -> ContourMesh:
    sides = contour.sides[_open_sides(_edges(contour), np.ones(len(contour.faces), bool))]
    border, vertices = np.unique(sides), contour.vertices.copy()
    along = neighbor_means(len(vertices), sides)[border]
    for _ in range(3 if rim.n else 8):
        vertices[border] = (vertices[border] + along @ vertices) / 2
        if rim.n:
            moves = rim.data[rim.query(vertices[border])[1]] - vertices[border]
            vertices[border] += moves * (length(moves) < 2 * contour.cell)[:, None]
    return replace(contour, vertices=vertices).relaxed(3, border)
