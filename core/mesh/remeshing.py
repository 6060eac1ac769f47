"""Remeshing with even triangles (Botsch and Kobbelt), in a way that keeps the borders of regions.

Long edges are split, short ones collapsed, and the rest flipped to Delaunay's rule and relaxed.
Each round changes all the edges that are far enough apart not to affect each other.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import TINY, Floats, Indices, Mask, dot, edge_keys, length, renumber, unit
from ..base.progress import Work
from .graphs import one_way_means, two_way_graph
from .halfedge_mesh import HalfedgeMesh
from .triangle_mesh import are_proper

_LONG, _SHORT = 1.5, 0.65  # Of the wanted length. The halves of a long edge are then not short.
_PASSES = 3  # Of all four steps. After that, few edges are still long or short.
_MAX_ROUNDS = 40  # A work limit on each step. So many collapses leave a thirtieth of the edges.
_FEW = 0.002  # Of the edges. A step ends when it changes no more than these.
_MAX_FLIPPED_FOLD = 0.5  # The cosine of a fold. Flipping a sharper one would cut a notch in it.
_TAUBIN_STEPS = 0.6, -0.63  # The second undoes the shrinking of the first (Taubin).


@dataclass(frozen=True, eq=False)
class LabeledMesh:
    """A manifold mesh with a label on each triangle. Its open edges count as borders."""

    mesh: HalfedgeMesh
    labels: Indices

    @cached_property
    def sides(self) -> Indices:
        """One halfedge of each edge."""
        twins = self.mesh.twins.ravel()
        return np.flatnonzero(twins < np.arange(len(twins)))

    @cached_property
    def twins(self) -> Indices:
        """The other halfedge of each edge, or -1."""
        return self.mesh.twins.flat[self.sides]

    @cached_property
    def faces(self) -> Indices:
        """The triangles (k, 2) at each edge. An open edge has the same one twice."""
        return np.column_stack([self.sides, np.where(self.twins < 0, self.sides, self.twins)]) // 3

    @cached_property
    def edges(self) -> Indices:
        return self.mesh.halfedges.reshape(-1, 2)[self.sides]

    @cached_property
    def lengths(self) -> Floats:
        return length(np.subtract(*self.mesh.points[self.edges.T]))

    @cached_property
    def is_border(self) -> Mask:
        return (self.twins < 0) | np.not_equal(*self.labels[self.faces.T])

    @cached_property
    def border_counts(self) -> Indices:
        """The border edges at each vertex: 0 inside a region, 2 on a border, more at a corner."""
        return np.bincount(self.edges[self.is_border].ravel(), minlength=len(self.mesh.points))

    @cached_property
    def _means(self) -> csr_array:
        """The matrix that averages each vertex's neighbors: on a border, only those along it."""
        links = np.vstack([self.edges, self.edges[:, ::-1]])
        counts = self.border_counts[links[:, 0]]
        return one_way_means(
            len(self.mesh.points),
            links[(counts == 0) | (np.tile(self.is_border, 2) & (counts == 2))],
        )

    def smoothed(self, values: Floats, rounds: int) -> Floats:
        """Values at the vertices without their ripples. Those at corners stay."""
        for step in _TAUBIN_STEPS * rounds:
            values = values + step * (self._means @ values - values)
        return values

    def at(self, points: Floats) -> "LabeledMesh":
        return replace(self, mesh=replace(self.mesh, points=points))

    def relaxed(self) -> "LabeledMesh":
        """A copy with each vertex slid toward the middle of its neighbors."""
        points, normals = self.mesh.points, self.mesh.vertex_normals
        moves = _TAUBIN_STEPS[0] * (self._means @ points - points)
        moves -= dot(moves, normals)[:, None] * normals
        moves[self.border_counts > 0] = 0
        return self.at(self.smoothed(points + moves, 1))


def remeshed(given: LabeledMesh, edge_lengths: Floats) -> Work[LabeledMesh]:
    """The same regions, on triangles whose edges have about the length given for their label."""
    own = given
    for done in range(_PASSES):
        for step in (_split, _collapsed, _flipped):
            for _ in range(_MAX_ROUNDS):
                yield done / _PASSES
                wanted = edge_lengths[own.labels[own.faces]].min(axis=1)
                own, count = step(own, own.lengths / wanted)
                if count <= _FEW * len(own.labels):
                    break
        own = own.relaxed()
    used, triangles = renumber(own.mesh.triangles)
    return _made(own, own.mesh.points[used], triangles, own.labels)


def _made(old: LabeledMesh, points: Floats, triangles: Indices, labels: Indices) -> LabeledMesh:
    return LabeledMesh(HalfedgeMesh(points, triangles, old.mesh.rounding), labels)


