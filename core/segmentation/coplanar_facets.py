"""A CAD export or a modeled mesh, seen as the flat polygons that its triangles make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import TINY, Floats, Indices, Mask, dot, group_sums, length, thinned, unit
from ..mesh.graphs import components, graph_of
from ..mesh.halfedge_mesh import HalfedgeMesh
from .cell_graph import CellGraph

LOOSEST = 3e-5  # Of the size. Exporters and files with few digits stay within this.
_TIGHTEST, _COARSEST = 2e-7, 5e-4  # What rounding may do.
_FLAT_SHARE = 0.08  # Of the edges. Every quad of a cylinder, cone or torus has one inside.
_JUDGED = 3000
_COPLANAR = 0.01  # Radians. Slivers are too uncertain to be let off with more.


@dataclass(frozen=True, eq=False)
class CoplanarFacets:
    graph: CellGraph  # Of polygons.
    owners: Indices  # The polygon of each triangle.
    widths: Floats
    floor: float  # The rounding of the vertices.

    @classmethod
    def of(cls, mesh: HalfedgeMesh, faces: CellGraph) -> "CoplanarFacets | None":
        """None for a scan, whose triangles do not pair up."""
        floor = _TIGHTEST + 4 * mesh.rounding + min(0.6 * mesh.quantization, _COARSEST)
        (first, second), level = faces.pairs, min(_COPLANAR + 1000 * floor, 0.06)
        some = thinned(len(first), _JUDGED * (20 if len(first) < 200_000 else 1))
        lifts, angles = _folds(mesh, first[some], second[some])
        is_flat = (lifts < LOOSEST / 3 + floor) & (angles < level / 10 + 50 * floor)
        # In a dense scan, small lifts are common. But there they are not far smaller than the rest.
        is_gentle = is_flat | (angles < level / 2)
        if len(some) and not any(
            weights @ is_flat > max(_FLAT_SHARE * weights.sum(), weights @ is_gentle / 2)
            for weights in (np.ones(len(some)), faces.areas[first[some]])
        ):
            return None
        if len(some) and np.mean(lifts < floor) < is_flat.mean() / 2:
            floor = max(floor, 2 * float(np.quantile(lifts[is_flat], 0.8)))

        lifts, angles = _folds(mesh, first, second)
        widths = mesh.facets.widths
        is_needle = widths <= 2 * floor
        joins = (lifts <= floor) & (angles < level) & ~is_needle[first] & ~is_needle[second]
        owners = faces.linked(joins).pieces()
        owners = _with_needles(mesh, _unless_bent(faces, owners, 8 * floor), is_needle)
        graph = _polygons(faces, owners)
        spans = length(np.ptp(mesh.points[graph.corners], axis=1))
        return cls(graph, owners, graph.areas / (spans + TINY), floor)

    @cached_property
    def _members(self) -> csr_array:
        pairs = np.column_stack([self.owners, np.arange(len(self.owners))])
        return graph_of(len(self.owners), pairs)

    def triangles(self, rows: Indices) -> Indices:
        return self._members[rows].indices


def _folds(mesh: HalfedgeMesh, first: Indices, second: Indices) -> tuple[Floats, Floats]:
    """How far vertices would have to move for two triangles to be coplanar, and their angle."""
    facets = mesh.facets
    normals = facets.normals[first], facets.normals[second]
    is_few = len(first) < len(facets) / 2
    widths = [facets[rows].widths if is_few else facets.widths[rows] for rows in (first, second)]
    angles = length(np.cross(*normals))
    return angles * widths[0] * widths[1] / (widths[0] + widths[1] + TINY), angles


def _means(faces: CellGraph, owners: Indices) -> tuple[Floats, Floats, Floats]:
    """The center, normal and area of each group of triangles."""
    count, weights = int(owners.max()) + 1, faces.areas[:, None] + TINY
    largest = _best_of_each(owners, faces.areas)
    signs = np.sign(dot(faces.normals, faces.normals[largest][owners]))[:, None]
    areas = group_sums(owners, weights[:, 0], count)
    centers = group_sums(owners, weights * faces.centers, count) / areas[:, None]
    return centers, unit(group_sums(owners, weights * signs * faces.normals, count)), areas


def _best_of_each(owners: Indices, merits: Floats) -> Indices:
    order = np.lexsort([merits, owners])
    return order[np.cumsum(np.bincount(owners)) - 1]


def _unless_bent(faces: CellGraph, owners: Indices, tolerance: float) -> Indices:
    """A fine mesh can turn by steps that are each too small to see. Its triangles stay apart."""
    centers, normals, _ = _means(faces, owners)
    off = np.abs(dot(faces.centers - centers[owners], normals[owners])) > tolerance
    is_bent = (np.bincount(owners, off * faces.areas) > np.bincount(owners, faces.areas) / 20)[
        owners
    ]
    return np.where(is_bent, owners.max() + 1 + np.arange(len(owners)), owners)


def _with_needles(mesh: HalfedgeMesh, owners: Indices, is_needle: Mask) -> Indices:
    """A triangle too thin to have a normal goes with the neighbor on its longest side."""
    rows = np.flatnonzero(is_needle)
    spans = length(np.diff(mesh.points[mesh.halfedges[rows]], axis=2)[:, :, 0])
    hosts = mesh.opposite_faces[rows, np.argmax(spans * (mesh.opposite_faces[rows] >= 0), axis=1)]
    links = owners[np.column_stack([rows, hosts])[hosts >= 0]]
    groups = components(int(owners.max()) + 1, links)
    return np.unique(groups[owners], return_inverse=True)[1]


def _polygons(faces: CellGraph, owners: Indices) -> CellGraph:
    """Each has the corners of two triangles, at its opposite ends."""
    centers, normals, areas = _means(faces, owners)
    near = _best_of_each(owners, length(faces.centers - centers[owners]))
    far = _best_of_each(owners, length(faces.centers - faces.centers[near][owners]))
    ends = owners[np.column_stack(faces.pairs)]
    links = graph_of(len(areas), ends[ends[:, 0] != ends[:, 1]])
    corners = np.hstack([faces.corners[near], faces.corners[far]])
    return CellGraph(faces.points, corners, centers, normals, areas, links)
