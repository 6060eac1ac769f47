"""The Surface Fit tab: the actions, and the figures of a fit."""

from collections.abc import Mapping, Sequence

import bpy

from ..operators.layouts import paragraph
from ..operators.shape_items import AUTO, PRIMITIVES, SWEEPS
from ..scene.record_text import quality_rows, shape_label, size_rows
from ..scene.records import fit_collection, read_record, shown_fit
from ..scene.sources import missing_source
from .menus import CLEAN_UP, FITS

# In pixels at an interface scale of 1.
_LETTER_WIDTH = 6.2  # Of an average letter.
_TEXT_INSET = 80  # The part of the sidebar's width that a label's text cannot use.


class Sidebar(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Surface Fit"


class VIEW3D_PT_surface_fit_actions(Sidebar):
    bl_label = "Fit"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        row = layout.row()
        row.scale_y = 1.5
        row.operator("surface_fit.primitive", icon=AUTO[3])
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for shape, label, _, icon, _ in PRIMITIVES:
            grid.operator("surface_fit.primitive", text=label, icon=icon).shape = shape
        grid.menu("VIEW3D_MT_surface_fit_quadrics", text="Quadric")
        for shape, label, _, icon, _ in SWEEPS:
            grid.operator("surface_fit.primitive", text=label, icon=icon).shape = shape
        draw_actions(layout, FITS)
        if remedy := missing_source(context):
            _paragraph(layout, context, remedy, "INFO")
        elif context.mode == "OBJECT":
            _paragraph(
                layout, context, "Fits whole objects. Use Edit Mode for a part or a fillet", "INFO"
            )


class VIEW3D_PT_surface_fit_clean_up(Sidebar):
    bl_label = "Clean Up"

    def draw(self, context: bpy.types.Context) -> None:
        draw_actions(self.layout, CLEAN_UP)


class VIEW3D_PT_surface_fit_result(Sidebar):
    bl_label = "Result"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return shown_fit(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, obj = self.layout, shown_fit(context)
        record = read_record(obj)
        if obj is None or record is None:
            return
        row = layout.row()
        row.label(text=obj.name, icon="OBJECT_DATA", translate=False)
        if collection := fit_collection(context.scene):
            row.prop(collection, "hide_viewport", text="All Fits", emboss=False)
        for read_rows in (size_rows, quality_rows):
            column, rows = layout.box().column(align=True), read_rows(context.scene, record)
            if read_rows is size_rows:
                column.label(text=shape_label(record.get("shape")))
            for label, text in rows:
                split = column.split(factor=0.46)
                split.label(text=label)
                split.label(text=text, translate=False)
        warnings = record.get("warnings")
        for warning in warnings if isinstance(warnings, list) else ():
            _paragraph(layout.box(), context, str(warning), "ERROR")
        if record.get("facet_count"):
            layout.operator("surface_fit.select_facets", icon="FACESEL")
        row = layout.row()
        row.prop(obj, "show_in_front", text="In Front")
        row.prop(context.window_manager, "surface_fit_legend")


def draw_actions(layout: bpy.types.UILayout, groups: Sequence[Mapping[str, str]]) -> None:
    for group in groups:
        column = layout.column(align=True)
        for name, icon in group.items():
            column.operator(f"surface_fit.{name}", icon=icon)


def _paragraph(
    layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str
) -> None:
    """Draw text wrapped to the sidebar's width."""
    width = context.region.width / (context.preferences.system.ui_scale or 1) - _TEXT_INSET
    paragraph(layout, text, max(int(width / _LETTER_WIDTH), 12), icon)


register, unregister = bpy.utils.register_classes_factory(
    [VIEW3D_PT_surface_fit_actions, VIEW3D_PT_surface_fit_clean_up, VIEW3D_PT_surface_fit_result]
)
