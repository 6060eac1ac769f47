"""Set up, try, test and package Surface Fit. Needs nothing but Python 3.11 or 3.13."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SUPPORTED = ((3, 11), (3, 13))  # The versions for which Blender publishes bpy.
SOURCE = ("__init__.py", "core", "operators", "panels", "scene")
DEBIAN_LIBRARIES = (
    "libgl1 libx11-6 libxext6 libxfixes3 libxi6 libxrender1 libxkbcommon0 libsm6 libice6 "
    "libxxf86vm1 libgomp1"
)


def run(*arguments: str | Path, folder: Path = ROOT) -> None:
    """Run the environment's Python, and stop if it fails."""
    if status := subprocess.call([str(PYTHON), *map(str, arguments)], cwd=folder):
        sys.exit(status)


def prepare() -> None:
    """Make `.venv` hold the pinned packages, and check that Blender loads from it."""
    if sys.version_info[:2] not in SUPPORTED:
        sys.exit(
            f"This is Python {sys.version_info[0]}.{sys.version_info[1]}, for which there is no "
            "bpy package. Install Python 3.11 or 3.13, and run this command with it."
        )
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    packages = project["dependency-groups"]["dev"]
    stamp, wanted = VENV / "installed.txt", "\n".join([str(sys.version_info[:2]), *packages])
    if not (PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted):
        print("Making .venv with Blender as a Python module (about 1 GB)...", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
            sys.exit("Python could not make .venv. On Debian or Ubuntu, install python3-venv.")
        run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *packages)
        stamp.write_text(wanted)
    trial = subprocess.run([str(PYTHON), "-c", "import bpy"], capture_output=True, text=True)
    if trial.returncode:
        sys.exit(explain_import_failure(trial.stderr))


def explain_import_failure(output: str) -> str:
    if missing := re.search(r"(lib\S+\.so\S*): cannot open", output):
        return (
            f"Blender needs the system library {missing[1]}. On Debian or Ubuntu:\n"
            f"    sudo apt-get install {DEBIAN_LIBRARIES}"
        )
    return f"{output}\nBlender did not load. Delete .venv and run this command again."


def lint() -> None:
    run("-m", "ruff", "check")
    run("-m", "ruff", "format", "--check")
    # mypy names a package after its folder, and a clone's folder may be called anything.
    with tempfile.TemporaryDirectory() as folder:
        copy_source(Path(folder) / "surface_fit")
        for name in ("tools", "benchmarks"):
            shutil.copytree(ROOT / name, Path(folder) / name)
        settings = "--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"
        run("-m", "mypy", *settings, "surface_fit", "tools", "benchmarks", folder=Path(folder))


def copy_source(target: Path) -> None:
    target.mkdir()
    for name in SOURCE:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="fit a generated scan; write a .blend and a PNG to output/")
    commands.add_parser("test", help="run the tests; further arguments go to pytest")
    commands.add_parser("lint", help="run ruff and mypy")
    commands.add_parser("bench", help="run the benchmarks; further arguments name some of them")
    commands.add_parser("build", help="write one zip for each platform to dist/")
    options, rest = parser.parse_known_args()
    prepare()
    if options.command == "lint":
        lint()
    elif options.command == "test":
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests fill the cores.
        run("-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *rest)
    else:
        run(ROOT / "tools" / f"{options.command}.py", *rest)


if __name__ == "__main__":
    main()
