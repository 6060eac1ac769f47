"""What users keep in their files."""

import subprocess
import sys

import bpy
import drilled_block
import numpy as np
import pytest
import version_1
from measurements import vertices
from operator_calls import fit, refused, result_or_refusal, run
from panel_text import sidebar_text
from source_meshes import add_source, select_faces
from surface_fit.core.surfaces.sphere import Sphere

POINTS = np.random.default_rng(0).uniform(0.6, 1.4, (20, 3))
JUNK = ["text", -1, 1e308, float("nan"), [], [1.5], ["a", "b"], {"a": 1}, [{"b": 2}], [0.0] * 3]


@pytest.mark.parametrize("shape", version_1.SHAPES)
def test_version_1_fits_are_read(shape):
    stored = version_1.add_fit(shape)
    assert "RMS Error" in sidebar_text()
    stored.location.x = 5
    cloud = add_source(np.add(POINTS, (5, 0, 0)))
    run("snap", target=stored.name)
    assert np.abs(version_1.SHAPES[shape][1](*(vertices(cloud) - (5, 0, 0)).T)).max() < 1e-4


def test_version_1_regions_are_read(tmp_path):
    part = version_1.add_segmented()
    assert "1 Plane" in sidebar_text()
    run("export_regions", filepath=str(tmp_path / "part.csv"))
    assert (tmp_path / "part.csv").read_text("utf-8").count(',"Plane",') == 2
    run("align", first="Region 1")
    assert np.abs(vertices(part)[[0, 1, 3, 5], 2]).max() < 1e-6


def test_a_newer_record_is_shown_and_not_used():
    stored = version_1.add_fit("SPHERE")
    stored["surface_fit"].update({"version": 2, "shape": "SUPERQUADRIC", "new": {"a": [1, 2]}})
    assert "Superquadric" in sidebar_text()
    add_source(POINTS)
    with refused("newer Surface Fit"):
        run("snap", target=stored.name)


@pytest.mark.parametrize("version", [0, "text"])
def test_a_record_with_a_damaged_version_is_not_used(version):
    stored = version_1.add_fit("SPHERE")
    stored["surface_fit"]["version"] = version
    add_source(POINTS)
    with refused("was edited"):
        run("snap", target=stored.name)


# No surface depends on these, so damage to them is no reason to refuse.
DESCRIPTIVE = {"count", "inlier_share", "rms", "inlier_rms", "inlier_max", "dimension", "area"}
DESCRIPTIVE_OF_A_FIT = DESCRIPTIVE | {"max", "warnings", "sources", "color_range", "histogram"}


def damaged(record, key):
    yield {name: value for name, value in record.items() if name != key}
    yield from (record | {key: junk} for junk in JUNK)


def damage_each_way(shape, key):
    """Snap and align to a fit with each junk in a field. Return how far off the snaps were."""
    stored, cloud, misses = version_1.add_fit(shape), add_source(POINTS), [0.0]
    for record in damaged(stored["surface_fit"].to_dict(), key):
        stored["surface_fit"] = record
        bpy.context.view_layer.objects.active = stored
        assert stored.name in sidebar_text()
        snapped = result_or_refusal("snap", target=stored.name)
        if isinstance(snapped, str):
            assert key not in DESCRIPTIVE_OF_A_FIT, snapped
            assert "was edited" in snapped
            assert np.array_equal(vertices(cloud), POINTS.astype(np.float32))
        else:
            misses.append(np.abs(version_1.SHAPES[shape][1](*vertices(cloud).T)).max())
        aligned = result_or_refusal("align", first=stored.name)
        if isinstance(snapped, str):
            assert aligned == snapped
        elif shape in ("FILLET", "IMPLICIT"):
            assert "has no axis" in aligned
        else:
            assert aligned == []
        assert np.isfinite(vertices(cloud)).all()
        stored.matrix_world = cloud.matrix_world = np.eye(4).tolist()
        cloud.data.vertices.foreach_set("co", POINTS.ravel())
    bpy.data.batch_remove([stored, cloud])
    return np.max(misses)