def _first_in_their_triangles(own: LabeledMesh, merits: Floats) -> Indices:
    """The edges with a positive merit that is the highest in each of their triangles."""
    order = np.argsort(merits)
    order = order[merits[order] > 0]
    faces = own.faces[order]
    best = np.full(len(own.labels), -1)
    best[faces.ravel()] = order.repeat(2)  # Of several values for one triangle, the last stands.
    return order[(best[faces] == order[:, None]).all(axis=1)]


def _split(own: LabeledMesh, ratios: Floats) -> tuple[LabeledMesh, int]:
    chosen = _first_in_their_triangles(own, own.lengths * (ratios > _LONG))
    points, triangles = own.mesh.points, own.mesh.triangles.copy()
    halfedges = np.r_[own.sides[chosen], own.twins[chosen]]
    middles = np.tile(len(points) + np.arange(len(chosen)), 2)[halfedges >= 0]
    faces, corners = np.divmod(halfedges[halfedges >= 0], 3)
    added = np.column_stack([middles, triangles[faces, corners - 2], triangles[faces, corners - 1]])
    triangles[faces, corners - 2] = middles
    points = np.vstack([points, points[own.edges[chosen]].mean(axis=1)])
    labels = np.r_[own.labels, own.labels[faces]]
    return _made(own, points, np.vstack([triangles, added]), labels), len(chosen)


def _collapsed(own: LabeledMesh, ratios: Floats) -> tuple[LabeledMesh, int]:
    """A vertex on a border goes only along that border, and a corner stays."""
    points, triangles = own.mesh.points.copy(), own.mesh.triangles
    is_free = own.border_counts[own.edges].min(axis=1) <= 2 * own.is_border
    short = np.flatnonzero((ratios < _SHORT) & is_free)
    # An edge goes if it is about the shortest at all the triangles around it. By chance, one that
    # may not go is passed over in some round.
    chances = np.random.default_rng(len(short)).random(len(short))
    short = short[np.argsort(-ratios[short] - chances)]
    ranks, at_vertex, around = np.arange(len(short)), *np.full((2, len(points)), -1)
    at_vertex[own.edges[short].ravel()] = ranks.repeat(2)
    np.maximum.at(around, triangles.ravel(), at_vertex[triangles].max(axis=1).repeat(3))
    short = short[(around[own.edges[short]] == ranks[:, None]).all(axis=1)]
    ends = own.edges[short[_may_collapse(own, short)]]
    counts = own.border_counts[ends]
    shares = unit((counts == counts.max(axis=1, keepdims=True)).astype(float)) ** 2
    points[ends[:, 0]] = np.einsum("nk,nkx->nx", shares, points[ends])
    homes = np.arange(len(points))
    homes[ends[:, 1]] = ends[:, 0]
    is_kept = are_proper(triangles := homes[triangles])
    return _made(own, points, triangles[is_kept], own.labels[is_kept]), len(ends)


def _may_collapse(own: LabeledMesh, chosen: Indices) -> Mask:
    """Which of some edges leave the topology of the mesh and of its borders as it is.

    That is the link condition: their ends have no neighbors in common but their triangles' tips.
    """
    ends, count = own.edges[chosen], len(own.mesh.points)
    graph, borders = (
        two_way_graph(count, edges) for edges in (own.edges, own.edges[own.is_border])
    )
    shared, on_borders = (
        g[ends[:, 0]].multiply(g[ends[:, 1]]).sum(axis=1) for g in (graph, borders)
    )
    has_room = np.diff(graph.indptr)[ends].max(axis=1) > 3  # A tetrahedron has none.
    return has_room & (shared == 1 + (own.twins[chosen] >= 0)) & (on_borders == 0)


def _flipped(own: LabeledMesh, _ratios: Floats) -> tuple[LabeledMesh, int]:
    mesh, triangles = own.mesh, own.mesh.triangles.copy()
    faces, corners = np.divmod([own.sides, own.twins], 3)
    tips = triangles[faces, corners - 1]
    starts, ends = (unit(mesh.points[vertices] - mesh.points[tips]) for vertices in own.edges.T)
    keys = edge_keys(tips[0], tips[1], len(mesh.points))
    may_flip = ~own.is_border & ~np.isin(
        keys, edge_keys(own.edges[:, 0], own.edges[:, 1], len(mesh.points))
    )
    may_flip &= np.abs(dot(*mesh.facets.normals[faces])) > _MAX_FLIPPED_FOLD
    # The angles at the tips add up to over half a turn if their cosines add up to less than 0.
    chosen = _first_in_their_triangles(own, may_flip * (-dot(starts, ends).sum(axis=0) - TINY))
    chosen = chosen[np.unique(keys[chosen], return_index=True)[1]]
    triangles[faces[:, chosen], corners[:, chosen] - 2] = tips[::-1, chosen]
    return _made(own, mesh.points, triangles, own.labels), len(chosen)
