"""Which objects a result was made from, through renaming, deleting, saving and opening.

A pointer property would keep a deleted scan in the file, and a mark would change the source. So
while a file is open, the tie is between Blender's `session_uid`s, which last through renaming and
undo. Saving writes the sources' present names on the result, and opening ties it to those again.
"""

from collections.abc import Sequence

import bpy

from .records import SOURCES_KEY, is_solid, source_names

_ties: dict[int, set[int]] = {}


def tie(result: bpy.types.Object, sources: Sequence[bpy.types.Object]) -> None:
    _ties[result.session_uid] = {source.session_uid for source in sources}


def sources_of(result: bpy.types.Object) -> list[bpy.types.Object]:
    """The sources that still exist. A copy or an appended result has only their names to go by."""
    named = [obj for obj in map(bpy.data.objects.get, sorted(source_names(result))) if obj]
    tied = _ties.get(result.session_uid)
    if tied is None or tied == {obj.session_uid for obj in named}:
        return named
    return [obj for obj in bpy.data.objects if obj.session_uid in tied]


def parts_of(scene: bpy.types.Scene, source: bpy.types.Object) -> list[bpy.types.Object]:
    """The rebuilt parts that were made from an object."""
    return [obj for obj in scene.objects if is_solid(obj) and source in sources_of(obj)]


@bpy.app.handlers.persistent
def _store_names(*ignored: object) -> None:
    for result in bpy.data.objects:
        if result.session_uid in _ties and not (result.library or result.override_library):
            names = {source.name for source in sources_of(result)}
            if names != source_names(result):
                result[SOURCES_KEY] = sorted(names)


@bpy.app.handlers.persistent
def _tie_by_names(*ignored: object) -> None:
    _ties.clear()
    for result in bpy.data.objects:
        if source_names(result):
            tie(result, sources_of(result))


def register() -> None:
    bpy.app.handlers.save_pre.append(_store_names)
    bpy.app.handlers.load_post.append(_tie_by_names)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_store_names)
    bpy.app.handlers.load_post.remove(_tie_by_names)
    _ties.clear()
