"""The operators that change a mesh by its faces: offset, resize, move, delete, select similar."""

import math
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty

from ..core.base.arrays import Mask
from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..scene.record_text import length_text
from ..scene.records import is_solid
from ..scene.sources import missing_edited_mesh
from .base_operator import BaseOperator, Steps
from .layouts import redo_warnings
from .properties import length_option

if TYPE_CHECKING:
    from ..core.editing.faces.face_edit import FaceEdit
    from ..core.editing.faces.face_mesh import FaceMesh
    from ..core.editing.faces.following import Change
    from ..scene.whole_mesh import WholeMesh

_STRETCHED = "A freeform area beside these faces was stretched to follow them. Check its shape"
_STALE_SOLID = (
    "Only the mesh has changed, and not its solid. Run Rebuild Part on it for Export STEP"
)


class _FaceOperator(BaseOperator):
    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_edited_mesh(context)

    def read(self, context: bpy.types.Context) -> Work[tuple["WholeMesh", "FaceMesh"]]:
        from ..core.editing.faces.face_mesh import FaceMesh
        from ..scene.whole_mesh import read_whole_mesh
        from . import redo_cache

        whole = read_whole_mesh(context, remedy="Select some of a face of the part")
        key = FaceMesh, whole.polygons.tobytes()
        work = redo_cache.cached(key, whole.mesh, FaceMesh.of(whole.mesh, whole.polygons))
        return whole, (yield from subtask(work, 0, 0.7))

    def write(self, context: bpy.types.Context, whole: "WholeMesh", edit: "FaceEdit") -> list[str]:
        """Carry out an edit, and give its warnings."""
        from ..scene.bmesh_edits import apply_face_edit
        from ..scene.source_edits import modifier_warnings

        apply_face_edit(context, whole.obj, edit, whole.polygons)
        warnings = [_STRETCHED] * edit.is_stretching + [_STALE_SOLID] * is_solid(whole.obj)
        return warnings + modifier_warnings([whole.obj])


class _ReshapingOperator(_FaceOperator):
    def change(self, faces: "FaceMesh", chosen: Mask) -> "Change":
        raise NotImplementedError

    def limit_text(self, context: bpy.types.Context, share: float) -> str:
        """How far the faces get with a share of the change."""
        raise NotImplementedError

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        for name in self.properties.bl_rna.properties.keys()[1:]:
            layout.prop(self, name)
        redo_warnings(layout, getattr(self, "_warnings", ()))

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.reshaping import CollisionError, reshaped
        from ..scene.mathutils_routines import overlap

        whole, faces = yield from self.read(context)
        chosen = faces.faces_under(whole.selected)
        work = reshaped(faces, chosen, self.change(faces, chosen), overlap)
        try:
            edit = yield from subtask(work, 0.7, 0.3)
        except CollisionError as error:
            remedy = "Select the faces that have to change with these"
            if error.share:
                remedy = f"It works up to {self.limit_text(context, error.share)}"
            self._warnings = [f"Nothing was changed, since {error}. {remedy}"]
            if not self.options.is_repeat:  # A redo has to finish, or its panel is lost.
                raise FitError(self._warnings[0]) from None
        else:
            self._warnings = self.write(context, whole, edit)
        self.warn(self._warnings)


class SURFACE_FIT_OT_offset_faces(_ReshapingOperator):
    """Push or pull the selected faces of the part. Their neighbors and fillets follow"""

    bl_idname = "surface_fit.offset_faces"
    bl_label = "Offset Faces"

    distance: FloatProperty(
        name="Distance",
        description="How far the faces go along their normals. A positive one adds material",
        subtype="DISTANCE",
        step=1,
        precision=4,
        options={"SKIP_SAVE"},
    )

    def change(self, faces: "FaceMesh", chosen: Mask) -> "Change":
        from ..core.editing.faces.reshaping import offset_by

        return offset_by(faces, chosen, self.distance)

    def limit_text(self, context: bpy.types.Context, share: float) -> str:
        return f"a distance of {_reached(context, 0, self.distance, share)}"


class SURFACE_FIT_OT_resize_faces(_ReshapingOperator):
    """Set the radius of the selected holes, bosses and spheres. Their fillets follow"""

    bl_idname = "surface_fit.resize_faces"
    bl_label = "Resize Faces"

    radius: length_option("Radius", "The new radius. Type a diameter with /2 after it")

    def change(self, faces: "FaceMesh", chosen: Mask) -> "Change":
        from ..core.editing.faces.reshaping import radii_of, resized_to

        radii = radii_of(faces, chosen)
        if not self.properties.is_property_set("radius"):
            self.radius = float(radii.max())
        own = radii[radii > 0]
        self._old_radius = float(own[np.abs(own - self.radius).argmax()])
        return resized_to(faces, chosen, self.radius)

    def limit_text(self, context: bpy.types.Context, share: float) -> str:
        return f"a radius of {_reached(context, self._old_radius, self.radius, share)}"


class SURFACE_FIT_OT_move_faces(_ReshapingOperator):
    """Move the selected hole, boss or end of the part. Its neighbors and fillets follow"""

    bl_idname = "surface_fit.move_faces"
    bl_label = "Move Faces"

    offset: FloatVectorProperty(
        name="Move",
        description="How far the faces go along the world's axes",
        subtype="TRANSLATION",
        step=1,
        precision=4,
        options={"SKIP_SAVE"},
    )

    def change(self, faces: "FaceMesh", chosen: Mask) -> "Change":
        from ..core.editing.faces.reshaping import moved_by

        return moved_by(faces, chosen, np.array(self.offset))

    def limit_text(self, context: bpy.types.Context, share: float) -> str:
        return f"{_reached(context, 0, self.offset.length, share)} in that direction"


class SURFACE_FIT_OT_delete_faces(_FaceOperator):
    """Remove the selected hole, pocket or boss with its fillets, and close the faces around it"""

    bl_idname = "surface_fit.delete_faces"
    bl_label = "Delete and Heal Faces"

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.deleting import deleted

        whole, faces = yield from self.read(context)
        edit = yield from subtask(deleted(faces, faces.faces_under(whole.selected)), 0.7, 0.3)
        self.warn(self.write(context, whole, edit))


class SURFACE_FIT_OT_select_similar(_FaceOperator):
    """Add the faces of the same shape and size to the selection, such as the holes for one screw"""

    bl_idname = "surface_fit.select_similar"
    bl_label = "Select Similar Faces"

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.similarity import similar_to
        from ..scene.source_edits import select_in_edit_mode

        whole, faces = yield from self.read(context)
        selected = whole.selected | (similar_to(faces, whole.selected) & whole.visible)
        select_in_edit_mode(context, [whole.obj], [whole.by_polygon(selected)])


def _reached(context: bpy.types.Context, start: float, stop: float, share: float) -> str:
    """The length at a share of the way, rounded toward the start so that it works too."""
    value = start + share * (stop - start)
    step = math.copysign(10 ** (math.floor(math.log10(abs(value) or 1)) - 2), stop - start)
    return length_text(context.scene, step * math.floor(value / step))
