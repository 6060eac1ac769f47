"""The color scale and the histogram of the shown fit, at the foot of the viewport."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.results.colors import scale_colors
from ..scene.record_text import length_text
from ..scene.records import read_number, read_record, shown_fit
from .drawing import redraw_viewports

# In pixels at an interface scale of 1.
_WIDTH, _PADDING, _LINE_HEIGHT, _BAR_HEIGHT, _PLOT_HEIGHT = 230, 10, 16, 8, 44
_BACKGROUND = (0.09, 0.09, 0.09, 0.85)
_FONT = 0  # Blender's default font.

_handlers: list[object] = []
_given = [0.0]  # The tolerance that was typed.


def _draw() -> None:
    context = bpy.context
    if not (context.window_manager.surface_fit_legend and context.space_data.overlay.show_overlays):
        return
    obj = shown_fit(context)
    record = read_record(obj)
    if obj is None or record is None or not obj.visible_get(viewport=context.space_data):
        return
    heights, color_range = bar_heights(record), read_number(record, "color_range")
    if heights is None or color_range is None:
        return

    scale = context.preferences.system.ui_scale
    sidebar = next(region for region in context.area.regions if region.type == "UI")
    sidebar_overlap = sidebar.width * context.preferences.system.use_region_overlap
    left = (context.region.width - sidebar_overlap) / scale - _WIDTH - 2 * _PADDING
    bottom_edge = 2 * _PADDING
    tolerance, within = context.window_manager.surface_fit_tolerance, within_text(context, record)
    _draw_plot(left, bottom_edge, heights, tolerance / color_range if within else np.inf, scale)

    range_text = length_text(context.scene, color_range, 3)
    blf.size(_FONT, 11 * scale)
    blf.color(_FONT, 0.9, 0.9, 0.9, 1)
    title_row = bottom_edge + _LINE_HEIGHT + _BAR_HEIGHT + _PLOT_HEIGHT + 8
    for text, share, row in (
        (f"\N{MINUS SIGN}{range_text}", 0, bottom_edge),
        ("0", 0.5, bottom_edge),
        (f"+{range_text}", 1, bottom_edge),
        (obj.name[:16], 0, title_row),
        (within and f"{within} within ±{length_text(context.scene, tolerance, 3)}", 1, title_row),
    ):
        x = (left + share * _WIDTH) * scale - share * blf.dimensions(_FONT, text)[0]
        blf.position(_FONT, x, row * scale, 0)
        blf.draw(_FONT, text)


def share_within(record: dict[str, Any], tolerance: float) -> float | None:
    """The share of the source's vertices within a distance, if the record can tell."""
    errors = record.get("percentiles")
    if not (
        isinstance(errors, list)
        and len(errors) > 1
        and all(isinstance(own, float) for own in errors)
    ):
        return None
    return float(np.nan_to_num(np.interp(tolerance, errors, np.linspace(0, 1, len(errors)))))


def within_text(context: bpy.types.Context, record: dict[str, Any]) -> str:
    """That share at the artist's tolerance. It is rounded down, so that 100% means all."""
    share = share_within(record, context.window_manager.surface_fit_tolerance)
    return "" if share is None else f"{int(100 * share + 1e-9)}%"


def _tolerance(window_manager: bpy.types.WindowManager) -> float:
    """Until one is given, it is half of the shown fit's color range."""
    usual = (read_number(read_record(shown_fit(bpy.context)) or {}, "color_range") or 0) / 2
    return _given[0] or usual


def bar_heights(record: dict[str, Any]) -> np.ndarray | None:
    """The record's histogram scaled to 1, if it has a usable one."""
    counts = record.get("histogram")
    if not (isinstance(counts, list) and all(isinstance(count, int) for count in counts)):
        return None
    return np.clip(counts, 0, None) / max(counts) if max(counts, default=0) > 0 else None


def _draw_plot(
    left: float, bottom_edge: float, heights: np.ndarray, limit: float, scale: float
) -> None:
    """`limit` is the tolerance, as a share of the range."""
    top = bottom_edge + 2 * _LINE_HEIGHT + _BAR_HEIGHT + _PLOT_HEIGHT + _PADDING
    boxes = [(left - _PADDING, bottom_edge - _PADDING, left + _WIDTH + _PADDING, top)]
    colors: list[tuple[float, ...]] = [_BACKGROUND]
    base = bottom_edge + _LINE_HEIGHT
    for bottom, tops, gap in (
        (base, np.full(_WIDTH // 2, _BAR_HEIGHT), 0),
        (base + _BAR_HEIGHT + 2, np.ceil(_PLOT_HEIGHT * heights), 1),
    ):
        edges = np.linspace(left, left + _WIDTH, len(tops) + 1)
        boxes += zip(
            edges[:-1], np.full(len(tops), bottom), edges[1:] - gap, bottom + tops, strict=True
        )
        colors += [(*rgb, 1) for rgb in scale_colors(np.linspace(-1, 1, len(tops)))]
    for x in left + _WIDTH * (1 + np.array([-limit, limit])) / 2 if limit <= 1 else ():
        boxes.append((x - 0.5, base, x + 0.5, base + _BAR_HEIGHT + _PLOT_HEIGHT + 2))
        colors.append((1, 1, 1, 0.8))
    # Each box (left, bottom, right, top) becomes two triangles.
    corners = scale * np.array(boxes, np.float32)[:, [0, 1, 2, 1, 2, 3, 0, 1, 2, 3, 0, 3]]
    shader = gpu.shader.from_builtin("FLAT_COLOR")
    content = {"pos": corners.reshape(-1, 2).tolist(), "color": np.repeat(colors, 6, 0).tolist()}
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRIS", content).draw(shader)
    gpu.state.blend_set("NONE")


def register() -> None:
    bpy.types.WindowManager.surface_fit_legend = bpy.props.BoolProperty(
        name="Legend",
        description="Show the color scale and a histogram of the error in the viewport",
        default=True,
        update=redraw_viewports,
    )
    bpy.types.WindowManager.surface_fit_tolerance = bpy.props.FloatProperty(
        name="Within",
        description="Give the share of the source that lies this near. 0 follows the noise",
        subtype="DISTANCE",
        min=0,
        step=0.01,
        precision=4,
        get=_tolerance,
        set=lambda manager, value: _given.__setitem__(0, value),
        update=redraw_viewports,
    )
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    del bpy.types.WindowManager.surface_fit_tolerance
    del bpy.types.WindowManager.surface_fit_legend
