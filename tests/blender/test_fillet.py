"""Fit Fillet and Resize Fillet on meshes that Blender beveled, and on scans."""

import re

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import dense_scan
import numpy as np
import pytest
import reference_fillets as fillets
import reference_primitives as primitives
from beveled_meshes import CUT, EDGES, bevel, cube, resize
from geometry import noisy, rotation
from measurements import mesh_distances, topology, values, vertices
from operator_calls import fit, refused, run
from source_meshes import add_source, select_faces
from studio import edit_faces
from surface_fit.scene.record_text import size_rows


def scan(grid, noise=0.001, spill=1):
    points, triangles, chosen = fillets.assemble(grid, spill)
    source = add_source(noisy(points, noise), triangles)
    edit_faces(source, chosen)
    return source


@pytest.mark.parametrize(
    "build", [lambda: fillets.boss(0.3), lambda: fillets.pratts_cylinders(0.3, 0.22, 3)]
)
def test_strip_runs_from_contact_to_contact_and_is_tangent(build):
    scan(build(), noise=0, spill=0)
    made, record = fit("fillet", segments=200, rings=40)
    rows = vertices(made).reshape(-1, 201, 3)
    for wall, edge, inner in zip(record["walls"], (0, -1), (1, -2), strict=True):
        assert np.abs(primitives.distance(wall, rows[:, edge])).max() < 1e-5
        rise = primitives.distance(wall, rows[:, inner]) / np.linalg.norm(
            rows[:, inner] - rows[:, edge], axis=1
        )
        assert np.degrees(np.abs(rise)).max() < 0.5
    assert np.degrees(record["tangency"]) < 0.2
    assert {len(face.vertices) for face in made.data.polygons} == {4}
    assert made.data.color_attributes.active_color_name == "fit_color"


def test_selection_around_corners_is_split_into_edge_blends():
    cube("all")
    made, record = fit("fillet")
    assert sorted(len(part["walls"]) for part in record["stretches"]) == [2] * 12 + [3] * 8
    points = vertices(made)
    assert np.linalg.norm(points - points.clip(-0.7, 0.7), axis=1) == pytest.approx(0.3, abs=2e-3)
    assert all(face.normal.dot(made.matrix_world @ face.center) > 0 for face in made.data.polygons)
    assert {("Radius", "0.3 m"), ("Stretches", "20")} <= set(size_rows(bpy.context.scene, record))


def test_walls_and_the_sharp_edge_are_added_on_request():
    scan(fillets.boss(0.3))
    made = {
        obj.name: obj for obj in run("fillet", add_walls=True, add_edge=True, color_source=True)
    }
    assert made.keys() == {"Fillet", "Plane", "Cylinder", "Sharp Edge"}
    (spline,) = made["Sharp Edge"].data.splines
    edge = np.array([made["Sharp Edge"].matrix_world @ point.co.xyz for point in spline.points])
    assert spline.use_cyclic_u
    assert np.hypot(np.hypot(*edge[:, :2].T) - 1, edge[:, 2]).max() < 0.002
    record = fit("fillet", wall_1="Cylinder", wall_2="Plane")[1]
    assert record["walls"][0]["radius"] == pytest.approx(made["Cylinder"]["surface_fit"]["radius"])
    with refused("no earlier fit named"):
        fit("fillet", wall_1="Source")


@pytest.mark.parametrize("operator", ["fillet", "resize_fillet"])
def test_refusals_say_what_to_select(operator):
    bpy.ops.mesh.primitive_cube_add()
    with refused("in Edit Mode"):
        run(operator)
    for wanted, cause in (
        (lambda f: False, "No faces"),
        (lambda f: True, "No walls"),
        (lambda f: f.index == 0, "nothing like"),
    ):
        select_faces(bpy.context.object, wanted)
        with refused(cause):
            run(operator)


