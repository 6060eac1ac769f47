"""Write a validated extension zip for each platform, with the wheels that it needs inside."""

import importlib.util
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from platform import machine, system

from dev import ROOT, copy_source

MANIFEST = ROOT / "blender_manifest.toml"
WHEEL_TAGS = {
    "linux-x64": "manylinux2014_x86_64",
    "windows-x64": "win_amd64",
    "macos-arm64": "macosx_12_0_arm64",
    "macos-x64": "macosx_10_13_x86_64",
}


def current_platform() -> str | None:
    family = {"Linux": "linux", "Windows": "windows", "Darwin": "macos"}.get(system())
    name = f"{family}-{'arm64' if machine() in ('arm64', 'aarch64') else 'x64'}"
    return name if name in WHEEL_TAGS else None


def build_zip(platform: str, folder: Path) -> Path:
    text = MANIFEST.read_text("utf-8")
    manifest = tomllib.loads(text)
    tags = WHEEL_TAGS[platform], "none-any"
    wheels = [name for name in manifest["wheels"] if any(tag in name for tag in tags)]
    target = folder / f"{manifest['id']}-{manifest['version']}-{platform}.zip"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        staging = Path(temporary) / "source"
        copy_source(staging)
        (staging / "wheels").mkdir()
        for name in wheels:
            shutil.copy(download(ROOT / name, platform), staging / name)
        for name in ("LICENSE", "README.md"):
            shutil.copy(ROOT / name, staging)
        for key, values in (("platforms", [platform]), ("wheels", wheels)):
            text = re.sub(rf"(?m)^{key} = \[[^]]*\]", f"{key} = {values}", text)
        (staging / MANIFEST.name).write_text(text, "utf-8")
        extension_tool("build", "--source-dir", staging, "--output-filepath", target)
    extension_tool("validate", "--valid-tags", blender_script("extensions/tags.py"), target)
    return target


def download(wheel: Path, platform: str) -> Path:
    if not wheel.exists():
        package, version, python, *_ = wheel.name.split("-")
        command = [sys.executable, "-m", "pip", "download", f"{package}=={version}", "--quiet"]
        command += ["--no-deps", "--only-binary=:all:", "--disable-pip-version-check"]
        if python.startswith("cp"):
            command += ["--python-version", python.removeprefix("cp")]
        command += ["--platform", WHEEL_TAGS[platform], "--dest", str(wheel.parent)]
        if subprocess.call(command) or not wheel.exists():
            sys.exit(f"Could not download {wheel.name}. Check the network, or put it in wheels/.")
    return wheel


def blender_script(name: str) -> Path:
    spec = importlib.util.find_spec("bpy")
    assert spec is not None
    return next(Path(str(spec.origin)).parent.glob(f"*/scripts/**/{name}"))


def extension_tool(*arguments: str | Path) -> None:
    command = [sys.executable, blender_script("cli/blender_ext.py"), *arguments]
    outcome = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if outcome.returncode:
        sys.exit(outcome.stdout + outcome.stderr)


if __name__ == "__main__":
    for name in sys.argv[1:] or WHEEL_TAGS:
        if name not in WHEEL_TAGS:
            sys.exit(f"Unknown platform {name!r}. Use {', '.join(WHEEL_TAGS)}.")
        written = build_zip(name, ROOT / "dist")
        print(f"{written.relative_to(ROOT)}  {written.stat().st_size / 1e6:.0f} MB")
