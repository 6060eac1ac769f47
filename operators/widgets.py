"""Options and bits of the redo panel that several operators have."""

from typing import Any

import bpy
from bpy.props import FloatProperty, StringProperty


def length_option(name: str, description: str, step: float = 1, precision: int = 4) -> Any:
    """A length that does not carry over to the next click."""
    return FloatProperty(
        name=name,
        description=description,
        subtype="DISTANCE",
        min=0,
        max=1e12,
        step=step,
        precision=precision,
        options={"SKIP_SAVE"},
    )


def small_length(name: str, description: str) -> Any:
    """One of the size of an error."""
    return length_option(name, description, step=0.01, precision=5)


def weights_option() -> Any:
    return StringProperty(
        name="Weights",
        description="A vertex group that says how much each vertex counts",
        options={"SKIP_SAVE"},
    )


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
