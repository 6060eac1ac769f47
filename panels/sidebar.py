"""The Surface Fit tab, in the order of the job: select, fit, check, rebuild and export."""

import bpy

from ..operators.pick import is_picking
from ..operators.shape_items import AUTO, PRIMITIVES, SWEEPS
from ..scene.sources import missing_source
from . import check_panel, region_list
from .menus import CLEAN_UP, FACES, FILLETS, FREEFORM, REBUILD, SELECT
from .widgets import Folded, Sidebar, draw_actions, draw_note, main_row


class VIEW3D_PT_surface_fit_select(Sidebar):
    bl_label = "Select"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        row, pressed = main_row(layout), is_picking(context)
        row.operator(
            "surface_fit.pick", text="Select Surface", icon=SELECT["pick"], depress=pressed
        )
        row.operator("surface_fit.grow", text="", icon=SELECT["grow"])
        layout.operator("surface_fit.segment", icon=SELECT["segment"])
        if remedy := missing_source(context):
            draw_note(layout, context, remedy, "INFO")


class VIEW3D_PT_surface_fit_actions(Sidebar):
    bl_label = "Fit"

    def draw(self, context: bpy.types.Context) -> None:
        main_row(self.layout).operator("surface_fit.primitive", icon=AUTO[3])


class VIEW3D_PT_surface_fit_shapes(Folded):
    bl_label = "More Shapes"
    bl_parent_id = VIEW3D_PT_surface_fit_actions.__name__

    def draw(self, context: bpy.types.Context) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for shape, label, _, icon, _ in (*PRIMITIVES, *SWEEPS):
            grid.operator("surface_fit.primitive", text=label, icon=icon).shape = shape
        grid.menu("VIEW3D_MT_surface_fit_quadrics", text="Quadric")
        draw_actions(self.layout, FREEFORM)


class VIEW3D_PT_surface_fit_fillets(Folded):
    bl_label = "Fillets"
    bl_parent_id = VIEW3D_PT_surface_fit_actions.__name__

    def draw(self, context: bpy.types.Context) -> None:
        draw_actions(self.layout, FILLETS)


class VIEW3D_PT_surface_fit_faces(Folded):
    bl_label = "Change Faces"
    bl_parent_id = VIEW3D_PT_surface_fit_actions.__name__

    def draw(self, context: bpy.types.Context) -> None:
        draw_actions(self.layout, FACES)


class VIEW3D_PT_surface_fit_rebuild(Sidebar):
    bl_label = "Rebuild and Export"

    def draw(self, context: bpy.types.Context) -> None:
        for name, icon in REBUILD.items():
            main_row(self.layout).operator(f"surface_fit.{name}", icon=icon)


class VIEW3D_PT_surface_fit_clean_up(Folded):
    bl_label = "Clean Up the Mesh Itself"
    bl_parent_id = VIEW3D_PT_surface_fit_rebuild.__name__

    def draw(self, context: bpy.types.Context) -> None:
        draw_actions(self.layout, CLEAN_UP)


register, unregister = bpy.utils.register_classes_factory(
    [
        VIEW3D_PT_surface_fit_select,
        *region_list.PANELS,
        VIEW3D_PT_surface_fit_actions,
        VIEW3D_PT_surface_fit_shapes,
        VIEW3D_PT_surface_fit_fillets,
        VIEW3D_PT_surface_fit_faces,
        *check_panel.PANELS,
        VIEW3D_PT_surface_fit_rebuild,
        VIEW3D_PT_surface_fit_clean_up,
    ]
)
