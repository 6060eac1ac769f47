"""Dragging a value in the viewport with a live preview, as in Blender's own transforms."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d, region_2d_to_location_3d

from ..core.base.arrays import Floats
from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..core.base.threads import one_blas_thread
from ..scene.edit_preview import EditPreview
from ..scene.record_text import unit_of
from .base_operator import BaseOperator, add_timer, has_scipy

if TYPE_CHECKING:
    from ..scene.whole_mesh import WholeMesh

_TIME_SLICE = 0.05  # Seconds of work between two looks at the pointer.
_FINE = 0.1  # Of the pointer's way and of a step, with Shift held.
_MIN_STEP = 5  # Pixels. Ctrl snaps to the next power of ten above so many.
_CONFIRM, _CANCEL = ("LEFTMOUSE", "RET", "NUMPAD_ENTER"), ("RIGHTMOUSE", "ESC")
_VIEW_EVENTS = ("MIDDLEMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "NDOF_MOTION")


class Drag(ABC):
    """Changes an operator's options, and previews the latest that there was time for.

    It is no `Generic`. The cache of `typing` would keep bpy alive, which then hangs at exit.
    """

    hints: ClassVar[str]  # For the status bar, before those that all drags share.

    def __init__(
        self,
        context: bpy.types.Context,
        event: bpy.types.Event,
        operator: Any,
        whole: "WholeMesh",
        compute: Callable[[], Work[Any]],
    ) -> None:
        self.operator, self.whole, self.compute, self.area = operator, whole, compute, context.area
        self.region = next(own for own in self.area.regions if own.type == "WINDOW")
        self.preview, self.typed, self.note = EditPreview(whole), "", ""
        self.work: Work[Any] | None = compute()  # The first finds what is selected.
        self.is_ready = self.is_stale = self.is_snapping = self.is_fine = False
        self.center = whole.mesh.points[whole.selected_vertices].mean(axis=0)
        # In the region's pixels. With Shift, the pointer counts as having gone less far.
        self.start = self.pointer = self._mouse = self._position(event)

    @abstractmethod
    def follow(self, context: bpy.types.Context) -> str:
        """Set the operator's options from the pointer or the typing. Return the header's text."""

    @abstractmethod
    def show(self, context: bpy.types.Context, outcome: Any) -> None: ...

    def press(self, event: bpy.types.Event) -> None:
        """Follow a key."""
        if event.type == "BACK_SPACE":
            self.typed = self.typed[:-1]
        elif event.unicode == "-":
            self.typed = self.typed[1:] if self.typed.startswith("-") else f"-{self.typed}"
        elif event.unicode.isdecimal() or (event.unicode in (".", ",") and "." not in self.typed):
            self.typed += event.unicode.replace(",", ".")

    def handle(self, context: bpy.types.Context, event: bpy.types.Event) -> None:
        """Follow an event. Raises `FitError` if the selection holds nothing to change."""
        if event.type == "TIMER":
            self._advance(context)
        elif event.type == "MOUSEMOVE":
            earlier, self._mouse = self._mouse, self._position(event)
            self.pointer = self.pointer + (self._mouse - earlier) * (_FINE if event.shift else 1)
        elif event.value == "PRESS":
            self.press(event)
        if event.type != "TIMER":
            self.is_snapping, self.is_fine = event.ctrl, event.shift
        if self.is_ready:
            self.area.header_text_set(f"{self.follow(context)}   {self.note}")

    def close(self) -> None:
        if self.work:
            self.work.close()
        self.preview.clear()
        self.area.header_text_set(None)

    def set(self, name: str, value: Any) -> None:
        earlier = np.array(getattr(self.operator, name))
        setattr(self.operator, name, value)
        self.is_stale |= not np.array_equal(earlier, getattr(self.operator, name))

    @property
    def typed_number(self) -> float:
        return float(f"0{self.typed.lstrip('-')}") * (-1 if self.typed.startswith("-") else 1)

    def typed_length(self, context: bpy.types.Context) -> float:
        return self.typed_number / unit_of(context.scene)[1]

    def typed_text(self, context: bpy.types.Context) -> str:
        return self.typed and f"[{self.typed}] {unit_of(context.scene)[0]}"

    def snapped(self, context: bpy.types.Context, length: float) -> float:
        """A dragged length, which Ctrl makes a round one in the scene's unit."""
        if not self.is_snapping:
            return length
        per_unit = unit_of(context.scene)[1]
        step = 10.0 ** math.ceil(math.log10(_MIN_STEP * self.pixel * per_unit)) / per_unit
        step *= _FINE if self.is_fine else 1
        return step * round(length / step)

    def on_screen(self, point: Floats) -> Floats:
        return np.array(
            location_3d_to_region_2d(self.region, self.region.data, point, default=(0, 0))
        )

    def in_space(self, place: Floats) -> Floats:
        """The point under a place of the region, as far away as the selection."""
        return np.array(region_2d_to_location_3d(self.region, self.region.data, place, self.center))

    @property
    def pixel(self) -> float:
        """The length that a pixel covers at the selection."""
        return math.dist(self.in_space(self.start), self.in_space(self.start + 100)) / 100 / 2**0.5

    def _position(self, event: bpy.types.Event) -> Floats:
        return np.array([event.mouse_x - self.region.x, event.mouse_y - self.region.y], float)

    def _advance(self, context: bpy.types.Context) -> None:
        if self.work is None and self.is_stale:
            self.work, self.is_stale = self.compute(), False
        deadline = time.monotonic() + _TIME_SLICE
        try:
            with one_blas_thread():
                while self.work and time.monotonic() < deadline:
                    next(self.work)
        except StopIteration as stop:
            self.work, self.is_ready = None, True
            self.show(context, stop.value)
        except FitError as refusal:
            if not self.is_ready:
                raise
            self.work, self.note = None, str(refusal)


class DraggedOperator(BaseOperator):
    """An operator that an artist drags, unless it is given its size."""

    size_options: tuple[str, ...] = ()

    def new_drag(self, context: bpy.types.Context, event: bpy.types.Event) -> Drag:
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        is_sized = any(map(self.properties.is_property_set, self.size_options))
        in_view = context.area and context.area.type == "VIEW_3D" and not bpy.app.background
        if is_sized or not (in_view and has_scipy()):
            return super().invoke(context, event)
        try:
            drag = self.new_drag(context, event)
        except FitError as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}
        self._drag = drag, add_timer(context)
        context.workspace.status_text_set(
            f"{drag.hints}. Shift: finer. Ctrl: snap. Type a number. Click: confirm. Esc: cancel"
        )
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not hasattr(self, "_drag"):
            return super().modal(context, event)
        if event.type in _VIEW_EVENTS:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in _CANCEL:
            self.cancel(context)
            return {"CANCELLED"}
        is_let_go = (event.type, event.value) == ("LEFTMOUSE", "RELEASE")
        self._is_confirmed = (
            getattr(self, "_is_confirmed", False)
            or (event.value == "PRESS" and event.type in _CONFIRM)
            or (is_let_go and getattr(self, "release_confirm", False))
        )
        try:
            self._drag[0].handle(context, event)
        except Exception as error:
            self.cancel(context)
            if not isinstance(error, FitError):
                raise
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if self._is_confirmed and self._drag[0].is_ready:  # A quick typist has to wait for that.
            self.cancel(context)
            return self.start_job(context)
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        if hasattr(self, "_drag"):
            drag, timer = self._drag
            del self._drag
            drag.close()
            context.window_manager.event_timer_remove(timer)
            if context.workspace:
                context.workspace.status_text_set(None)
        super().cancel(context)
