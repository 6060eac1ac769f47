"""The adjacency of a welded triangle mesh, held as arrays of halfedges.

Halfedge k of a triangle runs from corner k to the next, and has the index 3 * triangle + k.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    Mask,
    chunks,
    dot,
    edge_keys,
    group_sums,
    length,
    mask_of,
    renumber,
    unit,
)
from .graphs import components
from .samples import Facets
from .triangle_mesh import TriangleMesh

_MAX_PAIRED_FACES = 8  # At one edge. A limit on the work for a mesh that has collapsed.
_MIN_LARGE_MESH = 200_000  # Triangles. A smaller mesh soon needs its adjacency anyway.
_MAX_STEPS_PER_SEGMENT = 2000  # A limit on the points that `along_edges` makes.
_NEXT_LESS_PREVIOUS = np.array([[0.0, -1, 1], [1, 0, -1], [-1, 1, 0]])  # For each corner.


@dataclass(frozen=True, eq=False)
class HalfedgeMesh(TriangleMesh):
    """A triangle mesh with its adjacency. Sets of faces or vertices are passed as masks."""

    @classmethod
    def of(cls, mesh: TriangleMesh) -> "HalfedgeMesh":
        return cls(mesh.points, mesh.triangles, mesh.rounding, mesh.weights, mesh.quantization)

    @property
    def is_large(self) -> bool:
        return len(self.triangles) >= _MIN_LARGE_MESH

    @cached_property
    def facets(self) -> Facets:
        return self.facets_at()

    @cached_property
    def halfedges(self) -> Indices:
        """The start and end vertex (m, 3, 2) of each halfedge."""
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], axis=-1)

    @cached_property
    def _halfedges_by_edge(self) -> tuple[Indices, Indices]:
        """Each pair of consecutive halfedges of one edge, when all are sorted by edge."""
        ends = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        keys = edge_keys(*ends, len(self.points))
        order = np.argsort(keys)
        keys = keys.take(order)
        is_pair = keys[1:] == keys[:-1]
        return order[:-1][is_pair], order[1:][is_pair]

    @cached_property
    def is_boundary(self) -> Mask:
        """Whether each halfedge (m, 3) is on the boundary, with no other on its edge."""
        is_open = np.ones(self.triangles.size, bool)
        for halfedges in self._halfedges_by_edge:
            is_open[halfedges] = False
        return is_open.reshape(-1, 3)

    @property
    def boundary_edges(self) -> Indices:
        """The start and end vertex (k, 2) of each boundary halfedge."""
        face, corner = np.nonzero(self.is_boundary)
        return np.column_stack([self.triangles[face, corner], self.triangles[face, corner - 2]])

    @cached_property
    def is_unbalanced(self) -> Mask:
        """The vertices at an open edge or at a change of winding, found without any sorting.

        Around any other, the same neighbors follow it as lead it, so random marks on them cancel.
        """
        count = len(self.points)
        marks = np.random.default_rng(0).integers(2**30, size=count).astype(float)
        steps = np.empty(self.triangles.shape)
        for part in chunks(len(steps)):
            steps[part] = marks.take(self.triangles[part]) @ _NEXT_LESS_PREVIOUS
        return np.bincount(self.triangles.ravel(), steps.ravel(), count) != 0

    def unbalanced_part(self) -> "HalfedgeMesh":
        """The triangles at those vertices, with the same numbers for the vertices."""
        faces = self.touching(self.is_unbalanced) if self.is_unbalanced.any() else slice(0)
        return replace(self, triangles=self.triangles[faces])

    def boundary_vertices(self) -> Indices:
        """The vertices of the boundary edges. A large mesh is searched only in likely places."""
        if not self.is_large:
            return np.unique(self.boundary_edges)
        edges = self.unbalanced_part().boundary_edges
        return np.unique(edges[self.is_unbalanced[edges].all(axis=1)])

    @property
    def is_manifold(self) -> bool:
        """Whether every edge has at most two halfedges."""
        first, second = self._halfedges_by_edge
        return not (second[:-1] == first[1:]).any()

    @property
    def on_crowded_edges(self) -> Mask:
        """The vertices of the edges that have more than two halfedges."""
        first, second = self._halfedges_by_edge
        crowded = first[1:][second[:-1] == first[1:]]
        return mask_of(self.halfedges.reshape(-1, 2)[crowded], len(self.points))

    @cached_property
    def face_links(self) -> Indices:
        """Pairs of triangles that share an edge: all twins, and enough more to connect the rest."""
        first, second = self._halfedges_by_edge
        twins = self.twins.ravel()
        extra = np.flatnonzero(twins[first] != second)
        paired = np.flatnonzero(twins > np.arange(len(twins)))
        return np.c_[np.r_[paired, first[extra]], np.r_[twins[paired], second[extra]]] // 3

    @cached_property
    def twins(self) -> Indices:
        """The index (m, 3) of each halfedge's twin, or -1 where it has none.

        Twins are mutual. At a non-manifold edge, the faces that continue each other most smoothly
        are paired first, and an odd one is left without a twin.
        """
        first, second = self._halfedges_by_edge
        twins = np.full(self.triangles.size, -1, Index)
        twins[first], twins[second] = second, first
        continued = np.flatnonzero(second[:-1] == first[1:])
        if len(continued):
            non_manifold = np.union1d(continued, continued + 1)
            twins[first[non_manifold]] = twins[second[non_manifold]] = -1
            self._pair_smoothest(first[non_manifold], second[non_manifold], twins)
        return twins.reshape(-1, 3)

    def _pair_smoothest(self, first: Indices, second: Indices, twins: Indices) -> None:
        """Fill in `twins` at non-manifold edges, given their pairs from `_halfedges_by_edge`."""
        edges = np.cumsum(np.r_[True, second[:-1] != first[1:]])
        halfedges, positions = np.unique(np.r_[first, second], return_index=True)
        edges = np.tile(edges, 2)[positions]
        order = np.argsort(edges, kind="stable")
        halfedges, edges = halfedges[order], edges[order]
        faces, corners = np.divmod(halfedges, 3)
        start, end, tip = (self.points[self.triangles[faces, (corners + k) % 3]] for k in range(3))
        inward = unit(np.cross(np.cross(end - start, tip - start), end - start))

        steps = range(1, min(np.bincount(edges).max(), _MAX_PAIRED_FACES))
        pairs = np.vstack(
            [np.flatnonzero(edges[step:] == edges[:-step])[:, None] + (0, step) for step in steps]
        )
        # The cosine of the dihedral angle is -1 for coplanar faces. Faces with no area come last.
        has_area = inward.any(axis=1)[pairs].all(axis=1)
        cosines = np.where(has_area, dot(inward[pairs[:, 0]], inward[pairs[:, 1]]), 2)
        pairs = pairs[np.argsort(cosines, kind="stable")]
        for _ in range(_MAX_PAIRED_FACES // 2):
            best = halfedges[pairs[np.unique(edges[pairs[:, 0]], return_index=True)[1]]]
            twins[best] = best[:, ::-1]
            pairs = pairs[(twins[halfedges[pairs]] < 0).all(axis=1)]

    @cached_property
    def opposite_faces(self) -> Indices:
        """The triangle (m, 3) across each halfedge, or -1."""
        return self.twins // 3

    @cached_property
    def vertex_normals(self) -> Floats:
        """Area-weighted unit normals (n, 3). The triangles must be wound consistently."""
        weighted = np.repeat(self.facets.normals * self.facets.weights[:, None], 3, axis=0)
        return unit(group_sums(self.triangles.ravel(), weighted, len(self.points)))

    def vertices_of(self, faces: Mask) -> Mask:
        return mask_of(self.triangles.compress(faces, axis=0), len(self.points))

    def touching(self, vertices: Mask) -> Mask:
        """The faces that use any of `vertices`."""
        first, second, third = vertices.take(self.triangles).T
        return first | second | third

    def around(self, vertices: Mask, rings: int) -> Mask:
        """The faces within so many rings of `vertices`."""
        faces = self.touching(vertices)
        for _ in range(rings - 1):
            faces = self.touching(self.vertices_of(faces))
        return faces

    def vertex_labels(self, labels: Indices) -> tuple[Indices, Mask]:
        """The label of one face at each vertex, and whether another face there has another."""
        owners, is_border = (
            np.full(len(self.points), -1, np.int32),
            np.zeros(len(self.points), bool),
        )
        for part in chunks(len(labels)):
            owners[self.triangles[part].ravel()] = labels[part].repeat(3)
        for part in chunks(len(labels)):
            corners = self.triangles[part].ravel()
            is_border[corners[owners.take(corners) != labels[part].repeat(3)]] = True
        return owners, is_border

    def halfedges_facing(self, faces: Mask) -> Mask:
        """The halfedges (m, 3) whose opposite face is one of `faces`."""
        return faces[self.opposite_faces] & (self.opposite_faces >= 0)

    def outline(self, faces: Mask) -> Mask:
        """The halfedges (m, 3) of `faces` that form the boundary of that set."""
        return faces[:, None] & ~self.halfedges_facing(faces)

    def face_components(self, faces: Mask) -> Indices:
        """A label for each connected component of `faces`, and -1 for the other faces."""
        links = self.face_links
        labels = components(len(faces), links[faces[links[:, 0]] & faces[links[:, 1]]])
        return np.where(faces, labels, -1)

    def flood(self, faces: Mask, seeds: Mask) -> Mask:
        """The connected components of `faces` that contain a seed."""
        labels = self.face_components(faces)
        return faces & np.isin(labels, labels[seeds & faces])


def along_edges(ends: Floats, step: float) -> tuple[Floats, Indices]:
    """Points at most `step` apart on segments (n, 2, 3), ends included, and the segment of each."""
    vectors = ends[:, 1] - ends[:, 0]
    counts = np.ceil(length(vectors) / step).astype(Index).clip(1, _MAX_STEPS_PER_SEGMENT) + 1
    segments = np.repeat(np.arange(len(ends)), counts)
    starts = np.cumsum(counts) - counts
    fractions = (np.arange(len(segments)) - starts[segments]) / (counts - 1)[segments]
    return ends[segments, 0] + fractions[:, None] * vectors[segments], segments


def subdivide(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """Split each triangle into four. The edge midpoints are appended to the points."""
    keys, midpoints = renumber(edge_keys(triangles, np.roll(triangles, -1, axis=1), len(points)))
    midpoints = midpoints + len(points)
    outer = np.stack([triangles, midpoints, np.roll(midpoints, 1, axis=1)], axis=-1).reshape(-1, 3)
    added = (points[keys // len(points)] + points[keys % len(points)]) / 2
    return np.vstack([points, added]), np.vstack([outer, midpoints])
