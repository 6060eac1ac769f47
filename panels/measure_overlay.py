"""The latest measurement, drawn in the viewport: its two axes, its dimensions and its figures."""

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d

from ..operators.measure import shown_measurement
from .drawing import draw_label, draw_lines, redraw_viewports

_TICK = 5  # In pixels at an interface scale of 1.
_AXIS_LENGTH = 0.08  # To each side, as a share of the view's distance.
_AXIS_COLOR, _DIMENSION_COLOR = (0.2, 0.75, 1.0, 1.0), (1.0, 0.2, 0.75, 1.0)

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
    draw_lines(on_screen(axes), _AXIS_COLOR, scale)
    draw_lines(np.vstack([dimensions, ticks.reshape(-1, 2, 2)]), _DIMENSION_COLOR, scale)
    for line in on_screen(spans[:1] or [np.array([own.point for own in shown.datums])]):
        draw_label(
            [f"{label}  {text}" for label, text in shown.rows(context.scene)], line.mean(0), scale
        )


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
