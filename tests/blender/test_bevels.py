"""Resize Fillet on whole parts."""

import re

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
import pytest
import reference_fillets as fillets
from beveled_meshes import (
    BEVELS,
    PARTS,
    activated,
    bevel,
    beveled,
    box,
    combined,
    cube,
    prism,
    resize,
    rod,
    selected_share,
    selection,
)
from geometry import noisy
from measurements import crossings, mesh_distances, topology, values, vertices
from operator_calls import run
from source_meshes import add_source, select_faces
from studio import edit_faces


def rounded_box(rim_segments):
    """A block with corners of radius 0.5, and a bevel of 0.15 that runs over them at the top."""
    box(3, 2, 1)
    bevel(lambda a, b: a.z != b.z, 0.5, 16)
    bpy.ops.object.mode_set(mode="OBJECT")
    return bevel(lambda a, b: min(a.z, b.z) > 0.5, 0.15, rim_segments)


@pytest.mark.slow_except(name="bracket")
@pytest.mark.parametrize("kind", BEVELS)
@pytest.mark.parametrize("name", PARTS)
def test_a_beveled_part_is_found_and_made_sharp(name, kind):
    source = PARTS[name]()
    corners, volume = vertices(source), topology(source)[2]
    wanted = beveled(source, width=0.08, **BEVELS[kind])
    edit_faces(source, np.zeros_like(wanted))
    run("select_fillets")
    assert selected_share(source, wanted) > 0.97
    edit_faces(source, wanted)
    resize(radius=0)
    assert mesh_distances(source, corners).max() < 0.005
    assert topology(source)[2] == pytest.approx(volume, rel=1e-3)


@pytest.mark.slow_except(name="wedge")
@pytest.mark.parametrize("name", PARTS)
def test_every_edge_of_a_part_gets_a_rolling_ball(name):
    source, mesh = PARTS[name](), bmesh.new()
    mesh.from_mesh(source.data)
    edges = [edge for edge in mesh.edges if edge.calc_face_angle() > 0.6]
    middles = np.array([(edge.verts[0].co + edge.verts[1].co) / 2 for edge in edges])
    turns = np.array([edge.calc_face_angle() for edge in edges])
    edit_faces(source, beveled(source, width=0.08, segments=3))
    resize(radius=0.15, segments=16)
    assert topology(source)[:2] == (0, 0)
    assert mesh_distances(source, middles) == pytest.approx(
        0.15 / np.cos(turns / 2) - 0.15, rel=0.1
    )


def test_bevels_that_were_scaled_unevenly_become_round():
    source = cube("all", offset=0.1)
    source.scale = (1, 2, 0.7)
    run("select_fillets")
    resize(radius=0.2, segments=6)
    core = np.array([1, 2, 0.7]) - 0.2
    points = vertices(source)
    assert np.linalg.norm(points - points.clip(-core, core), axis=1) == pytest.approx(0.2, abs=1e-4)


def test_a_factor_keeps_each_size_and_a_fillet_on_a_fillet():
    source = rounded_box(8)
    run("select_fillets")
    resize(factor=1.5, segments=12)
    points = vertices(source)
    aside = np.linalg.norm((np.abs(points[:, :2]) - (0.75, 0.25)).clip(0), axis=1)
    assert np.hypot(aside - 0.525, (points[:, 2] - 0.775).clip(0)) == pytest.approx(0.225, abs=2e-3)


def test_a_factor_keeps_chamfers_flat():
    source = cube("all", segments=1)
    resize(factor=0.5)
    assert len(source.data.polygons) == 26
    assert np.sort(np.abs(vertices(source))) == pytest.approx(np.tile([0.85, 0.85, 1], (24, 1)))


def test_it_opens_on_a_factor_if_the_fillets_differ(capfd):
    source = rounded_box(16)
    volume = topology(source)[2]
    run("select_fillets")
    resize()
    assert "Rebuilt at factor 1" in capfd.readouterr().out
    assert topology(source) == pytest.approx((0, 0, volume), rel=2e-4)


