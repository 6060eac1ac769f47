"""Rebuild Part: the mesh that it makes, and what it makes it from."""

import bpy
import drilled_block
import numpy as np
import pytest
from measurements import fingerprint, topology, values, vertices
from operator_calls import fit, refused, run
from panel_text import sidebar_text
from source_meshes import ROUNDED_BOX, add_rounded_box_scan, add_source, select_faces
from surface_fit.core.solid.freeform_faces import covering, extrusions, flats

BLOCK_VOLUME = 2.4 * (4 * 1.4 - (1 - np.pi / 4) * 0.6**2) - np.pi * 0.5**2 * 1.4


def shapes(record):
    return sorted(face["shape"] for face in record["solid"]["faces"])


def only(obj):
    for other in bpy.context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj


def add_turned_scan(profile, cell, noise=0.03):
    """Add a scan of the part that has this profile of radii and heights."""
    points = [(radius, 0, height) for radius, height in profile]
    part = add_source(np.array(points))
    part.data.edges.add(len(points) - 1)
    part.data.edges.foreach_set("vertices", np.repeat(np.arange(len(points)), 2)[1:-1])
    screw = part.modifiers.new("Turn", "SCREW")
    screw.steps, screw.use_merge_vertices = 200, True
    bpy.ops.object.convert(target="MESH")
    part.data.transform(part.matrix_world.Rotation(0.5, 4, (1, 2, 3)))
    part.modifiers.new("Scan", "REMESH").voxel_size = cell
    bpy.ops.object.convert(target="MESH")
    jitter = np.random.default_rng(0).normal(0, noise * cell, (len(part.data.vertices), 3))
    part.data.vertices.foreach_set("co", (vertices(part) + jitter).ravel())
    part.data.update()
    return part


