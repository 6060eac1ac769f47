"""Regions drawn over selected objects whose own colors are active, and over bare points."""

from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.results.colors import to_srgb
from ..scene.color_attributes import shows_region_colors
from ..scene.records import stored_regions
from .drawing import draw_over_mesh, redraw_viewports

# Enough to tell the regions apart, while the shading and in Edit Mode the selection show through.
_OPACITY = {"OBJECT": 0.7, "EDIT": 0.4}
_POINT_SIZE = 3  # In pixels at an interface scale of 1.
_REST = 0.5  # Seconds without a change, after which a drag has paused. Its frames come sooner.

_handlers: list[object] = []
_batches: dict[tuple[int, str], Any] = {}  # By object and mode. None if it has nothing to draw.
_shown: set[int] = set()  # The objects that the latest drawing was for.
_changing: set[int] = set()  # The objects whose geometry has not rested since its last change.


def needs_overlay(obj: bpy.types.Object) -> bool:
    return obj.mode in _OPACITY and bool(stored_regions(obj)) and not shows_region_colors(obj)


def _draw() -> None:
    context = bpy.context
    space, wanted = context.space_data, {}
    if not (context.window_manager.surface_fit_regions and space.overlay.show_overlays):
        return
    for obj in filter(needs_overlay, context.selected_objects):
        wanted[obj.session_uid, obj.mode] = obj
    _shown.clear()
    _shown.update(uid for uid, _ in wanted)
    for key in _batches.keys() - wanted.keys():
        del _batches[key]
    for key, obj in wanted.items():
        # While vertices are being dragged, rebuilding a batch for each frame would make them lag.
        if key not in _batches and not _is_dragged(obj):
            _batches[key] = _build_batch(
                obj.evaluated_get(context.evaluated_depsgraph_get()), obj.mode
            )
        if _batches.get(key) and obj.visible_get(viewport=space):
            gpu.state.point_size_set(_POINT_SIZE * context.preferences.system.ui_scale)
            batch, shader = _batches[key]
            draw_over_mesh(batch, shader, obj.matrix_world)


def _is_dragged(obj: bpy.types.Object) -> bool:
    """Whether a modal operator is changing an object. Other add-ons keep theirs running idle."""
    windows = bpy.context.window_manager.windows
    return obj.session_uid in _changing and any(window.modal_operators for window in windows)


def _build_batch(evaluated: bpy.types.Object, mode: str) -> Any:
    """The GPU batch and the shader for an object's regions, or None if it has none to draw."""
    from ..scene.regions import read_colored_cells

    corners, colors = read_colored_cells(evaluated)
    if not len(corners):
        return None
    colors = to_srgb(colors).astype(np.float32)
    colors[:, 3] = _OPACITY[mode] if corners.shape[1] > 1 else 1
    content = {"pos": corners.reshape(-1, 3), "color": np.repeat(colors, corners.shape[1], axis=0)}
    kind = "TRIS" if corners.shape[1] > 1 else "POINTS"
    shader = gpu.shader.from_builtin(_shader_name(kind))
    return batch_for_shader(shader, kind, content), shader


def _shader_name(kind: str) -> str:
    """The shader for a kind of primitive. From Blender 4.5, points need their own for a size."""
    return "POINT_FLAT_COLOR" if kind == "POINTS" and bpy.app.version >= (4, 5) else "FLAT_COLOR"


@bpy.app.handlers.persistent
def _drop_changed(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    changed = {
        update.id.original.session_uid for update in depsgraph.updates if update.is_updated_geometry
    }
    for key in [key for key in _batches if key[0] in changed]:
        del _batches[key]
    if changed := changed & _shown:
        _changing.update(changed)
        _stop_waiting()
        bpy.app.timers.register(_on_rest, first_interval=_REST, persistent=True)


def _on_rest() -> None:
    _changing.clear()
    redraw_viewports()


def _stop_waiting() -> None:
    if bpy.app.timers.is_registered(_on_rest):
        bpy.app.timers.unregister(_on_rest)


def _redraw(window_manager: bpy.types.WindowManager, context: bpy.types.Context) -> None:
    _batches.clear()
    redraw_viewports()


def register() -> None:
    bpy.types.WindowManager.surface_fit_regions = bpy.props.BoolProperty(
        name="Show Regions",
        description="Draw the regions over selected objects that have colors of their own",
        default=True,
        update=_redraw,
    )
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))
    bpy.app.handlers.depsgraph_update_post.append(_drop_changed)
    bpy.app.handlers.frame_change_post.append(_drop_changed)


def unregister() -> None:
    _stop_waiting()
    _changing.clear()
    bpy.app.handlers.frame_change_post.remove(_drop_changed)
    bpy.app.handlers.depsgraph_update_post.remove(_drop_changed)
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    del bpy.types.WindowManager.surface_fit_regions
    _batches.clear()
