"""Rebuild Part beside mesh2cad, from an STL file to a STEP file that OpenCASCADE then judges.

The parts are .npz files in the folder that SURFACE_FIT_PARTS names. Each holds `points`,
`triangles`, and `solid`: JSON with the `volume` and the number of `faces` of its CAD model.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from dev import ROOT, group, install, python_in
from matrix import find_python
from timing import print_table

_TIME_LIMIT = 120  # Seconds for one part.
_VOLUME_ERROR = 1e-3
_MAX_FACES = 2  # Times those of the CAD model. More is a faceted solid.
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def _convert(source: Path, target: Path) -> None:
    from surface_fit.core import rebuild_part

    points = np.fromfile(source, _FACET, offset=84)["corners"].reshape(-1, 3)
    target.write_text(rebuild_part(points, np.arange(len(points)).reshape(-1, 3)).step(), "ascii")


def _installed_peer() -> Path:
    venv = ROOT / ".venv-mesh2cad"
    if not (peer := python_in(venv).with_name("mesh2cad")).exists():
        if (python := find_python("3.13")) is None:
            sys.exit("mesh2cad does not run on Python 3.11. Install Python 3.13 beside it.")
        subprocess.check_call([python, "-m", "venv", venv])
        install(group("mesh2cad"), venv)
    # A converter that cannot start must not count as one that fails on every part.
    subprocess.check_call([peer, "--help"], stdout=subprocess.DEVNULL)
    return peer


def _outcome(command: list[str | Path], target: Path, known: dict[str, float]) -> tuple[str, float]:
    """What became of a part, and the seconds that it took."""
    from step_judge import judge_file  # Here, so that the timed process does not load OpenCASCADE.

    target.unlink(missing_ok=True)
    settings, start = os.environ | {"PYTHONPATH": str(ROOT / "tools")}, time.perf_counter()
    try:
        subprocess.run(command, env=settings, capture_output=True, timeout=_TIME_LIMIT)
    except subprocess.TimeoutExpired:
        return "too slow", _TIME_LIMIT
    seconds = time.perf_counter() - start
    if not (
        target.exists() and (found := judge_file(target, heal=True)).is_valid and found.solids == 1
    ):
        return "invalid", seconds
    is_right = abs(found.volume / known["volume"] - 1) < _VOLUME_ERROR
    is_right &= found.faces.total() <= _MAX_FACES * known["faces"]
    return "as designed" if is_right else "valid", seconds


def _rows(paths: list[Path], folder: Path) -> Iterator[tuple[object, ...]]:
    source, target, results = folder / "part.stl", folder / "part.step", []
    ours: list[str | Path] = [sys.executable, __file__, source, target]
    theirs: list[str | Path] = [_installed_peer(), "convert", source, "-o", target]
    for path in paths:
        with np.load(path) as part:
            facets, known = np.zeros(len(part["triangles"]), _FACET), json.loads(str(part["solid"]))
            facets["corners"] = part["points"][part["triangles"]]
        source.write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
        results.append([_outcome(command, target, known) for command in (ours, theirs)])
        print(path.stem, len(facets), *results[-1], file=sys.stderr)
    for name, own in zip(("Surface Fit", "mesh2cad"), zip(*results, strict=True), strict=True):
        words, seconds = zip(*own, strict=True)
        right = words.count("as designed")
        counts = len(words), right + words.count("valid"), right
        yield name, *counts, float(np.median(seconds)), float(max(seconds))


def main() -> None:
    folder = Path(os.environ.get("SURFACE_FIT_PARTS", ROOT / "parts"))
    if not (paths := sorted(folder.glob("*.npz"))):
        print("\nRebuild Part was skipped. Set SURFACE_FIT_PARTS to a folder of parts.")
        return
    with tempfile.TemporaryDirectory() as work:
        header = "Converter", "Parts", "Valid", "As designed", "Median, s", "Longest, s"
        print_table(header, _rows(paths, Path(work)))


if __name__ == "__main__":
    from checkout import import_package

    import_package()
    _convert(*map(Path, sys.argv[1:]))
