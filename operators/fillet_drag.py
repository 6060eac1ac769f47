"""Dragging a fillet's size in the viewport, as Blender's own Bevel does."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d, region_2d_to_location_3d

from ..core.base.errors import FitError
from ..core.base.progress import Work
from ..core.base.threads import one_blas_thread
from ..scene.edit_preview import EditPreview
from ..scene.record_text import unit_of

if TYPE_CHECKING:
    from ..core.editing.resizing.resizer import Resized
    from ..scene.whole_mesh import WholeMesh

HINTS = (
    "Move: size. Shift: finer. Wheel: segments. Type a number. Click or Enter: confirm. Esc: cancel"
)

_TIME_SLICE = 0.05  # Seconds of work between two looks at the pointer.
_FINE = 0.1  # Of the pointer's way, with Shift held.
_SEGMENT_STEPS = {"WHEELUPMOUSE": 1, "NUMPAD_PLUS": 1, "WHEELDOWNMOUSE": -1, "NUMPAD_MINUS": -1}


class FilletDrag:
    """Changes an operator's size and segments, and previews the latest that there was time for."""

    def __init__(
        self,
        context: bpy.types.Context,
        event: bpy.types.Event,
        operator: Any,
        whole: "WholeMesh",
        resize: Callable[[], Work["Resized"]],
    ) -> None:
        self.operator, self.resize, self.area = operator, resize, context.area
        self.preview, self.typed, self.note = EditPreview(whole), "", ""
        self.work: Work[Resized] | None = resize()  # The first finds the old size.
        self.old_radius, self.dragged, self.is_stale = 0.0, 0.0, False

        region = next(own for own in self.area.regions if own.type == "WINDOW")
        view, center = (
            (region, region.data),
            whole.mesh.points[whole.selected_vertices].mean(axis=0),
        )
        x, y = location_3d_to_region_2d(*view, center, default=(0, 0))
        near, far = (region_2d_to_location_3d(*view, (x + step, y), center) for step in (0, 100))
        self.center, self.pixel = (region.x + x, region.y + y), (far - near).length / 100
        self.reach = math.dist(self.center, (event.mouse_x, event.mouse_y))

    def handle(self, context: bpy.types.Context, event: bpy.types.Event) -> None:
        """Follow an event. Raises `FitError` if the selection holds nothing to resize."""
        if event.type == "TIMER":
            self._advance(context)
        elif event.type == "MOUSEMOVE":
            earlier, self.reach = self.reach, math.dist(self.center, (event.mouse_x, event.mouse_y))
            self.dragged += self.pixel * (self.reach - earlier) * (_FINE if event.shift else 1)
        elif event.value != "PRESS":
            return
        elif event.type in _SEGMENT_STEPS and self.old_radius:
            self.operator.segments += _SEGMENT_STEPS[event.type]
            self.is_stale = True
        elif event.type == "BACK_SPACE":
            self.typed = self.typed[:-1]
        elif event.unicode.isdecimal() or (event.unicode in (".", ",") and "." not in self.typed):
            self.typed += event.unicode.replace(",", ".")
        if self.old_radius:
            self._follow(context)

    def close(self) -> None:
        if self.work:
            self.work.close()
        self.preview.clear()
        self.area.header_text_set(None)

    def _follow(self, context: bpy.types.Context) -> None:
        """Set the operator's size from what was typed or dragged, and show it in the header."""
        operator, (symbol, per_unit) = self.operator, unit_of(context.scene)
        name, is_factor = operator.mode.lower(), operator.mode == "FACTOR"
        self.dragged, earlier = max(self.dragged, -self.old_radius), getattr(operator, name)
        if self.typed:
            setattr(operator, name, float(f"0{self.typed}") / (1 if is_factor else per_unit))
        else:
            radius = self.old_radius + self.dragged
            setattr(operator, name, radius / self.old_radius if is_factor else radius)
        self.is_stale |= getattr(operator, name) != earlier
        typed = self.typed and f"[{self.typed}] {'' if is_factor else symbol}"
        size = typed or operator.size_text(context, None)
        self.area.header_text_set(
            f"{name.title()}: {size}   Segments: {operator.segments}   {self.note}"
        )

    def _advance(self, context: bpy.types.Context) -> None:
        if self.work is None and self.is_stale:
            self.work, self.is_stale = self.resize(), False
        deadline = time.monotonic() + _TIME_SLICE
        try:
            with one_blas_thread():
                while self.work and time.monotonic() < deadline:
                    next(self.work)
        except StopIteration as stop:
            self.work, self.old_radius = None, self.old_radius or self.operator.radius
            is_short = stop.value.share < 1
            self.note = f"Stops at {self.operator.size_text(context, stop.value.share)}" * is_short
            self.preview.show(context, stop.value.edit)
        except FitError as refusal:
            if not self.old_radius:
                raise
            self.work, self.note = None, str(refusal)
