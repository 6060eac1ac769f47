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


def test_batch_writes_step_files_and_skips_what_it_cannot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    bpy.ops.wm.stl_export(filepath="parts/a_blank.stl")
    drilled_block.add_cad_mesh()
    bpy.ops.wm.stl_export(filepath="parts/block.stl")
    exec(STEP_BATCH, {})
    (written,) = (tmp_path / "parts").glob("*.step")
    text = written.read_text("ascii")
    assert (text.count("ADVANCED_FACE"), text.count("CYLINDRICAL_SURFACE")) == (8, 2)
