"""The error colors of fitted edge chains, which Blender shows only on faces."""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.result.colors import to_srgb
from ..scene.attributes import read_all, read_attribute, world_points
from ..scene.records import fit_collection, is_fit

_WIDTH = 4  # In pixels at an interface scale of 1.
_handlers: list[object] = []


def _draw() -> None:
    context = bpy.context
    collection, space = fit_collection(context.scene), context.space_data
    if collection is None or not space.overlay.show_overlays:
        return
    for obj in collection.objects:
        is_chain = obj.type == "MESH" and obj.mode == "OBJECT" and not obj.data.polygons
        if is_chain and is_fit(obj) and obj.visible_get(viewport=space):
            _draw_chain(obj, _WIDTH * context.preferences.system.ui_scale)


def _draw_chain(obj: bpy.types.Object, width: float) -> None:
    colors, points = read_attribute(obj.data, "fit_color"), world_points(obj)
    if colors is None or colors.shape != (len(points), 4):
        return
    ends = read_all(obj.data.edges, "vertices", np.int32, 2).ravel()
    shader = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width)
    content = {"pos": points[ends].tolist(), "color": to_srgb(colors[ends]).tolist()}
    batch_for_shader(shader, "LINES", content).draw(shader)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
