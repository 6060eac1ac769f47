"""Lighting up what a tool would take under the pointer, with any size and handle.

It is found in short steps from a timer, so the pointer never waits.
"""

import time
from dataclasses import dataclass

import bmesh
import bpy
import gpu
import numpy as np
from bpy_extras.view3d_utils import (
    location_3d_to_region_2d,
    region_2d_to_origin_3d,
    region_2d_to_vector_3d,
)
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..core.base.threads import one_blas_thread
from ..operators.base_operator import has_scipy
from ..operators.pick import active_tool
from .drawing import draw_label, draw_lines, draw_over_mesh, redraw_viewports
from .pointed import FINDERS, FaceFinder, Pointed, SurfaceFinder

_MAX_FACES = 100_000  # On a larger mesh, one step of the search would make the pointer stutter.
_TIME_SLICE, _PAUSE = 0.03, 0.02  # Seconds of work, and between two slices of it.
_ARROW_LENGTH, _BARB = 0.08, 12  # Of the view's distance, and in pixels.
_ARROW_COLOR = (1.0, 0.85, 0.1, 1.0)
_COLOR = (0.25, 0.75, 1.0, 0.45)  # Unlike the selection's orange.


@dataclass(eq=False)
class _Hover:
    ray: np.ndarray | None = None  # The pointer's, if it has moved since the last search.
    window: int = 0  # The address of the pointer's window, which may be closed at any time.
    target: int = 0  # The `session_uid` of the object that is being edited there.
    is_stale: bool = True  # Whether the mesh may have changed.
    work: Work[None] | None = None
    finder: SurfaceFinder | FaceFinder | None = None
    lit: Pointed | None = None

    def search(self, context: bpy.types.Context) -> Work[None]:
        ray, self.ray = self.ray, None
        if ray is None or (finder := self._prepared(context)) is None:
            return
        cell = finder.whole.cell_on(ray)
        if cell is None or (self.lit and not self.lit.cells[cell]):
            self.lit = None
        if cell is not None:
            self.lit = yield from finder.at(context, cell)

    def _prepared(self, context: bpy.types.Context) -> SurfaceFinder | FaceFinder | None:
        from ..scene.whole_mesh import WholeMesh

        kind = FINDERS[active_tool(context)]
        if self.is_stale or not isinstance(self.finder, kind):
            obj, whole = context.view_layer.objects.active, None
            if 0 < len(bmesh.from_edit_mesh(obj.data).faces) <= _MAX_FACES:
                whole = WholeMesh.of(obj)
            context.evaluated_depsgraph_get()  # Reading counts as a change, which this flushes.
            self.is_stale, old = False, isinstance(self.finder, kind) and self.finder.whole
            is_same = (
                whole
                and old
                and whole.mesh.equals(old.mesh)
                and (whole.visible == old.visible).all()
            )
            if not is_same:
                self.finder, self.lit = kind(whole) if whole else None, None
        return self.finder


_hover = _Hover()
_handlers: list[object] = []


def _step() -> float | None:
    """The timer's function."""
    windows = bpy.context.window_manager.windows
    if not (window := next((own for own in windows if own.as_pointer() == _hover.window), None)):
        _forget()
        return None
    lit, deadline = _hover.lit, time.monotonic() + _TIME_SLICE
    with bpy.context.temp_override(window=window), one_blas_thread():
        if active_tool(bpy.context) not in FINDERS:
            _forget()
            return None
        _hover.work = _hover.work or _hover.search(bpy.context)
        try:
            while time.monotonic() < deadline:
                next(_hover.work)
        except (StopIteration, FitError):  # A click will say what is wrong.
            _hover.work = None
    if _hover.lit is not lit:
        redraw_viewports()
    return _PAUSE if _hover.work or _hover.ray is not None else None


class VIEW3D_GT_surface_fit_highlight(bpy.types.Gizmo):
    """It is never clicked. As a gizmo, it is told wherever the pointer goes."""

    bl_idname = "VIEW3D_GT_surface_fit_highlight"

    def test_select(self, context: bpy.types.Context, location: tuple[int, int]) -> int:
        view = context.region, context.region_data, location
        if _hover.target != (target := context.view_layer.objects.active.session_uid):
            _forget()
        _hover.window, _hover.target = context.window.as_pointer(), target
        _hover.ray = np.array([region_2d_to_origin_3d(*view), region_2d_to_vector_3d(*view)])
        if has_scipy() and not bpy.app.timers.is_registered(_step):
            bpy.app.timers.register(_step)
        return -1

    def draw(self, context: bpy.types.Context) -> None:
        if lit := _shown(context):
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            shader.uniform_float("color", _COLOR)
            draw_over_mesh(batch_for_shader(shader, "TRIS", {"pos": lit.corners}), shader, Matrix())


def _shown(context: bpy.types.Context) -> Pointed | None:
    obj = context.view_layer.objects.active
    is_ours = obj and obj.session_uid == _hover.target and active_tool(context) in FINDERS
    return _hover.lit if is_ours else None


def _draw_handle() -> None:
    """Draw an arrow out of the face, and its size."""
    context = bpy.context
    if not (lit := _shown(context)) or lit.handle is None:
        return
    (point, way), view = lit.handle, context.region_data
    places = point, point + _ARROW_LENGTH * view.view_distance * way
    foot, tip = (location_3d_to_region_2d(context.region, view, own) for own in places)
    if foot and tip:
        scale = context.preferences.system.ui_scale
        back = scale * _BARB * (foot - tip).normalized()
        barbs = [(tip, tip + back + side * back.orthogonal()) for side in (-0.5, 0.5)]
        draw_lines(np.array([(foot, tip), *barbs]), _ARROW_COLOR, scale)
        draw_label([lit.label], np.array(tip), scale)


class VIEW3D_GGT_surface_fit_highlight(bpy.types.GizmoGroup):
    bl_label = "Surface Under the Pointer"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "DEPTH_3D"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return active_tool(context) in FINDERS

    def setup(self, context: bpy.types.Context) -> None:
        self.gizmos.new(VIEW3D_GT_surface_fit_highlight.bl_idname)


@bpy.app.handlers.persistent
def _note_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if any(update.id.original.session_uid == _hover.target for update in depsgraph.updates):
        _hover.is_stale, _hover.lit = True, None
    if _hover.finder and not any(
        obj.session_uid == _hover.target and obj.mode == "EDIT" for obj in _active_objects()
    ):
        _forget()


def _active_objects() -> list[bpy.types.Object]:
    """The active object of each window, since each may show another scene."""
    windows = bpy.context.window_manager.windows
    return [obj for window in windows if (obj := window.view_layer.objects.active)]


def _forget() -> None:
    global _hover
    _hover = _Hover()


_register, _unregister = bpy.utils.register_classes_factory(
    [VIEW3D_GT_surface_fit_highlight, VIEW3D_GGT_surface_fit_highlight]
)


def register() -> None:
    _register()
    bpy.app.handlers.depsgraph_update_post.append(_note_change)
    _handlers.append(
        bpy.types.SpaceView3D.draw_handler_add(_draw_handle, (), "WINDOW", "POST_PIXEL")
    )


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    bpy.app.handlers.depsgraph_update_post.remove(_note_change)
    if bpy.app.timers.is_registered(_step):
        bpy.app.timers.unregister(_step)
    _forget()
    _unregister()
