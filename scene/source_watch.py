"""Noticing that the sources of a long job were changed from another window."""

from typing import Any

import bpy

from .sources import source_objects

# After any of these, every reference to Blender's data is stale.
_RELOAD_EVENTS = ("undo_pre", "redo_pre", "load_pre")


class SourceWatch:
    """Tells whether the objects that a job has read are still as it read them, until closed."""

    def __init__(self, context: bpy.types.Context) -> None:
        context.view_layer.update()  # Earlier changes must not count.
        self._is_changed = False
        self._watched = {obj.session_uid for obj in source_objects(context)}
        self._state = self._read_state(context)
        self._handlers = dict.fromkeys(_RELOAD_EVENTS, self._on_reload)
        self._handlers["depsgraph_update_post"] = self._on_update
        for event, handler in self._handlers.items():
            getattr(bpy.app.handlers, event).append(handler)

    def is_disturbed(self, context: bpy.types.Context) -> bool:
        if not self._is_changed:
            context.view_layer.update()
        return self._is_changed or self._read_state(context) != self._state

    def accept(self, context: bpy.types.Context) -> None:
        """Take the present state as unchanged, so that the job's own updates do not count."""
        context.view_layer.update()
        self._is_changed, self._state = False, self._read_state(context)

    def close(self) -> None:
        for event, handler in self._handlers.items():
            if handler in (handlers := getattr(bpy.app.handlers, event)):
                handlers.remove(handler)

    def _read_state(self, context: bpy.types.Context) -> object:
        sources = {
            obj.session_uid: (obj.data.session_uid, obj.mode, obj.visible_get())
            for obj in context.view_layer.objects
            if obj and obj.session_uid in self._watched
        }
        return context.scene.session_uid, context.mode, sources

    def _on_reload(self, *arguments: Any) -> None:
        self._is_changed = True

    def _on_update(self, *arguments: Any) -> None:
        self._is_changed |= any(
            update.id.original.session_uid in self._watched
            and (update.is_updated_geometry or update.is_updated_transform)
            for update in arguments[1].updates
        )
