"""The latest measurement, drawn in the viewport: its two axes, its dimensions and its figures."""

import blf
import bpy
import gpu
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from gpu_extras.batch import batch_for_shader

from ..operators.measure import shown_measurement
from .drawing import redraw_viewports

# In pixels at an interface scale of 1.
_LINE_WIDTH, _TICK, _FONT_SIZE, _LINE_HEIGHT, _PADDING = 2, 5, 13, 18, 6
_AXIS_LENGTH = 0.08  # To each side, as a share of the view's distance.
_AXIS_COLOR, _DIMENSION_COLOR = (0.2, 0.75, 1.0, 1.0), (1.0, 0.2, 0.75, 1.0)
_BACKGROUND = (0.09, 0.09, 0.09, 0.85)
_FONT = 0  # Blender's default font.

_handlers: list[object] = []


def _draw() -> None:
    context = bpy.context
    if not context.space_data.overlay.show_overlays or not (shown := shown_measurement(context)):
        return
    scale, view = context.preferences.system.ui_scale, (context.region, context.region_data)

    def on_screen(lines: list[np.ndarray]) -> np.ndarray:
        pairs = ([location_3d_to_region_2d(*view, end) for end in line] for line in lines)
        return np.reshape([pair for pair in pairs if None not in pair], (-1, 2, 2))

    reach = _AXIS_LENGTH * context.region_data.view_distance * np.array([[-1], [1]])
    axes = [own.point + reach * own.axis for own in shown.datums if own.axis is not None]
    spans = [
        own for own in (shown.measurement.distance, shown.measurement.offset) if own is not None
    ]
    dimensions = on_screen(spans)
    ends = dimensions.reshape(-1, 1, 1, 2)
    ticks = ends + scale * _TICK * np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]])
    _draw_lines(on_screen(axes), _AXIS_COLOR, scale)
    _draw_lines(np.vstack([dimensions, ticks.reshape(-1, 2, 2)]), _DIMENSION_COLOR, scale)
    for line in on_screen(spans[:1] or [np.array([own.point for own in shown.datums])]):
        _draw_label(
            [f"{label}  {text}" for label, text in shown.rows(context.scene)], line.mean(0), scale
        )


def _draw_lines(lines: np.ndarray, color: tuple[float, ...], scale: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", _LINE_WIDTH * scale)
    shader.uniform_float("color", color)
    if len(lines):
        points = np.pad(lines.reshape(-1, 2), ((0, 0), (0, 1))).tolist()
        batch_for_shader(shader, "LINES", {"pos": points}).draw(shader)


def _draw_label(lines: list[str], at: np.ndarray, scale: float) -> None:
    blf.size(_FONT, _FONT_SIZE * scale)
    padding, step = _PADDING * scale, _LINE_HEIGHT * scale
    left, bottom = at + 3 * padding
    right = left + max(blf.dimensions(_FONT, line)[0] for line in lines) + 2 * padding
    top = bottom + step * len(lines) + padding
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.uniform_float("color", _BACKGROUND)
    corners = [(left, bottom), (right, bottom), (left, top), (right, top)]
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)
    gpu.state.blend_set("NONE")
    blf.color(_FONT, 1, 1, 1, 1)
    for row, line in enumerate(reversed(lines)):
        blf.position(_FONT, left + padding, bottom + 1.3 * padding + row * step, 0)
        blf.draw(_FONT, line)


def register() -> None:
    bpy.types.WindowManager.surface_fit_measurement = bpy.props.BoolProperty(
        name="Show Measurement",
        description="Show the latest measurement, here and in the viewport",
        update=redraw_viewports,
    )
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    del bpy.types.WindowManager.surface_fit_measurement
