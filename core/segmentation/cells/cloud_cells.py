"""The cell graph of a point cloud: each point is a cell, linked to its nearest neighbors."""

import numpy as np

from ...base.arrays import Floats, chunks, length, unit
from ...mesh.graphs import two_way_graph
from ...mesh.neighbors import nearest_neighbors, neighbor_links, tangent_planes
from .cell_graph import CellGraph

_NEIGHBORS = 16  # Points in a neighborhood, with its center. Half of them still fix a plane.
_LINKED = 9  # The nearest of those points, with the center, that the graph links.
# Neighbors, by rank of distance, that span a trial plane with the center.
_TRIAL_PAIRS = np.array([(1, 2), (1, 3), (2, 4), (3, 5), (4, 6), (2, 7), (5, 8), (3, 9), (6, 10)])
_MIN_TRIAL_SINE = 0.3  # Two neighbors that are more nearly in line with the center fix no plane.
_FLATTER = 0.1  # A half wins with this share of the whole's scatter, which noise seldom gives.


def cloud_graph(points: Floats) -> CellGraph:
    distances, neighbors = nearest_neighbors(points, _NEIGHBORS - 1)
    normals = np.empty_like(points)
    for chunk in chunks(len(points)):
        normals[chunk] = _robust_normals(points[neighbors[chunk]])
    links = two_way_graph(len(points), neighbor_links(neighbors[:, 1:_LINKED]))
    # One area for all, or strays would outweigh the surface.
    areas = np.full(len(points), np.pi * np.median(distances[:, -1]) ** 2 / neighbors.shape[1])
    return CellGraph(points, np.arange(len(points))[:, None], points, normals, areas, links)


def _robust_normals(neighborhoods: Floats) -> Floats:
    """The normal of each neighborhood (n, k, 3), or of its flattest half if that is far flatter.

    Beside an edge or on a thin wall, the rest of the neighbors lie on another face.
    """
    normals, scatter = tangent_planes(neighborhoods)
    if neighborhoods.shape[1] < _NEIGHBORS:
        return normals
    offsets = neighborhoods - neighborhoods[:, :1]
    spokes = unit(offsets)
    trials = np.cross(spokes[:, _TRIAL_PAIRS[:, 0]], spokes[:, _TRIAL_PAIRS[:, 1]])
    heights = np.abs(unit(trials) @ offsets.transpose(0, 2, 1))
    medians = np.sort(heights, axis=2)[:, :, _NEIGHBORS // 2]
    best = np.where(length(trials) > _MIN_TRIAL_SINE, medians, np.inf).argmin(axis=1)
    each = np.arange(len(neighborhoods))[:, None]
    flattest = np.argsort(heights[each[:, 0], best], axis=1)[:, : _NEIGHBORS // 2 + 1]
    half_normals, half_scatter = tangent_planes(neighborhoods[each, flattest])
    return np.where((half_scatter < _FLATTER * scatter)[:, None], half_normals, normals)
