"""The Align to Fit operator."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty

from ..core.base.errors import FitError
from ..scene.records import is_fit, shown_fit, stored_regions
from .base_operator import BaseOperator, Steps
from .datums import datum_option, read_datum, region_names

_MAX_ACROSS_COSINE = 0.5  # An axis over 60 degrees from the first is far enough to set the spin.


def _axis_option(description: str, default: str) -> Any:
    items = [
        (f"{prefix}{axis}", f"{sign}{axis}", f"The world's {side} {axis} axis")
        for prefix, sign, side in (("", "", "positive"), ("NEGATIVE_", "-", "negative"))
        for axis in "XYZ"
    ]
    return EnumProperty(
        name="Axis", description=description, items=items, default=default, options={"SKIP_SAVE"}
    )


def _direction(name: str) -> np.ndarray:
    return np.eye(3)["XYZ".index(name[-1])] * (1 if len(name) == 1 else -1)


class SURFACE_FIT_OT_align(BaseOperator):
    """Move a part and its fits so that one fit lies on a world axis, and a second sets the spin"""

    bl_idname = "surface_fit.align"
    bl_label = "Align to Fit"

    first: datum_option("Fit", "The fit or region whose normal or axis goes onto a world axis")
    axis: _axis_option("Where its normal or axis points", "Z")
    second: datum_option("Spin By", "The fit or region that sets the spin. Empty turns the least")
    second_axis: _axis_option(
        "Where the second points, or where it lies as seen from the first", "X"
    )
    to_origin: BoolProperty(
        name="To Origin", description="Also move the fits onto the world's origin", default=True
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT" and not context.mode.startswith("EDIT"):
            return "Switch to Edit Mode or Object Mode"
        has_any = shown_fit(context) or stored_regions(context.active_object)
        return None if has_any else "Fit a plane or a cylinder first, or run Segment"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "first")
        layout.prop(self, "axis")
        layout.separator()
        layout.prop(self, "second", placeholder="None")
        row = layout.row()
        row.active = bool(self.second)
        row.prop(self, "second_axis")
        layout.prop(self, "to_origin")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.aligning import alignment
        from ..scene.transforms import move_object, sources_and_fits

        if not self.first:
            self._choose_datums(context)
        if self.axis[-1] == self.second_axis[-1]:
            if self.second and self.properties.is_property_set("second_axis"):
                raise FitError("Both fits would go on one axis. Choose another for the second")
            self.second_axis = "Y" if self.axis[-1] == "X" else "X"
        first, owner = read_datum(context, self.first)
        second = read_datum(context, self.second)[0] if self.second else None
        axes = _direction(self.axis), _direction(self.second_axis)
        motion, is_fixed = alignment(first, axes[0], second, axes[1], self.to_origin)
        objects = sources_and_fits(context, owner)
        yield 0.9

        if context.mode != "OBJECT":  # Undo would miss a move that ends in Edit Mode.
            bpy.ops.object.mode_set(mode="OBJECT")
        for obj in objects:
            move_object(obj, motion)
        self.report({"INFO"}, f"Aligned to {self.first}")
        if second and not is_fixed:
            self.warn(["The second fit does not set the spin. Pick one that is across the first"])

    def _choose_datums(self, context: bpy.types.Context) -> None:
        """Default to the active object's largest regions, or else to the shown fit."""
        shown, regions = shown_fit(context), stored_regions(context.active_object)
        if shown and not regions:
            others = (obj.name for obj in context.selected_objects if obj != shown and is_fit(obj))
            self.first, self.second = shown.name, self.second or next(others, "")
            return
        names = region_names(context.active_object)
        axes = [record.get("axis") for record in regions]
        named_axes = [
            (name, np.array(axis))
            for name, axis in zip(names, axes, strict=True)
            if np.shape(axis) == (3,)
        ]
        self.first = named_axes[0][0] if named_axes else names[0]
        across = (
            name for name, axis in named_axes if abs(axis @ named_axes[0][1]) < _MAX_ACROSS_COSINE
        )
        self.second = self.second or next(across, "")
        if self.first.endswith("Plane") and not self.properties.is_property_set("axis"):
            self.axis = "NEGATIVE_Z"  # The part then stands on that face.
