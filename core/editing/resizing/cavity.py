"""Refilling the walls and end faces between what stays of them and the new fillet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of
from ...mesh.halfedge_mesh import HalfedgeMesh, along_edges
from ...surfaces.analytic import AnalyticSurface
from .creases import Creases
from .hole_filling import Triangulate, fill
from .mesh_edit import DoesNotFitError, MeshEdit, NewFaces
from .strips import Seam

_WIDENINGS = 3


@dataclass(eq=False)
class Cavity:
    """The faces round the old fillet that have to make way."""

    mesh: HalfedgeMesh
    polygons: Indices
    band: Mask  # The old fillet.
    edit: MeshEdit
    seams: Sequence[Seam]
    tolerance: float
    is_exact: bool
    triangulate: Triangulate

    def refill(self, corner_tips: Sequence[tuple[Mask, Indices]]) -> Mask:
        """Add the new faces to the draft, and give the old triangles that they replace."""
        mesh = self.mesh
        surfaces = list(dict.fromkeys(seam.surface for seam in self.seams if seam.surface))
        heirs = self._heirs(corner_tips)
        is_gone = mesh.vertices_of(self.band) & (heirs != np.arange(len(heirs)))
        rim = self._whole(mesh.touching(is_gone) | self._beyond()) & ~self.band
        swept = self._whole(mesh.touching(self._swept())) & ~self.band
        wider = [rim | swept]
        for _ in range(_WIDENINGS):
            wider.append(self._whole(mesh.touching(mesh.vertices_of(wider[-1]))) & ~self.band)
        labels = self._labels(surfaces, rim, swept, wider[-1])
        self._swallow(heirs, labels)
        needed = self._whole(mesh.touching(heirs != np.arange(len(heirs)))) & ~self.band
        if (labels[needed] < 0).any():
            raise DoesNotFitError

        removed = self.band.copy()
        for index, surface in enumerate(surfaces):
            own = labels == index
            seams = [seam for seam in self.seams if seam.surface is surface]
            for faces in wider:
                faces = own & (faces | needed)
                faces &= np.bincount(self.polygons, ~own)[self.polygons] == 0
                if new_faces := self._patched(surface, faces, seams, heirs):
                    break
            else:
                raise DoesNotFitError
            self.edit.patches.append(new_faces)
            removed |= faces
        old = mesh.halfedges[removed & ~self.band].reshape(-1, 2)
        new = heirs[old]
        is_moved = (new != old).any(axis=1) & (new >= 0).all(axis=1) & (new[:, 0] != new[:, 1])
        self.edit.successors.insert(0, np.hstack([new, old])[is_moved])
        return removed

    def _whole(self, faces: Mask) -> Mask:
        return np.bincount(self.polygons, faces)[self.polygons] > 0

    def _beyond(self) -> Mask:
        beyond = np.concatenate([seam.old.beyond for seam in self.seams])
        return mask_of(beyond[beyond >= 0], len(self.band))

    def _heirs(self, corner_tips: Sequence[tuple[Mask, Indices]]) -> Indices:
        """For each old vertex, the vertex that takes its place; -1 if none does."""
        heirs = np.arange(len(self.mesh.points))
        heirs[self.mesh.vertices_of(self.band)] = -1
        for faces, tips in corner_tips:
            rows = np.flatnonzero(self.mesh.vertices_of(faces))
            heirs[rows] = tips[KDTree(self.edit.points[tips]).query(self.mesh.points[rows])[1]]
        for new_faces in self.edit.patches:  # A taper keeps the old end.
            used = np.concatenate(new_faces.faces)
            heirs[used[used < len(heirs)]] = used[used < len(heirs)]
        for seam in self.seams:
            if seam.old.vertices[0] != seam.old.vertices[-1]:
                heirs[seam.old.vertices[[0, -1]]] = seam.new[[0, -1]]
        return heirs

    def _dense(self, path: Indices) -> Floats:
        points = self.edit.points[np.append(path, path[-1])]
        size = length(np.diff(points, axis=0)).sum()
        return along_edges(
            np.stack([points[:-1], points[1:]], axis=1), size / (500 + 2 * len(path)) + 1e-9
        )[0]

    def _swept(self) -> Mask:
        """The vertices that lie between an old chain and its new path, or very near that."""
        swept = np.zeros(len(self.mesh.points), bool)
        outside = np.flatnonzero(~self.mesh.vertices_of(self.band))
        for seam in self.seams:
            old, new = KDTree(self._dense(seam.old.vertices)), KDTree(self._dense(seam.new))
            margin = self._margin(seam)
            moves = old.query(new.data)[0] + margin
            gaps, nearest = new.query(self.mesh.points[outside], distance_upper_bound=moves.max())
            near = np.isfinite(gaps)
            rows, reach = outside[near], moves[nearest[near]]
            between = (gaps[near] <= reach - margin) & (
                old.query(self.mesh.points[rows])[0] <= reach
            )
            swept[rows[between | (gaps[near] <= margin)]] = True
        return swept

    def _margin(self, seam: Seam) -> float:
        """A vertex nearer than this to the new path would make slivers."""
        widths = self.mesh.facets.widths[seam.old.beyond[seam.old.beyond >= 0]]
        own = np.median(self.mesh.facets.widths[self.band])
        return 0.4 * min(float(np.median(widths)) if len(widths) else 0.0, 2 * own)

    def _labels(
        self, surfaces: Sequence[AnalyticSurface], rim: Mask, swept: Mask, faces: Mask
    ) -> Indices:
        """The surface that each of the faces is on, or -1. Those that have to go get more slack."""
        facets, rows = self.mesh.facets[faces], np.flatnonzero(faces)
        costs = np.empty((len(surfaces), len(rows)))
        for cost, surface in zip(costs, surfaces, strict=True):
            gaps = (
                np.abs(surface.distance(facets.corners.reshape(-1, 3))).reshape(-1, 3).max(axis=1)
            )
            tilts = 1 - np.abs(dot(surface.normal(facets.centers), facets.normals))
            cost[:] = gaps / self.tolerance + 4 * tilts * np.minimum(
                facets.widths / self.tolerance, 1
            )
        labels = np.full(len(faces) + 1, -1)
        # In tolerances. A scan's soft edges lie on neither surface, and have to go to one.
        limits = np.select([rim[rows], swept[rows]], [20, 6], 3) if self.is_exact else 20
        labels[rows] = np.where(costs.min(axis=0) < limits, costs.argmin(axis=0), -1)
        for seam in self.seams:
            if seam.surface is not None:
                labels[seam.old.beyond] = surfaces.index(seam.surface)
        labels = labels[:-1]
        by_polygon = np.full(self.polygons.max() + 1, -1)
        np.maximum.at(by_polygon, self.polygons, np.where(rim, labels, -1))
        return np.where(rim, by_polygon[self.polygons], labels)

    def _swallow(self, heirs: Indices, labels: Indices) -> None:
        """A seam's end that moves out along an edge of the part takes the vertices it passes."""
        mesh = self.mesh
        beyond = np.where(mesh.opposite_faces >= 0, labels[mesh.opposite_faces], -2)
        is_crease = (labels >= 0)[:, None] & (beyond != labels[:, None]) & ~mesh.beyond(self.band)
        creases = mesh.halfedges[is_crease & (self.is_exact | (beyond != -1))]
        creases = np.vstack([creases, creases[:, ::-1]])
        tips = {
            int(seam.old.vertices[end])
            for seam in self.seams
            for end in (0, -1)
            if seam.old.vertices[0] != seam.old.vertices[-1]
        }

        edges = Creases(mesh.points, creases, self._margin(self.seams[0]), self.tolerance)
        for tip in (tip for tip in tips if heirs[tip] != tip):
            is_free, target = heirs == np.arange(len(heirs)), self.edit.points[heirs[tip]]
            walk = edges.passed if self.is_exact else edges.passed_roughly
            heirs[walk(tip, target, is_free)] = heirs[tip]

    def _patched(
        self, surface: AnalyticSurface, faces: Mask, seams: Sequence[Seam], heirs: Indices
    ) -> NewFaces | None:
        mesh = self.mesh
        rim = mesh.outline(faces) & ~mesh.beyond(self.band)
        edges = heirs[mesh.halfedges[rim]]
        if (edges < 0).any() or not faces.any():
            return None
        paths = [np.column_stack([seam.new[1:], seam.new[:-1]]) for seam in seams]
        edges = np.vstack([edges, *paths])
        edges = edges[edges[:, 0] != edges[:, 1]]
        loose = np.flatnonzero(mesh.vertices_of(faces) & (heirs == np.arange(len(heirs))))
        loose = np.setdiff1d(loose, edges)
        for seam in seams:
            gaps = KDTree(self._dense(seam.new)).query(mesh.points[loose])[0]
            loose = loose[gaps > self._margin(seam)]
        facets, surface = (
            mesh.facets[faces],
            surface.charted_for(self.edit.points[np.unique(edges)]),
        )
        facing = np.sign(facets.weights @ dot(facets.normals, surface.normal(facets.centers)))
        was_polygon = len(np.unique(self.polygons[faces])) == 1 < faces.sum()
        made = fill(
            surface, int(facing), self.edit.points, edges, loose, self.triangulate, was_polygon
        )
        return (
            None if made is None else NewFaces(made, np.flatnonzero(faces), False, surface.normal)
        )
