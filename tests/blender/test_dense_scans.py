"""A dense scan is read on a decimated copy. The limits are lowered here, so that a small one is."""

import bpy
import drilled_block
import numpy as np
import pytest
from geometry import grid, noisy
from grid_faces import grid_triangles
from measurements import topology, values, vertices
from operator_calls import fit, run
from saved_scenes import open_block_scan
from source_meshes import ROUNDED_BOX, add_rounded_box_scan, add_source, select_faces
from surface_fit.core.mesh import halfedge_mesh
from surface_fit.core.segmentation.scan import dense_scan
from surface_fit.core.solid import preparing
from surface_fit.operators import redo_cache


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    for module in (dense_scan, preparing):
        monkeypatch.setattr(module, "MIN_DENSE_TRIANGLES", 50_000)
    monkeypatch.setattr(dense_scan, "_MIN_COPY", 12_000)
    monkeypatch.setattr(halfedge_mesh, "_MIN_LARGE_MESH", 50_000)


def shapes(records):
    return sorted(record["shape"] for record in records)


def used_the_copy():
    segmenter = redo_cache.latest.outcome
    return segmenter.dense is not None and "graph" not in vars(segmenter.prepared)


@pytest.mark.slow
@pytest.mark.parametrize("flaw", ["none", "unwelded", "mixed winding", "gap"])
def test_the_whole_job(flaw):
    scan = open_block_scan(0.028)
    if flaw == "unwelded":
        corners = vertices(scan)[[face.vertices[:] for face in scan.data.polygons]].reshape(-1, 3)
        bpy.data.objects.remove(scan)
        scan = add_source(corners, np.arange(len(corners)).reshape(-1, 3))
    elif flaw != "none":
        select_faces(
            scan,
            lambda face: (
                np.hypot(face.center.x - 0.6, face.center.z - 0.7) < 0.2 > abs(face.center.y)
            ),
        )
        bpy.ops.mesh.delete(type="FACE") if flaw == "gap" else bpy.ops.mesh.flip_normals()
        bpy.ops.object.mode_set(mode="OBJECT")
    run("segment")
    assert used_the_copy()
    assert shapes(scan["surface_fit_regions"]) == ["CYLINDER"] * 2 + ["PLANE"] * 6
    radii = sorted(record.get("radius", 0) for record in scan["surface_fit_regions"])[-2:]
    assert radii == pytest.approx([0.5, 0.6], abs=0.002)

    made, record = fit("rebuild", segments=128)
    assert (record["face_count"], record["facet_count"], topology(made)[:2]) == (8, 0, (0, 0))
    assert np.abs(drilled_block.distance(vertices(made))).max() < 0.005
    true_errors = drilled_block.distance(vertices(scan))
    assert record["count"] == len(true_errors)
    assert record["inlier_rms"] == pytest.approx(np.sqrt(np.mean(true_errors**2)), rel=0.25)
    assert (record["rms"] > record["inlier_rms"]) == bool(record["warnings"]) == (flaw == "gap")

    run("clean_up")
    assert np.quantile(np.abs(drilled_block.distance(vertices(scan))), 0.995) < 0.002
    if flaw != "unwelded":
        ends = vertices(scan)[[edge.vertices[:] for edge in scan.data.edges]][
            values(scan, "sharp_edge")
        ]
        marked = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum()
        assert marked == pytest.approx(28.8 - 0.86 * 0.6 + 2 * np.pi, rel=0.05)


def test_a_click_takes_the_whole_face_and_no_more():
    scan = open_block_scan(0.028)
    select_faces(scan, lambda face: False)
    run("grow", pick=True, ray=(0.6, 0.3, 5, 0, 0, -1))
    assert used_the_copy()
    bpy.ops.object.mode_set(mode="OBJECT")
    area = sum(face.area for face in scan.data.polygons if face.select)
    assert area == pytest.approx(3.4 * 2.4 - np.pi / 4, rel=0.03)


@pytest.mark.slow
def test_a_chamfer_that_the_copy_cannot_show_is_found():
    bpy.ops.mesh.primitive_cube_add(rotation=(0.3, 0.5, 0.7))
    cube = bpy.context.object
    weights = cube.data.attributes.new("bevel_weight_edge", "FLOAT", "EDGE")
    weights.data[0].value = 1
    bevel = cube.modifiers.new("Chamfer", "BEVEL")
    bevel.limit_method, bevel.width = "WEIGHT", 0.075
    bpy.ops.object.transform_apply()
    cube.modifiers.new("Scan", "REMESH").voxel_size = 0.02
    bpy.ops.object.convert(target="MESH")
    noise = np.random.default_rng(0).normal(0, 5e-4, (len(cube.data.vertices), 3))
    cube.data.vertices.foreach_set("co", (vertices(cube) + noise).ravel())
    run("segment")
    assert used_the_copy()
    assert shapes(cube["surface_fit_regions"]) == ["PLANE"] * 7


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.2, 0.22])
def test_corner_balls_that_the_copy_cannot_show_last_through_the_whole_job(radius):
    box = add_rounded_box_scan(radius)
    run("segment")
    assert used_the_copy()
    assert shapes(box["surface_fit_regions"]) == ROUNDED_BOX
    run("clean_up")
    record = fit("rebuild")[1]
    assert (shapes(record["solid"]["faces"]), record["facet_count"]) == (ROUNDED_BOX, 0)


@pytest.mark.slow
def test_ribs_that_the_copy_smooths_away_are_found():
    x, y = 250 * np.array(grid(251, 251))
    ribs = 0.4 * np.abs(x % 10 - 5) * (np.abs(x - 125) < 20) * (np.abs(y - 125) < 40)
    plate = add_source(noisy(np.c_[x, y, ribs], 0.03), grid_triangles(251, 251))
    run("segment")
    assert used_the_copy()
    labels = values(plate, "fit_region")
    centers = np.array([face.center for face in plate.data.polygons])
    flanks = np.linalg.norm(centers[:, None, :2] - np.c_[107.5:145:5, [125] * 8], axis=2).argmin(0)
    assert len({labels[0], *labels[flanks]} - {-1}) == 1 + 8
