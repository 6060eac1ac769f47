"""What the sidebar's panels share."""

from collections.abc import Mapping, Sequence

import bpy

from ..operators.layouts import paragraph

# In pixels at an interface scale of 1.
_LETTER_WIDTH = 6.2  # Of an average letter.
_TEXT_INSET = 80  # The part of the sidebar's width that a label's text cannot use.


class Sidebar(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Surface Fit"


class Folded(Sidebar):
    bl_options = {"DEFAULT_CLOSED"}


def main_row(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    """A row for the button that a step of the job is about."""
    row = layout.row(align=True)
    row.scale_y = 1.4
    return row


def draw_actions(layout: bpy.types.UILayout, *groups: Mapping[str, str]) -> None:
    for group in groups:
        column = layout.column(align=True)
        for name, icon in group.items():
            column.operator(f"surface_fit.{name}", icon=icon)


def draw_figures(layout: bpy.types.UILayout, title: str, rows: Sequence[tuple[str, str]]) -> None:
    """A box of figures. A click copies one, and the title's button copies them as a table."""
    column = layout.box().column(align=True)
    header = column.row()
    header.label(text=title, translate=False)
    table = "".join(f"{label}\t{text}\n" for label, text in rows)
    header.operator("surface_fit.copy_text", text="", icon="COPYDOWN", emboss=False).text = table
    for label, text in rows:
        split = column.split(factor=0.48)
        split.label(text=label)
        cell = split.row()
        cell.alignment = "LEFT"
        cell.operator("surface_fit.copy_text", text=text, emboss=False, translate=False).text = text


def draw_note(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str) -> None:
    """Draw text wrapped to the sidebar's width."""
    width = context.region.width / (context.preferences.system.ui_scale or 1) - _TEXT_INSET
    paragraph(layout, text, max(int(width / _LETTER_WIDTH), 12), icon)
