"""Quadrics, constraints and weights through the operator."""

import bpy
import numpy as np
import pytest
import reference_primitives as primitives
import reference_quadrics as quadrics
from geometry import grid, noisy
from measurements import mesh_distances, topology, vertices
from operator_calls import fit, refused
from source_meshes import add_source, select_faces
from surface_fit.core.surfaces.catalog import SHAPE_NAMES
from surface_fit.core.surfaces.quadrics.types import TYPES
from surface_fit.core.surfaces.sweeps import SWEEPS
from surface_fit.operators.shape_items import CAN_ROTATE, SHAPES
from surface_fit.scene.record_text import size_rows, summary


def test_the_interface_offers_the_cores_catalog():
    assert {item[0] for item in SHAPES} == {"AUTO", *SHAPE_NAMES, *SWEEPS}
    assert {name for name, kind in TYPES.items() if kind.can_rotate} == CAN_ROTATE


@pytest.mark.slow_except(kind={"ELLIPSOID", "HYPERBOLIC_PARABOLOID"})
@pytest.mark.parametrize("kind", quadrics.TYPES)
def test_each_type_is_a_tidy_mesh_on_the_sheet_of_the_data(kind):
    points, triangles = quadrics.mesh(kind)
    source = add_source(points, triangles)
    made, record = fit(shape=kind)
    positions = vertices(made)
    assert np.abs(quadrics.sampson(record, positions)).max() < 1e-5
    assert mesh_distances(made, points).max() < 0.01
    assert np.linalg.norm(np.ptp(positions, axis=0)) < 1.6 * np.linalg.norm(np.ptp(points, axis=0))
    assert (topology(made)[1], made.data.validate()) == (0, False)
    assert np.mean([len(face.vertices) == 4 for face in made.data.polygons]) > 0.95
    face = source.data.polygons[400]
    normal = made.closest_point_on_mesh(made.matrix_world.inverted() @ face.center)[2]
    assert (made.matrix_world.to_3x3() @ normal).dot(face.normal) > 0.99
    assert size_rows(bpy.context.scene, record)

    boundary_edges, faulty, volume = topology(fit(shape=kind, caps=True, margin=0.2)[0])
    assert (boundary_edges, faulty) == (0, 0)
    assert volume > 1


@pytest.mark.slow
def test_full_ellipsoid_from_a_stretched_sphere():
    bpy.ops.mesh.primitive_uv_sphere_add()
    bpy.context.object.scale = (3, 2, 1)
    select_faces(bpy.context.object, lambda face: face.normal.dot((1, 1, 1)) > 1.2)
    made, record = fit(extent="FULL")
    assert sorted(record["semi_axes"]) == pytest.approx((1, 2, 3), rel=1e-4)
    assert topology(made) == pytest.approx((0, 0, 8 * np.pi), rel=0.01)


def test_dish_shows_its_focal_length():
    x, y = 2 * np.array(grid(20, 20)) - 1
    add_source(np.c_[x, y, (x * x + y * y) / 6])
    record = fit(shape="PARABOLOID", rotational=True)[1]
    assert ("Focal Length", "1.5 m") in size_rows(bpy.context.scene, record)


def noisy_part(shape):
    points, triangles = primitives.mesh(shape, degrees=70)
    return add_source(noisy(points, 0.01), triangles)


def test_axis_locks_and_the_report_gives_the_cost():
    noisy_part("CYLINDER")
    record = fit(lock_axis="Z", radius=2.1)[1]
    assert record["axis"] == pytest.approx((0, 0, 1), abs=1e-12)
    assert record["radius"] == pytest.approx(2.1, rel=1e-14)
    assert record["inlier_rms"] > record["free_rms"]
    assert "the constraints cost +" in summary(bpy.context.scene, record)

    guide = bpy.data.objects.new("Guide", None)
    bpy.context.scene.collection.objects.link(guide)
    guide.rotation_euler.x = 0.02
    record = fit(lock_axis="OBJECT", axis_object="Guide", size_step=0.1)[1]
    assert record["axis"] == pytest.approx((0, -np.sin(0.02), np.cos(0.02)), abs=1e-7)
    assert record["radius"] == pytest.approx(2, rel=1e-14)
    with refused("no object 'Gone'"):
        fit(lock_axis="OBJECT", axis_object="Gone")


@pytest.mark.slow_except(change="mirrored")
@pytest.mark.parametrize("change", ["none", "moved", "applied", "mirrored"])
def test_coaxial_with_an_earlier_fit_wherever_it_now_is(change):
    add_source(*primitives.mesh("CYLINDER"))
    shaft = fit()[0]
    shift = 0.0 if change == "none" else 0.03
    if shift:
        shaft.location.x += shift
        shaft.scale = (-2, 2, 2) if change == "mirrored" else (2, 2, 2)
    if change == "applied":
        with bpy.context.temp_override(selected_editable_objects=[shaft]):
            bpy.ops.object.transform_apply()
    noisy_part("CONE")
    for relation in ("COAXIAL", "CONCENTRIC"):
        record = fit(relation=relation, reference=shaft.name)[1]
        assert record["apex"][:2] == pytest.approx((shift, 0), abs=1e-5)
        assert record["axis"] == pytest.approx((0, 0, 1), abs=1e-6)


def test_concentric_with_the_latest_fit():
    noisy_part("SPHERE")
    with refused("no earlier fit"):
        fit(relation="CONCENTRIC")
    ball, first = fit()
    noisy_part("TORUS")
    assert fit(relation="CONCENTRIC")[1]["center"] == pytest.approx(first["center"], abs=1e-12)
    with refused("sphere, which has no axis"):
        fit(relation="COAXIAL", reference=ball.name)
    ball.scale.x = 1.1
    with refused("edited or stretched"):
        fit(relation="CONCENTRIC", reference=ball.name)
    ball.scale.x = 1
    del ball["surface_fit"]["radius"]
    with refused("edited or stretched"):
        fit(relation="CONCENTRIC", reference=ball.name)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_vertex_group_weights_the_samples(mode):
    sheet = primitives.mesh("PLANE", n=10)[0]
    source = add_source(np.vstack([sheet + np.array([0, 0, height]) for height in (0, 0.1, 0.7)]))
    source.vertex_groups.new(name="Other").add(range(300), 1, "REPLACE")
    source.vertex_groups.new(name="Empty")
    group = source.vertex_groups.new(name="Trust")
    group.add(range(100), 0.75, "REPLACE")
    group.add(range(100, 200), 0.25, "REPLACE")
    source.shape_key_add()
    bpy.ops.object.mode_set(mode=mode)
    if mode == "EDIT":
        bpy.ops.mesh.select_all(action="SELECT")
    record = fit(shape="PLANE", robust=False, vertex_group="Trust")[1]
    assert record["center"][2] == pytest.approx(0.025)
    assert (len(bpy.data.meshes), len(bpy.data.shape_keys)) == (2, 1)
    assert source.data.shape_keys
    with refused("no vertex group 'Gone'"):
        fit(vertex_group="Gone")
    with refused("weight of 0"):
        fit(vertex_group="Empty")


def test_direct_method_alone():
    noisy_part("SPHERE")
    alone, refined = (fit(shape="SPHERE", method="PRATT", refine=on)[1] for on in (False, True))
    assert refined["rms"] < alone["rms"] < 1.001 * refined["rms"]
