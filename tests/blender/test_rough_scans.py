"""Warped scans and point clouds of known things come back as the parts that they were made as."""

from collections import Counter

import bmesh
import bpy
import numpy as np
import pytest
import rough_things as things
from geometry import rotation
from operator_calls import fit, refused, run
from rough_things import add_rough_scan
from source_meshes import add_source


def rebuilt(tmp_path, **options):
    """The part's record, and its STEP file."""
    _, record = fit("rebuild", **options)
    run("export_step", filepath=str(path := tmp_path / f"part{len(bpy.data.objects)}.step"))
    return record, path


def judged(path):
    """OpenCASCADE's verdict, which has to be one valid solid. Call it last, since it may skip."""
    pytest.importorskip("OCP", reason="only the main test environment has OpenCASCADE")
    from step_judge import judge_file

    verdict = judge_file(path)
    assert (verdict.is_valid, verdict.solids) == (True, 1)
    assert verdict.tolerance < 1.5e-3
    return verdict


def shapes(record):
    return Counter(face["shape"] for face in record["solid"]["faces"])


def radii(record):
    faces = record["solid"]["faces"]
    return sorted(face["radius"] for face in faces if face["shape"] == "CYLINDER")


def assert_is_the_cup(record, path):
    assert radii(record) == pytest.approx([0.75, 0.8], abs=0.008)
    assert (shapes(record)["PLANE"] >= 2, record["face_count"], record["facet_count"]) == (
        True,
        5,
        0,
    )
    assert judged(path).volume == pytest.approx(things.CUP_VOLUME, rel=0.12)


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_both_sides_of_a_thin_wall_are_faces_of_one_revolve(seed, tmp_path):
    add_rough_scan(*things.cup(), seed)
    assert_is_the_cup(*rebuilt(tmp_path))


@pytest.mark.slow
def test_stored_regions_give_the_same_part(tmp_path):
    add_rough_scan(*things.cup())
    run("segment")
    assert_is_the_cup(*rebuilt(tmp_path))


@pytest.mark.slow
def test_a_dense_scan_is_read_on_a_copy(tmp_path):
    scan = add_rough_scan(*things.cup())
    scan.modifiers.new("Denser", "SUBSURF").levels = 2
    assert_is_the_cup(*rebuilt(tmp_path))


