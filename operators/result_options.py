"""The options for how a result looks, and the writing of results."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..scene.record_text import shape_label, spline_counts, summary
from .automatic import auto_props, report_in_use
from .layouts import section

if TYPE_CHECKING:
    from ..core.base.batch import Batch
    from ..core.primitives.primitive_fit import PrimitiveFit
    from ..core.results.result import ControlNet, Result, SweptCurve
    from ..scene.selection import Selection

MAX_SEGMENTS = 1024  # Faces in each direction, which keeps a result to about a million.


def _values_in_use(result: "Result") -> dict[str, Any]:
    """What a result shows of the options that were automatic, by their names."""
    record, (segments, rings) = result.record, result.steps
    counts = dict(
        zip(
            ("count", "count_u", "count_v"),
            spline_counts(record)[:1] + spline_counts(record),
            strict=False,
        )
    )
    degree = record.get("polynomial", record).get("degree")
    found = {"segments": segments, "rings": rings, "tolerance": record["max"], "degree": degree}
    return record | counts | found


class ColorOptions:
    report: Any
    properties: Any
    is_clicked: bool
    automatic: tuple[str, ...]
    warn: Any
    automatic = ("color_range",)

    color_range: FloatProperty(
        name="Color Range",
        description="The error that gets the strongest color. 0 follows the noise",
        subtype="DISTANCE",
        min=0,
        step=0.01,
        precision=5,
        options={"SKIP_SAVE"},
    )
    color_source: BoolProperty(
        name="Color Source",
        description="Also color the fitted vertices of the source by their error",
        options={"SKIP_SAVE"},
    )

    def draw_color_options(self, layout: bpy.types.UILayout) -> None:
        if body := section(layout, "Colors"):
            auto_props(body, self, "color_range")
            body.prop(self, "color_source")

    def write(
        self,
        context: bpy.types.Context,
        selection: "Selection",
        results: Sequence[tuple["Result", Any]],
        warnings: Sequence[str],
        extras: Sequence["Result"] = (),
        nets: Sequence["ControlNet | SweptCurve"] = (),
        meshes: bool = True,
    ) -> None:
        """Add the results to the scene, as meshes if `meshes` is set, and report them.

        Each result comes with the indices of its points in the selection.
        `nets` and `extras` are added first, so that the sidebar shows a result.
        """
        from ..scene.error_colors import color_sources, require_colorable
        from ..scene.result_objects import add_net, add_result, reveal

        if self.color_source:
            require_colorable(selection)
        sources = [part.obj for part in selection.parts]
        for net in nets:
            add_net(context, net, sources, beside_mesh=meshes)
        to_add = list(extras)
        if meshes:
            to_add += [result for result, _ in results]
        if to_add or self.color_source:
            reveal(context, [add_result(context, result, sources) for result in to_add])
        if self.color_source:
            warnings = [*warnings, *color_sources(context, selection, results)]
        report_in_use(self, _values_in_use(results[0][0]))
        if len(results) == 1:
            self.report({"INFO"}, summary(context.scene, results[0][0].record))
        else:
            shapes = Counter(shape_label(result.record["shape"]) for result, _ in results)
            counts = ", ".join(f"{name} ({count})" for name, count in shapes.most_common())
            self.report({"INFO"}, f"Made {len(results)} fits: {counts}")
        self.warn(warnings)


class FaceOptions(ColorOptions):
    flip: BoolProperty(
        name="Flip", description="Turn the faces the other way", options={"SKIP_SAVE"}
    )


class ResultOptions(FaceOptions):
    automatic: tuple[str, ...] = "segments", "rings"

    density: EnumProperty(
        name="Density",
        description="How many faces the automatic Segments and Rings give",
        items=[
            ("FINE", "Show Error", "Enough to show where the source strays"),
            ("LIGHT", "Model", "Only as many as the shape needs, to model with"),
        ],
    )
    segments: IntProperty(
        name="Segments",
        description="Faces around the axis, or across a plane. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MAX_SEGMENTS,
    )
    rings: IntProperty(
        name="Rings",
        description="Faces along the axis, or around a tube. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MAX_SEGMENTS,
    )
    extent: EnumProperty(
        name="Extent",
        description="How much of the shape to make",
        items=[
            ("OUTLINE", "Outline", "Trimmed to the selection's outline and holes", 2),
            ("SELECTION", "Selection", "The smallest rectangle, band or arc that covers it", 0),
            ("FULL", "Full", "All the way around: a whole sphere, torus or tube", 1),
        ],
        default="SELECTION",
        options={"SKIP_SAVE"},
    )
    margin: FloatProperty(
        name="Margin",
        description="Extend the surface this far past its open edges",
        subtype="DISTANCE",
        min=0,
        max=1e9,
        step=1,
        precision=3,
        options={"SKIP_SAVE"},
    )
    caps: BoolProperty(
        name="Caps",
        description="Close the result into a solid that faces outward, for use in a boolean",
        options={"SKIP_SAVE"},
    )

    def draw_result_options(self, layout: bpy.types.UILayout) -> None:
        if body := section(layout, "Mesh", closed=False):
            body.row().prop(self, "density", expand=True)
            auto_props(body, self, "segments", "rings")
            body.prop(self, "extent")
            for name in (
                ("caps", "flip") if self.extent == "OUTLINE" else ("margin", "caps", "flip")
            ):
                body.prop(self, name)
        self.draw_color_options(layout)

    def write_results(
        self,
        context: bpy.types.Context,
        selection: "Selection",
        batch: "Batch[PrimitiveFit]",
        output: str = "MESH",
    ) -> None:
        from ..core.primitives.primitive_fit import build_primitive, leaves_much_empty
        from ..core.primitives.sweeps import build_profile
        from ..core.results.result import Appearance

        is_open = self.is_clicked and not self.properties.is_property_set("extent")
        if is_open and any(leaves_much_empty(fit) for fit, _ in batch.fits):
            self.extent = "OUTLINE"
        appearance = Appearance(
            light=self.density == "LIGHT",
            outlined=self.extent == "OUTLINE",
            segments=self.segments,
            rings=self.rings,
            full=self.extent == "FULL",
            margin=0.0 if self.extent == "OUTLINE" else self.margin,
            caps=self.caps,
            flip=self.flip,
            color_range=self.color_range,
        )
        results = [(build_primitive(fit, appearance), indices) for fit, indices in batch.fits]
        curves = [build_profile(fit, appearance) for fit, _ in batch.fits if output != "MESH"]
        meshes = output != "PROFILE" or None in curves
        self.write(
            context,
            selection,
            results,
            batch.every_warning,
            nets=[*filter(None, curves)],
            meshes=meshes,
        )
