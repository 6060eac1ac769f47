"""One corner of the sharp part while its fillets are ended, and where their contact lines meet."""

from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, Indices
from ...base.pose import Pose
from ...fillets.sharp.curves import EdgeCurve
from ...fillets.sharp.traced_part import TracedPart
from ...part.blended_corner import BlendedCorner
from ...part.faults import Defect, FaultError
from ...part.model import Coedge
from ...surfaces.plane import Plane
from .fillet import Fillet
from .mesh_edit import MeshEdit

ONWARD_COSINE = np.cos(np.radians(50))  # Contact lines that turn less may cross far off, or never.
MIN_MITER_SINE = 0.2  # Between a fillet and a plane that can cut it off.


@dataclass(eq=False)
class Junction(BlendedCorner[Fillet]):
    """The vertices and faces that one corner adds to an edit."""

    traced: TracedPart
    edit: MeshEdit
    sources: Indices  # The old faces that new ones take their data from.
    # Where each coedge ends: in a profile from right to left, or in a single vertex.
    cross_edges: dict[Coedge, Indices] = field(default_factory=dict)
    # The paths that join those ends along a wall, with the wall on their left.
    links: list[tuple[int, Indices]] = field(default_factory=list)
    is_tapered: bool = False

    def add(self, points: Floats) -> Indices:
        shrink = np.mean([fillet.shrink for fillet in self.balls.values()] or [1])
        return self.edit.add(points, self.point, float(shrink))

    def failure(self, defect: Defect) -> FaultError:
        return FaultError([self.traced.fault_at(self.corner, defect)])

    def curve_of(self, coedge: Coedge) -> EdgeCurve | None:
        return self.traced.courses[coedge.edge].curve

    def profile_of(self, coedge: Coedge) -> Floats:
        """A fillet's profile through the corner."""
        return self.balls[coedge].profiles(self.point[None])[0]

    def contact_at(self, coedge: Coedge, is_left: bool, sharp: Coedge) -> Floats:
        """Where a fillet's left or right contact line reaches the sharp edge beside it."""
        if (curve := self.curve_of(sharp)) is None or self.balls[coedge].is_dependent:
            return self.profile_of(coedge)[-1 if is_left else 0]
        return self.contact_on(coedge, is_left, curve.barrier(is_left != sharp.is_forward))

    def joint(self, coedge: Coedge) -> tuple[Floats, Floats]:
        """Where a fillet's left contact line ends, and where the next one's right line does."""
        sharp, following = self.gap(coedge)
        if sharp:
            left = self.contact_at(coedge, True, sharp[0])
            right = self.contact_at(following, False, sharp[-1])
            if len(sharp) > 1:
                return left, right
            middle, curve = (left + right)[None] / 2, self.curve_of(sharp[0])
            point = (curve.project(middle)[0] if curve else middle)[0]
            return point, point
        one, other = self.direction(coedge), self.direction(following)
        if -one @ other < ONWARD_COSINE:
            point = self.contact_on(coedge, True, self.balls[following].contact_line(False))
            return point, point
        miter = Plane(Pose.along(self.point, one - other)).offset
        ends = self.contact_on(coedge, True, miter) + self.contact_on(following, False, miter)
        point = self.part.faces[self.part.left_of(coedge)].surface.nearest(ends[None] / 2)[0]
        return point, point

    def add_faces(self, faces: list[list[int]], vertices: Indices, normals: Floats) -> None:
        order = np.argsort(vertices, axis=None)
        known, normals = vertices.ravel()[order], normals.reshape(-1, 3)[order]
        is_flat = min(fillet.segments for fillet in self.balls.values()) == 1
        self.edit.add_fillet(
            faces, self.sources, None if is_flat else lambda own: normals[known.searchsorted(own)]
        )
