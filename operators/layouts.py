"""Parts of the redo panel that several operators draw."""

from typing import Any

import bpy


def auto_props(layout: bpy.types.UILayout, operator: Any, *names: str) -> bpy.types.UILayout:
    """A column of numbers whose labels say that 0 is automatic."""
    column = layout.column(align=True)
    for name in names:
        label = operator.properties.bl_rna.properties[name].name
        column.prop(operator, name, text=label if getattr(operator, name) else f"{label} (Auto)")
    return column


def section(layout: bpy.types.UILayout, title: str, closed: bool = True) -> bpy.types.UILayout:
    """A sub-panel's body, or None while it is folded."""
    header, body = layout.panel(f"surface_fit_{title.lower()}", default_closed=closed)
    header.label(text=title)
    return body
