"""The actions. Each reads the selection, fits, and only then writes."""

import bpy

from . import action
from .curve import SURFACE_FIT_OT_curve
from .fillet import SURFACE_FIT_OT_fillet
from .freeform import SURFACE_FIT_OT_freeform
from .primitive import SURFACE_FIT_OT_primitive
from .resize_fillet import SURFACE_FIT_OT_resize_fillet

register, _unregister = bpy.utils.register_classes_factory(
    [
        SURFACE_FIT_OT_primitive,
        SURFACE_FIT_OT_fillet,
        SURFACE_FIT_OT_resize_fillet,
        SURFACE_FIT_OT_freeform,
        SURFACE_FIT_OT_curve,
    ]
)


def unregister() -> None:
    _unregister()
    action.latest.clear()
