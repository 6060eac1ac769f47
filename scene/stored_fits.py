"""The surface of an earlier fit, where its object stands now."""

from collections.abc import Mapping
from typing import Any

import bpy

from ..core.base.anchors import motion_since
from ..core.base.arrays import Floats
from ..core.base.errors import FitError
from ..core.base.records import (
    DamagedRecordError,
    NewerRecordError,
    as_record,
    read_name,
    require_version,
)
from ..core.curves.curve import Curve
from ..core.surfaces.analytic import AnalyticSurface
from ..core.surfaces.bspline_surface import BSplineSurface
from ..core.surfaces.catalog import surface_from_record
from ..core.surfaces.implicit_surface import ImplicitSurface
from ..core.surfaces.sweeps import SWEEPS, Revolve, Sweep
from .attributes import read_positions
from .mesh_data import unmodified_data
from .records import is_cage, is_fit, is_solid, read_record
from .world_space import to_world, world_matrix, world_points

Geometry = AnalyticSurface | BSplineSurface | ImplicitSurface | Sweep | Curve


def fit_named(context: bpy.types.Context, name: str) -> bpy.types.Object:
    if not is_fit(obj := context.scene.objects.get(name)):
        raise FitError(f"There is no earlier fit named '{name}'. Pick another, or none")
    return obj


def fit_points(obj: bpy.types.Object) -> Floats:
    """A fit's vertices or control points in world space, also while its mesh is being edited."""
    if obj.type != "MESH":
        return world_points(obj)
    with unmodified_data(obj) as data:
        return to_world(obj, read_positions(data))


def geometries_of(obj: bpy.types.Object) -> list[Geometry]:
    """A fit's surfaces or curve, where its object now is. Only a fillet can have several."""
    if is_solid(obj):
        raise FitError(f"'{obj.name}' is a whole part and not one surface. Pick a single fit")
    if is_cage(obj):
        raise FitError(
            f"'{obj.name}' is a subdivision cage, which stores no surface. "
            "Pick a single fit, or run Rebuild Part on it"
        )
    record = read_record(obj) or {}
    try:
        require_version([record])
        parts = record.get("stretches", [record])
        if not (parts and isinstance(parts, list)):
            raise DamagedRecordError("stretches")
        geometries = [_geometry_from_record(as_record(part)) for part in parts]
        if motion := motion_since(record, fit_points(obj), world_matrix(obj).is_negative):
            return [geometry.moved(motion) for geometry in geometries]
    except NewerRecordError:
        raise FitError(
            f"'{obj.name}' is from a newer Surface Fit. Update the add-on, or fit it again"
        ) from None
    except DamagedRecordError:
        pass
    raise FitError(
        f"'{obj.name}' was edited or stretched, so it is no longer the surface that was "
        "fitted. Undo that, or fit it again"
    )


def _geometry_from_record(record: Mapping[str, Any]) -> Geometry:
    if "profile" in record:
        return SWEEPS[read_name(record, "shape", SWEEPS)].from_record(record)
    if "knots" in record:
        return Curve.from_record(record)
    if "seeds" in record:
        return ImplicitSurface.from_record(record)
    if "knots_u" in record:
        return BSplineSurface.from_record(record)
    return surface_from_record(record)


def surface_of(obj: bpy.types.Object) -> AnalyticSurface:
    if not isinstance(geometry := geometries_of(obj)[0], AnalyticSurface):
        raise FitError(f"'{obj.name}' is not a primitive or a quadric. Pick one that is")
    return geometry


def line_of(obj: bpy.types.Object) -> tuple[Floats, Floats]:
    """A point of a fit's axis, and its direction."""
    if isinstance(revolve := geometries_of(obj)[0], Revolve):
        return revolve.pose.origin, revolve.pose.axis
    surface = surface_of(obj)
    if "x" not in surface.motions:
        raise FitError(f"'{obj.name}' is a plane, which has no axis. Use Lock Axis with it instead")
    if "tilt_x" not in surface.motions:
        raise FitError(f"'{obj.name}' is a sphere, which has no axis. Use Concentric instead")
    return surface.pose.origin, surface.pose.axis


def center_of(obj: bpy.types.Object) -> Floats | None:
    """A fit's center, or None for a shape that can slide along itself."""
    surface = surface_of(obj)
    return surface.pose.origin if {"x", "z"} <= set(surface.motions) else None
