"""The cells of which regions are made, and the graph of which cells touch.

A region is an array of cell indices and grows ring by ring, so the work on a region follows its own
size and not the mesh's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...algebraic.axis_estimates import AxisEstimates
from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    indices_by_label,
    mask_of,
    sample_by_weight,
    thinned,
)
from ...mesh.graphs import distinct_links, two_way_graph
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.samples import Samples
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.protocol import Geometry

_CELLS_FOR_AXES = 120  # A work limit: estimated axes only start a fit.
_MIN_INNER_SHARE = 0.2  # Of a region's vertices. With fewer inside, a fit needs the outline too.
_MIN_INNER_VERTICES = 12  # The same bound as a count, which keeps a small fit determined.


@dataclass(frozen=True, eq=False)
class Region:
    surface: AnalyticSurface
    cells: Indices  # The cells that lie on the surface.
    tolerance: float


@dataclass(frozen=True, eq=False)
class CellGraph:
    """Triangles, flat polygons or bare points, each linked to its neighbors."""

    points: Floats
    corners: Indices  # (m, k) indices of the points that stand for each cell.
    centers: Floats
    normals: Floats  # Of either sign.
    areas: Floats
    links: csr_array  # (m, m) adjacency matrix.

    @classmethod
    def of_mesh(cls, mesh: HalfedgeMesh) -> "CellGraph":
        facets, joined = mesh.facets, mesh.opposite_faces >= 0
        others = mesh.opposite_faces[joined].astype(np.int32)
        starts = np.r_[0, np.cumsum(joined.ravel())[2::3]].astype(np.int32)
        links = csr_array((np.ones(len(others), np.float32), others, starts), (len(facets),) * 2)
        if not mesh.is_manifold:
            links = two_way_graph(len(facets), mesh.face_links).astype(np.float32)
        return cls(
            mesh.points, mesh.triangles, facets.centers, facets.normals, facets.weights, links
        )

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def is_cloud(self) -> bool:
        return self.corners.shape[1] == 1

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighboring vertices."""
        cells_per_vertex = 1 if self.is_cloud else 2
        areas = self.areas[self.areas > 0] if self.areas.any() else self.areas
        return float(np.sqrt(cells_per_vertex * np.median(areas[thinned(len(areas), 5000)])))

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The cells at both ends of each link."""
        return np.repeat(np.arange(len(self)), np.diff(self.links.indptr)), self.links.indices

    @cached_property
    def cosines(self) -> Floats:
        """The cosine between the normals at the two ends of each link."""
        normals = self.normals.astype(np.float32)
        at_start = np.repeat(normals, np.diff(self.links.indptr), axis=0)
        return dot(at_start, normals.take(self.links.indices, axis=0))

    @cached_property
    def all_cells(self) -> Mask:
        """A read-only mask of all cells."""
        return np.broadcast_to(True, len(self))

    def with_links(self, kept: Mask) -> "CellGraph":
        """A copy of the graph with only the links where `kept` is true."""
        links = self.links.copy()
        links.data *= kept
        links.eliminate_zeros()
        return replace(self, links=links)

    def subgraph(self, cells: Indices) -> "CellGraph":
        """The graph of only these cells, in their order."""
        parts = self.corners[cells], self.centers[cells], self.normals[cells], self.areas[cells]
        return CellGraph(self.points, *parts, self.links[cells][:, cells])

    def area(self, cells: Indices) -> float:
        return float(self.areas[cells].sum())

    def vertex_count(self, cells: Indices) -> int:
        return len(np.unique(self.corners[cells]))

    def is_strip(self, cells: Indices) -> bool:
        """Whether the cells have as many vertices for their number as a single row has."""
        return self.vertex_count(cells) >= len(cells)

    def halves(self, cells: Indices) -> list[Indices]:
        """These cells in two equal parts, cut across their longest direction."""
        offsets = self.centers[cells] - self.centers[cells].mean(axis=0)
        longest = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
        return np.array_split(cells[np.argsort(offsets @ longest)], 2)

    def neighbors(self, cells: Indices) -> Indices:
        """The neighbors of these cells, each repeated once for every link to it."""
        return _row_entries(self.links, cells)[0]

    def links_of(self, cells: Indices) -> tuple[Indices, Indices]:
        """For each link of these cells: the position of its cell among them, and the neighbor."""
        others, starts = _row_entries(self.links, cells)
        return np.repeat(np.arange(len(cells)), np.diff(starts, append=len(others))), others

    def first_neighbors(self, cells: Indices) -> Indices:
        """One neighbor of each of these cells, which must have one."""
        return self.links.indices[self.links.indptr[cells]]

    def flood(
        self,
        cells: Indices,
        free: Mask,
        admits: Callable[[Indices], Mask] | None = None,
        limit: float = np.inf,
    ) -> Indices:
        """Flood from these cells, ring by ring, over the free cells that pass `admits`.

        The flood stops after the ring that brings the number of cells to `limit`.
        """
        rings, count, is_visited = [cells], len(cells), mask_of(cells, len(self))
        while len(rings[-1]) and count < limit:
            near = self.neighbors(rings[-1])
            near = np.unique(near[free[near] & ~is_visited[near]])
            is_visited[near] = True
            rings.append(near[admits(near)] if admits and len(near) else near)
            count += len(rings[-1])
        return np.concatenate(rings)

    def dilated(self, mask: Mask, rings: int) -> Mask:
        """The mask, grown by a number of rings of neighbors."""
        for _ in range(rings):
            mask = mask | (self.links @ mask.astype(np.float32) > 0)
        return mask

    def open_areas(self, is_free: Mask, rings: int) -> Mask:
        """The free cells, except for strips that are no wider than twice `rings`."""
        is_deep = ~self.dilated(~is_free, rings)
        return self.dilated(is_deep, rings + 1) & is_free if is_deep.any() else is_deep

    def on_border(self, labels: Indices) -> Mask:
        """The cells that have a neighbor with another label."""
        first, second = self.pairs
        return np.bincount(first[labels[first] != labels[second]], minlength=len(self)) > 0

    def components(self, labels: Indices | Mask | None = None) -> Indices:
        """The connected component of each cell. Links between different labels do not count."""
        first, second = self.pairs
        alike = self if labels is None else self.with_links(labels[first] == labels[second])
        return connected_components(alike.links, directed=False)[1]

    def adjacent_labels(self, labels: Indices, links: Mask | slice = slice(None)) -> Indices:
        """The distinct pairs (k, 2) of labels that these links join. Label -1 is left out."""
        first, second = (labels[ends[links]] for ends in self.pairs)
        is_border = (first != second) & (np.minimum(first, second) >= 0)
        return distinct_links(np.column_stack([first[is_border], second[is_border]]))

    def distances(self, surface: Geometry, cells: Indices) -> Floats:
        """The signed distances (k, n) from a surface to the k corners of n cells."""
        corners = self.corners.take(cells, axis=0).T
        return surface.distance(self.points.take(corners.ravel(), axis=0)).reshape(corners.shape)

    def alignments(self, surface: Geometry, cells: Indices) -> Floats:
        """The absolute cosine between each cell's normal and the surface's."""
        surface_normals = surface.normal(self.centers.take(cells, axis=0))
        return np.abs(dot(surface_normals, self.normals.take(cells, axis=0)))

    def subsample(self, cells: Indices, limit: int) -> Indices:
        """At most `limit` of these cells, drawn in proportion to their areas."""
        if len(cells) <= limit:
            return cells
        cells = cells[thinned(len(cells), 20 * limit)]
        return cells[np.unique(sample_by_weight(self.areas[cells] + TINY, limit))]

    def samples(self, cells: Indices, limit: int) -> Samples:
        """A sample of roughly `limit` of these cells' vertices."""
        count = limit if len(cells) < 2 * limit else limit // self.corners.shape[1]
        chosen = self.subsample(cells, count)
        return Samples.of(self.points[np.unique(self.corners[chosen])])

    def inner_samples(self, cells: Indices, limit: int) -> Samples:
        """A sample of these cells' vertices that avoids the outline, where edges round off."""
        inside = mask_of(cells, len(self))
        used = np.unique(self.corners[self.subsample(cells, 2 * limit)])
        if not self.is_cloud:
            incident, starts = _row_entries(self._cells_by_vertex, used)
            is_inner = np.minimum.reduceat(inside[incident], starts)
            if is_inner.sum() > max(_MIN_INNER_SHARE * len(used), _MIN_INNER_VERTICES):
                used = used[is_inner]
        return Samples.of(self.points[used[thinned(len(used), limit)]])

    @cached_property
    def _cells_by_vertex(self) -> csr_array:
        """The incidence matrix of vertices (rows) and cells (columns)."""
        starts = np.arange(0, self.corners.size + 1, self.corners.shape[1], np.int32)
        parts = np.ones(self.corners.size, bool), self.corners.ravel().astype(np.int32), starts
        return csr_array(parts, (len(self), len(self.points))).T.tocsr()

    def axis_estimates(self, cells: Indices) -> AxisEstimates:
        chosen = self.subsample(cells, _CELLS_FOR_AXES)
        points, normals = self.centers[chosen], self.normals[chosen]
        # Few cells need their corners too, moved inward to where their normals hold.
        if len(chosen) < _CELLS_FOR_AXES / 3 and not self.is_cloud:
            corners = self.points[self.corners[chosen]]
            points = (corners + points[:, None]).reshape(-1, 3) / 2
            normals = np.repeat(normals, corners.shape[1], axis=0)
        return AxisEstimates(Samples.of(points), normals)


def _row_entries(matrix: csr_array, rows: Indices) -> tuple[Indices, Indices]:
    """The column indices of these rows, joined, and where each row starts among them.

    Slicing the matrix is far slower for a few rows.
    """
    first = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - first
    starts = np.cumsum(counts) - counts
    return matrix.indices[np.arange(counts.sum()) + np.repeat(first - starts, counts)], starts


def labels_of(regions: Sequence[Region], count: int) -> Indices:
    """The region of each of `count` cells, or -1."""
    labels = np.full(count, -1)
    for label, region in enumerate(regions):
        labels[region.cells] = label
    return labels


def relabeled(regions: Sequence[Region], labels: Indices) -> list[Region]:
    """The regions with the cells that carry their labels. Those left without any are dropped."""
    pairs = zip(regions, indices_by_label(labels, len(regions)), strict=True)
    return [replace(region, cells=cells) for region, cells in pairs if len(cells)]


def commonest_label(labels: Indices) -> int:
    """The label that occurs most often, which may be -1."""
    return int(np.bincount(labels + 1).argmax()) - 1
