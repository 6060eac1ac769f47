"""The Fit Implicit Surface operator."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..core.base.limits import MAX_IMPLICIT_DEGREES, MAX_RESOLUTION, MIN_RESOLUTION, RESOLUTION
from .automatic import auto_props
from .base_operator import BaseOperator, Steps, options_for
from .layouts import section, weights_prop
from .properties import (
    implicit_method_option,
    small_length_option,
    smoothing_option,
    weights_option,
)
from .result_options import FaceOptions


class SURFACE_FIT_OT_implicit(FaceOptions, BaseOperator):
    """Make a smooth, watertight stand-in for an organic shape, colored by its error"""

    bl_idname = "surface_fit.implicit"
    bl_label = "Fit Implicit Surface"
    automatic = ("degree", "tolerance")

    # These two have no hard maximum, so that a script is told when it asks for too much.
    degree: IntProperty(
        name="Degree",
        description="Higher follows more detail, and even degrees close best. 0 takes what helps",
        min=0,
        soft_max=MAX_IMPLICIT_DEGREES[3],
        options={"SKIP_SAVE"},
    )
    resolution: IntProperty(
        name="Resolution",
        description="Faces along the longest side",
        default=RESOLUTION,
        min=MIN_RESOLUTION,
        soft_max=MAX_RESOLUTION // 2,
        options={"SKIP_SAVE"},
    )
    tolerance: small_length_option(
        "Tolerance", "Find a low degree that passes every vertex within this distance. 0 is off"
    )
    smoothing: smoothing_option("How much closeness to give up for a rounder shape")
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
    method: implicit_method_option()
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
        auto_props(layout, self, "tolerance")
        for name in ("smoothing", "extent", "resolution", "flip"):
            layout.prop(self, name)
        self.draw_color_options(layout)
        if body := section(layout, "Advanced"):
            body.prop(self, "method")
            body.prop(self, "refine")
            weights_prop(body, self, context)
            body.prop(self, "sensitivity")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.base.errors import require_count
        from ..core.implicit.building import build_implicit_mesh
        from ..core.implicit.fitting import fit_zero_set
        from ..core.implicit.request import ImplicitRequest
        from ..core.results.result import Appearance
        from ..scene.selection import read_selection

        require_count("resolution", self.resolution, MIN_RESOLUTION, MAX_RESOLUTION)
        request = ImplicitRequest(**options_for(self, ImplicitRequest))
        selection = read_selection(context, self.vertex_group)
        fit = yield from self.cached(request, selection.mesh, fit_zero_set(selection.mesh, request))
        appearance = Appearance(flip=self.flip, color_range=self.color_range)
        result = yield from build_implicit_mesh(fit, appearance, self.resolution, self.sensitivity)
        yield 1.0
        self.write(context, selection, [(result, slice(None))], fit.warnings)
