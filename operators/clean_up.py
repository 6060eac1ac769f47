"""Clean Up Part."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.props import BoolProperty

from ..core.base.errors import FitError
from ..core.base.progress import subtask
from ..scene.attributes import has_faces
from ..scene.record_text import length_text
from ..scene.records import has_regions
from ..scene.sources import object_mode
from .base_operator import Action, Steps
from .segment import whole_meshes


class SURFACE_FIT_OT_clean_up(Action):
    """Move every region's vertices onto its surface, for flat faces, round holes and crisp edges"""

    bl_idname = "surface_fit.clean_up"
    bl_label = "Clean Up Part"

    sharp_edges: BoolProperty(
        name="Mark Sharp Edges",
        description="Mark the edges at which regions meet at an angle, so that they shade crisply",
        default=True,
    )

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.base.arrays import length
        from ..core.editing.cleaning import clean_up
        from ..core.segmentation.segmenting import SegmentRequest, segment
        from ..scene import regions, source_edits
        from ..scene.mirrors import clip_shifts
        from ..scene.normals import keeping_normals
        from ..scene.result_objects import reveal_regions

        meshes, outcomes, notes, held_back = whole_meshes(context), [], list[str](), 0
        for whole in meshes:
            found, is_current = None, False
            if has_regions(whole.obj):
                found, is_current = regions.read_regions(whole)
                notes += [f"'{whole.obj.name}' had changed, so it was segmented again"] * (
                    not is_current
                )
            if found is None or not is_current:
                found = yield from subtask(
                    segment(whole.mesh, whole.polygons, SegmentRequest()), 0, 0.8
                )
            if (found.labels < 0).all():
                raise FitError(
                    f"'{whole.obj.name}' has no planes, cylinders, cones, spheres or tori to snap "
                    "to. Run Segment with a larger tolerance"
                )
            movable = whole.vertices if whole.vertices.any() else whole.visible_vertices
            cleaned = yield from subtask(clean_up(found, whole.polygons, movable), 0.8, 0.15)
            found, held_back = cleaned.found.compacted(), held_back + cleaned.held_back
            start = whole.mesh.points
            shifts = clip_shifts(whole.obj, start, np.nan_to_num(found.mesh.points - start))
            found = replace(found, mesh=replace(found.mesh, points=start + shifts))
            outcomes.append((whole, found, found.records(), shifts))

        was_edited = context.mode != "OBJECT"
        with object_mode(context):
            for whole, found, records, shifts in outcomes:
                with keeping_normals(whole.obj.data):
                    source_edits.move_vertices(whole.obj, shifts, was_edited)
                    if self.sharp_edges and has_faces(whole.obj.data):
                        regions.mark_sharp_edges(whole, found)
                regions.write_regions(whole, found, records)
        reveal_regions(context, [whole.obj for whole in meshes])
        most = max(float(length(shifts).max()) for *_, shifts in outcomes)
        count, farthest = sum(len(one[2]) for one in outcomes), length_text(context.scene, most, 3)
        self.report({"INFO"}, f"Regions snapped: {count}. Vertices moved by up to {farthest}")
        note = f"Vertices that stopped short, where a face would have folded: {held_back}"
        self.warn(notes + [note] * (held_back > 0))
        self.warn(source_edits.modifier_warnings(whole.obj for whole in meshes))
