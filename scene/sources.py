"""Which objects an operator works on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy

_TYPES = ("MESH", "POINTCLOUD")


def source_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    if context.mode == "OBJECT":
        objects = context.selected_objects
    elif context.mode.startswith("EDIT"):
        objects = context.objects_in_mode_unique_data
    else:
        objects = []
    return [obj for obj in objects if obj.type in _TYPES]


def with_own_data(objects: Sequence[bpy.types.Object]) -> list[bpy.types.Object]:
    """One object for each mesh, which a change must reach only once. The active one comes first."""
    ranked = sorted(objects, key=lambda obj: obj != bpy.context.active_object)
    return [
        obj for rank, obj in enumerate(ranked) if all(obj.data != one.data for one in ranked[:rank])
    ]


def missing_source(context: bpy.types.Context) -> str | None:
    """What to do when there is nothing to work on."""
    if context.scene.library or context.scene.override_library:
        return "This scene is linked from a library. Make it local, or switch to another"
    if source_objects(context):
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
