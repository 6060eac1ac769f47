"""One corner of the sharp part while its fillets are ended, and where their contact lines meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, Indices
from ...base.pose import Pose
from ...fillets.sharp.corners import Coedge, SharpCorner
from ...surfaces.intersection import Offset
from ...surfaces.plane import Plane
from .blends import Blend
from .mesh_edit import MeshEdit

ONWARD_COSINE = np.cos(np.radians(50))  # Contact lines that turn less may cross far off, or never.
MIN_MITER_SINE = 0.2  # Between a fillet and a plane that can cut it off.


@dataclass(eq=False)
class Junction:
    """The vertices and faces that one corner adds to an edit."""

    corner: SharpCorner
    edit: MeshEdit
    sources: Indices  # The old faces that new ones take their data from.
    blends: Mapping[Coedge, Blend]  # The blend of each rounded coedge, as it leaves the corner.
    # Where each coedge ends: in a profile from right to left, or in a single vertex.
    cross_edges: dict[Coedge, Indices] = field(default_factory=dict)
    # The paths that join those ends along a wall, with the wall on their left.
    links: list[tuple[int, Indices]] = field(default_factory=list)
    is_tapered: bool = False

    def add(self, points: Floats) -> Indices:
        shrink = np.mean([blend.shrink for blend in self.blends.values()] or [1])
        return self.edit.add(points, self.corner.point, float(shrink))

    def gap(self, coedge: Coedge) -> tuple[list[Coedge], Coedge]:
        """The sharp coedges that follow a rounded one, and the next rounded one."""
        others = [*self.corner.after(coedge), coedge]
        count = next(index for index, other in enumerate(others) if other in self.blends)
        return others[:count], others[count]

    def slid(self, coedge: Coedge, shares: Sequence[float] | Floats, onto: Offset) -> Floats:
        anchors = np.tile(self.corner.point, (len(shares), 1))
        return self.blends[coedge].slid(anchors, np.asarray(shares, float), onto)

    def direction(self, coedge: Coedge) -> Floats:
        blend = self.blends[coedge]
        return blend.directions(blend.balls(self.corner.point[None]))[0]

    def contact_end(self, coedge: Coedge, side: int, sharp: Coedge) -> Floats:
        """Where a fillet's right (0) or left (1) contact line reaches the sharp edge beside it."""
        if (curve := sharp.edge.curve) is None or self.blends[coedge].is_dependent:
            return self.blends[coedge].sections(self.corner.point[None])[0, -side]
        wall = coedge.left if side else coedge.right
        return self.slid(coedge, [side], curve.barrier(sharp.edge.left == wall))[0]

    def joint(self, coedge: Coedge) -> tuple[Floats, Floats]:
        """Where a fillet's left contact line ends, and where the next one's right line does."""
        between, following = self.gap(coedge)
        if between:
            ends = (
                self.contact_end(coedge, 1, between[0]),
                self.contact_end(following, 0, between[-1]),
            )
            if len(between) > 1:
                return ends
            point, curve = np.mean(ends, axis=0, keepdims=True), between[0].edge.curve
            return (joint := (curve.project(point)[0] if curve else point)[0]), joint
        directions = self.direction(coedge), self.direction(following)
        if -directions[0] @ directions[1] < ONWARD_COSINE:
            return (
                joint := self.slid(coedge, [1], self.blends[following].contact_line(0))[0]
            ), joint
        miter = Plane(Pose.along(self.corner.point, directions[0] - directions[1])).offset
        point = (self.slid(coedge, [1], miter) + self.slid(following, [0], miter)) / 2
        return (joint := self.corner.region.walls[coedge.left].surface.nearest(point)[0]), joint

    def add_faces(self, faces: list[list[int]], vertices: Indices, normals: Floats) -> None:
        order = np.argsort(vertices, axis=None)
        known, normals = vertices.ravel()[order], normals.reshape(-1, 3)[order]
        is_flat = min(blend.segments for blend in self.blends.values()) == 1
        self.edit.add_fillet(
            faces, self.sources, None if is_flat else lambda own: normals[known.searchsorted(own)]
        )
