"""The two ways in which users install it. Both need the package index the first time."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
from build import build_zip, current_platform
from dev import ROOT, copy_source

FIT_A_SPHERE = """
bpy.ops.mesh.primitive_uv_sphere_add(radius=3)
bpy.ops.surface_fit.primitive()
print("radius", round(bpy.data.collections["Surface Fits"].objects[0]["surface_fit"]["radius"], 4))
"""


def run_without(package, script, folder):
    """Run a script in a Python that has all of this one's packages but one."""
    site = folder / "site"
    site.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if not entry.name.startswith(package):
            (site / entry.name).symlink_to(entry)
    prelude = f"""
import importlib.util, sys
sys.path.append({str(site)!r})
assert importlib.util.find_spec({package!r}) is None
"""
    outcome = subprocess.run(
        [sys.executable, "-I", "-S", "-B", "-c", prelude + script],
        env=os.environ | {"BLENDER_USER_RESOURCES": str(folder / "user")},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
    )
    return outcome.stdout + outcome.stderr


def test_manifest_asks_for_the_permissions_that_the_operators_use():
    permissions = tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))["permissions"]
    source = "".join(path.read_text("utf-8") for path in (ROOT / "operators").glob("*.py"))
    signs = {"clipboard": "window_manager.clipboard", "files": "self.filepath"}
    assert set(permissions) == {name for name, sign in signs.items() if sign in source}
    assert all(kind in permissions["files"] for kind in ("STEP", "CSV"))


@pytest.mark.slow
def test_zip_works_in_a_blender_without_scipy(tmp_path):
    here = current_platform()
    if here is None:
        pytest.skip("no zip is made for this platform")
    (tmp_path / "user").mkdir()
    script = f"""
import bpy
bpy.ops.extensions.package_install_files(
    filepath={str(build_zip(here, tmp_path))!r}, repo="user_default", enable_on_install=True
)
{FIT_A_SPHERE}
"""
    assert "radius 3.0" in run_without("scipy", script, tmp_path)
    assert list((tmp_path / "user").rglob("threadpoolctl.py"))


def test_clone_without_wheels_says_what_to_do(tmp_path):
    clone = tmp_path / "user/extensions/user_default/surface_fit"
    clone.parent.mkdir(parents=True)
    copy_source(clone)
    shutil.copy(ROOT / "blender_manifest.toml", clone)
    script = (
        "import bpy\nbpy.ops.preferences.addon_enable(module='bl_ext.user_default.surface_fit')"
    )
    assert "tools/dev.py build" in run_without("scipy", script + FIT_A_SPHERE, tmp_path)


@pytest.mark.slow
def test_pip_installs_the_core_from_git_without_blender(tmp_path):
    clone = tmp_path / "clone"
    copy_source(clone)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, clone)
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        subprocess.run(["git", *command], cwd=clone, check=True, capture_output=True)
    install = ["-m", "pip", "install", "--no-deps", "--target", tmp_path / "lib"]
    subprocess.run([sys.executable, *install, f"git+{clone.as_uri()}"], check=True)
    script = """
sys.path.append("lib")
from surface_fit.core import FitError, fit_primitive
print("shape", fit_primitive([(0, 0, 0), (1, 0, 0), (0, 1, 0)]).record()["shape"])
"""
    assert "shape PLANE" in run_without("bpy", script, tmp_path)
    core = {path.relative_to(ROOT) for path in (ROOT / "core").rglob("*.py")}
    assert all((tmp_path / "lib/surface_fit" / path).exists() for path in core)
