"""Menu entries, which also let F3 find the operators."""

import bpy

from ..operators.shape_items import AUTO, PRIMITIVES, QUADRICS, SWEEPS

# Groups of operators, each with its icon.
SELECT = {"pick": "RESTRICT_SELECT_OFF", "grow": "SELECT_EXTEND", "segment": "MOD_EXPLODE"}
FREEFORM = {
    "freeform": "SURFACE_NSURFACE",
    "subdivision": "MOD_SUBSURF",
    "implicit": "META_BALL",
    "curve": "CURVE_BEZCURVE",
}
FILLETS = {
    "select_fillets": "RESTRICT_SELECT_OFF",
    "fillet": "SPHERECURVE",
    "resize_fillet": "MOD_BEVEL",
    "make_editable": "MODIFIER",
}
FACES = {
    "offset_faces": "MOD_SOLIDIFY",
    "resize_faces": "MESH_CIRCLE",
    "move_faces": "VIEW_PAN",
    "delete_faces": "X",
    "resegment": "MESH_CYLINDER",
    "select_similar": "SELECT_EXTEND",
}
REBUILD = {"rebuild": "MESH_CUBE", "export_step": "EXPORT"}
CLEAN_UP = {"snap": "SNAP_ON", "clean_up": "BRUSH_DATA", "align": "ORIENTATION_GLOBAL"}
_REGIONS = {"select_region": "FACESEL", "export_regions": "EXPORT", "clear_regions": "X"}
CORRECTIONS = {"merge_regions": "AUTOMERGE_ON", "set_region": "FACE_MAPS"}
_CHECKS = {"measure": "DRIVER_DISTANCE", "select_flaws": "FACESEL", "select_facets": "FACESEL"}
_PARENT_MENUS = (
    "VIEW3D_MT_object",
    "VIEW3D_MT_edit_mesh",
    "VIEW3D_MT_edit_mesh_context_menu",
    "VIEW3D_MT_edit_pointcloud",
)


class VIEW3D_MT_surface_fit(bpy.types.Menu):
    bl_label = "Surface Fit"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
        layout.operator("surface_fit.primitive", icon=AUTO[3])
        layout.separator()
        for shape, label, _, icon, _ in (*PRIMITIVES, *SWEEPS):
            layout.operator("surface_fit.primitive", text=f"Fit {label}", icon=icon).shape = shape
        layout.menu(VIEW3D_MT_surface_fit_quadrics.__name__)
        for group in (
            FREEFORM,
            FILLETS,
            FACES,
            SELECT,
            _CHECKS,
            REBUILD,
            CLEAN_UP,
            CORRECTIONS | _REGIONS,
        ):
            layout.separator()
            for name, icon in group.items():
                layout.operator(f"surface_fit.{name}", icon=icon)


class VIEW3D_MT_surface_fit_quadrics(bpy.types.Menu):
    bl_label = "Fit Quadric"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "INVOKE_REGION_WIN"
        for shape, label, *_ in QUADRICS:
            self.layout.operator("surface_fit.primitive", text=label).shape = shape


_register_menus, _unregister_menus = bpy.utils.register_classes_factory(
    [VIEW3D_MT_surface_fit, VIEW3D_MT_surface_fit_quadrics]
)


def _draw_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(VIEW3D_MT_surface_fit.__name__)


def _draw_face_entries(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    for name, icon in FACES.items():
        menu.layout.operator(f"surface_fit.{name}", icon=icon)


def _draw_export_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("surface_fit.export_step", text="Surface Fit STEP (.step)")


def _parent_menus() -> list[type[bpy.types.Menu]]:
    return [getattr(bpy.types, name) for name in _PARENT_MENUS if hasattr(bpy.types, name)]


def register() -> None:
    _register_menus()
    for parent in _parent_menus():
        parent.append(_draw_entry)
    bpy.types.VIEW3D_MT_edit_mesh_faces.append(_draw_face_entries)
    bpy.types.TOPBAR_MT_file_export.append(_draw_export_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_draw_export_entry)
    bpy.types.VIEW3D_MT_edit_mesh_faces.remove(_draw_face_entries)
    for parent in _parent_menus():
        parent.remove(_draw_entry)
    _unregister_menus()
