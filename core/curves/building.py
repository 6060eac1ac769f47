"""A fitted curve as control points that Blender can show, or as edges with error colors."""

import numpy as np

from ..results.meshing import PolygonMesh
from ..results.result import MIN_COLOR_RANGE, Appearance, ControlNet, Result, color_scale, pose_near
from .fitting import CurveFit

_MIN_EDGES, _MAX_EDGES = 128, 2048  # By default: enough to look smooth, yet a light mesh.


def build_net(fit: CurveFit) -> ControlNet:
    curve, points = fit.curve, fit.curve.control_points
    repeated = 0  # Blender closes a curve itself, so control points that wrap round are left out.
    if curve.closed:
        repeated = 1 if curve.is_piecewise else curve.spline.k
    return ControlNet(
        points=points[: len(points) - repeated],
        degrees=(int(curve.spline.k),),
        closed=curve.closed,
        pose=pose_near(curve.pose, points[:, :3]),
        record=fit.record(),
        is_piecewise=curve.is_piecewise,
    )


def build_edges(fit: CurveFit, appearance: Appearance) -> Result:
    curve, closed = fit.curve, fit.curve.closed
    steps = appearance.segments or int(np.clip(2 * len(fit.parameters), _MIN_EDGES, _MAX_EDGES))
    if closed:
        parameters = curve.even_parameters(max(steps, 3))[:-1]
    else:
        parameters = curve.even_parameters(steps)
    if curve.shape == "BSPLINE" and curve.is_piecewise:  # Some vertex must fall on each corner.
        corners = curve.corners
        parameters[np.abs(parameters - corners[:, None]).argmin(axis=1)] = corners
    vertices, order = curve.points_at(parameters), np.argsort(fit.parameters)
    distances, period = fit.deviation.distances[order], 1 if closed else None
    errors = np.interp(parameters, fit.parameters[order], distances, period=period)
    scale = color_scale(fit.deviation, MIN_COLOR_RANGE * fit.size, appearance.color_range)
    return Result(
        mesh=PolygonMesh.of_path(vertices, closed),
        pose=pose_near(curve.pose, vertices),
        errors=errors,
        covered=np.ones(len(vertices), bool),
        record=fit.record() | scale,
        distance=lambda points: curve.signed_distances(curve.foot_points(points)),
        steps=(steps, 0),
    )
