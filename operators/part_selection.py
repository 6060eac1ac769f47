"""The operators that show where a rebuilt part is not right: Select Facets and Select Flaws."""

import bpy
import numpy as np
from bpy.props import BoolProperty

from ..core.base.arrays import Mask, mask_of
from ..core.base.errors import FitError
from ..core.base.records import DamagedRecordError, read_indices
from ..scene.attributes import read_attribute
from ..scene.records import FLAWS, LEFT_OUT, RECORD_KEY, REGION_LABELS, is_solid, shown_fit
from ..scene.source_ties import sources_of
from ..scene.sources import object_mode
from .base_operator import BaseOperator, Steps


class PartSelector(BaseOperator):
    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if is_solid(shown_fit(context)):
            return None
        return "Run Rebuild Part first, or select a rebuilt part"


class SURFACE_FIT_OT_select_facets(PartSelector):
    """Edit the rebuilt part, with what could not be rebuilt and kept its facets selected"""

    bl_idname = "surface_fit.select_facets"
    bl_label = "Select Facets"

    def steps(self, context: bpy.types.Context) -> Steps:
        yield 0.0
        part = shown_fit(context)
        assert part is not None
        if (labels := _read_by_face(context, part, REGION_LABELS)) is None:
            raise FitError(f"'{part.name}' has lost its regions. Rebuild the part")
        _edit_faces(context, part, labels < 0)
        self.report({"INFO"}, f"Facets selected: {np.count_nonzero(labels < 0)}")


class SURFACE_FIT_OT_select_flaws(PartSelector):
    """Edit the rebuilt part, with the faces selected that are far from the source or open"""

    bl_idname = "surface_fit.select_flaws"
    bl_label = "Select Flaws"

    left_out: BoolProperty(
        name="Left Out",
        description="Edit the source, with the pieces selected that the rebuilt part lacks",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        return properties.bl_rna.properties["left_out"].description if properties.left_out else ""

    def steps(self, context: bpy.types.Context) -> Steps:
        yield 0.0
        obj = shown_fit(context)
        assert obj is not None
        if self.left_out:
            obj, selected = _left_out_faces(context, obj)
        elif (flags := _read_by_face(context, obj, FLAWS)) is None:
            raise FitError(f"No face of '{obj.name}' is marked as far from its source or open")
        else:
            selected = flags > 0
        _edit_faces(context, obj, selected)
        self.report({"INFO"}, f"Faces selected: {np.count_nonzero(selected)}")


def _left_out_faces(
    context: bpy.types.Context, part: bpy.types.Object
) -> tuple[bpy.types.Object, Mask]:
    """The part's source, and the faces of it that were left out."""
    from ..scene.part_sources import is_outdated

    try:
        faces = read_indices(part[RECORD_KEY], LEFT_OUT, -1)
    except DamagedRecordError:
        raise FitError(
            f"'{part.name}' lists no faces as left out. If its source has modifiers or instances, "
            "make them real and rebuild it"
        ) from None
    sources = [obj for obj in sources_of(part) if obj.type == "MESH"]
    if not sources:
        raise FitError(f"The source of '{part.name}' was deleted, so there is nothing to select")
    _require_selectable(context, source := sources[0])
    with object_mode(context):
        count = len(source.data.polygons)
    if is_outdated(part, source) or faces.max() >= count:
        raise FitError(f"'{source.name}' has changed since it was rebuilt. Rebuild it")
    return source, mask_of(faces, count)


def _require_selectable(context: bpy.types.Context, obj: bpy.types.Object) -> None:
    from ..scene.source_edits import require_editable_data

    if not obj.visible_get() or obj.hide_select:
        raise FitError(f"'{obj.name}' is hidden or cannot be selected. Show it first")
    with object_mode(context):
        require_editable_data(obj)


def _read_by_face(
    context: bpy.types.Context, obj: bpy.types.Object, name: str
) -> np.ndarray | None:
    _require_selectable(context, obj)
    with object_mode(context):
        values = read_attribute(obj.data, name)
        return values if values is not None and values.shape == (len(obj.data.polygons),) else None


def _edit_faces(context: bpy.types.Context, obj: bpy.types.Object, selected: Mask) -> None:
    """Put just this object into Edit Mode, with just these faces selected."""
    from ..scene.source_edits import select_only

    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    context.view_layer.objects.active = obj
    select_only(context, obj.data, selected)
    bpy.ops.object.mode_set(mode="EDIT")
