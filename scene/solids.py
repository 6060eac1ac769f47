"""The object of a rebuilt part, and the solid that an object stands for where it now is."""

from dataclasses import replace

import bpy
import numpy as np

from ..core.base.anchors import motion_since
from ..core.base.arrays import Floats, edge_keys, length
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.progress import Work
from ..core.base.records import (
    DamagedRecordError,
    NewerRecordError,
    as_record,
    read_array,
    require_version,
)
from ..core.solid.boundary import FaceSurface, Solid
from ..core.solid.freeform_faces.sweeps import with_margin
from ..core.solid.single_fits import solid_of_fit
from ..core.solid.solid_mesh import SolidMesh
from ..core.surfaces.bspline_surface import BSplineSurface
from ..core.surfaces.primitive import Primitive
from ..core.surfaces.sweeps import Sweep
from .attributes import has_faces, read_all, write_attribute
from .records import RECORD_KEY, REGION_LABELS
from .result_objects import add_result
from .stored_fits import geometries_of
from .whole_mesh import WholeMesh
from .world_space import world_matrix, world_points

_CHECK_SUMS = 32  # So many sums over the vertices show an edit to any one, in a small record.
_EDIT = 1e-5  # Of the size, for each root of the vertices in a sum. Rounding moves them by less.
_SWEEP_MARGIN = 0.01  # Of its profile. Each face of a sweep reaches so far past its corners.
_MAX_STRETCH = 1e-5  # Between the scales of an object's axes, which are in single precision.


def add_solid(
    context: bpy.types.Context, made: SolidMesh, source: bpy.types.Object
) -> bpy.types.Object:
    obj = add_result(context, made.result, [source])
    mesh, count = obj.data, len(obj.data.vertices)
    obj.name = mesh.name = f"{source.name} Solid"
    write_attribute(mesh, REGION_LABELS, "INT", "FACE", made.faces)
    edges = read_all(mesh.edges, "vertices", np.int32, 2)
    own, sharp = (edge_keys(ends[:, 0], ends[:, 1], count) for ends in (edges, made.sharp_edges))
    write_attribute(mesh, "sharp_edge", "BOOLEAN", "EDGE", np.isin(own, sharp))
    mesh.normals_split_custom_set(made.normals.tolist())
    obj[RECORD_KEY]["matrix"] = np.array(world_matrix(obj), float).ravel().tolist()
    obj[RECORD_KEY]["mesh_check"] = _check_sums(obj).tolist()
    return obj


def _check_sums(obj: bpy.types.Object) -> Floats:
    """The count of faces, and sums that no move, turn or even scale of the mesh changes."""
    points = world_points(obj)
    radii = length(points - points[[0, -1]].mean(axis=0)) + length(
        points - points[len(points) // 2]
    )
    sums = np.bincount(
        np.arange(len(points)) % _CHECK_SUMS, radii / (radii.max() or 1), _CHECK_SUMS
    )
    return np.r_[len(obj.data.polygons), sums]


def read_solid(obj: bpy.types.Object) -> tuple[Solid, bool]:
    """A rebuilt part's solid where its object now is, and whether its mesh still shows it."""
    record = obj[RECORD_KEY].to_dict()
    try:
        require_version([record])
        solid = Solid.from_record(as_record(record.get("solid")))
        earlier, sums = (
            read_array(record, "matrix", 4, 4),
            read_array(record, "mesh_check", _CHECK_SUMS + 1),
        )
        points = world_points(obj)
        motion = motion_since(record, points, world_matrix(obj).is_negative)
    except NewerRecordError:
        raise FitError(
            f"'{obj.name}' is from a newer Surface Fit. Update the add-on, or rebuild the part"
        ) from None
    except DamagedRecordError:
        raise FitError(
            f"The solid of '{obj.name}' was edited or damaged. Rebuild the part"
        ) from None
    if motion is None:
        return solid.moved(_motion_of_object(obj, earlier)), False
    slack = _EDIT * np.sqrt(len(points) / _CHECK_SUMS + 1)
    return solid.moved(motion), bool(np.abs(_check_sums(obj) - sums).max() < slack)


def _motion_of_object(obj: bpy.types.Object, earlier: Floats) -> Similarity:
    transform = np.array(world_matrix(obj)) @ np.linalg.pinv(earlier)
    left, scales, right = np.linalg.svd(transform[:3, :3])
    if not np.ptp(scales) < _MAX_STRETCH * scales.max():
        raise FitError(
            f"'{obj.name}' is scaled unevenly or to nothing, which a solid cannot be. "
            "Clear its scale, or apply it and run Rebuild Part on it"
        )
    return Similarity(float(scales.mean()), transform[:3, 3], left @ right)


def read_fit_shapes(obj: bpy.types.Object) -> Work[list[Solid | BSplineSurface]]:
    """What a single fit stands for: its B-spline sheets, or else the faces under its mesh."""
    geometries = geometries_of(obj)
    sheets: list[Solid | BSplineSurface] = [g for g in geometries if isinstance(g, BSplineSurface)]
    if len(sheets) == len(geometries):
        return sheets
    if not has_faces(obj.data):
        raise FitError(f"'{obj.name}' is a curve, and only surfaces can be written. Deselect it")
    surfaces: list[FaceSurface] = [own for own in geometries if isinstance(own, Primitive)]
    for sweep in (own for own in geometries if isinstance(own, Sweep)):
        margin = _SWEEP_MARGIN * float(np.ptp(sweep.profile.controls, axis=0).max())
        surfaces += [
            with_margin(replace(sweep, profile=run), margin) for run in sweep.profile.smooth_runs()
        ]
    return [(yield from solid_of_fit(WholeMesh.of(obj).mesh, surfaces))]
