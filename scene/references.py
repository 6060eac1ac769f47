"""The surface of an earlier fit, where its object stands now."""

import bpy
import numpy as np

from ..core.anchors import motion_of
from ..core.arrays import Floats
from ..core.catalog import surface_from_record
from ..core.errors import FitError
from ..core.fit import RECORD_VERSION
from ..core.names import label_of
from ..core.sized import Sized
from .attributes import world_points
from .records import read_record


def surface_of(obj: bpy.types.Object) -> Sized:
    record = read_record(obj) or {}
    if record.get("version") != RECORD_VERSION:
        raise FitError(
            f"'{obj.name}' is from a newer Surface Fit. Update the add-on, or fit it again"
        )
    if "control_points" in record:
        kind = "curve" if record.get("dimension") == 1 else label_of(str(record.get("shape")))
        raise FitError(f"'{obj.name}' is a {kind}. Pick a primitive or a quadric")
    try:
        surface = surface_from_record(record)
        then = np.array(record["anchor_points"], float).reshape(-1, 3)
        now = world_points(obj)[record["anchor_vertices"]]
        motion = motion_of(then, now) if np.isfinite(surface.pose.origin).all() else None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        motion = None  # The mesh lost vertices, or the record was edited by hand.
    if motion is None:
        raise FitError(
            f"'{obj.name}' was edited or stretched, so it is no longer the surface that was "
            "fitted. Undo that, or fit it again"
        )
    return surface.moved(motion)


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
