"""The color scale and the histogram of the shown fit, at the foot of the viewport."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.results.colors import scale_colors
from ..scene.record_text import length_text
from ..scene.records import number, read_record, shown_fit

# In pixels at an interface scale of 1.
_WIDTH, _PADDING, _LINE, _BAR, _PLOT = 230, 10, 16, 8, 44
_BACKGROUND = (0.09, 0.09, 0.09, 0.85)
_FONT = 0

_handlers: list[object] = []


def _draw() -> None:
    context = bpy.context
    if not (context.window_manager.surface_fit_legend and context.space_data.overlay.show_overlays):
        return
    obj = shown_fit(context)
    record = read_record(obj)
    if obj is None or record is None or not obj.visible_get(viewport=context.space_data):
        return
    heights, color_range = bar_heights(record), number(record, "color_range")
    if heights is None or color_range is None:
        return

    scale = context.preferences.system.ui_scale
    sidebar = next(region for region in context.area.regions if region.type == "UI")
    covered = sidebar.width * context.preferences.system.use_region_overlap
    left = (context.region.width - covered) / scale - _WIDTH - 2 * _PADDING
    foot = 2 * _PADDING
    _draw_plot(left, foot, heights, scale)

    reach = length_text(context.scene, color_range, 3)
    blf.size(_FONT, 11 * scale)
    blf.color(_FONT, 0.9, 0.9, 0.9, 1)
    title_row = foot + _LINE + _BAR + _PLOT + 8
    for text, share, row in (
        (f"\N{MINUS SIGN}{reach}", 0, foot),
        ("0", 0.5, foot),
        (f"+{reach}", 1, foot),
        (f"Distance from {obj.name[:24]}", 0, title_row),
    ):
        x = (left + share * _WIDTH) * scale - share * blf.dimensions(_FONT, text)[0]
        blf.position(_FONT, x, row * scale, 0)
        blf.draw(_FONT, text)


def bar_heights(record: dict[str, Any]) -> np.ndarray | None:
    """The record's histogram scaled to 1, if it has a usable one."""
    counts = record.get("histogram")
    if not (isinstance(counts, list) and all(isinstance(count, int) for count in counts)):
        return None
    return np.clip(counts, 0, None) / max(counts) if max(counts, default=0) > 0 else None


def _draw_plot(left: float, foot: float, heights: np.ndarray, scale: float) -> None:
    top = foot + 2 * _LINE + _BAR + _PLOT + _PADDING
    boxes = [(left - _PADDING, foot - _PADDING, left + _WIDTH + _PADDING, top)]
    colors: list[tuple[float, ...]] = [_BACKGROUND]
    base = foot + _LINE
    for bottom, tops, gap in (
        (base, np.full(_WIDTH // 2, _BAR), 0),
        (base + _BAR + 2, np.ceil(_PLOT * heights), 1),
    ):
        edges = np.linspace(left, left + _WIDTH, len(tops) + 1)
        boxes += zip(
            edges[:-1], np.full(len(tops), bottom), edges[1:] - gap, bottom + tops, strict=True
        )
        colors += [(*rgb, 1) for rgb in scale_colors(np.linspace(-1, 1, len(tops)))]
    corners = scale * np.array(boxes, np.float32)[:, [0, 1, 2, 1, 2, 3, 0, 1, 2, 3, 0, 3]]
    shader = gpu.shader.from_builtin("FLAT_COLOR")
    content = {"pos": corners.reshape(-1, 2).tolist(), "color": np.repeat(colors, 6, 0).tolist()}
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRIS", content).draw(shader)
    gpu.state.blend_set("NONE")


def _redraw(window_manager: bpy.types.WindowManager, context: bpy.types.Context) -> None:
    if context.area:
        context.area.tag_redraw()


def register() -> None:
    bpy.types.WindowManager.surface_fit_legend = bpy.props.BoolProperty(
        name="Legend",
        description="Show the color scale and a histogram of the error in the viewport",
        default=True,
        update=_redraw,
    )
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    del bpy.types.WindowManager.surface_fit_legend