@pytest.mark.slow_except(radius=0.3, rim_segments=4)
@pytest.mark.parametrize("rim_segments", [1, 4])
@pytest.mark.parametrize("radius", [0, 0.3, 0.8])
def test_a_rim_follows_the_corner_that_it_runs_around(radius, rim_segments):
    source = rounded_box(rim_segments)
    select_faces(source, lambda f: abs(f.normal.z) < 0.01 and min(f.normal.x, f.normal.y) > 0.01)
    resize(radius=radius, segments=16)
    points = vertices(source)
    for height, inset in ((0, 0), (1, 0.15)):
        reach = points[np.isclose(points[:, 2], height), :2].sum(axis=1).max()
        rounding = max(radius - inset, 0)
        assert reach == pytest.approx(2.5 - 2 * inset - (2 - np.sqrt(2)) * rounding, abs=2e-3)
    assert topology(source)[:2] == (0, 0)


def test_a_chamfer_of_uneven_triangles_is_mitered_and_grows_no_beak():
    source = rounded_box(1)
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = bmesh.new()
    mesh.from_mesh(source.data)
    rulings = [e for e in mesh.edges if sorted(round(v.co.z, 3) for v in e.verts) == [0.85, 1]]
    inner = [e for e in rulings if all(v.co.x > 1.01 and v.co.y > 0.51 for v in e.verts)]
    for edge in inner[::2]:  # A new vertex on a ruling lies on the cone.
        bmesh.utils.edge_split(edge, edge.verts[0], 0.4)
    bmesh.ops.triangulate(mesh, faces=mesh.faces)
    mesh.to_mesh(source.data)
    select_faces(source, lambda f: abs(f.normal.z) < 0.01 and min(f.normal.x, f.normal.y) > 0.01)
    resize(radius=0)
    assert mesh_distances(source, np.array([(1.5, 1, 0.85), (1.35, 0.85, 1)])).max() < 1e-4


def test_one_edge_of_a_rounded_block_tapers_into_its_corners():
    source = cube("all", segments=8)
    select_faces(source, lambda f: abs(f.normal.y) < 1e-4 and min(f.normal.x, f.normal.z) > 0.01)
    resize(radius=0.1, segments=8)
    assert mesh_distances(source, np.array([(1, 0, 1)])) == pytest.approx(
        0.1 * (np.sqrt(2) - 1), 1e-3
    )
    assert topology(source)[:2] == (0, 0)


def test_fillets_of_unequal_radius_meet_in_a_true_miter():
    source = box(2, 2, 1)
    bevel(lambda a, b: min(a.z, b.z) > 0.5 and min(a.x, b.x) > 0, 0.4, 6)
    bpy.ops.object.mode_set(mode="OBJECT")
    bevel(lambda a, b: min(a.z, b.z) > 0.99 and max(a.y, b.y) < 0, 0.1, 4)
    run("select_fillets")
    resize(factor=1.25, segments=8)
    x, _, z = vertices(source).T
    assert np.hypot((x - 0.5).clip(0), (z - 0.5).clip(0)).max() == pytest.approx(0.5, abs=2e-3)
    assert topology(source)[:2] == (0, 0)


def test_the_tip_of_a_pyramid():
    bpy.ops.mesh.primitive_cone_add(vertices=5)
    source = bpy.context.object
    corners = vertices(source)
    edit_faces(source, beveled(source, width=0.05, segments=3))
    run("resize_fillet", radius=0.15)
    resize(radius=0)
    assert len(source.data.vertices) == 6
    assert mesh_distances(source, corners).max() < 1e-4


@pytest.mark.parametrize("radius", [0, 0.25])
def test_a_bevel_that_runs_out_along_its_edge(radius):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=2)
    bpy.ops.object.mode_set(mode="OBJECT")
    source = bevel(lambda a, b: min(a.x, b.x, a.z, b.z) > 0.9 and max(a.y, b.y) < 0.5, 0.15)
    resize(radius=radius, segments=16)
    gaps = mesh_distances(source, np.array([(1, -0.5, 1), (1, 0.8, 1)]))
    assert gaps == pytest.approx(((np.sqrt(2) - 1) * radius, 0), abs=1e-3)
    assert topology(source)[:2] == (0, 0)


