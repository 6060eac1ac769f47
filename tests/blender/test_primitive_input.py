"""What Fit Primitive reads, and that it leaves the source alone."""

import bpy
import numpy as np
import pytest
import reference_primitives as primitives
from geometry import degrees_between, lathe
from measurements import values, vertices
from operator_calls import fit, refused, run
from source_meshes import add_source, select_faces


def cylinder_wall(**options):
    bpy.ops.mesh.primitive_cylinder_add(**options)
    select_faces(bpy.context.object, lambda face: abs(face.normal.z) < 0.5)
    return bpy.context.object


def test_selected_faces_are_fitted_and_the_source_stays_as_it_was():
    source = cylinder_wall(radius=2)
    before = vertices(source)
    record = fit()[1]
    assert (record["shape"], record["version"], record["dimension"]) == ("CYLINDER", 1, 2)
    assert record["radius"] == pytest.approx(2)
    assert record["sources"] == [source.name]
    assert (bpy.context.mode, bpy.context.selected_objects) == ("EDIT_MESH", [source])
    assert source.data.total_face_sel == 32
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal(vertices(source), before)
    assert "fit_error" not in source.data.attributes


def test_selected_vertices_are_fitted_where_there_are_no_faces():
    ball = primitives.mesh("SPHERE")[0]
    source = add_source(np.vstack([ball, ball + 5]))
    source.data.vertices.foreach_set("select", np.arange(2 * len(ball)) < len(ball))
    bpy.ops.object.mode_set(mode="EDIT")
    record = fit(robust=False)[1]
    assert (record["radius"], record["count"]) == pytest.approx((2, len(ball)))


def test_hidden_faces_are_left_out():
    source = cylinder_wall()
    bpy.ops.mesh.hide()
    select_faces(source, lambda face: not face.hide and face.normal.z > 0)
    assert fit()[1]["center"] == pytest.approx((0, 0, 1), abs=1e-6)


def test_uneven_mirrored_scale_under_a_parent():
    source = cylinder_wall()
    source.parent = bpy.data.objects.new("Parent", None)
    bpy.context.scene.collection.objects.link(source.parent)
    source.parent.rotation_euler, source.scale = (np.pi / 2, 0, 0), (-3, 3, 0.5)
    made, record = fit()
    assert record["radius"] == pytest.approx(3)
    assert degrees_between(record["axis"], (0, 1, 0)) < 1e-4
    assert all(face.normal.dot(face.center) > 0 for face in made.data.polygons)


def test_far_from_the_origin_the_mesh_is_still_on_the_surface():
    cylinder_wall(location=(5e5, 4e6, 100), rotation=(0.3, 0.2, 0.1))
    made, record = fit()
    assert record["radius"] == pytest.approx(1, abs=1e-6)
    assert np.abs(primitives.distance(record, vertices(made))).max() < 1e-5


def test_object_mode_reads_the_modifiers_and_edit_mode_the_mesh():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    cast = bpy.context.object.modifiers.new("Cast", "CAST")
    cast.factor, cast.size, cast.use_radius_as_size = 1, 2, False
    assert fit()[1]["radius"] == pytest.approx(2)
    bpy.ops.object.mode_set(mode="EDIT")
    assert fit()[1]["radius"] == pytest.approx(1)


def test_edit_mode_reads_the_active_shape_key():
    bpy.ops.mesh.primitive_uv_sphere_add()
    source = bpy.context.object
    source.shape_key_add()
    for point in source.shape_key_add().data:
        point.co *= 3
    source.active_shape_key_index = 1
    bpy.ops.object.mode_set(mode="EDIT")
    assert fit()[1]["radius"] == pytest.approx(3)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_several_objects_make_one_fit(mode):
    halves = [add_source(*primitives.mesh("CYLINDER", degrees=100)) for _ in range(2)]
    halves[0].rotation_euler.z = np.radians(100)
    halves[0].select_set(True)
    bpy.ops.object.mode_set(mode=mode)
    if mode == "EDIT":
        bpy.ops.mesh.select_all(action="SELECT")
    record = fit()[1]
    assert np.degrees(record["arc"]) == pytest.approx(200, abs=0.1)
    assert len(record["sources"]) == 2


@pytest.mark.skipif(bpy.app.version < (4, 5), reason="point clouds cannot be made")
def test_point_cloud_object():
    add_source(primitives.mesh("TORUS")[0])
    bpy.ops.object.convert(target="POINTCLOUD")
    assert fit(color_source=True)[1]["minor_radius"] == pytest.approx(0.6)
    assert values(bpy.context.object, "fit_covered").all()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.pointcloud.select_all(action="DESELECT")
    with refused("Nothing is selected"):
        fit()
    bpy.ops.pointcloud.select_all(action="SELECT")
    assert fit()[1]["shape"] == "TORUS"


def test_each_island_gets_its_own_fit():
    ball, tube = primitives.mesh("SPHERE"), primitives.mesh("CYLINDER")
    points = np.vstack([ball[0], tube[0] + 9, [(40, 0, 0)]])
    add_source(points, np.vstack([ball[1], tube[1] + len(ball[0])]))
    made = run(islands=True, color_source=True)
    assert sorted(obj["surface_fit"]["shape"] for obj in made) == ["CYLINDER", "SPHERE"]
    assert np.abs(values(bpy.context.object, "fit_error")).max() < 1e-5
    assert values(bpy.context.object, "fit_covered").sum() == len(points) - 1


def test_invalid_vertices_are_skipped():
    points, triangles = primitives.mesh("SPHERE")
    points[[5, 80]] = np.nan
    add_source(points, triangles)
    record = fit(color_source=True)[1]
    assert record["radius"] == pytest.approx(2)
    assert "NaN" in record["warnings"][0]
    assert np.isfinite(values(bpy.context.object, "fit_error")).all()


@pytest.mark.parametrize(
    ("points", "shape", "cause"),
    [
        (np.empty((0, 3)), "AUTO", "no vertices"),
        (np.eye(3)[:2], "AUTO", "too few"),
        (np.ones((9, 3)), "AUTO", "one place"),
        (np.outer(range(9), (1, 2, 3)), "AUTO", "one line"),
        (lathe([(1, 0)], 32)[0], "SPHERE", "flat ring"),
    ],
)
def test_refusals_create_nothing(points, shape, cause):
    add_source(points)
    with refused(cause):
        fit(shape=shape)


def test_poll_says_what_is_missing():
    bpy.ops.object.camera_add()
    with refused("Select a mesh"):
        fit()
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    with refused("Switch to Edit Mode"):
        fit()


def test_a_changed_mesh_is_fitted_afresh():
    source = add_source(*primitives.mesh("CYLINDER"))
    assert fit()[1]["radius"] == pytest.approx(2)
    source.scale = (2, 2, 2)
    assert fit(segments=8)[1]["radius"] == pytest.approx(4)


def test_a_mesh_past_the_limit_is_refused():
    add_source(np.zeros((1, 3))).data.vertices.add(20_000_000)
    for operator in ("primitive", "freeform", "curve", "implicit", "snap", "segment", "clean_up"):
        with refused("20,000,001 faces or vertices, and the limit is 20,000,000"):
            run(operator)
