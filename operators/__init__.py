"""The operators. Each reads the selection, fits, and only then writes."""

import bpy

from ..scene import part_history, source_ties
from . import automatic, redo_cache
from .align import SURFACE_FIT_OT_align
from .clean_up import SURFACE_FIT_OT_clean_up
from .corrections import SURFACE_FIT_OT_merge_regions, SURFACE_FIT_OT_set_region
from .curve import SURFACE_FIT_OT_curve
from .export_step import SURFACE_FIT_OT_export_step
from .face_edits import (
    SURFACE_FIT_OT_delete_faces,
    SURFACE_FIT_OT_move_faces,
    SURFACE_FIT_OT_offset_faces,
    SURFACE_FIT_OT_resegment,
    SURFACE_FIT_OT_resize_faces,
    SURFACE_FIT_OT_select_similar,
)
from .face_tool import SURFACE_FIT_OT_pull_face
from .fillet import SURFACE_FIT_OT_fillet
from .freeform import SURFACE_FIT_OT_freeform
from .implicit import SURFACE_FIT_OT_implicit
from .make_editable import SURFACE_FIT_OT_make_editable
from .measure import SURFACE_FIT_OT_copy_text, SURFACE_FIT_OT_measure
from .part_selection import SURFACE_FIT_OT_select_facets, SURFACE_FIT_OT_select_flaws
from .pick import SURFACE_FIT_OT_pick
from .primitive import SURFACE_FIT_OT_primitive
from .rebuild import SURFACE_FIT_OT_rebuild
from .regions import (
    SURFACE_FIT_OT_clear_regions,
    SURFACE_FIT_OT_export_regions,
    SURFACE_FIT_OT_select_region,
)
from .resize_fillet import SURFACE_FIT_OT_resize_fillet
from .segment import SURFACE_FIT_OT_segment
from .select_fillets import SURFACE_FIT_OT_select_fillets
from .select_surface import SURFACE_FIT_OT_grow
from .snap import SURFACE_FIT_OT_snap
from .subdivision import SURFACE_FIT_OT_subdivision

_OPERATORS = [
    SURFACE_FIT_OT_primitive,
    SURFACE_FIT_OT_fillet,
    SURFACE_FIT_OT_select_fillets,
    SURFACE_FIT_OT_resize_fillet,
    SURFACE_FIT_OT_make_editable,
    SURFACE_FIT_OT_offset_faces,
    SURFACE_FIT_OT_resize_faces,
    SURFACE_FIT_OT_move_faces,
    SURFACE_FIT_OT_delete_faces,
    SURFACE_FIT_OT_resegment,
    SURFACE_FIT_OT_select_similar,
    SURFACE_FIT_OT_pull_face,
    SURFACE_FIT_OT_freeform,
    SURFACE_FIT_OT_subdivision,
    SURFACE_FIT_OT_curve,
    SURFACE_FIT_OT_implicit,
    SURFACE_FIT_OT_grow,
    SURFACE_FIT_OT_snap,
    SURFACE_FIT_OT_segment,
    SURFACE_FIT_OT_clean_up,
    SURFACE_FIT_OT_select_region,
    SURFACE_FIT_OT_merge_regions,
    SURFACE_FIT_OT_set_region,
    SURFACE_FIT_OT_export_regions,
    SURFACE_FIT_OT_clear_regions,
    SURFACE_FIT_OT_align,
    SURFACE_FIT_OT_rebuild,
    SURFACE_FIT_OT_select_facets,
    SURFACE_FIT_OT_select_flaws,
    SURFACE_FIT_OT_export_step,
    SURFACE_FIT_OT_pick,
    SURFACE_FIT_OT_measure,
    SURFACE_FIT_OT_copy_text,
]
_register, _unregister = bpy.utils.register_classes_factory(_OPERATORS)


def register() -> None:
    _register()
    automatic.register(_OPERATORS)
    redo_cache.register()
    source_ties.register()
    part_history.register()


def unregister() -> None:
    part_history.unregister()
    source_ties.unregister()
    redo_cache.unregister()
    automatic.unregister()
    _unregister()
