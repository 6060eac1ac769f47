import re

import bpy
import drilled_block
import numpy as np
import pytest
from dev import ROOT
from measurements import vertices

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text("utf-8"), re.S)
BATCH, STEP_BATCH = (example for example in EXAMPLES if "glob(" in example)
EXAMPLES = [example for example in EXAMPLES if "glob(" not in example]


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_example_holds_what_it_asserts(example):
    assert "assert " in example
    exec(example, {})


def test_batch_cleans_a_folder_and_skips_what_it_cannot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scans").mkdir()
    bpy.ops.wm.stl_export(filepath="scans/a_blank.stl")
    (tmp_path / "scans/an_empty.STL").touch()
    before = np.abs(drilled_block.distance(vertices(drilled_block.add_scan(0.07)))).mean()
    bpy.ops.wm.stl_export(filepath="scans/block.stl")
    exec(BATCH, {})
    assert sorted(path.name for path in (tmp_path / "clean").iterdir()) == [
        "block.csv",
        "block.stl",
    ]
    assert (tmp_path / "clean/block.csv").read_text("utf-8").count("Cylinder") == 2
    bpy.ops.wm.stl_import(filepath="clean/block.stl")
    assert np.abs(drilled_block.distance(vertices(bpy.context.object))).mean() < before / 3


def test_batch_writes_step_files_and_names_what_it_skips(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "parts").mkdir()
    bpy.ops.wm.stl_export(filepath="parts/a_blank.stl")
    (folder / "an_empty.stl").touch()
    (folder / "a_text.stl").write_text("This is no mesh, though it is long enough for one. " * 9)
    drilled_block.add_cad_mesh()
    bpy.ops.wm.stl_export(filepath="parts/ascii_v1.2.stl", ascii_format=True)
    bpy.ops.wm.stl_export(filepath="parts/block.stl")
    (folder / "block.stl").rename(folder / "upper.STL")
    exec(STEP_BATCH, {})
    skipped = re.findall(r"Skipped (\S+):", capsys.readouterr().out)
    assert skipped == ["a_blank.stl", "a_text.stl", "an_empty.stl"]
    written = sorted(folder.glob("*.step"))
    assert [path.name for path in written] == ["ascii_v1.2.step", "upper.step"]
    for text in (path.read_text("ascii") for path in written):
        assert (text.count("ADVANCED_FACE"), text.count("CYLINDRICAL_SURFACE")) == (8, 2)
