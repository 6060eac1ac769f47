"""Build the zip, install it in each supported Blender with no scipy, and run the operator tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from build import build_zip, current_platform
from dev import ROOT, group, prepare, run_tests

# Each has a dependency group with the numpy that it ships, and needs this Python.
BLENDERS = {"4.2": "3.11", "4.5": "3.11", "5.3": "3.13"}


def find_python(version: str) -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [sys.executable, shutil.which(f"python{version}")]
    candidates += map(str, sorted(pyenv.glob(f"versions/{version}.*/bin/python")))
    for candidate in filter(None, candidates):
        answer = subprocess.run([candidate, "--version"], capture_output=True, text=True)
        if answer.stdout.startswith(f"Python {version}."):
            return str(Path(candidate).resolve())
    return None


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BLENDERS):
        sys.exit(f"There is no set-up for Blender {unknown.pop()}. Use {', '.join(BLENDERS)}.")
    if (platform := current_platform()) is None:
        sys.exit("No zip is made for this platform.")
    os.environ["SURFACE_FIT_ZIP"], outcomes = str(build_zip(platform, ROOT / "dist")), []
    for name in names:
        if (python := find_python(BLENDERS[name])) is None:
            outcomes.append(f"Blender {name}: NOT TESTED, as Python {BLENDERS[name]} is missing")
            continue
        print(f"\nBlender {name}", flush=True)
        prepare(venv := ROOT / f".venv-{name}", python, group(f"blender-{name}"))
        run_tests("-q", "tests/blender", venv=venv)
        outcomes.append(f"Blender {name}: passed")
    print("", *outcomes, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:] or list(BLENDERS))
