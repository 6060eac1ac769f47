"""Graphs over vertices, faces or anything else that is numbered, given as pairs of indices."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra, maximum_flow

from ..base.arrays import TINY, Floats, Index, Indices, Mask, edge_keys, length, mask_of


def distinct_links(pairs: Indices) -> Indices:
    """The distinct unordered pairs (k, 2), each with its lower index first, without self-loops."""
    first, second = pairs.reshape(-1, 2).T
    count = int(pairs.max(initial=0)) + 1
    keys = np.unique(edge_keys(first, second, count)[first != second])
    return np.column_stack(np.divmod(keys, count))


def graph_of(count: int, pairs: Indices, weights: Floats | None = None) -> csr_array:
    """The sparse matrix of one-way links, with the 32-bit indices that scipy's graphs need."""
    values = np.ones(len(pairs)) if weights is None else weights
    return csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(count, count))


def two_way_graph(count: int, pairs: Indices) -> csr_array:
    """The adjacency matrix of links that run both ways."""
    return graph_of(count, np.vstack([pairs, pairs[:, ::-1]]))


def distance_graph(points: Floats, pairs: Indices) -> csr_array:
    """The graph of links weighted by length. No weight is 0, which scipy would take for no link."""
    return graph_of(len(points), pairs, length(points[pairs[:, 0]] - points[pairs[:, 1]]) + TINY)


def nearest_sources(graph: csr_array, sources: Indices, *, directed: bool = True) -> Indices:
    """For each item, the one of some others that has the shortest way to it, or -1 if none has."""
    options = {"indices": sources, "min_only": True, "return_predecessors": True}
    return dijkstra(graph, directed, **options)[2].clip(-1)


def components(count: int, pairs: Indices) -> Indices:
    """The label of each item's connected component."""
    return connected_components(graph_of(count, pairs), directed=False)[1].astype(Index)


def neighbor_means(count: int, pairs: Indices) -> csr_array:
    """The matrix that averages the neighbors of each item."""
    graph = two_way_graph(count, distinct_links(pairs))
    graph.data /= np.repeat(degrees := np.diff(graph.indptr), degrees)
    return graph


def one_way_means(count: int, pairs: Indices) -> csr_array:
    """The matrix that averages the items that each one links to. One with no link keeps its own."""
    lone = np.flatnonzero(~mask_of(pairs[:, 0], count))
    pairs = np.vstack([pairs, np.column_stack([lone, lone])])
    return graph_of(count, pairs, 1 / np.bincount(pairs[:, 0])[pairs[:, 0]])


def minimum_cut(gains: Floats, arcs: Indices, prices: Floats, steps: float) -> Mask:
    """The items with the highest sum of gains, less the price of each arc (k, 2) that leaves them.

    A unit is counted in so many `steps`, since scipy's flows are whole numbers of 32 bits.
    """
    source, sink, items = len(gains), len(gains) + 1, np.arange(len(gains))
    terminals = np.where(gains > 0, source, items), np.where(gains > 0, items, sink)
    capacities = np.round(steps * np.r_[np.abs(gains), prices]).astype(np.int32)
    network = graph_of(sink + 1, np.vstack([np.column_stack(terminals), arcs]), capacities)
    residual = (network - maximum_flow(network, source, sink).flow) > 0
    reached = breadth_first_order(residual, source, return_predecessors=False)
    return mask_of(reached, sink + 1)[:source]
