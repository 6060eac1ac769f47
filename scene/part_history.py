"""Giving a rebuilt part a changed solid in Edit Mode, and taking that back with an undo.

Edit Mode's undo restores only the mesh. So the states that a record has had are kept in memory,
and after an undo the one whose stamp fits the mesh is put back.
"""

from collections import defaultdict, deque
from typing import TYPE_CHECKING, Any

import bpy

from .records import RECORD_KEY, is_solid

if TYPE_CHECKING:
    from ..core.base.records import Record

_MAX_STATES = 64  # For one part. Blender keeps 32 steps by default.

_states: dict[int, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=_MAX_STATES))


def change_record(obj: bpy.types.Object, fields: "Record") -> None:
    """Set some fields of a part's record, which include the stamp of its mesh."""
    record, states = obj[RECORD_KEY].to_dict(), _states[obj.session_uid]
    if not states or states[-1]["mesh_check"] != record["mesh_check"]:
        states.append({name: record[name] for name in fields if name in record})
    states.append(dict(fields))
    obj[RECORD_KEY].update(fields)


@bpy.app.handlers.persistent
def restore_records(*arguments: object) -> None:
    for obj in bpy.data.objects if _states else ():
        if obj.session_uid in _states and is_solid(obj):
            from .solids import is_stamp_of

            states = obj[RECORD_KEY].to_dict(), *reversed(_states[obj.session_uid])
            state = next((own for own in states if is_stamp_of(own, obj)), None)
            if state and state is not states[0]:
                obj[RECORD_KEY].update(state)


@bpy.app.handlers.persistent
def _forget(*arguments: object) -> None:
    _states.clear()


def _hooks() -> list[tuple[list[Any], Any]]:
    handlers = bpy.app.handlers
    undoing = [(own, restore_records) for own in (handlers.undo_post, handlers.redo_post)]
    return [*undoing, (handlers.load_pre, _forget)]


def register() -> None:
    for handlers, function in _hooks():
        handlers.append(function)


def unregister() -> None:
    for handlers, function in _hooks():
        handlers.remove(function)
    _forget()
