"""A CAD export or a modeled mesh, seen as the flat polygons that its triangles make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    length,
    pair_keys,
    renumber,
    thinned,
    unit,
)
from ...mesh.graphs import components, graph_of
from ...mesh.halfedge_mesh import HalfedgeMesh
from .cell_graph import CellGraph

# Lengths are shares of the mesh's size.
EXPORT_ERROR = 3e-5  # Exporters and files with few digits keep vertices this near their surfaces.
_FLAT_SHARE = 0.08  # Of the edges. Every quad of a cylinder, cone or torus has a flat one inside.
_SAMPLED_LINKS = 3000  # A work limit for telling a large mesh from a scan. Others get 20 times it.
_COPLANAR = 0.01  # Radians. It bounds the fold at a sliver, whose lift is small at any angle.
_MAX_COPLANAR = 0.06  # Radians. The most to which coarse rounding may widen that bound.
_PLANE_SLACK = 1.7  # Of the precision. Rounding moves both a vertex and the plane that it is in.
_SAME_SIDE = np.cos(0.7)  # Rounding tilts no triangle by more, unless it is a needle.
_MAX_POLYHEDRON_FACES = 200  # Among more triangles, steep folds may be the noise of a scan.
_STEEP_FOLD = np.cos(np.radians(32))  # An icosahedron has 42°, and its first subdivision 22°.
_SLIVER_AREA = 0.1  # Of its polygon's mean triangle. Such slivers are under a tenth of its area.
_MERGE_ROUNDS = 6  # A work limit. Each round joins one more ring of thin triangles to a plane.


@dataclass(frozen=True, eq=False)
class CoplanarFacets:
    graph: CellGraph  # Its cells are the polygons.
    faces: CellGraph  # Its cells are the triangles.
    facet_of: Indices  # The polygon of each triangle.
    widths: Floats  # Each polygon's area over its length.
    precision: float  # How far rounding may have moved a vertex.
    may_be_remesh: bool

    @classmethod
    def of(
        cls, mesh: HalfedgeMesh, faces: CellGraph, precision: float, may_be_remesh: bool
    ) -> "CoplanarFacets":
        """Join coplanar triangles into polygons."""
        (first, second), max_angle = faces.pairs, _max_coplanar_angle(precision)
        lifts, angles = _coplanarity_errors(mesh, first, second)
        is_needle = mesh.facets.widths <= 2 * precision
        joins = (lifts <= precision) & (angles < max_angle) & ~is_needle[first] & ~is_needle[second]
        facet_of = faces.with_links(joins).components()
        facet_of = _split_bent_groups(faces, facet_of, 8 * precision)
        facet_of = _attach_needles(mesh, facet_of, is_needle)
        graph = _polygon_graph(faces, facet_of)
        for _ in range(_MERGE_ROUNDS):
            hosts = _host_polygons(graph, _PLANE_SLACK * precision)
            if np.array_equal(hosts, np.arange(len(graph))):
                break
            facet_of = renumber(hosts)[1][facet_of]
            graph = _polygon_graph(faces, facet_of)
        spans = length(np.ptp(mesh.points[graph.corners], axis=1))
        return cls(graph, faces, facet_of, graph.areas / (spans + TINY), precision, may_be_remesh)

    @cached_property
    def _members(self) -> csr_array:
        pairs = np.column_stack([self.facet_of, np.arange(len(self.facet_of))])
        return graph_of(len(self.facet_of), pairs)

    @cached_property
    def triangle_counts(self) -> Indices:
        return np.bincount(self.facet_of)

    def triangles(self, facets: Indices) -> Indices:
        """The triangles that make up these polygons."""
        starts, counts = self._members.indptr[facets], self.triangle_counts[facets]
        shifts = np.repeat(starts - np.cumsum(counts) + counts, counts)
        return self._members.indices[np.arange(len(shifts)) + shifts]

    def vertices(self, facets: Indices, shared_by: int = 1) -> Floats:
        """The vertices (n, 3) that belong to at least so many of these polygons."""
        triangles, count = self.triangles(facets), len(self.graph)
        keys = pair_keys(self.faces.corners[triangles], self.facet_of[triangles, None], count)
        vertices, uses = np.unique(np.unique(keys) // count, return_counts=True)
        return self.faces.points[vertices[uses >= shared_by]]

    def broad_vertices(self, facets: Indices) -> Floats:
        """The vertices (n, 3) of these polygons, but for those of their least triangles.

        Those may be slivers of the next face, which are too thin for their fold to show.
        """
        triangles = self.triangles(facets)
        means = (self.graph.areas / self.triangle_counts)[self.facet_of[triangles]]
        broad = triangles[self.faces.areas[triangles] >= _SLIVER_AREA * means]
        return self.faces.points[np.unique(self.faces.corners[broad])]


def has_flat_polygons(mesh: HalfedgeMesh, faces: CellGraph, precision: float) -> bool:
    """Whether the triangles make up flat polygons, as few of a scan's do."""
    (first, second), max_angle = faces.pairs, _max_coplanar_angle(precision)
    if not len(first) or _is_polyhedron(faces):
        return True
    sampled = thinned(len(first), _SAMPLED_LINKS * (20 if len(first) < 200_000 else 1))
    lifts, angles = _coplanarity_errors(mesh, first[sampled], second[sampled])
    is_flat = (lifts < EXPORT_ERROR / 3 + precision) & (angles < max_angle / 10 + 50 * precision)
    # In a dense scan, small lifts are common. But there they are not far smaller than the rest.
    is_gentle = is_flat | (angles < max_angle / 2)
    return any(
        weights @ is_flat > max(_FLAT_SHARE * weights.sum(), weights @ is_gentle / 2)
        for weights in (np.ones(len(sampled)), faces.areas[first[sampled]])
    )


