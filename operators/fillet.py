"""The Fit Fillet operator."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..core.base.progress import collected
from .automatic import auto_props
from .base_operator import BaseOperator, Steps
from .layouts import section
from .result_options import MAX_SEGMENTS, FaceOptions
from .wall_options import WallOptions


class SURFACE_FIT_OT_fillet(WallOptions, FaceOptions, BaseOperator):
    """Recover the fillet or chamfer that the selected faces roughly cover"""

    bl_idname = "surface_fit.fillet"
    bl_label = "Fit Fillet"
    automatic = ("rings",)

    method: EnumProperty(
        name="Method",
        description="The kind of fillet",
        items=[
            ("AUTO", "Auto", "The simplest that fits, which may be a chamfer"),
            ("ROLLING_BALL", "Rolling Ball", "One radius all the way"),
            ("VARIABLE", "Variable", "A radius that changes smoothly along the edge"),
            ("BLEND", "Blend", "A fuller or flatter curve than a circle, tangent to the walls"),
        ],
        options={"SKIP_SAVE"},
    )
    segments: IntProperty(
        name="Segments",
        description="Faces across the fillet",
        default=12,
        min=1,
        soft_max=32,
        max=256,
    )
    rings: IntProperty(
        name="Rings",
        description="Faces along each stretch. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MAX_SEGMENTS,
    )
    add_walls: BoolProperty(
        name="Walls", description="Also make the surfaces on either side", options={"SKIP_SAVE"}
    )
    add_edge: BoolProperty(
        name="Sharp Edge",
        description="Also make a curve along the edge that the fillet replaced",
        options={"SKIP_SAVE"},
    )
    truncation: EnumProperty(
        name="Truncation",
        description="The surface that cuts the walls where a blend leaves them",
        items=[
            ("AUTO", "Auto", "A plane, unless a quadric is clearly better"),
            ("PLANE", "Plane", "Contact lines in one plane"),
            ("QUADRIC", "Quadric", "Contact lines on one quadric"),
        ],
        options={"SKIP_SAVE"},
    )
    exponent: FloatProperty(
        name="Exponent",
        description="How closely a blend hugs its walls. 2 is tangent, and 3 matches curvature too",
        default=2,
        min=1.1,
        soft_max=4,
        max=8,
        options={"SKIP_SAVE"},
    )
    tangent_group: StringProperty(
        name="Tangent Points",
        description="A vertex group of points at which the blend is known to touch a wall",
        options={"SKIP_SAVE"},
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "method")
        column = layout.column(align=True)
        column.prop(self, "segments")
        auto_props(column, self, "rings")
        layout.prop(self, "flip")
        column = layout.column(heading="Add", align=True)
        column.prop(self, "add_walls")
        column.prop(self, "add_edge")
        if self.method == "BLEND" and (body := section(layout, "Blend", closed=False)):
            body.prop(self, "truncation")
            body.prop(self, "exponent")
            body.prop_search(self, "tangent_group", context.object, "vertex_groups")
        self.draw_wall_options(layout)
        self.draw_color_options(layout)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.fillets.building import build_fillet, build_walls, sharp_edges
        from ..core.results.result import Appearance
        from ..scene.result_objects import add_curve
        from ..scene.whole_mesh import read_whole_mesh

        whole = read_whole_mesh(context, self.tangent_group)
        fit = yield from self.fit_fillet(
            context,
            whole,
            method=self.method,
            truncation=self.truncation,
            exponent=self.exponent,
            tangent_points=whole.group_points,
        )
        yield 0.8
        appearance = Appearance(
            segments=self.segments, rings=self.rings, flip=self.flip, color_range=self.color_range
        )
        strip = yield from build_fillet(fit, appearance)
        edges = (yield from collected(sharp_edges(fit))) if self.add_edge else []
        walls = (yield from collected(build_walls(fit, appearance))) if self.add_walls else []
        yield 1.0
        self.write(context, whole.selection(), [(strip, slice(None))], fit.warnings, walls)
        if edges:
            add_curve(context, "Sharp Edge", edges, whole.obj)
        elif self.add_edge:
            self.report({"WARNING"}, "These walls do not meet, so there is no sharp edge")
