"""How the triangles of a welded patch meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    Mask,
    dot,
    edge_keys,
    group_sums,
    length,
    mask_of,
    unit,
)
from .graphs import components
from .samples import Facets
from .triangle_mesh import TriangleMesh

_MOST_FACES_AT_AN_EDGE = 8  # That are paired. It bounds the work on a mesh that has collapsed.


@dataclass(frozen=True, eq=False)
class HalfedgeMesh(TriangleMesh):
    """A mesh with its adjacency. Halfedge k of a triangle runs from corner k to the next."""

    @classmethod
    def of(cls, mesh: TriangleMesh) -> "HalfedgeMesh":
        return cls(mesh.points, mesh.triangles, mesh.rounding, mesh.weights, mesh.quantization)

    @cached_property
    def facets(self) -> Facets:
        return self.facets_at()

    @cached_property
    def halfedges(self) -> Indices:
        """The two vertices (m, 3, 2) of each side."""
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], axis=-1)

    @cached_property
    def _halfedges_by_edge(self) -> tuple[Indices, Indices]:
        """Pairs of sides, as 3 * triangle + side, that link all the sides of each edge in a row."""
        ends = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        keys = edge_keys(*ends, len(self.points))
        order = np.argsort(keys)
        keys = keys.take(order)
        is_pair = keys[1:] == keys[:-1]
        return order[:-1][is_pair], order[1:][is_pair]

    @cached_property
    def is_open(self) -> Mask:
        """The sides (m, 3) that are alone on their edge."""
        is_open = np.ones(self.triangles.size, bool)
        for sides in self._halfedges_by_edge:
            is_open[sides] = False
        return is_open.reshape(-1, 3)

    @property
    def open_edges(self) -> Indices:
        """The two vertices (k, 2) of each side that is open."""
        own, side = np.nonzero(self.is_open)
        return np.column_stack([self.triangles[own, side], self.triangles[own, side - 2]])

    @property
    def is_manifold(self) -> bool:
        """Whether no edge has more than two sides on it."""
        first, second = self._halfedges_by_edge
        return not (second[:-1] == first[1:]).any()

    @cached_property
    def face_links(self) -> Indices:
        """Pairs of triangles that share an edge: all twins, and enough more to connect the rest."""
        first, second = self._halfedges_by_edge
        twins = self.twins.ravel()
        extra = np.flatnonzero(twins[first] != second)
        paired = np.flatnonzero(twins > np.arange(len(twins)))
        return (
            np.column_stack([np.r_[paired, first[extra]], np.r_[twins[paired], second[extra]]]) // 3
        )

    @cached_property
    def twins(self) -> Indices:
        """For each side (m, 3), the one that it is paired with as 3 * triangle + side, or else -1.

        A side is its twin's twin. Where more than two share an edge, those that continue each
        other most smoothly are paired first, and an odd one is left without a twin.
        """
        first, second = self._halfedges_by_edge
        twins = np.full(self.triangles.size, -1, Index)
        twins[first], twins[second] = second, first
        goes_on = np.flatnonzero(second[:-1] == first[1:])
        if len(goes_on):
            crowded = np.union1d(goes_on, goes_on + 1)
            twins[first[crowded]] = twins[second[crowded]] = -1
            self._pair_smoothest(first[crowded], second[crowded], twins)
        return twins.reshape(-1, 3)

    def _pair_smoothest(self, first: Indices, second: Indices, twins: Indices) -> None:
        """Fill in twins at non-manifold edges, from their rows of `_halfedges_by_edge`."""
        edges = np.cumsum(np.r_[True, second[:-1] != first[1:]])
        sides, rows = np.unique(np.r_[first, second], return_index=True)
        edges = np.tile(edges, 2)[rows]
        order = np.argsort(edges, kind="stable")
        sides, edges = sides[order], edges[order]
        start, end, tip = (
            self.points[self.triangles[sides // 3, (sides + corner) % 3]] for corner in range(3)
        )
        inward = unit(np.cross(np.cross(end - start, tip - start), end - start))

        reach = range(1, min(np.bincount(edges).max(), _MOST_FACES_AT_AN_EDGE))
        pairs = np.vstack(
            [np.flatnonzero(edges[step:] == edges[:-step])[:, None] + (0, step) for step in reach]
        )
        # The fold is -1 where two faces are flat. A face with no area has none, and comes last.
        has_area = inward.any(axis=1)[pairs].all(axis=1)
        folds = np.where(has_area, dot(inward[pairs[:, 0]], inward[pairs[:, 1]]), 2)
        pairs = pairs[np.argsort(folds, kind="stable")]
        for _ in range(_MOST_FACES_AT_AN_EDGE // 2):
            best = sides[pairs[np.unique(edges[pairs[:, 0]], return_index=True)[1]]]
            twins[best] = best[:, ::-1]
            pairs = pairs[(twins[sides[pairs]] < 0).all(axis=1)]

    @cached_property
    def opposite_faces(self) -> Indices:
        """The triangle (m, 3) on the other side of each side, or -1."""
        return self.twins // 3

    @cached_property
    def vertex_normals(self) -> Floats:
        """By area. The triangles have to be wound alike."""
        pushes = np.repeat(self.facets.normals * self.facets.weights[:, None], 3, axis=0)
        return unit(group_sums(self.triangles.ravel(), pushes, len(self.points)))

    def vertices_of(self, faces: Mask) -> Mask:
        return mask_of(self.triangles[faces], len(self.points))

    def touching(self, vertices: Mask) -> Mask:
        return np.asarray(vertices[self.triangles].any(axis=1))

    def beyond(self, faces: Mask) -> Mask:
        """The sides (m, 3) that have one of these faces on their other side."""
        return faces[self.opposite_faces] & (self.opposite_faces >= 0)

    def outline(self, faces: Mask) -> Mask:
        """The sides (m, 3) of these faces that no other of them shares."""
        return faces[:, None] & ~self.beyond(faces)

    def pieces(self, faces: Mask) -> Indices:
        """A label for each connected piece of these faces, and -1 for the other faces."""
        links = self.face_links
        labels = components(len(faces), links[faces[links[:, 0]] & faces[links[:, 1]]])
        return np.where(faces, labels, -1)

    def flood(self, faces: Mask, seeds: Mask) -> Mask:
        """The pieces of `faces` that hold a seed."""
        labels = self.pieces(faces)
        return faces & np.isin(labels, labels[seeds & faces])


def along_edges(ends: Floats, step: float) -> tuple[Floats, Indices]:
    """Points at most a step apart on segments (n, 2, 3), ends included; and the segment of each."""
    counts = np.ceil(length(ends[:, 1] - ends[:, 0]) / step).astype(Index).clip(1, 2000) + 1
    owners = np.repeat(np.arange(len(ends)), counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / (counts - 1)[owners]
    return ends[owners, 0] + shares[:, None] * (ends[owners, 1] - ends[owners, 0]), owners


def subdivide(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """Each triangle split in four. The new points, at the middles of edges, come after the old."""
    keys = edge_keys(triangles, np.roll(triangles, -1, axis=1), len(points))
    keys, middles = np.unique(keys, return_inverse=True)
    middles = middles.reshape(-1, 3) + len(points)
    tips = np.stack([triangles, middles, np.roll(middles, 1, axis=1)], axis=-1).reshape(-1, 3)
    added = (points[keys // len(points)] + points[keys % len(points)]) / 2
    return np.vstack([points, added]), np.vstack([tips, middles])
