"""The operators that change a mesh by its faces, as in CAD."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty

from ..core.base.arrays import Mask
from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..scene.record_text import length_text, limit_between
from ..scene.sources import missing_edited_mesh
from . import redo_cache
from .base_operator import BaseOperator, Steps
from .drag import Drag, DraggedOperator
from .face_drag import MoveDrag, OffsetDrag, ResizeDrag
from .layouts import redo_warnings
from .properties import length_option

if TYPE_CHECKING:
    from ..core.editing.faces.face_edit import FaceEdit
    from ..core.editing.faces.face_mesh import FaceMesh
    from ..core.editing.faces.face_reader import FaceReader
    from ..core.editing.faces.following import Change
    from ..scene.whole_mesh import WholeMesh


@dataclass(frozen=True, eq=False)
class Reshaped:
    """An edit, or else the reason why there is none."""

    faces: "FaceMesh"
    chosen: Mask
    edit: "FaceEdit | None"
    refusal: str = ""


@dataclass(frozen=True)
class _Limit:
    """Words how far a change gets, which takes a length from one value to another."""

    template: str
    start: float
    stop: float

    def text(self, share: float) -> str:
        value = limit_between(self.start, self.stop, share)
        return self.template.format(length_text(bpy.context.scene, value))


def face_reader(whole: "WholeMesh") -> Work["FaceReader"]:
    """The reader of a mesh, which the tool, a drag and the redo panel share."""
    from ..core.editing.faces.face_reader import FaceReader

    work = FaceReader.of(whole.mesh, whole.polygons)
    return redo_cache.cached((FaceReader, whole.polygons.tobytes()), whole.mesh, work)


def _read(context: bpy.types.Context) -> "WholeMesh":
    from ..scene.whole_mesh import read_whole_mesh

    return read_whole_mesh(context, remedy="Select some of a face of the part")


def _selected_faces(whole: "WholeMesh", reach: float = 0.0) -> Work[tuple["FaceMesh", Mask]]:
    reader = yield from face_reader(whole)
    faces = yield from subtask(reader.around(whole.selected, reach), 0, 0.5)
    return faces, faces.faces_under(whole.selected)


class _FaceOperator(BaseOperator):
    size_options: tuple[str, ...] = ()

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_edited_mesh(context)

    def write(self, context: bpy.types.Context, whole: "WholeMesh", outcome: Reshaped) -> Steps:
        """Carry out an edit. A redo without one has to finish too, or its panel is lost."""
        from ..scene.face_writing import write_face_edit

        self._warnings = [outcome.refusal]
        if outcome.edit:
            work = write_face_edit(context, whole, outcome.edit)
            self._warnings = yield from subtask(work, 0.7, 0.3)
        elif not self.options.is_repeat:
            raise FitError(outcome.refusal)
        self.warn(self._warnings)

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        for name in self.size_options:
            layout.prop(self, name)
        redo_warnings(layout, getattr(self, "_warnings", ()))


class _ReshapingOperator(_FaceOperator, DraggedOperator):
    drag_type: type[Drag]

    release_confirm: BoolProperty(
        name="Confirm on Release",
        description="End the drag when the button is let go",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def change(self, faces: "FaceMesh", chosen: Mask) -> tuple["Change", _Limit]:
        raise NotImplementedError

    def new_drag(self, context: bpy.types.Context, event: bpy.types.Event) -> Drag:
        whole = _read(context)
        return self.drag_type(context, event, self, whole, lambda: self._reshaped(whole))

    def steps(self, context: bpy.types.Context) -> Steps:
        whole = _read(context)
        yield from self.write(context, whole, (yield from self._reshaped(whole)))

    def _reshaped(self, whole: "WholeMesh") -> Work[Reshaped]:
        from ..core.editing.faces.reshaping import CollisionError, reshaped
        from ..scene.mathutils_routines import overlap

        faces, chosen = yield from _selected_faces(whole)
        reach = faces.placement.scale * self.change(faces, chosen)[0].reach
        faces, chosen = yield from _selected_faces(whole, reach)
        change, limit = self.change(faces, chosen)
        work = reshaped(faces, chosen, change, overlap)
        try:
            return Reshaped(faces, chosen, (yield from subtask(work, 0.5, 0.2)))
        except CollisionError as error:
            remedy = "Select the faces that have to change with these"
            if error.share:
                remedy = f"It works up to {limit.text(error.share)}"
            return Reshaped(faces, chosen, None, f"Nothing was changed, since {error}. {remedy}")


class SURFACE_FIT_OT_offset_faces(_ReshapingOperator):
    """Push or pull the selected faces of the part. Their neighbors and fillets follow"""

    bl_idname = "surface_fit.offset_faces"
    bl_label = "Offset Faces"
    size_options, drag_type = ("distance",), OffsetDrag

    distance: FloatProperty(
        name="Distance",
        description="How far the faces go along their normals. A positive one adds material",
        subtype="DISTANCE",
        step=1,
        precision=4,
        options={"SKIP_SAVE"},
    )

    def change(self, faces: "FaceMesh", chosen: Mask) -> tuple["Change", _Limit]:
        from ..core.editing.faces.reshaping import offset_by

        return offset_by(faces, chosen, self.distance), _Limit("a distance of {}", 0, self.distance)


class SURFACE_FIT_OT_resize_faces(_ReshapingOperator):
    """Set the radius of the selected holes, bosses and spheres. Their fillets follow"""

    bl_idname = "surface_fit.resize_faces"
    bl_label = "Resize Faces"
    size_options, drag_type = ("radius", "diameter"), ResizeDrag

    radius: length_option("Radius", "The new radius")
    diameter: length_option("Diameter", "The new diameter, in place of the radius")

    def change(self, faces: "FaceMesh", chosen: Mask) -> tuple["Change", _Limit]:
        from ..core.editing.faces.reshaping import radii_of, resized_to

        radii, is_set = radii_of(faces, chosen), self.properties.is_property_set
        is_radius_new = is_set("radius") and self.radius != getattr(self, "_last_radius", None)
        if not is_radius_new:
            self.radius = self.diameter / 2 if is_set("diameter") else float(radii.max())
        self._last_radius, self.diameter = self.radius, 2 * self.radius
        own = radii[radii > 0]
        limit = _Limit(
            "a radius of {}", float(own[np.abs(own - self.radius).argmax()]), self.radius
        )
        return resized_to(faces, chosen, self.radius), limit


class SURFACE_FIT_OT_move_faces(_ReshapingOperator):
    """Move the selected hole, boss or end of the part. Its neighbors and fillets follow"""

    bl_idname = "surface_fit.move_faces"
    bl_label = "Move Faces"
    size_options, drag_type = ("offset",), MoveDrag

    offset: FloatVectorProperty(
        name="Move",
        description="How far the faces go along the world's axes",
        subtype="TRANSLATION",
        step=1,
        precision=4,
        options={"SKIP_SAVE"},
    )

    def change(self, faces: "FaceMesh", chosen: Mask) -> tuple["Change", _Limit]:
        from ..core.editing.faces.reshaping import moved_by

        limit = _Limit("{} in that direction", 0, self.offset.length)
        return moved_by(faces, chosen, np.array(self.offset)), limit


class SURFACE_FIT_OT_resegment(_FaceOperator):
    """Give the selected round faces another number of sides, and refill their neighbors"""

    bl_idname = "surface_fit.resegment"
    bl_label = "Resegment Faces"
    size_options = ("segments",)

    segments: IntProperty(
        name="Segments",
        description="The sides of a full turn",
        default=32,
        min=3,
        soft_max=128,
        max=1024,
        options={"SKIP_SAVE"},
    )

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.face_draft import ObstacleError
        from ..core.editing.faces.resegmenting import resegmented
        from ..scene.mathutils_routines import overlap

        faces, chosen = yield from _selected_faces(whole := _read(context))
        try:
            work = resegmented(faces, chosen, self.segments, overlap)
            outcome = Reshaped(faces, chosen, (yield from subtask(work, 0.5, 0.2)))
        except ObstacleError as obstacle:
            remedy = "Give another number, or select other faces"
            outcome = Reshaped(
                faces, chosen, None, f"Nothing was changed, since {obstacle}. {remedy}"
            )
        yield from self.write(context, whole, outcome)


class SURFACE_FIT_OT_delete_faces(_FaceOperator):
    """Remove the selected hole, boss or notch with its fillets, and extend the faces around it"""

    bl_idname = "surface_fit.delete_faces"
    bl_label = "Delete and Heal Faces"

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.deleting import deleted
        from ..scene.mathutils_routines import overlap

        faces, chosen = yield from _selected_faces(whole := _read(context))
        edit = yield from subtask(deleted(faces, chosen, overlap), 0.5, 0.2)
        yield from self.write(context, whole, Reshaped(faces, chosen, edit))


class SURFACE_FIT_OT_select_similar(_FaceOperator):
    """Add the faces of the same shape and size to the selection, such as the holes for one screw"""

    bl_idname = "surface_fit.select_similar"
    bl_label = "Select Similar Faces"

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.faces.similarity import similar_to
        from ..scene.source_edits import select_in_edit_mode

        faces = yield from (yield from face_reader(whole := _read(context))).whole()
        selected = whole.selected | (similar_to(faces, whole.selected) & whole.visible)
        select_in_edit_mode(context, [whole.obj], [whole.by_polygon(selected)])
