"""The checks' own machinery: the tiers, and what is said where a program is missing."""

import subprocess
import sys

import matrix
import pytest
import wine
from build import current_platform
from dev import ROOT, TIERS

SWEEP = """
import pytest

@pytest.mark.slow_except(shape={shape!r}, seed={{0, 1}})
@pytest.mark.slow_except(seed=3)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", "AB")
def test_it(shape, seed): ...
"""


def collect(folder, shape, tier):
    (folder / "test_sweep.py").write_text(SWEEP.format(shape=shape))
    command = [sys.executable, "-m", "pytest", "-p", "tiers", "-c", ROOT / "pyproject.toml"]
    command += ["--confcutdir", folder, "--collect-only", "-q", "-m", TIERS[tier], folder]
    outcome = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    return outcome.stdout + outcome.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tier", "cases"),
    [
        ("quick", "A-0 A-1 A-3 B-3"),
        ("slow", "A-2 B-0 B-1 B-2"),
        ("all", "A-0 A-1 A-2 A-3 B-0 B-1 B-2 B-3"),
    ],
)
def test_each_case_of_a_sweep_is_in_one_tier(tier, cases, tmp_path):
    lines = collect(tmp_path, "A", tier).splitlines()
    assert [line[-4:-1] for line in lines if "::test_it[" in line] == cases.split()


@pytest.mark.slow
def test_a_quick_case_that_does_not_exist_is_an_error(tmp_path):
    assert "test_it has no case with" in collect(tmp_path, "C", "quick")


@pytest.mark.skipif(current_platform() != "linux-x64", reason="Wine is used only on Linux")
@pytest.mark.parametrize(
    ("present", "advice"),
    [("micromamba", "(?s)wine is missing.*apt-get install"), ("wine", "micromamba is missing")],
)
def test_a_program_that_wine_needs_is_named(present, advice, tmp_path, monkeypatch):
    (tmp_path / present).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match=advice):
        wine.require_programs()


def test_a_blender_that_is_asked_for_is_not_passed_over(monkeypatch):
    monkeypatch.setitem(matrix.BLENDERS, "5.3", "3.99")
    monkeypatch.setattr(sys, "argv", ["matrix.py", "5.3"])
    with pytest.raises(SystemExit, match=r"Blender 5\.3 needs Python 3\.99"):
        matrix.main()
