"""Carrying out a change of faces: on the mesh, and on the solid of a rebuilt part."""

import bpy
import numpy as np

from ..core.base.arrays import Floats, Indices
from ..core.base.errors import FitError
from ..core.base.progress import Work, run_to_end
from ..core.base.stamps import stamp_of
from ..core.editing.faces.face_edit import FaceEdit
from ..core.mesh.proximity import TriangleTree
from ..core.mesh.samples import Facets
from ..core.part.model import Part
from ..core.part.records import part_record
from ..core.solid.following import followed
from .attributes import write_attribute
from .bmesh_edits import apply_edit
from .mesh_data import polygons_of, triangles_of
from .normals import keeping_normals
from .part_history import change_record, restore_records
from .records import REGION_LABELS, is_solid
from .solids import is_edited, part_motion, read_solid
from .source_edits import modifier_warnings, move_vertices, require_editable
from .sources import object_mode
from .whole_mesh import WholeMesh
from .world_space import world_points

_BENT = "Some of the faces beside these could not be extended, and were bent. Check their shape"
_STALE_SOLID = (
    "Only the mesh has changed, and not its solid, since the two differed already. "
    "Run Rebuild Part on it for Export STEP"
)
_FACETED = "Some faces of the solid could not follow, and are facets now. Select Facets shows where"


def write_face_edit(
    context: bpy.types.Context, whole: WholeMesh, edit: FaceEdit
) -> Work[list[str]]:
    """Carry out an edit after the last yield, and return its warnings."""
    require_editable([obj := whole.obj])
    warnings = modifier_warnings([obj])
    if edit.is_bending:
        warnings.append(_BENT)
    if not (len(edit.changed) and is_solid(obj)):
        _apply(context, whole, edit)
    elif (solid := _current_solid(whole)) is not None:
        warnings += yield from _apply_to_part(context, whole, solid, edit)
    else:
        _apply(context, whole, edit)
        warnings.append(_STALE_SOLID)
    return warnings


def _apply(context: bpy.types.Context, whole: WholeMesh, edit: FaceEdit) -> None:
    if edit.shifts.any():
        with object_mode(context), keeping_normals(whole.obj.data):
            move_vertices(whole.obj, edit.shifts, was_edited=True)
    if edit.replacement:
        apply_edit(whole.obj, edit.replacement, whole.polygons)


def _current_solid(part: WholeMesh) -> Part | None:
    """A part's solid, if its mesh is that solid's, and the solid can be read and changed."""
    restore_records()
    try:
        solid, labels = read_solid(part.obj), part.stored_labels
        is_labeled = labels is not None and part.has_labels and labels.max() < len(solid.faces)
        return solid if is_labeled and not (part.obj.library or is_edited(part.obj)) else None
    except FitError:
        return None


def _apply_to_part(
    context: bpy.types.Context, part: WholeMesh, old: Part, edit: FaceEdit
) -> Work[list[str]]:
    """The record stays in the place where the part was made, as its anchors do."""
    assert part.stored_labels is not None
    obj, (mesh, sources) = part.obj, edit.result()
    back = part_motion(obj).inverse()
    solid, faces = yield from followed(old, mesh, part.stored_labels[part.polygons[sources]])
    _apply(context, part, edit)
    with object_mode(context):
        _write_faces(obj, mesh.points[mesh.triangles], faces)
        stamp = stamp_of(back(world_points(obj)), len(obj.data.polygons))
    counts = {"face_count": len(solid.faces), "facet_count": len(solid.facets)}
    change_record(obj, stamp | counts | {"solid": part_record(solid.moved(back))})
    return [_FACETED] if len(solid.facets) > len(old.facets) else []


def _write_faces(obj: bpy.types.Object, corners: Floats, faces: Indices) -> None:
    """Give each polygon the face of the nearest of some triangles (m, 3, 3)."""
    triangles = triangles_of(obj.data)
    polygons, own = polygons_of(obj.data, len(triangles)), world_points(obj)[triangles]
    order = np.argsort(Facets.by_area(own).widths)
    widest = np.zeros(len(obj.data.polygons), order.dtype)
    widest[polygons[order]] = order
    nearest = run_to_end(TriangleTree.of(corners)).nearest(own[widest].mean(axis=1)).triangles
    write_attribute(obj.data, REGION_LABELS, "INT", "FACE", faces[nearest])
