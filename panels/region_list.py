"""The list of the active object's regions, whose active row follows the selection."""

from contextlib import suppress
from operator import attrgetter
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.props import CollectionProperty, EnumProperty, IntProperty

from ..core.results.colors import region_colors, to_srgb
from ..operators.shape_items import PRIMITIVES
from ..scene.record_text import length_text, shape_label, size_rows
from ..scene.records import REGION_LABELS, read_number, stored_regions
from .menus import CORRECTIONS
from .region_overlay import needs_overlay
from .widgets import Folded, Sidebar, draw_actions

_ROWS = 5  # Until the list is dragged longer.
_SORT_FIELDS = {"SIZE": "area", "ERROR": "inlier_rms"}

_searched: dict[tuple[int, int], int] = {}  # The latest region that had to be searched for.


def selected_region(context: bpy.types.Context) -> int:
    """The region of the active face, or else of the first selected one. -1 if there is none."""
    obj = context.active_object
    if not (regions := stored_regions(obj)) or obj.mode != "EDIT" or obj.type != "MESH":
        return -1
    faces, key = bmesh.from_edit_mesh(obj.data).faces, (obj.session_uid, obj.data.total_face_sel)
    if (layer := faces.layers.int.get(REGION_LABELS)) is None or not 0 < key[1] < len(faces):
        return -1
    if faces.active and faces.active.select:
        label = faces.active[layer]
    else:
        if key not in _searched:
            _searched.clear()
            face = next(filter(attrgetter("select"), faces), None)
            _searched[key] = face[layer] if face else -1
        label = _searched[key]
    return label if 0 <= label < len(regions) else -1


def _select_region(window_manager: bpy.types.WindowManager, index: int) -> None:
    if index >= 0 and bpy.ops.surface_fit.select_region.poll():
        # Blender has shown the refusal already, and would add a traceback to it.
        with suppress(RuntimeError):
            bpy.ops.surface_fit.select_region("EXEC_DEFAULT", True, index=index)


def listed_regions(regions: list[Any], shape: str, order: str) -> tuple[list[bool], list[int]]:
    """Whether each region is shown, and its place in the list. The largest figure comes first."""
    is_shown = [shape in ("ALL", region.get("shape")) for region in regions]
    figures = [read_number(region, _SORT_FIELDS.get(order, "")) or 0.0 for region in regions]
    return is_shown, np.argsort(np.argsort(np.negative(figures), kind="stable")).tolist()


class VIEW3D_UL_surface_fit_regions(bpy.types.UIList):
    def draw_item(
        self,
        context: bpy.types.Context,
        layout: bpy.types.UILayout,
        data: Any,
        item: Any,
        icon: int,
        active_data: Any,
        active_property: str,
        index: int,
    ) -> None:
        record = stored_regions(context.active_object)[index].to_dict()
        sizes, error = size_rows(context.scene, record, 3), read_number(record, "inlier_rms")
        split = layout.split(factor=0.42, align=True)
        first = split.row(align=True)
        first.template_node_socket(color=to_srgb(region_colors(np.array([index]))[0]))
        first.label(text=f"{index} {shape_label(record.get('shape'))}")
        rest = split.row(align=True)
        rest.label(text=sizes[-1][1] if sizes else " ")
        rest.label(text=" " if error is None else length_text(context.scene, error, 2))

    def draw_filter(self, context: bpy.types.Context, layout: bpy.types.UILayout) -> None:
        layout.prop(self, "use_filter_sort_reverse")

    def filter_items(
        self, context: bpy.types.Context, data: Any, name: str
    ) -> tuple[list[int], list[int]]:
        regions = stored_regions(context.active_object)
        is_shown, places = listed_regions(regions, data.surface_fit_shape, data.surface_fit_order)
        return [self.bitflag_filter_item * own for own in is_shown], places


class VIEW3D_PT_surface_fit_regions(Sidebar):
    bl_label = "Regions"
    bl_parent_id = "VIEW3D_PT_surface_fit_select"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(stored_regions(context.active_object))

    def draw(self, context: bpy.types.Context) -> None:
        layout, manager = self.layout, context.window_manager
        # A list needs a collection, and the records are none. Its items only stand for them.
        items, count = manager.surface_fit_rows, len(stored_regions(context.active_object))
        if len(items) != count:
            items.clear()
            for _ in range(count):
                items.add()
        row = layout.row(align=True)
        row.prop(manager, "surface_fit_shape", text="")
        row.prop(manager, "surface_fit_order", text="")
        sources = manager, "surface_fit_rows", manager, "surface_fit_row"
        layout.template_list(
            VIEW3D_UL_surface_fit_regions.__name__, "", *sources, rows=_ROWS, maxrows=_ROWS
        )
        if needs_overlay(context.active_object):
            layout.prop(manager, "surface_fit_regions")


class VIEW3D_PT_surface_fit_corrections(Folded):
    bl_label = "Edit Regions"
    bl_parent_id = "VIEW3D_PT_surface_fit_select"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return context.mode.startswith("EDIT") or bool(stored_regions(context.active_object))

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        draw_actions(layout, CORRECTIONS)
        row = layout.row(align=True)
        row.operator("surface_fit.set_region", text="Unassign").shape = "NONE"
        row.operator("surface_fit.select_region", text="Select Rest").index = -1
        row = layout.row(align=True)
        row.operator("surface_fit.export_regions", text="Export", icon="EXPORT")
        row.operator("surface_fit.clear_regions", text="Clear", icon="X")


PANELS = VIEW3D_PT_surface_fit_regions, VIEW3D_PT_surface_fit_corrections

_PROPERTIES = {
    "surface_fit_rows": CollectionProperty(type=bpy.types.PropertyGroup),
    "surface_fit_row": IntProperty(
        name="Region",
        description="Its number, shape, size and RMS error. Click to select it",
        get=lambda manager: selected_region(bpy.context),
        set=_select_region,
    ),
    "surface_fit_shape": EnumProperty(
        name="Shape",
        description="The regions to list",
        items=[("ALL", "All Shapes", "Every region", "FILTER", 0), *PRIMITIVES],
    ),
    "surface_fit_order": EnumProperty(
        name="Order",
        description="What to sort the list by",
        items=[
            ("NUMBER", "By Number", "As they are stored"),
            ("SIZE", "By Size", "The largest area first"),
            ("ERROR", "By Error", "The largest RMS error first"),
        ],
    ),
}


def register() -> None:
    bpy.utils.register_class(VIEW3D_UL_surface_fit_regions)
    for name, declared in _PROPERTIES.items():
        setattr(bpy.types.WindowManager, name, declared)


def unregister() -> None:
    for name in _PROPERTIES:
        delattr(bpy.types.WindowManager, name)
    bpy.utils.unregister_class(VIEW3D_UL_surface_fit_regions)
