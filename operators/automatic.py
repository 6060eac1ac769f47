"""Options in which 0 means automatic, drawn with the value in use, so that a step starts from it.

The fields are stand-ins on the window manager that read and write the latest operator's options,
or the click tool's. So scripts, and the next click, still see a 0.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import bpy
from bpy.props import BoolProperty, PointerProperty

_TOOL_KEY = "tool_grow_tolerance"

_in_use: dict[str, dict[str, float]] = {}  # By operator and option.
_classes: list[type] = []


def report_in_use(operator: Any, values: Mapping[str, Any]) -> None:
    """Keep the values that an operator's latest run found for itself."""
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    _in_use[type(operator).__name__] = numbers


def auto_props(layout: bpy.types.UILayout, operator: Any, *names: str) -> bpy.types.UILayout:
    """Draw a column of such options, each with a switch that makes it automatic again."""
    column = layout.column(align=True)
    for name in names:
        _draw_field(column, _key(type(operator).__name__, name))
    return column


def draw_tool_tolerance(layout: bpy.types.UILayout) -> None:
    """Draw the tolerance of the click tool, which has no value in use until its first click."""
    if getattr(bpy.context.window_manager.surface_fit_fields, _TOOL_KEY):
        row = layout.row()
        row.ui_units_x = 10  # A header leaves a field too little room for its name.
        _draw_field(row, _TOOL_KEY)
    else:
        layout.label(text="Tolerance: Automatic")


def _draw_field(layout: bpy.types.UILayout, key: str) -> None:
    row, fields = layout.row(align=True), bpy.context.window_manager.surface_fit_fields
    row.prop(fields, key)
    row.prop(fields, f"{key}_auto", text="", icon="EVENT_A")


def _key(operator: str, option: str) -> str:
    return f"{operator.removeprefix('SURFACE_FIT_OT_')}_{option}"


def _latest_run(operator: str) -> Any:
    history = reversed(bpy.context.window_manager.operators[:])
    return next((own for own in history if own.bl_idname == operator), None)


def _tool_settings(operator: str) -> Any:
    tool = bpy.context.workspace and bpy.context.workspace.tools.from_space_view3d_mode("EDIT_MESH")
    return tool and tool.operator_properties(operator)


def _stand_ins(
    key: str, holder: Callable[[str], Any], operator: str, option: str, declared: Any
) -> dict[str, Any]:
    """The field and the switch for one option. `holder` finds what keeps the operator's options."""

    def given() -> float:
        return getattr(holder(operator), option, 0)

    def shown(_: object) -> float:
        return given() or _in_use.get(operator, {}).get(option, 0)

    def change(_: object, value: float) -> None:
        if (own := holder(operator)) is not None:
            setattr(own, option, value)

    keywords = {
        name: value for name, value in declared.keywords.items() if name not in ("attr", "default")
    }
    switch = BoolProperty(
        name="Automatic",
        description="Find this value anew for each fit",
        get=lambda _: not given(),
        set=lambda own, is_on: change(own, 0 if is_on else shown(own)),
    )
    return {key: declared.function(**keywords, get=shown, set=change), f"{key}_auto": switch}


def register(operators: Iterable[type]) -> None:
    """Each class names its own such options in `automatic`."""
    fields: dict[str, Any] = {}
    for operator in operators:
        for base in operator.__mro__:
            for option in vars(base).get("automatic", ()):
                described = operator.__name__, option, base.__annotations__[option]
                fields |= _stand_ins(key := _key(*described[:2]), _latest_run, *described)
                if f"tool_{key}" == _TOOL_KEY:
                    fields |= _stand_ins(_TOOL_KEY, _tool_settings, *described)
    _classes.append(
        type("SurfaceFitFields", (bpy.types.PropertyGroup,), {"__annotations__": fields})
    )
    bpy.utils.register_class(_classes[-1])
    bpy.types.WindowManager.surface_fit_fields = PointerProperty(type=_classes[-1])


def unregister() -> None:
    del bpy.types.WindowManager.surface_fit_fields
    bpy.utils.unregister_class(_classes.pop())
