"""Export STEP. Where OpenCASCADE is installed, it reads the files."""

import re

import bpy
import drilled_block
import numpy as np
import pytest
import reference_primitives as primitives
import swept_meshes
from grid_faces import grid_quads
from measurements import vertices
from operator_calls import fit, refused, result_or_refusal, run
from panel_text import sidebar_text
from source_meshes import add_edge_chain, add_source, select_faces
from surface_fit.operators.base_operator import BaseOperator
from turned_meshes import turned

JUNK = ["text", -1, 1e308, float("nan"), [], [1.5], [7000], {"a": 1}, [{"b": 2}], [0.0] * 3]
CAUSES = "edited or damaged|has changed|scaled unevenly|Run Rebuild Part first|edited or stretched"
DESCRIPTIVE = "rms", "max", "count", "warnings", "face_count", "histogram", "closed", "sources"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "part.step"


@pytest.fixture
def warnings(monkeypatch):
    given = []
    monkeypatch.setattr(BaseOperator, "warn", lambda self, texts: given.extend(texts))
    return given


def export(path, *objects, **options):
    if objects:
        bpy.ops.object.mode_set(mode="OBJECT")
        for obj in bpy.context.view_layer.objects:
            obj.select_set(obj in objects)
    run("export_step", filepath=str(path), **options)
    return path


def judged(path):
    pytest.importorskip("OCP", reason="only the main test environment has OpenCASCADE")
    from step_judge import judge_file

    verdict = judge_file(path)
    assert verdict.is_valid
    return verdict


def rebuilt_cylinder():
    bpy.ops.mesh.primitive_cylinder_add(vertices=20, location=(1, 2, 3))
    return fit("rebuild")[0]


def test_the_source_stands_for_its_solid_and_a_suffix_is_added(tmp_path, warnings):
    rebuilt_cylinder()
    export(tmp_path / "part", bpy.data.objects["Cylinder"])
    assert not warnings
    assert "CYLINDRICAL_SURFACE" in (tmp_path / "part.step").read_text("ascii")
    verdict = judged(tmp_path / "part.step")
    assert verdict.volume == pytest.approx(2 * np.pi, rel=1e-5)
    assert np.allclose(verdict.centroid, (1, 2, 3), atol=1e-5)


@pytest.mark.parametrize("is_applied", [False, True])
def test_a_solid_is_written_as_it_stands_after_saving(path, is_applied, warnings):
    made = rebuilt_cylinder()
    made.location, made.rotation_euler, made.scale = (9, 0, 0), (1, 2, 3), (-2, 2, 2)
    export(path, made)
    if is_applied:
        bpy.ops.object.transform_apply()
    bpy.ops.wm.save_as_mainfile(filepath=str(path.with_suffix(".blend")))
    bpy.ops.wm.open_mainfile(filepath=str(path.with_suffix(".blend")))
    export(path)
    assert not warnings
    assert judged(path).volume == pytest.approx(16 * np.pi, rel=1e-4)
    assert np.allclose(judged(path).centroid, (9, 0, 0), atol=1e-4)


def test_scene_unit(path):
    made = rebuilt_cylinder()
    bpy.context.scene.unit_settings.scale_length = 0.01
    verdict = judged(export(path, made, use_scene_unit=True))
    assert verdict.volume == pytest.approx(2000 * np.pi, rel=1e-5)


@pytest.mark.parametrize("vertex", [0, 17, 40])
def test_an_edit_is_reported_and_the_solid_is_written(path, vertex, warnings):
    made = rebuilt_cylinder()
    made.data.vertices[vertex].co.z += 0.01
    export(path, made)
    assert "The solid was written" in warnings[0]
    assert judged(path).volume == pytest.approx(2 * np.pi, rel=1e-4)


def test_an_uneven_scale_is_refused(path):
    made = rebuilt_cylinder()
    made.scale.x = 2
    with refused("scaled unevenly"):
        export(path, made)
    assert not path.exists()


@pytest.mark.parametrize("shape", ["PLANE", "SPHERE", "CYLINDER", "CONE", "TORUS"])
def test_a_single_primitive_is_its_true_surface(path, shape):
    add_source(*primitives.mesh(shape))
    made = fit(shape=shape)[0]
    verdict = judged(export(path, made))
    assert verdict.faces == {shape: 1}
    assert verdict.area == pytest.approx(sum(face.area for face in made.data.polygons), rel=0.01)


