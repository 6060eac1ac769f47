"""The Resize Fillet operator."""

import math
from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..scene.record_text import length_text, limit_between
from .base_operator import Steps
from .drag import DraggedOperator
from .fillet_drag import FilletDrag
from .layouts import redo_warnings
from .properties import length_option
from .wall_options import WallOptions

if TYPE_CHECKING:
    from ..core.editing.resizing.resizer import Resized, Resizer
    from ..scene.whole_mesh import WholeMesh


class SURFACE_FIT_OT_resize_fillet(WallOptions, DraggedOperator):
    """Give the selected fillets a new radius in the mesh itself, or restore their sharp edges"""

    bl_idname = "surface_fit.resize_fillet"
    bl_label = "Resize Fillet"
    size_options = "radius", "factor"

    mode: EnumProperty(
        name="Resize",
        description="How the new size is given",
        items=[
            ("RADIUS", "Radius", "Give all the fillets one radius, and round the chamfers"),
            ("FACTOR", "Factor", "Scale each fillet and chamfer"),
        ],
        options={"SKIP_SAVE"},
    )
    radius: length_option(
        "Radius", "The new radius. 0 restores the sharp edge, ready for a Bevel modifier"
    )
    factor: FloatProperty(
        name="Factor",
        description="The new size over the old. 0 restores the sharp edges",
        default=1,
        min=0,
        soft_max=4,
        max=1000,
        step=1,
        options={"SKIP_SAVE"},
    )
    segments: IntProperty(
        name="Segments",
        description="Faces across the new fillet",
        default=12,
        min=1,
        soft_max=32,
        max=256,
        options={"SKIP_SAVE"},
    )
    clamp: BoolProperty(
        name="Clamp",
        description="Stop a fillet that does not fit at the largest size that does",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.properties.is_property_set("clamp"):
            self.clamp = True
        return super().invoke(context, event)

    def new_drag(self, context: bpy.types.Context, event: bpy.types.Event) -> FilletDrag:
        from ..scene.whole_mesh import read_whole_mesh

        whole = read_whole_mesh(context)
        return FilletDrag(context, event, self, whole, lambda: self._resized(bpy.context, whole))

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.row().prop(self, "mode", expand=True)
        layout.prop(self, self.mode.lower())
        row = layout.row()
        row.active = getattr(self, self.mode.lower()) > 0
        row.prop(self, "segments")
        redo_warnings(layout, getattr(self, "_warnings", ()))
        self.draw_wall_options(layout)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.bmesh_edits import apply_edit
        from ..scene.source_edits import modifier_warnings
        from ..scene.whole_mesh import read_whole_mesh

        whole, is_set = read_whole_mesh(context), self.properties.is_property_set
        is_first_run = not (is_set("radius") or is_set("factor"))
        resized = yield from self._resized(context, whole)
        yield 0.9
        apply_edit(whole.obj, resized.edit, whole.polygons)

        outcome = f"{self.mode.lower()} {self.size_text(context, None)}. Edges: {resized.count}"
        hint = ". Set a new size in the redo panel" if is_first_run else ""
        self.report({"INFO"}, f"Rebuilt at {outcome}{hint}")
        self._warnings = [*resized.warnings]
        if resized.share < 1:
            largest = self.size_text(context, resized.share)
            self._warnings.insert(
                0, f"Where that does not fit, it stops at the largest that does: {largest}"
            )
        self.warn([*self._warnings, *modifier_warnings([whole.obj])])

    def _resized(self, context: bpy.types.Context, whole: "WholeMesh") -> Work["Resized"]:
        """The edit for the present size. Options that were left out get the fillets' own values."""
        from ..core.editing.resizing.resizer import NewSize, TooLargeError
        from ..scene.mathutils_routines import overlap

        is_set = self.properties.is_property_set
        is_first_run = not (is_set("radius") or is_set("factor"))
        resizer = yield from subtask(self._resizer(context, whole), 0, 0.6)
        if not is_set("mode"):
            is_factor = not resizer.are_alike if is_first_run else not is_set("radius")
            self.mode = "FACTOR" if is_factor else "RADIUS"
        if not is_set("radius"):
            self.radius = resizer.old_radius
        if not is_set("segments"):
            self.segments = resizer.old_segments
        size = NewSize(getattr(self, self.mode.lower()), self.segments, self.mode == "FACTOR")
        try:
            return (yield from subtask(resizer.resized(size, overlap, self.clamp), 0.6, 0.3))
        except TooLargeError as error:
            asked, largest = (self.size_text(context, share) for share in (None, error.share))
            raise FitError(
                f"A {self.mode.lower()} of {asked} runs off the walls or into other faces. "
                f"The largest that fits is {largest}"
            ) from None

    def _resizer(self, context: bpy.types.Context, whole: "WholeMesh") -> Work["Resizer"]:
        """The selected fillets. They are read again only when the size has doubled or halved."""
        from ..core.editing.resizing.resizer import Resizer

        walls = self.named_walls(context)
        growths = self.radius, self.factor - 1
        sizes = [2.0 ** math.frexp(growth)[1] * (growth > 0) for growth in growths]
        reach = sizes if Resizer.crops(whole.mesh) else None
        key = whole.selected.tobytes(), [wall.record() for wall in walls], reach
        work = Resizer.of(whole.mesh, whole.polygons, whole.selected, walls, *sizes)
        return self.cached(key, whole.mesh, work)

    def size_text(self, context: bpy.types.Context, share: float | None) -> str:
        """The new size, or a share of it that is rounded down to three digits so that it fits."""
        value = getattr(self, self.mode.lower())
        value = limit_between(0, value, share) if share else value
        return f"{value:.4g}" if self.mode == "FACTOR" else length_text(context.scene, value)