@pytest.mark.slow
def test_like_studs_get_one_radius_and_stand_square(tmp_path):
    add_rough_scan(*things.brick(), warp=0.006)
    record, path = rebuilt(tmp_path)
    assert shapes(record) == {"PLANE": 10, "CYLINDER": 4}
    assert np.ptp(radii(record)) < 1e-6
    assert radii(record)[0] == pytest.approx(0.18, abs=0.008)
    axes = [face["axis"] for face in record["solid"]["faces"] if face["shape"] == "CYLINDER"]
    assert np.abs(np.dot(axes, rotation(0)[:, 2])).min() > np.cos(np.radians(1))
    cosines = np.abs(np.dot([face["axis"] for face in record["solid"]["faces"]], axes[0]))
    assert cosines == pytest.approx(cosines.round(), abs=1e-6)
    assert judged(path).volume == pytest.approx(2.24 + np.pi * 0.18**2, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_wall_of_an_oblong_can_is_one_profile_of_tangent_faces(seed, tmp_path):
    add_rough_scan(*things.oblong_can(), seed, warp=0.008)
    record, path = rebuilt(tmp_path)
    assert shapes(record) == {"PLANE": 4, "CYLINDER": 2}
    assert radii(record) == pytest.approx([0.5, 0.5], abs=0.015)
    assert Counter(edge["convexity"] for edge in record["solid"]["edges"])["SMOOTH"] == 4
    assert judged(path).volume == pytest.approx(1.1 * (1.2 + np.pi / 4), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_edge_of_a_thin_plate_is_one_wall(seed, tmp_path):
    add_rough_scan(*things.plate(), seed, voxel=0.012)
    record, path = rebuilt(tmp_path)
    assert (shapes(record), record["facet_count"]) == ({"PLANE": 2, "EXTRUSION": 1}, 0)
    assert judged(path).volume == pytest.approx(0.03 * np.pi * (1 + 0.15**2 / 2), rel=0.08)


@pytest.mark.slow
def test_less_detail_gives_a_low_boss_fewer_faces(tmp_path):
    scan = add_rough_scan(
        *things.joined(things.box((2, 1.4, 0.8)), things.disc(0.3, 0, 0.51)), warp=0.006
    )
    usual, usual_path = rebuilt(tmp_path)
    scan.select_set(True)
    coarse, coarse_path = rebuilt(tmp_path, detail=0)
    assert 6 <= coarse["face_count"] < usual["face_count"] == 8
    judged(usual_path)
    judged(coarse_path)


@pytest.mark.slow
def test_a_handle_is_freeform_and_leaves_the_revolve_as_it_is(tmp_path):
    add_rough_scan(*things.mug())
    record, path = rebuilt(tmp_path)
    assert radii(record) == pytest.approx([0.75, 0.8], abs=0.008)
    assert 2 <= shapes(record)["BSPLINE"] <= 14
    assert record["faceted_share"] < 0.005
    assert record["max"] < 0.05
    judged(path)


@pytest.mark.slow
def test_a_side_that_was_never_seen_is_closed_and_marked(tmp_path):
    scan, mesh = add_rough_scan(*things.box((2, 1.4, 0.8)), warp=0.008), bmesh.new()
    mesh.from_mesh(scan.data)
    up = rotation(0)[:, 2]
    cut = {"plane_co": -0.3 * up, "plane_no": up, "clear_inner": True}
    bmesh.ops.bisect_plane(mesh, geom=[*mesh.verts, *mesh.edges, *mesh.faces], **cut)
    mesh.to_mesh(scan.data)
    record, path = rebuilt(tmp_path)
    assert shapes(record) == {"PLANE": 6}
    assert any("gap in the scan was closed" in warning for warning in record["warnings"])
    assert judged(path).volume == pytest.approx(2 * 1.4 * 0.7, rel=0.02)


@pytest.mark.slow
def test_a_cloud_of_a_thin_wall_gives_both_of_its_sides(tmp_path):
    add_source(things.spread(*things.cup(), 30_000) @ rotation(1).T)
    record, path = rebuilt(tmp_path)
    assert radii(record) == pytest.approx([0.75, 0.8], abs=0.008)
    assert judged(path).volume == pytest.approx(things.CUP_VOLUME, rel=0.15)


def test_a_cloud_is_a_solid_that_is_measured_against_its_points(tmp_path):
    points = things.spread(*things.disc(0.7, 0, 1.2), 6000)
    add_source(points + np.random.default_rng(0).normal(0, 0.004, points.shape))
    record, path = rebuilt(tmp_path)
    assert shapes(record) == {"PLANE": 2, "CYLINDER": 1}
    assert (record["count"], record["rms"]) == (6000, pytest.approx(0.004, rel=0.4))
    assert judged(path).volume == pytest.approx(np.pi * 0.7**2 * 1.2, rel=0.03)


@pytest.mark.slow
def test_a_cloud_keeps_its_regions_and_is_closed_where_it_was_not_seen(tmp_path):
    points = things.spread(*things.disc(0.7, 0, 1.2), 12_000)
    add_source(points[points[:, 2] > 0.01])
    run("segment")
    record, path = rebuilt(tmp_path)
    assert radii(record) == pytest.approx([0.7], abs=2e-3)
    assert any("gap in the scan was closed" in warning for warning in record["warnings"])
    judged(path)


@pytest.mark.slow_except(voxel=0.1)
@pytest.mark.parametrize("voxel", [0.1, 0.05])
def test_a_remeshed_cube_gets_its_true_sides_back(voxel, tmp_path):
    points, triangles = things.box((2, 2, 2))
    add_source(points @ rotation(0).T, triangles).modifiers.new(
        "Voxels", "REMESH"
    ).voxel_size = voxel
    record, path = rebuilt(tmp_path)
    assert shapes(record) == {"PLANE": 6}
    assert judged(path).volume == pytest.approx(8, rel=1e-4)


def test_too_few_points_are_refused():
    add_source(things.spread(*things.disc(1, 0, 1), 400))
    with refused("at least 500"):
        run("rebuild")
