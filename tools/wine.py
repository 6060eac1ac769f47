"""Install the Windows zip in Blender's Windows build under Wine, and run operator tests there.

Python, Blender and numpy are the Windows builds, and the only scipy is the zip's.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from build import build_zip, current_platform
from dev import ROOT, add_tier_option, group, pytest_options

FOLDER = ROOT / ".venv-wine"
PYTHON_FOLDER = FOLDER / "python"
PYTHON_VERSION = "3.11"  # That of Blender 4.5. Blender 5.3 aborts under Wine.
DEBIAN_PACKAGES = "wine wine64"
PROGRAMS = {
    "wine": f"On Debian or Ubuntu:\n    sudo apt-get install {DEBIAN_PACKAGES}",
    "micromamba": "It fetches Python for Windows from conda-forge. Install it, on the PATH.",
}
# No offers to install .NET or a browser, no debugger to wait in, and no entries in desktop menus.
DISABLED = ("mscoree", "mshtml", "winedbg.exe", "winemenubuilder.exe")
# These come with Python for Windows, and replace Wine's own. All or none: Wine's C++ library
# misreads the files of Microsoft's C library, and Blender then crashes when it prints.
MICROSOFT_RUNTIME = (
    *("ucrtbase", "vcruntime140", "vcruntime140_1", "vcomp140", "concrt140"),
    *("msvcp140", "msvcp140_1", "msvcp140_2", "msvcp140_atomic_wait", "msvcp140_codecvt_ids"),
)
# Several times what each takes on two cores, so that only a hang meets them.
SET_UP_SECONDS = 600
TEST_SECONDS = {"quick": 900, "slow": 2400, "all": 3000}


def require_programs() -> None:
    if current_platform() != "linux-x64":
        sys.exit("This needs Linux on x86-64. On Windows itself, run `tools/dev.py matrix`.")
    for name, advice in PROGRAMS.items():
        if shutil.which(name) is None:
            sys.exit(f"The program {name} is missing. {advice}")


def windows_path(path: Path) -> str:
    """Wine shows the root of the file system as drive Z."""
    return "Z:" + str(path.resolve()).replace("/", "\\")


def wine_environment() -> dict[str, str]:
    hidden = ("PYTHONPATH", "PYTHONHOME", "DISPLAY", "WAYLAND_DISPLAY")
    return {name: value for name, value in os.environ.items() if name not in hidden} | {
        "WINEPREFIX": str(FOLDER / "prefix"),
        "WINEARCH": "win64",
        "WINEDEBUG": "-all",
        "WINEPATH": windows_path(PYTHON_FOLDER / "Library" / "bin"),
        "WINEDLLOVERRIDES": f"{','.join(DISABLED)}=;{','.join(MICROSOFT_RUNTIME)}=n,b",
        "PYTHONUTF8": "1",  # As Blender starts its own Python.
        "PYTHONUNBUFFERED": "1",
    }


def run_in_wine(*arguments: str | Path, seconds: int) -> None:
    """Run a Windows program, and stop if it fails or hangs."""
    # Windows' Python takes neither a terminal nor a file for its streams, so its output is piped.
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as relay:
        try:
            status = subprocess.call(
                ["wine", *map(str, arguments)],
                cwd=ROOT,
                env=wine_environment(),
                stdin=subprocess.DEVNULL,
                stdout=relay.stdin,
                stderr=subprocess.STDOUT,
                timeout=seconds,
            )
        except subprocess.TimeoutExpired:
            sys.exit(f"Wine had not finished after {seconds} s, and was stopped.")
        finally:
            stop_wine()
    if status:
        sys.exit(status)


def stop_wine() -> None:
    """End the programs in this prefix, and no others. They would keep the output open."""
    for option in ("--kill", "--wait"):
        subprocess.call(["wineserver", option], env=wine_environment(), timeout=60)


def fetch(what: str, *command: str | Path) -> None:
    try:
        subprocess.run(list(map(str, command)), check=True, timeout=SET_UP_SECONDS)
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired):
        sys.exit(f"Could not install {what}. Check the network, and run this command again.")


def prepare() -> None:
    """Make the folder hold Python for Windows with the pinned packages, and a Wine prefix."""
    packages = group("wine")
    stamp, wanted = FOLDER / "installed.txt", "\n".join([PYTHON_VERSION, *packages])
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Making {FOLDER.name} with Blender for Windows (about 2 GB)...", flush=True)
    if FOLDER.exists():
        shutil.rmtree(FOLDER)
    FOLDER.mkdir()
    fetch(
        "Python for Windows",
        *("micromamba", "create", "--quiet", "--yes", "--prefix", PYTHON_FOLDER),
        *("--platform", "win-64", "--channel", "conda-forge", f"python={PYTHON_VERSION}"),
    )
    fetch(
        "Blender for Windows",
        *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
        *("--target", PYTHON_FOLDER / "Lib" / "site-packages", "--only-binary=:all:"),
        *("--platform", "win_amd64", "--python-version", PYTHON_VERSION, *packages),
    )
    run_in_wine("wineboot", "--init", seconds=SET_UP_SECONDS)
    stamp.write_text(wanted)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="dev.py wine",
        description=__doc__,
        epilog="Further arguments go to pytest, in place of tests/blender.",
    )
    add_tier_option(parser)
    options, rest = parser.parse_known_args()
    require_programs()
    prepare()
    os.environ["SURFACE_FIT_ZIP"] = windows_path(build_zip("windows-x64", ROOT / "dist"))
    # Windows cannot delete the zip's libraries while they are loaded, so that is done from here.
    with tempfile.TemporaryDirectory(dir=FOLDER) as temporary:
        os.environ["SURFACE_FIT_TEMP"] = windows_path(Path(temporary))
        run_in_wine(
            *(PYTHON_FOLDER / "python.exe", "-m", "pytest", "-q"),
            *pytest_options(options.tier),
            *(rest or ["tests/blender"]),
            seconds=TEST_SECONDS[options.tier],
        )
    print("Blender 4.5 for Windows, under Wine: passed")


if __name__ == "__main__":
    main()
