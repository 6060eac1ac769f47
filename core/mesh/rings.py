"""Finding the edge loops that are regular polygons, as those of a spun or a lathed mesh are."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Floats, Indices, Mask, dot, group_sums, length, pair_keys, renumber, unit
from .graphs import graph_of

_MIN_TURN, _MAX_TURN = np.radians([1, 47])  # At a vertex. Eight sides make a ring.
_MAX_RATIO = 1.25  # Between the lengths of two sides that follow each other.
_MIN_COSINE = np.cos(np.radians(15))  # Between the planes of two turns that follow each other.
_WINDOW = 5  # A work limit. At a vertex, no more edges lie between two sides in order of length.


@dataclass(frozen=True, eq=False)
class Rings:
    """A vertex may be in several."""

    owners: Indices  # The ring of each of the `vertices`, in ascending order.
    vertices: Indices
    centers: Floats
    axes: Floats
    radii: Floats

    def __len__(self) -> int:
        return len(self.radii)

    def __getitem__(self, is_kept: Mask) -> "Rings":
        own, numbers = is_kept[self.owners], np.cumsum(is_kept) - 1
        sizes = (values[is_kept] for values in (self.centers, self.axes, self.radii))
        return Rings(numbers[self.owners[own]], self.vertices[own], *sizes)


def rings_among(points: Floats, edges: Indices) -> Rings:
    """The loops of distinct edges (k, 2) that have even sides and stay about in one plane."""
    turns = _even_turns(points, edges)
    steps = np.diff(points[turns], axis=1)
    bends = np.cross(unit(steps[:, 0]), unit(steps[:, 1]))
    graph = graph_of(len(turns), _successions(turns, bends, len(points)))
    cycles = connected_components(graph, connection="strong")[1] if len(turns) else turns[:, 0]
    # Each loop is found in both directions, and one leaves its least vertex by the lesser side.
    order = np.lexsort([turns[:, 1], cycles])
    first = order[np.diff(cycles[order], prepend=-1) > 0]
    is_kept = (np.bincount(cycles) > 1) & (turns[first, 2] < turns[first, 0])
    own = order[is_kept[cycles[order]]]
    used, owners = renumber(cycles[own])
    counts, places = np.bincount(owners), points[turns[own, 1]]
    centers = group_sums(owners, places, len(used)) / counts[:, None]
    radii = np.bincount(owners, length(places - centers[owners])) / counts
    axes = unit(group_sums(owners, bends[own], len(used)))
    return Rings(owners, turns[own, 1], centers, axes, radii)


def _even_turns(points: Floats, edges: Indices) -> Indices:
    """The paths (t, 3) of two edges that are about as long and turn gently, in both directions."""
    arcs = np.vstack([edges, edges[:, ::-1]])
    steps = points[arcs[:, 1]] - points[arcs[:, 0]]
    order = np.lexsort([spans := length(steps), arcs[:, 0]])
    arcs, ways, spans, found = arcs[order], unit(steps[order]), spans[order], []
    for gap in range(1, _WINDOW + 1):
        rows = np.flatnonzero(arcs[gap:, 0] == arcs[:-gap, 0])
        cosines = -dot(ways[rows], ways[rows + gap])
        is_gentle = (cosines > np.cos(_MAX_TURN)) & (cosines < np.cos(_MIN_TURN))
        rows = rows[is_gentle & (spans[rows + gap] < _MAX_RATIO * spans[rows])]
        found.append(np.column_stack([arcs[rows, 1], arcs[rows + gap]]))
    return np.vstack([*found, *(own[:, ::-1] for own in found)])


def _successions(turns: Indices, bends: Floats, count: int) -> Indices:
    """Each turn, paired with any that goes on from its last edge most nearly in its plane."""
    starts, ends = (pair_keys(turns[:, n], turns[:, n + 1], count) for n in (0, 1))
    order = np.argsort(starts)
    low, high = (starts[order].searchsorted(ends, side) for side in ("left", "right"))
    rows = np.arange(len(turns)).repeat(high - low)
    others = order[np.arange(len(rows)) + (high - np.cumsum(high - low))[rows]]
    cosines = dot(unit(bends[rows]), unit(bends[others]))
    order = np.lexsort([-cosines, rows])
    pairs = np.column_stack([rows, others])[order[cosines[order] > _MIN_COSINE]]
    return pairs[np.diff(pairs[:, 0], prepend=-1) > 0]
