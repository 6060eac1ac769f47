"""What all operators share: the poll, refusals, and long work that Esc can cancel."""

import importlib.util
import time
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import bpy

from ..core.base.errors import FitError
from ..core.base.progress import Outcome, Work, subtask
from ..core.base.threads import one_blas_thread
from ..scene.source_watch import SourceWatch
from ..scene.sources import missing_source
from . import redo_cache

if TYPE_CHECKING:
    from ..core.mesh.triangle_mesh import TriangleMesh
    from ..core.segmentation.segmenting import Segmenter

Steps = Work[None]

_TIME_SLICE = 0.2  # Seconds of work between two looks at the keyboard.
_TIMER_INTERVAL = 0.01  # Seconds. Short, so that the work hardly waits.
_NO_SCIPY = (
    "This copy of Surface Fit has no scipy. Install the zip made for your platform. In a clone, "
    "run 'python3 tools/dev.py build', then disable and enable the add-on"
)
_DISTURBED = "The source was changed while this was running, so nothing was done. Run it again"


def has_scipy() -> bool:
    return importlib.util.find_spec("scipy") is not None


def add_timer(context: bpy.types.Context) -> bpy.types.Timer:
    return context.window_manager.event_timer_add(_TIMER_INTERVAL, window=context.window)


def options_for(operator: bpy.types.Operator, request: Any) -> dict[str, Any]:
    """The operator's options that are fields of a dataclass, as plain values."""
    values = {field.name: getattr(operator, field.name) for field in fields(request)}
    return {
        name: value if isinstance(value, str | int | float) else tuple(value)
        for name, value in values.items()
    }


@dataclass(frozen=True, eq=False)
class _Job:
    """Work that a timer steps."""

    steps: Steps
    timer: bpy.types.Timer
    watch: SourceWatch


class BaseOperator(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}
    is_clicked = False  # Whether an artist started it, and no script. It stays so in a redo.

    def steps(self, context: bpy.types.Context) -> Steps:
        """Do the work, yielding the share done. Nothing may change before the last yield.

        The fits are imported in here, so that Blender starts without scipy.
        """
        raise NotImplementedError

    def cached(self, options: object, mesh: "TriangleMesh", work: Work[Outcome]) -> Work[Outcome]:
        """Keep a fit, so that changing only its looks in the redo panel does not repeat it."""
        return redo_cache.cached((self.bl_idname, options), mesh, work)

    def segmenter(self, mesh: "TriangleMesh") -> Work["Segmenter"]:
        """The mesh prepared for finding regions. The operators that follow each other share it."""
        from ..core.segmentation.segmenting import Segmenter

        return redo_cache.cached(Segmenter, mesh, Segmenter.of(mesh))

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def split_layout(self) -> bpy.types.UILayout:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        return self.layout

    @classmethod
    def unmet_requirement(cls, context: bpy.types.Context) -> str | None:
        """The message that says what to do first if the operator cannot run, or else None."""
        return missing_source(context)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if remedy := cls.unmet_requirement(context):
            cls.poll_message_set(remedy)
        return remedy is None

    def execute(self, context: bpy.types.Context) -> set[str]:
        return self._advance(context, self.steps(context), float("inf"))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.is_clicked = True
        if (outcome := self.start_job(context)) == {"RUNNING_MODAL"}:
            context.window_manager.modal_handler_add(self)
        return outcome

    def start_job(self, context: bpy.types.Context) -> set[str]:
        """Take the first steps, and leave any others to `modal`."""
        steps = subtask(self.steps(context), 0, 1)
        if (outcome := self._advance(context, steps, _TIME_SLICE)) == {"RUNNING_MODAL"}:
            self._job = _Job(steps, add_timer(context), SourceWatch(context))
        return outcome

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if event.type not in ("ESC", "TIMER"):
            return {"RUNNING_MODAL"}
        outcome = {"CANCELLED"}  # The outcome if the work raises.
        try:
            if event.type == "TIMER":
                outcome = self._resume(context, self._job)
        finally:
            if outcome != {"RUNNING_MODAL"}:
                self.cancel(context)
        return outcome

    def cancel(self, context: bpy.types.Context) -> None:
        """End the job. Blender also calls this with no job, when a file browser is dismissed."""
        if (job := getattr(self, "_job", None)) is None:
            return
        del self._job
        job.steps.close()
        job.watch.close()
        context.window_manager.event_timer_remove(job.timer)
        if context.workspace:  # A window that is being closed has none.
            context.workspace.status_text_set(None)

    def _resume(self, context: bpy.types.Context, job: _Job) -> set[str]:
        if job.watch.is_disturbed(context):
            self.report({"ERROR"}, _DISTURBED)
            return {"CANCELLED"}
        outcome = self._advance(context, job.steps, _TIME_SLICE)
        job.watch.accept(context)
        return outcome

    def _advance(self, context: bpy.types.Context, steps: Steps, seconds: float) -> set[str]:
        """Run the steps until they end, are refused, or have taken this many seconds."""
        deadline = time.monotonic() + seconds
        try:
            if not has_scipy():
                raise FitError(_NO_SCIPY)
            with one_blas_thread():
                for done in steps:
                    if time.monotonic() > deadline:
                        status = f"{self.bl_label}: {done:.0%}. Esc cancels"
                        context.workspace.status_text_set(status)
                        return {"RUNNING_MODAL"}
        except FitError as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}
        return {"FINISHED"}
