"""Sources that are slow to make. Each is made once, and then read from a file by every test.

Reading gives a test data of its own, exactly as Blender made it, so no test can spoil another's.
"""

import tempfile
from functools import cache
from pathlib import Path

import bpy
import drilled_block

_folder = tempfile.TemporaryDirectory(prefix="surface-fit-scenes-")


def open_scene(build, *arguments, **options):
    """Replace the open file with what `build` makes of an empty one. Return its active object."""
    bpy.ops.wm.read_homefile(filepath=_saved(build, *arguments, **options), load_ui=False)
    return bpy.context.object


def open_block_scan(*arguments, **options):
    """Replace the open file with one that holds only `drilled_block.add_scan` of these."""
    return open_scene(drilled_block.add_scan, *arguments, **options)


@cache
def _saved(build, *arguments, **options):
    bpy.ops.wm.read_homefile(use_empty=True)
    build(*arguments, **options)
    path = str(Path(tempfile.mkdtemp(dir=_folder.name)) / "scene.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True, compress=False)
    return path
