"""How long Esc may have to wait: each operator's longest step, in processor seconds.

The inputs are generated ones, and the .npz files of `points` and `triangles` that the patterns in
SURFACE_FIT_MESHES match, separated as in PATH. SURFACE_FIT_ONLY is a regular expression that picks
among the runs, which are named "input: operator". Long steps and refusals go to standard error.
"""

import importlib
import os
import pkgutil
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from checkout import import_package, registered
from scaling import CASES
from step_watch import Step, watched_steps
from timing import print_table

_AIM = 0.2  # Seconds.
_SIZES = (100_000, 1_000_000)
_SEGMENTS = (12, 64, 256)
_PATCH_SHARE = 0.2  # Of a mesh's faces, selected for the operators that fit one surface.


@dataclass(frozen=True)
class _Run:
    group: str  # The column of the table.
    source: str
    operator: str
    prepare: Callable[[], object]
    options: dict[str, Any] = field(default_factory=dict)


def _add_file(path: Path, selected: str | None = None, after: str | None = None) -> None:
    """Add a file's mesh, run an operator on it, and select a "patch" or a "face" in Edit Mode."""
    import bpy
    from studio import add_mesh, edit_faces

    with np.load(path) as arrays:
        points, triangles = arrays["points"], arrays.get("triangles", np.empty((0, 3), int))
    obj = add_mesh("Source", points, triangles)
    if selected and len(triangles):
        centers = points[triangles].mean(axis=1)
        distances = np.linalg.norm(centers - centers[len(centers) // 2], axis=1)
        edit_faces(obj, distances <= np.quantile(distances, _PATCH_SHARE * (selected == "patch")))
    if after:
        getattr(bpy.ops.surface_fit, after)()


def _add_rounded_cube() -> None:
    import bpy

    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.bevel(offset=0.3, segments=4)
    bpy.ops.surface_fit.select_fillets()


def _runs(folder: Path) -> Iterator[_Run]:
    from dense_scan import add_cage, add_scan

    places = map(Path, filter(None, os.environ.get("SURFACE_FIT_MESHES", "").split(os.pathsep)))
    for path in (path for place in places for path in sorted(place.parent.glob(place.name))):
        run, add = partial(_Run, "Files", path.stem), partial(_add_file, path)
        for name in ("primitive", "fillet", "freeform", "implicit", "curve", "snap"):
            yield run(name, partial(add, "patch"))
        yield run("primitive", add, {"shape": "REVOLVE"})
        for name in ("grow", "select_fillets"):
            yield run(name, partial(add, "face"))
        for name in ("segment", "make_editable", "clean_up", "rebuild"):
            yield run(name, add)
        yield run("resize_fillet", partial(add, "face", "select_fillets"), {"factor": 1.2})
        yield run(
            "export_step", partial(add, None, "rebuild"), {"filepath": str(folder / "part.step")}
        )
    for segments in _SEGMENTS:
        sizes = {"radius": 0.15, "segments": segments}
        source = f"Cube, {segments} segments"
        yield _Run(source, source, "resize_fillet", _add_rounded_cube, sizes)

    def add_sheet(name: str, size: int, shape: str, selected: str | None) -> None:
        add_scan(size, shape, selected)
        if name == "subdivision":
            add_cage(shape)

    for size in _SIZES:
        for name, options, shape, selected in CASES.values():
            if name not in ("tab", "export_regions"):
                source = f"Scan of {size:,}"
                prepare = partial(add_sheet, name, size, shape, selected)
                yield _Run(source, source, name, prepare, options)


def _steps_of(run: _Run) -> list[Step]:
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    steps: list[Step] = []
    try:
        run.prepare()
        bpy.context.view_layer.update()
        with watched_steps() as steps:
            getattr(bpy.ops.surface_fit, run.operator)(**run.options)
    except RuntimeError as refusal:  # The steps before it count too.
        print(f"{run.source}: {run.operator}: {str(refusal).strip()}", file=sys.stderr)
    for step in (step for step in steps if step.seconds > _AIM):
        seconds = f"{step.seconds:.2f}{' (last)' * step.is_last}"
        print(f"{run.source}: {run.operator}: {seconds}", *step.calls[2:], file=sys.stderr)
    return steps


def _row(group: str, operator: str, steps: list[tuple[Step, str]]) -> tuple[object, ...]:
    idle = Step(0.0, False, ()), ""
    early = (pair for pair in steps if not pair[0].is_last)
    step, source = max(early, key=lambda pair: pair[0].seconds, default=idle)
    last = max((step.seconds for step, _ in steps if step.is_last), default=0.0)
    place = f"`{step.calls[-1]}`" if step.seconds > _AIM and step.calls else ""
    return source or group, operator, f"{step.seconds:.2f}", place, f"{last:.2f}"


def main() -> None:
    from rendering import quietly

    package, only = import_package(), re.compile(os.environ.get("SURFACE_FIT_ONLY", ""))
    found: dict[tuple[str, str], list[tuple[Step, str]]] = {}
    with registered(), tempfile.TemporaryDirectory() as folder, quietly():
        for module in pkgutil.walk_packages(package.__path__, "surface_fit."):
            if module.name.split(".")[1] in ("core", "scene"):  # Loading them is no step's work.
                importlib.import_module(module.name)
        for run in _runs(Path(folder)):
            if only.search(f"{run.source}: {run.operator}"):
                steps = found.setdefault((run.group, run.operator), [])
                steps += [(step, run.source) for step in _steps_of(run)]
    header = "Input", "Operator", "Longest step, s", "Where", "Last step, s"
    print_table(header, (_row(*key, steps) for key, steps in found.items()))
