"""The Snap to Fit operator."""

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ..core.base.progress import PAUSE
from ..scene.record_text import length_text
from ..scene.sources import object_mode
from .base_operator import BaseOperator, Steps
from .properties import fit_names, length_option
from .shape_items import CURVE_MENU, SHAPE_MENU


class SURFACE_FIT_OT_snap(BaseOperator):
    """Move the selected vertices onto the surface that fits them, or onto an earlier fit"""

    bl_idname = "surface_fit.snap"
    bl_label = "Snap to Fit"

    target: StringProperty(
        name="Onto",
        description="An earlier fit to move them onto. Empty makes a new one",
        search=fit_names,
        options={"SKIP_SAVE"},
    )
    shape: EnumProperty(
        name="Shape",
        description="The kind of surface or curve to fit",
        items=[*SHAPE_MENU, *CURVE_MENU],
        default="AUTO",
        options={"SKIP_SAVE"},
    )
    islands: BoolProperty(
        name="Each Island",
        description="Fit each connected piece of the selection on its own",
        options={"SKIP_SAVE"},
    )
    strength: FloatProperty(
        name="Strength",
        description="How much of the way the vertices go",
        subtype="FACTOR",
        default=1,
        min=0,
        max=1,
        options={"SKIP_SAVE"},
    )
    falloff: length_option("Falloff", "Ease off over this distance from the unselected vertices")

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "target", placeholder="A New Fit")
        if not self.target:
            layout.prop(self, "shape")
            layout.prop(self, "islands")
        layout.prop(self, "strength")
        layout.prop(self, "falloff")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.base.arrays import length
        from ..core.editing.seams import share_shifts, stitch_around
        from ..core.editing.snapping import Target, fit_for_snap, onto, snapped
        from ..scene.mirrors import clip_shifts
        from ..scene.normals import keeping_normals
        from ..scene.selection import read_selection
        from ..scene.source_edits import modifier_warnings, move_vertices, require_editable
        from ..scene.stored_fits import fit_named, geometries_of
        from ..scene.whole_mesh import WholeMesh

        selection = read_selection(context, edges=True, unmodified=True, exclude=self.target)
        mesh, objects = selection.mesh, [part.obj for part in selection.parts]
        require_editable(objects)
        if self.target:
            targets: list[Target] = [
                (onto(geometries_of(fit_named(context, self.target))), slice(None))
            ]
            name, warnings = f"'{self.target}'", list[str]()
        else:
            work = fit_for_snap(mesh, selection.edges, self.shape, self.islands)
            options = self.shape, self.islands, selection.edges.tobytes()
            targets, name, warnings = yield from self.cached(options, mesh, work)
        yield PAUSE
        meshes = [WholeMesh.of(obj) for obj in objects]
        yield PAUSE
        vertex_maps = [
            stitch_around(whole.mesh, part.vertices)
            for whole, part in zip(meshes, selection.parts, strict=True)
        ]
        outer_ring = np.empty((0, 3))
        if self.falloff:
            pairs = zip(meshes, vertex_maps, strict=True)
            outer_ring = np.vstack([whole.outer_ring(vertex_map) for whole, vertex_map in pairs])
        shifts = yield from snapped(mesh.points, targets, self.strength, self.falloff, outer_ring)

        cuts = np.cumsum([len(part.vertices) for part in selection.parts])[:-1]
        moves = []
        for index, part_shifts in enumerate(np.split(shifts, cuts)):
            whole, part = meshes[index], selection.parts[index]
            shared = share_shifts(vertex_maps[index], part.vertices, part_shifts)
            moves.append(clip_shifts(whole.obj, whole.mesh.points, shared))
        yield 1.0
        was_edited = context.mode != "OBJECT"
        with object_mode(context):
            for obj, part_shifts in zip(objects, moves, strict=True):
                with keeping_normals(obj.data):
                    move_vertices(obj, part_shifts, was_edited)
        largest_shift = max(float(length(move).max()) for move in moves)
        farthest = length_text(context.scene, largest_shift, 3)
        self.report({"INFO"}, f"Moved {len(shifts):,} vertices onto {name}, by up to {farthest}")
        self.warn([*warnings, *modifier_warnings(objects)])
