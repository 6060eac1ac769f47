"""Rebuild Part works on what is shown, keeps typed sizes, and shows where it is not its source."""

import bpy
import drilled_block
import numpy as np
import pytest
from beveled_meshes import activated
from mathutils.bvhtree import BVHTree
from measurements import topology, values, vertices
from operator_calls import fit, refused, run
from panel_text import sidebar_text
from source_meshes import add_source, select_faces
from turned_meshes import disc, joined, turned

HOLE = np.array([drilled_block.HOLE_X, 0])


def block_with_hole_set_to(**options):
    source = drilled_block.add_cad_mesh(64)
    run("segment")
    select_faces(source, lambda face: np.linalg.norm(face.center[:2] - HOLE) < 0.51 > face.area)
    run("set_region", **options)
    bpy.ops.object.mode_set(mode="OBJECT")
    return source


def radii(record):
    return sorted(face["radius"] for face in record["solid"]["faces"] if "radius" in face)


def add_cube():
    bpy.ops.mesh.primitive_cube_add()
    return bpy.context.object


def selected_centers(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return np.array([obj.matrix_world @ face.center for face in obj.data.polygons if face.select])


@pytest.mark.parametrize("radius", [0.1, 0.49, 0.55, 1.1])
def test_a_typed_radius_is_the_radius_and_its_error_shows(radius):
    block_with_hole_set_to(radius=radius)
    made, record = fit("rebuild")
    assert radii(record) == pytest.approx(sorted([radius, 0.6]), abs=1e-6)
    (hole,) = (
        face for face in record["solid"]["faces"] if face.get("radius") == pytest.approx(radius)
    )
    assert hole["center"][:2] == pytest.approx(HOLE, abs=1e-5)
    assert record["max"] == pytest.approx(abs(radius - 0.5), rel=0.02)
    on_rim = np.abs(np.linalg.norm(vertices(made)[:, :2] - HOLE, axis=1) - radius) < 1e-4
    errors = values(made, "fit_error")
    assert errors[on_rim] == pytest.approx(np.full(64, radius - 0.5), rel=0.15)
    assert np.abs(errors[~on_rim]).min() < 1e-5


@pytest.mark.slow
def test_a_typed_radius_that_breaks_through_is_refused():
    block_with_hole_set_to(radius=1.5)
    with refused("radius that was typed, a cylinder no longer meets"):
        run("rebuild")


def test_a_typed_radius_may_double_a_narrow_step():
    shaft = add_source(*turned([(0, 0), (10, 0), (10, 20), (9.9, 20), (9.9, 40), (0, 40)], 32))
    run("segment")
    select_faces(shaft, lambda face: 1 < face.center.z < 19)
    run("set_region", radius=10.1)
    assert radii(fit("rebuild")[1]) == pytest.approx([9.9, 10.1])


def test_a_typed_radius_lasts_through_a_modifier_or_is_refused():
    source = block_with_hole_set_to(radius=0.55)
    source.modifiers.new("Triangles", "TRIANGULATE")
    assert radii(fit("rebuild")[1]) == pytest.approx([0.55, 0.6])
    source.modifiers.new("Twice", "ARRAY").relative_offset_displace.x = 2
    with refused("typed sizes would be lost"):
        run("rebuild")


def test_what_is_far_from_the_source_can_be_selected():
    block_with_hole_set_to(radius=0.8)
    made, record = fit("rebuild")
    assert "6.2% of its size from the source" in record["warnings"][0]
    assert "of its size from the source" in sidebar_text()
    run("select_flaws")
    assert made.mode == "EDIT"
    centers = selected_centers(made)
    walls = centers[np.abs(centers[:, 2]) < 0.1]  # The planes at its ends may be among them.
    assert np.linalg.norm(walls[:, :2] - HOLE, axis=1) == pytest.approx([0.8] * 32, abs=0.01)


def test_a_piece_that_was_left_out_can_be_selected_on_the_source():
    flake = np.array([(0, 0, 9), (1, 0, 9), (0, 1, 9)]), np.array([[0, 1, 2]])
    source = add_source(*joined(flake, disc(10, 0, 5)))
    assert "left out" in fit("rebuild")[1]["warnings"][0]
    source.name = "Renamed"
    run("select_flaws", left_out=True)
    assert selected_centers(source) == pytest.approx(np.array([[1 / 3, 1 / 3, 9]]))
    source.data.vertices[5].co.z += 1
    with refused("has changed"):
        run("select_flaws", left_out=True)


def test_the_faces_at_an_opening_can_be_selected():
    select_faces(add_cube(), lambda face: face.normal.z > 0.5)
    bpy.ops.mesh.delete(type="FACE")
    made = fit("rebuild")[0]
    run("select_flaws")
    assert selected_centers(made)[:, 2] == pytest.approx([0] * 4, abs=1e-6)


def test_a_right_part_has_no_warnings_and_nothing_to_select():
    drilled_block.add_cad_mesh()
    assert fit("rebuild")[1]["warnings"] == []
    for left_out, cause in ((False, "No face"), (True, "lists no faces")):
        with refused(cause):
            run("select_flaws", left_out=left_out)


def test_the_worst_error_of_a_scan_is_the_one_that_blender_measures():
    scan = drilled_block.add_scan(0.07)
    made, record = fit("rebuild", segments=128)
    trees = [
        BVHTree.FromPolygons(vertices(obj).tolist(), [face.vertices for face in obj.data.polygons])
        for obj in (made, scan)
    ]
    worst = max(
        tree.find_nearest(point)[3]
        for tree, obj in zip(trees, (scan, made), strict=True)
        for point in vertices(obj).tolist()
    )
    assert record["max"] == pytest.approx(worst, rel=0.05)


@pytest.mark.parametrize("is_segmented", [False, True])
@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("change", ["ARRAY", "REMESH", "KEY"])
def test_what_is_shown_is_rebuilt(change, mode, is_segmented):
    source = add_cube()
    if is_segmented:
        run("segment")
    if change == "KEY":
        source.shape_key_add()
        (key := source.shape_key_add()).value, source.active_shape_key_index = 1, 1
        key.data.foreach_set("co", (vertices(source) * (1, 1, 2)).ravel())
    elif change == "ARRAY":
        source.modifiers.new("Twice", "ARRAY").relative_offset_displace.x = 2
    else:
        source.modifiers.new("Twice", "ARRAY").use_merge_vertices = True
        blocks = source.modifiers.new("Blocks", "REMESH")
        blocks.mode, blocks.octree_depth, blocks.show_in_editmode = "BLOCKS", 2, True
    shown = source.evaluated_get(bpy.context.evaluated_depsgraph_get())
    volume = 16 if change != "REMESH" else np.prod(shown.dimensions)
    bpy.ops.object.mode_set(mode=mode)
    made, record = fit("rebuild")
    assert (source.mode, record["warnings"]) == (mode, [])
    assert topology(made) == (0, 0, pytest.approx(volume))


def test_edit_mode_says_what_it_does_not_show():
    source = add_cube()
    source.modifiers.new("Twice", "ARRAY").show_in_editmode = False
    source.shape_key_add()
    source.shape_key_add().value = 0.5
    bpy.ops.object.mode_set(mode="EDIT")
    made, record = fit("rebuild")
    assert "without Twice, the mix of its shape keys" in record["warnings"][0]
    assert topology(made)[2] == pytest.approx(8)


def test_an_instance_of_a_collection_is_rebuilt_where_it_stands():
    collection = bpy.data.collections.new("Parts")
    collection.objects.link(add_cube())
    bpy.ops.object.collection_instance_add(collection="Parts", location=(9, 0, 0))
    bpy.context.object.scale.x = -2
    made = fit("rebuild")[0]
    assert topology(made) == (0, 0, pytest.approx(16))
    assert vertices(made).mean(axis=0) == pytest.approx((9, 0, 0), abs=1e-5)


def test_an_instance_of_a_part_with_a_typed_size_is_refused():
    collection = bpy.data.collections.new("Parts")
    collection.objects.link(block_with_hole_set_to(radius=0.55))
    bpy.ops.object.collection_instance_add(collection="Parts")
    with refused("has typed sizes"):
        run("rebuild")


def test_the_instances_of_geometry_nodes_are_rebuilt_with_the_mesh():
    source, tree = add_cube(), bpy.data.node_groups.new("Studs", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    kinds = "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints", "GeometryNodeJoinGeometry"
    start, end, cube, place, join = map(
        tree.nodes.new, ("NodeGroupInput", "NodeGroupOutput", *kinds)
    )
    for output, socket in (
        (start, place.inputs["Points"]),
        (cube, place.inputs["Instance"]),
        (start, join.inputs[0]),
        (place, join.inputs[0]),
        (join, end.inputs[0]),
    ):
        tree.links.new(output.outputs[0], socket)
    source.modifiers.new("Studs", "NODES").node_group = tree
    made, record = fit("rebuild")
    assert (record["bodies"], topology(made)[2]) == (9, pytest.approx(16))


def test_max_bulge_decides_between_a_prism_and_a_cylinder():
    source = add_source(*disc(1, 0, 1, sides=8))
    assert fit("rebuild")[1]["face_count"] == 10
    activated(source)
    assert radii(fit("rebuild", max_bulge=5)[1]) == pytest.approx([1])


def test_an_organic_mesh_is_kept_with_a_pointer_to_the_right_tool():
    bpy.ops.mesh.primitive_monkey_add()
    record = fit("rebuild")[1]
    assert (record["facet_count"], record["max"]) == (968, pytest.approx(0, abs=1e-6))
    assert any("Fit Subdivision Cage" in warning for warning in record["warnings"])


def test_the_repairs_stay_in_the_record():
    points, triangles = disc(1, 0, 1)
    add_source(*joined(disc(3, 2, 4), (points, triangles[:, ::-1])))
    assert dict(fit("rebuild")[1]["repairs"]) == {"bodies_inside_out": 1}
