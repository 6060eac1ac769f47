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
SUPPORTED = ((3, 11), (3, 13))  # The versions for which Blender publishes bpy.
SOURCE = ("__init__.py", "core", "operators", "panels", "scene")
TIERS = {"quick": "not slow", "slow": "slow", "all": ""}  # As pytest selects them by their marks.
DEBIAN_LIBRARIES = (
    "libgl1 libx11-6 libxext6 libxfixes3 libxi6 libxrender1 libxkbcommon0 libsm6 libice6 "
    "libxxf86vm1 libgomp1"
)


def python_in(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(*arguments: str | Path, folder: Path = ROOT, venv: Path = VENV) -> None:
    """Run an environment's Python, and stop if it fails."""
    if status := subprocess.call([str(python_in(venv)), *map(str, arguments)], cwd=folder):
        sys.exit(status)


def group(name: str) -> list[str]:
    """The packages of a dependency group in pyproject.toml."""
    import tomllib

    groups = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["dependency-groups"]
    entries = (
        [entry] if isinstance(entry, str) else group(entry["include-group"])
        for entry in groups[name]
    )
    return [package for entry in entries for package in entry]


def prepare(venv: Path, python: str, packages: list[str]) -> None:
    """Make an environment hold the pinned packages, and check that Blender loads from it."""
    stamp, wanted = venv / "installed.txt", "\n".join([python, *packages])
    if not (python_in(venv).exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Making {venv.name} with Blender as a Python module (about 1 GB)...", flush=True)
        if subprocess.call([python, "-m", "venv", "--clear", str(venv)]):
            sys.exit(f"Python could not make {venv.name}. On Debian, install python3-venv.")
        install(packages, venv)
        stamp.write_text(wanted)
    trial = subprocess.run([python_in(venv), "-c", "import bpy"], capture_output=True, text=True)
    if trial.returncode:
        sys.exit(explain_import_failure(trial.stderr))


def install(packages: list[str], venv: Path = VENV) -> None:
    run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *packages, venv=venv)


def explain_import_failure(output: str) -> str:
    if missing := re.search(r"(lib\S+\.so\S*): cannot open", output):
        return (
            f"Blender needs the system library {missing[1]}. On Debian or Ubuntu:\n"
            f"    sudo apt-get install {DEBIAN_LIBRARIES}"
        )
    return f"{output}\nBlender did not load. Delete .venv and run this command again."


def pytest_options(tier: str) -> list[str]:
    """pytest's options for a tier, spread over the cores."""
    return ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", "-m", TIERS[tier]]


def run_tests(tier: str, *arguments: str, venv: Path = VENV) -> None:
    run("-m", "pytest", *pytest_options(tier), *arguments, venv=venv)


def add_tier_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tier", choices=TIERS, default="quick", help="which tests to run; quick by default"
    )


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
    commands.add_parser(
        "demo", help="rebuild a generated scan; write STEP, a .blend and a PNG to output/"
    )
    add_tier_option(
        commands.add_parser("test", help="run the tests; further arguments go to pytest")
    )
    commands.add_parser(
        "matrix", add_help=False, help="test the installed zip on each supported Blender"
    )
    commands.add_parser(
        "wine", add_help=False, help="test the Windows zip in Blender for Windows, under Wine"
    )
    commands.add_parser("lint", help="run ruff and mypy")
    commands.add_parser("bench", help="run the benchmarks; further arguments name some of them")
    commands.add_parser("build", help="write one zip for each platform to dist/")
    options, rest = parser.parse_known_args()
    if sys.version_info[:2] not in SUPPORTED:
        sys.exit(
            f"This is Python {sys.version_info[0]}.{sys.version_info[1]}, for which there is no "
            "bpy package. Install Python 3.11 or 3.13, and run this command with it."
        )
    prepare(VENV, str(Path(sys.executable).resolve()), group("dev"))
    if options.command == "bench":
        install(group("bench"))
    if options.command == "lint":
        lint()
    elif options.command == "test":
        run_tests(options.tier, *rest)
    else:
        run(ROOT / "tools" / f"{options.command}.py", *rest)


if __name__ == "__main__":
    main()
