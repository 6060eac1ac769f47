"""Filling a curve object with a profile, and having Blender extrude or turn it."""

import bpy
import numpy as np

from ..core.base.arrays import Floats, dot, unit
from ..core.results.result import SweptCurve

_ALIGNED_COSINE = np.cos(np.radians(0.05))  # Handles that are this nearly in line stay so in edits.
_MERGE_SHARE = 1e-5  # Of the profile's size. A Screw modifier welds a pole within this.


def fill_swept_curve(obj: bpy.types.Object, swept: SweptCurve, beziers: Floats) -> None:
    """`beziers` (k, 4, 3) are in the object's space."""
    curve, is_line = obj.data, swept.is_line
    if swept.angle:  # A Screw modifier's faces look to the other side.
        beziers, is_line = beziers[::-1, ::-1], is_line[::-1]
    before = np.concatenate([beziers[-1:], beziers])
    after = np.concatenate([beziers, beziers[:1]])
    points, left, right = after[:, 0].copy(), before[:, 2].copy(), after[:, 1].copy()
    if not swept.closed:
        points[-1] = beziers[-1, 3]
        left[0], right[-1] = 2 * points[0] - right[0], 2 * points[-1] - left[-1]
    is_aligned = dot(unit(points - left), unit(right - points)) > _ALIGNED_COSINE
    spline, count = curve.splines.new("BEZIER"), len(points) - swept.closed
    spline.bezier_points.add(count - 1)
    spline.use_cyclic_u = swept.closed
    for index, point in enumerate(spline.bezier_points):
        point.co, point.handle_left, point.handle_right = points[index], left[index], right[index]
        straight = is_line[index - 1], is_line[index % len(is_line)]
        point.handle_left_type, point.handle_right_type = (
            "VECTOR" if own else "ALIGNED" if is_aligned[index] and not any(straight) else "FREE"
            for own in straight
        )
    if swept.angle:
        screw = obj.modifiers.new("Screw", "SCREW")
        screw.angle, screw.steps, screw.render_steps = swept.angle, swept.segments, swept.segments
        screw.use_merge_vertices = True
        screw.merge_threshold = _MERGE_SHARE * float(np.ptp(points, axis=0).max())
    else:
        curve.dimensions, curve.extrude = "2D", swept.depth / 2
        curve.fill_mode = "BOTH" if swept.caps else "NONE"
    spline.use_smooth = True
