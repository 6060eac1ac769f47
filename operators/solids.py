"""The operators on a rebuilt part: Export STEP and Select Facets."""

from pathlib import Path
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.progress import Work, subtask
from ..scene.attributes import read_attribute
from ..scene.records import REGION_LABELS, is_fit, is_solid, shown_fit, source_names
from ..scene.sources import object_mode
from .base_operator import BaseOperator, Steps

if TYPE_CHECKING:
    from ..core.solid.step import Shape

_MILLIMETERS = 1000.0  # In a meter.


class SURFACE_FIT_OT_export_step(ExportHelper, BaseOperator):
    """Save the selected rebuilt parts and fits with their true surfaces, for a CAD program"""

    bl_idname = "surface_fit.export_step"
    bl_label = "Export STEP"
    bl_options = {"REGISTER"}
    filename_ext = ".step"
    check_extension = None  # So that .stp stays as it was typed.

    filter_glob: StringProperty(
        default="*.step;*.stp", description="The files to show", options={"HIDDEN"}
    )
    use_scene_unit: BoolProperty(
        name="Scene Unit",
        description="Write lengths as the scene shows them. Otherwise one unit is one millimeter",
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return (
            None
            if _exported(context)
            else "Run Rebuild Part first, or select a rebuilt part or a fit"
        )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.properties.is_property_set("filepath", ghost=False):
            obj = _exported(context)[0]
            name = bpy.path.clean_name(min(source_names(obj), default=obj.name))
            latest = self.properties.filepath or bpy.data.filepath
            folder = Path(latest).parent if latest else Path.home()
            self.properties.filepath = str(folder / f"{name}{self.filename_ext}")
        return super().invoke(context, event)

    def draw(self, context: bpy.types.Context) -> None:
        self.split_layout().prop(self, "use_scene_unit")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.solid.step import step_text
        from ..scene.atomic_write import write_atomically

        path = Path(bpy.path.abspath(self.filepath))
        if not path.name or self.filepath.endswith(("/", "\\")):
            raise FitError("There is no file name. Give one that ends in .step")
        path = path if path.suffix else path.with_suffix(self.filename_ext)
        scale = (
            _MILLIMETERS * context.scene.unit_settings.scale_length if self.use_scene_unit else 1.0
        )
        objects, shapes, warnings = _exported(context), [], list[str]()
        for done, obj in enumerate(objects):
            own = yield from subtask(_shapes_of(obj, warnings), done / len(objects) / 2, 0)
            shapes += [(obj.name, shape.moved(Similarity(scale, np.zeros(3)))) for shape in own]
        text = yield from subtask(step_text(shapes, path.stem), 0.5, 0.5)
        write_atomically(path, text.encode("ascii"))
        self.report({"INFO"}, f"Wrote {', '.join(obj.name for obj in objects)} to {path.name}")
        self.warn(warnings)


def _exported(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The selected fits, or else the rebuilt parts of the selected sources."""
    if fits := [obj for obj in context.selected_objects if is_fit(obj)]:
        return fits
    solids = [obj for obj in context.scene.objects if is_solid(obj)]
    latest = {name: obj for obj in solids for name in source_names(obj)}
    return [latest[obj.name] for obj in context.selected_objects if obj.name in latest]


def _shapes_of(obj: bpy.types.Object, warnings: list[str]) -> Work[list["Shape"]]:
    from ..core.solid.boundary import Solid
    from ..scene.solids import read_fit_shapes, read_solid

    yield 0.0
    if is_solid(obj):
        solid, is_shown = read_solid(obj)
        if not is_shown or len(obj.modifiers):
            warnings.append(
                f"'{obj.name}' was edited after it was rebuilt. The solid was written, without "
                "those changes. To keep them, run Rebuild Part on it"
            )
        return [solid]
    shapes = yield from read_fit_shapes(obj)
    for solid in (shape for shape in shapes if isinstance(shape, Solid)):
        if len(solid.facets) or any(face.surface.name == "BSPLINE" for face in solid.faces):
            form = "facets" if len(solid.facets) else "B-splines that follow its mesh"
            warnings.append(f"STEP has no surface like that of '{obj.name}', so it went as {form}")
    return shapes


class SURFACE_FIT_OT_select_facets(BaseOperator):
    """Edit the rebuilt part, with what could not be rebuilt and kept its facets selected"""

    bl_idname = "surface_fit.select_facets"
    bl_label = "Select Facets"

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        return (
            None
            if is_solid(shown_fit(context))
            else "Run Rebuild Part first, or select a rebuilt part"
        )

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..scene.source_edits import require_editable_data, select_only

        obj = shown_fit(context)
        assert obj is not None
        if not obj.visible_get() or obj.hide_select:
            raise FitError(f"'{obj.name}' is hidden or cannot be selected. Show it first")
        yield 0.0
        with object_mode(context):
            require_editable_data(obj)
            labels = read_attribute(obj.data, REGION_LABELS)
        if labels is None or labels.shape != (len(obj.data.polygons),):
            raise FitError(f"'{obj.name}' has lost its regions. Rebuild the part")
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for other in context.selected_objects:
            other.select_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj
        select_only(context, obj.data, labels < 0)
        bpy.ops.object.mode_set(mode="EDIT")
        self.report({"INFO"}, f"Facets selected: {np.count_nonzero(labels < 0)}")
