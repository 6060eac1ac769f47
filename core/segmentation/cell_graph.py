"""The small pieces of which regions are made, and which of them touch.

Regions are arrays of rows, so that the work on one grows with its size and not with the mesh's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import (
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
from ..mesh.graphs import two_way_graph
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.samples import Samples
from ..mesh.tessellation import has_even_faces
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.protocol import Geometry

_HINTED = 120
_FEWEST_EVEN = 2000


@dataclass(frozen=True, eq=False)
class Region:
    surface: AnalyticSurface
    rows: Indices
    tolerance: float
    growth_ratio: float = 1.0  # How many times larger it would be under looser bounds.


@dataclass(frozen=True, eq=False)
class CellGraph:
    """Cells: triangles, flat polygons or bare points."""

    points: Floats
    corners: Indices  # (m, k) points that stand for each cell.
    centers: Floats
    normals: Floats  # Of either sign.
    areas: Floats
    links: csr_array  # (m, m)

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
    def is_even(self) -> bool:
        """Whether it is meshed as finely and evenly as a scan."""
        return len(self) > _FEWEST_EVEN and has_even_faces(self.areas)

    @cached_property
    def spacing(self) -> float:
        """The usual distance between vertices."""
        cells_a_vertex = 1 if self.is_cloud else 2
        return float(np.sqrt(cells_a_vertex * np.median(self.areas[thinned(len(self), 5000)])))

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """The cells at both ends of each link."""
        return np.repeat(np.arange(len(self)), np.diff(self.links.indptr)), self.links.indices

    @cached_property
    def cosines(self) -> Floats:
        """Between the normals at both ends of each link."""
        normals = self.normals.astype(np.float32)
        own = np.repeat(normals, np.diff(self.links.indptr), axis=0)
        return dot(own, normals.take(self.links.indices, axis=0))

    @cached_property
    def everywhere(self) -> Mask:
        """A mask of all cells. It is shared, and so cannot be written to."""
        return np.broadcast_to(True, len(self))

    def linked(self, kept: Mask) -> "CellGraph":
        """With only these of its links."""
        links = self.links.copy()
        links.data *= kept
        links.eliminate_zeros()
        return replace(self, links=links)

    def area(self, rows: Indices) -> float:
        return float(self.areas[rows].sum())

    # Walking

    def around(self, rows: Indices) -> Indices:
        """The neighbors of these cells, as often as they are linked."""
        return _columns(self.links, rows)[0]

    def first_around(self, rows: Indices) -> Indices:
        """One neighbor of each of these cells, which must have one."""
        return self.links.indices[self.links.indptr[rows]]

    def spread(
        self,
        rows: Indices,
        free: Mask,
        admits: Callable[[Indices], Mask] | None = None,
        limit: float = np.inf,
    ) -> Indices:
        """These cells, and then ring by ring the free ones that are admitted, up to the limit."""
        rings, count, is_asked = [rows], len(rows), mask_of(rows, len(self))
        while len(rings[-1]) and count < limit:
            near = self.around(rings[-1])
            near = np.unique(near[free[near] & ~is_asked[near]])
            is_asked[near] = True
            rings.append(near[admits(near)] if admits and len(near) else near)
            count += len(rings[-1])
        return np.concatenate(rings)

    def widened(self, cells: Mask, rings: int) -> Mask:
        for _ in range(rings):
            cells = cells | (self.links @ cells.astype(np.float32) > 0)
        return cells

    def rim(self, labels: Indices) -> Mask:
        """The cells that have a neighbor with another label."""
        first, second = self.pairs
        return np.bincount(first[labels[first] != labels[second]], minlength=len(self)) > 0

    @cached_property
    def blur(self) -> csr_array:
        """Averages each cell with its neighbors."""
        group_sums = self.links + eye_array(len(self), dtype=np.float32, format="csr")
        group_sums.data /= np.repeat(
            group_sums @ np.ones(len(self), np.float32), np.diff(group_sums.indptr)
        )
        return group_sums

    def blurred(self, values: Floats, rounds: int) -> Floats:
        for _ in range(rounds):
            values = self.blur @ values
        return values

    def pieces(self, labels: Indices | Mask | None = None) -> Indices:
        """A number for each connected piece, of cells that have one label if there are labels."""
        first, second = self.pairs
        alike = self if labels is None else self.linked(labels[first] == labels[second])
        return connected_components(alike.links, directed=False)[1]

    # Measuring

    def gaps(self, surface: Geometry, rows: Indices) -> Floats:
        """Signed distances (k, n) at the corners of n cells."""
        corners = self.corners.take(rows, axis=0).T
        return surface.distance(self.points.take(corners.ravel(), axis=0)).reshape(corners.shape)

    def alignments(self, surface: Geometry, rows: Indices) -> Floats:
        """The cosine between each cell and the surface."""
        theirs = surface.normal(self.centers.take(rows, axis=0))
        return np.abs(dot(theirs, self.normals.take(rows, axis=0)))

    def drawn(self, rows: Indices, limit: int) -> Indices:
        """Up to `limit` of these cells, by area if there are more."""
        if len(rows) <= limit:
            return rows
        rows = rows[thinned(len(rows), 20 * limit)]
        return rows[np.unique(sample_by_weight(self.areas[rows] + TINY, limit))]

    def samples(self, rows: Indices, limit: int) -> Samples:
        """Up to about `limit` of these cells' vertices."""
        some = self.drawn(rows, limit if len(rows) < 2 * limit else limit // self.corners.shape[1])
        used = np.unique(self.corners[some])
        return Samples.of(self.points[used])

    def inner_samples(self, rows: Indices, limit: int) -> Samples:
        """Without the vertices on the outline, which an edge rounds off, if enough are left."""
        inside = mask_of(rows, len(self))
        used = np.unique(self.corners[self.drawn(rows, 2 * limit)])
        if not self.is_cloud:
            cells, starts = _columns(self._cells_at, used)
            is_inner = np.minimum.reduceat(inside[cells], starts)
            used = used[is_inner] if is_inner.sum() > max(len(used) / 5, 12) else used
        used = used[thinned(len(used), limit)]
        return Samples.of(self.points[used])

    @cached_property
    def _cells_at(self) -> csr_array:
        """By vertex."""
        starts = np.arange(0, self.corners.size + 1, self.corners.shape[1], np.int32)
        parts = np.ones(self.corners.size, bool), self.corners.ravel().astype(np.int32), starts
        return csr_array(parts, (len(self), len(self.points))).T.tocsr()

    def estimates(self, rows: Indices) -> AxisEstimates:
        some = self.drawn(rows, _HINTED)
        corners, points, normals = (
            self.points[self.corners[some]],
            self.centers[some],
            self.normals[some],
        )
        # Few cells need their corners too, drawn in a little to where their normals hold.
        if len(some) < _HINTED / 3 and not self.is_cloud:
            points = (corners + points[:, None]).reshape(-1, 3) / 2
            normals = np.repeat(normals, corners.shape[1], axis=0)
        return AxisEstimates(Samples.of(points), normals)


def _columns(matrix: csr_array, rows: Indices) -> tuple[Indices, Indices]:
    """Those of each row in turn, and where each row starts. Slicing is far slower on few rows."""
    first = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - first
    starts = np.cumsum(counts) - counts
    return matrix.indices[np.arange(counts.sum()) + np.repeat(first - starts, counts)], starts


def labels_of(regions: Sequence[Region], count: int) -> Indices:
    """The region of each of `count` cells, or -1."""
    labels = np.full(count, -1)
    for label, region in enumerate(regions):
        labels[region.rows] = label
    return labels


def normals_by_label(
    surfaces: Sequence[AnalyticSurface], labels: Indices, points: Floats
) -> Floats:
    """That of each point's own surface, or zero."""
    normals = np.zeros_like(points)
    for surface, rows in zip(surfaces, indices_by_label(labels, len(surfaces)), strict=True):
        if len(rows):
            normals[rows] = surface.normal(points[rows])
    return normals