@pytest.mark.slow_except(radius=0.1)
@pytest.mark.parametrize("radius", [0, 0.1, 0.4])
def test_a_fillet_that_a_slot_and_a_hole_interrupt(radius):
    tools = box(0.4, 1.6, 1, (-0.7, -1, 0.4)), rod(0.55, 3, (0.6, -1, -1))
    source = box(3, 2, 1)
    bevel(lambda a, b: min(a.z, b.z) > 0.5 and max(a.y, b.y) < 0, 0.3, 6)
    bpy.ops.object.mode_set(mode="OBJECT")
    for tool in tools:
        combined(tool, source, "DIFFERENCE")
    edit_faces(source, np.zeros(len(source.data.polygons), bool))
    run("select_fillets")
    resize(radius=radius, segments=16)
    gaps = mesh_distances(source, np.array([(x, -1, 1) for x in (-1.2, -0.2, 1.3)]))
    assert gaps == pytest.approx((np.sqrt(2) - 1) * radius, abs=1e-3)
    assert topology(source)[:2] == (0, 0)


@pytest.mark.slow_except(radius=0.25, operation="UNION")
@pytest.mark.parametrize("radius", [0, 0.1, 0.25, 0.4, 0.55])
@pytest.mark.parametrize("operation", ["DIFFERENCE", "UNION"])
def test_a_fillet_that_a_hole_or_a_boss_only_nicks(operation, radius):
    tools = rod(0.3, 1.2, (-0.6, -0.55, 0.2)), rod(0.2, 1.2, (0.7, -0.62, 0.2))
    source = box(3, 2, 1)
    bevel(lambda a, b: min(a.z, b.z) > 0.5 and max(a.y, b.y) < 0, 0.3, 6)
    bpy.ops.object.mode_set(mode="OBJECT")
    for tool in tools:
        combined(tool, source, operation)
    edit_faces(source, np.zeros(len(source.data.polygons), bool))
    run("select_fillets")
    resize(radius=radius, segments=16)
    gaps = mesh_distances(source, np.array([(x, -1, 1) for x in (-1.3, 0.1, 1.3)]))
    assert gaps == pytest.approx((np.sqrt(2) - 1) * radius, abs=1e-3)
    centers = np.array([face.center for face in source.data.polygons])
    is_over = np.hypot(centers[:, 0] + 0.6, centers[:, 1] + 0.55) < 0.27
    assert (np.abs(centers[is_over, 2] - 0.8) > 0.59).all()  # Only the rod's end lies there.
    assert topology(source)[:2] == (0, 0)


@pytest.mark.parametrize("radius", [0, 0.1])
def test_a_wall_that_clamped_bevels_used_up_comes_back(radius):
    source = box(3, 0.6, 1)
    edit_faces(source, beveled(source, width=0.5, segments=4, use_clamp_overlap=True))
    resize(radius=radius, segments=4)
    core = np.array([1.5, 0.3, 0.5]) - radius
    points = vertices(source) - (0, 0, 0.5)
    assert np.linalg.norm(points - points.clip(-core, core), axis=1) == pytest.approx(
        radius, abs=1e-4
    )


def test_a_step_that_is_all_fillet_gets_its_riser_back():
    source = prism([(0, 0), (3, 0), (3, 1), (1.5, 1), (1.5, 1.4), (0, 1.4)])
    bevel(lambda a, b: a.z != b.z and a.x == 1.5, 0.2)
    bpy.ops.mesh.remove_doubles()
    resize(radius=0)
    assert mesh_distances(source, np.array([(1.5, 1, 0.5), (1.5, 1.4, 0.5)])).max() < 1e-5


def test_a_full_round_becomes_two_fillets_and_a_flat():
    points, triangles, chosen = fillets.assemble(fillets.full_round())
    source = add_source(points, triangles)
    edit_faces(source, chosen)
    resize(radius=0)
    low, high = points.min(axis=0), points.max(axis=0)
    assert (
        (np.isclose(vertices(source), low) | np.isclose(vertices(source), high)).any(axis=1).all()
    )
    assert values(source, "sharp_edge").any()


def two_blocks():
    """A large block and a thin one, each with a fillet of 0.1, which is selected."""
    source = combined(box(2, 2, 0.3, (5, 0, 0.7)), box(2, 2, 1), "UNION")
    bevel(lambda a, b: min(a.z, b.z) > 0.9 and max(a.y, b.y) < 0, 0.1, 4)
    return source


