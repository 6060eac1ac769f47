"""Options in which 0 means automatic, drawn with the value in use, so that a step starts from it.

The fields are stand-ins on the window manager that read and write the latest operator's options.
So scripts, and the next click, still see a 0.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import bpy
from bpy.props import BoolProperty, PointerProperty

_in_use: dict[str, dict[str, float]] = {}  # By operator and option.
_classes: list[type] = []


def report_in_use(operator: Any, values: Mapping[str, Any]) -> None:
    """Keep the values that an operator's latest run found for itself."""
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    _in_use[type(operator).__name__] = numbers


def auto_props(layout: bpy.types.UILayout, operator: Any, *names: str) -> bpy.types.UILayout:
    """Draw a column of such options, each with a switch that makes it automatic again."""
    column, fields = layout.column(align=True), bpy.context.window_manager.surface_fit_fields
    for name in names:
        row, key = column.row(align=True), _key(type(operator).__name__, name)
        row.prop(fields, key)
        row.prop(fields, f"{key}_auto", text="", icon="EVENT_A")
    return column


def _key(operator: str, option: str) -> str:
    return f"{operator.removeprefix('SURFACE_FIT_OT_')}_{option}"


def _stand_ins(operator: str, option: str, declared: Any) -> dict[str, Any]:
    """The field and the switch for one option."""

    def latest() -> Any:
        history = reversed(bpy.context.window_manager.operators[:])
        return next((own for own in history if own.bl_idname == operator), None)

    def given() -> float:
        return getattr(latest(), option, 0)

    def shown(_: object) -> float:
        return given() or _in_use.get(operator, {}).get(option, 0)

    def change(_: object, value: float) -> None:
        if (own := latest()) is not None:
            setattr(own, option, value)

    keywords = {
        key: value for key, value in declared.keywords.items() if key not in ("attr", "default")
    }
    switch = BoolProperty(
        name="Automatic",
        description="Find this value anew for each fit",
        get=lambda _: not given(),
        set=lambda own, is_on: change(own, 0 if is_on else shown(own)),
    )
    key = _key(operator, option)
    return {key: declared.function(**keywords, get=shown, set=change), f"{key}_auto": switch}


def register(operators: Iterable[type]) -> None:
    """Each class names its own such options in `automatic`."""
    fields: dict[str, Any] = {}
    for operator in operators:
        for base in operator.__mro__:
            for option in vars(base).get("automatic", ()):
                fields |= _stand_ins(operator.__name__, option, base.__annotations__[option])
    _classes.append(
        type("SurfaceFitFields", (bpy.types.PropertyGroup,), {"__annotations__": fields})
    )
    bpy.utils.register_class(_classes[-1])
    bpy.types.WindowManager.surface_fit_fields = PointerProperty(type=_classes[-1])


def unregister() -> None:
    del bpy.types.WindowManager.surface_fit_fields
    bpy.utils.unregister_class(_classes.pop())
