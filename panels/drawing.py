"""What the viewport's overlays share."""

from typing import Any

import bpy
import gpu
from mathutils import Matrix

_DEPTH_OFFSET = 2e-6  # Of a depth from -1 to 1. It keeps an overlay from flickering.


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


def redraw_viewports(owner: object = None, context: object = None) -> None:
    """It takes the arguments of a property's `update`, and needs neither."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()
