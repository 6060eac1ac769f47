"""A band of bevel faces in a mesh, and the walls around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, indices_by_label, length, renumber
from ...base.progress import outcome_of
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.proximity import TriangleTree
from ...part.faults import Defect, Fault, FaultError
from ...part.model import NO_FACE
from ...part.wall_pair import OrientedWall
from ...results.deviation import facing_of
from ...surfaces.analytic import AnalyticSurface

KEPT = -2  # In place of a wall: faces that lie on none, and so stay as they are.


@dataclass(frozen=True, eq=False)
class BlendRegion:
    """A welded and consistently wound mesh, in which the selection has size 1."""

    mesh: HalfedgeMesh
    polygons: Indices  # The polygon of each triangle.
    band: Mask  # The triangles of the old bevels.
    dependents: Mask  # Those of unselected blends on a selected one, which keep their size.
    labels: Indices  # The wall of each triangle, or `KEPT`. The band is shared out among the walls.
    consumed_walls: Indices  # The used-up wall that a triangle of the band stands for, or `KEPT`.
    walls: Sequence[OrientedWall]  # Each faces as its triangles do.
    spacing: float  # Between the vertices of a scan, or 0 for an exact mesh.
    tolerance: float  # Within this, a vertex is on a wall.

    @classmethod
    def of(
        cls,
        mesh: HalfedgeMesh,
        polygons: Indices,
        band: Mask,
        dependents: Mask,
        labels: Indices,
        surfaces: Sequence[AnalyticSurface],
        spacing: float,
        tolerance: float,
    ) -> "BlendRegion":
        """A region in which no polygon is divided, and whose band has no walls yet."""
        band = np.bincount(polygons, band)[polygons] > 0
        whole = np.full(polygons.max() + 1, KEPT, Index)
        np.maximum.at(whole, polygons, labels)
        labels = np.where(band, KEPT, whole[polygons])
        walls = [
            OrientedWall(surface, facing_of(surface, mesh.select_faces(labels == label)))
            for label, surface in enumerate(surfaces)
        ]
        consumed_walls = np.full_like(labels, KEPT)
        return cls(
            mesh,
            polygons,
            band,
            dependents & band,
            labels,
            consumed_walls,
            walls,
            spacing,
            tolerance,
        )

    @cached_property
    def in_band(self) -> Mask:
        """The band's vertices."""
        return self.mesh.vertices_of(self.band)

    @cached_property
    def groups(self) -> Indices:
        """The connected piece of the band that each triangle is in, or -1."""
        triangles = self.mesh.triangles[self.band]
        pieces = components(len(self.mesh.points), triangles[:, [0, 1, 0, 2]].reshape(-1, 2))
        groups = np.full(len(self.band), -1)
        groups[self.band] = renumber(pieces[triangles[:, 0]])[1]
        return groups

    @cached_property
    def group_members(self) -> list[Indices]:
        return indices_by_label(self.groups, int(self.groups.max()) + 1)

    @cached_property
    def vertex_groups(self) -> Indices:
        groups = np.full(len(self.mesh.points), -1)
        groups[self.mesh.triangles[self.band]] = self.groups[self.band, None]
        return groups

    @cached_property
    def widths(self) -> Floats:
        """The typical width of the group at each of the band's vertices."""
        mesh, count = self.mesh, int(self.groups.max()) + 1
        faces, corners = np.nonzero(mesh.outline(self.band))
        ends = mesh.points[mesh.halfedges[faces, corners]]
        outlines = np.bincount(self.groups[faces], length(ends[:, 1] - ends[:, 0]), count)
        areas = np.bincount(self.groups[self.band], mesh.facets.weights[self.band])
        typical = np.minimum(2 * areas / np.maximum(outlines, self.tolerance), np.sqrt(areas))
        return np.r_[typical, 0][self.vertex_groups]

    def faces_near(self, points: Floats) -> Indices:
        """The band's triangle that is nearest to each point."""
        return np.flatnonzero(self.band)[self._band_tree.nearest(points).triangles]

    def failure(self, defect: Defect, points: Floats) -> FaultError:
        """The error for a defect at some points. It names the wall nearest to the first of them."""
        wall = max(int(self.labels[self.faces_near(points[:1])[0]]), NO_FACE)
        return FaultError([Fault(defect, wall, points)])

    @cached_property
    def _band_tree(self) -> TriangleTree:
        return outcome_of(TriangleTree.of(self.mesh.facets.corners[self.band]))

    def without(self, faces: Mask) -> "BlendRegion":
        """A copy in which these faces stay as they are."""
        labels = np.where(faces, KEPT, self.labels)
        return replace(
            self, band=self.band & ~faces, dependents=self.dependents & ~faces, labels=labels
        )
