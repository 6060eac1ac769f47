"""Putting the selected vertices in their order along one or more curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import find_peaks
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree, distance_matrix

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    arc_lengths,
    dot,
    length,
    points_along,
    thinned,
    unit,
)
from ..base.errors import FitError
from ..mesh.chains import Chain, boundary_chains, chains_of
from ..mesh.connectivity import weld
from ..mesh.graphs import distinct_links
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.orientation import orient_faces
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh

_MAX_CHAINS = 200  # A work limit: each is a fit of its own.
_MAX_TREE_POINTS = 1000  # Loose vertices in the spanning tree, whose cost is quadratic.
_MAX_PATH_DISTANCE = 0.12  # Of the size. Loose vertices farther off are a branch or an area.
_MAX_CLOSING_GAP_RATIO = 2.5  # Times the widest step. A wider gap between the ends stays open.
_CORNER_WINDOW = 0.015  # Of the length. Turns are measured over this much, to see past noise.
_CORNER_BINS = 2000  # Equal parts of the length, among which the sharpest turns are sought.


@dataclass(frozen=True, eq=False)
class OrderedPoints:
    """Distinct vertices in their order along a curve, scaled to size 1."""

    samples: Samples
    closed: bool = False
    is_chain: bool = True  # Whether the order is known, and not guessed from the positions.
    is_one_path: bool = True  # Whether one path passes all. If not, only lines and conics fit.

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def points(self) -> Floats:
        return self.samples.points

    def __getitem__(self, indices: Indices) -> "OrderedPoints":
        """The open chain through these vertices."""
        return OrderedPoints(self.samples[indices], False, self.is_chain)

    def opened(self) -> "OrderedPoints":
        """The points as an open path, which for a closed chain ends on its start again."""
        return self[np.r_[: len(self), 0]] if self.closed else self

    @cached_property
    def arc_lengths(self) -> Floats:
        """The chord length up to each vertex, and for a closed chain up to the first again."""
        return arc_lengths(self.opened().points)

    @property
    def length(self) -> float:
        return float(self.arc_lengths[-1])

    def corners(self, angle: float) -> Indices:
        """The vertices where the chain turns by more than an angle, not gradually or in zigzags."""
        total, along = self.length, self.arc_lengths[: len(self)]

        def turns(window: float) -> Floats:
            behind, ahead = (self._points_at(along + shift * window * total) for shift in (-1, 1))
            tangents = unit(self.points - behind), unit(ahead - self.points)
            return np.arccos(dot(*tangents).clip(-1, 1))

        near, far = turns(_CORNER_WINDOW), turns(2 * _CORNER_WINDOW)
        # Over twice the window an arc turns twice as far, a zigzag less, and a corner the same.
        sharpness = np.where((near > angle) & (far > angle) & (far < 1.4 * near), near, 0)
        peaks = np.zeros(_CORNER_BINS + 1)
        bins = np.round(along / total * _CORNER_BINS).astype(Index)
        if not self.closed:
            sharpness[(along < _CORNER_WINDOW * total) | (along > (1 - _CORNER_WINDOW) * total)] = 0
        np.maximum.at(peaks, bins, sharpness)
        found = find_peaks(np.tile(peaks, 3), distance=2 * _CORNER_WINDOW * _CORNER_BINS)[0]
        is_peak = np.isin(bins, found - len(peaks)) & (sharpness == peaks[bins])
        return np.flatnonzero(is_peak & (sharpness > 0))

    def _points_at(self, along: Floats) -> Floats:
        return points_along(self.opened().points, along % self.length if self.closed else along)


def ordered_points_of(
    mesh: TriangleMesh, edges: Indices
) -> list[tuple[OrderedPoints, Indices, Indices]]:
    """The borders of the faces, or else the chains of edges, or else all vertices as one path.

    Each comes with the indices of the mesh's vertices that lie on it, and their indices along it.
    """
    welded, vertex_map = weld(mesh)
    vertices, links = welded.vertices, distinct_links(vertex_map[edges])
    if len(mesh.triangles):
        chains = boundary_chains(orient_faces(HalfedgeMesh.of(welded)))
        if not chains:
            raise FitError("The selected faces have no border. Select an edge loop, or fewer faces")
    elif len(links):
        chains = _edge_chains(vertices.points, links)
    else:
        order, closed, is_one_path = _order_loose_points(vertices.points)
        ordered = OrderedPoints(vertices[order], closed, False, is_one_path)
        return [(ordered, np.arange(len(vertex_map)), np.argsort(order)[vertex_map])]
    if len(chains) > _MAX_CHAINS:
        raise FitError(
            f"The selection has {len(chains)} separate chains, and the limit is {_MAX_CHAINS}. "
            "Select fewer"
        )
    found: list[tuple[OrderedPoints, Indices, Indices]] = []
    for chain in chains:
        rank = np.full(len(vertices), -1)
        rank[chain.vertices] = np.arange(len(chain.vertices))
        indices = np.flatnonzero(rank[vertex_map] >= 0)
        ordered = OrderedPoints(vertices[chain.vertices], chain.closed)
        found.append((ordered, indices, rank[vertex_map[indices]]))
    return found


def _edge_chains(points: Floats, links: Indices) -> list[Chain]:
    if forks := np.count_nonzero(np.bincount(links.ravel()) > 2):
        raise FitError(
            f"The selected edges branch at {forks} {'vertex' if forks == 1 else 'vertices'}, so "
            "they are not one curve. Deselect the side branches, leaving chains or loops"
        )
    return sorted(chains_of(len(points), links), key=lambda chain: -chain.length(points))


def _order_loose_points(points: Floats) -> tuple[Indices, bool, bool]:
    """An order for loose points, whether it closes, and whether one path passes them all.

    The path is the longest in their shortest spanning tree.
    """
    subset = points[thinned(len(points), _MAX_TREE_POINTS)]
    tree = minimum_spanning_tree(distance_matrix(subset, subset) + 1e-6)  # 0 would mean no edge.
    start = dijkstra(tree, False, 0).argmax()
    depths, predecessors = dijkstra(tree, False, start, return_predecessors=True)
    walk = [int(depths.argmax())]
    while walk[-1] != start:
        walk.append(predecessors[walk[-1]])
    path = subset[walk]
    steps = length(np.diff(path, axis=0))
    distances, nearest = KDTree(path).query(points)
    span = max(1, len(path) // 100)  # Over one step, a noisy path points anywhere.
    ahead, behind = (nearest + span).clip(max=len(path) - 1), (nearest - span).clip(0)
    tangents = unit(path[ahead] - path[behind])
    order = np.argsort(arc_lengths(path)[nearest] + dot(points - path[nearest], tangents))
    opening = length(path[0] - path[-1])
    closed = len(path) > 4 and opening < min(_MAX_CLOSING_GAP_RATIO * steps.max(), steps.sum() / 3)
    return order, bool(closed), bool(distances.max() < _MAX_PATH_DISTANCE)
