"""The Rebuild Part operator."""

from functools import partial
from typing import TYPE_CHECKING

import bpy
from bpy.props import IntProperty

from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..core.base.records import Record
from ..scene.record_text import summary
from ..scene.records import has_regions, is_fit
from ..scene.sources import source_objects
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps
from .properties import small_length_option

if TYPE_CHECKING:
    from ..core.solid.faults import Crossings
    from ..core.solid.rebuilding import RebuiltPart


class SURFACE_FIT_OT_rebuild(BaseOperator):
    """Make a clean model of the whole part, with true faces and sharp edges, ready for STEP"""

    bl_idname = "surface_fit.rebuild"
    bl_label = "Rebuild Part"
    automatic = ("color_range",)

    segments: IntProperty(
        name="Segments",
        description="Faces around a full circle. The solid itself does not depend on this",
        default=32,
        min=8,
        soft_max=128,
        max=256,
    )
    color_range: small_length_option(
        "Color Range", "The error that gets the strongest color. 0 follows the noise"
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "segments")
        auto_props(layout, self, "color_range")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.crossings import crossing_pairs
        from ..core.solid.solid_mesh import solid_mesh
        from ..scene.mathutils_routines import overlap
        from ..scene.result_objects import reveal
        from ..scene.solids import add_solid

        objects = source_objects(context)
        objects = [obj for obj in objects if not is_fit(obj)] or objects
        crossings, meshes, warnings = partial(crossing_pairs, overlap=overlap), [], list[str]()
        for done, obj in enumerate(objects):
            start, share = done / len(objects), 1 / len(objects)
            part = yield from subtask(
                self._rebuild(context, obj, crossings, warnings), start, 0.9 * share
            )
            work = solid_mesh(part, self.segments, self.color_range, crossings)
            meshes.append((yield from subtask(work, start + 0.9 * share, 0.1 * share)))
            if meshes[-1].segments != self.segments:
                warnings.append(
                    f"'{obj.name}' got {meshes[-1].segments} segments, "
                    f"since with {self.segments} its faces would cross"
                )
            notes = _notes(meshes[-1].result.record)
            meshes[-1].result.record.update({"warnings": notes} if notes else {})
            warnings += notes if len(objects) == 1 else [f"'{obj.name}': {note}" for note in notes]

        reveal(context, [add_solid(context, *pair) for pair in zip(meshes, objects, strict=True)])
        report_in_use(self, meshes[0].result.record)
        text = summary(context.scene, meshes[0].result.record)
        self.report({"INFO"}, text if len(meshes) == 1 else f"Rebuilt {len(meshes)} parts")
        self.warn(warnings)

    def _rebuild(
        self,
        context: bpy.types.Context,
        obj: bpy.types.Object,
        crossings: "Crossings",
        warnings: list[str],
    ) -> Work["RebuiltPart"]:
        """Rebuild an object from its stored regions if they are current, or else from new ones."""
        from ..core.segmentation.segmenting import SegmentRequest
        from ..core.solid.rebuilding import rebuild, rebuild_mesh
        from ..scene.regions import read_regions
        from ..scene.source_edits import modifier_warnings
        from ..scene.whole_mesh import WholeMesh

        try:
            if has_regions(obj):
                segmentation, is_current = read_regions(whole := WholeMesh.of(obj))
                if is_current:
                    warnings += modifier_warnings([obj])
                    surfaces = [surface.record() for surface in segmentation.surfaces]
                    key, work = (
                        (segmentation.labels.tobytes(), surfaces),
                        rebuild(segmentation, crossings),
                    )
                    return (yield from self.cached(key, whole.mesh, work))
                warnings.append(f"'{obj.name}' had changed, so it was segmented again")
            whole = WholeMesh.of(obj, modified=obj.mode != "EDIT")
            work = rebuild_mesh(whole.mesh, whole.polygons, SegmentRequest(), crossings)
            return (yield from self.cached(None, whole.mesh, work))
        except FitError as refusal:
            raise FitError(
                str(refusal) if obj.name in str(refusal) else f"'{obj.name}': {refusal}"
            ) from None


def _notes(record: Record) -> list[str]:
    notes = []
    if record["facet_count"]:
        notes.append(
            f"{max(record['faceted_share'], 0.001):.1%} of the area keeps its facets, since no "
            "face would close there. Select Facets shows where. Mend the mesh or its regions there"
        )
    if not record["closed"]:
        notes.append("The mesh is open, so this is a shell and not a solid. Fill its holes first")
    return notes
