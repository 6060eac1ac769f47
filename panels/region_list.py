"""The list of the active object's regions."""

import math

import bpy
import numpy as np

from ..core.results.colors import region_colors, to_srgb
from ..scene.record_text import length_text, shape_label, size_rows
from ..scene.records import read_number, stored_regions
from .menus import CORRECTIONS
from .region_overlay import needs_overlay
from .sidebar import Sidebar

_ROWS_PER_PAGE = 10


class VIEW3D_PT_surface_fit_regions(Sidebar):
    bl_label = "Regions"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obj = context.active_object
        is_edited = obj is not None and obj.mode == "EDIT" and obj.type in ("MESH", "POINTCLOUD")
        return is_edited or bool(stored_regions(obj))

    def draw(self, context: bpy.types.Context) -> None:
        layout, regions = self.layout, stored_regions(context.active_object)
        if not regions:
            layout.operator("surface_fit.set_region", icon=CORRECTIONS["set_region"])
            return
        pages = math.ceil(len(regions) / _ROWS_PER_PAGE)
        first = _ROWS_PER_PAGE * (min(context.window_manager.surface_fit_page, pages) - 1)
        table = layout.box().column(align=True)
        for cell, text in zip(_cells(table), ("Shape", "Radius", "RMS"), strict=True):
            cell.enabled = False
            cell.label(text=text)
        for index, stored in enumerate(regions[first : first + _ROWS_PER_PAGE], first):
            record = stored.to_dict()
            sizes, error = size_rows(context.scene, record, 4), read_number(record, "inlier_rms")
            texts = (
                f"{index}  {shape_label(record.get('shape'))}",
                sizes[-1][1] if sizes else " ",
                " " if error is None else length_text(context.scene, error, 2),
            )
            cells = _cells(table, to_srgb(region_colors(np.array([index]))[0]))
            for cell, text in zip(cells, texts, strict=True):
                cell.operator("surface_fit.select_region", text=text, emboss=False).index = index
        if pages > 1:
            layout.prop(context.window_manager, "surface_fit_page", text=f"Page, of {pages}")
        row = layout.row(align=True)
        row.operator("surface_fit.select_region", text="Select Rest").index = -1
        row.operator("surface_fit.export_regions", text="Export", icon="EXPORT")
        row.operator("surface_fit.clear_regions", text="", icon="X")
        column = layout.column(align=True)
        for name, icon in CORRECTIONS.items():
            column.operator(f"surface_fit.{name}", icon=icon)
        column.operator("surface_fit.set_region", text="Unassign", icon="REMOVE").shape = "NONE"
        if needs_overlay(context.active_object):
            layout.prop(context.window_manager, "surface_fit_regions")


def _cells(layout: bpy.types.UILayout, color: np.ndarray | None = None) -> list[bpy.types.UILayout]:
    """Add a table row, with a color swatch if one is given, and return its three cells."""
    split = layout.split(factor=0.41, align=True)
    first = split.row(align=True)
    if color is not None:  # The swatch goes into whichever layout was made last.
        first.template_node_socket(color=color)
    cells = [first, (rest := split.split(align=True)).row(), rest.row()]
    for cell in cells:
        cell.alignment = "LEFT"
    return cells


def register() -> None:
    bpy.types.WindowManager.surface_fit_page = bpy.props.IntProperty(
        name="Page", description="The part of the list to show", default=1, min=1, soft_max=100
    )
    bpy.utils.register_class(VIEW3D_PT_surface_fit_regions)


def unregister() -> None:
    bpy.utils.unregister_class(VIEW3D_PT_surface_fit_regions)
    del bpy.types.WindowManager.surface_fit_page
