"""The Fit Primitive operator."""

import bpy
from bpy.props import BoolProperty, EnumProperty

from ..core.base.errors import FitError
from ..scene.records import latest_fit, read_record
from .base_operator import BaseOperator, Steps
from .constraint_options import ConstraintOptions
from .layouts import section, weights_prop
from .properties import small_length_option, weights_option
from .result_options import ResultOptions
from .shape_items import CAN_ROTATE, SHAPE_MENU, SHAPES, SWEEPS


class SURFACE_FIT_OT_primitive(ConstraintOptions, ResultOptions, BaseOperator):
    """Make the clean shape that the selection was meant to be, colored by its error"""

    bl_idname = "surface_fit.primitive"
    bl_label = "Fit Primitive"

    shape: EnumProperty(
        name="Shape",
        description="The kind of surface to fit",
        items=SHAPE_MENU,
        default="AUTO",
        options={"SKIP_SAVE"},
    )
    rotational: BoolProperty(
        name="Rotational",
        description="Make it round about its axis, as if turned on a lathe",
        options={"SKIP_SAVE"},
    )
    family: EnumProperty(
        name="Family",
        description="The shapes that Auto chooses from",
        items=[
            ("ANY", "Any", "The five primitives, and a quadric if it is clearly better"),
            ("DEVELOPABLE", "Developable", "Shapes that unroll flat: planes, cylinders and cones"),
            ("SADDLE", "Saddle-Shaped", "Shapes that curve two opposite ways, and planes"),
            ("ROTATIONAL", "Rotational", "Shapes that can be turned on a lathe"),
        ],
        options={"SKIP_SAVE"},
    )
    extra_error: small_length_option(
        "Extra Error", "Take a simpler shape whenever it adds no more RMS error than this"
    )
    output: EnumProperty(
        name="Output",
        description="What to make of an extrusion or a revolve",
        items=[
            ("MESH", "Mesh", "Quads with error colors"),
            ("PROFILE", "Profile", "An editable curve that is extruded, or has a Screw modifier"),
            ("BOTH", "Both", "The mesh and the profile"),
        ],
        options={"SKIP_SAVE"},
    )
    robust: BoolProperty(
        name="Ignore Outliers",
        description="Leave out stray points and parts of the selection that are another surface",
        default=True,
    )
    islands: BoolProperty(
        name="Each Island",
        description="Fit each connected piece of the selection on its own",
        options={"SKIP_SAVE"},
    )
    sampling: EnumProperty(
        name="Sampling",
        description="Which part of the mesh the surface should match",
        items=[
            ("AUTO", "Auto", "Let the faces choose the shape, and pass it through the vertices"),
            ("FACES", "Faces", "Match the faces' whole area, which shrinks a coarse cylinder"),
            ("VERTICES", "Vertices", "Match the vertices and ignore the faces"),
        ],
        options={"SKIP_SAVE"},
    )
    vertex_group: weights_option()
    method: EnumProperty(
        name="Method",
        description="The direct fit that the refinement starts from",
        items=[
            ("AUTO", "Auto", "The best of many starts"),
            ("TAUBIN", "Taubin", "Normalize by the mean gradient, which has little bias"),
            ("HYPER_LS", "HyperLS", "Taubin's fit with the rest of its bias removed"),
            ("PRATT", "Pratt Spherical", "Normalize by the gradient of the spherical part"),
            ("SIMPLE", "Pratt Simple", "Hold one coefficient, chosen by pivoted Cholesky"),
            ("SAMPSON", "Sampson", "Refit with each point divided by its own gradient"),
        ],
        options={"SKIP_SAVE"},
    )
    refine: BoolProperty(
        name="Refine",
        description="Go on from the direct fit to the least true distance",
        default=True,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        name, label, uses = next(item[:3] for item in SHAPES if item[0] == properties.shape)
        return "" if name == "AUTO" else f"Fit this shape to the selection: {label}. {uses}"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "shape")
        if self.shape in CAN_ROTATE:
            layout.prop(self, "rotational")
        fitted = (read_record(latest_fit(context.scene)) or {}).get("shape")
        if any(item[0] in (self.shape, fitted) for item in SWEEPS):
            layout.row().prop(self, "output", expand=True)
        layout.prop(self, "robust")
        layout.prop(self, "islands")
        self.draw_result_options(layout)
        if self.shape == "AUTO" and (body := section(layout, "Steer Auto")):
            body.prop(self, "family")
            body.prop(self, "extra_error")
        self.draw_constraint_options(layout)
        if body := section(layout, "Advanced"):
            body.prop(self, "sampling")
            weights_prop(body, self, context)
            body.prop(self, "method")
            body.prop(self, "refine")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.primitives.fitting import fit_islands, fit_whole
        from ..core.primitives.request import PrimitiveRequest
        from ..core.primitives.several_surfaces import SEVERAL_SURFACES
        from ..scene.selection import read_selection

        selection = read_selection(context, self.vertex_group)
        request = PrimitiveRequest(
            shape=self.shape,
            rotational=self.rotational,
            family=self.family,
            extra_error=self.extra_error,
            sampling=self.sampling,
            robust=self.robust,
            method=self.method,
            refine=self.refine,
            constraints=self.read_constraints(context),
        )
        work = (fit_islands if self.islands else fit_whole)(selection.mesh, request)
        batch = yield from self.cached((request, self.islands), selection.mesh, work)
        if self.is_clicked and [fit.warnings for fit, _ in batch.fits] == [(SEVERAL_SURFACES,)]:
            raise FitError(SEVERAL_SURFACES)
        yield 1.0
        self.write_results(context, selection, batch, self.output)
