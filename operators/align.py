"""Align to Fit."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, StringProperty
from mathutils import Matrix

from ..core.errors import FitError
from ..scene.records import is_fit, shown_fit, source_names, stored_regions
from ..scene.wording import shape_label
from .action import Action, Steps
from .constraint_options import fit_names

if TYPE_CHECKING:
    from ..core.aligning import Datum

_REGION = re.compile(r"Region (\d+)\b.*")


def _names(operator: Any, context: bpy.types.Context, text: str) -> Iterator[str]:
    yield from fit_names(operator, context, text)
    for index, record in enumerate(stored_regions(context.active_object)):
        yield f"Region {index}: {shape_label(record.get('shape'))}"


def _reference(name: str, description: str) -> Any:
    return StringProperty(name=name, description=description, search=_names, options={"SKIP_SAVE"})


def _axis(description: str, default: str) -> Any:
    items = [
        (f"{prefix}{axis}", f"{sign}{axis}", f"The world's {way} {axis} axis")
        for prefix, sign, way in (("", "", "positive"), ("NEGATIVE_", "-", "negative"))
        for axis in "XYZ"
    ]
    return EnumProperty(
        name="Axis", description=description, items=items, default=default, options={"SKIP_SAVE"}
    )


def _direction(name: str) -> np.ndarray:
    return np.eye(3)["XYZ".index(name[-1])] * (1 if len(name) == 1 else -1)


class SURFACE_FIT_OT_align(Action):
    """Move a part and its fits so that one fit lies on a world axis, and a second sets the spin"""

    bl_idname = "surface_fit.align"
    bl_label = "Align to Fit"

    first: _reference("Fit", "The fit or region whose normal or axis goes onto a world axis")
    axis: _axis("Where its normal or axis points", "Z")
    second: _reference("Spin By", "The fit or region that sets the spin. Empty turns the least")
    second_axis: _axis("Where the second points, or where it lies as seen from the first", "X")
    to_origin: BoolProperty(
        name="To Origin", description="Also move the fits onto the world's origin", default=True
    )

    @classmethod
    def missing(cls, context: bpy.types.Context) -> str | None:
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
        from ..core.aligning import alignment

        if not self.first:
            self._choose(context)
        if self.axis[-1] == self.second_axis[-1]:
            if self.second and self.properties.is_property_set("second_axis"):
                raise FitError("Both fits would go on one axis. Choose another for the second")
            self.second_axis = "Y" if self.axis[-1] == "X" else "X"
        first, owner = _datum(context, self.first)
        second = _datum(context, self.second)[0] if self.second else None
        axes = _direction(self.axis), _direction(self.second_axis)
        motion, is_fixed = alignment(first, axes[0], second, axes[1], self.to_origin)
        movers = _movers(context, owner)
        yield 0.9

        if context.mode != "OBJECT":  # Undo would miss a move that ends in Edit Mode.
            bpy.ops.object.mode_set(mode="OBJECT")
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = motion.rotation, motion.shift
        for obj in movers:
            obj.matrix_world = Matrix(matrix @ np.array(obj.matrix_world, float))
        self.report({"INFO"}, f"Aligned {len(movers)} objects to {self.first}")
        if second and not is_fixed:
            self.warn(["The second fit does not set the spin. Pick one that is across the first"])

    def _choose(self, context: bpy.types.Context) -> None:
        """The selected fits, or else the latest, or else the largest regions."""
        shown, regions = shown_fit(context), stored_regions(context.active_object)
        if shown and (not regions or context.active_object.name in source_names(shown)):
            others = (obj.name for obj in context.selected_objects if obj != shown and is_fit(obj))
            self.first, self.second = shown.name, self.second or next(others, "")
            return
        names = [name for name in _names(self, context, "") if _REGION.fullmatch(name)]
        self.first, axis = names[0], list(regions[0].get("axis", (0, 0, 0)))
        across = (
            name
            for name, record in zip(names[-len(regions) :], regions, strict=True)
            if abs(np.dot(list(record.get("axis", axis)), axis)) < 0.5
        )
        self.second = self.second or next(across, "")


def _datum(context: bpy.types.Context, name: str) -> tuple["Datum", bpy.types.Object]:
    """What a name stands for, and the object that holds it."""
    from ..core.aligning import Datum
    from ..scene.marked import MarkedMesh
    from ..scene.references import fit_named, shapes_of
    from ..scene.regions import read_regions

    obj, region = context.active_object, _REGION.fullmatch(name)
    if region and name not in context.scene.objects and int(region[1]) < len(stored_regions(obj)):
        return Datum.of(read_regions(MarkedMesh.of(obj)).surfaces[int(region[1])], name), obj
    obj = fit_named(context, name)
    return Datum.of(shapes_of(obj)[0], name), obj


def _movers(context: bpy.types.Context, owner: bpy.types.Object) -> list[bpy.types.Object]:
    """The sources and all of their fits, less those that a parent will carry."""
    names, objects = source_names(owner) or {owner.name}, context.scene.objects
    family = {obj for obj in objects if obj.name in names or names & source_names(obj)}
    if not any(name in objects for name in names):  # It was renamed.
        sources = {obj for obj in context.selected_objects if not is_fit(obj)}
        if not sources:
            raise FitError(f"The source of '{owner.name}' was renamed or deleted. Select it too")
        family |= sources
    for obj in family:
        if obj.library:
            raise FitError(
                f"'{obj.name}' is linked from a library, so it cannot move. Make it local"
            )
    return list(family - {child for obj in family for child in obj.children_recursive})
