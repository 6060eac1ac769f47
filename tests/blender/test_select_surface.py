import bpy
import drilled_block
import numpy as np
import pytest
from measurements import vertices
from operator_calls import refused, run
from saved_scenes import open_block_scan
from source_meshes import add_source, select_faces

TOP, HOLE, FILLET = (0.6, 0.3, 0.7), (-0.2, 0.01, 0.1), (1.824, 0, 0.524)


def centers(obj):
    return np.array([face.center for face in obj.data.polygons])


def start_at(obj, *targets):
    nearest = {obj.closest_point_on_mesh(target)[3] for target in targets}
    select_faces(obj, lambda face: face.index in nearest)


def selected(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return np.array([face.select for face in obj.data.polygons])


def true_faces(obj, target):
    x, y, z = centers(obj).T
    from_hole = np.hypot(x - drilled_block.HOLE_X, y) - drilled_block.HOLE_RADIUS
    from_side, from_top = (
        drilled_block.HALF_SIZE[1] - np.abs(y),
        drilled_block.HALF_SIZE[2] - np.abs(z),
    )
    if target == HOLE:
        return (from_hole < 0.05) & (np.abs(from_hole) < from_top)
    if target == FILLET:
        depth = drilled_block.FILLET_RADIUS - np.hypot(x - 1.4, z - 0.1)
        return (x > 1.4) & (z > 0.1) & (depth < from_side)
    return (z > 0) & (x < 1.4) & (from_top < np.min([np.abs(from_hole), from_side, x + 2], axis=0))


def overlap(first, second):
    return np.sum(first & second) / np.sum(first | second)


@pytest.mark.slow_except(least=1)
@pytest.mark.parametrize("target", [TOP, HOLE, FILLET])
@pytest.mark.parametrize(
    ("make", "least"),
    [(drilled_block.add_cad_mesh, 1), (lambda: open_block_scan(softness=0), 0.85)],
)
def test_one_face_selects_its_surface(make, least, target):
    part = make()
    start_at(part, target)
    assert run("grow") == []
    assert bpy.context.mode == "EDIT_MESH"
    assert overlap(selected(part), true_faces(part, target)) >= least


@pytest.mark.slow
def test_a_wall_stops_at_its_tangent_fillet():
    part = open_block_scan(noise=0.03, softness=0)
    start_at(part, TOP)
    run("grow")
    assert centers(part)[selected(part), 0].max() == pytest.approx(1.4, abs=2 * 0.04)


def test_crosses_unwelded_seams_and_leaves_hidden_faces():
    part = drilled_block.add_cad_mesh()
    part.modifiers.new("Seams", "EDGE_SPLIT").split_angle = 0
    bpy.ops.object.convert(target="MESH")
    hole = true_faces(part, HOLE)
    hidden = hole & (centers(part)[:, 0] < -1)
    select_faces(part, lambda face: hidden[face.index])
    bpy.ops.mesh.hide()
    select_faces(part, lambda face: face.index == np.flatnonzero(hole & ~hidden)[0])
    run("grow")
    assert np.array_equal(selected(part), hole & ~hidden)


def test_clicks_select_add_and_fit():
    part = drilled_block.add_cad_mesh()
    select_faces(part, lambda face: True)
    run("grow", pick=True, ray=(0.6, 0.3, 5, 0, 0, -1))
    (made,) = run("grow", pick=True, extend=True, fit=True, ray=(-0.7, 0, 0, 1, 0.1, 0))
    assert np.array_equal(selected(part), true_faces(part, TOP) | true_faces(part, HOLE))
    assert made["surface_fit"]["radius"] == pytest.approx(drilled_block.HOLE_RADIUS, abs=1e-5)
    bpy.ops.object.mode_set(mode="EDIT")
    with refused("no surface under the pointer"):
        run("grow", pick=True, ray=(9, 9, 9, 0, 0, 1))


def test_separate_faces_select_both_surfaces():
    part = drilled_block.add_cad_mesh()
    start_at(part, HOLE, FILLET)
    run("grow")
    assert np.array_equal(selected(part), true_faces(part, HOLE) | true_faces(part, FILLET))


def test_a_shape_is_required_or_preferred():
    part = drilled_block.add_cad_mesh()
    start_at(part, HOLE)
    run("grow", shape="PLANE")
    assert part.data.total_face_sel == 1
    run("grow", shape="PLANE", prefer=True)
    assert part.data.total_face_sel == 32


@pytest.mark.slow
@pytest.mark.parametrize("click", [(0.37, 0.08, -1), (2.2, 0.44, -0.63), (2.94, 0.19, 0.1)])
def test_follows_a_quadric(click):
    """Blender orders these faces anew in each run. At the tip, a small seed is a single row."""
    bpy.ops.mesh.primitive_uv_sphere_add(scale=(3, 2, 1))
    index = bpy.context.object.closest_point_on_mesh(click)[3]
    select_faces(bpy.context.object, lambda face: face.index == index)
    run("grow")
    assert selected(bpy.context.object).all()


@pytest.mark.slow
def test_grows_over_bare_points():
    points = vertices(open_block_scan(noise=0.05, softness=0))
    cloud = add_source(points)
    cloud.data.vertices.foreach_set("select", np.linalg.norm(points - HOLE, axis=1) < 0.05)
    bpy.ops.object.mode_set(mode="EDIT")
    run("grow")
    bpy.ops.object.mode_set(mode="OBJECT")
    found = np.array([vertex.select for vertex in cloud.data.vertices])
    assert overlap(found, np.hypot(points[:, 0] - drilled_block.HOLE_X, points[:, 1]) < 0.51) > 0.9