def test_what_does_not_fit_stays_selected_and_is_counted(capfd):
    source = two_blocks()
    run("resize_fillet", radius=0.5, segments=8)
    assert re.search(r"stay as they were.*runs off a wall.*: 1", capfd.readouterr().out)
    chosen = selection(source)
    assert chosen.sum() == 4
    assert all(source.data.polygons[index].center.x > 3 for index in np.flatnonzero(chosen))
    gaps = mesh_distances(source, np.array([(0, -1, 1), (5, -1, 1)]))
    assert gaps == pytest.approx((np.sqrt(2) - 1) * np.array([0.5, 0.1]), abs=1e-4)


def test_in_the_redo_panel_it_stops_at_the_largest_that_fits(capfd):
    source = two_blocks()
    resize(radius=0.5, segments=8, clamp=True)
    assert re.search(r"stops at the largest that does: 0\.29\d m", capfd.readouterr().out)
    gaps = mesh_distances(source, np.array([(0, -1, 1), (5, -1, 1)]))
    assert gaps == pytest.approx((np.sqrt(2) - 1) * np.array([0.5, 0.3]), abs=2e-3)


@pytest.mark.slow
def test_a_scan_with_corners_of_mixed_convexity_is_made_sharp():
    source = PARTS["bracket"]()
    corners = vertices(source)
    beveled(source, width=0.3, segments=12)
    source.modifiers.new("Scan", "REMESH").voxel_size = 0.05
    bpy.ops.object.convert(target="MESH")
    source.data.vertices.foreach_set("co", noisy(vertices(source), 0.001).ravel())
    edit_faces(source, np.zeros(len(source.data.polygons), bool))
    run("select_fillets")
    resize(radius=0)
    assert mesh_distances(source, corners).max() < 0.005
    assert topology(source) == pytest.approx((0, 0, 4.5), rel=2e-3)


@pytest.mark.parametrize(("lowest", "radius", "rounds"), [(0.9, 1.0, 1), (-1, 0.5, 2)])
def test_fillets_use_up_their_wall_exactly(lowest, radius, rounds):
    activated(box(4, 3, 1))
    obj = bevel(lambda a, b: min(a.x, b.x) > 0 and a.z == b.z > lowest, offset=0.1)
    resize(radius=radius, segments=4)
    lost = 3 * rounds * radius**2 * (1 - 2 * np.sin(np.pi / 8))
    assert topology(obj) == pytest.approx((0, 0, 12 - lost), abs=1e-4)
    assert len(obj.data.polygons) == 5 + 4 * rounds


@pytest.mark.parametrize(("segments", "factor"), [(1, 3.0), (1, 4.0), (4, 4.5)])
def test_a_bevel_outgrows_the_round_corners_that_it_runs_around(segments, factor):
    angles = np.radians([start + turn for start in (0, 90, 180, 270) for turn in range(0, 91, 10)])
    centers = np.repeat([(17, 12), (-17, 12), (-17, -12), (17, -12)], 10, axis=0)
    activated(prism(centers + 3 * np.c_[np.cos(angles), np.sin(angles)], 10))
    obj = bevel(lambda a, b: min(a.z, b.z) > 9, offset=1, segments=segments)
    resize(factor=factor)
    top = vertices(obj)[vertices(obj)[:, 2] > 9.999]
    assert np.abs(top[:, :2]) == pytest.approx(
        np.tile((20 - factor, 15 - factor), (4, 1)), abs=0.05
    )
    assert topology(obj)[:2] == (0, 0)


@pytest.mark.parametrize("radius", [0.8, 1.3])
def test_a_fillet_grows_into_a_hole_or_over_all_of_it(radius):
    block = box(4, 3, 2)
    combined(rod(0.25, 4, (1.2, 0, -1)), block, "DIFFERENCE")
    activated(block)
    obj = bevel(lambda a, b: min(a.x, b.x, a.z, b.z) > 1.9, offset=0.1)
    resize(radius=radius, segments=32)
    x, y = np.mgrid[-2:2:2000j, -1.5:1.5:1500j]
    heights = 2 - radius + np.sqrt((radius**2 - (x - 2 + radius).clip(0) ** 2).clip(0))
    known = 12 * np.mean(heights * (np.hypot(x - 1.2, y) > 0.25))
    assert topology(obj) == pytest.approx((0, 0, known), abs=0.01)
    assert not crossings(obj)
