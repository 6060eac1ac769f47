"""A `FaceMesh` while it is changed: vertices move, triangles go, and faces get other outlines.

`settle` then makes it a mesh again. It changes no more of a face than it has to.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, dot, length, mask_of, unit
from ...base.progress import PAUSE, Work
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.samples import Facets
from ...mesh.triangle_mesh import are_proper
from ...part.wall_pair import OrientedWall
from ..crossings import Overlap, find_crossings
from ..resizing.hole_filling import TangledError, fill_outline, net_edges, polygons_of
from ..resizing.mesh_edit import NewFaces
from .face_mesh import FaceMesh

_MIN_WIDTH = 1e-6  # Of the size. A narrower triangle has no normal but that of its rounding.
_MIN_AREA_LEFT = 1e-3  # Of a triangle. With less it is used up.
_MIN_EDGE_LEFT = 0.02  # Of an edge. A vertex that comes nearer to the next has caught up with it.
_MIN_AHEAD = np.cos(np.radians(50))  # A vertex that is farther aside is not in another's way.
_COPLANAR = np.cos(np.radians(1))  # The halves of a quad on a round face fold by less.


class ObstacleError(Exception):
    """A change cannot be made. Its message is the cause, as a clause."""


class FaceDraft:
    def __init__(self, faces: FaceMesh) -> None:
        self.faces, self.mesh = faces, faces.mesh
        self.points, self.triangles = faces.mesh.points.copy(), faces.mesh.triangles.copy()
        self.labels, self.surfaces = faces.labels.copy(), list(faces.surfaces)
        self.removed = np.zeros(len(self.labels), bool)
        self.is_bent = False  # Whether some face no longer lies on its surface.
        self.groups = list[NewFaces]()
        self._borders: dict[int, list[Indices]] = defaultdict(list)
        self._loose: dict[int, list[Indices]] = defaultdict(list)

    def add_points(self, points: Floats) -> Indices:
        first, self.points = len(self.points), np.vstack([self.points, points])
        return first + np.arange(len(points), dtype=Index)

    def give(self, face: int, edges: Indices, loose: Indices | None = None) -> None:
        """Add edges (k, 2) to the outline of a face, which lies on their left.

        One that runs against its old outline cancels that. `loose` vertices are to lie within it.
        """
        self._borders[face].append(edges)
        self._loose[face] += [] if loose is None else [loose]

    def has_borders(self, faces: Mask) -> bool:
        """Whether any of some faces has been given edges."""
        return bool(faces[[*self._borders]].any())

    def add_blend(self, polygons: Iterable[list[int]], sources: Indices) -> None:
        """Add convex polygons of a blend, which take their data from some old triangles."""
        polygons = [own for face in polygons if len(own := [*dict.fromkeys(face)]) > 2]
        if not polygons:
            return
        fans = [(own[0], *own[k : k + 2]) for own in polygons for k in range(1, len(own) - 1)]
        beside = self.triangles[~self.removed & (self.faces.blends >= 0)]
        whole = HalfedgeMesh(self.points, np.vstack([fans, beside]))
        is_flat = len(polygons) == 1
        normals = None if is_flat else lambda own: whole.vertex_normals[own]
        self.groups.append(NewFaces(polygons, np.array(fans, Index), sources, True, normals))

    @property
    def is_changed(self) -> Mask:
        """The old triangles that move or go."""
        is_moved = (self.points[: len(self.mesh.points)] != self.mesh.points).any(axis=1)
        return self.mesh.touching(is_moved) | self.removed

    @property
    def tilts_unknown_area(self) -> bool:
        """Whether triangles of no face and no blend have turned, and not only grown."""
        is_own = self.is_changed & ~self.removed & (self.labels < 0) & (self.faces.blends < 0)
        before = self.mesh.facets[is_own]
        after = Facets.by_area(self.points[self.triangles[is_own]])
        return bool(
            ((dot(before.normals, after.normals) < _COPLANAR) & (before.widths > _MIN_WIDTH)).any()
        )

    def changed_triangles(self) -> tuple[Indices, Indices]:
        """The triangles that stand in place of those, and an old one of the same face for each."""
        moved = np.flatnonzero(self.is_changed & ~self.removed)
        sources = (own.sources[:1].repeat(len(own.triangles)) for own in self.groups)
        triangles = np.vstack([self.triangles[moved], *(own.triangles for own in self.groups)])
        return triangles, np.concatenate([moved, *sources])

    def settle(self, overlap: Overlap) -> Work[None]:
        """Refill the faces that have folded or have new outlines. Raises `ObstacleError`."""
        folded = self._folded()
        if len(folded):
            yield from self._merge_overtaken(folded)
            folded = self._folded()
        if len(others := folded[self.labels[folded] < 0]):
            raise ObstacleError(f"{self.faces.names_of(others[:1])} would be used up")
        is_merged = (self.triangles != self.mesh.triangles).any(axis=1) & ~self.removed
        self._replace_in_blends(is_merged & (self.labels < 0))
        is_spoiled = mask_of(folded, len(self.labels)) | (is_merged & (self.labels >= 0))
        for face in sorted({*self.labels[is_spoiled].tolist(), *self._borders}):
            yield PAUSE
            self._refill(face, is_spoiled)
        if len(pair := (yield from self._crossing(overlap))):
            raise ObstacleError(f"{self.faces.names_of(pair)} would pass through each other")

    def _folded(self) -> Indices:
        """The old triangles that stay, and turn over or are left with no area."""
        cells = np.flatnonzero(self.is_changed & ~self.removed & are_proper(self.triangles))
        before, after = self.mesh.facets[cells], Facets.by_area(self.points[self.triangles[cells]])
        was_wide, is_wide = before.widths > 2 * _MIN_WIDTH, after.widths > 2 * _MIN_WIDTH
        areas = after.weights * dot(before.normals, after.normals)
        is_folded = was_wide & (areas < _MIN_AREA_LEFT * before.weights)
        is_flat = self.faces.triangles_of(self.faces.is_plane)[cells]
        return cells[is_folded | (is_flat & is_wide & ~was_wide)]

    def _merge_overtaken(self, folded: Indices) -> Work[None]:
        """Merge each vertex that another has overtaken into that, if it adds no face to it.

        So a round face, a blend or a straight edge is shortened past the vertices along it.
        """
        faces, rest = self.faces, self.mesh.points
        moves = self.points[: len(rest)] - rest
        is_moved, homes = moves.any(axis=1), np.arange(len(rest))
        parts = faces.at_vertices(faces.parts, int(faces.parts.max()) + 1).astype(np.int32)
        counts = np.diff(parts.indptr)
        is_flat = self.mesh.vertices_of(faces.triangles_of(faces.is_plane))
        may_go = ~is_moved & ((counts > 1) | ~is_flat)  # A plane's inner vertices are refilled.
        own = np.isin(faces.parts, faces.parts[folded]) & ~self.removed
        edges = self.mesh.halfedges[own].reshape(-1, 2)
        edges = np.vstack([edges, edges[:, ::-1]])
        while True:
            yield PAUSE
            edges = homes[edges[may_go[edges[:, 1]]]]
            start, end = edges[is_moved[edges[:, 0]]].T
            steps = rest[end] - rest[start]
            cosines = dot(unit(steps), unit(moves[start]))
            left = dot(steps - moves[start], unit(moves[start]))
            is_passed = (cosines > _MIN_AHEAD) & (left < _MIN_EDGE_LEFT * length(steps))
            start, end, cosines = start[is_passed], end[is_passed], cosines[is_passed]
            is_free = (
                np.asarray(parts[start].multiply(parts[end]).sum(axis=1)).ravel() == counts[end]
            )
            if not len(order := np.flatnonzero(is_free)[np.argsort(cosines[is_free])]):
                break
            homes[end[order]], may_go[end[order]] = start[order], False
        self.triangles = homes[self.triangles]

    def _replace_in_blends(self, is_merged: Mask) -> None:
        """Replace the polygons of no face in which vertices were merged."""
        cells = np.flatnonzero(self._whole_polygons(is_merged))
        self.removed[cells] = True
        for part in np.unique(self.faces.parts[cells]).tolist():
            own = cells[self.faces.parts[cells] == part]
            self.add_blend(self.triangles[own].tolist(), own)

    def _whole_polygons(self, triangles: Mask) -> Mask:
        return np.asarray((np.bincount(self.faces.polygons, triangles) > 0)[self.faces.polygons])

    def _refill(self, face: int, is_spoiled: Mask) -> None:
        """Make some of a face anew. The cavity grows until its new outline can be filled."""
        is_own = self.labels == face
        given = np.vstack([np.empty((0, 2), Index), *self._borders[face]])
        is_open = is_own & ~self.removed
        cavity = is_open & (is_spoiled | self._in_box(self.points[given.ravel()]))
        rings = 1
        while True:
            cavity = is_open & self._whole_polygons(cavity)
            try:
                return self._fill(face, cavity, given)
            except TangledError:
                wider = is_open & self.mesh.around(self.mesh.vertices_of(cavity), rings)
            if np.array_equal(wider, cavity):
                name = self.faces.names_of(np.flatnonzero(is_own)[:1])
                raise ObstacleError(
                    f"{name} would be used up, or its edges would run into each other"
                )
            cavity, rings = wider, 2 * rings

    def _in_box(self, points: Floats) -> Mask:
        """The old triangles that reach into the box around some points, as they were."""
        low = points.min(axis=0, initial=np.inf) - _MIN_WIDTH
        high = points.max(axis=0, initial=-np.inf) + _MIN_WIDTH
        return self.mesh.reaching_into(np.array([low, high]))

    def _fill(self, face: int, cavity: Mask, given: Indices) -> None:
        old, is_plane = self.triangles[cavity], bool(self.faces.is_plane[face])
        sides = np.stack([old, np.roll(old, -1, axis=1)], axis=-1).reshape(-1, 2)
        if len(outline := net_edges([sides, given])):
            # The rim of a hole that has gone is of use only where it shows how a face curves.
            loose = np.setdiff1d(old, np.r_[outline.ravel(), given.ravel() if is_plane else []])
            loose = np.concatenate([loose, *self._loose[face]]).astype(Index)
            wall = OrientedWall(self.surfaces[face], int(self.faces.sides[face]))
            filling = fill_outline(wall, self.points, outline, loose, outline[:0])
            sources = np.flatnonzero(cavity if cavity.any() else self.labels == face)
            polygons = filling.triangles.tolist()
            if len(np.unique(self.faces.polygons[sources])) < len(sources):
                seams = outline[:0] if is_plane else self._folds(filling.triangles)
                polygons = polygons_of(replace(filling, seams=seams), is_plane)
            normals = lambda own: wall.offset(self.points[own])[1]  # noqa: E731
            self.groups.append(NewFaces(polygons, filling.triangles, sources, False, normals))
        self.removed |= cavity

    def _folds(self, triangles: Indices) -> Indices:
        """The edges (k, 2) between some triangles that are not in one plane."""
        mesh = HalfedgeMesh(self.points, triangles)
        normals = mesh.facets.normals
        return mesh.halfedges[dot(normals[:, None], normals[mesh.opposite_faces]) < _COPLANAR]

    def _crossing(self, overlap: Overlap) -> Work[Indices]:
        """Two of the old triangles whose faces newly cross, or none."""
        mesh, is_changed, (new, sources) = self.mesh, self.is_changed, self.changed_triangles()
        if not len(new):
            return np.arange(0)
        others = np.flatnonzero(~is_changed & self._in_box(self.points[new.ravel()]))
        pairs = yield from find_crossings(self.points, new, overlap, mesh.triangles[others])
        if not len(pairs):
            return np.arange(0)
        pairs, old = np.r_[sources, others][pairs], mesh.triangles[is_changed]
        earlier = yield from find_crossings(mesh.points, old, overlap, mesh.triangles[others])
        earlier = np.r_[np.flatnonzero(is_changed), others][earlier]
        # Bodies that were pushed into each other may go on crossing, by any of their triangles.
        bodies, parts = mesh.face_components(np.ones(len(self.labels), bool)), self.faces.parts
        is_known = np.isin(parts[pairs], parts[earlier]).all(axis=1)
        is_apart = bodies[pairs[:, 0]] != bodies[pairs[:, 1]]
        is_known |= is_apart & np.isin(bodies[pairs], bodies[earlier]).all(axis=1)
        return pairs[~is_known][:1].ravel()
