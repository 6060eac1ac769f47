"""Selecting a region, exporting the list of them, and clearing them."""

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty, StringProperty

from ..core.base.errors import FitError
from ..scene.records import REGION_LABELS, REGIONS_KEY, stored_regions
from ..scene.sources import missing_source, object_mode, source_objects
from .base_operator import BaseOperator, Steps
from .file_export import FileExport


class RegionOperator(BaseOperator):
    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if stored_regions(obj := context.active_object):
            is_usable = obj.type in ("MESH", "POINTCLOUD") and obj.visible_get()
            return missing_source(context) or (None if is_usable else "Click on the part first")
        return "The active object has no regions. Run Segment first"


class SURFACE_FIT_OT_select_region(RegionOperator):
    """Select this region in Edit Mode. Shift adds it to the selection"""

    bl_idname = "surface_fit.select_region"
    bl_label = "Select Region"

    index: IntProperty(
        name="Region", description="The region's number. -1 is what lies in no region", min=-1
    )
    extend: BoolProperty(name="Extend", description="Add to the selection", options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.extend |= event.shift
        return self.execute(context)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.regions import read_labels
        from ..scene.source_edits import require_editable, select_in_edit_mode
        from ..scene.whole_mesh import WholeMesh

        obj, count = context.active_object, len(stored_regions(context.active_object))
        if self.index >= count:
            raise FitError(f"There is no region {self.index}. The last is {count - 1}")
        require_editable([obj])
        yield 0.0
        labels = read_labels(whole := WholeMesh.of(obj))
        is_extended = self.extend and context.mode != "OBJECT"
        if context.mode == "OBJECT":  # First, so that undo restores the earlier selection.
            bpy.ops.object.mode_set(mode="EDIT")
            whole = WholeMesh.of(obj)
        selected = (labels[whole.polygons] == self.index) & whole.visible
        if is_extended:
            selected |= whole.selected
        select_in_edit_mode(context, [obj], [whole.by_polygon(selected)])


class SURFACE_FIT_OT_export_regions(FileExport, RegionOperator):
    """Save the shape, size, place and error of each region as a table for a spreadsheet"""

    bl_idname = "surface_fit.export_regions"
    bl_label = "Export Regions"
    filename_ext = ".csv"
    other_suffixes = (".txt",)

    filter_glob: StringProperty(
        default="*.csv", description="The files to show", options={"HIDDEN"}
    )

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.label(text="One row for each region")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.region_csv import write_region_csv
        from ..scene.regions import read_regions
        from ..scene.whole_mesh import WholeMesh

        obj, path = context.active_object, self.target(warnings := list[str]())
        yield 0.0
        segmentation, is_current = read_regions(WholeMesh.of(obj))
        if not is_current:
            raise FitError(f"'{obj.name}' has changed since it was segmented. Run Segment again")
        numbers = np.unique(segmentation.labels[segmentation.labels >= 0]).tolist()
        records = segmentation.compacted().records()
        write_region_csv(path, context.scene, obj.name, dict(zip(numbers, records, strict=True)))
        self.report({"INFO"}, f"Wrote {len(records)} regions to {path.name}")
        self.warn(warnings)


class SURFACE_FIT_OT_clear_regions(BaseOperator):
    """Remove the regions and colors that Segment stored. Face sets and sharp edges stay"""

    bl_idname = "surface_fit.clear_regions"
    bl_label = "Clear Regions"

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        remedy = None if _segmented_objects(context) else "Select an object that has regions"
        return missing_source(context) or remedy

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.regions import clear_regions
        from ..scene.source_edits import require_editable

        require_editable(objects := _segmented_objects(context))
        yield 0.0
        with object_mode(context):
            for obj in objects:
                clear_regions(obj)
        self.report({"INFO"}, f"Cleared the regions of {', '.join(obj.name for obj in objects)}")


def _segmented_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    objects = source_objects(context)
    return [obj for obj in objects if REGIONS_KEY in obj or REGION_LABELS in obj.data.attributes]
