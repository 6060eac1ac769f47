"""The Measure operator, and the one that copies a figure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import StringProperty

from ..core.base.errors import FitError
from ..scene.record_text import angle_text, length_text
from ..scene.records import fit_collection, is_fit, is_solid, stored_regions
from .base_operator import BaseOperator, Steps
from .datums import datum_option, read_datum, region_names

if TYPE_CHECKING:
    from ..core.editing.aligning import Datum
    from ..core.editing.measuring import Measurement


@dataclass(frozen=True, eq=False)
class Measured:
    names: tuple[str, str]
    datums: tuple["Datum", "Datum"]
    measurement: "Measurement"
    placements: dict[int, tuple[object, ...]]  # Of the objects that hold the two, as they stood.

    def rows(self, scene: bpy.types.Scene) -> list[tuple[str, str]]:
        """The label and the text of each figure."""
        own = self.measurement
        rows = [
            (label, length_text(scene, float(np.linalg.norm(ends[1] - ends[0]))))
            for label, ends in (("Distance", own.distance), ("Axis Offset", own.offset))
            if ends is not None
        ]
        return (
            rows
            if own.angle is None
            else [*rows, ("Angle", angle_text(scene, round(own.angle, 7)))]
        )


_latest: list[Measured] = []


def shown_measurement(context: bpy.types.Context) -> Measured | None:
    """The latest one, unless it is switched off or what it measured has moved or gone."""
    if not (_latest and context.window_manager.surface_fit_measurement):
        return None
    wanted = _latest[0].placements
    found = {
        obj.session_uid: _placement(obj)
        for obj in context.scene.objects
        if obj.session_uid in wanted
    }
    return _latest[0] if found == wanted else None


def _placement(obj: bpy.types.Object) -> tuple[object, ...]:
    return obj.matrix_world.copy(), len(stored_regions(obj))


class SURFACE_FIT_OT_measure(BaseOperator):
    """Show the distance, the angle and the offset of the axes between two fits or regions"""

    bl_idname = "surface_fit.measure"
    bl_label = "Measure"

    first: datum_option("From", "A fit or a region")
    second: datum_option("To", "Another fit or region")

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        has_two = len(_fits(context)) + len(stored_regions(context.active_object)) > 1
        return None if has_two else "Make two fits first, or run Segment"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "first")
        layout.prop(self, "second")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.measuring import measure

        if not (self.first and self.second):
            likely = [
                name for name in _likely_names(context) if name not in (self.first, self.second)
            ]
            self.first, self.second = (
                given or likely.pop(0) for given in (self.first, self.second)
            )
        if self.first == self.second:
            raise FitError(f"Both ends are '{self.first}'. Pick another for one of them")
        (first, one), (second, other) = (
            read_datum(context, own) for own in (self.first, self.second)
        )
        yield 0.9
        placements = {obj.session_uid: _placement(obj) for obj in (one, other)}
        _latest[:] = [
            Measured((self.first, self.second), (first, second), measure(first, second), placements)
        ]
        context.window_manager.surface_fit_measurement = True
        figures = ", ".join(" ".join(row) for row in _latest[0].rows(context.scene))
        self.report({"INFO"}, f"{self.first} to {self.second}: {figures}")


def _fits(context: bpy.types.Context) -> list[bpy.types.Object]:
    collection = fit_collection(context.scene)
    return [
        obj
        for obj in (collection.objects if collection else ())
        if is_fit(obj) and not is_solid(obj)
    ]


def _likely_names(context: bpy.types.Context) -> list[str]:
    """The selected fits and regions, and then the latest fits and the largest regions."""
    from ..scene.regions import read_labels
    from ..scene.whole_mesh import WholeMesh

    fits, regions = _fits(context)[::-1], region_names(obj := context.active_object)
    names = [fit.name for fit in fits if fit.select_get()]
    if regions and obj.mode == "EDIT":
        whole = WholeMesh.of(obj)
        counts = np.bincount(read_labels(whole)[whole.polygons[whole.selected]] + 1)[1:]
        names += [regions[index] for index in np.argsort(-counts)[: np.count_nonzero(counts)]]
    return list(dict.fromkeys([*names, *(fit.name for fit in fits), *regions]))


class SURFACE_FIT_OT_copy_text(bpy.types.Operator):
    """Copy this to the clipboard"""

    bl_idname = "surface_fit.copy_text"
    bl_label = "Copy"
    bl_options = {"INTERNAL"}

    text: StringProperty(name="Text", description="What to copy", options={"SKIP_SAVE"})

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.window_manager.clipboard = self.text
        self.report({"INFO"}, "Copied" if "\n" in self.text else f"Copied {self.text}")
        return {"FINISHED"}
