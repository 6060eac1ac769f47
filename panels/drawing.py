"""What the viewport's overlays share."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

_DEPTH_OFFSET = 2e-6  # Of a depth from -1 to 1. It keeps an overlay from flickering.
# In pixels at an interface scale of 1.
_LINE_WIDTH, _FONT_SIZE, _LINE_HEIGHT, _PADDING = 2, 13, 18, 6
_BACKGROUND = (0.09, 0.09, 0.09, 0.85)
_FONT = 0  # Blender's default font.


def draw_over_mesh(batch: Any, shader: Any, matrix: Matrix) -> None:
    """Draw a batch that lies on a mesh, just in front of it."""
    nearer = Matrix.Translation((0, 0, -_DEPTH_OFFSET)) @ gpu.matrix.get_projection_matrix()
    with gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        gpu.matrix.load_projection_matrix(nearer)
        gpu.matrix.multiply_matrix(matrix)
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.blend_set("ALPHA")
        batch.draw(shader)
        gpu.state.blend_set("NONE")
        gpu.state.depth_test_set("NONE")


def draw_lines(lines: np.ndarray, color: tuple[float, ...], scale: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", _LINE_WIDTH * scale)
    shader.uniform_float("color", color)
    if len(lines):
        points = np.pad(lines.reshape(-1, 2), ((0, 0), (0, 1))).tolist()
        batch_for_shader(shader, "LINES", {"pos": points}).draw(shader)


def draw_label(lines: list[str], at: np.ndarray, scale: float) -> None:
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


def redraw_viewports(owner: object = None, context: object = None) -> None:
    """It takes the arguments of a property's `update`, and needs neither."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
