"""Filling Blender's NURBS curves and surfaces with control points."""

import bpy
import numpy as np

from ..core.base.arrays import Floats
from ..core.results.result import ControlNet
from .sources import object_mode

# Segments that Blender draws along each direction: enough to look smooth, and still quick.
_CURVE_STEPS, _SURFACE_STEPS = 256, 72
_MAX_RESOLUTION = 64  # Segments for each control point. The most that Blender's panel offers.


def fill_curve(curve: bpy.types.Curve, net: ControlNet, points: Floats) -> None:
    """Add the net as a spline. `points` (n, 4) are its control points in the object's space."""
    spline = curve.splines.new("POLY" if net.degrees == (1,) else "NURBS")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", points.astype(np.float32).ravel())
    spline.use_cyclic_u, spline.use_bezier_u = net.closed, net.is_piecewise
    spline.order_u = net.degrees[0] + 1
    spline.use_endpoint_u = net.is_piecewise or not net.closed
    curve.resolution_u = spline.resolution_u = _resolution(len(points) - 1, _CURVE_STEPS, 8)


def fill_surface(
    context: bpy.types.Context, obj: bpy.types.Object, net: ControlNet, points: Floats
) -> None:
    """Add the net as a surface. `points` (u, v, 4) are in the object's space.

    A script cannot set a surface's counts, so rows are added singly and joined by an operator.
    """
    if points.shape[1] == 2:  # Joining fails on rows of two, and a midpoint leaves a line as it is.
        points = np.stack([points[:, 0], points.mean(axis=1), points[:, 1]], axis=1)
    curve, (rows, columns) = obj.data, points.shape[:2]
    for row in range(rows):  # An even grid for now, since joining goes by distance.
        spline = curve.splines.new("NURBS")
        spline.points.add(columns - 1)
        grid = np.column_stack(np.broadcast_arrays(row, np.arange(columns), 0, 1))
        spline.points.foreach_set("co", grid.astype(np.float32).ravel())
        spline.points.foreach_set("select", np.ones(columns, bool))
    _join_rows(context, obj)
    (spline,) = curve.splines
    spline.points.foreach_set("co", points.swapaxes(0, 1).astype(np.float32).ravel())
    spline.points.foreach_set("select", np.zeros(rows * columns, bool))
    spline.use_cyclic_u = net.closed
    spline.order_u, spline.order_v = (degree + 1 for degree in net.degrees)
    spline.use_endpoint_u, spline.use_endpoint_v, spline.use_smooth = not net.closed, True, True
    curve.resolution_u = spline.resolution_u = _resolution(rows, _SURFACE_STEPS, 3)
    curve.resolution_v = spline.resolution_v = _resolution(columns, _SURFACE_STEPS, 3)


def _resolution(count: int, steps: int, fewest: int) -> int:
    """The segments for each of `count` control points that give about `steps` in all."""
    return int(np.clip(np.ceil(steps / count), fewest, _MAX_RESOLUTION))


def _join_rows(context: bpy.types.Context, obj: bpy.types.Object) -> None:
    objects = context.view_layer.objects
    with object_mode(context):
        active, selected = objects.active, list(context.selected_objects)
        try:
            for other in selected:
                other.select_set(False)
            objects.active = obj
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.curve.make_segment()
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
            obj.select_set(False)
            objects.active = active
            for other in selected:
                other.select_set(True)
