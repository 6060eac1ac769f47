"""The object that a fit makes."""

import bpy
import numpy as np
import pytest
import reference_primitives as primitives
from geometry import lathe, noisy, rotation
from measurements import mesh_distances, topology, values, vertices
from operator_calls import fit, refused
from reference_primitives import SHAPES
from source_meshes import add_source, select_faces


@pytest.mark.slow_except(shape={"CYLINDER", "SPHERE"}, meshed=True)
@pytest.mark.slow_except(shape="PLANE", meshed=False)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("meshed", [True, False])
def test_result_is_a_tidy_mesh_over_the_selection(shape, meshed):
    points, triangles = primitives.mesh(shape)
    points = points @ rotation(2).T + (4, 5, 6)
    add_source(points, triangles if meshed else ())
    made, record = fit()
    assert made.name == shape.title()
    assert made.users_collection[0].name == "Surface Fits"
    assert made.scale[:] == (1, 1, 1)
    assert not made.data.validate()
    assert topology(made)[1] == 0
    assert {len(face.vertices) for face in made.data.polygons} == {4}
    assert np.abs(primitives.distance(record, vertices(made))).max() < 1e-5
    assert mesh_distances(made, points).max() < 0.01
    # On a sphere the outline need not follow the lines of the mesh.
    assert values(made, "fit_covered").mean() >= (0.75 if shape == "SPHERE" else 1)
    uvs = values(made, made.data.uv_layers.active.name, "vector")
    assert (uvs.min(), uvs.max()) == (0, 1)
    if "axis" in record:
        assert np.array(made.matrix_world)[:3, 2] == pytest.approx(record["axis"], abs=1e-6)
    colors = values(made, "fit_color", "color")[values(made, "fit_covered")]
    assert np.ptp(colors, axis=0).max() < 0.2


@pytest.mark.slow_except(shape="CYLINDER")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("inward", [False, True])
@pytest.mark.parametrize("flip", [False, True])
def test_result_faces_as_the_source_does_unless_flipped(shape, inward, flip):
    points, triangles = primitives.mesh(shape, n=12)
    add_source(points, triangles[:, ::-1] if inward else triangles)
    made = fit(flip=flip, segments=6, rings=6)[0]
    face = made.data.polygons[20]
    ends = np.array([made.matrix_world @ (face.center + k * face.normal) for k in (0, 0.01)])
    assert (np.diff(primitives.distance(primitives.truth(shape), ends))[0] < 0) == (inward != flip)


def test_low_poly_cylinder_with_caps_and_a_margin():
    add_source(*primitives.mesh("CYLINDER"))
    made = fit(segments=8, rings=1, caps=True, margin=0.5)[0]
    assert (len(made.data.vertices), len(made.data.polygons)) == (16, 10)
    assert topology(made) == pytest.approx((0, 0, 8 * 2**0.5 * 4))


@pytest.mark.slow_except(shape={"PLANE", "CONE"})
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("extent", ["SELECTION", "FULL"])
def test_caps_make_an_outward_solid_even_of_a_hole(shape, extent):
    points, triangles = primitives.mesh(shape, n=12)
    add_source(points, triangles[:, ::-1])
    made = fit(caps=True, extent=extent)[0]
    boundary_edges, faulty, volume = topology(made)
    assert (boundary_edges, faulty, made.data.validate()) == (0, 0, False)
    assert volume > 1


def test_capped_cylinder_cuts_a_hole():
    add_source(*primitives.mesh("CYLINDER"))
    cutter = fit(caps=True, margin=9, segments=64, rings=1)[0]
    bpy.ops.mesh.primitive_cube_add(size=10)
    bpy.context.object.modifiers.new("Cut", "BOOLEAN").object = cutter
    bpy.ops.object.modifier_apply(modifier="Cut")
    assert topology(bpy.context.object) == pytest.approx((0, 0, 1000 - 40 * np.pi), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "volume"), [("SPHERE", 32 / 3 * np.pi), ("TORUS", 1.44 * np.pi**2)]
)
def test_full_shape_is_closed_and_gray_where_there_is_no_data(shape, volume):
    add_source(*primitives.mesh(shape))
    made = fit(extent="FULL")[0]
    assert topology(made) == pytest.approx((0, 0, volume), rel=0.01)
    covered = values(made, "fit_covered")
    assert 0.1 < covered.mean() < 0.3
    assert not values(made, "fit_error")[~covered].any()
    assert values(made, "fit_color", "color")[~covered, :3].max() < 0.06


