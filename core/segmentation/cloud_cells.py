"""A terrain of bare points."""

import numpy as np

from ..base.arrays import TINY, Floats, Mask, chunks, dot, length, unit
from ..mesh.graphs import two_way_graph
from ..mesh.neighbors import nearest_neighbors, neighbor_links, tangent_planes
from .cell_graph import CellGraph

_NEIGHBORS, _LINKED = 16, 9
_TRIALS = np.array([(1, 2), (1, 3), (2, 4), (3, 5), (4, 6), (2, 7), (5, 8), (3, 9), (6, 10)])
_CLEANER = 0.1


def cloud_graph(points: Floats) -> CellGraph:
    gaps, neighbors = nearest_neighbors(points, _NEIGHBORS - 1)
    normals = np.empty_like(points)
    for rows in chunks(len(points)):
        normals[rows] = _normals(points[neighbors[rows]])
    links = two_way_graph(len(points), neighbor_links(neighbors[:, 1:_LINKED]))
    # One area for all, or strays would outweigh the surface.
    areas = np.full(len(points), np.pi * np.median(gaps[:, -1]) ** 2 / neighbors.shape[1])
    return CellGraph(points, np.arange(len(points))[:, None], points, normals, areas, links)


def _normals(groups: Floats) -> Floats:
    """By an edge or on a thin wall, the flattest half of the neighbors knows best."""
    normals, scatter = tangent_planes(groups)
    if groups.shape[1] < _NEIGHBORS:
        return normals
    offsets = groups - groups[:, :1]
    spokes = unit(offsets)
    trials = np.cross(spokes[:, _TRIALS[:, 0]], spokes[:, _TRIALS[:, 1]])
    heights = np.abs(unit(trials) @ offsets.transpose(0, 2, 1))
    halves = np.sort(heights, axis=2)[:, :, _NEIGHBORS // 2]
    best = np.where(length(trials) > 0.3, halves, np.inf).argmin(axis=1)
    rows = np.arange(len(groups))[:, None]
    flattest = np.argsort(heights[rows[:, 0], best], axis=1)[:, : _NEIGHBORS // 2 + 1]
    other, less = tangent_planes(groups[rows, flattest])
    return np.where((less < _CLEANER * scatter)[:, None], other, normals)


def along_surface(graph: CellGraph, noise: float) -> Mask:
    """The links that do not jump to the other side of a thin wall."""
    first, second = graph.pairs
    steps = graph.centers[second] - graph.centers[first]
    rises = np.abs(dot(steps, graph.normals[first]))
    return rises < 0.35 * length(steps) + 4 * noise + TINY
