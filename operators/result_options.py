"""The options for how a result looks, and the writing of results."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..scene.wording import summary

if TYPE_CHECKING:
    from ..core.fitting import Batch
    from ..core.result.building import Result
    from ..scene.selection import Selection

MOST_STEPS = 1024


class ColorOptions:
    report: Any

    flip: BoolProperty(
        name="Flip", description="Turn the faces the other way", options={"SKIP_SAVE"}
    )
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
            body.prop(self, "color_range", text="Range" if self.color_range else "Range (Auto)")
            body.prop(self, "color_source")

    def write(
        self,
        context: bpy.types.Context,
        selection: "Selection",
        results: Sequence[tuple["Result", Any]],
        warnings: Sequence[str],
        extras: Sequence["Result"] = (),
    ) -> None:
        """Add the results, each for its rows of the selection. `extras` go in before them."""
        from ..scene.coloring import color_sources, require_colorable
        from ..scene.results import add_result, reveal

        if self.color_source:
            require_colorable(selection)
        sources = [part.obj for part in selection.parts]
        every = [*extras, *(result for result, _ in results)]
        reveal(context, [add_result(context, result, sources) for result in every])
        if self.color_source:
            warnings = [*warnings, *color_sources(context, selection, results)]
        if len(results) == 1:
            self.report({"INFO"}, summary(context.scene, results[0][0].record))
        else:
            self.report({"INFO"}, f"Fitted {len(results)} islands")
        for warning in warnings:
            self.report({"WARNING"}, warning)


class ResultOptions(ColorOptions):
    segments: IntProperty(
        name="Segments",
        description="Faces around the axis, or across a plane. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MOST_STEPS,
    )
    rings: IntProperty(
        name="Rings",
        description="Faces along the axis, or around a tube. 0 uses enough to show the error",
        min=0,
        soft_max=128,
        max=MOST_STEPS,
    )
    extent: EnumProperty(
        name="Extent",
        description="How much of the shape to make",
        items=[
            ("SELECTION", "Selection", "Only the part that the selection covers"),
            ("FULL", "Full", "All the way around: a whole sphere, torus or tube"),
        ],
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
            column = body.column(align=True)
            for name in ("segments", "rings"):
                label = name.title() if getattr(self, name) else f"{name.title()} (Auto)"
                column.prop(self, name, text=label)
            body.row().prop(self, "extent", expand=True)
            for name in ("margin", "caps", "flip"):
                body.prop(self, name)
        self.draw_color_options(layout)

    def write_results(
        self, context: bpy.types.Context, selection: "Selection", batch: "Batch"
    ) -> None:
        from ..core.result.building import Look, build

        look = Look(
            segments=self.segments,
            rings=self.rings,
            full=self.extent == "FULL",
            margin=self.margin,
            caps=self.caps,
            flip=self.flip,
            color_range=self.color_range,
        )
        warnings = [*batch.warnings]
        if len(batch.fits) == 1:
            warnings += batch.fits[0][0].warnings
        elif doubtful := sum(bool(fit.warnings) for fit, _ in batch.fits):
            warnings.append(f"Fits with warnings: {doubtful}. Click one to read them")
        self.write(
            context, selection, [(build(fit, look), rows) for fit, rows in batch.fits], warnings
        )


def section(layout: bpy.types.UILayout, title: str, closed: bool = True) -> bpy.types.UILayout:
    """A sub-panel's body, or None while it is folded."""
    header, body = layout.panel(f"surface_fit_{title.lower()}", default_closed=closed)
    header.label(text=title)
    return body
