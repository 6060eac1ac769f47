"""A coarse graph that stands for a mesh or a cloud while it is laid flat.

Each node is the middle of a small cluster. That averages noise away, bounds the work, and leaves
nothing of slivers and non-manifold spots.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, Indices, group_sums, length, sample_by_weight, thinned, unit
from ..mesh.chains import Chain
from ..mesh.connectivity import cloud_links
from ..mesh.graphs import components, distance_graph, distinct_links, graph_of, two_way_graph
from ..mesh.halfedge_mesh import HalfedgeMesh, subdivide
from ..mesh.orientation import orient_normals

_NODES = 1500
_FEWEST_TRIANGLES = 12_000  # A coarser mesh is subdivided, so that clusters come out round.
_MOST_CLOUD_POINTS = 30_000
_OPEN_SIDE = 2.0  # Radians without a neighbor, which put a node of a cloud on a rim.
_SMALLEST_RIM = 6


@dataclass(frozen=True, eq=False)
class Rim:
    nodes: Indices
    length: float
    vertices: Indices  # Of a mesh only.


@dataclass(frozen=True, eq=False)
class ClusterGraph:
    points: Floats
    normals: Floats
    areas: Floats
    links: Indices  # (l, 2), each once.
    owners: Indices  # The node of each vertex,
    offsets: Floats  # and the way from there to it.
    borders: tuple[Chain, ...] | None  # None for a cloud.

    @classmethod
    def of_mesh(cls, mesh: HalfedgeMesh, borders: list[Chain]) -> "ClusterGraph":
        points, triangles = mesh.points, mesh.triangles
        while len(triangles) < _FEWEST_TRIANGLES:
            points, triangles = subdivide(points, triangles)
        corners = points[triangles]
        turning = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 6
        areas = group_sums(triangles.ravel(), np.repeat(length(turning), 3), len(points))
        sides = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
        owners, middles, shares, links = _clusters(points, distinct_links(sides), areas)
        normals = group_sums(owners[triangles.ravel()], np.repeat(turning, 3, axis=0), len(middles))
        owners = owners[: len(mesh.points)]
        offsets = mesh.points - middles[owners]
        return cls(middles, unit(normals + TINY), shares, links, owners, offsets, tuple(borders))

    @classmethod
    def of_cloud(cls, points: Floats) -> "ClusterGraph":
        some = points[thinned(len(points), _MOST_CLOUD_POINTS)]
        near = distinct_links(cloud_links(some))
        spans = np.repeat(length(some[near[:, 0]] - some[near[:, 1]]) ** 2, 2)
        areas = np.bincount(near.ravel(), spans, len(some)) / 24
        owners, middles, shares, links = _clusters(some, near, areas)
        chords = np.repeat(unit(middles[links[:, 1]] - middles[links[:, 0]]), 2, axis=0)
        spreads = group_sums(links.ravel(), chords[:, :, None] * chords[:, None], len(middles))
        normals = orient_normals(np.linalg.eigh(spreads)[1][:, :, 0], links)
        if len(some) < len(points):
            owners = owners[KDTree(some).query(points)[1]]
        return cls(middles, normals, shares, links, owners, points - middles[owners], None)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def arrows(self) -> Indices:
        """Each link in both directions, as rows of starts and of ends."""
        return np.vstack([self.links, self.links[:, ::-1]]).T

    @cached_property
    def _frames(self) -> np.ndarray:
        """Each node's tangent plane as X + iY. Places in a plane are complex numbers."""
        across = unit(np.cross(self.normals, np.eye(3)[np.abs(self.normals).argmin(axis=1)]))
        return across + 1j * np.cross(self.normals, across)

    def _unrolled(self, nodes: Indices, ways: Floats) -> np.ndarray:
        flat = np.einsum("nx,nx->n", self._frames[nodes], ways)
        return flat * length(ways) / (np.abs(flat) + TINY)

    @cached_property
    def spokes(self) -> np.ndarray:
        """Each arrow, at its true length, in the tangent plane of its start."""
        start, end = self.arrows
        return self._unrolled(start, self.points[end] - self.points[start])

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.abs(self.spokes)))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Complex values of the arrows, summed at their starts."""
        parts = group_sums(self.arrows[0], np.column_stack([values.real, values.imag]), len(self))
        return parts[:, 0] + 1j * parts[:, 1]

    def gradients(self, changes: Floats) -> np.ndarray:
        """At each node, of a quantity that changes this much along each arrow."""
        trace = self.totals(np.abs(self.spokes) ** 2).real * 1.0001
        skew = self.totals(self.spokes**2)
        pull = self.totals(self.spokes * changes)
        return 2 * (trace * pull - skew * pull.conj()) / (trace**2 - np.abs(skew) ** 2 + TINY)

    def changes(self, values: np.ndarray) -> np.ndarray:
        return values[self.arrows[1]] - values[self.arrows[0]]

    def at_vertices(self, values: Floats, gradients: np.ndarray) -> Floats:
        flat = np.einsum("nx,nx->n", self._frames[self.owners], self.offsets)
        return values[self.owners] + (gradients[self.owners].conj() * flat).real

    @cached_property
    def _graph(self) -> sparse.csr_array:
        return graph_of(len(self), self.links, np.abs(self.spokes[: len(self.links)]) + TINY)

    def distances(self, sources: Indices) -> Floats:
        """Along the links, from the nearest source."""
        return dijkstra(self._graph, directed=False, indices=sources, min_only=True)

    @cached_property
    def rims(self) -> list[Rim]:
        """The open borders, the longest first."""
        if self.borders is None:
            return sorted(self._cloud_rims(), key=lambda rim: -rim.length)
        places = self.points[self.owners] + self.offsets
        return [
            Rim(np.unique(self.owners[chain.vertices]), chain.length(places), chain.vertices)
            for chain in self.borders[:8]
        ]

    def _cloud_rims(self) -> list[Rim]:
        steps = two_way_graph(len(self), self.links)
        start, end = sparse.triu(steps @ steps + steps, 1).nonzero()
        start, end = np.r_[start, end], np.r_[end, start]
        angles = np.angle(self._unrolled(start, self.points[end] - self.points[start]))
        order = np.lexsort([angles, start])
        nodes, angles = start[order], angles[order]
        is_last = np.r_[nodes[1:] != nodes[:-1], True]
        following = np.where(
            is_last, angles[np.searchsorted(nodes, nodes)] + 2 * np.pi, np.roll(angles, -1)
        )
        is_open = np.bincount(nodes, following - angles > _OPEN_SIDE, len(self)) > 0
        labels = components(len(self), np.column_stack([start, end])[is_open[start] & is_open[end]])
        groups = (np.flatnonzero(labels == label) for label in np.unique(labels[is_open]))
        return [
            Rim(nodes, float(np.sqrt(self.areas[nodes]).sum()), nodes[:0])
            for nodes in groups
            if len(nodes) >= min(_SMALLEST_RIM, len(self) / 10)
        ]


def _clusters(
    points: Floats, links: Indices, areas: Floats
) -> tuple[Indices, Floats, Floats, Indices]:
    """Each vertex's cluster, and the clusters' middles, areas and links. They hang together."""
    labels = components(len(points), links)
    is_main = labels == np.bincount(labels, areas).argmax()
    seeds = np.unique(sample_by_weight(areas * is_main + TINY * is_main, _NODES))
    graph = distance_graph(points, links)
    sources = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    owners = np.searchsorted(seeds, sources)
    weights = (areas + TINY) * is_main
    shares = group_sums(owners, weights, len(seeds))
    middles = group_sums(owners, points * weights[:, None], len(seeds)) / shares[:, None]
    if not is_main.all():
        owners[~is_main] = KDTree(middles).query(points[~is_main])[1]
    return owners, middles, shares, distinct_links(owners[links[is_main[links[:, 0]]]])
