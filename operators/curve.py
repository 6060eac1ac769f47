"""The Fit Curve operator."""

import math

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
)

from ..core.base.limits import MAX_CURVE_COUNT, MAX_POLYNOMIAL_DEGREE
from .automatic import auto_props
from .base_operator import BaseOperator, Steps, options_for
from .layouts import section, weights_prop
from .properties import (
    implicit_method_option,
    small_length_option,
    smoothing_option,
    weights_option,
)
from .result_options import MAX_SEGMENTS, ColorOptions


class SURFACE_FIT_OT_curve(ColorOptions, BaseOperator):
    """Make a clean curve along the selected edges, the border of the faces, or loose vertices"""

    bl_idname = "surface_fit.curve"
    bl_label = "Fit Curve"
    automatic = ("tolerance", "count", "degree", "segments")

    shape: EnumProperty(
        name="Shape",
        description="The kind of curve",
        items=[
            ("AUTO", "Auto", "The simplest curve that fits"),
            ("LINE", "Line", "A straight line"),
            ("CIRCLE", "Circle", "A circle or an arc"),
            ("ELLIPSE", "Ellipse", "An oval, or part of one"),
            ("PARABOLA", "Parabola", "An arch, or the section of a dish"),
            ("HYPERBOLA", "Hyperbola", "A bend that straightens out on both sides"),
            ("CONIC_SPLINE", "Conic Spline", "A rounded corner between two end tangents"),
            ("POLYNOMIAL", "Bézier", "One polynomial piece of any degree"),
            ("BSPLINE", "B-Spline", "Many smooth pieces, open or closed, for any shape"),
            ("IMPLICIT", "Implicit", "A flat outline as the zero set of one polynomial"),
        ],
        options={"SKIP_SAVE"},
    )
    degree: IntProperty(
        name="Degree",
        description="1 is straight between control points. 0 is 3, or automatic for Implicit",
        min=0,
        soft_max=12,
        max=MAX_POLYNOMIAL_DEGREE,
        options={"SKIP_SAVE"},
    )
    method: implicit_method_option()
    count: IntProperty(
        name="Points",
        description="Control points of a B-spline. 0 takes as many as the selection needs",
        min=0,
        soft_max=64,
        max=MAX_CURVE_COUNT,
        options={"SKIP_SAVE"},
    )
    tolerance: small_length_option(
        "Tolerance", "Find a simple curve that passes every vertex within this distance. 0 is off"
    )
    smoothing: smoothing_option("How much closeness to give up for a fairer curve")
    corner_angle: FloatProperty(
        name="Corners Above",
        description="A B-spline keeps a corner where the selection turns by more than this",
        subtype="ANGLE",
        default=math.radians(50),
        min=math.radians(10),
        max=math.pi,
    )
    pin_ends: BoolProperty(
        name="Pin Ends",
        description="Start and end exactly on the first and the last vertex",
        options={"SKIP_SAVE"},
    )
    end_edges: BoolProperty(
        name="Follow End Edges",
        description="Take the first and the last edge as the tangents, instead of fitting those",
        options={"SKIP_SAVE"},
    )
    axis_degrees: IntVectorProperty(
        name="Degree",
        description="A degree of its own for each world axis. 0 uses the curve's",
        subtype="XYZ",
        min=0,
        max=MAX_POLYNOMIAL_DEGREE,
        options={"SKIP_SAVE"},
    )
    axis_weights: FloatVectorProperty(
        name="Weight",
        description="How much an error along each world axis counts",
        subtype="XYZ",
        default=(1, 1, 1),
        min=1e-6,
        max=1e6,
        options={"SKIP_SAVE"},
    )
    vertex_group: weights_option()
    output: EnumProperty(
        name="Output",
        description="What to make",
        items=[
            ("CURVE", "Curve", "A curve with editable control points"),
            ("MESH", "Edges", "A chain of edges with error colors"),
        ],
    )
    segments: IntProperty(
        name="Segments",
        description="Edges along the curve. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=4 * MAX_SEGMENTS,
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout, shape = self.split_layout(), self.shape
        layout.prop(self, "shape")
        if shape in ("AUTO", "BSPLINE", "IMPLICIT"):
            auto_props(layout, self, "tolerance")
        if shape == "BSPLINE":
            auto_props(layout, self, "count").active = not self.tolerance
            layout.prop(self, "smoothing")
            layout.prop(self, "corner_angle")
        if shape == "IMPLICIT":
            auto_props(layout, self, "degree").active = not self.tolerance
            layout.prop(self, "smoothing")
        if shape in ("POLYNOMIAL", "BSPLINE"):
            auto_props(layout, self, "degree")
            layout.prop(self, "pin_ends")
        if shape == "CONIC_SPLINE":
            layout.prop(self, "end_edges")
        layout.row().prop(self, "output", expand=True)
        if self.output == "MESH":
            auto_props(layout, self, "segments")
        self.draw_color_options(layout)
        if body := section(layout, "Advanced"):
            weights_prop(body, self, context)
            if shape == "IMPLICIT":
                body.prop(self, "method")
            if shape == "POLYNOMIAL":
                body.prop(self, "axis_degrees")
                body.prop(self, "axis_weights")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.curves.building import build_edges, build_net
        from ..core.curves.fitting import fit_chains
        from ..core.curves.request import CurveRequest
        from ..core.results.result import Appearance
        from ..scene.selection import read_selection

        request = CurveRequest(**options_for(self, CurveRequest))
        selection = read_selection(context, self.vertex_group, edges=True)
        mesh, edges = selection.mesh, selection.edges
        batch = yield from self.cached(
            (request, edges.tobytes()), mesh, fit_chains(mesh, edges, request)
        )
        appearance = Appearance(segments=self.segments, color_range=self.color_range)
        self.write(
            context,
            selection,
            [(build_edges(fit, appearance), indices) for fit, indices in batch.fits],
            batch.every_warning,
            nets=[build_net(fit) for fit, _ in batch.fits if self.output == "CURVE"],
            meshes=self.output == "MESH",
        )
