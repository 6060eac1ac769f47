"""Which objects an operator works on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy

SOURCE_TYPES = ("MESH", "POINTCLOUD")


def source_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    if context.mode == "OBJECT":
        objects = context.selected_objects
    elif context.mode.startswith("EDIT"):
        objects = context.objects_in_mode_unique_data
    else:
        objects = []
    return [obj for obj in objects if obj.type in SOURCE_TYPES]


def may_be_rebuilt(obj: bpy.types.Object) -> bool:
    """Whether an object has a mesh or points of its own, or is an instance of a collection."""
    is_instance = obj.type == "EMPTY" and obj.instance_type == "COLLECTION"
    return obj.type in SOURCE_TYPES or (is_instance and obj.instance_collection is not None)


def unique_by_data(objects: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
    """One object for each mesh, so that no mesh is changed twice. The active one is first."""
    unique: list[bpy.types.Object] = []
    for obj in sorted(objects, key=lambda obj: obj != bpy.context.active_object):
        if all(obj.data != earlier.data for earlier in unique):
            unique.append(obj)
    return unique


def missing_source(
    context: bpy.types.Context, objects: Sequence[bpy.types.Object] = ()
) -> str | None:
    """The message that says what to do if there is nothing to work on, or else None.

    `objects` are any that would do, besides the usual sources.
    """
    if context.scene.library or context.scene.override_library:
        return "This scene is linked from a library. Make it local, or switch to another"
    if objects or source_objects(context):
        return None
    if context.mode == "OBJECT" or context.mode.startswith("EDIT"):
        return "Select a mesh or a point cloud"
    return "Switch to Edit Mode or Object Mode"


@contextmanager
def object_mode(context: bpy.types.Context) -> Iterator[None]:
    """Leave Edit Mode, in which attributes cannot be written, and return with the same objects."""
    if context.mode == "OBJECT":
        yield
        return
    selected, edited = set(context.selected_objects), set(context.objects_in_mode)
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        for obj in selected ^ edited:  # Edit Mode takes in whatever is selected.
            obj.select_set(obj in edited)
        bpy.ops.object.mode_set(mode="EDIT")
        for obj in selected ^ edited:
            obj.select_set(obj in selected)


def missing_edited_mesh(context: bpy.types.Context) -> str | None:
    """What to do first for an operator that needs a mesh in Edit Mode, or else None."""
    is_edited = context.mode == "EDIT_MESH"
    return missing_source(context) if is_edited else "Put a mesh in Edit Mode"
