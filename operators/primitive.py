"""Fit Primitive."""

import bpy
from bpy.props import BoolProperty, EnumProperty

from .action import Action, Steps
from .result_options import ResultOptions, section

SHAPES = [
    ("AUTO", "Auto", "The simplest shape that explains the selection", "SHADERFX", 0),
    ("PLANE", "Plane", "A flat face", "MESH_PLANE", 1),
    ("SPHERE", "Sphere", "A ball, a dome or a rounded corner", "MESH_UVSPHERE", 2),
    ("CYLINDER", "Cylinder", "A shaft, a hole or a straight fillet", "MESH_CYLINDER", 3),
    ("CONE", "Cone", "A taper, a countersink or a chamfer on a round edge", "MESH_CONE", 4),
    ("TORUS", "Torus", "A ring, a pipe bend or a fillet on a round edge", "MESH_TORUS", 5),
]


class SURFACE_FIT_OT_primitive(ResultOptions, Action):
    """Make the clean shape that the selection was meant to be, colored by its error"""

    bl_idname = "surface_fit.primitive"
    bl_label = "Fit Primitive"

    shape: EnumProperty(
        name="Shape", description="The kind of surface to fit", items=SHAPES, options={"SKIP_SAVE"}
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
    )

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        name, label, uses = next(item[:3] for item in SHAPES if item[0] == properties.shape)
        return "" if name == "AUTO" else f"Fit this shape to the selection: {label}. {uses}"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        for name in ("shape", "robust", "islands"):
            layout.prop(self, name)
        self.draw_result_options(layout)
        if body := section(layout, "Advanced"):
            body.prop(self, "sampling")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.fitting import Batch, Request, fit_islands, fit_patch
        from ..scene.selection import read_selection

        selection = read_selection(context)
        request = Request(shape=self.shape, sampling=self.sampling, robust=self.robust)
        batch = self.recall((request, self.islands), selection.patch)
        if batch is None:
            if self.islands:
                batch = yield from fit_islands(selection.patch, request)
            else:
                batch = Batch([(fit_patch(selection.patch, request), slice(None))])
            self.remember((request, self.islands), selection.patch, batch)
        self.write_results(context, selection, batch)
