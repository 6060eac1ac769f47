"""From an STL file to a STEP file, judged by the text alone so that it runs on every platform."""

import csv
import os
import re

import bpy
import drilled_block
import numpy as np
import pytest
import scipy
from measurements import topology, vertices
from operator_calls import fit, refused, run
from source_meshes import select_faces


@pytest.fixture
def folder(tmp_path):
    """A folder whose name is in no single code page of Windows."""
    (path := tmp_path / "Größe 部品 (2)").mkdir()
    return path


def cylinder_radii(path):
    text = path.read_text("ascii")
    return sorted(map(float, re.findall(r"CYLINDRICAL_SURFACE\([^;]*,([^,;]+)\);", text)))


def test_an_stl_gets_a_smaller_fillet_and_leaves_as_step(folder):
    drilled_block.add_cad_mesh()
    bpy.ops.wm.stl_export(filepath=str(folder / "Bräcket.stl"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.stl_import(filepath=str(folder / "Bräcket.stl"))
    select_faces(bpy.context.object, lambda face: False)
    run("select_fillets")
    assert fit("fillet")[1]["radius"] == pytest.approx(drilled_block.FILLET_RADIUS, abs=1e-4)
    run("resize_fillet", radius=0.3)
    bpy.ops.object.mode_set(mode="OBJECT")
    run("segment")
    made, record = fit("rebuild", segments=256)
    volume = 2.4 * (4 * 1.4 - (1 - np.pi / 4) * 0.3**2) - np.pi * 0.5**2 * 1.4
    assert (record["face_count"], record["facet_count"]) == (8, 0)
    assert topology(made) == (0, 0, pytest.approx(volume, rel=1e-4))
    assert np.ptp(vertices(made), axis=0) == pytest.approx(2 * drilled_block.HALF_SIZE, abs=1e-5)

    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "Bräcket.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "Bräcket.blend"))
    run("export_step", filepath=str(folder / "Bräcket.step"))
    text = (folder / "Bräcket.step").read_text("ascii")
    assert (text.count("MANIFOLD_SOLID_BREP"), text.count("ADVANCED_FACE")) == (1, 8)
    assert cylinder_radii(folder / "Bräcket.step") == pytest.approx([0.3, 0.5], abs=1e-4)


def test_the_report_replaces_an_earlier_one_and_has_no_blank_rows(folder):
    drilled_block.add_cad_mesh()
    run("segment")
    (path := folder / "部品.csv").write_text("earlier")
    run("export_regions", filepath=str(path))
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert [len(row) for row in rows] == [len(header)] * 8
    assert list(folder.iterdir()) == [path]


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_a_file_that_another_program_has_open_is_left_alone(folder):
    drilled_block.add_cad_mesh()
    run("rebuild")
    (path := folder / "part.step").write_text("earlier")
    with path.open() as _, refused("Could not write.*not open"):
        run("export_step", filepath=str(path))
    assert [(file, file.read_text()) for file in folder.iterdir()] == [(path, "earlier")]


@pytest.mark.skipif(os.name != "nt", reason="only Windows forbids these characters")
@pytest.mark.parametrize("name", ["what?.step", "a|b.step", '6" pipe.step'])
def test_a_name_that_windows_forbids_is_refused(folder, name):
    drilled_block.add_cad_mesh()
    run("rebuild")
    with refused("Could not write.*letters and digits"):
        run("export_step", filepath=str(folder / name))
    assert not list(folder.iterdir())


@pytest.mark.skipif("SURFACE_FIT_ZIP" not in os.environ, reason="this is a checkout, and no zip")
def test_the_add_on_and_its_scipy_come_from_the_zip():
    import surface_fit

    for module in (surface_fit, scipy):
        assert module.__file__.startswith(os.environ["BLENDER_USER_RESOURCES"])
