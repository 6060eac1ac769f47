"""Parts as they are really scanned and modeled: warped, stepped, with gaps and with small faces."""

from collections import Counter

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
import pytest
from geometry import grid, lathe, noisy, revolve, rotation
from grid_faces import grid_quads, grid_triangles
from mathutils.bvhtree import BVHTree
from measurements import values, vertices
from operator_calls import fit, run
from source_meshes import add_source, select_faces

WARPS = {
    "barrel": lambda angle, t: 1 - t**2,
    "waist": lambda angle, t: t**2,
    "oval": lambda angle, t: np.cos(2 * angle),
    "bent": lambda angle, t: np.cos(angle) * t**2,
}


def segmented(obj, **options):
    run("segment", **options)
    return [record.to_dict() for record in obj["surface_fit_regions"]]


def shapes(obj, **options):
    return Counter(record["shape"] for record in segmented(obj, **options))


def add_warped_tube(warp):
    """A tube of radius 1 with a warp of ten times its noise. No one shape explains all of it."""
    u, v = grid(91, 36)
    angle, t = 2 * np.pi * u, 2 * v - 1
    radius = 1 + 0.01 * WARPS[warp](angle, t) + 0.002 * np.sin(3 * angle + 2 * t)
    points = noisy(revolve(angle, radius, 1.2 * t)[:-36], 0.001)
    return add_source(points @ rotation(0), grid_triangles(91, 36) % len(points))


def add_bulging_box():
    bpy.ops.mesh.primitive_cube_add()
    mesh = bmesh.new()
    mesh.from_mesh(bpy.context.object.data)
    bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=23, use_grid_fill=True)
    points = np.array([vertex.co for vertex in mesh.verts])
    faces = [[vertex.index for vertex in face.verts] for face in mesh.faces]
    bulges = np.sort(np.cos(np.pi / 2 * points), axis=1)[:, 1:].prod(axis=1, keepdims=True)
    points += 0.02 * bulges * np.trunc(1.0001 * points)
    return add_source(noisy(points * (1, 0.8, 0.7), 0.001) @ rotation(1), faces)


def add_relief(height, noise, side=70):
    """A scan of a unit square that is raised by `height(x, y)`."""
    x, y = grid(side, side)
    return add_source(noisy(np.c_[x, y, height(x, y)], noise), grid_triangles(side, side))


@pytest.mark.slow
@pytest.mark.parametrize("warp", WARPS)
def test_a_warped_tube_is_a_cylinder_for_segment_auto_and_a_click(warp):
    tube = add_warped_tube(warp)
    assert shapes(tube) == {"CYLINDER": 1}
    assert np.mean(values(tube, "fit_region") == 0) > 0.99
    assert fit()[1]["shape"] == "CYLINDER"
    bpy.context.view_layer.objects.active = tube
    select_faces(tube, lambda face: face.index == 1000)
    record = fit("grow", fit=True)[1]
    assert record["shape"] == "CYLINDER"
    assert record["radius"] == pytest.approx(1, abs=0.01)
    assert tube.data.total_face_sel > 0.99 * len(tube.data.polygons)


@pytest.mark.slow
def test_a_bulging_box_is_six_planes_for_segment_and_auto():
    box = add_bulging_box()
    assert shapes(box) == {"PLANE": 6}
    labels = values(box, "fit_region")
    assert np.bincount(labels + 1) == pytest.approx([0] + [24**2] * 6, abs=10)
    select_faces(box, lambda face: labels[face.index] == 0)
    assert fit()[1]["shape"] == "PLANE"


def test_a_wall_whose_depth_comes_in_steps_is_one_plane():
    x, y = grid(80, 80)
    wall = add_source(np.c_[x, y, np.round((0.1 * x + 0.03 * y) / 0.008) * 0.008])
    (record,) = segmented(wall)
    assert record["shape"] == "PLANE"
    assert np.abs(record["axis"]) == pytest.approx([0.1, 0.03, 0.995], abs=0.003)
    assert np.mean(values(wall, "fit_region") == 0) > 0.99


@pytest.mark.parametrize(("step", "count"), [(0, 1), (0.02, 2)])
def test_a_gap_does_not_part_a_face_unless_it_hides_a_step(step, count):
    (x, y), triangles = grid(50, 50), grid_triangles(50, 50)
    is_seen = (np.abs(x[triangles] - 0.5) > 0.02).all(axis=1)
    face = add_source(noisy(np.c_[x, y, step * (x > 0.5)], 5e-4), triangles[is_seen])
    assert shapes(face) == {"PLANE": count}