@pytest.mark.parametrize("segments", [8, 32, 100])
def test_the_mesh_is_a_modelers(segments):
    source = drilled_block.add_cad_mesh(64)
    source.modifiers.new("Triangles", "TRIANGULATE")
    before = fingerprint([source])
    made, record = fit("rebuild", segments=segments)
    assert fingerprint([source]) == before
    assert shapes(record) == ["CYLINDER"] * 2 + ["PLANE"] * 6
    assert topology(made)[:2] == (0, 0)
    assert np.abs(drilled_block.distance(vertices(made))).max() < 1e-5
    counts = np.bincount(values(made, "fit_region"))
    # Two n-gons on each plane that the hole passes through, and one row of quads on each cylinder.
    assert sorted(counts) == [1] * 4 + [2, 2, segments // 4, segments]
    assert min(face.loop_total for face in made.data.polygons) == 4


def test_edges_are_sharp_where_the_part_is_and_normals_are_true():
    drilled_block.add_cad_mesh()
    made = fit("rebuild")[0]
    # The block's twelve, less the filleted one, and the arcs and the circles.
    assert values(made, "sharp_edge").sum() == 11 + 2 * 8 + 2 * 32
    corners = vertices(made)[[loop.vertex_index for loop in made.data.loops]]
    normals = np.array([normal.vector for normal in made.data.corner_normals])
    outward = corners[:, :2] - (drilled_block.HOLE_X, 0)
    on_hole = (np.abs(np.hypot(*outward.T) - 0.5) < 1e-4) & (np.abs(normals[:, 2]) < 0.5)
    assert on_hole.sum() == 4 * 32
    assert np.allclose(normals[on_hole, :2], -2 * outward[on_hole], atol=2e-3)


def test_uvs_lie_in_the_square_and_keep_the_areas():
    drilled_block.add_cad_mesh()
    mesh = fit("rebuild")[0].data
    uvs = np.array([corner.uv for corner in mesh.uv_layers[0].data])
    assert uvs.min() >= 0
    assert uvs.max() <= 1
    ratios = []
    for face in mesh.polygons:
        u, v = uvs[list(face.loop_indices)].T
        ratios.append((u @ np.roll(v, -1) - v @ np.roll(u, -1)) / 2 / face.area)
    assert min(ratios) > 0.98 * max(ratios)


def test_coaxial_circles_are_in_step():
    bpy.ops.mesh.primitive_cylinder_add(vertices=23, radius=0.5, depth=3, rotation=(0, 0, 0.1))
    drill = bpy.context.object
    bpy.ops.mesh.primitive_cone_add(vertices=37, radius1=2, radius2=1.2)
    bpy.context.object.modifiers.new("Bore", "BOOLEAN").object = drill
    x, y, _ = vertices(fit("rebuild", segments=20)[0]).T
    assert len(x) == 4 * 20
    assert np.ptp(np.unwrap(np.arctan2(y, x) * 20)) < 1e-3


@pytest.mark.parametrize("kind", ["BEVEL", "BOOLEAN"])
def test_it_takes_a_modifier(kind):
    drilled_block.add_cad_mesh()
    made = fit("rebuild")[0]
    volume, modifier = topology(made)[2], made.modifiers.new("Next", kind)
    if kind == "BEVEL":
        modifier.width, modifier.segments = 0.05, 8
        # What a fillet takes from the length of the sharp edges.
        lost = (1 - np.pi / 4) * 0.05**2 * (28.8 - 0.86 * 0.6 + 2 * np.pi)
    else:
        bpy.ops.mesh.primitive_cube_add(size=1, location=(0.6, 1.2, 0.7))
        modifier.object, lost = bpy.context.object, 0.25
    only(made)
    bpy.ops.object.convert(target="MESH")
    assert topology(made)[:2] == (0, 0)
    assert volume - topology(made)[2] == pytest.approx(lost, rel=0.1)


def test_a_scan_with_a_gap_gives_the_sharp_part():
    scan = drilled_block.add_scan(0.06)
    select_faces(scan, lambda face: np.linalg.norm(np.subtract(face.center, (0.6, 0, 0.7))) < 0.3)
    bpy.ops.mesh.delete(type="FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
    made, record = fit("rebuild", segments=128)
    assert shapes(record) == ["CYLINDER"] * 2 + ["PLANE"] * 6
    assert (record["closed"], record["facet_count"]) == (True, 0)
    assert topology(made) == (0, 0, pytest.approx(BLOCK_VOLUME, rel=0.005))
    assert np.abs(drilled_block.distance(vertices(made))).max() < 0.02
    assert 0 < np.abs(values(made, "fit_error")).max() < 0.06
    assert (record["max"], record["inlier_max"] < 0.07) == (pytest.approx(0.28, abs=0.03), True)
    assert ["gap in the scan" in warning for warning in record["warnings"]] == [True]


@pytest.mark.slow_except(bodies=1)
@pytest.mark.parametrize(("size", "bodies"), [(0.06, 1), (0.6, 2)], ids=["speck", "second body"])
def test_a_speck_beside_a_scan_is_left_out(size, bodies):
    drilled_block.add_scan(0.06)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.primitive_cube_add(size=size, location=(0, 0, 3))
    bpy.ops.mesh.subdivide(number_cuts=max(round(size / 0.06) - 1, 1))
    bpy.ops.object.mode_set(mode="OBJECT")
    record = fit("rebuild")[1]
    assert (record["bodies"], record["facet_count"]) == (bodies, 0)
    assert ["left out" in warning for warning in record["warnings"]] == [True] * (bodies == 1)


@pytest.mark.slow
@pytest.mark.parametrize("rim", ["CONE", "TORUS"])
def test_a_narrow_chamfer_on_a_scan_is_told_from_a_fillet_and_a_step_is_kept(rim):
    angles = np.linspace(0, np.pi / 2, 12)
    arc = 0.83 + 0.17 * np.column_stack([np.cos(angles), np.sin(angles)])
    edge = [(1, 0.9), (0.9, 1)] if rim == "CONE" else arc
    add_turned_scan([(0, -0.6), (0.5, -0.6), (0.5, 0), (1, 0), *edge, (0, 1)], 0.035)
    record = fit("rebuild")[1]
    assert shapes(record) == sorted([rim, *["CYLINDER"] * 2, *["PLANE"] * 3])
    assert record["facet_count"] == 0


@pytest.mark.slow
def test_a_noisy_fillet_around_a_shaft_is_not_split_into_cones():
    angles = np.linspace(0, np.pi / 2, 12)
    arc = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)]) + (0.4, 0.8)
    add_turned_scan([(0, -0.5), (0.6, -0.5), *arc, (0, 1)], 0.035, noise=0.09)
    assert shapes(fit("rebuild")[1]) == ["CYLINDER", "PLANE", "PLANE", "TORUS"]


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.07, 0.1])
def test_the_floor_of_a_counterbore_two_or_three_cells_wide_is_flat(width):
    wall = 0.25 + width
    bore = [(wall, 0.5), (wall, 0.37), (0.25, 0.37), (0.25, -0.5)]
    add_turned_scan([(0.25, -0.5), (1.2, -0.5), (1.2, 0.5), *bore], 0.03)
    record = fit("rebuild")[1]
    assert shapes(record) == ["CYLINDER"] * 3 + ["PLANE"] * 3
    radii = [face.get("radius", 0) for face in record["solid"]["faces"]]
    assert sorted(radii)[3:] == pytest.approx([0.25, wall, 1.2], abs=0.005)


@pytest.mark.parametrize("radius", [0.16, 0.17])
@pytest.mark.slow
def test_a_scanned_box_keeps_the_balls_at_its_corners(radius):
    add_rounded_box_scan(radius)
    record = fit("rebuild")[1]
    assert (shapes(record), record["facet_count"]) == (ROUNDED_BOX, 0)
    radii = [face["radius"] for face in record["solid"]["faces"] if face["shape"] != "PLANE"]
    assert radii == pytest.approx([radius] * 20, rel=0.02)


