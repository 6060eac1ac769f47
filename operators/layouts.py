"""Parts of the redo panel that several operators draw, and that the sidebar shares."""

import textwrap
from typing import Any

import bpy


def auto_props(layout: bpy.types.UILayout, operator: Any, *names: str) -> bpy.types.UILayout:
    """Draw a column of numbers whose labels say when they are 0, and so automatic."""
    column = layout.column(align=True)
    for name in names:
        label = operator.properties.bl_rna.properties[name].name
        column.prop(operator, name, text=label if getattr(operator, name) else f"{label} (Auto)")
    return column


def section(layout: bpy.types.UILayout, title: str, closed: bool = True) -> bpy.types.UILayout:
    """Draw a sub-panel's header, and return its body, or None while it is folded."""
    header, body = layout.panel(f"surface_fit_{title.lower()}", default_closed=closed)
    header.label(text=title)
    return body


def paragraph(layout: bpy.types.UILayout, text: str, letters: int, icon: str) -> None:
    """Draw text in lines of so many letters, since a label does not wrap by itself."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, letters)):
        column.label(text=line, icon="BLANK1" if index else icon)


def tolerance_prop(layout: bpy.types.UILayout, operator: Any) -> None:
    """Draw the tolerance, with a label that says when it is off."""
    layout.prop(
        operator, "tolerance", text="Tolerance" if operator.tolerance else "Tolerance (Off)"
    )


def weights_prop(layout: bpy.types.UILayout, operator: Any, context: bpy.types.Context) -> None:
    """Draw the choice of a vertex group, if the active object is a mesh."""
    if context.object and context.object.type == "MESH":
        layout.prop_search(operator, "vertex_group", context.object, "vertex_groups")
