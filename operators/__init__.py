"""The actions. Each reads the selection, fits, and only then writes."""

import bpy

from . import action
from .primitive import SURFACE_FIT_OT_primitive

register, _unregister = bpy.utils.register_classes_factory([SURFACE_FIT_OT_primitive])


def unregister() -> None:
    _unregister()
    action.latest.clear()
