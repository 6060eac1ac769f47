"""The Resize Fillet operator."""

import math

import bpy
from bpy.props import IntProperty

from ..core.base.errors import FitError
from ..scene.record_text import length_text
from .base_operator import BaseOperator, Steps
from .properties import length_option
from .wall_options import WallOptions


class SURFACE_FIT_OT_resize_fillet(WallOptions, BaseOperator):
    """Give the selected fillet a new radius in the mesh itself, or restore its sharp edge"""

    bl_idname = "surface_fit.resize_fillet"
    bl_label = "Resize Fillet"

    radius: length_option(
        "Radius", "The new radius. 0 restores the sharp edge, ready for a Bevel modifier"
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

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "radius")
        row = layout.row()
        row.active = self.radius > 0
        row.prop(self, "segments")
        self.draw_wall_options(layout)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.resizing.resizer import Resizer, TooLargeError
        from ..scene.bmesh_edits import apply_edit
        from ..scene.mathutils_routines import overlap, triangulate
        from ..scene.source_edits import modifier_warnings
        from ..scene.whole_mesh import read_whole_mesh

        whole = read_whole_mesh(context)
        fit = yield from self.fit_fillet(context, whole)
        yield 0.8
        if is_first_run := not self.properties.is_property_set("radius"):
            self.radius = fit.equivalent_radius
        resizer = Resizer(
            fit, whole.mesh, whole.selected, whole.polygons, self.radius, triangulate, overlap
        )
        if not self.properties.is_property_set("segments"):
            self.segments = resizer.old_segments
        try:
            edit = resizer.edit(self.radius, self.segments)
        except TooLargeError as error:
            # Round down to three significant digits, so that the radius in the message fits.
            step = 10 ** (math.floor(math.log10(error.largest)) - 2)
            asked, largest = (
                length_text(context.scene, size)
                for size in (self.radius, step * math.floor(error.largest / step))
            )
            raise FitError(
                f"A radius of {asked} runs off the walls or into other faces. "
                f"The largest that fits is {largest}"
            ) from None
        yield 0.9
        apply_edit(whole.obj, edit, whole.polygons)

        before, after = (length_text(context.scene, size) for size in (fit.radius, self.radius))
        first_message = f"Rebuilt at radius {after}. Set a new one in the redo panel"
        self.report({"INFO"}, first_message if is_first_run else f"Radius {before} to {after}")
        self.warn([*fit.warnings, *edit.warnings, *modifier_warnings([whole.obj])])
