"""The operator that starts and stops picking surfaces with the pointer."""

import bpy

from ..scene.sources import missing_source, source_objects

TOOL = "surface_fit.select_surface"


def active_tool(context: bpy.types.Context) -> str:
    """The name of the tool for meshes in Edit Mode, or nothing in another mode."""
    is_edited = context.mode == "EDIT_MESH" and context.workspace
    tool = is_edited and context.workspace.tools.from_space_view3d_mode("EDIT_MESH")
    return tool.idname if tool else ""


def is_picking(context: bpy.types.Context) -> bool:
    return active_tool(context) == TOOL


class SURFACE_FIT_OT_pick(bpy.types.Operator):
    """Click to select whole surfaces. Shift adds one, Ctrl also fits it. Press again to stop"""

    bl_idname = "surface_fit.pick"
    bl_label = "Pick Surfaces"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        remedy = missing_source(context)
        if not (remedy or (context.area and context.area.type == "VIEW_3D")):
            remedy = "Start it in a 3D viewport"
        elif not (remedy or any(obj.type == "MESH" for obj in source_objects(context))):
            remedy = "Only a mesh can be clicked. Select some points, and use Select Surface"
        if remedy:
            cls.poll_message_set(remedy)
        return not remedy

    def execute(self, context: bpy.types.Context) -> set[str]:
        if is_picking(context):
            bpy.ops.wm.tool_set_by_id(name="builtin.select_box")
            return {"FINISHED"}
        if context.mode == "OBJECT":
            meshes = [obj for obj in source_objects(context) if obj.type == "MESH"]
            if context.active_object not in meshes:
                context.view_layer.objects.active = meshes[0]
            if not bpy.ops.object.mode_set.poll() or context.active_object.data.library:
                self.report({"ERROR"}, "This mesh is linked from a library. Make it local")
                return {"CANCELLED"}
            bpy.ops.object.mode_set(mode="EDIT")
            bpy.ops.mesh.select_all(action="DESELECT")  # An import arrives with all of it selected.
        bpy.ops.wm.tool_set_by_id(name=TOOL)
        self.report({"INFO"}, "Click a surface. Shift adds one, and Ctrl also fits it")
        return {"FINISHED"}
