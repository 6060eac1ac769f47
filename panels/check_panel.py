"""The Check panel: the figures of a fit or a region, and what was measured between two."""

import bpy

from ..operators.measure import shown_measurement
from ..scene.record_text import measure_rows, quality_rows, shape_label, size_rows
from ..scene.records import (
    FLAWS,
    LEFT_OUT,
    RECORD_KEY,
    fit_collection,
    is_solid,
    read_record,
    shown_fit,
    stored_regions,
)
from .legend import within_text
from .region_list import selected_region
from .widgets import Folded, Sidebar, draw_figures, draw_note

_MAIN_ERRORS = 2  # The other figures of quality are folded away.


def _shown_record(context: bpy.types.Context) -> tuple[str, dict | None, bpy.types.Object | None]:
    """The name, the record and the object of the fit in view, or else of the selected region."""
    obj, region = shown_fit(context), selected_region(context)
    if region >= 0 and not (obj and obj.visible_get()):
        record = stored_regions(context.active_object)[region].to_dict()
        return f"Region {region}: {shape_label(record.get('shape'))}", record, None
    return (obj.name, read_record(obj), obj) if obj else ("", None, None)


def _draw_selectors(layout: bpy.types.UILayout, part: bpy.types.Object) -> None:
    """The buttons that select what a rebuilt part's warnings speak of."""
    if FLAWS in getattr(part.data, "attributes", ()):
        layout.operator("surface_fit.select_flaws", icon="FACESEL")
    if LEFT_OUT in part[RECORD_KEY]:
        button = layout.operator("surface_fit.select_flaws", text="Select Left Out", icon="FACESEL")
        button.left_out = True
    if part[RECORD_KEY].get("facet_count"):
        layout.operator("surface_fit.select_facets", icon="FACESEL")


class VIEW3D_PT_surface_fit_result(Sidebar):
    bl_label = "Check"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(shown_fit(context) or stored_regions(context.active_object))

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene, (name, record, obj) = self.layout, context.scene, _shown_record(context)
        if record is not None:
            rows = [*size_rows(scene, record), *measure_rows(scene, record)]
            draw_figures(layout, name, rows + quality_rows(scene, record)[:_MAIN_ERRORS])
            if within := within_text(context, record):
                split = layout.split(factor=0.68, align=True)
                split.prop(context.window_manager, "surface_fit_tolerance")
                split.label(text=f" {within}")
            warnings = record.get("warnings")
            for warning in warnings if isinstance(warnings, list) else ():
                draw_note(layout.box(), context, str(warning), "ERROR")
            if obj and is_solid(obj):
                _draw_selectors(layout.column(align=True), obj)
        row = layout.row(align=True)
        row.operator("surface_fit.measure", text="Measure Two", icon="DRIVER_DISTANCE")
        if measured := shown_measurement(context):
            row.prop(context.window_manager, "surface_fit_measurement", text="", icon="X")
            draw_figures(
                layout,
                " to ".join(name.split(":")[0] for name in measured.names),
                measured.rows(scene),
            )


class VIEW3D_PT_surface_fit_details(Folded):
    bl_label = "Details and Display"
    bl_parent_id = VIEW3D_PT_surface_fit_result.__name__

    def draw(self, context: bpy.types.Context) -> None:
        layout, (_, record, obj) = self.layout, _shown_record(context)
        if record and (rows := quality_rows(context.scene, record)[_MAIN_ERRORS:]):
            draw_figures(layout, shape_label(record.get("shape")), rows)
        column = layout.column(align=True)
        column.prop(context.window_manager, "surface_fit_legend")
        column.prop(context.window_manager, "surface_fit_step_aside")
        if obj:
            column.prop(obj, "show_in_front", text="In Front")
        if collection := fit_collection(context.scene):
            column.prop(collection, "hide_viewport", text="Hide All Fits", toggle=True)


PANELS = VIEW3D_PT_surface_fit_result, VIEW3D_PT_surface_fit_details
