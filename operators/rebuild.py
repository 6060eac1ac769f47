"""The Rebuild Part operator."""

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

import bpy
from bpy.props import FloatProperty, IntProperty

from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..scene.record_text import summary
from ..scene.records import SOURCES_KEY, has_regions, is_fit, typed_sizes
from ..scene.sources import may_be_rebuilt, missing_source, source_objects
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps
from .properties import small_length_option

if TYPE_CHECKING:
    from ..core.segmentation.segmentation import Segmentation
    from ..core.solid.faults import Crossings
    from ..core.solid.rebuilding import RebuiltPart
    from ..scene.whole_mesh import WholeMesh

_CONVERTIBLE = "CURVE", "SURFACE", "FONT", "META"
_REPAIR_LABELS = {
    "cracks": "Cracks",
    "t_junctions": "T-Junctions",
    "slivers": "Slivers",
    "touching_vertices": "Non-Manifold Vertices",
    "bodies_inside_out": "Bodies Inside Out",
}


class SURFACE_FIT_OT_rebuild(BaseOperator):
    """Make a clean model of the whole part, with true faces and sharp edges, ready for STEP"""

    bl_idname = "surface_fit.rebuild"
    bl_label = "Rebuild Part"
    automatic = ("color_range",)

    detail: FloatProperty(
        name="Detail",
        description=(
            "From the main forms alone at 0, to every small feature at 1. "
            "An object that was segmented keeps its regions"
        ),
        subtype="FACTOR",
        default=0.5,
        min=0,
        max=1,
    )
    segments: IntProperty(
        name="Segments",
        description="Faces around a full circle. The solid itself does not depend on this",
        default=32,
        min=8,
        soft_max=128,
        max=256,
    )
    max_bulge: FloatProperty(
        name="Max Bulge",
        description=(
            "How far a round face may stand off the mesh's flat polygons, as a share of the "
            "part's size. Lower it to keep a low-poly prism, and raise it to make that a cylinder"
        ),
        subtype="PERCENTAGE",
        default=1.5,
        min=0.15,
        soft_max=10,
        max=50,
    )
    color_range: small_length_option(
        "Color Range", "The error that gets the strongest color. 0 follows the noise"
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "detail")
        layout.prop(self, "segments")
        layout.prop(self, "max_bulge")
        auto_props(layout, self, "color_range")

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return missing_source(context, _objects(context))

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.editing.crossings import find_crossings
        from ..core.solid.solid_mesh import solid_mesh
        from ..scene.mathutils_routines import overlap
        from ..scene.part_sources import source_fields
        from ..scene.result_objects import reveal
        from ..scene.shown_mesh import read_shown, unshown_warnings
        from ..scene.solids import add_solid

        objects, warnings = _objects(context), _skipped_warnings(context)
        crossings, meshes = partial(find_crossings, overlap=overlap), []
        for done, obj in enumerate(objects):
            start, share, shown = done / len(objects), 1 / len(objects), read_shown(obj)
            part = yield from subtask(self._rebuild(shown, crossings, warnings), start, 0.9 * share)
            work = solid_mesh(part, self.segments, self.color_range, crossings)
            meshes.append((yield from subtask(work, start + 0.9 * share, 0.1 * share)))
            if meshes[-1].segments != self.segments:
                warnings.append(
                    f"'{obj.name}' got {meshes[-1].segments} segments, "
                    f"since with {self.segments} its faces would cross"
                )
            record = meshes[-1].result.record
            record |= source_fields(shown, part.flaws.left_out)
            notes = record["warnings"] = record["warnings"] + unshown_warnings(obj)
            warnings += notes if len(objects) == 1 else [f"'{obj.name}': {note}" for note in notes]

        reveal(context, [add_solid(context, *pair) for pair in zip(meshes, objects, strict=True)])
        report_in_use(self, meshes[0].result.record)
        text = summary(context.scene, meshes[0].result.record)
        self.report({"INFO"}, text if len(meshes) == 1 else f"Rebuilt {len(meshes)} parts")
        repairs = sum((Counter(mesh.result.record["repairs"]) for mesh in meshes), Counter[str]())
        if repairs:
            counts = (f"{_REPAIR_LABELS[kind]} {count:,}" for kind, count in repairs.items())
            self.report({"INFO"}, f"Repaired in the part: {', '.join(counts)}")
        self.warn(warnings)

    def _rebuild(
        self, shown: "WholeMesh", crossings: "Crossings", warnings: list[str]
    ) -> Work["RebuiltPart"]:
        """Rebuild a mesh from its stored regions if they are current, or else from new ones."""
        from ..core.segmentation.segmenting import SegmentRequest
        from ..core.solid.rebuilding import rebuild, rebuild_mesh

        name, bulge = shown.obj.name, self.max_bulge / 100
        try:
            if regions := _current_regions(shown, warnings):
                key = regions.labels.tobytes(), [surface.record() for surface in regions.surfaces]
                work = rebuild(regions, shown.polygons, crossings, bulge)
                return (yield from self.cached((key, bulge), shown.mesh, work))
            request = SegmentRequest(detail=self.detail)
            work = rebuild_mesh(shown.mesh, shown.polygons, request, crossings, bulge)
            return (yield from self.cached((request, bulge), shown.mesh, work))
        except FitError as refusal:
            text = str(refusal)
            raise FitError(text if f"'{name}'" in text else f"'{name}': {text}") from None


def _objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The objects to rebuild. Fits are among them only if nothing else is selected."""
    objects = source_objects(context)
    if context.mode == "OBJECT":
        objects = list(filter(may_be_rebuilt, context.selected_objects))
    return [obj for obj in objects if not is_fit(obj)] or objects


def _skipped_warnings(context: bpy.types.Context) -> list[str]:
    return [
        f"'{obj.name}' is no mesh, and was left out. Convert it to one first"
        for obj in (context.selected_objects if context.mode == "OBJECT" else ())
        if obj.type in _CONVERTIBLE and not (is_fit(obj) or SOURCES_KEY in obj)
    ]


def _current_regions(shown: "WholeMesh", warnings: list[str]) -> "Segmentation | None":
    """The object's stored regions, if they hold for the mesh that is shown."""
    from ..scene.regions import read_regions
    from ..scene.shown_mesh import has_own_faces, is_shown_as_stored

    obj = shown.obj
    instanced = obj.instance_collection.all_objects if obj.type == "EMPTY" else ()
    if typed := next(filter(typed_sizes, instanced), None):
        raise FitError(
            f"'{typed.name}' has typed sizes, which its instance '{obj.name}' would lose. "
            "Rebuild that object itself"
        )
    if not has_regions(obj):
        return None
    if has_own_faces(obj) or shown.has_labels:
        regions, is_current = read_regions(shown)
        if is_current:
            return regions
    is_plain = is_shown_as_stored(obj)
    change = "has changed" if is_plain else "was edited, or is changed by modifiers or shape keys,"
    if typed_sizes(obj):
        raise FitError(
            f"'{obj.name}' {change} since its regions were set, so their typed sizes would be "
            "lost. Apply the changes, run Segment and type them again, or use Clear Regions"
        )
    warnings.append(f"'{obj.name}' {change} since it was segmented, so it was segmented again")
    return None