@pytest.mark.slow
def test_a_freeform_end_leaves_the_other_edges_of_a_scan_sharp():
    scan = drilled_block.add_scan()
    run("segment")
    select_faces(scan, lambda face: face.center.x > 1.3 and face.center.z > 0)
    run("set_region", shape="NONE")
    bpy.ops.object.mode_set(mode="OBJECT")
    made, record = fit("rebuild")
    primitives = [shape for shape in shapes(record) if shape != "BSPLINE"]
    assert (primitives, record["facet_count"]) == (["CYLINDER", *["PLANE"] * 6], 0)
    corners = drilled_block.HALF_SIZE * [(-1, y, z) for y in (-1, 1) for z in (-1, 1)]
    gaps = np.linalg.norm(vertices(made) - corners[:, None], axis=2).min(axis=1)
    assert gaps.max() < 0.01
    assert topology(made) == (0, 0, pytest.approx(BLOCK_VOLUME, rel=0.005))


@pytest.mark.slow
def test_a_scan_that_is_all_freeform_is_followed_closely():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=5)
    scan = bpy.context.object
    x, y, z = (points := vertices(scan)).T
    points = points * (1.5, 1, 0.7) * (1 + 0.15 * x * y + 0.1 * np.sin(2 * z + x))[:, None]
    noise = np.random.default_rng(0).normal(0, 0.002, points.shape)
    scan.data.vertices.foreach_set("co", (points + noise).ravel())
    scan.data.update()
    made, record = fit("rebuild", segments=128)
    assert (record["closed"], record["facet_count"]) == (True, 0)
    assert np.abs(values(made, "fit_error")).max() < 0.005 * np.linalg.norm(np.ptp(points, axis=0))
    assert topology(made) == (0, 0, pytest.approx(topology(scan)[2], rel=0.01))


def test_corrected_regions_are_used():
    source = drilled_block.add_cad_mesh()
    run("segment")
    select_faces(source, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    run("set_region", shape="NONE")
    select_faces(source, lambda face: abs(face.normal.z) < 0.01 and face.area < 0.2)
    run("set_region", radius=0.502)
    bpy.ops.object.mode_set(mode="OBJECT")
    made, record = fit("rebuild")
    radii = [face["radius"] for face in record["solid"]["faces"] if face["shape"] == "CYLINDER"]
    assert min(radii) == pytest.approx(0.502)
    assert record["facet_count"] == 0
    assert topology(made)[:2] == (0, 0)


def test_what_keeps_its_facets_can_be_selected(monkeypatch):
    monkeypatch.setattr(covering, "_MAX_PIECES", 0)  # As when the work limit is reached.
    monkeypatch.setattr(flats, "_MIN_FOLDED_AREA", np.inf)
    monkeypatch.setattr(extrusions, "_MIN_FLATS", 1000)
    source = drilled_block.add_cad_mesh()
    run("segment")
    select_faces(source, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    run("set_region", shape="NONE")
    bpy.ops.object.mode_set(mode="OBJECT")
    made, record = fit("rebuild")
    assert record["faceted_share"] == pytest.approx(0.3 * np.pi * 2.4 / 39.1, rel=0.03)
    assert "keeps its facets" in sidebar_text()
    assert topology(made)[:2] == (0, 0)
    run("select_facets")
    assert (made.mode, made.data.total_face_sel) == ("EDIT", record["facet_count"])


def test_an_edited_mesh_is_segmented_again():
    source = drilled_block.add_cad_mesh()
    run("segment")
    source.data.transform(source.matrix_world.Scale(2, 4, (0, 1, 0)))
    assert topology(fit("rebuild", segments=256)[0])[2] == pytest.approx(2 * BLOCK_VOLUME, rel=1e-3)


def test_each_selected_part_is_rebuilt_where_it_stands():
    bpy.ops.mesh.primitive_cube_add(location=(5, 0, 0))
    bpy.context.object.scale = (-1, 2, 3)
    bpy.ops.mesh.primitive_uv_sphere_add()
    bpy.ops.object.select_all(action="SELECT")
    made = {obj.name: obj for obj in run("rebuild")}
    assert np.allclose(vertices(made["Cube Solid"]).max(axis=0), (6, 2, 3))
    assert topology(made["Cube Solid"])[2] == pytest.approx(48)
    assert np.allclose(np.linalg.norm(vertices(made["Sphere Solid"]), axis=1), 1, atol=1e-5)


def test_an_open_mesh_says_so():
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    made, record = fit("rebuild")
    assert (record["closed"], shapes(record), topology(made)[0]) == (False, ["CYLINDER"], 64)
    assert "shell and not a solid" in sidebar_text()


def test_one_part_that_is_refused_leaves_all_as_they_were():
    cloud = add_source(np.random.default_rng(0).normal(size=(50, 3)))
    bpy.ops.mesh.primitive_cube_add()
    cloud.select_set(True)
    with refused(f"'{cloud.name}': Bare points"):
        run("rebuild")


def test_a_solid_is_no_surface_to_snap_to():
    drilled_block.add_cad_mesh()
    made = fit("rebuild")[0]
    with refused("whole part"):
        run("snap", target=made.name)
