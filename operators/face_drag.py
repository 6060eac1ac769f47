"""Dragging faces in the viewport: along their normal, to another radius, or in the view's plane."""

from typing import TYPE_CHECKING

import bpy
import numpy as np

from ..core.base.arrays import Floats, length
from ..scene.record_text import length_text
from .drag import Drag

if TYPE_CHECKING:
    from .face_edits import Reshaped

_MIN_FORESHORTENING = 0.25  # A direction that points more nearly at the eye is dragged upward.
_AXES = ("X", "Y", "Z")


class _FaceDrag(Drag):
    direction: Floats | None = None  # In which the faces go, from where they were grabbed.

    def show(self, context: bpy.types.Context, outcome: "Reshaped") -> None:
        if self.direction is None:
            self.grab(outcome)
        self.note, edit = outcome.refusal, outcome.edit
        if edit and len(edit.changed):
            self.preview.show(context, edit.changed, edit.points, edit.triangles.tolist())
        elif edit:
            self.preview.clear()

    def grab(self, outcome: "Reshaped") -> None:
        """Take the faces by the selected triangle that is nearest to the pointer."""
        faces = outcome.faces
        is_own = faces.triangles_of(outcome.chosen) & self.whole.selected[faces.cells]
        facets = faces.mesh.facets[is_own]
        centers = faces.placement(facets.centers)
        clip = (
            np.c_[centers, np.ones(len(centers))] @ np.array(self.region.data.perspective_matrix).T
        )
        places = (clip[:, :2] / clip[:, 3:] + 1) / 2 * (self.region.width, self.region.height)
        toward_eye = np.array(self.region.data.view_matrix)[2, :3]
        is_behind = facets.normals @ toward_eye < 0
        nearest = np.lexsort([length(places - self.start), is_behind])[0]
        self.center, self.direction = centers[nearest], facets.normals[nearest]
        self.side = int(faces.sides[faces.labels[is_own][nearest]])

    def dragged_along(self, direction: Floats) -> float:
        """The length in a direction that the pointer has gone."""
        pixel = self.pixel
        ahead = self.center + 20 * pixel * direction
        step = (self.on_screen(ahead) - self.on_screen(self.center)) / 20
        if length(step) < _MIN_FORESHORTENING:
            toward_viewer = np.array(self.region.data.view_matrix)[2, :3]
            step = np.array([0, np.copysign(1, toward_viewer @ direction)])
        return float(pixel * (self.pointer - self.start) @ step / (step @ step))

    def size_text(self, context: bpy.types.Context, size: float) -> str:
        return self.typed_text(context) or length_text(context.scene, size, 4)


class OffsetDrag(_FaceDrag):
    hints = "Move: distance"

    def follow(self, context: bpy.types.Context) -> str:
        assert self.direction is not None
        dragged = self.snapped(context, self.dragged_along(self.direction))
        self.set("distance", self.typed_length(context) if self.typed else dragged)
        return f"Distance: {self.size_text(context, self.operator.distance)}"


class ResizeDrag(_FaceDrag):
    hints = "Move: size. D: radius or diameter"
    is_diameter = False

    def grab(self, outcome: "Reshaped") -> None:
        super().grab(outcome)
        self.old_radius = self.operator.radius

    def press(self, event: bpy.types.Event) -> None:
        self.is_diameter ^= event.type == "D"
        super().press(event)

    def follow(self, context: bpy.types.Context) -> str:
        assert self.direction is not None
        name, factor = ("Diameter", 2) if self.is_diameter else ("Radius", 1)
        radius = self.old_radius + self.side * self.dragged_along(self.direction)
        size = self.typed_length(context) if self.typed else self.snapped(context, factor * radius)
        self.set("radius", size / factor)
        return f"{name}: {self.size_text(context, factor * self.operator.radius)}"


class MoveDrag(_FaceDrag):
    hints = "Move: place. X, Y, Z: along an axis"
    axis = ""

    def press(self, event: bpy.types.Event) -> None:
        if event.type in _AXES:
            self.axis = "" if event.type == self.axis else event.type
        super().press(event)

    def follow(self, context: bpy.types.Context) -> str:
        if axis := self.axis or (self.typed and _AXES[0]):
            way = np.eye(3)[_AXES.index(axis)]
            dragged = self.snapped(context, self.dragged_along(way))
            size = self.typed_length(context) if self.typed else dragged
            self.set("offset", size * way)
            return f"Move: {self.size_text(context, size)} along {axis}"
        offset = self.in_space(self.pointer) - self.in_space(self.start)
        self.set("offset", [self.snapped(context, own) for own in offset])
        return "Move: " + "  ".join(self.size_text(context, own) for own in self.operator.offset)
