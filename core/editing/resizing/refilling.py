"""Making each wall anew between what stays of it and its new outline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Indices, Mask, dot, length, mask_of, unit
from ...fillets.sharp.blend_region import BlendRegion
from ...mesh.halfedge_mesh import along_edges
from ...mesh.neighbors import kd_tree
from ...part.rolling_ball import NoRoomError
from ...surfaces.plane import Plane
from .hole_filling import TangledError, fill_outline, net_edges, polygons_of
from .mesh_edit import MeshEdit, NewFaces

_CLEARANCE = 0.4  # Of a wall's usual face. A vertex nearer to the new outline would make slivers.
_MAX_CLEARANCE = 0.1  # In widths of the band. On a coarse mesh, every vertex is there for a reason.


@dataclass(frozen=True, eq=False)
class Cavity:
    """The faces of one wall that make way. All edges (k, 2) have the wall on their left."""

    region: BlendRegion
    edit: MeshEdit
    wall: int
    triangles: Indices  # Of its face, with its share of the band.
    old_edges: Indices  # Of the borders that change.
    along_fillets: Indices  # The new edges that take the place of the band's outline.
    along_creases: Indices  # The other new edges.

    def refill(self) -> None:
        region, faces = self.region, self._own
        is_moved = region.in_band | mask_of(self.old_edges, len(region.in_band))
        is_moved[self._outline[self._outline < len(is_moved)]] = False
        triangles, polygons = region.mesh.triangles[faces], region.polygons[faces]
        is_touched = is_moved | self._is_swept | region.in_band
        cavity = faces[np.isin(polygons, polygons[is_touched[triangles].any(axis=1)])]
        try:
            return self._fill(cavity, is_moved)
        except TangledError as error:
            tangled = error.vertices
        new = tangled[tangled >= self.edit.old_count]
        tangled = new if len(new) else tangled if len(tangled) else self._outline[:, 0]
        raise NoRoomError(self.edit.origins[tangled])

    @cached_property
    def _own(self) -> Indices:
        """The wall's old faces, without its share of the band."""
        return self.triangles[~self.region.band[self.triangles]]

    @cached_property
    def _outline(self) -> Indices:
        return np.vstack([self.along_fillets, self.along_creases])

    @cached_property
    def _new_edges(self) -> Indices:
        return self._outline[(self._outline >= self.edit.old_count).any(axis=1)]

    @cached_property
    def _width(self) -> float:
        widths = self.region.widths  # The wall of a hole may not touch the band.
        return float(widths[self.old_edges].max() or widths.max())

    @cached_property
    def _clearance(self) -> float:
        if self.region.spacing:
            return _CLEARANCE * self.region.spacing
        usual = np.median(self.region.mesh.facets.widths[self._own]) if len(self._own) else 0
        return float(min(_CLEARANCE * usual, _MAX_CLEARANCE * self._width))

    @cached_property
    def _is_swept(self) -> Mask:
        """The wall's vertices that lie nearer to the sharp edge than the new outline does."""
        edit, is_swept = self.edit, np.zeros(len(self.region.in_band), bool)
        vertices = np.unique(self.region.mesh.triangles[self._own])
        vertices = vertices[~self.region.in_band[vertices]]
        if len(edges := self.along_fillets) and len(vertices):
            setbacks = length(edit.points[edges] - edit.anchors[edges]).max(axis=1)
            samples, owners = along_edges(edit.anchors[edges], max(setbacks.max(), self._width) / 8)
            reach = setbacks.max() + self._clearance
            distances, nearest = kd_tree(samples).query(
                edit.points[vertices], distance_upper_bound=reach
            )
            is_swept[vertices] = distances < np.r_[setbacks[owners], 0][nearest] + self._clearance
        return is_swept

    def _fill(self, cavity: Indices, is_moved: Mask) -> None:
        region, edit, mesh = self.region, self.edit, self.region.mesh
        area = np.r_[cavity, self.triangles[region.band[self.triangles]]]
        edges = net_edges(
            [mesh.halfedges[area].reshape(-1, 2), self.old_edges[:, ::-1], self._outline]
        )
        if len(stale := edges[edges < len(is_moved)][is_moved[edges[edges < len(is_moved)]]]):
            raise TangledError(stale)
        edit.removed.append(area)
        if not len(edges):
            return
        loose = np.setdiff1d(mesh.triangles[cavity], edges)
        loose = loose[~is_moved[loose]]
        if len(loose) and len(self._new_edges):
            samples = along_edges(
                edit.points[self._new_edges], self._clearance / 2 + region.tolerance
            )[0]
            loose = loose[kd_tree(samples).query(edit.points[loose])[0] > self._clearance]
        seams = self._seams(cavity, np.r_[loose, edges.ravel()])
        wall = region.walls[self.wall]
        filling = fill_outline(wall, edit.points, edges, loose, seams[:, :2])
        triangles = filling.triangles
        has_polygons = len(np.unique(region.polygons[cavity])) < len(cavity)
        may_be_ngons = isinstance(wall.surface, Plane) and not region.spacing
        faces = polygons_of(filling, may_be_ngons) if has_polygons else triangles.tolist()
        sources = cavity if len(cavity) else area
        normals = lambda own: wall.offset(edit.points[own])[1]  # noqa: E731
        edit.face_groups.append(NewFaces(faces, triangles, sources, False, normals))
        edit.successors += [seams, *self._successors(cavity)]

    def _seams(self, cavity: Indices, staying: Indices) -> Indices:
        """The edges between the cavity's polygons (k, 4): where they are to go, and where they are.

        One that ends on the old outline goes to the nearest vertex of the new.
        """
        region, edit, mesh = self.region, self.edit, self.region.mesh
        beyond = mesh.opposite_faces[cavity]
        is_seam = np.isin(beyond, cavity) & (
            region.polygons[beyond] > region.polygons[cavity, None]
        )
        old = mesh.halfedges[cavity][is_seam]
        new, is_gone = old.copy(), ~np.isin(old, staying)
        targets = np.unique(self._new_edges[self._new_edges >= edit.old_count])
        is_kept = ~is_gone.any(axis=1)
        if len(targets) and not region.spacing:
            new[is_gone] = targets[
                kd_tree(edit.points[targets]).query(edit.points[old[is_gone]])[1]
            ]
            before, after = (np.diff(edit.points[ends], axis=1)[:, 0] for ends in (old, new))
            is_swept = self._is_swept[old].any(axis=1) & is_gone.all(axis=1)
            is_kept |= ~is_swept & (dot(unit(before), unit(after)) > 0.5)
        return np.hstack([new, old])[is_kept]

    def _successors(self, cavity: Indices) -> list[Indices]:
        """For the new outline's edges, the nearest old ones of their kind that run their way."""
        region, points = self.region, self.edit.points
        beyond, halfedges = region.mesh.opposite_faces[cavity], region.mesh.halfedges[cavity]
        on_band = np.r_[region.band, False][beyond]
        on_crease = ~on_band & (np.r_[region.labels, -1][beyond] != self.wall)
        pairs = []
        for new, old in (
            (self.along_fillets, halfedges[on_band]),
            (self.along_creases, halfedges[on_crease]),
        ):
            new = new[(new >= self.edit.old_count).any(axis=1)]
            if len(new) and len(old):
                samples, owners = along_edges(points[old], self._width / 2)
                ways = [
                    self._width * unit(np.diff(points[ends], axis=1)[:, 0]) for ends in (old, new)
                ]
                tree = kd_tree(np.hstack([samples, ways[0][owners]]))
                nearest = tree.query(np.hstack([points[new].mean(axis=1), ways[1]]))[1]
                pairs.append(np.hstack([new, old[owners[nearest]]]))
        return pairs
