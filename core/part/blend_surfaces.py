"""The face that a rolling ball sweeps: a primitive if its spine is a line or a circle."""

import numpy as np

from ..base.arrays import Floats, unit
from ..base.pose import Pose
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.cone import Cone
from ..surfaces.cylinder import Cylinder
from ..surfaces.plane import Plane
from ..surfaces.primitive import Primitive, meridian
from ..surfaces.torus import Torus
from .curves import Conic, Line
from .edge_fitting import ACCURACY, curve_through
from .model import Face, FaceSurface
from .rolling_ball import RollingBall
from .wall_pair import Balls

_SHARES = np.linspace(-0.15, 1.15, 14)  # A sheet reaches past its contact lines, to be trimmed.
_MIN_CONE_ANGLE = 1e-5  # Radians. A chamfer that leans less is a cylinder, or a plane.


def swept_face(ball: RollingBall, balls: Balls) -> Face:
    """The face through the sections of some evenly spaced balls. It has no loops yet."""
    sections = ball.sections_of(balls, _SHARES)
    surface: FaceSurface | None = _primitive(ball, balls)
    if (
        surface is None
        or np.abs(surface.distance(sections[:, 2:-2].reshape(-1, 3))).max() > ACCURACY
    ):
        surface = BSplineSurface.interpolating(sections)
    middle = len(sections) // 2
    outward = -ball.convexity * (balls.first + balls.second)[middle]
    return facing(surface, sections[middle, len(_SHARES) // 2], outward)


def facing(surface: FaceSurface, point: Floats, outward: Floats) -> Face:
    """The face on a surface whose outside is this way at one of its points."""
    return Face(surface, 1 if surface.normal(point[None])[0] @ outward > 0 else -1)


def _primitive(ball: RollingBall, balls: Balls) -> Primitive | None:
    spine, contacts = curve_through(balls.centers), ball.sections_of(balls, np.arange(2.0))
    middle = len(contacts) // 2
    if isinstance(spine, Line):
        along, outward = balls.tangents[middle], -unit(balls.first + balls.second)[middle]
        if ball.is_chamfer:
            return Plane(Pose.along(contacts[middle].mean(axis=0), outward))
        axes = np.array([outward, np.cross(along, outward), along])
        return Cylinder(Pose(balls.centers[middle], axes), ball.radius)
    if not (isinstance(spine, Conic) and spine.is_circle):
        return None
    x, z = unit(balls.centers[0] - spine.pose.origin), spine.pose.axis
    pose = Pose(spine.pose.origin, np.array([x, np.cross(z, x), z]))
    if ball.is_chamfer:
        return _turned_chord(pose, contacts[middle])
    return Torus(pose, float(spine.radii[0]), ball.radius)


def _turned_chord(pose: Pose, ends: Floats) -> Primitive:
    """The surface that a chord (2, 3) sweeps as it turns about the pose's axis."""
    radii, heights = meridian(pose.local(ends))
    origin = pose.origin + heights.mean() * pose.axis
    angle = float(np.arctan2(np.ptp(radii), np.ptp(heights)))
    if angle > np.pi / 2 - _MIN_CONE_ANGLE:
        return Plane(Pose(origin, pose.axes))
    if angle < _MIN_CONE_ANGLE:
        return Cylinder(Pose(origin, pose.axes), float(radii.mean()))
    way = np.sign(np.diff(radii) * np.diff(heights))[0]  # A cone opens along its Z.
    return Cone(Pose(origin, pose.axes * [[1], [way], [way]]), float(radii.mean()), angle)
