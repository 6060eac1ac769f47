"""Choosing small sets of polygons that are likely to be part of one curved face."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import TINY, Floats, Index, Indices, Mask, dot
from ..cells.cell_graph import CellGraph
from ..fits.seed_fits import Seeds

_MAX_NEIGHBORS = 5  # A work limit. A facet of a curved face has four, and one may be split.
_USUAL_FOLD = np.radians(20)  # Exporters fold a curved face by less, and a chamfer folds by more.
_MAX_LOG_COST = 30.0  # Keeps the cost of a step to a needle finite.


@dataclass(frozen=True, eq=False)
class SeedSets:
    """Sets of polygons and their distinct vertices, as rows that are padded with -1."""

    cells: Indices
    vertices: Indices

    def __getitem__(self, rows: Indices | Mask) -> "SeedSets":
        return SeedSets(self.cells[rows], self.vertices[rows])

    def __len__(self) -> int:
        return len(self.cells)

    def cells_of(self, row: int) -> Indices:
        return self.cells[row, self.cells[row] >= 0]

    @property
    def vertex_counts(self) -> Indices:
        return (self.vertices >= 0).sum(axis=1)

    def geometry(self, graph: CellGraph) -> Seeds:
        normals = graph.normals[self.cells] * (self.cells >= 0)[..., None]
        normals *= np.where(dot(normals, normals[:, :1]) < 0, -1, 1)[..., None]
        centers = graph.centers[np.where(self.cells >= 0, self.cells, self.cells[:, :1])]
        return Seeds.of(graph.points[self.vertices], self.vertices >= 0, centers, normals)


@dataclass(frozen=True, eq=False)
class SeedFinder:
    graph: CellGraph
    neighbors: Indices  # (m, k), the most alike first.
    costs: Floats  # (m, k), of the step to each neighbor. The padding costs infinitely much.

    @classmethod
    def of(cls, graph: CellGraph, widths: Floats) -> "SeedFinder":
        """Make steps cheap between polygons that are alike in size and that fold gently."""
        (first, second), widths = graph.pairs, widths + TINY
        logs = np.log([graph.areas + TINY, widths])
        unlikeness = np.abs(logs[:, first] - logs[:, second]).sum(axis=0)
        folds = np.arccos(np.minimum(np.abs(graph.cosines), 1))
        costs = np.exp(np.minimum(unlikeness + (folds / _USUAL_FOLD) ** 2, _MAX_LOG_COST))
        order = np.lexsort([costs, first])
        ranks = np.arange(len(order)) - graph.links.indptr[first]
        is_kept = ranks < _MAX_NEIGHBORS
        slots, shape = (first[is_kept], ranks[is_kept]), (len(graph), _MAX_NEIGHBORS)
        neighbors, table = np.zeros(shape, Index), np.full(shape, np.inf)
        neighbors[slots], table[slots] = second[order[is_kept]], costs[order[is_kept]]
        return cls(graph, neighbors, table)

    def around(self, starts: Indices, free: Mask, vertex_count: int) -> SeedSets:
        """The free polygons that are cheapest to reach from each start, up to so many vertices.

        This is Dijkstra's search, with one step of every start's search made at a time.
        """
        count, most_cells = len(starts), 3 * vertex_count // 2
        rows, corners = np.arange(count), self.graph.corners
        cells = np.full((count, most_cells), -1, Index)
        vertices = np.full((count, vertex_count + corners.shape[1]), -1, Index)
        waiting = np.zeros((count, most_cells * _MAX_NEIGHBORS), Index)
        costs, filled = np.full(waiting.shape, np.inf), np.zeros(count, Index)
        latest, spent = starts, np.zeros(count)
        for step in range(most_cells):
            cells[rows, step] = latest
            new = np.sort(corners[latest], axis=1)
            is_new = np.diff(new, axis=1, prepend=-1) > 0
            is_new &= (new[:, :, None] != vertices[rows, None]).all(axis=2)
            columns = filled[rows, None] + np.cumsum(is_new, axis=1) - 1
            vertices[rows[np.nonzero(is_new)[0]], columns[is_new]] = new[is_new]
            filled[rows] += is_new.sum(axis=1)

            others = self.neighbors[latest]
            is_open = free[others] & (others[:, :, None] != cells[rows, None, :step]).all(axis=2)
            slots = slice(step * _MAX_NEIGHBORS, (step + 1) * _MAX_NEIGHBORS)
            waiting[rows, slots] = others
            costs[rows, slots] = np.where(is_open, spent[:, None] + self.costs[latest], np.inf)
            costs[waiting == cells[:, step, None]] = np.inf
            cheapest = costs[rows].argmin(axis=1)
            latest, spent = waiting[rows, cheapest], costs[rows, cheapest]
            goes_on = np.isfinite(spent) & ((filled[rows] < vertex_count) | (step < 2))
            goes_on &= filled[rows] <= vertex_count
            if not goes_on.any():
                break
            rows, latest, spent = rows[goes_on], latest[goes_on], spent[goes_on]
        return SeedSets(cells[:, : step + 1], vertices[:, : filled.max()])
