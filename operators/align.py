"""The Align to Fit operator."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..core.base.errors import FitError
from ..scene.record_text import shape_label
from ..scene.records import is_fit, shown_fit, stored_regions
from .base_operator import BaseOperator, Steps
from .properties import fit_names

if TYPE_CHECKING:
    from ..core.editing.aligning import Datum

_REGION_NAME = re.compile(r"Region (\d+)\b.*")
_MAX_ACROSS_COSINE = 0.5  # An axis over 60 degrees from the first is far enough to set the spin.


def _datum_names(operator: Any, context: bpy.types.Context, text: str) -> Iterator[str]:
    """The names of the fits, and then those of the active object's regions."""
    yield from fit_names(operator, context, text)
    for index, record in enumerate(stored_regions(context.active_object)):
        yield f"Region {index}: {shape_label(record.get('shape'))}"


def _datum_option(name: str, description: str) -> Any:
    return StringProperty(
        name=name, description=description, search=_datum_names, options={"SKIP_SAVE"}
    )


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

    first: _datum_option("Fit", "The fit or region whose normal or axis goes onto a world axis")
    axis: _axis_option("Where its normal or axis points", "Z")
    second: _datum_option("Spin By", "The fit or region that sets the spin. Empty turns the least")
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
        first, owner = _read_datum(context, self.first)
        second = _read_datum(context, self.second)[0] if self.second else None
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
        names = list(_datum_names(self, context, ""))[-len(regions) :]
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


def _read_datum(context: bpy.types.Context, name: str) -> tuple["Datum", bpy.types.Object]:
    """The datum of the fit or region with this name, and the object that holds it."""
    from ..core.editing.aligning import Datum
    from ..scene.regions import read_regions
    from ..scene.stored_fits import fit_named, geometries_of
    from ..scene.whole_mesh import WholeMesh

    obj, region = context.active_object, _REGION_NAME.fullmatch(name)
    if region and name not in context.scene.objects and int(region[1]) < len(stored_regions(obj)):
        segmentation, _ = read_regions(WholeMesh.of(obj))
        if not (segmentation.labels == int(region[1])).any():
            raise FitError(f"'{obj.name}' has changed since it was segmented. Run Segment again")
        return Datum.of(segmentation.posed_surfaces()[int(region[1])], name), obj
    obj = fit_named(context, name)
    return Datum.of(geometries_of(obj)[0], name), obj
