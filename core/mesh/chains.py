"""Ordering edges into chains: open paths and closed loops of vertices."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from ..base.arrays import Floats, Index, Indices, length
from .graphs import components, graph_of
from .halfedge_mesh import HalfedgeMesh


@dataclass(frozen=True, eq=False)
class Chain:
    vertices: Indices  # A closed chain does not repeat its first.
    closed: bool

    def length(self, points: Floats) -> float:
        path = points[np.r_[self.vertices, self.vertices[0]] if self.closed else self.vertices]
        return float(length(np.diff(path, axis=0)).sum())


def chains_of(count: int, links: Indices) -> list[Chain]:
    """Order distinct edges (k, 2) among `count` vertices into chains. No three edges may meet."""
    degrees, labels = np.bincount(links.ravel(), minlength=count), components(count, links)
    used = np.flatnonzero(degrees)
    used = used[np.argsort(degrees[used], kind="stable")]  # Ends first.
    starts = used[np.unique(labels[used], return_index=True)[1]]
    # One walk from a root that leads to every start takes the chains one after another.
    root_links = np.column_stack([np.full(len(starts), count), starts])
    graph = graph_of(count + 1, np.vstack([links, root_links]))
    order = depth_first_order(graph, count, directed=False, return_predecessors=False)[1:]
    runs = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []
    return [Chain(run, bool(degrees[run[0]] == 2)) for run in runs]


def boundary_chains(mesh: HalfedgeMesh) -> list[Chain]:
    """The chains of a mesh's boundary edges, longest first. A chain may visit a vertex twice."""
    ends = mesh.boundary_edges
    # Edges are paired at each vertex: one that arrives with one that leaves, where winding allows.
    vertices, is_leaving = ends.ravel(), np.tile([True, False], len(ends))
    groups = 2 * vertices + is_leaving
    order = np.argsort(groups, kind="stable")
    ranks_in_group = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    order = order[np.lexsort([ranks_in_group, vertices[order]])]
    ranks = np.arange(len(order)) - np.searchsorted(vertices[order], vertices[order])
    joints = np.empty(len(order), Index)
    joints[order] = np.cumsum(ranks % 2 == 0) - 1
    vertex_of = vertices[order][ranks % 2 == 0]
    chains = [
        Chain(vertex_of[path.vertices], path.closed)
        for path in chains_of(len(vertex_of), joints.reshape(-1, 2))
    ]
    return sorted(chains, key=lambda chain: -chain.length(mesh.points))
