"""The surface of an earlier fit, where its object stands now."""

import bpy
import numpy as np

from ..core.anchors import motion_of
from ..core.arrays import Floats
from ..core.catalog import surface_from_record
from ..core.curves.curve import Curve
from ..core.errors import FitError
from ..core.implicit.zero_set import ZeroSet
from ..core.sheet import Sheet
from ..core.sized import Sized
from ..core.snapping import onto
from ..core.stored import doubting, require_version
from ..core.surface import Record
from .attributes import world_matrix, world_points
from .records import is_fit, read_record

Shaped = Sized | Sheet | ZeroSet | Curve


def fit_named(context: bpy.types.Context, name: str) -> bpy.types.Object:
    if not is_fit(obj := context.scene.objects.get(name)):
        raise FitError(f"There is no earlier fit named '{name}'. Pick another, or none")
    return obj


def shapes_of(obj: bpy.types.Object) -> list[Shaped]:
    """A fillet has one for each stretch, and any other fit has one."""
    record = read_record(obj) or {}
    newer = f"'{obj.name}' is from a newer Surface Fit. Update the add-on, or fit it again"
    edited = (
        f"'{obj.name}' was edited or stretched, so it is no longer the surface that was "
        "fitted. Undo that, or fit it again"
    )
    require_version([record], newer)
    with doubting([record], edited):
        shapes = [_shape(part) for part in record.get("stretches", [record])]
        then = np.array(record["anchor_points"], float).reshape(-1, 3)
        now = world_points(obj)[record["anchor_vertices"]]
        motion = motion_of(then, now, world_matrix(obj).is_negative)
        if motion and np.isfinite(onto(shapes)(then)).all():
            return [shape.moved(motion) for shape in shapes]
    raise FitError(edited)


def _shape(record: Record) -> Shaped:
    if "knots" in record:
        return Curve.from_record(record)
    if "seeds" in record:
        return ZeroSet.from_record(record)
    return Sheet.from_record(record) if "knots_u" in record else surface_from_record(record)


def surface_of(obj: bpy.types.Object) -> Sized:
    if not isinstance(shape := shapes_of(obj)[0], Sized):
        raise FitError(f"'{obj.name}' is not a primitive or a quadric. Pick one that is")
    return shape


def line_of(obj: bpy.types.Object) -> tuple[Floats, Floats]:
    """A point of a fit's axis, and its direction."""
    surface = surface_of(obj)
    if "x" not in surface.motions:
        raise FitError(f"'{obj.name}' is a plane, which has no axis. Use Lock Axis with it instead")
    if "tilt_x" not in surface.motions:
        raise FitError(f"'{obj.name}' is a sphere, which has no axis. Use Concentric instead")
    return surface.pose.origin, surface.pose.axis


def center_of(obj: bpy.types.Object) -> Floats | None:
    surface = surface_of(obj)
    return surface.pose.origin if {"x", "z"} <= set(surface.motions) else None
