"""Putting a Bevel modifier in the place of a mesh's bevels."""

import bmesh
import bpy
import numpy as np

from ..core.editing.resizing.finishing import FinishedEdit
from .bmesh_edits import BEVEL_WEIGHTS, apply_edit
from .whole_mesh import WholeMesh


def replace_with_modifier(
    context: bpy.types.Context, whole: WholeMesh, edit: FinishedEdit, segments: int, profile: float
) -> float:
    """Apply an edit that makes edges sharp, and weight them. Return the widest, in world space.

    A modifier that already goes by weights is shared, and keeps its own edges as wide as they are.
    """
    obj, was_edited = whole.obj, context.mode != "OBJECT"
    scale = abs(obj.matrix_world.determinant()) ** (1 / 3)
    widths = edit.setbacks / scale
    modifier = next(filter(_goes_by_weight, obj.modifiers), None)
    old_width = modifier.width if modifier else 0.0
    width = max(float(widths.max(initial=0)), old_width)
    if not was_edited:
        context.view_layer.objects.active = obj
        bpy.ops.object.mode_set(mode="EDIT")
    try:
        if modifier:
            _scale_weights(obj, old_width / width)
        apply_edit(obj, edit, whole.polygons, np.minimum(widths / width, 1))
    finally:
        if not was_edited:
            bpy.ops.object.mode_set(mode="OBJECT")
    for user in bpy.data.objects:  # Each would lose its bevels otherwise.
        if user.data == obj.data and not user.library:
            _weighted_bevel(user, segments, profile).width = width
    return scale * width


def _weighted_bevel(obj: bpy.types.Object, segments: int, profile: float) -> bpy.types.Modifier:
    """The object's Bevel modifier that goes by weights, or else a new one before all others."""
    if not (modifier := next(filter(_goes_by_weight, obj.modifiers), None)):
        modifier = obj.modifiers.new("Bevel", "BEVEL")
        obj.modifiers.move(len(obj.modifiers) - 1, 0)
        modifier.limit_method, modifier.segments, modifier.profile = "WEIGHT", segments, profile
        # Either of these would change the widths.
        modifier.use_clamp_overlap = modifier.loop_slide = False
    return modifier


def _goes_by_weight(modifier: bpy.types.Modifier) -> bool:
    return bool(
        modifier.type == "BEVEL"
        and (modifier.affect, modifier.limit_method, modifier.offset_type)
        == ("EDGES", "WEIGHT", "OFFSET")
        and getattr(modifier, "edge_weight", BEVEL_WEIGHTS) == BEVEL_WEIGHTS
    )


def _scale_weights(obj: bpy.types.Object, factor: float) -> None:
    mesh = bmesh.from_edit_mesh(obj.data)
    if factor < 1 and (weights := mesh.edges.layers.float.get(BEVEL_WEIGHTS)) is not None:
        for edge in mesh.edges:
            edge[weights] *= factor
