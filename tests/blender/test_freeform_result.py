import bpy
import numpy as np
import pytest
from geometry import grid, rms
from measurements import evaluated_vertices, mesh_distances, topology, values, vertices
from operator_calls import fit, refused, run
from reference_splines import freeform_meshes, surface_distances, wave
from source_meshes import add_source, select_faces


def normals(obj):
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    return np.array([face.normal for face in mesh.polygons])


@pytest.mark.slow_except(name="vase")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("holed L", {"count_u": 7, "count_v": 9}),
        ("holed L", {"count_u": 2, "count_v": 2}),
        ("holed L", {"kind": "BEZIER", "count_u": 7, "count_v": 6}),
        ("vase", {"count_u": 9, "count_v": 8, "degree_u": 2}),
        ("cup", {"count_u": 9, "count_v": 6}),
    ],
)
def test_the_mesh_and_the_nurbs_are_the_recorded_surface(name, options):
    add_source(*freeform_meshes()[name])
    made = {obj.type: obj for obj in run("freeform", output="BOTH", **options)}
    record = made["MESH"]["surface_fit"].to_dict()
    assert surface_distances(record, vertices(made["MESH"])).max() < 2e-4
    assert surface_distances(record, evaluated_vertices(made["SURFACE"])).max() < 2e-4
    assert topology(made["MESH"])[1] == 0


@pytest.mark.slow_except(flip=True)
@pytest.mark.parametrize("flip", [False, True])
def test_both_face_the_way_the_source_does(flip):
    add_source(*wave())
    made = run("freeform", output="BOTH", flip=flip, count_u=6, count_v=6)
    assert sorted(obj.type for obj in made) == ["MESH", "SURFACE"]
    for obj in made:
        assert (normals(obj)[:, 2] * (-1 if flip else 1) > 0).all()


def test_the_mesh_is_trimmed_to_the_outline_and_its_hole():
    source = add_source(*freeform_meshes()["holed L"])
    trimmed, _ = fit("freeform")
    whole, _ = fit("freeform", extent="FULL")
    areas = [sum(face.area for face in obj.data.polygons) for obj in (source, trimmed, whole)]
    assert areas[1] == pytest.approx(areas[0], rel=0.02)
    assert areas[2] > 1.2 * areas[0]
    assert mesh_distances(source, vertices(trimmed)).max() < 0.015
    assert np.mean([len(face.vertices) == 4 for face in trimmed.data.polygons]) > 0.95
    assert not values(whole, "fit_covered").all()


def test_the_colors_show_a_dent():
    points, triangles = wave(60)
    points[:, 2] -= 0.015 * np.exp(-((points[:, :2] - 0.5) ** 2).sum(axis=1) / 0.03**2)
    add_source(points, triangles)
    made, _ = fit("freeform", count_u=8, count_v=8, refine=False)
    errors = values(made, "fit_error")
    assert errors.min() < -0.006 < -3 * rms(errors)
    assert np.allclose(vertices(made)[errors.argmin(), :2], 0.5, atol=0.03)


def test_follows_the_uv_map():
    source, uvs = add_source(*wave()), np.column_stack(grid(40, 40))[:, ::-1]
    corners = [loop.vertex_index for loop in source.data.loops]
    source.data.uv_layers.new().data.foreach_set("uv", uvs[corners].ravel())
    select_faces(source, lambda face: True)
    record = fit("freeform", parameterization="UV", count_u=5, count_v=8)[1]
    net = np.reshape(record["control_points"], (5, 8, 3))
    assert np.allclose(net[-1, 0, :2] - net[0, 0, :2], (0, 1), atol=0.1)
    assert bpy.context.mode == "EDIT_MESH"


def test_fits_each_island():
    select_faces(add_source(*wave()), lambda face: abs(face.center.x - 0.5) > 0.1)
    made = run("freeform", count_u=5, count_v=6)
    assert sorted(vertices(obj)[:, 0].mean() > 0.5 for obj in made) == [False, True]


def test_refuses_a_closed_shell():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    with refused("closed shell.*Select an open part"):
        run("freeform")
