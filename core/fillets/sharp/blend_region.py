"""A band of bevel faces in a mesh, and the walls around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, indices_by_label, length, renumber
from ...base.progress import outcome_of
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.proximity import TriangleTree
from ...part.wall_pair import OrientedWall
from ...results.deviation import facing_of
from ...surfaces.analytic import AnalyticSurface

OPEN = -1  # In place of a wall: beyond the mesh's boundary.
KEPT = -2  # In place of a wall: faces that lie on none, and so stay as they are.


class Cause(Enum):
    """Why a fillet cannot be changed. Each is worded to follow a colon."""

    NO_WALLS = "no wall was found on each side"
    FULL_ROUND = "the walls are parallel, so their distance fixes the radius of this full round"
    APART = "the walls do not meet in an edge"
    NO_CORNER = "the faces at one end do not meet in a corner"
    TORN = "faces are doubled or tangled there"
    NO_ROOM = "the new edge runs off a wall or into other faces"


class Fault(Exception):
    """What went wrong, and where."""

    def __init__(self, cause: Cause, points: Floats) -> None:
        self.cause, self.points = cause, points.reshape(-1, 3)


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
    def members(self) -> list[Indices]:
        return indices_by_label(self.labels, len(self.walls))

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

    @cached_property
    def _band_tree(self) -> TriangleTree:
        return outcome_of(TriangleTree.of(self.mesh.facets.corners[self.band]))

    def without(self, faces: Mask) -> "BlendRegion":
        """A copy in which these faces stay as they are."""
        labels = np.where(faces, KEPT, self.labels)
        return replace(
            self, band=self.band & ~faces, dependents=self.dependents & ~faces, labels=labels
        )
