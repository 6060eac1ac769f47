"""Build the zip, install it in each supported Blender with no scipy, and run the operator tests."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from build import build_zip, current_platform
from dev import ROOT, add_tier_option, group, prepare, run_tests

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


def main() -> None:
    parser = argparse.ArgumentParser(prog="dev.py matrix", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"Blenders among {', '.join(BLENDERS)}")
    add_tier_option(parser)
    options = parser.parse_args()
    if unknown := set(options.names) - set(BLENDERS):
        sys.exit(f"There is no set-up for Blender {unknown.pop()}. Use {', '.join(BLENDERS)}.")
    pythons = {name: find_python(BLENDERS[name]) for name in options.names or BLENDERS}
    for name in options.names:  # One that is asked for by name is never passed over.
        if pythons[name] is None:
            sys.exit(f"Blender {name} needs Python {BLENDERS[name]}. Install it, on the PATH.")
    if (platform := current_platform()) is None:
        sys.exit("No zip is made for this platform.")
    os.environ["SURFACE_FIT_ZIP"], outcomes = str(build_zip(platform, ROOT / "dist")), []
    for name, python in pythons.items():
        if python is None:
            outcomes.append(f"Blender {name}: NOT TESTED, as Python {BLENDERS[name]} is missing")
            continue
        print(f"\nBlender {name}", flush=True)
        prepare(venv := ROOT / f".venv-{name}", python, group(f"blender-{name}"))
        run_tests(options.tier, "-q", "tests/blender", venv=venv)
        outcomes.append(f"Blender {name}: passed")
    print("", *outcomes, sep="\n")


if __name__ == "__main__":
    main()
