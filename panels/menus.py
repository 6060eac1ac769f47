"""Menu entries, which also let F3 find the operators."""

import bpy

from ..operators.primitive import SHAPES

_HOSTS = (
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
        layout.operator("surface_fit.primitive", icon=SHAPES[0][3])
        layout.separator()
        for shape, label, _, icon, _ in SHAPES[1:]:
            layout.operator("surface_fit.primitive", text=f"Fit {label}", icon=icon).shape = shape


def _draw_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(VIEW3D_MT_surface_fit.__name__)


def _hosts() -> list[type[bpy.types.Menu]]:
    return [getattr(bpy.types, name) for name in _HOSTS if hasattr(bpy.types, name)]


def register() -> None:
    bpy.utils.register_class(VIEW3D_MT_surface_fit)
    for host in _hosts():
        host.append(_draw_entry)


def unregister() -> None:
    for host in _hosts():
        host.remove(_draw_entry)
    bpy.utils.unregister_class(VIEW3D_MT_surface_fit)
