"""The operator behind the Change Faces tool: a click selects a face, and a drag changes it."""

import bpy
import numpy as np
from bpy.props import BoolProperty
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d

from ..core.base.arrays import mask_of
from ..scene.sources import missing_edited_mesh
from .base_operator import BaseOperator, Steps
from .face_edits import face_reader

FACE_TOOL = "surface_fit.change_faces"


class SURFACE_FIT_OT_pull_face(BaseOperator):
    """Select the face of the part that is under the pointer, or drag it to another size"""

    bl_idname = "surface_fit.pull_face"
    bl_label = "Pick Face"
    bl_options = {"UNDO", "INTERNAL"}

    extend: BoolProperty(
        name="Extend", description="Add the face to the selection", options={"SKIP_SAVE"}
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_edited_mesh(context) if context.region_data else "Start it in a 3D viewport"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        region, self._is_drag = context.region, event.value == "CLICK_DRAG"
        place = event.mouse_prev_press_x - region.x, event.mouse_prev_press_y - region.y
        view = region, context.region_data, place
        self._ray = np.array([region_2d_to_origin_3d(*view), region_2d_to_vector_3d(*view)])
        return super().invoke(context, event)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.source_edits import select_in_edit_mode
        from ..scene.whole_mesh import WholeMesh

        whole = WholeMesh.of(context.active_object)
        if (cell := whole.cell_on(self._ray) if hasattr(self, "_ray") else None) is None:
            return
        seed = mask_of(np.array([cell]), len(whole.selected))
        faces = yield from (yield from face_reader(whole)).around(seed)
        chosen = faces.faces_under(seed)
        selected = mask_of(faces.cells[faces.triangles_of(chosen)], len(seed)) & whole.visible
        if self.extend or (self._is_drag and whole.selected[cell]):
            selected |= whole.selected
        select_in_edit_mode(context, [whole.obj], [whole.by_polygon(selected)])
        if self._is_drag:
            name = "resize_faces" if faces.face_radii[chosen].any() else "offset_faces"
            getattr(bpy.ops.surface_fit, name)("INVOKE_DEFAULT", True, release_confirm=True)
