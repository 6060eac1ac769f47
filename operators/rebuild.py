"""The Rebuild Part operator."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import bpy
from bpy.props import FloatProperty, IntProperty

from ..core.base.errors import FitError
from ..core.base.progress import Work, subtask
from ..scene.record_text import summary
from ..scene.records import SOURCES_KEY, is_fit
from ..scene.sources import may_be_rebuilt, missing_source, source_objects
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps, options_for
from .properties import small_length_option

if TYPE_CHECKING:
    from ..core.solid.solid_mesh import SolidMesh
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
            "Regions that were corrected stay as they are"
        ),
        subtype="FACTOR",
        default=0.5,
        min=0,
        max=1,
        options={"SKIP_SAVE"},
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
        from ..scene.result_objects import reveal
        from ..scene.shown_mesh import read_shown, unshown_warnings
        from ..scene.solids import add_solid

        objects, warnings, meshes = _objects(context), _skipped_warnings(context), []
        has_detail = self.properties.is_property_set("detail")
        for done, obj in enumerate(objects):
            work = self._rebuild(read_shown(obj), has_detail, len(objects) == 1, warnings)
            meshes.append((yield from subtask(work, done / len(objects), 1 / len(objects))))
            if meshes[-1].segments != self.segments:
                warnings.append(
                    f"'{obj.name}' got {meshes[-1].segments} segments, "
                    f"since with {self.segments} its faces would cross"
                )
            record = meshes[-1].result.record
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
        self, shown: "WholeMesh", has_detail: bool, is_alone: bool, warnings: list[str]
    ) -> Work["SolidMesh"]:
        from ..scene.part_sources import RebuildOptions
        from .rebuilding import PartSource

        name, options = shown.obj.name, RebuildOptions(**options_for(self, RebuildOptions))
        try:
            source = PartSource.of(shown, warnings)
            if source.regions and not has_detail:
                options = replace(options, detail=source.choices.detail)
                if is_alone:  # The redo panel starts from there.
                    self.detail = options.detail
            work = self.cached(source.key(options), shown.mesh, source.rebuilt(options))
            part = yield from subtask(work, 0, 0.9)
        except FitError as refusal:
            text = str(refusal)
            raise FitError(text if f"'{name}'" in text else f"'{name}': {text}") from None
        return (yield from subtask(source.meshed(part, options), 0.9, 0.1))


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