def test_an_accurate_scan_shows_a_groove_five_edges_wide():
    corners = [(0, 0), (30, 0), (30, -5), (35, -5), (35, 1), (64, 1)]
    along = np.arange(76)
    x, z = (np.interp(along, [0, 30, 35, 40, 46, 75], side) for side in np.transpose(corners))
    points = np.c_[x.repeat(50), np.tile(np.arange(50), 76), z.repeat(50)]
    part = add_source(noisy(points, 0.01) @ rotation(2), grid_quads(76, 50))
    assert shapes(part) == {"PLANE": 5}
    rows = values(part, "fit_region").reshape(75, 49)
    assert (rows == rows[:, :1]).all()
    assert np.flatnonzero(np.diff(rows[:, 0])).tolist() == [29, 34, 39, 45]


@pytest.mark.parametrize("width", [0.1, 0.5])
def test_a_chamfered_cube_is_26_planes(width):
    bpy.ops.mesh.primitive_cube_add(rotation=(1, 2, 3))
    bpy.context.object.modifiers.new("Chamfer", "BEVEL").width = width
    bpy.ops.object.convert(target="MESH")
    assert shapes(bpy.context.object) == {"PLANE": 26}


def test_an_icosahedron_is_20_planes():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
    assert shapes(bpy.context.object) == {"PLANE": 20}


def test_many_small_exact_faces_of_one_size_are_not_taken_for_a_scan():
    points, triangles = lathe([(0, 0), (1, 0), (1, 0.6), (0, 0.6)], 24)
    places = 3 * np.mgrid[:5, :5, :1].reshape(3, -1).T
    triangles = triangles + len(points) * np.arange(len(places))[:, None, None]
    pins = add_source((points + places[:, None]).reshape(-1, 3), triangles.reshape(-1, 3))
    assert shapes(pins) == {"PLANE": 50, "CYLINDER": 25}


def test_collapsed_triangles_may_be_all_that_is_left_of_an_exact_mesh():
    points, triangles = lathe([(0, 0), (1, 0), (1, 3), (0, 3)], 24)
    assert shapes(add_source(points, triangles)) == {"PLANE": 2, "CYLINDER": 1}


def test_the_least_detail_leaves_out_the_small_faces_of_an_exact_mesh():
    profile = [(0.02, 0), (1, 0), (1, 0.5), (0.995, 0.505), (0.02, 0.505), (0.02, 0)]
    part = add_source(*lathe(profile, 24))
    assert [len(segmented(part, detail=detail)) for detail in (0, 0.5, 1)] == [3, 5, 5]


@pytest.mark.slow
def test_more_detail_finds_more_regions_of_a_scan():
    def pads(x, y):
        sizes = [(0.25, 0.15, 0.04), (0.6, 0.045, 0.02), (0.85, 0.06, 0.002)]
        return sum(
            rise * (np.maximum(abs(x - at), abs(y - 0.5)) < half) for at, half, rise in sizes
        )

    part = add_relief(pads, 3e-4)
    counts = [len(segmented(part, detail=detail)) for detail in (0, 0.5, 1)]
    assert 2 <= counts[0] < counts[1] <= counts[2]


@pytest.mark.slow_except(max_distance=0.005)
@pytest.mark.parametrize(("max_distance", "height"), [(0, 0.03), (0.005, 0.03), (0.05, 0)])
def test_a_bump_beyond_max_distance_stays(max_distance, height):
    part = add_relief(
        lambda x, y: 0.03 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.002), 5e-4, 51
    )
    assert shapes(part, tolerance=0.1) == {"PLANE": 1}
    assert (values(part, "fit_region") == 0).all()
    run("clean_up", max_distance=max_distance)
    heights = vertices(part)[:, 2]
    assert heights.max() == pytest.approx(height, abs=0.002)
    assert np.median(np.abs(heights)) < 1e-4


def crossing_count(obj):
    """How many faces the last one passes through."""
    points, (*others, last) = vertices(obj).tolist(), [f.vertices for f in obj.data.polygons]
    return len(BVHTree.FromPolygons(points, others).overlap(BVHTree.FromPolygons(points, [last])))


def test_clean_up_takes_no_face_through_another():
    """A small piece lies in a dent, and would cut through the face if that were flattened."""
    x, y = grid(51, 51)
    dent = -0.008 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.004)
    piece = [(0.49, 0.5, -0.004), (0.51, 0.505, -0.004), (0.5, 0.5, 0.05)]
    points = np.vstack([noisy(np.c_[x, y, dent], 3e-4), piece])
    part = add_source(points, np.vstack([grid_triangles(51, 51), len(x) + np.arange(3)]))
    run("segment", tolerance=0.02)
    assert crossing_count(part) == 0
    run("clean_up", max_distance=0.02)
    assert crossing_count(part) == 0
    assert np.mean(np.abs(vertices(part)[:-3, 2][dent < -0.002]) < 3e-4) > 0.5
