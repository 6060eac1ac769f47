"""Dragging a fillet's size in the viewport, as Blender's own Bevel does."""

import math
from typing import TYPE_CHECKING

import bpy
import numpy as np

from .drag import Drag

if TYPE_CHECKING:
    from ..core.editing.resizing.resizer import Resized

_SEGMENT_STEPS = {"WHEELUPMOUSE": 1, "NUMPAD_PLUS": 1, "WHEELDOWNMOUSE": -1, "NUMPAD_MINUS": -1}


class FilletDrag(Drag):
    hints = "Move: size. Wheel: segments"
    old_radius = 0.0

    def press(self, event: bpy.types.Event) -> None:
        if event.type not in _SEGMENT_STEPS:
            super().press(event)
        elif self.is_ready:
            self.set("segments", self.operator.segments + _SEGMENT_STEPS[event.type])

    def follow(self, context: bpy.types.Context) -> str:
        operator, center = self.operator, self.on_screen(self.center)
        name, is_factor = operator.mode.lower(), operator.mode == "FACTOR"
        if self.typed:
            self.set(name, self.typed_number if is_factor else self.typed_length(context))
        else:
            dragged = math.dist(center, self.pointer) - math.dist(center, self.start)
            radius = self.snapped(context, self.old_radius + self.pixel * dragged)
            self.set(name, radius / self.old_radius if is_factor else radius)
        typed = self.typed and f"[{self.typed}]" if is_factor else self.typed_text(context)
        size = typed or operator.size_text(context, None)
        return f"{name.title()}: {size}   Segments: {operator.segments}"

    def show(self, context: bpy.types.Context, outcome: "Resized") -> None:
        self.old_radius, self.note = self.old_radius or self.operator.radius, ""
        if outcome.share < 1:
            self.note = f"Stops at {self.operator.size_text(context, outcome.share)}"
        edit = outcome.edit
        self.preview.show(
            context, edit.removed, np.vstack([self.whole.mesh.points, edit.points]), edit.faces
        )