def _max_coplanar_angle(precision: float) -> float:
    return min(_COPLANAR + 1000 * precision, _MAX_COPLANAR)


def _is_polyhedron(faces: CellGraph) -> bool:
    """Whether a few triangles fold so steeply that each is a face, as on an icosahedron."""
    is_small = len(faces) <= _MAX_POLYHEDRON_FACES
    return is_small and bool(np.median(np.abs(faces.cosines)) < _STEEP_FOLD)


def _coplanarity_errors(
    mesh: HalfedgeMesh, first: Indices, second: Indices
) -> tuple[Floats, Floats]:
    """The lift of a vertex that would make each pair of triangles coplanar, and their angle."""
    facets = mesh.facets
    normals = facets.normals[first], facets.normals[second]
    is_few = len(first) < len(facets) / 2
    widths = [facets[side].widths if is_few else facets.widths[side] for side in (first, second)]
    angles = length(np.cross(*normals))
    return angles * widths[0] * widths[1] / (widths[0] + widths[1] + TINY), angles


def _group_planes(faces: CellGraph, facet_of: Indices) -> tuple[Floats, Floats, Floats]:
    """The center, normal and area of each group of triangles."""
    count, weights = int(facet_of.max()) + 1, faces.areas[:, None] + TINY
    largest = _argmax_by_group(facet_of, faces.areas)
    signs = np.sign(dot(faces.normals, faces.normals[largest][facet_of]))[:, None]
    areas = group_sums(facet_of, weights[:, 0], count)
    centers = group_sums(facet_of, weights * faces.centers, count) / areas[:, None]
    return centers, unit(group_sums(facet_of, weights * signs * faces.normals, count)), areas


def _argmax_by_group(facet_of: Indices, values: Floats) -> Indices:
    order = np.lexsort([values, facet_of])
    return order[np.cumsum(np.bincount(facet_of)) - 1]


def _split_bent_groups(faces: CellGraph, facet_of: Indices, tolerance: float) -> Indices:
    """Dissolve the groups that are not flat: a fine mesh can bend by steps too small to see."""
    centers, normals, _ = _group_planes(faces, facet_of)
    is_off = np.abs(dot(faces.centers - centers[facet_of], normals[facet_of])) > tolerance
    is_bent = np.bincount(facet_of, is_off * faces.areas) > np.bincount(facet_of, faces.areas) / 20
    return np.where(is_bent[facet_of], facet_of.max() + 1 + np.arange(len(facet_of)), facet_of)


def _attach_needles(mesh: HalfedgeMesh, facet_of: Indices, is_needle: Mask) -> Indices:
    """Join each triangle that is too thin to have a normal to the neighbor on its longest edge."""
    needles = np.flatnonzero(is_needle)
    spans = length(np.diff(mesh.points[mesh.halfedges[needles]], axis=2)[:, :, 0])
    longest = np.argmax(spans * (mesh.opposite_faces[needles] >= 0), axis=1)
    hosts = mesh.opposite_faces[needles, longest]
    links = facet_of[np.column_stack([needles, hosts])[hosts >= 0]]
    groups = components(int(facet_of.max()) + 1, links)
    return np.unique(groups[facet_of], return_inverse=True)[1]


def _host_polygons(graph: CellGraph, tolerance: float) -> Indices:
    """For each polygon, the largest neighbor in whose plane it lies, or else itself.

    Rounding tilts a thin triangle too much for its fold to show that it is part of a plane.
    """
    hosts, order = np.arange(len(graph)), np.argsort(graph.areas)
    ranks, (guests, others) = np.argsort(order), graph.pairs
    may_join = (ranks[guests] < ranks[others]) & (np.abs(graph.cosines) > _SAME_SIDE)
    guests, others = guests[may_join], others[may_join]
    for corners in graph.corners.T:
        offsets = graph.points[corners[guests]] - graph.centers[others]
        is_in = np.abs(dot(offsets, graph.normals[others])) <= tolerance
        guests, others = guests[is_in], others[is_in]
    np.maximum.at(ranks, guests, ranks[others])
    chosen = order[ranks]
    # A host that is itself a guest waits for the next round, or a chain could follow a curve.
    return np.where(chosen[chosen] == chosen, chosen, hosts)


def _polygon_graph(faces: CellGraph, facet_of: Indices) -> CellGraph:
    """The graph of the polygons. Two triangles at opposite ends give each polygon its corners."""
    centers, normals, areas = _group_planes(faces, facet_of)
    near = _argmax_by_group(facet_of, length(faces.centers - centers[facet_of]))
    far = _argmax_by_group(facet_of, length(faces.centers - faces.centers[near][facet_of]))
    ends = facet_of[np.column_stack(faces.pairs)]
    links = graph_of(len(areas), ends[ends[:, 0] != ends[:, 1]])
    corners = np.hstack([faces.corners[near], faces.corners[far]])
    return CellGraph(faces.points, corners, centers, normals, areas, links)
