"""The Fit Freeform Surface operator."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..core.base.limits import MAX_COUNT, MAX_DEGREE
from .automatic import auto_props
from .base_operator import BaseOperator, Steps, options_for
from .layouts import section, weights_prop
from .properties import small_length_option, smoothing_option, weights_option
from .result_options import MAX_SEGMENTS, FaceOptions


def _count_option(side: str) -> object:
    return IntProperty(
        name=f"Points {side}",
        description=f"Control points in {side}. 0 takes as many as the selection needs",
        min=0,
        soft_max=32,
        max=MAX_COUNT,
        options={"SKIP_SAVE"},
    )


def _degree_option(side: str) -> object:
    return IntProperty(
        name=f"Degree {side}",
        description=f"The degree in {side}. 1 is straight between control points, and 3 is smooth",
        default=3,
        min=1,
        max=MAX_DEGREE,
        options={"SKIP_SAVE"},
    )


class SURFACE_FIT_OT_freeform(FaceOptions, BaseOperator):
    """Make a smooth, editable surface that follows the selection, colored by its error"""

    bl_idname = "surface_fit.freeform"
    bl_label = "Fit Freeform Surface"
    automatic = ("tolerance", "count_u", "count_v", "segments", "rings")

    kind: EnumProperty(
        name="Kind",
        description="The kind of surface",
        items=[
            ("BSPLINE", "B-Spline", "Many smooth pieces, for any amount of detail"),
            ("BEZIER", "Bézier", "One piece, for a simple and very fair shape"),
        ],
        options={"SKIP_SAVE"},
    )
    count_u: _count_option("U")
    count_v: _count_option("V")
    degree_u: _degree_option("U")
    degree_v: _degree_option("V")
    tolerance: small_length_option(
        "Tolerance", "Find a small net that passes every vertex within this distance. 0 is off"
    )
    smoothing: smoothing_option("How much closeness to give up for a fairer surface")
    norm: EnumProperty(
        name="Minimize",
        description="The error to make small",
        items=[
            ("LEAST_SQUARES", "Average", "The RMS error, which averages noise away"),
            ("MINIMAX", "Worst", "The worst error, for clean data that has to stay in tolerance"),
        ],
        options={"SKIP_SAVE"},
    )
    parameterization: EnumProperty(
        name="Layout",
        description="How the net is laid over the selection",
        items=[
            ("AUTO", "Auto", "Flatten the selection, or go around it if it is a tube or a cup"),
            ("FLATTEN", "Flatten", "Lay it flat with little stretch, along its sides"),
            ("TUBE", "Tube", "Closed in U. The far end may be shut"),
            ("PLANE", "Project", "As seen from the front, with one sheet for all islands"),
            ("UV", "UV Map", "Follow the active UV map, with one sheet for each UV island"),
        ],
        options={"SKIP_SAVE"},
    )
    output: EnumProperty(
        name="Output",
        description="What to make",
        items=[
            ("MESH", "Mesh", "Quads with error colors"),
            ("NURBS", "NURBS", "A surface with editable control points. It cannot be trimmed"),
            ("BOTH", "Both", "The mesh and the NURBS surface"),
        ],
    )
    extent: EnumProperty(
        name="Extent",
        description="How much of the surface the mesh covers",
        items=[
            ("SELECTION", "Trimmed", "Cut to the selection's outline and holes"),
            ("FULL", "Whole", "The whole sheet, as a plain grid"),
        ],
    )
    segments: IntProperty(
        name="Segments",
        description="Faces in U. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MAX_SEGMENTS,
    )
    rings: IntProperty(
        name="Rings",
        description="Faces in V. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MAX_SEGMENTS,
    )
    robust: BoolProperty(
        name="Ignore Outliers",
        description="Leave out single vertices that stick out from their neighbors",
        default=True,
    )
    sampling: EnumProperty(
        name="Sampling",
        description="Which part of the mesh the surface should match",
        items=[
            ("AUTO", "Auto", "Pass through the vertices, and let large faces stop it from bulging"),
            ("FACES", "Faces", "Match the faces' whole area, which shrinks a coarse mesh"),
            ("VERTICES", "Vertices", "Match the vertices and ignore the faces"),
        ],
        options={"SKIP_SAVE"},
    )
    vertex_group: weights_option()
    refine: BoolProperty(
        name="Refine",
        description="Let the vertices slide over the surface, down to the least true distance",
        default=True,
        options={"SKIP_SAVE"},
    )
    per_coordinate: BoolProperty(
        name="Each Coordinate",
        description="Minimize the worst error in X, Y and Z separately, with nothing sliding",
        options={"SKIP_SAVE"},
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.row().prop(self, "kind", expand=True)
        auto_props(layout, self, "tolerance")
        auto_props(layout, self, "count_u", "count_v").active = not self.tolerance
        layout.prop(self, "smoothing")
        layout.row().prop(self, "norm", expand=True)
        layout.prop(self, "parameterization")
        layout.row().prop(self, "output", expand=True)
        layout.prop(self, "flip")
        if self.output != "NURBS" and (body := section(layout, "Mesh", closed=False)):
            body.row().prop(self, "extent", expand=True)
            auto_props(body, self, "segments", "rings")
        self.draw_color_options(layout)
        if body := section(layout, "Advanced"):
            self._draw_advanced(context, body)

    def _draw_advanced(self, context: bpy.types.Context, body: bpy.types.UILayout) -> None:
        if self.kind == "BSPLINE":
            column = body.column(align=True)
            column.prop(self, "degree_u")
            column.prop(self, "degree_v")
        body.prop(self, "sampling")
        weights_prop(body, self, context)
        if self.norm == "MINIMAX":
            body.prop(self, "per_coordinate")
        elif not self.tolerance:
            body.prop(self, "robust")
        body.prop(self, "refine")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.freeform.building import build_freeform_mesh, build_net
        from ..core.freeform.fitting import fit_freeform_islands
        from ..core.freeform.request import FreeformRequest
        from ..core.results.result import Appearance
        from ..scene.selection import read_selection

        request = FreeformRequest(**options_for(self, FreeformRequest))
        selection = read_selection(context, self.vertex_group, uvs=self.parameterization == "UV")
        uvs = selection.uvs
        options = request, None if uvs is None else uvs.tobytes()
        batch = yield from self.cached(
            options, selection.mesh, fit_freeform_islands(selection.mesh, uvs, request)
        )
        appearance = Appearance(
            segments=self.segments,
            rings=self.rings,
            full=self.extent == "FULL",
            flip=self.flip,
            color_range=self.color_range,
        )
        results = []
        for fit, indices in batch.fits:
            results.append(((yield from build_freeform_mesh(fit, appearance)), indices))
        yield 1.0
        self.write(
            context,
            selection,
            results,
            batch.every_warning,
            nets=[build_net(fit, appearance) for fit, _ in batch.fits if self.output != "MESH"],
            meshes=self.output != "NURBS",
        )
