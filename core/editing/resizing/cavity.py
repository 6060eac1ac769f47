"""Refilling the walls and end faces between what stays of them and the new fillet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of
from ...mesh.halfedge_mesh import HalfedgeMesh, along_edges
from ...surfaces.analytic import AnalyticSurface
from .creases import Creases
from .hole_filling import Triangulate, fill_outline
from .mesh_edit import DoesNotFitError, MeshEdit, NewFaces
from .strips import MovedBorder

_WIDENINGS = 3  # A work limit: rings of faces added to a cavity that cannot be triangulated.


@dataclass(eq=False)
class Cavity:
    """The faces around the old fillet that have to make way."""

    mesh: HalfedgeMesh
    polygons: Indices
    band: Mask  # The old fillet.
    edit: MeshEdit
    borders: Sequence[MovedBorder]
    tolerance: float
    is_exact: bool
    triangulate: Triangulate

    def refill(self, corner_tips: Sequence[tuple[Mask, Indices]]) -> Mask:
        """Add the walls' new faces to the edit, and return all the triangles that it removes."""
        mesh = self.mesh
        surfaces = list(dict.fromkeys(border.surface for border in self.borders if border.surface))
        vertex_map = self._vertex_map(corner_tips)
        is_gone = mesh.vertices_of(self.band) & (vertex_map != np.arange(len(vertex_map)))
        rim = self._whole_polygons(mesh.touching(is_gone) | self._faces_beyond()) & ~self.band
        swept = self._around(self._swept())
        wider = [rim | swept]
        for _ in range(_WIDENINGS):
            wider.append(self._around(mesh.vertices_of(wider[-1])))
        labels = self._labels(surfaces, rim, swept, wider[-1])
        self._merge_passed(vertex_map, labels)
        needed = self._around(vertex_map != np.arange(len(vertex_map)))
        if (labels[needed] < 0).any():
            raise DoesNotFitError

        removed = self.band.copy()
        for index, surface in enumerate(surfaces):
            on_surface = labels == index
            borders = [border for border in self.borders if border.surface is surface]
            for faces in wider:
                faces = on_surface & (faces | needed)
                faces &= np.bincount(self.polygons, ~on_surface)[self.polygons] == 0
                if new_faces := self._refilled(surface, faces, borders, vertex_map):
                    break
            else:
                raise DoesNotFitError
            self.edit.face_groups.append(new_faces)
            removed |= faces
        old = mesh.halfedges[removed & ~self.band].reshape(-1, 2)
        new = vertex_map[old]
        is_moved = (new != old).any(axis=1) & (new >= 0).all(axis=1) & (new[:, 0] != new[:, 1])
        self.edit.successors.insert(0, np.hstack([new, old])[is_moved])
        return removed

    def _whole_polygons(self, faces: Mask) -> Mask:
        return np.bincount(self.polygons, faces)[self.polygons] > 0

    def _around(self, vertices: Mask) -> Mask:
        """The triangles of the polygons at these vertices, outside the old fillet."""
        return self._whole_polygons(self.mesh.touching(vertices)) & ~self.band

    def _faces_beyond(self) -> Mask:
        beyond = np.concatenate([border.old.beyond for border in self.borders])
        return mask_of(beyond[beyond >= 0], len(self.band))

    def _vertex_map(self, corner_tips: Sequence[tuple[Mask, Indices]]) -> Indices:
        """For each old vertex, the vertex that takes its place; -1 if none does."""
        vertex_map = np.arange(len(self.mesh.points))
        vertex_map[self.mesh.vertices_of(self.band)] = -1
        for faces, tips in corner_tips:
            vertices = np.flatnonzero(self.mesh.vertices_of(faces))
            nearest = KDTree(self.edit.points[tips]).query(self.mesh.points[vertices])[1]
            vertex_map[vertices] = tips[nearest]
        for new_faces in self.edit.face_groups:  # A taper keeps the old end.
            used = np.concatenate(new_faces.faces)
            vertex_map[used[used < len(vertex_map)]] = used[used < len(vertex_map)]
        for border in self.borders:
            if border.old.vertices[0] != border.old.vertices[-1]:
                vertex_map[border.old.vertices[[0, -1]]] = border.new[[0, -1]]
        return vertex_map

    def _resampled(self, path: Indices) -> Floats:
        """Points along a path, close enough together to measure distances to the path by."""
        points = self.edit.points[np.append(path, path[-1])]
        size = length(np.diff(points, axis=0)).sum()
        step = size / (500 + 2 * len(path)) + 1e-9
        return along_edges(np.stack([points[:-1], points[1:]], axis=1), step)[0]

    def _swept(self) -> Mask:
        """The vertices that lie between an old chain and its new path, or very near that."""
        swept = np.zeros(len(self.mesh.points), bool)
        outside = np.flatnonzero(~self.mesh.vertices_of(self.band))
        for border in self.borders:
            old, new = (KDTree(self._resampled(path)) for path in (border.old.vertices, border.new))
            margin = self._margin(border)
            moves = old.query(new.data)[0] + margin
            distances, nearest = new.query(
                self.mesh.points[outside], distance_upper_bound=moves.max()
            )
            near = np.isfinite(distances)
            vertices, reach = outside[near], moves[nearest[near]]
            between = distances[near] <= reach - margin
            between &= old.query(self.mesh.points[vertices])[0] <= reach
            swept[vertices[between | (distances[near] <= margin)]] = True
        return swept

    def _margin(self, border: MovedBorder) -> float:
        """The distance from the new path within which a vertex would make slivers."""
        widths = self.mesh.facets.widths[border.old.beyond[border.old.beyond >= 0]]
        band_width = np.median(self.mesh.facets.widths[self.band])
        return 0.4 * min(float(np.median(widths)) if len(widths) else 0.0, 2 * band_width)

    def _labels(
        self, surfaces: Sequence[AnalyticSurface], rim: Mask, swept: Mask, faces: Mask
    ) -> Indices:
        """The surface that each face is on, or -1. Faces that have to go get more slack."""
        facets, indices = self.mesh.facets[faces], np.flatnonzero(faces)
        costs = np.empty((len(surfaces), len(indices)))
        for cost, surface in zip(costs, surfaces, strict=True):
            distances = np.abs(surface.distance(facets.corners.reshape(-1, 3))).reshape(-1, 3)
            tilts = 1 - np.abs(dot(surface.normal(facets.centers), facets.normals))
            trust = np.minimum(facets.widths / self.tolerance, 1)  # A sliver's normal is unsure.
            cost[:] = distances.max(axis=1) / self.tolerance + 4 * tilts * trust
        labels = np.full(len(faces) + 1, -1)
        # In tolerances. A scan's soft edges lie on neither surface, and have to go to one.
        limits = np.select([rim[indices], swept[indices]], [20, 6], 3) if self.is_exact else 20
        labels[indices] = np.where(costs.min(axis=0) < limits, costs.argmin(axis=0), -1)
        for border in self.borders:
            if border.surface is not None:
                labels[border.old.beyond] = surfaces.index(border.surface)
        labels = labels[:-1]
        by_polygon = np.full(self.polygons.max() + 1, -1)
        np.maximum.at(by_polygon, self.polygons, np.where(rim, labels, -1))
        return np.where(rim, by_polygon[self.polygons], labels)

    def _merge_passed(self, vertex_map: Indices, labels: Indices) -> None:
        """Where a border's end moves along a crease, map the vertices that it passes to it."""
        mesh = self.mesh
        beyond = np.where(mesh.opposite_faces >= 0, labels[mesh.opposite_faces], -2)
        is_crease = (
            (labels >= 0)[:, None] & (beyond != labels[:, None]) & ~mesh.halfedges_facing(self.band)
        )
        creases = mesh.halfedges[is_crease & (self.is_exact | (beyond != -1))]
        creases = np.vstack([creases, creases[:, ::-1]])
        tips = {
            int(border.old.vertices[end])
            for border in self.borders
            for end in (0, -1)
            if border.old.vertices[0] != border.old.vertices[-1]
        }

        edges = Creases(mesh.points, creases, self._margin(self.borders[0]), self.tolerance)
        for tip in (tip for tip in tips if vertex_map[tip] != tip):
            is_free = vertex_map == np.arange(len(vertex_map))
            target = self.edit.points[vertex_map[tip]]
            walk = edges.vertices_passed if self.is_exact else edges.vertices_passed_on_scan
            vertex_map[walk(tip, target, is_free)] = vertex_map[tip]

    def _refilled(
        self,
        surface: AnalyticSurface,
        faces: Mask,
        borders: Sequence[MovedBorder],
        vertex_map: Indices,
    ) -> NewFaces | None:
        """New faces in place of these on one surface, or None if their outline tangles."""
        mesh = self.mesh
        rim = mesh.outline(faces) & ~mesh.halfedges_facing(self.band)
        edges = vertex_map[mesh.halfedges[rim]]
        if (edges < 0).any() or not faces.any():
            return None
        paths = [np.column_stack([border.new[1:], border.new[:-1]]) for border in borders]
        edges = np.vstack([edges, *paths])
        edges = edges[edges[:, 0] != edges[:, 1]]
        stays = vertex_map == np.arange(len(vertex_map))
        loose = np.setdiff1d(np.flatnonzero(mesh.vertices_of(faces) & stays), edges)
        for border in borders:
            distances = KDTree(self._resampled(border.new)).query(mesh.points[loose])[0]
            loose = loose[distances > self._margin(border)]
        facets = mesh.facets[faces]
        surface = surface.charted_for(self.edit.points[np.unique(edges)])
        facing = np.sign(facets.weights @ dot(facets.normals, surface.normal(facets.centers)))
        was_polygon = len(np.unique(self.polygons[faces])) == 1 < faces.sum()
        made = fill_outline(
            surface, int(facing), self.edit.points, edges, loose, self.triangulate, was_polygon
        )
        if made is None:
            return None
        return NewFaces(made, np.flatnonzero(faces), False, surface.normal)
