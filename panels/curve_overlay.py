"""An overlay for fitted curves and edge chains, which Blender itself draws thin and black."""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..core.results.colors import to_srgb
from ..scene.attributes import read_all, read_attribute, read_positions
from ..scene.records import SOURCES_KEY, fit_collection, is_fit
from ..scene.world_space import to_world

_LINE_WIDTH = 4  # In pixels at an interface scale of 1.
_CURVE_COLOR = (0.1, 0.75, 0.45, 1.0)  # Unlike the selection, and unlike any error.
_handlers: list[object] = []


def _draw() -> None:
    context = bpy.context
    collection, space = fit_collection(context.scene), context.space_data
    if collection is None or not space.overlay.show_overlays:
        return
    for obj in collection.objects:
        if obj.mode != "OBJECT" or not obj.visible_get(viewport=space):
            continue
        if obj.type == "MESH" and not obj.data.polygons:
            _draw_edges(obj, obj.data, read_attribute(obj.data, "fit_color"))
        elif obj.type == "CURVE" and not obj.select_get() and (is_fit(obj) or SOURCES_KEY in obj):
            evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
            if (mesh := evaluated.to_mesh()) and not mesh.polygons:
                _draw_edges(obj, mesh, np.tile(_CURVE_COLOR, (len(mesh.vertices), 1)))
            evaluated.to_mesh_clear()


def _draw_edges(obj: bpy.types.Object, mesh: bpy.types.Mesh, colors: np.ndarray | None) -> None:
    points = to_world(obj, read_positions(mesh))
    if colors is None or colors.shape != (len(points), 4):
        return
    ends = read_all(mesh.edges, "vertices", np.int32, 2).ravel()
    shader = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", _LINE_WIDTH * bpy.context.preferences.system.ui_scale)
    content = {"pos": points[ends].tolist(), "color": to_srgb(colors[ends]).tolist()}
    gpu.state.depth_test_set("NONE" if obj.show_in_front else "LESS_EQUAL")
    batch_for_shader(shader, "LINES", content).draw(shader)
    gpu.state.depth_test_set("NONE")


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
