"""The Fit Subdivision Cage operator."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

from ..core.base.errors import FitError
from ..core.base.limits import DEFAULT_EVENNESS
from ..core.base.progress import subtask
from ..scene.record_text import summary
from ..scene.records import is_cage
from ..scene.source_ties import sources_of
from ..scene.sources import object_mode
from .base_operator import BaseOperator, Steps
from .result_options import ColorOptions

if TYPE_CHECKING:
    from ..core.base.arrays import Floats
    from ..core.results.result import Result
    from ..scene.selection import Selection

_TARGET_TYPES = ("MESH", "POINTCLOUD")


def _target_names(self: object, context: bpy.types.Context, typed: str) -> list[str]:
    others = (obj for obj in context.scene.objects if obj != context.active_object)
    return [obj.name for obj in others if obj.type in _TARGET_TYPES]


class SURFACE_FIT_OT_subdivision(ColorOptions, BaseOperator):
    """Fit the active cage's smooth surface to a selected scan, or make a cage for a scan alone"""

    bl_idname = "surface_fit.subdivision"
    bl_label = "Fit Subdivision Cage"

    target: StringProperty(
        name="Scan",
        description="The mesh or point cloud to fit. Empty makes a new cage for the active object",
        search=_target_names,
        options={"SKIP_SAVE"},
    )
    evenness: FloatProperty(
        name="Evenness",
        description="How much closeness to give up for quads that keep their spacing",
        subtype="FACTOR",
        default=DEFAULT_EVENNESS,
        min=0,
        max=1,
    )
    pinned: StringProperty(
        name="Pinned",
        description="A vertex group of the cage that stays where it is",
        options={"SKIP_SAVE"},
    )
    remesher: EnumProperty(
        name="Remesher",
        description="What lays out a new cage",
        items=[
            ("QUADRIFLOW", "QuadriFlow", "Loops that follow the shape"),
            ("VOXEL", "Voxel", "Quads that follow the axes, which keeps small features better"),
        ],
        options={"SKIP_SAVE"},
    )
    faces: IntProperty(
        name="Faces",
        description="About how many quads a new cage gets",
        default=1500,
        min=50,
        soft_max=10_000,
        max=50_000,
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        if remedy := super().unmet_requirement(context):
            return remedy
        is_mesh = context.active_object and context.active_object.type == "MESH"
        return None if is_mesh else "Select a scan, and then any cage to fit to it"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "target", placeholder="The Active Object")
        if not self.target:
            layout.row().prop(self, "remesher", expand=True)
            layout.prop(self, "faces")
        elif context.object and context.object.type == "MESH":
            layout.prop_search(self, "pinned", context.object, "vertex_groups")
        layout.prop(self, "evenness")
        self.draw_color_options(layout)

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.subdivision.building import cage_result
        from ..core.subdivision.fitting import fit_cage
        from ..scene.cages import cage_warnings, ensure_subdivision, read_cage
        from ..scene.error_colors import color_sources, require_colorable
        from ..scene.remeshing import remeshed_cage
        from ..scene.result_objects import add_result, reveal
        from ..scene.selection import read_object
        from ..scene.source_edits import require_editable

        obj = context.active_object
        if not self.properties.is_property_set("target"):
            self.target = _likely_target(context)
        scan = read_object(context, self._scan(context))
        if self.color_source:
            require_colorable(scan)
        if self.target:
            require_editable([obj])
            cage, warnings = read_cage(obj, self.pinned), cage_warnings(obj)
        else:
            yield 0.0
            flows = self.remesher == "QUADRIFLOW"
            cage, warnings = remeshed_cage(context, scan.mesh, self.faces, flows)
        fit = yield from subtask(fit_cage(cage, scan.mesh, self.evenness), 0, 0.95)
        yield 0.95
        result = cage_result(fit, self.color_range)
        yield 1.0
        if self.target:
            _move_cage(context, obj, fit.points - cage.points, result, scan)
        else:
            obj = add_result(context, result, [scan.parts[0].obj])
        ensure_subdivision(obj)
        reveal(context, [obj])
        if self.color_source:
            warnings += color_sources(context, scan, [(result, slice(None))])
        self.report({"INFO"}, summary(context.scene, result.record))
        self.warn([*warnings, *fit.warnings])

    def _scan(self, context: bpy.types.Context) -> bpy.types.Object:
        active = context.active_object
        if not self.target:
            if any(modifier.type == "SUBSURF" for modifier in active.modifiers):
                raise FitError(f"'{active.name}' is a cage with no scan. Select the scan with it")
            return active
        scan = context.scene.objects.get(self.target)
        if scan is None or scan.type not in _TARGET_TYPES:
            raise FitError(f"There is no mesh or point cloud named '{self.target}'. Pick another")
        if scan.data == active.data:
            raise FitError(f"'{scan.name}' is the cage itself. Pick the scan that it should lie on")
        return scan


def _likely_target(context: bpy.types.Context) -> str:
    """The other selected object, or else what the active one was fitted or is wrapped to."""
    active = context.active_object
    names = [obj.name for obj in context.selected_objects if obj != active]
    names += [source.name for source in sources_of(active)] if is_cage(active) else []
    names += [m.target.name for m in active.modifiers if m.type == "SHRINKWRAP" and m.target]
    return next((name for name in names if name in _target_names(None, context, "")), "")


def _move_cage(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    shifts: "Floats",
    result: "Result",
    scan: "Selection",
) -> None:
    from ..core.results.colors import error_colors
    from ..scene.error_colors import write_errors
    from ..scene.normals import keeping_normals
    from ..scene.result_objects import store_record
    from ..scene.source_edits import move_vertices

    was_edited = context.mode != "OBJECT"
    with object_mode(context):
        with keeping_normals(obj.data):
            move_vertices(obj, shifts, was_edited)
        colors = error_colors(result.errors, result.covered, result.color_range)
        write_errors(obj.data, result.errors, result.covered, colors)
        store_record(obj, result.record, [scan.parts[0].obj])
