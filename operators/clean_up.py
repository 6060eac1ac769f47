"""The Clean Up Part operator."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.props import BoolProperty

from ..core.base.errors import FitError
from ..core.base.progress import subtask
from ..scene.record_text import length_text
from ..scene.records import has_regions
from ..scene.sources import object_mode
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps
from .properties import small_length_option
from .segment import read_editable_meshes


class SURFACE_FIT_OT_clean_up(BaseOperator):
    """Move every region's vertices onto its surface, for flat faces, round holes and crisp edges"""

    bl_idname = "surface_fit.clean_up"
    bl_label = "Clean Up Part"
    automatic = ("max_distance",)

    sharp_edges: BoolProperty(
        name="Mark Sharp Edges",
        description="Mark the edges at which regions meet at an angle, so that they shade crisply",
        default=True,
    )
    max_distance: small_length_option(
        "Max Distance", "What would have to move farther is a feature, and stays. 0 is automatic"
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        auto_props(layout, self, "max_distance")
        layout.prop(self, "sharp_edges")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.base.arrays import length
        from ..core.editing.cleaning import clean_up
        from ..core.segmentation.segmenting import SegmentRequest
        from ..scene import regions, source_edits
        from ..scene.mathutils_routines import overlap
        from ..scene.mirrors import clip_shifts
        from ..scene.normals import keeping_normals
        from ..scene.result_objects import reveal_regions

        meshes = read_editable_meshes(context)
        outcomes, warnings, held_back, too_far = [], [], 0, 0
        for whole in meshes:
            segmentation, is_current, choices = None, False, regions.Choices.none(whole)
            segmenter = yield from subtask(self.segmenter(whole.mesh), 0, 0)
            if has_regions(whole.obj):
                segmentation, is_current = regions.read_regions(whole)
                if is_current:
                    choices = regions.Choices.stored(whole, segmentation)
                else:
                    warnings.append(f"'{whole.obj.name}' had changed, so it was segmented again")
            if segmentation is None or not is_current:
                work = segmenter.segment(whole.polygons, SegmentRequest())
                segmentation = yield from subtask(work, 0, 0.8)
            if (segmentation.labels < 0).all():
                raise FitError(
                    f"'{whole.obj.name}' has no planes, cylinders, cones, spheres or tori to snap "
                    "to. Run Segment with a larger tolerance"
                )
            movable = (
                whole.selected_vertices if whole.selected_vertices.any() else whole.visible_vertices
            )
            snapping = clean_up(
                segmentation,
                segmenter.prepared,
                whole.polygons,
                movable,
                self.max_distance,
                overlap,
            )
            cleaned = yield from subtask(snapping, 0.8, 0.15)
            segmentation = cleaned.segmentation.compacted()
            report_in_use(self, {"max_distance": cleaned.max_distance})
            held_back, too_far = held_back + cleaned.held_back, too_far + cleaned.too_far
            start = whole.mesh.points
            shifts = clip_shifts(whole.obj, start, np.nan_to_num(segmentation.mesh.points - start))
            clipped = replace(segmentation.mesh, points=start + shifts)
            segmentation = replace(segmentation, mesh=clipped)
            yield 0.95
            borders = segmentation.only(cleaned.near_borders)
            outcomes.append((whole, segmentation, segmentation.records(), choices, borders, shifts))

        yield 1.0
        was_edited = context.mode != "OBJECT"
        with object_mode(context):
            for whole, segmentation, records, choices, borders, shifts in outcomes:
                with keeping_normals(whole.obj.data):
                    source_edits.move_vertices(whole.obj, shifts, was_edited)
                    if self.sharp_edges and len(borders.labels):
                        regions.mark_sharp_edges(whole, borders)
                regions.write_regions(whole, segmentation, records, choices)
        reveal_regions(context, [whole.obj for whole in meshes])
        largest_shift = max(float(length(shifts).max()) for *_, shifts in outcomes)
        farthest = length_text(context.scene, largest_shift, 3)
        count = sum(len(records) for _, _, records, *_ in outcomes)
        stayed = f", and {too_far} beyond Max Distance stayed" if too_far else ""
        self.report(
            {"INFO"}, f"Regions snapped: {count}. Vertices moved by up to {farthest}{stayed}"
        )
        if held_back:
            warnings.append(
                f"Vertices that stopped short, lest a face fold or cross another: {held_back}"
            )
        self.warn(warnings)
        self.warn(source_edits.modifier_warnings(whole.obj for whole in meshes))