def test_whole_sphere_and_pointed_cone_close_their_tips():
    bpy.ops.mesh.primitive_ico_sphere_add()
    assert topology(fit()[0])[:2] == (0, 0)
    bpy.ops.mesh.primitive_cone_add(end_fill_type="NOTHING")
    assert topology(fit(segments=10, rings=2)[0])[:2] == (10, 0)


def test_missing_face_leaves_a_gap():
    add_source(*lathe([(1, 0), (1, 1)], 7, degrees=315))
    assert np.degrees(fit()[1]["arc"]) == pytest.approx(315)


@pytest.mark.slow
def test_clutter_does_not_stretch_the_result():
    points = noisy(primitives.mesh("CYLINDER", n=60, degrees=90)[0], 0.005)
    add_source(np.vstack([points, np.random.default_rng(0).uniform(-5, 5, (2000, 3))]))
    made, record = fit()
    assert np.degrees(record["arc"]) < 100
    assert made.dimensions.z < 3.5


def dented_plate():
    points, triangles = primitives.mesh("PLANE", n=80)
    for x, height in ((1, 0.05), (3, -0.03)):
        points[:, 2] += height * np.exp(-((points[:, :2] - (x, 1.5)) ** 2).sum(axis=1) / 0.06)
    return add_source(points, triangles)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_error_is_the_signed_distance_on_the_normals_side(sign):
    dented_plate()
    made, record = fit(flip=sign < 0, color_range=0.05)
    errors, positions = sign * values(made, "fit_error"), vertices(made)
    assert (errors.min(), errors.max()) == pytest.approx((-0.03, 0.05), abs=0.003)
    assert positions[errors.argmax(), :2] == pytest.approx((1, 1.5), abs=0.1)
    red, _, blue, _ = values(made, "fit_color", "color")[errors.argmax()]
    assert sign * (red - blue) > 0.2
    assert made.data.color_attributes.active_color_name == "fit_color"
    assert (record["color_range"], sum(record["histogram"])) == pytest.approx((0.05, 6400))
    assert record["histogram"][::sign][-1] > record["histogram"][::sign][0] == 0


def test_error_on_a_coarse_source_is_the_distance_to_its_faces():
    source = add_source(*lathe([(1, 0), (1, 2)], 12))
    made = fit()[0]
    expected = -mesh_distances(source, vertices(made))
    assert values(made, "fit_error") == pytest.approx(expected, abs=0.003)


def test_results_share_one_material_that_shows_the_colors():
    dented_plate()
    (material,) = {fit(shape="PLANE")[0].data.materials[0] for _ in range(2)}
    assert [
        link.from_node.layer_name
        for link in material.node_tree.links
        if link.to_socket.name == "Base Color"
    ] == ["fit_color"]


def test_source_is_colored_on_request_where_it_was_selected():
    source = dented_plate()
    select_faces(source, lambda face: face.center.x < 2)
    selected = source.data.total_face_sel
    fit(shape="PLANE", color_source=True)
    assert (bpy.context.mode, source.data.total_face_sel) == ("EDIT_MESH", selected)
    bpy.ops.object.mode_set(mode="OBJECT")
    points, covered = vertices(source), values(source, "fit_covered")
    assert covered[points[:, 0] < 1.9].all()
    assert not covered[points[:, 0] > 2.1].any()
    assert values(source, "fit_error") == pytest.approx(points[:, 2] * covered, abs=1e-4)


def test_linked_source_is_fitted_but_not_colored(tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {dented_plate().data})
    with bpy.data.libraries.load(path, link=True) as (stored, loaded):
        loaded.meshes = stored.meshes
    bpy.context.object.data = loaded.meshes[0]
    with refused("linked from a library"):
        fit(shape="PLANE", color_source=True)
    assert fit(shape="PLANE")[1]["count"] == 80 * 80


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_undo_and_redo(mode):
    dented_plate()
    bpy.ops.object.mode_set(mode=mode)
    if mode == "EDIT":
        bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.ed.undo_push()
    bpy.ops.surface_fit.primitive("EXEC_DEFAULT", True, shape="PLANE", color_source=True)
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Source"]
    assert "fit_error" not in bpy.data.objects["Source"].data.attributes
    bpy.ops.ed.redo()
    assert bpy.data.objects.keys() == ["Plane", "Source"]
    assert "fit_error" in bpy.data.objects["Source"].data.attributes


def test_record_survives_saving(tmp_path):
    add_source(noisy(primitives.mesh("CYLINDER", degrees=20)[0], 0.005))
    record = fit(shape="CYLINDER")[1]
    assert "short arc" in record["warnings"][0]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "fit.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "fit.blend"))
    assert bpy.data.objects["Cylinder"]["surface_fit"].to_dict() == record
