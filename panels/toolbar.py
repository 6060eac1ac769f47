"""The tools: Select Surface, and Change Faces."""

import bpy

from ..operators.automatic import draw_tool_tolerance
from ..operators.face_tool import FACE_TOOL
from ..operators.pick import TOOL
from .pick_highlight import VIEW3D_GGT_surface_fit_highlight

_PULL = "surface_fit.pull_face"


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


class ChangeFacesTool(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "EDIT_MESH"
    bl_idname = FACE_TOOL
    bl_label = "Change Faces"
    bl_description = "Drag a face of the part to push, pull or resize it. Click to select one"
    bl_icon = "ops.mesh.extrude_region_shrink_fatten"
    bl_widget = VIEW3D_GGT_surface_fit_highlight.__name__
    bl_keymap = (
        (_PULL, {"type": "LEFTMOUSE", "value": "CLICK_DRAG"}, None),
        (_PULL, {"type": "LEFTMOUSE", "value": "CLICK"}, None),
        (
            _PULL,
            {"type": "LEFTMOUSE", "value": "CLICK", "shift": True},
            {"properties": [("extend", True)]},
        ),
    )


def register() -> None:
    bpy.utils.register_tool(SelectSurfaceTool, after={"builtin.cursor"})
    bpy.utils.register_tool(ChangeFacesTool, after={TOOL})


def unregister() -> None:
    bpy.utils.unregister_tool(ChangeFacesTool)
    bpy.utils.unregister_tool(SelectSurfaceTool)
