"""Parts of the redo panel that several operators draw, and that the sidebar shares."""

import textwrap
from collections.abc import Iterable
from typing import Any

import bpy

SECTION_PREFIX = "surface_fit"  # Of the names by which Blender remembers what is folded.
_PANEL_LETTERS = 42  # In one line of the redo panel.


def section(layout: bpy.types.UILayout, title: str, closed: bool = True) -> bpy.types.UILayout:
    """Draw a sub-panel's header, and return its body, or None while it is folded."""
    header, body = layout.panel(f"{SECTION_PREFIX}_{title.lower()}", default_closed=closed)
    header.label(text=title)
    return body


def paragraph(layout: bpy.types.UILayout, text: str, letters: int, icon: str) -> None:
    """Draw text in lines of so many letters, since a label does not wrap by itself."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, letters)):
        column.label(text=line, icon="BLANK1" if index else icon)


def redo_warnings(layout: bpy.types.UILayout, warnings: Iterable[str]) -> None:
    """Draw warnings in the redo panel, since a redo shows no reports."""
    for warning in warnings:
        paragraph(layout, warning, _PANEL_LETTERS, "ERROR")


def weights_prop(layout: bpy.types.UILayout, operator: Any, context: bpy.types.Context) -> None:
    """Draw the choice of a vertex group, if the active object is a mesh."""
    if context.object and context.object.type == "MESH":
        layout.prop_search(operator, "vertex_group", context.object, "vertex_groups")
