"""Lighting up the surface that a click of the Select Surface tool would take.

It is found in short steps from a timer, so the pointer never waits. Surfaces that were found once
light up at once.
"""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import bmesh
import bpy
import gpu
import numpy as np
from bpy_extras.view3d_utils import region_2d_to_origin_3d, region_2d_to_vector_3d
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ..core.base.arrays import Mask, mask_of
from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..core.base.threads import one_blas_thread
from ..operators.base_operator import has_scipy
from ..operators.pick import is_picking
from .drawing import draw_over_mesh, redraw_viewports

if TYPE_CHECKING:
    from ..core.mesh.triangle_mesh import TriangleMesh
    from ..core.segmentation.segmenting import Segmenter

_MAX_FACES = 100_000  # On a larger mesh, one step of the search would make the pointer stutter.
_TIME_SLICE, _PAUSE = 0.03, 0.02  # Seconds of work, and between two slices of it.
_COLOR = (0.25, 0.75, 1.0, 0.45)  # Unlike the selection's orange.


@dataclass(eq=False)
class _Hover:
    ray: np.ndarray | None = None  # The pointer's, if it has moved since the last search.
    window: int = 0  # The address of the pointer's window, which may be closed at any time.
    target: int = 0  # The `session_uid` of the object that is being edited there.
    is_stale: bool = True  # Whether the mesh may have changed.
    work: Work[None] | None = None
    options: tuple[str, float] = ("", 0.0)
    segmenter: "Segmenter | None" = None
    found: list[tuple[Mask, np.ndarray]] = field(
        default_factory=list
    )  # Each surface, and its corners.
    lit: np.ndarray | None = None

    def search(self, context: bpy.types.Context) -> Work[None]:
        from ..core.mesh.ray_casting import ray_cast
        from ..core.segmentation.selecting import select_surfaces

        ray, self.ray = self.ray, None
        if ray is None or (segmenter := (yield from self._prepared(context))) is None:
            return
        if (hit := ray_cast(segmenter.mesh, *ray)) is None:
            self.lit = None
            return
        if not any(cells[hit[0]] for cells, _ in self.found):
            self.lit, seed = None, mask_of(np.array(hit[:1]), len(segmenter.mesh.triangles))
            grown = yield from select_surfaces(
                segmenter, seed, self.options[0], False, self.options[1]
            )
            self.found.append((grown.selected | seed, _corners(segmenter.mesh, grown.selected)))
        self.lit = next(corners for cells, corners in self.found if cells[hit[0]])

    def _prepared(self, context: bpy.types.Context) -> Work["Segmenter | None"]:
        from ..core.segmentation.segmenting import Segmenter
        from ..scene.whole_mesh import WholeMesh

        tool = context.workspace.tools.from_space_view3d_mode("EDIT_MESH")
        settings = tool.operator_properties("surface_fit.grow")
        if (options := (settings.shape, settings.tolerance)) != self.options:
            self.options, self.found = options, []
        if self.is_stale:
            obj, mesh = context.view_layer.objects.active, None
            if 0 < len(bmesh.from_edit_mesh(obj.data).faces) <= _MAX_FACES:
                whole = WholeMesh.of(obj)
                mesh = whole.submesh(whole.visible)
            context.evaluated_depsgraph_get()  # Reading counts as a change, which this flushes.
            self.is_stale = False
            if not (mesh and self.segmenter and mesh.equals(self.segmenter.mesh)):
                self.segmenter, self.found, self.lit = None, [], None
                self.segmenter = (yield from Segmenter.of(mesh)) if mesh else None
        return self.segmenter


_hover = _Hover()


def _corners(mesh: "TriangleMesh", cells: Mask) -> np.ndarray:
    return np.ascontiguousarray(mesh.points[mesh.triangles[cells].ravel()], np.float32)


def _step() -> float | None:
    """The timer's function."""
    windows = bpy.context.window_manager.windows
    if not (window := next((own for own in windows if own.as_pointer() == _hover.window), None)):
        _forget()
        return None
    lit, deadline = _hover.lit, time.monotonic() + _TIME_SLICE
    with bpy.context.temp_override(window=window), one_blas_thread():
        if not is_picking(bpy.context):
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
        if (
            _hover.lit is not None
            and context.view_layer.objects.active.session_uid == _hover.target
        ):
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            shader.uniform_float("color", _COLOR)
            draw_over_mesh(batch_for_shader(shader, "TRIS", {"pos": _hover.lit}), shader, Matrix())


class VIEW3D_GGT_surface_fit_highlight(bpy.types.GizmoGroup):
    bl_label = "Surface Under the Pointer"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "DEPTH_3D"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_picking(context)

    def setup(self, context: bpy.types.Context) -> None:
        self.gizmos.new(VIEW3D_GT_surface_fit_highlight.bl_idname)


@bpy.app.handlers.persistent
def _note_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if any(update.id.original.session_uid == _hover.target for update in depsgraph.updates):
        _hover.is_stale, _hover.lit = True, None
    if _hover.segmenter and not any(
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


def unregister() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_note_change)
    if bpy.app.timers.is_registered(_step):
        bpy.app.timers.unregister(_step)
    _forget()
    _unregister()
