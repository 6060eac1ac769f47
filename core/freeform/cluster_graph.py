"""A coarse graph that stands for a mesh or a point cloud while it is parameterized.

Each node is the centroid of a geodesic Voronoi cluster. That averages noise away, bounds the work,
and removes slivers and non-manifold spots. A cloud is first linked by its nearest neighbors.
Vectors in a node's tangent plane, gradients among them, are complex numbers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..base.arrays import (
    CHUNK,
    TINY,
    Floats,
    Indices,
    group_sums,
    length,
    sample_by_weight,
    thinned,
    unit,
)
from ..base.progress import PAUSE, Work, by_chunks
from ..mesh.chains import Chain
from ..mesh.connectivity import cloud_links
from ..mesh.graphs import components, distance_graph, distinct_links, graph_of, two_way_graph
from ..mesh.halfedge_mesh import HalfedgeMesh, subdivide
from ..mesh.orientation import orient_normals

_MAX_NODES = 1500  # Trades the detail of the parameterization against time.
_MIN_TRIANGLES = 12_000  # A coarser mesh is subdivided, so that clusters come out round.
_MAX_CLOUD_POINTS = 30_000  # A work limit for the neighbor search.
_MAX_BOUNDARIES = 8  # Of a mesh. A work limit: each costs a shortest-path search.
_BOUNDARY_ANGLE = 2.0  # Radians. A cloud's node with so wide an empty sector is on a boundary.
_MIN_BOUNDARY_NODES = 6  # Fewer are taken for uneven sampling of a cloud.
_GRADIENT_RIDGE = 1.0001  # A factor that keeps a gradient finite where all spokes are in line.


@dataclass(frozen=True, eq=False)
class Boundary:
    nodes: Indices
    length: float
    vertices: Indices  # Empty for a cloud.


@dataclass(frozen=True, eq=False)
class ClusterGraph:
    points: Floats  # (k, 3)
    normals: Floats  # (k, 3)
    areas: Floats  # (k,)
    links: Indices  # (l, 2), each once.
    labels: Indices  # (n,) The node of each vertex.
    offsets: Floats  # (n, 3) The vector to each vertex from its node.
    outline: tuple[Chain, ...] | None  # None for a cloud.

    @classmethod
    def of_mesh(cls, mesh: HalfedgeMesh, outline: list[Chain]) -> Work["ClusterGraph"]:
        points, triangles = mesh.points, mesh.triangles
        while len(triangles) < _MIN_TRIANGLES:
            points, triangles = subdivide(points, triangles)
        corners, vertices = points[triangles], triangles.ravel()
        # Each corner takes a third of its triangle's vector area.
        thirds = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 6
        yield PAUSE
        vertex_areas = group_sums(vertices, np.repeat(length(thirds), 3), len(points))
        yield PAUSE
        edges = distinct_links(np.column_stack([vertices, np.roll(triangles, 1, axis=1).ravel()]))
        labels, centroids, areas, links = yield from _cluster(points, edges, vertex_areas)
        yield PAUSE
        normals = group_sums(labels[vertices], np.repeat(thirds, 3, axis=0), len(centroids))
        labels = labels[: len(mesh.points)]
        offsets = mesh.points - centroids[labels]
        return cls(centroids, unit(normals + TINY), areas, links, labels, offsets, tuple(outline))

    @classmethod
    def of_cloud(cls, points: Floats) -> Work["ClusterGraph"]:
        sample = points[thinned(len(points), _MAX_CLOUD_POINTS)]
        edges = distinct_links(cloud_links(sample))
        squares = np.repeat(length(sample[edges[:, 0]] - sample[edges[:, 1]]) ** 2, 2)
        point_areas = np.bincount(edges.ravel(), squares, len(sample)) / 24  # A rough estimate.
        labels, centroids, areas, links = yield from _cluster(sample, edges, point_areas)
        chords = np.repeat(unit(centroids[links[:, 1]] - centroids[links[:, 0]]), 2, axis=0)
        scatter = group_sums(links.ravel(), chords[:, :, None] * chords[:, None], len(centroids))
        normals = orient_normals(np.linalg.eigh(scatter)[1][:, :, 0], links)
        if len(sample) < len(points):
            tree = KDTree(sample)
            labels = labels[(yield from by_chunks(lambda own: tree.query(own)[1], points, CHUNK))]
        return cls(centroids, normals, areas, links, labels, points - centroids[labels], None)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def halfedges(self) -> Indices:
        """The start and end nodes (2, 2l) of all links, followed by those of the links reversed."""
        return np.vstack([self.links, self.links[:, ::-1]]).T

    @cached_property
    def _frames(self) -> np.ndarray:
        """The tangent axes (k, 3) of each node, as X + iY."""
        across = unit(np.cross(self.normals, np.eye(3)[np.abs(self.normals).argmin(axis=1)]))
        return across + 1j * np.cross(self.normals, across)

    def _log_map(self, start: Indices, end: Indices) -> np.ndarray:
        """Turn the vectors between nodes into the start's tangent plane, keeping their length."""
        vectors = self.points[end] - self.points[start]
        projected = np.einsum("nx,nx->n", self._frames[start], vectors)
        return projected * length(vectors) / (np.abs(projected) + TINY)

    @cached_property
    def spokes(self) -> np.ndarray:
        """Each halfedge as a vector in the tangent plane of its start."""
        return self._log_map(*self.halfedges)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.abs(self.spokes)))

    def node_sums(self, values: np.ndarray) -> np.ndarray:
        """Sum complex values (2l,) over the halfedges that start at each node."""
        sums = group_sums(self.halfedges[0], np.column_stack([values.real, values.imag]), len(self))
        return sums[:, 0] + 1j * sums[:, 1]

    def differences(self, values: np.ndarray) -> np.ndarray:
        """Return the change (2l,) along each halfedge of values (k,) at the nodes."""
        return values[self.halfedges[1]] - values[self.halfedges[0]]

    def gradients(self, differences: Floats) -> np.ndarray:
        """Fit a gradient at each node to the differences along its halfedges, by least squares."""
        trace = self.node_sums(np.abs(self.spokes) ** 2).real * _GRADIENT_RIDGE
        skew = self.node_sums(self.spokes**2)
        moment = self.node_sums(self.spokes * differences)
        return 2 * (trace * moment - skew * moment.conj()) / (trace**2 - np.abs(skew) ** 2 + TINY)

    def at_vertices(self, values: Floats, gradients: np.ndarray) -> Floats:
        """Extend values at the nodes linearly to the vertices of their clusters."""
        projected = np.einsum("nx,nx->n", self._frames[self.labels], self.offsets)
        return values[self.labels] + (gradients[self.labels].conj() * projected).real

    @cached_property
    def _link_lengths(self) -> sparse.csr_array:
        return graph_of(len(self), self.links, np.abs(self.spokes[: len(self.links)]) + TINY)

    def distances(self, sources: Indices) -> Floats:
        """Return the length of the shortest path from each node to the nearest source."""
        return dijkstra(self._link_lengths, directed=False, indices=sources, min_only=True)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        """The open boundaries, the longest first."""
        if self.outline is None:
            return sorted(self._cloud_boundaries(), key=lambda boundary: -boundary.length)
        points = self.points[self.labels] + self.offsets
        return [
            Boundary(np.unique(self.labels[chain.vertices]), chain.length(points), chain.vertices)
            for chain in self.outline[:_MAX_BOUNDARIES]
        ]

    def _cloud_boundaries(self) -> list[Boundary]:
        """Group the nodes whose two rings of neighbors leave a wide sector empty."""
        adjacency = two_way_graph(len(self), self.links)
        start, end = sparse.triu(adjacency @ adjacency + adjacency, 1).nonzero()
        start, end = np.r_[start, end], np.r_[end, start]
        angles = np.angle(self._log_map(start, end))
        order = np.lexsort([angles, start])
        nodes, angles = start[order], angles[order]
        is_last = np.r_[nodes[1:] != nodes[:-1], True]
        first_angles = angles[np.searchsorted(nodes, nodes)]
        sectors = np.where(is_last, first_angles + 2 * np.pi, np.roll(angles, -1)) - angles
        is_open = np.bincount(nodes, sectors > _BOUNDARY_ANGLE, len(self)) > 0
        labels = components(len(self), np.column_stack([start, end])[is_open[start] & is_open[end]])
        groups = (np.flatnonzero(labels == label) for label in np.unique(labels[is_open]))
        return [
            Boundary(nodes, float(np.sqrt(self.areas[nodes]).sum()), nodes[:0])
            for nodes in groups
            if len(nodes) >= min(_MIN_BOUNDARY_NODES, len(self) / 10)
        ]


def _cluster(
    points: Floats, links: Indices, areas: Floats
) -> Work[tuple[Indices, Floats, Floats, Indices]]:
    """Return each vertex's cluster, and the centroids, areas and links of the clusters.

    Only the largest component is seeded, so that the graph is connected.
    """
    yield PAUSE
    component = components(len(points), links)
    is_main = component == np.bincount(component, areas).argmax()
    weights = (areas + TINY) * is_main
    seeds = np.unique(sample_by_weight(weights, _MAX_NODES))
    yield PAUSE
    graph = distance_graph(points, links)
    yield PAUSE
    nearest_seeds = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    yield PAUSE
    labels = np.searchsorted(seeds, nearest_seeds)
    totals = group_sums(labels, weights, len(seeds))
    centroids = group_sums(labels, points * weights[:, None], len(seeds)) / totals[:, None]
    if not is_main.all():
        labels[~is_main] = KDTree(centroids).query(points[~is_main])[1]
    yield PAUSE
    return labels, centroids, totals, distinct_links(labels[links[is_main[links[:, 0]]]])
