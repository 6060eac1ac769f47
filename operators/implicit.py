"""Fit Implicit Surface."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..core.base.limits import LEAST_RESOLUTION, MOST_IMPLICIT_DEGREES, MOST_RESOLUTION, RESOLUTION
from .base_operator import Action, Steps, values_of
from .layouts import auto_props, section
from .properties import implicit_method, small_length, weights_option
from .result_options import FaceOptions


class SURFACE_FIT_OT_implicit(FaceOptions, Action):
    """Make a smooth, watertight stand-in for an organic shape, colored by its error"""

    bl_idname = "surface_fit.implicit"
    bl_label = "Fit Implicit Surface"

    # No hard limits above, so that a script is told when it asks for too much.
    degree: IntProperty(
        name="Degree",
        description="Higher follows more detail, and even degrees close best. 0 takes what helps",
        min=0,
        soft_max=MOST_IMPLICIT_DEGREES[3],
        options={"SKIP_SAVE"},
    )
    resolution: IntProperty(
        name="Resolution",
        description="Faces along the longest side",
        default=RESOLUTION,
        min=LEAST_RESOLUTION,
        soft_max=MOST_RESOLUTION // 2,
        options={"SKIP_SAVE"},
    )
    tolerance: small_length(
        "Tolerance", "Find a low degree that passes every vertex within this distance. 0 is off"
    )
    smoothing: FloatProperty(
        name="Smoothing",
        description="How much closeness to give up for a rounder shape",
        subtype="FACTOR",
        default=0.15,
        min=0,
        max=1,
        options={"SKIP_SAVE"},
    )
    extent: EnumProperty(
        name="Extent",
        description="How much of the surface to make",
        items=[
            ("AUTO", "Auto", "Closed, unless much of the shape is missing"),
            ("CLOSED", "Closed", "Watertight, with every hole bridged"),
            ("SELECTION", "Trimmed", "Cut to the selection's outline, with small holes bridged"),
        ],
        options={"SKIP_SAVE"},
    )
    method: implicit_method()
    refine: BoolProperty(
        name="Refine",
        description="Go on from the linear fit toward the least true distance",
        default=True,
        options={"SKIP_SAVE"},
    )
    vertex_group: weights_option()
    sensitivity: EnumProperty(
        name="Sensitivity",
        description="Also write how far the surface would move if its coefficients were rounded",
        items=[
            ("NONE", "None", "Write only the error"),
            ("BOUND", "Bound", "The most that it could move"),
            ("DEVIATION", "Deviation", "The standard deviation of its move"),
        ],
        options={"SKIP_SAVE"},
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        auto_props(layout, self, "degree").active = not self.tolerance
        layout.prop(self, "tolerance", text="Tolerance" if self.tolerance else "Tolerance (Off)")
        for name in ("smoothing", "extent", "resolution", "flip"):
            layout.prop(self, name)
        self.draw_color_options(layout)
        if body := section(layout, "Advanced"):
            body.prop(self, "method")
            body.prop(self, "refine")
            if context.object and context.object.type == "MESH":
                body.prop_search(self, "vertex_group", context.object, "vertex_groups")
            body.prop(self, "sensitivity")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.base.errors import require_count
        from ..core.implicit.building import build_shell
        from ..core.implicit.fitting import fit_shell
        from ..core.implicit.request import ImplicitRequest
        from ..core.results.result import Appearance
        from ..scene.selection import read_selection

        require_count("resolution", self.resolution, LEAST_RESOLUTION, MOST_RESOLUTION)
        request = ImplicitRequest(**values_of(self, ImplicitRequest))
        selection = read_selection(context, self.vertex_group)
        fit = yield from self.cached(request, selection.mesh, fit_shell(selection.mesh, request))
        appearance = Appearance(flip=self.flip, color_range=self.color_range)
        result = build_shell(fit, appearance, self.resolution, self.sensitivity)
        self.write(context, selection, [(result, slice(None))], fit.warnings)
