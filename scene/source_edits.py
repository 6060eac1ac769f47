"""Selecting and moving a source's own elements. Most of this needs Object Mode."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import repeat

import bmesh
import bpy
import numpy as np

from ..core.base.arrays import Floats, Mask, dot
from ..core.base.errors import FitError
from .attributes import (
    by_corner,
    has_faces,
    read_all,
    read_corners,
    read_positions,
    write_attribute,
)
from .sources import object_mode

_MAX_QUICK_SHARE = 0.5  # Of the faces. More are selected faster as one array.
_LINKED = "'{}' is linked from a library, so it cannot be changed. Make it local"


def require_editable(objects: Iterable[bpy.types.Object]) -> None:
    """Refuse objects that are linked, or that `object_mode` cannot take out of their mode."""
    for obj in objects:
        require_local(obj)
        require_editable_data(obj)


def require_local(obj: bpy.types.Object) -> None:
    if obj.library or obj.data.library or obj.data.override_library:
        raise FitError(_LINKED.format(obj.name))


def require_editable_data(obj: bpy.types.Object) -> None:
    """Refuse an object whose mesh cannot be changed. The object itself may be linked."""
    if obj.data.library or obj.data.override_library:
        raise FitError(_LINKED.format(obj.name))
    mode = "OBJECT" if bpy.context.mode == "OBJECT" else "EDIT"
    for user in bpy.context.view_layer.objects:
        is_idle = user.mode == "OBJECT" and user != obj
        if user.data == obj.data and user.mode != mode and not is_idle:
            raise FitError(
                f"'{user.name}' is in {user.mode.replace('_', ' ').title()} Mode and the active "
                "object is not, so its mesh cannot be changed. Switch it to Object Mode first"
            )


def modifier_warnings(objects: Iterable[bpy.types.Object]) -> list[str]:
    return [
        f"'{obj.name}' has modifiers. This worked on its own mesh, before them"
        for obj in objects
        if any(modifier.show_viewport for modifier in obj.modifiers)
    ]


def select_only(context: bpy.types.Context, data: bpy.types.ID, selected: Mask) -> None:
    """Select just these faces, or these points if there are no faces."""
    if not isinstance(data, bpy.types.Mesh):
        write_attribute(data, ".selection", "BOOLEAN", "POINT", selected)
        return
    vertices, edges = np.zeros(len(data.vertices), bool), np.zeros(len(data.edges), bool)
    if by_face := has_faces(data):
        corners = by_corner(data, selected)
        vertices[read_corners(data, "vert")[corners]] = True
        edges[read_corners(data, "edge")[corners]] = True
        write_attribute(data, ".select_poly", "BOOLEAN", "FACE", selected)
    write_attribute(data, ".select_vert", "BOOLEAN", "POINT", vertices if by_face else selected)
    write_attribute(data, ".select_edge", "BOOLEAN", "EDGE", edges)
    # By vertex, a face would also count as selected whenever all of its corners are.
    context.tool_settings.mesh_select_mode = (not by_face, False, by_face)


def select_in_edit_mode(
    context: bpy.types.Context, objects: Sequence[bpy.types.Object], selections: Sequence[Mask]
) -> None:
    """Do the same for objects in Edit Mode. It is left for a moment, unless few faces change."""
    is_quick = set(objects) == set(context.objects_in_mode_unique_data) and all(
        obj.type == "MESH"
        and len(bmesh.from_edit_mesh(obj.data).faces)
        and own.mean() < _MAX_QUICK_SHARE
        for obj, own in zip(objects, selections, strict=True)
    )
    if not is_quick:
        with object_mode(context):
            for obj, selected in zip(objects, selections, strict=True):
                select_only(context, obj.data, selected)
        return
    bpy.ops.mesh.select_all(action="DESELECT")
    context.tool_settings.mesh_select_mode = False, False, True
    for obj, selected in zip(objects, selections, strict=True):
        mesh = bmesh.from_edit_mesh(obj.data)
        mesh.select_mode = {"FACE"}
        mesh.faces.ensure_lookup_table()
        faces = map(mesh.faces.__getitem__, np.flatnonzero(selected).tolist())
        deque(map(bmesh.types.BMFace.select_set, faces, repeat(True)), 0)  # A loop that runs in C.
        mesh.faces.active = mesh.faces[int(selected.argmax())] if selected.any() else None
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)


def move_vertices(obj: bpy.types.Object, shifts: Floats, was_edited: bool) -> None:
    """Shift each vertex in world space, and the shape keys that build on the one that was read."""
    moved = np.flatnonzero(np.isfinite(squares := dot(shifts, shifts)) & (squares > 0))
    shifts = shifts[moved] @ np.linalg.pinv(np.array(obj.matrix_world, float)[:3, :3]).T
    keys = getattr(obj.data, "shape_keys", None)
    edited = keys and (obj.active_shape_key if was_edited else keys.reference_key)
    is_basis = not keys or edited == keys.reference_key
    if is_basis:
        positions = read_positions(obj.data)
        positions[moved] += shifts
        write_attribute(obj.data, "position", "FLOAT_VECTOR", "POINT", positions)
    for key in keys.key_blocks if keys else ():
        if is_basis or _builds_on(key, edited):
            positions = read_all(key.data, "co", np.float32, 3)
            positions[moved] += shifts
            key.data.foreach_set("co", positions.ravel())
    if obj.type == "MESH":
        obj.data.update()
    obj.data.update_tag()


def _builds_on(key: bpy.types.ShapeKey, base: bpy.types.ShapeKey) -> bool:
    """Whether a shape key is `base`, or is relative to it through any number of others."""
    seen = []
    while key != base and key not in seen:
        seen.append(key)
        key = key.relative_key
    return key == base
