"""What a fit hands to Blender, as a colored mesh or a control net, and its color range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats, Index, Mask, length, thinned
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.protocol import Geometry
from .colors import histogram, rounded_up
from .deviation import Deviation, face_sag
from .meshing import PolygonMesh

# In radii of the mesh. A farther origin would cost single-precision vertices their accuracy.
_MAX_ORIGIN_DISTANCE = 200
MIN_COLOR_RANGE = 3e-4  # Of the size. It keeps an exact fit's rounding from showing in full color.
_NOISE_RANGE = 3  # Times the inliers' RMS. Nearly all noise lies within this.
_SAG_RANGE = 10  # Times the faces' RMS sag, so that the sag stays pale.
_MAX_SAG_RANGE = 0.02  # Of the size. Sag that would need a wider range deserves to be seen.
_MAX_RANKED = 20_000  # A work limit. A share of so many errors is within 0.5% of that of all.
_SAG_FACES = 500  # A work limit on measuring the sag.


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """The options that change the result but not the fit. A count or range of 0 is automatic."""

    segments: int = 0
    rings: int = 0
    light: bool = False  # Whether automatic counts are for modeling, and not for showing the error.
    full: bool = False
    outlined: bool = False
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
    errors: Floats  # The signed height of the source over each vertex.
    covered: Mask  # Whether the source has any data over each vertex.
    record: Record
    distance: Callable[[Floats], Floats]  # Positive on the side that the faces look to.
    layers: Mapping[str, Floats] = field(default_factory=dict)  # More attributes, by vertex.
    steps: tuple[int, int] = (0, 0)  # The segments and the rings that it was given, if any.

    @property
    def color_range(self) -> float:
        return self.record["color_range"]

    def facing(self, side: int) -> "Result":
        """The result unchanged for a side of 1, and with faces and errors reversed for -1."""
        if side > 0:
            return self
        record = self.record | {"histogram": self.record["histogram"][::-1]}
        flipped = replace(self, mesh=self.mesh.reversed(), errors=-self.errors, record=record)
        return replace(flipped, distance=lambda points: -self.distance(points))


@dataclass(frozen=True, eq=False)
class ControlNet:
    """A NURBS curve or surface with evenly spaced knots, clamped where it is open."""

    points: Floats  # (n, 4) or (n, m, 4): x, y, z and weight. A closed net repeats none.
    degrees: tuple[int, ...]
    closed: bool  # Whether the first direction wraps around.
    pose: Pose
    record: Record
    is_piecewise: bool = False  # Bézier pieces end to end: each inner knot is repeated.


@dataclass(frozen=True, eq=False)
class SweptCurve:
    """A Bézier curve that is extruded both ways along its pose's Z, or else turned about it."""

    beziers: Floats  # (k, 4, 3). The faces look to the right of it, as a profile's normal does.
    is_line: Mask  # For each Bézier.
    closed: bool
    pose: Pose
    record: Record
    depth: float = 0.0  # Of an extrusion.
    angle: float = 0.0  # Of a revolve.
    segments: int = 0  # Around a revolve.
    caps: bool = False


def color_scale(
    deviation: Deviation, least_range: float, color_range: float, side: int = 1
) -> Record:
    """The record's fields for the legend. A range of 0 follows the noise."""
    color_range = color_range or rounded_up(max(_NOISE_RANGE * deviation.inlier_rms, least_range))
    counts = histogram(deviation.distances, color_range)[::side]
    errors = np.sort(np.abs(deviation.distances[thinned(len(deviation.distances), _MAX_RANKED)]))
    percentiles = errors[np.round(np.linspace(0, len(errors) - 1, 101)).astype(Index)]
    percentiles[-1] = np.abs(deviation.distances).max()
    return {"color_range": color_range, "histogram": counts, "percentiles": percentiles.tolist()}


def min_color_range(surface: Geometry, mesh: TriangleMesh, deviation: Deviation) -> float:
    """The least error that gets a full color. The sag of a coarse mesh's faces stays pale."""
    sag = face_sag(surface, mesh, _SAG_FACES)
    is_coarse = sag > _NOISE_RANGE * deviation.inlier_rms
    sag_range = min(_SAG_RANGE * sag, _MAX_SAG_RANGE * mesh.size) if is_coarse else 0.0
    return max(MIN_COLOR_RANGE * mesh.size, sag_range)


def pose_near(pose: Pose, vertices: Floats) -> Pose:
    """The pose, moved to the middle of the vertices if its origin is too far from them."""
    middle = vertices.mean(axis=0)
    radius = length(vertices - middle).max()
    too_far = length(middle - pose.origin) > _MAX_ORIGIN_DISTANCE * radius
    return Pose(middle, pose.axes) if too_far else pose
