"""The Segment operator."""

import math
from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, FloatProperty

from ..core.base.errors import FitError
from ..core.base.progress import PAUSE, Work, subtask
from ..scene.attributes import has_faces
from ..scene.records import has_regions, is_corrected, is_fit
from ..scene.sources import object_mode, source_objects, unique_by_data
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps, options_for
from .layouts import section
from .properties import small_length_option

if TYPE_CHECKING:
    from ..core.segmentation.segmentation import Segmentation
    from ..scene.regions import Choices
    from ..scene.whole_mesh import WholeMesh

_MOSTLY_FREEFORM = (
    "Most of it is no primitive, and was left gray. Raise Detail or the tolerance, "
    "or use Fit Freeform Surface or Fit Implicit Surface there"
)


class SURFACE_FIT_OT_segment(BaseOperator):
    """Split the mesh, or its selected part, into planes, cylinders, cones, spheres and tori"""

    bl_idname = "surface_fit.segment"
    bl_label = "Segment"
    automatic = ("tolerance", "smallest_radius")

    detail: FloatProperty(
        name="Detail",
        description="From the main faces alone at 0, to every small feature at 1",
        subtype="FACTOR",
        default=0.5,
        min=0,
        max=1,
    )
    tolerance: small_length_option(
        "Tolerance", "How far a face may lie from its region's surface. 0 finds it for each region"
    )
    smallest_radius: small_length_option(
        "Min Fillet",
        "Anything tighter is a sharp edge that the scanner softened. 0 follows the edges' length",
    )
    keep_corrections: BoolProperty(
        name="Keep Corrections",
        description="Leave the regions that were merged, set or unassigned as they are",
        options={"SKIP_SAVE"},
    )
    regularize: BoolProperty(
        name="Square Up",
        description="Make nearly parallel, perpendicular, coaxial and equal regions exactly so",
        options={"SKIP_SAVE"},
    )
    angle: FloatProperty(
        name="Angles Within",
        description="Directions this close to parallel or perpendicular become so",
        subtype="ANGLE",
        default=math.radians(2),
        min=0,
        max=math.radians(15),
    )
    difference: FloatProperty(
        name="Sizes Within",
        description="Radii this close become equal, and axes this close become one",
        subtype="PERCENTAGE",
        default=2,
        min=0,
        max=25,
    )
    face_sets: BoolProperty(
        name="Face Sets", description="Make a face set of each region", options={"SKIP_SAVE"}
    )
    sharp_edges: BoolProperty(
        name="Sharp Edges",
        description="Mark the edges at which regions meet at an angle",
        options={"SKIP_SAVE"},
    )
    objects: BoolProperty(
        name="Objects", description="Make a fitted object of each region", options={"SKIP_SAVE"}
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "detail")
        auto_props(layout, self, "tolerance")
        auto_props(layout, self, "smallest_radius")
        layout.prop(self, "keep_corrections")
        column = layout.column(heading="Make", align=True)
        for name in ("face_sets", "sharp_edges", "objects"):
            column.prop(self, name)
        layout.prop(self, "regularize")
        if self.regularize and (body := section(layout, "Limits", closed=False)):
            body.prop(self, "angle")
            body.prop(self, "difference")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.properties.is_property_set("keep_corrections"):  # Scripts start afresh.
            self.keep_corrections = True
        return super().invoke(context, event)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.primitives.primitive_fit import build_region
        from ..scene import regions, source_edits
        from ..scene.normals import keeping_normals
        from ..scene.result_objects import add_result, reveal, reveal_regions

        meshes, outcomes, results = read_editable_meshes(context), [], []
        for done, whole in enumerate(meshes):
            work = self._segment(whole)
            segmentation, choices = yield from subtask(work, done / len(meshes), 0.9 / len(meshes))
            yield PAUSE
            outcomes.append((whole, segmentation, segmentation.records(), choices))
            if self.objects:
                for surface, part in zip(segmentation.surfaces, segmentation.parts(), strict=False):
                    yield 0.95
                    result = build_region(surface, part, self.is_clicked)
                    results.append((result, whole.obj))

        yield 1.0
        with object_mode(context):
            for whole, segmentation, records, choices in outcomes:
                regions.write_regions(whole, segmentation, records, choices)
                if self.face_sets and has_faces(whole.obj.data):
                    regions.write_face_sets(whole, segmentation)
                if self.sharp_edges and has_faces(whole.obj.data):
                    with keeping_normals(whole.obj.data):
                        regions.mark_sharp_edges(whole, segmentation)
        if results:
            reveal(context, [add_result(context, result, [obj]) for result, obj in results])
        reveal_regions(context, [whole.obj for whole in meshes])
        count = sum(len(records) for _, _, records, _ in outcomes)
        share = sum(segmentation.covered_share for _, segmentation, *_ in outcomes) / len(outcomes)
        self.report({"INFO"}, f"Regions: {count}, covering {share:.0%} of the surface")
        if share < 0.5:
            self.warn([_MOSTLY_FREEFORM])
        self.warn(source_edits.modifier_warnings(whole.obj for whole in meshes))

    def _segment(self, whole: "WholeMesh") -> Work[tuple["Segmentation", "Choices"]]:
        """Segment the selected part, or else all that is visible, and keep the other regions."""
        from ..core.segmentation.corrections import with_corrections
        from ..core.segmentation.segmentation import Segmentation
        from ..core.segmentation.segmenting import SegmentRequest
        from ..scene.regions import Choices, read_regions

        request = SegmentRequest(**options_for(self, SegmentRequest))
        cells = whole.selected if whole.selected.any() else whole.visible
        earlier, corrected = Segmentation.empty(whole.mesh), Choices.none(whole).corrected
        may_keep = self.keep_corrections and whole.has_labels and is_corrected(whole.obj)
        if has_regions(whole.obj) and (may_keep or not cells.all()):
            earlier, is_current = read_regions(whole)
            corrected = Choices.stored(whole, earlier).corrected & (
                is_current | (earlier.labels >= 0)
            )
            corrected &= ~cells | self.keep_corrections
        part = whole.submesh(cells)
        segmenter = yield from self.segmenter(part)
        segmentation = yield from segmenter.segment(whole.polygons[cells], request)
        tolerance, radius = segmenter.usual_tolerance, segmenter.usual_fillet(self.detail)
        report_in_use(self, {"tolerance": tolerance, "smallest_radius": radius})
        segmentation = earlier.with_part(cells, segmentation).compacted()
        if (corrected & cells).any():
            segmentation = with_corrections(segmentation, earlier, corrected)
        if self.regularize:
            yield PAUSE
            segmentation = yield from segmentation.regularized(self.angle, self.difference / 100)
        return segmentation, Choices(corrected, self.detail)


def read_editable_meshes(context: bpy.types.Context) -> list["WholeMesh"]:
    """Read the sources that have a selection, or else all that have visible vertices."""
    from ..scene.source_edits import require_editable
    from ..scene.whole_mesh import WholeMesh

    objects = unique_by_data(source_objects(context))
    objects = [obj for obj in objects if not is_fit(obj)] or objects
    require_editable(objects)
    meshes = [whole for whole in map(WholeMesh.of, objects) if whole.visible.any()]
    if not meshes:
        raise FitError("There are no visible vertices. Select a mesh or a point cloud with some")
    return [whole for whole in meshes if whole.selected_vertices.any()] or meshes
