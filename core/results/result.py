"""The result as an artist wants to see it: trimmed, facing the right way, and colored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats, Mask, length
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.protocol import Geometry
from .colors import histogram, rounded_up
from .deviation import Deviation, face_sag
from .meshing import PolygonMesh

# An origin farther off than this many times the mesh's size would cost its single-precision
# vertices their accuracy.
_FARTHEST_ORIGIN = 200
_VISIBLE_SAG = 0.02
LEAST_RANGE = 3e-4  # Of the size.


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """The options that change the result but not the fit. A count or range of 0 is automatic."""

    segments: int = 0
    rings: int = 0
    full: bool = False
    margin: float = 0.0
    caps: bool = False
    flip: bool = False
    color_range: float = 0.0

    def side(self, facing: int) -> int:
        """Which side of a surface the result faces, given the side that the source faces."""
        return -facing if self.flip else facing

    def __post_init__(self) -> None:
        if not np.isfinite([self.margin, self.color_range]).all():
            raise FitError("The margin and the color range must be finite numbers. Use 0 for none")


@dataclass(frozen=True, eq=False)
class Result:
    mesh: PolygonMesh
    pose: Pose
    errors: Floats
    covered: Mask
    record: Record
    distance: Callable[[Floats], Floats]  # Positive on the side that the faces look to.
    layers: Mapping[str, Floats] = field(default_factory=dict)  # More attributes, by vertex.

    @property
    def color_range(self) -> float:
        return self.record["color_range"]

    def facing(self, side: int) -> "Result":
        """The same for a side of 1, and for -1 with its faces and its errors turned round."""
        if side > 0:
            return self
        record = self.record | {"histogram": self.record["histogram"][::-1]}
        mesh, distance = self.mesh.reversed(), lambda points: -self.distance(points)
        return replace(self, mesh=mesh, errors=-self.errors, record=record, distance=distance)


@dataclass(frozen=True, eq=False)
class Net:
    """A NURBS curve or surface with evenly spaced knots, clamped where it is open."""

    points: Floats  # (n, 4) or (n, m, 4): x, y, z and weight. A closed net repeats none.
    degrees: tuple[int, ...]
    closed: bool  # In the first direction.
    pose: Pose
    record: Record
    is_piecewise: bool = False  # Bézier pieces end to end: each inner knot is repeated.


def color_scale(
    deviation: Deviation, least_range: float, color_range: float, side: int = 1
) -> Record:
    """The record's fields for the legend. A range of 0 follows the noise."""
    color_range = color_range or rounded_up(max(3 * deviation.inlier_rms, least_range))
    counts = histogram(deviation.distances, color_range)[::side]
    return {"color_range": color_range, "histogram": counts}


def least_color_range(surface: Geometry, mesh: TriangleMesh, deviation: Deviation) -> float:
    """The least error that gets a full color. The sag of a coarse mesh's faces stays pale."""
    sag = face_sag(surface, mesh, 500)
    is_coarse = sag > 3 * deviation.inlier_rms
    return max(LEAST_RANGE * mesh.size, is_coarse * min(10 * sag, _VISIBLE_SAG * mesh.size))


def pose_near(pose: Pose, vertices: Floats) -> Pose:
    middle = vertices.mean(axis=0)
    too_far = length(middle - pose.origin) > _FARTHEST_ORIGIN * length(vertices - middle).max()
    return Pose(middle, pose.axes) if too_far else pose
