"""The Select Surface operator."""

from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d

from ..core.base.errors import FitError
from ..scene.record_text import summary_of_sizes
from ..scene.sources import missing_source, source_objects
from .automatic import auto_props, report_in_use
from .base_operator import BaseOperator, Steps
from .pick import is_picking
from .properties import small_length_option
from .shape_items import SHAPE_MENU

if TYPE_CHECKING:
    from ..core.base.arrays import Mask
    from ..scene.whole_mesh import WholeMesh

_HIDDEN = {"HIDDEN", "SKIP_SAVE"}


class SURFACE_FIT_OT_grow(BaseOperator):
    """Select all of the plane, cylinder, cone, sphere or torus that the selection lies on"""

    bl_idname = "surface_fit.grow"
    bl_label = "Select Surface"
    automatic = ("tolerance",)

    shape: EnumProperty(
        name="Shape",
        description="The kind of surface to follow",
        items=SHAPE_MENU,
        default="AUTO",
        options={"SKIP_SAVE"},
    )
    prefer: BoolProperty(
        name="Only Prefer It",
        description="Follow another shape if that selects clearly more",
        options={"SKIP_SAVE"},
    )
    tolerance: small_length_option(
        "Tolerance", "How far a face may lie from the surface. 0 follows the noise"
    )
    fit: BoolProperty(
        name="Fit", description="Also make the surface as a new object", options={"SKIP_SAVE"}
    )
    extend: BoolProperty(
        name="Extend", description="Add the clicked surface to the selection", options=_HIDDEN
    )
    pick: BoolProperty(
        name="Pick", description="Start under the pointer, not at the selection", options=_HIDDEN
    )
    ray: FloatVectorProperty(
        name="Ray", description="The origin and direction of the click", size=6, options=_HIDDEN
    )

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        is_edited = context.mode.startswith("EDIT")
        return missing_source(context) if is_edited else "Select a face or a stroke in Edit Mode"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        meshes = [obj.data for obj in source_objects(context) if obj.type == "MESH"]
        is_empty = meshes and not (self.pick or any(mesh.total_vert_sel for mesh in meshes))
        if is_empty and bpy.ops.surface_fit.pick.poll():
            if not is_picking(context):
                bpy.ops.surface_fit.pick()
            self.report({"INFO"}, "Click a surface")
            return {"CANCELLED"}
        if self.pick and context.region_data:
            view = context.region, context.region_data, (event.mouse_region_x, event.mouse_region_y)
            self.ray = (*region_2d_to_origin_3d(*view), *region_2d_to_vector_3d(*view))
        return super().invoke(context, event)

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.split_layout()
        layout.prop(self, "shape")
        if self.shape != "AUTO":
            layout.prop(self, "prefer")
        auto_props(layout, self, "tolerance")
        layout.prop(self, "fit")

    def steps(self, context: bpy.types.Context) -> Steps:
        from ..core.primitives.primitive_fit import build_region
        from ..core.segmentation.selecting import select_surfaces
        from ..scene.result_objects import add_result, reveal
        from ..scene.source_edits import select_in_edit_mode
        from ..scene.whole_mesh import WholeMesh

        meshes = [WholeMesh.of(obj) for obj in source_objects(context)]
        selections, results = [], []
        for whole, seeds in zip(meshes, self._seeds(meshes), strict=True):
            selected = whole.selected & self.extend
            if seeds.any():
                mesh = whole.submesh(whole.visible)
                segmenter = yield from self.segmenter(mesh)
                prepared = segmenter.prepared
                grown = yield from select_surfaces(
                    segmenter, seeds[whole.visible], self.shape, self.prefer, self.tolerance
                )
                selected[whole.visible] |= grown.selected
                selected |= seeds & (whole.selected | self.pick)
                if self.fit:
                    for region in grown.regions:
                        surface = region.surface.moved(prepared.placement)
                        result = build_region(surface, prepared.part(region.cells), self.is_clicked)
                        results.append((result, whole.obj))
                record = grown.regions[0].surface.moved(prepared.placement).record()
                is_freeform, tolerance = grown.is_freeform, grown.regions[0].tolerance
                report_in_use(self, {"tolerance": tolerance * prepared.placement.scale})
            selections.append(whole.by_polygon(selected))

        select_in_edit_mode(context, [whole.obj for whole in meshes], selections)
        if results:
            reveal(context, [add_result(context, result, [obj]) for result, obj in results])
        self.report({"INFO"}, f"Selected {summary_of_sizes(context.scene, record)}")
        if is_freeform:
            self.warn(["The surface has no clear end here. Set a tolerance to steer it"])

    def _seeds(self, meshes: list["WholeMesh"]) -> list["Mask"]:
        """For each mesh, the cells to start from."""
        from ..core.mesh.ray_casting import ray_cast

        if not self.pick:
            seeds = [whole.seed_cells for whole in meshes]
            if not any(mask.any() for mask in seeds):
                raise FitError(
                    "Nothing is selected. Select a face of the surface, or a stroke on it"
                )
            return seeds
        origin, direction = np.reshape(self.ray, (2, 3))
        hits = [ray_cast(whole.submesh(whole.visible), origin, direction) for whole in meshes]
        if not (direction.any() and any(hits)):
            raise FitError("There is no surface under the pointer. Click on the mesh")
        nearest = min(filter(None, hits), key=lambda hit: hit[1])
        seeds = [np.zeros(len(whole.selected), bool) for whole in meshes]
        owner = hits.index(nearest)
        seeds[owner][np.flatnonzero(meshes[owner].visible)[nearest[0]]] = True
        return seeds
