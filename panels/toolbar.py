"""The Select Surface tool."""

import bpy

from ..operators.automatic import draw_tool_tolerance
from ..operators.pick import TOOL
from .pick_highlight import VIEW3D_GGT_surface_fit_highlight


def _click(modifiers: dict[str, bool], **options: bool) -> tuple[str, dict, dict]:
    """The keymap item for a click with these modifier keys."""
    event = {"type": "LEFTMOUSE", "value": "CLICK", **modifiers}
    return "surface_fit.grow", event, {"properties": [("pick", True), *options.items()]}


class SelectSurfaceTool(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "EDIT_MESH"
    bl_idname = TOOL
    bl_label = "Select Surface"
    bl_description = "Click to select a whole surface. Shift adds one, and Ctrl also fits it"
    bl_icon = "ops.sculpt.face_set_edit"
    bl_widget = VIEW3D_GGT_surface_fit_highlight.__name__
    bl_keymap = (_click({}), _click({"shift": True}, extend=True), _click({"ctrl": True}, fit=True))

    @staticmethod
    def draw_settings(
        context: bpy.types.Context, layout: bpy.types.UILayout, tool: bpy.types.WorkSpaceTool
    ) -> None:
        layout.prop(tool.operator_properties("surface_fit.grow"), "shape")
        draw_tool_tolerance(layout)


def register() -> None:
    bpy.utils.register_tool(SelectSurfaceTool, after={"builtin.cursor"})


def unregister() -> None:
    bpy.utils.unregister_tool(SelectSurfaceTool)
