"""The latest fit, kept so that changing only its looks in the redo panel does not repeat it.

It holds a copy of the mesh, so it is dropped when a file is opened and when it has lain unused.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import bpy

from ..core.base.progress import Outcome, Work

if TYPE_CHECKING:
    from ..core.mesh.triangle_mesh import TriangleMesh

_LIFETIME = 120.0  # Seconds. An artist who is still adjusting a fit comes back sooner.


@dataclass(frozen=True, eq=False)
class Entry:
    options: object
    mesh: "TriangleMesh"
    outcome: Any


latest: Entry | None = None


def cached(options: object, mesh: "TriangleMesh", work: Work[Outcome]) -> Work[Outcome]:
    """Do the work, unless the latest had the same options and the same input."""
    global latest
    is_same = latest is not None and latest.options == options and mesh.equals(latest.mesh)
    entry = latest if is_same else None
    clear()
    entry = entry or Entry(options, mesh, (yield from work))
    latest = entry
    bpy.app.timers.register(clear, first_interval=_LIFETIME)
    return entry.outcome


@bpy.app.handlers.persistent
def clear(*arguments: object) -> None:
    global latest
    latest = None
    if bpy.app.timers.is_registered(clear):
        bpy.app.timers.unregister(clear)


def register() -> None:
    bpy.app.handlers.load_pre.append(clear)


def unregister() -> None:
    bpy.app.handlers.load_pre.remove(clear)
    clear()