def test_a_capped_cylinder_is_a_solid(path):
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    verdict = judged(export(path, fit(caps=True, segments=6)[0]))
    assert verdict.volume == pytest.approx(2 * np.pi, rel=1e-4)


def test_a_freeform_fit_and_a_fillet_are_splines(path):
    u, v = (grid.ravel() for grid in np.mgrid[-1:1:20j, -1:1:20j])
    add_source(np.column_stack([u, v, np.sin(2 * u) * v / 4]), grid_quads(20, 20))
    sheet = fit("freeform", extent="FULL")[0]
    block = drilled_block.add_cad_mesh()
    select_faces(block, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    fillet = fit("fillet")[0]
    verdict = judged(export(path, sheet, fillet))
    assert verdict.faces == {"BSPLINESURFACE": 2}
    area = sum(face.area for face in sheet.data.polygons) + 0.3 * np.pi * 2.4
    assert verdict.area == pytest.approx(area, rel=0.01)


@pytest.mark.slow
def test_an_ellipsoid_goes_as_b_splines_and_says_so(path, warnings):
    bpy.ops.mesh.primitive_uv_sphere_add(scale=(1, 2, 3))
    verdict = judged(export(path, fit()[0]))
    assert "went as B-splines" in warnings[-1]
    assert set(verdict.faces) == {"BSPLINESURFACE"}
    assert verdict.volume == pytest.approx(8 * np.pi, rel=0.005)


@pytest.mark.parametrize("shape", ["SPHERE", "REVOLVE"])
def test_a_cap_on_a_sloping_wall_is_a_plane(path, shape):
    heights = np.linspace(-1.5, 1.5, 25)
    radii = np.sqrt(2.5 - heights**2) if shape == "SPHERE" else 1 + 0.3 * np.sin(2 * heights + 3)
    add_source(*turned(np.column_stack([radii, heights]), 32))
    verdict = judged(export(path, fit(shape=shape, caps=True)[0]))
    assert (verdict.solids, verdict.faces.total(), verdict.faces["PLANE"]) == (1, 3, 2)
    volume = np.pi * (
        7.5 - 2.25 if shape == "SPHERE" else 3.135 + 0.3 * (1 - np.cos(6)) - 0.01125 * np.sin(12)
    )
    assert verdict.volume == pytest.approx(volume, rel=0.002)


@pytest.mark.parametrize("shape", ["EXTRUSION", "REVOLVE"])
def test_a_capped_sweep_is_a_solid(path, shape):
    add_source(*swept_meshes.mesh(shape))
    verdict = judged(export(path, fit(shape=shape, caps=True)[0]))
    assert verdict.faces.total() == 3
    assert verdict.volume == pytest.approx(swept_meshes.volume(shape), rel=0.002)


def test_refusals_leave_an_existing_file(path):
    path.write_text("earlier")
    add_edge_chain(np.column_stack([np.arange(9), np.zeros((9, 2))]))
    curve = fit("curve", output="MESH")[0]
    with refused("Run Rebuild Part first"):
        export(path)
    made = rebuilt_cylinder()
    with refused("is a curve"):
        export(path, made, curve)
    with refused("Could not write"):
        export(path / "part.step", made)
    with refused("file name"):
        export(f"{path.parent}/", made)
    made["surface_fit"]["version"] = 2
    with refused("newer Surface Fit"):
        export(path, made)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "earlier")]


@pytest.mark.slow
def test_a_solid_edited_by_hand_breaks_nothing(path):
    made = rebuilt_cylinder()
    export(path, made)
    source = bpy.data.objects["Cylinder"]
    record, before = made["surface_fit"].to_dict(), vertices(made)
    solid = record["solid"]
    (wall,) = (face for face in solid["faces"] if face["shape"] == "CYLINDER")
    for part in (record, record["source_check"], solid, solid["edges"][0], wall, wall["loops"][0]):
        for key, value in list(part.items()):
            for junk in JUNK:
                part[key] = junk
                made["surface_fit"] = record
                assert made.name in sidebar_text()
                for selected in (made, source):
                    made.select_set(selected == made)
                    source.select_set(selected == source)
                    outcome = result_or_refusal("export_step", filepath=str(path))
                    assert outcome == [] or re.search(CAUSES, outcome), outcome
                    assert outcome == [] or key not in DESCRIPTIVE, outcome
                    assert outcome != [] or key not in ("solid", "version", "shape"), key
                assert "nan" not in path.read_text("ascii")
            part[key] = value
    assert np.array_equal(vertices(made), before)
