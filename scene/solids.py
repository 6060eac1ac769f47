"""The object of a rebuilt part, and the solid that an object stands for where it now is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ..core.base.anchors import motion_of_most
from ..core.base.arrays import Floats, Mask, edge_keys, mask_of
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.progress import Work, run_to_end
from ..core.base.records import (
    DamagedRecordError,
    NewerRecordError,
    Record,
    as_record,
    read_array,
    require_version,
)
from ..core.base.stamps import motion_if_unedited
from ..core.mesh.proximity import TriangleTree
from ..core.part.model import FaceSurface, Part
from ..core.part.records import part_from_record
from ..core.solid.freeform_faces.sweeps import with_margin
from ..core.solid.single_fits import solid_of_fit
from ..core.solid.solid_mesh import SolidMesh
from ..core.surfaces.bspline_surface import BSplineSurface
from ..core.surfaces.primitive import Primitive
from ..core.surfaces.sweeps import Sweep
from .attributes import read_all, read_positions, write_attribute
from .mesh_data import polygons_of, triangles_of, unmodified_data
from .records import FLAWS, RECORD_KEY, REGION_LABELS, read_record
from .result_objects import add_result
from .stored_fits import fit_points, geometries_of
from .whole_mesh import WholeMesh
from .world_space import to_world, world_matrix, world_points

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
    if len(made.flaws):
        write_attribute(mesh, FLAWS, "BOOLEAN", "FACE", _faces_at(obj, made.flaws))
    return obj


def replace_solid(
    context: bpy.types.Context,
    part: bpy.types.Object,
    made: SolidMesh,
    source: bpy.types.Object,
    away: Similarity,
) -> None:
    """In Object Mode, give a part another solid, which is moved `away` from its source."""
    new, old, matrix = add_solid(context, made, source), part.data, np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = away.scale * away.rotation, away.shift
    part.matrix_world = Matrix(matrix) @ world_matrix(new)
    part.data, part[RECORD_KEY] = new.data, new[RECORD_KEY].to_dict()
    bpy.data.objects.remove(new)
    if old.materials:
        part.data.materials[0] = old.materials[0]
    if not old.users:
        name = old.name
        bpy.data.meshes.remove(old)
        part.data.name = name


def _faces_at(obj: bpy.types.Object, points: Floats) -> Mask:
    """The faces that are nearest to some points."""
    triangles = triangles_of(obj.data)
    nearest = run_to_end(TriangleTree.of(world_points(obj)[triangles])).nearest(points)
    return mask_of(polygons_of(obj.data, len(triangles))[nearest.triangles], len(obj.data.polygons))


def read_solid(obj: bpy.types.Object) -> Part:
    """A rebuilt part's solid, where its mesh now is."""
    with _reading(obj):
        solid = part_from_record(as_record(obj[RECORD_KEY].to_dict().get("solid")))
    return solid.moved(part_motion(obj))


def is_edited(obj: bpy.types.Object) -> bool:
    """Whether a result's mesh is known to have another shape than it was made with."""
    if obj.type != "MESH" or "mesh_check" not in obj[RECORD_KEY]:
        return False
    with _reading(obj) as record:
        return not _motion_if_unedited(record, obj)


def is_stamp_of(record: Record, obj: bpy.types.Object) -> bool:
    """Whether some fields of a record are known to have been stored with a mesh of this shape."""
    try:
        return _motion_if_unedited(record, obj) is not None
    except (DamagedRecordError, FitError):
        return False


def _motion_if_unedited(record: Record, obj: bpy.types.Object) -> Similarity | None:
    with unmodified_data(obj) as data:
        points, count = to_world(obj, read_positions(data)), len(data.polygons)
    return motion_if_unedited(record, points, count, world_matrix(obj).is_negative)


def has_lost_its_place(obj: bpy.types.Object) -> bool:
    """Whether edits have left nothing to tell if a part's mesh was moved within its object."""
    with _reading(obj) as record:
        return not motion_of_most(record, fit_points(obj), world_matrix(obj).is_negative)


def part_motion(obj: bpy.types.Object) -> Similarity:
    """How a rebuilt part has moved: by its anchors, or by its object if those were edited."""
    with _reading(obj) as record:
        earlier = read_array(record, "matrix", 4, 4)
        motion = motion_of_most(record, fit_points(obj), world_matrix(obj).is_negative)
    return motion or _motion_of_object(obj, earlier)


@contextmanager
def _reading(obj: bpy.types.Object) -> Iterator[Record]:
    """A context with a part's record, in which a fault in that record becomes a refusal."""
    try:
        require_version([record := read_record(obj) or {}])
        yield record
    except NewerRecordError:
        raise FitError(
            f"'{obj.name}' is from a newer Surface Fit. Update the add-on, or rebuild the part"
        ) from None
    except DamagedRecordError:
        raise FitError(
            f"The solid of '{obj.name}' was edited or damaged. Rebuild the part"
        ) from None


def _motion_of_object(obj: bpy.types.Object, earlier: Floats) -> Similarity:
    transform = np.array(world_matrix(obj)) @ np.linalg.pinv(earlier)
    left, scales, right = np.linalg.svd(transform[:3, :3])
    if not np.ptp(scales) < _MAX_STRETCH * scales.max():
        raise FitError(
            f"'{obj.name}' is scaled unevenly or to nothing, which a solid cannot be. "
            "Clear its scale, or apply it and run Rebuild Part on it"
        )
    return Similarity(float(scales.mean()), transform[:3, 3], left @ right)


def read_fit_shapes(obj: bpy.types.Object) -> Work[list[Part | BSplineSurface]]:
    """What a single fit stands for: its B-spline sheets, or else the faces under its mesh."""
    geometries = geometries_of(obj)
    sheets: list[Part | BSplineSurface] = [g for g in geometries if isinstance(g, BSplineSurface)]
    if len(sheets) == len(geometries):
        return sheets
    if obj.type != "MESH" or not len((mesh := WholeMesh.of(obj).mesh).triangles):
        raise FitError(f"'{obj.name}' is a curve, and only surfaces can be written. Deselect it")
    surfaces: list[FaceSurface] = [own for own in geometries if isinstance(own, Primitive)]
    for sweep in (own for own in geometries if isinstance(own, Sweep)):
        margin = _SWEEP_MARGIN * float(np.ptp(sweep.profile.controls, axis=0).max())
        surfaces += [
            with_margin(replace(sweep, profile=run), margin) for run in sweep.profile.smooth_runs()
        ]
    return [(yield from solid_of_fit(mesh, surfaces))]