@pytest.mark.slow_except(radius=0.7, segments=4)
@pytest.mark.slow_except(edges="one", radius=0)
@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("radius", [0, 0.1, 0.7])
@pytest.mark.parametrize(("segments", "triangulate"), [(4, False), (3, True), (1, False)])
def test_resized_cube_has_the_right_volume(edges, radius, segments, triangulate):
    source = cube(edges, segments=segments, triangulate=triangulate)
    resize(radius=radius, segments=24)
    assert topology(source) == pytest.approx((0, 0, EDGES[edges][1](radius)), rel=1e-3)
    assert all(face.normal.dot(face.center) > 0 for face in source.data.polygons)


def test_sharp_edges_are_ready_for_a_bevel_modifier():
    source = cube("all")
    resize(radius=0)
    assert (len(source.data.vertices), len(source.data.polygons)) == (8, 6)
    assert values(source, "sharp_edge").all()
    assert values(source, "bevel_weight_edge").tolist() == [1] * 12


def test_it_opens_on_the_fitted_radius_and_segments(capfd):
    source = cube("one", segments=5)
    before = vertices(source)
    resize()
    assert "Rebuilt at radius 0.3 m" in capfd.readouterr().out
    assert np.sort(vertices(source), axis=0) == pytest.approx(np.sort(before, axis=0), abs=1e-5)


def test_chain_around_a_rounded_box():
    bpy.ops.mesh.primitive_cube_add()
    source = bevel(lambda a, b: a.z != b.z, offset=0.5, segments=8)
    bpy.ops.object.mode_set(mode="OBJECT")
    volume = topology(source)[2]
    bevel(lambda a, b: min(a.z, b.z) > 0, offset=0.2)
    resize(radius=0)
    assert topology(source) == pytest.approx((0, 0, volume), rel=1e-3)


@pytest.mark.slow_except(radius=0.55)
@pytest.mark.parametrize("radius", [0, 0.15, 0.55])
def test_larger_fillet_swallows_the_faces_of_a_scans_walls(radius):
    source = scan(fillets.straight_edge(0.3), noise=0.0005)
    resize(radius=radius, segments=16)
    truth = add_source(*fillets.assemble(fillets.straight_edge(radius, reach=1))[:2])
    assert mesh_distances(truth, vertices(source)).max() < 0.005
    assert topology(source)[1] == 0
    assert all(face.normal.dot((0.6, 0, -0.8)) > 0.5 for face in source.data.polygons)


@pytest.mark.slow
@pytest.mark.parametrize("side", [220, 251, 283])
def test_a_dense_scan_is_resized_right_up_to_its_border(side):
    dense_scan.add_scan(2 * side**2, "corner", "fillet")
    resize(radius=0.6)
    x, y, _ = vertices(bpy.context.object).T
    center = 0.4 * np.sqrt(2)
    is_arc = np.abs(y) < x - center
    assert np.abs(np.hypot(x - center, y)[is_arc] - 0.6).max() < 0.005
    assert is_arc.sum() > 1000


@pytest.mark.slow
@pytest.mark.parametrize("triangles", [10_000, 30_000])
def test_a_scans_fillet_is_resized_twice(triangles):
    dense_scan.add_scan(triangles, "corner", "fillet")
    run("resize_fillet", radius=0.6)
    resize(radius=1.4)
    assert vertices(bpy.context.object)[:, 0].max() == pytest.approx(
        np.sqrt(2) - 1.4 * (np.sqrt(2) - 1), abs=0.005
    )


def test_part_of_a_fillet_tapers_into_the_rest():
    points, triangles, chosen = fillets.assemble(fillets.straight_edge(0.3))
    source = add_source(noisy(points, 0.0005), triangles)
    boundary_edges = topology(source)[0]
    edit_faces(source, chosen & (np.abs(points[triangles[:, 0], 1] - 1.25) < 0.8))
    resize(radius=0.15)
    assert topology(source)[:2] == (boundary_edges, 0)
    crest = fillets.straight_edge(0.15)[[0, 20], fillets.WALL + 5]
    assert mesh_distances(source, crest) == pytest.approx(
        (0.15 / np.cos(0.65) - 0.15, 0), abs=0.004
    )


