"""A selection as runs of vertices in their order along a curve."""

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

MOST_CHAINS = 200

_MOST_LOOSE = 1000  # From this many loose vertices, their order is worked out.
_OFF_THE_PATH = 0.12  # Of the size: loose vertices farther from their path are a branch or an area.
_CLOSING_GAP = 2.5  # Times the widest other gap.
_STATIONS = 2000
_CORNER_WINDOW = 0.015  # Of the length.


@dataclass(frozen=True, eq=False)
class OrderedPoints:
    """Distinct vertices of size 1."""

    samples: Samples
    closed: bool = False
    is_chain: bool = True  # Otherwise their order is a guess.
    is_one_path: bool = True  # Otherwise not even that: only a line or a conic can be fitted.

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def points(self) -> Floats:
        return self.samples.points

    def __getitem__(self, rows: Indices) -> "OrderedPoints":
        """An open part of it."""
        return OrderedPoints(self.samples[rows], False, self.is_chain)

    def opened(self) -> "OrderedPoints":
        """A closed one as a path that ends on its start."""
        return self[np.r_[: len(self), 0]] if self.closed else self

    @cached_property
    def run(self) -> Floats:
        """The chord length up to each vertex, and for a closed trace up to the first again."""
        return arc_lengths(self.opened().points)

    def corners(self, angle: float) -> Indices:
        """The vertices where it turns by more than an angle, and not gradually or in a zigzag."""
        total, run = self.run[-1], self.run[: len(self)]

        def turns(window: float) -> Floats:
            behind, ahead = (self._at(run + shift * window * total) for shift in (-1, 1))
            ways = unit(self.points - behind), unit(ahead - self.points)
            return np.arccos(dot(*ways).clip(-1, 1))

        near, far = turns(_CORNER_WINDOW), turns(2 * _CORNER_WINDOW)
        sharpness = near * ((near > angle) & (far > angle) & (far < 1.4 * near))
        stations = np.zeros(_STATIONS + 1)
        places = np.round(run / total * _STATIONS).astype(Index)
        if not self.closed:
            sharpness[(run < _CORNER_WINDOW * total) | (run > (1 - _CORNER_WINDOW) * total)] = 0
        np.maximum.at(stations, places, sharpness)
        found = find_peaks(np.tile(stations, 3), distance=2 * _CORNER_WINDOW * _STATIONS)[0]
        is_peak = np.isin(places, found - len(stations)) & (sharpness == stations[places])
        return np.flatnonzero(is_peak & (sharpness > 0))

    def _at(self, run: Floats) -> Floats:
        return points_along(self.opened().points, run % self.run[-1] if self.closed else run)


def ordered_points_of(
    mesh: TriangleMesh, edges: Indices
) -> list[tuple[OrderedPoints, Indices, Indices]]:
    """The border of the faces, or else the chains of edges, or else the vertices as one trace.

    Each comes with the vertices of the patch that lie on it, and their places in the trace.
    """
    welded, places = weld(mesh)
    vertices, links = welded.vertices, distinct_links(places[edges])
    if len(mesh.triangles):
        chains = boundary_chains(orient_faces(HalfedgeMesh.of(welded)))
        if not chains:
            raise FitError("The selected faces have no border. Select an edge loop, or fewer faces")
    elif len(links):
        chains = _unbranched(vertices.points, links)
    else:
        order, closed, is_one_path = _strung(vertices.points)
        ordered = OrderedPoints(vertices[order], closed, False, is_one_path)
        return [(ordered, np.arange(len(places)), np.argsort(order)[places])]
    if len(chains) > MOST_CHAINS:
        raise FitError(
            f"The selection has {len(chains)} separate chains, and the limit is {MOST_CHAINS}. "
            "Select fewer"
        )
    found: list[tuple[OrderedPoints, Indices, Indices]] = []
    for chain in chains:
        rank = np.full(len(vertices), -1)
        rank[chain.vertices] = np.arange(len(chain.vertices))
        rows = np.flatnonzero(rank[places] >= 0)
        found.append(
            (OrderedPoints(vertices[chain.vertices], chain.closed), rows, rank[places[rows]])
        )
    return found


def _unbranched(points: Floats, links: Indices) -> list[Chain]:
    if forks := np.count_nonzero(np.bincount(links.ravel()) > 2):
        raise FitError(
            f"The selected edges branch at {forks} {'vertex' if forks == 1 else 'vertices'}, so "
            "they are not one curve. Deselect the side branches, leaving chains or loops"
        )
    return sorted(chains_of(len(points), links), key=lambda chain: -chain.length(points))


def _strung(points: Floats) -> tuple[Indices, bool, bool]:
    """An order for loose points, whether it closes, and whether one path passes them all.

    The path is the longest in their shortest spanning tree.
    """
    some = points[thinned(len(points), _MOST_LOOSE)]
    tree = minimum_spanning_tree(distance_matrix(some, some) + 1e-6)
    start = dijkstra(tree, False, 0).argmax()
    reach, before = dijkstra(tree, False, start, return_predecessors=True)
    walk = [int(reach.argmax())]
    while walk[-1] != start:
        walk.append(before[walk[-1]])
    path = some[walk]
    steps = length(np.diff(path, axis=0))
    gaps, nearest = KDTree(path).query(points)
    span = max(1, len(path) // 100)  # Over one step, a noisy path points anywhere.
    ways = unit(path[(nearest + span).clip(max=len(path) - 1)] - path[(nearest - span).clip(0)])
    order = np.argsort(np.r_[0, np.cumsum(steps)][nearest] + dot(points - path[nearest], ways))
    opening = length(path[0] - path[-1])
    closed = len(path) > 4 and opening < min(_CLOSING_GAP * steps.max(), steps.sum() / 3)
    return order, bool(closed), bool(gaps.max() < _OFF_THE_PATH)
