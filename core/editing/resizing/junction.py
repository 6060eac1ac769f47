"""One corner of the sharp part while its fillets are ended, and where their contact lines meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, Indices
from ...base.pose import Pose
from ...fillets.sharp.corners import Dart, SharpCorner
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
    arms: Mapping[Dart, Blend]  # The blend of each rounded dart, as it leaves the corner.
    # Where each dart ends: in a profile from right to left, or in a single vertex.
    rims: dict[Dart, Indices] = field(default_factory=dict)
    # The paths that join those ends along a wall, with the wall on their left.
    links: list[tuple[int, Indices]] = field(default_factory=list)
    is_tapered: bool = False

    def add(self, points: Floats) -> Indices:
        shrink = np.mean([arm.shrink for arm in self.arms.values()] or [1])
        return self.edit.add(points, self.corner.point, float(shrink))

    def gap(self, dart: Dart) -> tuple[list[Dart], Dart]:
        """The sharp darts that follow a rounded one, and the next rounded one."""
        others = [*self.corner.after(dart), dart]
        count = next(index for index, other in enumerate(others) if other in self.arms)
        return others[:count], others[count]

    def slid(self, dart: Dart, shares: Sequence[float] | Floats, onto: Offset) -> Floats:
        anchors = np.tile(self.corner.point, (len(shares), 1))
        return self.arms[dart].slid(anchors, np.asarray(shares, float), onto)

    def direction(self, dart: Dart) -> Floats:
        arm = self.arms[dart]
        return arm.directions(arm.balls(self.corner.point[None]))[0]

    def rail_end(self, dart: Dart, side: int, sharp: Dart) -> Floats:
        """Where a fillet's right (0) or left (1) contact line reaches the sharp dart beside it."""
        if (course := sharp.edge.course) is None or self.arms[dart].is_follower:
            return self.arms[dart].sections(self.corner.point[None])[0, -side]
        wall = dart.left if side else dart.right
        return self.slid(dart, [side], course.barrier(sharp.edge.left == wall))[0]

    def joint(self, dart: Dart) -> tuple[Floats, Floats]:
        """Where a fillet's left contact line ends, and where the next one's right line does."""
        between, following = self.gap(dart)
        if between:
            ends = self.rail_end(dart, 1, between[0]), self.rail_end(following, 0, between[-1])
            if len(between) > 1:
                return ends
            point, course = np.mean(ends, axis=0, keepdims=True), between[0].edge.course
            return (joint := (course.project(point)[0] if course else point)[0]), joint
        directions = self.direction(dart), self.direction(following)
        if -directions[0] @ directions[1] < ONWARD_COSINE:
            return (joint := self.slid(dart, [1], self.arms[following].rail(0))[0]), joint
        miter = Plane(Pose.along(self.corner.point, directions[0] - directions[1])).offset
        point = (self.slid(dart, [1], miter) + self.slid(following, [0], miter)) / 2
        return (joint := self.corner.site.walls[dart.left].surface.nearest(point)[0]), joint

    def add_faces(self, faces: list[list[int]], vertices: Indices, normals: Floats) -> None:
        order = np.argsort(vertices, axis=None)
        known, normals = vertices.ravel()[order], normals.reshape(-1, 3)[order]
        is_flat = min(arm.segments for arm in self.arms.values()) == 1
        self.edit.add_fillet(
            faces, self.sources, None if is_flat else lambda own: normals[known.searchsorted(own)]
        )