@pytest.mark.slow
def test_radius_that_cannot_fit_names_the_largest_that_can():
    source = cube("all")
    with pytest.raises(RuntimeError, match="largest that fits") as raised:
        run("resize_fillet", radius=1.5)
    largest = float(re.search(r"fits is ([\d.]+) m", str(raised.value))[1])
    assert 0.95 < largest < 1
    assert len(bmesh.from_edit_mesh(source.data).faces) == len(source.data.polygons)
    resize(radius=largest)


def test_materials_uvs_normals_and_shape_keys_carry_over():
    source = cube("one")
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh, source.scale = source.data, (-1, 1, 1)
    for loop, uv in zip(mesh.loops, mesh.uv_layers.active.data, strict=True):
        uv.uv = mesh.vertices[loop.vertex_index].co.xy
    mesh.shade_smooth()
    mesh.normals_split_custom_set([face.normal for face in mesh.polygons for _ in face.vertices])
    source.shape_key_add()
    for point in source.shape_key_add().data:
        point.co.z += 1
    bpy.ops.object.mode_set(mode="EDIT")
    resize(radius=0.6, segments=8)

    assert topology(source) == pytest.approx((0, 0, EDGES["one"][1](0.6)), rel=1e-3)
    assert sum(face.material_index for face in mesh.polygons) == 8
    assert [face.select for face in mesh.polygons] == [
        face.material_index == 1 for face in mesh.polygons
    ]
    for face in mesh.polygons:
        for index in face.loop_indices:
            point, normal = (
                mesh.vertices[mesh.loops[index].vertex_index].co,
                mesh.corner_normals[index].vector,
            )
            if face.material_index:
                assert normal[:] == pytest.approx(
                    ((point.x - 0.4) / 0.6, 0, (point.z - 0.4) / 0.6), abs=0.01
                )
                assert mesh.uv_layers.active.data[index].uv.y == pytest.approx(point.y, abs=1e-4)
            else:
                assert normal[:] == pytest.approx(face.normal[:], abs=0.01)
                assert mesh.uv_layers.active.data[index].uv[:] == pytest.approx(
                    point.xy[:], abs=1e-4
                )
    basis, lifted = ([point.co.z for point in key.data] for key in mesh.shape_keys.key_blocks)
    assert np.subtract(lifted, basis) == pytest.approx(1)
    assert "surface_fit_normal" not in mesh.attributes


def test_one_undo_restores_the_mesh():
    before = vertices(cube("all"))
    bpy.ops.ed.undo_push()
    bpy.ops.surface_fit.resize_fillet("EXEC_DEFAULT", True, radius=0)
    assert len(bmesh.from_edit_mesh(bpy.context.object.data).verts) == 8
    bpy.ops.ed.undo()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal(vertices(bpy.context.object), before)


def test_both_rims_of_a_coarse_cylinder_whose_bevel_is_not_quite_round():
    bpy.ops.mesh.primitive_cylinder_add(vertices=16)
    source = bpy.context.object
    volume = topology(source)[2]
    bevel(lambda a, b: a.z == b.z, offset=0.15, segments=3)
    resize(radius=0)
    assert topology(source) == pytest.approx((0, 0, volume), rel=1e-4)


def test_one_fillets_wall_is_anothers_end_face():
    bpy.ops.mesh.primitive_cube_add()
    source = bevel(lambda a, b: min(a.x, b.x, a.z, b.z) > 0 or max(a.y, b.y, a.z, b.z) < 0)
    resize(radius=0.5, segments=24)
    assert topology(source) == pytest.approx((0, 0, 8 - CUT), rel=1e-3)


def test_export_with_few_digits():
    source = cube("one", triangulate=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    source.data.vertices.foreach_set("co", (vertices(source) @ rotation(3)).round(4).ravel())
    bpy.ops.object.mode_set(mode="EDIT")
    assert fit("fillet")[1]["radius"] == pytest.approx(0.3, abs=0.002)
