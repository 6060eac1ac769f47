"""Clean Up Part: every vertex onto the surfaces of the regions round it, without folds."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Floats, Indices, Mask, dot, group_sums, indices_by_label, length, mask_of
from ..base.progress import Work
from ..mesh.graphs import distinct_links, two_way_graph
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.orientation import flipped_faces
from ..mesh.preparation import PreparedMesh
from ..mesh.samples import Facets
from ..segmentation.cell_graph import normals_by_label
from ..segmentation.segmentation import Segmentation
from ..surfaces.analytic import AnalyticSurface
from .vertex_constraints import VertexConstraints

_FARTHEST = 3.0  # A vertex goes to an edge no farther than this many of its own edges' lengths,
_THINNEST = 0.02  # and a face keeps this much of its area.
_BUDGET = 8.0  # Times the errors nearby: the way to an edge whose walls meet at 7°.
_EXACT = 1e-5
_RELAXING_ROUNDS, _RELEASING_ROUNDS = 30, 20


@dataclass(frozen=True, eq=False)
class Cleaned:
    found: Segmentation  # A few faces change sides, so that none is squashed into an edge.
    held_back: int  # Vertices that stayed short of their place, where a face would have folded.


def clean_up(found: Segmentation, polygons: Indices, movable: Mask) -> Work[Cleaned]:
    """`polygons` gives the face of each triangle. Only the `movable` vertices move."""
    yield 0.0
    prepared = PreparedMesh.of(found.mesh)
    surfaces = [surface.moved(prepared.placement.inverse()) for surface in found.surfaces]
    start, labels, is_valid = (
        prepared.mesh.points,
        found.labels[prepared.rows],
        prepared.places >= 0,
    )
    every = np.arange(len(start))
    if len(prepared.mesh.triangles):
        contour = _Snapper(
            prepared.mesh, np.unique(polygons[prepared.rows], return_inverse=True)[1], surfaces
        )
        yield 0.2
        labels = contour.without_ears(labels)
        yield 0.4
        free = np.bincount(prepared.places[is_valid], ~movable[is_valid], len(start)) == 0
        points, held_back = yield from contour.snapped(labels, free)
    else:
        constraints = VertexConstraints.of(surfaces, every[:, None], labels, np.zeros(len(start)))
        points, held_back = constraints.placed(start, every), 0
    moved, rows = found.mesh.points.copy(), np.flatnonzero(is_valid & movable)
    rows = rows[(points != start).any(axis=1)[prepared.places[rows]]]
    moved[rows] = prepared.placement(points[prepared.places[rows]])
    mesh = replace(found.mesh, points=moved)
    return Cleaned(Segmentation(mesh, prepared.for_input(labels), found.surfaces), held_back)


@dataclass(frozen=True, eq=False)
class _Snapper:
    mesh: HalfedgeMesh
    faces: Indices  # Of each triangle.
    surfaces: Sequence[AnalyticSurface]

    def _graph(self, sides: Mask | slice = slice(None)) -> csr_array:
        """The vertices, linked by these sides of the triangles."""
        return two_way_graph(len(self.mesh.points), distinct_links(self.mesh.halfedges[sides]))

    @cached_property
    def _adjacent(self) -> csr_array:
        return self._graph()

    @cached_property
    def _reaches(self) -> Floats:
        edges, points = self._adjacent.tocoo(), self.mesh.points
        spans = group_sums(edges.row, length(points[edges.row] - points[edges.col]), len(points))
        return _FARTHEST * spans / np.maximum(np.diff(self._adjacent.indptr), 1)

    def _bonds(self, labels: Indices) -> VertexConstraints:
        return VertexConstraints.of(self.surfaces, self.mesh.triangles, labels, self._reaches)

    def without_ears(self, labels: Indices) -> Indices:
        """A face with all of its corners on one border would collapse, so it changes sides.

        A face of a CAD mesh may well lie so, but then it is as good as on its surface already.
        """
        mesh, faces = self.mesh, self.faces
        for turn in range(8):
            constraints = self._bonds(labels)
            is_inner = constraints.counts[mesh.triangles].min(axis=1) < 2
            ears = np.flatnonzero((np.bincount(faces, is_inner) == 0)[faces] & (labels >= 0))
            others = np.where(mesh.opposite_faces[ears] >= 0, labels[mesh.opposite_faces[ears]], -1)
            own, side = np.nonzero((others >= 0) & (others != labels[ears, None]))
            ears, others = ears[own], others[own, side]
            if not len(ears):
                break
            turns = np.all(
                [constraints.table[corner, others] for corner in mesh.triangles[ears].T], 0
            )
            widths = mesh.facets.widths[ears] + _EXACT
            groups = indices_by_label(labels[ears], len(self.surfaces))
            for surface, some in zip(self.surfaces, groups, strict=True):
                gaps = surface.distance(mesh.facets.corners[ears[some]].reshape(-1, 3))
                turns[some] &= (
                    np.abs(gaps).reshape(-1, 3).max(axis=1, initial=0) > widths[some] / 20
                )
            turns &= (others < labels[ears]) | (turn == 0)  # Or two would swap for ever.
            targets = np.full(faces.max() + 1, -1)
            targets[faces[ears[turns]]] = others[turns]
            labels = np.where(targets[faces] >= 0, targets[faces], labels)
        return labels

    def snapped(self, labels: Indices, free: Mask) -> Work[tuple[Floats, int]]:
        """Round a fold, vertices relax along their surfaces, then leave them, and then go back.

        None goes much farther than the errors round it, so a clean mesh stays as it is.
        """
        mesh, constraints, start = self.mesh, self._bonds(labels), self.mesh.points
        errors = constraints.gaps(start)
        free = free & (errors > _EXACT / 10)
        for _ in range(2):
            errors = np.maximum(errors, (self._adjacent * errors).max(axis=1).toarray().ravel())
        budgets = np.minimum(_BUDGET * errors, self._reaches + 2 * errors)
        constraints = replace(constraints, reaches=np.minimum(budgets, self._reaches))
        points = np.where(free[:, None], constraints.placed(start, np.arange(len(start))), start)

        near, fronts = np.flatnonzero(labels >= 0), self._fronts(labels)
        borders = self._graph(
            (labels[mesh.opposite_faces] != labels[:, None]) | (mesh.opposite_faces < 0)
        )
        degrees = np.diff(borders.indptr)
        leans = borders + self._adjacent * (degrees == 0)[:, None]
        slides = free & ((degrees == 0) | ((degrees == 2) & (constraints.counts < 3)))
        held = np.zeros(len(points), bool)
        for done in itertools.count():
            folded = mask_of(mesh.triangles[near[self._folds(points, near, fronts)]], len(points))
            if not (folded & free).any():
                break
            yield 0.5 + 0.5 * done / (done + _RELAXING_ROUNDS)
            if done < _RELAXING_ROUNDS:
                for _ in range(min(done // 3, 3)):
                    folded |= self._adjacent @ folded > 0
                rows = np.flatnonzero(folded & slides)
                moved = constraints.placed(_relaxed(leans, points, rows), rows)
            elif done < _RELAXING_ROUNDS + _RELEASING_ROUNDS:
                rows = np.flatnonzero(folded & free)
                moved, held[rows] = _relaxed(self._adjacent, points, rows), True
            else:
                rows = np.flatnonzero(folded & free)
                moved, held[rows], free[rows] = start[rows], True, False
            is_within = length(moved - start[rows]) <= budgets[rows]
            points[rows[is_within]] = moved[is_within]
            is_near = np.bincount(self.faces, mesh.touching(folded))[self.faces] > 0
            near = np.flatnonzero(is_near & (labels >= 0))
        return points, int(held.sum())

    def _fronts(self, labels: Indices) -> Floats:
        """The direction in which each triangle should look. Noise may have folded it already."""
        facets, signs = self.mesh.facets, np.where(flipped_faces(self.mesh), -1, 1)
        normals = normals_by_label(self.surfaces, labels, facets.centers)
        pieces = np.unique(labels, return_inverse=True)[1]
        facings = np.bincount(pieces, signs * facets.weights * dot(facets.normals, normals))
        return normals * (signs * np.sign(facings)[pieces])[:, None]

    def _folds(self, points: Floats, rows: Indices, fronts: Floats) -> Mask:
        """Which of these triangles have turned over, or are in a face that has all but vanished."""
        corners, before = points[self.mesh.triangles[rows]], self.mesh.facets[rows]
        after, faces = Facets.by_area(corners), self.faces[rows]
        areas = after.weights * dot(after.normals, fronts[rows])
        old, new = (np.bincount(faces, values)[faces] for values in (before.weights, areas))
        has_moved = np.abs(corners - before.corners).max(axis=(1, 2), initial=0) > _EXACT
        return has_moved & ((areas < -0.01 * before.weights) | (new < _THINNEST * old))


def _relaxed(links: csr_array, points: Floats, rows: Indices) -> Floats:
    """Most of the way to the middle of their neighbors."""
    own = links[rows]
    return (points[rows] / 2 + own @ points) / (0.5 + own.sum(axis=1))[:, None]
