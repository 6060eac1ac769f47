"""Fits step aside while their source is being selected on, and come back in Object Mode.

It runs from a timer, so a script that is under way never finds its objects hidden.
"""

import bmesh
import bpy

from ..scene.records import fit_collection
from ..scene.source_ties import sources_of

_MARK = "surface_fit_aside"  # On a fit that was hidden here. It follows undo, and the saved file.
_EVENTS = bpy.app.handlers.depsgraph_update_post, bpy.app.handlers.undo_post

_selections: dict[int, object] = {}  # For each fit, the selection with which it was first seen.


def step_aside(context: bpy.types.Context) -> None:
    """Hide the fits whose source has a new selection, and show those whose source is at rest."""
    collection, layer = fit_collection(context.scene), context.view_layer
    edited = {obj: obj.data for obj in layer.objects if obj.mode == "EDIT" and obj.type == "MESH"}
    edited = edited if context.window_manager.surface_fit_step_aside else {}
    for fit in collection.objects if collection else ():
        if fit.library or fit.name not in layer.objects or not (edited or _MARK in fit):
            _selections[fit.session_uid] = None
            continue
        meshes = [edited[source] for source in sources_of(fit) if source in edited]
        selection = [(own.total_vert_sel, own.total_face_sel, _active_face(own)) for own in meshes]
        if not meshes or fit.mode == "EDIT":
            _selections[fit.session_uid] = None
            if fit.pop(_MARK, False):
                fit.hide_set(False)
        elif _selections.setdefault(fit.session_uid, selection) != selection:
            _selections[fit.session_uid] = None  # So that it hides again if a redo brings it back.
            if not (fit.hide_get() or _MARK in fit):  # One that was shown by hand stays.
                fit[_MARK] = True
                fit.hide_set(True)


def _active_face(mesh: bpy.types.Mesh) -> int:
    """This tells apart two selections of the same size, such as two equal holes."""
    return hash(bmesh.from_edit_mesh(mesh).faces.active)


def _on_timer() -> None:
    for window in bpy.context.window_manager.windows[:1]:
        with bpy.context.temp_override(window=window):
            step_aside(bpy.context)


@bpy.app.handlers.persistent
def _schedule(*ignored: object) -> None:
    if not (bpy.app.background or bpy.app.timers.is_registered(_on_timer)):
        bpy.app.timers.register(_on_timer)


def register() -> None:
    bpy.types.WindowManager.surface_fit_step_aside = bpy.props.BoolProperty(
        name="Hide While Selecting",
        description="Hide earlier fits when the selection changes, until Edit Mode is left",
        default=True,
        update=lambda self, context: _schedule(),
    )
    for handlers in _EVENTS:
        handlers.append(_schedule)


def unregister() -> None:
    for handlers in _EVENTS:
        handlers.remove(_schedule)
    if bpy.app.timers.is_registered(_on_timer):
        bpy.app.timers.unregister(_on_timer)
    del bpy.types.WindowManager.surface_fit_step_aside
