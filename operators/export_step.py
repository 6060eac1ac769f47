"""The Export STEP operator."""

from pathlib import Path
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty

from ..core.base.pose import Similarity
from ..core.base.progress import Work, subtask
from ..scene.records import is_fit, is_solid, read_record
from ..scene.source_ties import parts_of, sources_of
from ..scene.sources import may_be_rebuilt
from .base_operator import Steps
from .file_export import FileExport

if TYPE_CHECKING:
    from ..core.solid.step import Shape

_MILLIMETERS = 1000.0  # In a meter.
_KEEP_CHANGES = "To keep the changes, run Rebuild Part on it, and select the new part for export"


class SURFACE_FIT_OT_export_step(FileExport):
    """Save the selected rebuilt parts and fits with their true surfaces, for a CAD program"""

    bl_idname = "surface_fit.export_step"
    bl_label = "Export STEP"
    filename_ext = ".step"
    other_suffixes = (".stp", ".p21")

    filter_glob: StringProperty(
        default="*.step;*.stp", description="The files to show", options={"HIDDEN"}
    )
    use_scene_unit: BoolProperty(
        name="Scene Unit",
        description="Write lengths as the scene shows them. Otherwise one unit is one millimeter",
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if _first_exported(context):
            return None
        return "Run Rebuild Part first, or select a rebuilt part or a fit"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.properties.is_property_set("filepath", ghost=False):
            obj = _first_exported(context)
            assert obj is not None
            name = bpy.path.clean_name([*sources_of(obj), obj][0].name)
            latest = self.properties.filepath or bpy.data.filepath
            folder = Path(latest).parent if latest else Path.home()
            self.properties.filepath = str(folder / f"{name}{self.filename_ext}")
        return super().invoke(context, event)

    def draw(self, context: bpy.types.Context) -> None:
        self.split_layout().prop(self, "use_scene_unit")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.solid.step import step_text
        from ..scene.atomic_write import write_atomically

        warnings, shapes = list[str](), []
        path, objects = self.target(warnings), _exported(context, warnings)
        scale = (
            _MILLIMETERS * context.scene.unit_settings.scale_length if self.use_scene_unit else 1.0
        )
        for done, obj in enumerate(objects):
            own = yield from subtask(_shapes_of(obj, warnings), done / len(objects) / 2, 0)
            shapes += [(obj.name, shape.moved(Similarity(scale, np.zeros(3)))) for shape in own]
        text = yield from subtask(step_text(shapes, path.stem), 0.5, 0.5)
        write_atomically(path, text.encode("ascii"))
        self.report({"INFO"}, f"Wrote {', '.join(obj.name for obj in objects)} to {path.name}")
        self.warn(warnings)


def _first_exported(context: bpy.types.Context) -> bpy.types.Object | None:
    """A selected object that is a fit or has a rebuilt part. This is cheap enough for a poll."""
    selected = context.selected_objects
    if fit := next(filter(is_fit, selected), None):
        return fit
    rebuilt = {own for part in filter(is_solid, context.scene.objects) for own in sources_of(part)}
    return next((obj for obj in selected if obj in rebuilt), None)


def _exported(context: bpy.types.Context, warnings: list[str]) -> list[bpy.types.Object]:
    """The selected fits, and the parts of the other selected objects, unless one is among them."""
    from ..scene.part_sources import current_part, is_outdated

    fits, parts = [obj for obj in context.selected_objects if is_fit(obj)], []
    for part in filter(is_solid, fits):
        warnings += [
            f"'{source.name}' has changed since '{part.name}' was made from it. The part was "
            "written as it is. To include the change, run Rebuild Part again"
            for source in sources_of(part)
            if is_outdated(part, source)
        ]
    fitted = {source for fit in fits for source in sources_of(fit)}
    for source in filter(may_be_rebuilt, context.selected_objects):
        own = parts_of(context.scene, source)
        if is_fit(source) or any(part in fits for part in own):
            continue
        if own:
            part, notes = current_part(context.scene, source)
            parts.append(part)
            warnings += notes
        elif source not in fitted:
            warnings.append(f"'{source.name}' was left out. Run Rebuild Part on it first")
    return fits + parts


def _shapes_of(obj: bpy.types.Object, warnings: list[str]) -> Work[list["Shape"]]:
    from ..core.part.model import Part
    from ..scene.solids import has_lost_its_place, is_edited, read_fit_shapes, read_solid

    yield 0.0
    keys = getattr(obj.data, "shape_keys", None)
    has_keys = keys is not None and len(keys.key_blocks) > 1
    is_shown = not (has_keys or any(modifier.show_viewport for modifier in obj.modifiers))
    if is_solid(obj):
        shapes: list[Shape] = [read_solid(obj)]
        if not is_shown or is_edited(obj):
            place = " or any move in Edit Mode" if has_lost_its_place(obj) else ""
            warnings.append(
                f"'{obj.name}' was edited after it was rebuilt. The solid was written, without "
                f"those changes{place}. {_KEEP_CHANGES}"
            )
        if isinstance(stored := (read_record(obj) or {}).get("warnings"), list):
            warnings += [f"'{obj.name}': {warning}" for warning in stored]
        return shapes
    shapes = yield from read_fit_shapes(obj)
    if not is_shown or is_edited(obj):
        warnings.append(
            f"'{obj.name}' was changed after it was fitted, and the file may not show that. "
            + _KEEP_CHANGES
        )
    for solid in (shape for shape in shapes if isinstance(shape, Part)):
        if len(solid.facets) or any(
            face.surface.name == "BSPLINE" for face in solid.faces.values()
        ):
            form = "facets" if len(solid.facets) else "B-splines that follow its mesh"
            warnings.append(f"STEP has no surface like that of '{obj.name}', so it went as {form}")
    return shapes
