"""Merge Regions and Set Region, with which the artist corrects what Segment found."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import EnumProperty

from ..core.base.arrays import Mask
from ..core.base.constraints import HELD_SIZES
from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..scene.record_text import summary
from ..scene.records import has_regions, is_solid
from ..scene.sources import missing_source, object_mode
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps
from .constraint_options import ConstraintOptions
from .layouts import section
from .segment import read_editable_meshes
from .shape_items import AUTO, PRIMITIVES

if TYPE_CHECKING:
    from ..core.segmentation.corrections import Correction
    from ..core.segmentation.segmentation import Segmentation
    from ..scene.regions import Choices
    from ..scene.whole_mesh import WholeMesh

_NONE = ("NONE", "None", "Take the selection out of its regions, so that it keeps its facets")


def _size_option(name: str) -> Any:
    """Fit Primitive's property for one of the `HELD_SIZES`."""
    return ConstraintOptions.__annotations__[name]


class CorrectionOperator(BaseOperator):
    is_merge = False

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if not context.mode.startswith("EDIT"):
            return "Select the faces or points to correct in Edit Mode"
        return missing_source(context)

    def correct(self, regions: "Segmentation", cells: Mask, is_on_part: bool) -> Work["Correction"]:
        """The correction of some cells. On a part, they are all of its selected faces already."""
        raise NotImplementedError

    def steps(self, context: bpy.types.Context) -> Steps:
        from .part_corrections import correct_part

        whole = _read_selected_mesh(context)
        if is_solid(whole.obj) and not has_regions(whole.obj):
            correct = partial(self.correct, is_on_part=True)
            correction = yield from correct_part(context, whole, correct, self.is_merge)
        else:
            correction = yield from self._correct_source(context, whole)
        surfaces, region = correction.segmentation.surfaces, correction.region
        if region < 0:
            self.report({"INFO"}, f"The selection is in no region now. Regions: {len(surfaces)}")
        else:
            report_in_use(self, record := correction.record())
            self.report({"INFO"}, f"Region {region}, {summary(context.scene, record)}")
        self.warn(correction.warnings)

    def _correct_source(self, context: bpy.types.Context, whole: "WholeMesh") -> Work["Correction"]:
        from ..scene.regions import write_regions
        from ..scene.result_objects import reveal_regions
        from ..scene.source_edits import modifier_warnings

        regions, choices = _current_regions(whole)
        if self.is_merge and not regions.surfaces:
            raise FitError(f"'{whole.obj.name}' has no regions to merge. Run Segment first")
        correction = yield from self.correct(regions, whole.selected, is_on_part=False)
        choices = replace(choices, corrected=choices.corrected | correction.cells)
        records = correction.segmentation.records()
        with object_mode(context):
            write_regions(whole, correction.segmentation, records, choices)
        reveal_regions(context, [whole.obj])
        return replace(correction, warnings=(*correction.warnings, *modifier_warnings([whole.obj])))


class SURFACE_FIT_OT_merge_regions(CorrectionOperator):
    """Join all regions that have a selected face or point, and fit one surface to them"""

    bl_idname = "surface_fit.merge_regions"
    bl_label = "Merge Regions"
    is_merge = True

    shape: EnumProperty(
        name="Shape",
        description="The kind of surface that the merged region lies on",
        items=[AUTO, *PRIMITIVES],
        options={"SKIP_SAVE"},
    )

    def draw(self, context: bpy.types.Context) -> None:
        self.split_layout().prop(self, "shape")

    def correct(self, regions: "Segmentation", cells: Mask, is_on_part: bool) -> Work["Correction"]:
        from ..core.segmentation.corrections import merge_cells, merge_regions

        return (merge_cells if is_on_part else merge_regions)(regions, cells, self.shape)


class SURFACE_FIT_OT_set_region(CorrectionOperator):
    """Make the selection one region, with a shape and sizes that you can set"""

    bl_idname = "surface_fit.set_region"
    bl_label = "Set Region"
    automatic = tuple(HELD_SIZES)

    shape: EnumProperty(
        name="Shape",
        description="The kind of surface that the region lies on",
        items=[AUTO, *PRIMITIVES, (*_NONE, "X", 200)],
        options={"SKIP_SAVE"},
    )
    radius: _size_option(name="radius")
    half_angle: _size_option(name="half_angle")
    major_radius: _size_option(name="major_radius")
    minor_radius: _size_option(name="minor_radius")

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        return _NONE[2] if properties.shape == "NONE" else ""

    @property
    def _size_options(self) -> list[str]:
        return [name for name, shapes in HELD_SIZES.items() if self.shape in ("AUTO", *shapes)]

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "shape")
        if self._size_options and (body := section(layout, "Fixed Sizes", closed=False)):
            auto_props(body, self, *self._size_options)

    def correct(self, regions: "Segmentation", cells: Mask, is_on_part: bool) -> Work["Correction"]:
        from ..core.segmentation.corrections import set_region, unassign

        if self.shape == "NONE":
            yield 0.0
            return unassign(regions, cells)
        names = [name for name in self._size_options if getattr(self, name)]
        sizes = {name: ConstraintOptions._typed_value(self, name) for name in names}
        return (yield from set_region(regions, cells, self.shape, sizes))


def _read_selected_mesh(context: bpy.types.Context) -> "WholeMesh":
    """Read the one mesh that has a selection."""
    meshes = [whole for whole in read_editable_meshes(context) if whole.selected.any()]
    if not meshes:
        raise FitError("No faces or points are selected. Select some, or click a row of Regions")
    if len(meshes) > 1:
        raise FitError("The selection is in several objects. Select in one, or join them")
    return meshes[0]


def _current_regions(whole: "WholeMesh") -> tuple["Segmentation", "Choices"]:
    from ..core.segmentation.segmentation import Segmentation
    from ..scene.regions import Choices, read_regions

    if not has_regions(whole.obj):
        return Segmentation.empty(whole.mesh), Choices.none(whole)
    regions, is_current = read_regions(whole)
    if not is_current:
        raise FitError(
            f"'{whole.obj.name}' has changed since it was segmented. "
            "Run Segment again, or use Clear Regions"
        )
    return regions, Choices.stored(whole, regions)
