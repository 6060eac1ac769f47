"""One operator, ready to run on a generated scan."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
from checkout import import_package
from dense_scan import add_cage, add_scan
from isolation import Job

_WARM_UP_TRIANGLES = 20_000


def _toggle_edit_mode() -> None:
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.object.mode_set(mode="EDIT")


def job(
    triangles: int, name: str, options: dict[str, Any], shape: str, selected: str | None
) -> Job:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The operators' reports.
    import_package().register()
    call = _toggle_edit_mode if name == "tab" else getattr(bpy.ops.surface_fit, name)
    if name == "export_regions":
        options = {"filepath": str(Path(tempfile.gettempdir()) / "surface-fit-regions.csv")}

    def set_up(count: int) -> None:
        bpy.ops.wm.read_homefile(use_empty=True)
        add_scan(count, shape, selected)
        if name == "subdivision":
            add_cage(shape)
        bpy.context.view_layer.update()

    set_up(_WARM_UP_TRIANGLES)
    call(**options)  # Loads the modules.
    set_up(triangles)
    return Job(lambda: call(**options), repeats=1)
