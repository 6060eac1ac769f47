"""Clean Up Part: move every vertex onto the surfaces of the regions around it.

Gauss-Newton takes each vertex to all of its surfaces at once, and folds are then relaxed away.
A vertex stays if it would have to move too far, or would take a face through another.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    Mask,
    dot,
    group_sums,
    indices_by_label,
    length,
    mask_of,
    renumber,
)
from ..base.errors import require_amount
from ..base.progress import PAUSE, Work
from ..mesh.graphs import distinct_links, two_way_graph
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.orientation import flipped_faces
from ..mesh.preparation import PreparedMesh
from ..mesh.samples import Facets
from ..segmentation.segmentation import Segmentation
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.surface_table import offsets_by_label
from .crossings import Overlap, newly_crossing
from .dense_snapping import dropped_onto_surfaces
from .vertex_constraints import VertexConstraints

_REACH_IN_EDGES = 3.0  # A vertex moves to a crease at most this many of its edges' lengths away.
_MIN_AREA_SHARE = 0.02  # A face that keeps less of its area has collapsed.
_FLIPPED_SHARE = 0.01  # A triangle has turned over once this much of its area faces backward.
_MOVE_PER_ERROR = 8.0  # Times the errors nearby: the way to an edge whose walls meet at 7°.
_NEGLIGIBLE = 1e-5  # Of the size. A move this short may be mere rounding.
_UNMOVED = 1e-6  # Of the size. A vertex that is this near its surface stays.
_DISTANCE_PER_ERROR = 7.0  # Max Distance over the median error. It covers soft corners too.
_MIN_DISTANCE = 1e-3  # Of the size. A shorter move cannot be seen.
_FEATURE = 1.4e-2  # Of the size. What stands out farther is part of the design.
_MAX_CHECKED_FACES = 100_000  # A work limit. Of more, only those that moved far are checked.
_FAR_MOVE = 0.1  # Of the vertex's reach, so about a third of an edge's length.
_EAR_ROUNDS = 8  # A work limit: relabeling an ear can make an ear of its neighbor.
_RELAXING_ROUNDS = 30  # A work limit on relaxing folds along the surfaces.
_RELEASING_ROUNDS = 20  # A work limit on relaxing the remaining folds off the surfaces.


@dataclass(frozen=True, eq=False)
class CleanUpResult:
    segmentation: Segmentation  # The moved mesh. Faces that would collapse have changed region.
    held_back: int  # Vertices that stayed short of their surface, lest a face fold or cross.
    too_far: int  # Vertices that stayed, since they would have moved beyond the greatest distance.
    near_borders: Indices  # Triangles. Those on both sides of every border are among them.
    max_distance: float


def clean_up(
    segmentation: Segmentation,
    prepared: PreparedMesh,
    polygons: Indices,
    movable: Mask,
    max_distance: float,
    overlap: Overlap,
) -> Work[CleanUpResult]:
    """Snap the `movable` vertices to their regions. `polygons` gives each triangle's polygon.

    `prepared` is made from the segmentation's mesh.
    A `max_distance` of 0 is estimated from how far most vertices are from their surfaces.
    """
    require_amount("max distance", max_distance)
    yield 0.0
    surfaces = [surface.moved(prepared.placement.inverse()) for surface in segmentation.surfaces]
    start, labels = prepared.mesh.points, segmentation.labels[prepared.input_cells]
    is_valid, max_distance = prepared.vertex_map >= 0, max_distance / prepared.placement.scale
    if len(prepared.mesh.triangles):
        free = np.bincount(prepared.vertex_map[is_valid], ~movable[is_valid], len(start)) == 0
        mesh, points, cells = _troubled_part(prepared.mesh, labels, surfaces, max_distance)
        yield PAUSE
        points = np.where((free & (length(points - start) > _UNMOVED))[:, None], points, start)
        used, triangles = renumber(mesh.triangles[cells])
        part = HalfedgeMesh.of(mesh.with_vertices(used, triangles))
        held = is_far = np.zeros(0, bool)
        if len(cells):
            snapper = _Snapper(part, renumber(polygons[prepared.input_cells[cells]])[1], surfaces)
            yield 0.2
            labels[cells] = snapper.relabel_ears(labels[cells])
            yield 0.4
            snapped, held, is_far, max_distance = yield from snapper.snap(
                labels[cells], free[used], max_distance
            )
            yield 0.95
            checks_all = len(labels) <= _MAX_CHECKED_FACES
            held |= yield from snapper.undo_crossings(snapped, overlap, checks_all)
            points[used] = snapped
            if mesh.is_large:
                cells = cells[part.around(part.vertex_labels(labels[cells])[1], 2)]
    else:
        cells = np.empty(0, Index)
        every = np.arange(len(start))
        constraints = VertexConstraints.of(surfaces, every[:, None], labels, np.zeros(len(start)))
        errors, held = constraints.errors(start), np.zeros(len(start), bool)
        max_distance = max_distance or _usual_max_distance(constraints, errors, 0.0)
        is_far = errors > max_distance
        points = np.where(is_far[:, None], start, constraints.project(start, every))
    has_moved = is_valid & movable & (length(points - start) > 0)[prepared.vertex_map]
    moved = prepared.placement(points.take(prepared.vertex_map, axis=0))
    moved[~has_moved] = segmentation.mesh.points[~has_moved]
    cleaned = Segmentation(
        replace(segmentation.mesh, points=moved), prepared.for_input(labels), segmentation.surfaces
    )
    return CleanUpResult(
        cleaned,
        int(held.sum()),
        int(is_far.sum()),
        prepared.input_cells[cells],
        max_distance * prepared.placement.scale,
    )


def _troubled_part(
    mesh: HalfedgeMesh, labels: Indices, surfaces: Sequence[AnalyticSurface], max_distance: float
) -> tuple[HalfedgeMesh, Floats, Indices]:
    """The mesh, its points after any shortcut, and the triangles that need the whole method."""
    if not mesh.is_large:
        return mesh, mesh.points, np.arange(len(labels))
    if (flipped := flipped_faces(mesh)).any():
        mesh = replace(
            mesh, triangles=np.where(flipped[:, None], mesh.triangles[:, ::-1], mesh.triangles)
        )
    points, is_troubled = dropped_onto_surfaces(
        mesh, labels, surfaces, max_distance or _MIN_DISTANCE
    )
    return mesh, points, np.flatnonzero(is_troubled)


def _usual_max_distance(constraints: VertexConstraints, errors: Floats, spacing: float) -> float:
    """A multiple of the typical error of the vertices, or of those on edges if that is more.

    A coarse scan's corners are softened by about the `spacing` of its vertices.
    """
    groups = (errors[constraints.counts > least] for least in (0, 1))
    typical = max((np.median(group) for group in groups if len(group)), default=0.0)
    return float(np.clip(_DISTANCE_PER_ERROR * typical, _MIN_DISTANCE, max(_FEATURE, spacing)))


@dataclass(frozen=True, eq=False)
class _Snapper:
    mesh: HalfedgeMesh
    faces: Indices  # The polygon of each triangle.
    surfaces: Sequence[AnalyticSurface]

    def _graph(self, halfedges: Mask | slice = slice(None)) -> csr_array:
        """The adjacency matrix of the vertices, linked by these halfedges."""
        return two_way_graph(len(self.mesh.points), distinct_links(self.mesh.halfedges[halfedges]))

    @cached_property
    def _adjacent(self) -> csr_array:
        return self._graph()

    @cached_property
    def _reaches(self) -> Floats:
        edges, points = self._adjacent.tocoo(), self.mesh.points
        spans = group_sums(edges.row, length(points[edges.row] - points[edges.col]), len(points))
        return _REACH_IN_EDGES * spans / np.maximum(np.diff(self._adjacent.indptr), 1)

    def _constraints(self, labels: Indices) -> VertexConstraints:
        return VertexConstraints.of(self.surfaces, self.mesh.triangles, labels, self._reaches)

    def relabel_ears(self, labels: Indices) -> Indices:
        """Give each ear, a face with all its corners on one border, to the region across it.

        Snapping would collapse an ear. One that is on its surface already, as in CAD, stays.
        """
        mesh, faces = self.mesh, self.faces
        for done in range(_EAR_ROUNDS):
            constraints = self._constraints(labels)
            is_inner = mesh.touching(constraints.counts < 2)
            ears = np.flatnonzero((np.bincount(faces, is_inner) == 0)[faces] & (labels >= 0))
            others = np.where(mesh.opposite_faces[ears] >= 0, labels[mesh.opposite_faces[ears]], -1)
            ear, side = np.nonzero((others >= 0) & (others != labels[ears, None]))
            ears, others = ears[ear], others[ear, side]
            if not len(ears):
                break
            corners = mesh.triangles[ears].T
            switches = np.all([constraints.incidence[corner, others] for corner in corners], 0)
            widths = mesh.facets[ears].widths + _NEGLIGIBLE
            groups = indices_by_label(labels[ears], len(self.surfaces))
            for surface, members in zip(self.surfaces, groups, strict=True):
                distances = surface.distance(mesh.facets.corners[ears[members]].reshape(-1, 3))
                errors = np.abs(distances).reshape(-1, 3).max(axis=1, initial=0)
                switches[members] &= errors > widths[members] / 20
            switches &= (others < labels[ears]) | (done == 0)  # Two ears must not keep swapping.
            if not switches.any():
                break
            targets = np.full(faces.max() + 1, -1)
            targets[faces[ears[switches]]] = others[switches]
            labels = np.where(targets[faces] >= 0, targets[faces], labels)
        return labels

    def snap(
        self, labels: Indices, free: Mask, max_distance: float
    ) -> Work[tuple[Floats, Mask, Mask, float]]:
        """Return the snapped points, those held back to avoid a fold, those too far, and how far.

        Around a fold, vertices first relax along their surfaces, then off them, and at last return
        to where they began. No vertex moves much farther than the errors around it, so a clean mesh
        stays as it is.
        """
        mesh, constraints, start = self.mesh, self._constraints(labels), self.mesh.points
        errors = constraints.errors(start)
        spacing = float(np.median(self._reaches)) / _REACH_IN_EDGES
        max_distance = max_distance or _usual_max_distance(constraints, errors, spacing)
        yield PAUSE
        free = free & (errors > _UNMOVED)
        for _ in range(2):
            errors = np.maximum(errors, (self._adjacent * errors).max(axis=1).toarray().ravel())
        budgets = np.minimum(_MOVE_PER_ERROR * errors, self._reaches + 2 * errors)
        constraints = replace(constraints, reaches=np.minimum(budgets, self._reaches))
        points, budgets = (
            constraints.project(start, np.arange(len(start))),
            budgets.clip(max=max_distance),
        )
        is_far = free & (length(points - start) > max_distance)
        free &= ~is_far
        points[~free] = start[~free]

        yield PAUSE
        near, fronts = np.flatnonzero(labels >= 0), self._facing_directions(labels)
        is_border = (labels[mesh.opposite_faces] != labels[:, None]) | (mesh.opposite_faces < 0)
        borders = self._graph(is_border)
        degrees = np.diff(borders.indptr)
        sliding_links = borders + self._adjacent * (degrees == 0)[:, None]
        slides = free & ((degrees == 0) | ((degrees == 2) & (constraints.counts < 3)))
        held = np.zeros(len(points), bool)
        yield PAUSE
        for done in itertools.count():
            is_folded = self._is_folded(points, near, fronts)
            folded = mask_of(mesh.triangles[near[is_folded]], len(points))
            if not (folded & free).any():
                break
            yield 0.5 + 0.5 * done / (done + _RELAXING_ROUNDS)
            if done < _RELAXING_ROUNDS:
                for _ in range(min(done // 3, 3)):
                    folded |= self._adjacent @ folded > 0
                vertices = np.flatnonzero(folded & slides)
                moved = constraints.project(_relaxed(sliding_links, points, vertices), vertices)
            elif done < _RELAXING_ROUNDS + _RELEASING_ROUNDS:
                vertices = np.flatnonzero(folded & free)
                moved, held[vertices] = _relaxed(self._adjacent, points, vertices), True
            else:
                vertices = np.flatnonzero(folded & free)
                moved, held[vertices], free[vertices] = start[vertices], True, False
            is_within = length(moved - start[vertices]) <= budgets[vertices]
            points[vertices[is_within]] = moved[is_within]
            is_near = np.bincount(self.faces, mesh.touching(folded))[self.faces] > 0
            near = np.flatnonzero(is_near & (labels >= 0))
        return points, held, is_far, max_distance

    def undo_crossings(self, points: Floats, overlap: Overlap, checks_all: bool) -> Work[Mask]:
        """Put back the vertices of faces that have come to cross, and return which those are."""
        mesh, start, undone = self.mesh, self.mesh.points, np.zeros(len(points), bool)
        moves = length(points - start)
        suspects = np.full(len(mesh.triangles), bool(moves.any()))
        if not checks_all:
            suspects = mesh.touching(self._adjacent @ (moves > _FAR_MOVE * self._reaches) > 0)
        while True:
            crossing = yield from newly_crossing(start, points, mesh.triangles, suspects, overlap)
            if not crossing.any():
                return undone & (moves > 0)
            vertices = mesh.vertices_of(crossing)
            points[vertices], undone[vertices] = start[vertices], True

    def _facing_directions(self, labels: Indices) -> Floats:
        """The direction in which each triangle should face, even if noise has folded it."""
        facets, signs = self.mesh.facets, np.where(flipped_faces(self.mesh), -1, 1)
        normals = offsets_by_label(self.surfaces, labels, facets.centers)[1]
        regions = np.unique(labels, return_inverse=True)[1]
        facings = np.bincount(regions, signs * facets.weights * dot(facets.normals, normals))
        return normals * (signs * np.sign(facings)[regions])[:, None]

    def _is_folded(self, points: Floats, triangles: Indices, fronts: Floats) -> Mask:
        """Which of these triangles have turned over, or are in a face that has all but vanished."""
        corners, before = (
            points.take(self.mesh.triangles[triangles], axis=0),
            self.mesh.facets[triangles],
        )
        after, faces = Facets.by_area(corners), self.faces[triangles]
        areas = after.weights * dot(after.normals, fronts[triangles])
        old, new = (np.bincount(faces, values)[faces] for values in (before.weights, areas))
        is_shifted = np.abs(points - self.mesh.points).max(axis=1) > _NEGLIGIBLE
        has_moved = self.mesh.touching(is_shifted)[triangles]
        is_flipped = areas < -_FLIPPED_SHARE * before.weights
        return has_moved & (is_flipped | (new < _MIN_AREA_SHARE * old))


def _relaxed(links: csr_array, points: Floats, vertices: Indices) -> Floats:
    """These vertices' positions, moved most of the way to the mean of their neighbors."""
    neighbors = links[vertices]
    return (points[vertices] / 2 + neighbors @ points) / (0.5 + neighbors.sum(axis=1))[:, None]
