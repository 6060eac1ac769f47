"""What all operators share: the poll, refusals, and long work that Esc can cancel."""

import importlib.util
import time
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import bpy

from ..core.errors import FitError
from ..core.progress import Outcome, Work
from ..scene.sources import missing_source

if TYPE_CHECKING:
    from ..core.patch import Patch

Steps = Work[None]

_SLICE = 0.2  # Seconds of work between two looks at the keyboard.
_NO_SCIPY = (
    "This copy of Surface Fit has no scipy. Install the zip made for your platform. In a clone, "
    "run 'python3 tools/dev.py build', then disable and enable the add-on"
)

latest: list[Any] = []  # The options, the input and the outcome of the latest fit.


def values_of(operator: bpy.types.Operator, request: Any) -> dict[str, Any]:
    """The operator's options that are fields of a dataclass, as plain values."""
    values = {field.name: getattr(operator, field.name) for field in fields(request)}
    return {
        name: value if isinstance(value, str | int | float) else tuple(value)
        for name, value in values.items()
    }


class Action(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}

    def steps(self, context: bpy.types.Context) -> Steps:
        """Do the work, yielding the share done. Nothing may change before the last yield.

        The fits are imported in here, so that Blender starts without scipy.
        """
        raise NotImplementedError

    def cached(self, options: object, patch: "Patch", work: Work[Outcome]) -> Work[Outcome]:
        """Keep a fit, so that changing only its looks in the redo panel does not repeat it."""
        if not (latest and latest[0] == (self.bl_idname, options) and patch.equals(latest[1])):
            latest.clear()
            outcome = yield from work
            latest[:] = [(self.bl_idname, options), patch, outcome]
        return latest[2]

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def split_layout(self) -> bpy.types.UILayout:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        return self.layout

    @classmethod
    def missing(cls, context: bpy.types.Context) -> str | None:
        """What to do first, if the operator cannot run."""
        return missing_source(context)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if remedy := cls.missing(context):
            cls.poll_message_set(remedy)
        return remedy is None

    def execute(self, context: bpy.types.Context) -> set[str]:
        return self._advance(context, self.steps(context), float("inf"))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self._steps = self.steps(context)
        outcome = self._advance(context, self._steps, _SLICE)
        if outcome == {"RUNNING_MODAL"}:
            self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
            context.window_manager.modal_handler_add(self)
        return outcome

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        outcome = {"RUNNING_MODAL"}
        try:
            if event.type == "ESC":
                outcome = {"CANCELLED"}
            elif event.type == "TIMER":
                outcome = {"CANCELLED"}  # Stands if the work raises.
                outcome = self._advance(context, self._steps, _SLICE)
        finally:
            if outcome != {"RUNNING_MODAL"}:
                self.cancel(context)
        return outcome

    def cancel(self, context: bpy.types.Context) -> None:
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        context.workspace.status_text_set(None)

    def _advance(self, context: bpy.types.Context, steps: Steps, seconds: float) -> set[str]:
        deadline = time.monotonic() + seconds
        try:
            if importlib.util.find_spec("scipy") is None:
                raise FitError(_NO_SCIPY)
            for done in steps:
                if time.monotonic() > deadline:
                    context.workspace.status_text_set(f"{self.bl_label}: {done:.0%}. Esc cancels")
                    return {"RUNNING_MODAL"}
        except FitError as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}
        return {"FINISHED"}