@pytest.mark.slow_except(shape="CONE")
@pytest.mark.parametrize("shape", ["CONE", "ELLIPSOID", "FILLET", "LINE", "IMPLICIT"])
def test_a_record_edited_by_hand_is_refused_or_still_right(shape):
    stored = version_1.add_fit(shape)
    keys = list(stored["surface_fit"].to_dict())
    bpy.data.objects.remove(stored)
    assert {key for key in keys if not damage_each_way(shape, key) < 1e-4} == set()


def test_a_bug_is_not_reported_as_a_damaged_record(monkeypatch):
    stored = version_1.add_fit("SPHERE")
    add_source(POINTS)
    monkeypatch.setattr(Sphere, "moved", lambda self, motion: {}["a bug"])
    with pytest.raises(RuntimeError, match="KeyError: 'a bug'"):
        run("snap", target=stored.name)


@pytest.mark.slow
def test_regions_edited_by_hand_are_refused_or_still_right(tmp_path):
    part = version_1.add_segmented()
    before = vertices(part)
    first, second = (record.to_dict() for record in part["surface_fit_regions"])
    cases = [(None, junk) for junk in JUNK]
    cases += [(key, [record, second]) for key in first for record in damaged(first, key)]
    for key, records in cases:
        part["surface_fit_regions"], part.matrix_world = records, np.eye(4).tolist()
        sidebar_text()
        exported = result_or_refusal("export_regions", filepath=str(tmp_path / "part.csv"))
        aligned, cleaned = result_or_refusal("align"), result_or_refusal("clean_up")
        if key in DESCRIPTIVE or records == [first, second]:
            assert exported == aligned == cleaned == [], key
        else:
            assert "Segment" in exported, key
            assert "Segment" in aligned, key
            # Clean Up segments again where there are no regions, or where they seem out of date.
            is_renewed = records == [] or "has changed" in exported
            assert cleaned == [] if is_renewed else "edited or damaged" in cleaned, key
        part.matrix_world = np.eye(4).tolist()
        assert vertices(part) == pytest.approx(before, abs=1e-6)


@pytest.mark.slow
def test_results_open_whole_with_and_without_the_add_on(tmp_path):
    part, path = drilled_block.add_cad_mesh(), str(tmp_path / "saved.blend")
    run("segment")
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    for operator in ("primitive", "fillet", "freeform", "curve", "implicit"):
        fit(operator)
    bpy.ops.object.mode_set(mode="OBJECT")
    contents = """repr([
        (obj.name, [a.name for a in getattr(obj.data, "attributes", ()) if "fit" in a.name],
         [r.to_dict() for r in obj.get("surface_fit_regions", [obj.get("surface_fit")])])
        for obj in bpy.data.objects])"""
    before = eval(contents)
    assert before.count("'version': 1") == 8 + 5  # The regions and the fits.
    bpy.ops.wm.save_as_mainfile(filepath=path)
    script = f"""
import bpy
bpy.ops.wm.open_mainfile(filepath={path!r})
assert not dir(bpy.ops.surface_fit)
print({contents})"""
    assert (
        before
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    )
    bpy.ops.wm.open_mainfile(filepath=path)
    assert eval(contents) == before
    run("clean_up")
    run("snap", target="Cylinder")


def test_excluded_fits_are_where_they_were_after_the_file_is_reopened(tmp_path):
    bpy.ops.mesh.primitive_uv_sphere_add(location=(5, 0, 0))
    fit()
    bpy.context.view_layer.layer_collection.children["Surface Fits"].exclude = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    source, result = bpy.data.objects["Sphere"], bpy.data.objects["Sphere.001"]
    before = vertices(source)
    run("snap", target=result.name)
    assert np.abs(vertices(source) - before).max() < 1e-5
    run("align", first=result.name)
    assert max(source.location.length, result.location.length) < 1e-5
