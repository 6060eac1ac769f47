"""Extrusions and revolves: fitted, snapped onto, stored, and made as editable profiles."""

import bpy
import numpy as np
import pytest
import swept_meshes as swept
from mathutils import Matrix
from measurements import topology, values, vertices
from operator_calls import fit, refused, run
from panel_text import sidebar_text
from source_meshes import add_source, select_faces

POSE = Matrix.Translation((3, -2, 1)) @ Matrix.Rotation(0.9, 4, (1, 2, 0.5))
SHAPES = ["EXTRUSION", "REVOLVE"]


def add_posed(points, triangles, noise=0.0):
    source = add_source(points + np.random.default_rng(0).normal(0, noise, points.shape), triangles)
    source.data.transform(POSE)
    return source


def unposed(points):
    inverse = np.array(POSE.inverted())
    return points @ inverse[:3, :3].T + inverse[:3, 3]


def as_mesh(obj):
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    copy = bpy.data.objects.new("Evaluated", mesh)
    copy.matrix_world = obj.matrix_world
    return copy


@pytest.mark.slow_except(noise=0, asked="by name")
@pytest.mark.parametrize("asked", ["by name", "AUTO"])
@pytest.mark.parametrize(("noise", "limit"), [(0, 3e-4), (0.002, 0.003)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_surface_and_its_axis_are_found(shape, noise, limit, asked):
    add_posed(*swept.mesh(shape), noise)
    made, record = fit(shape=shape if asked == "by name" else asked)
    assert record["shape"] == shape
    assert abs(np.dot(record["axis"], POSE.col[2][:3])) > np.cos(np.radians(0.1))
    points = unposed(vertices(made))
    inner = points[(points[:, 2] > 0.01) & (points[:, 2] < 1.99)]
    assert swept.distances(shape, inner).max() < limit
    assert record["rms"] == pytest.approx(noise, abs=3e-4)
    assert values(made, "fit_covered").all()
    assert shape.title() in sidebar_text()


@pytest.mark.parametrize("shape", SHAPES)
def test_lines_and_arcs_are_read_as_such(shape):
    angles = np.linspace(0, np.pi / 2, 9)
    arc = (0.7, 0.9) + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    outline = np.vstack([(1, 0), arc, (0.2, 1.2)])
    points, triangles = swept.turned(outline) if shape == "REVOLVE" else swept.extruded(outline, 2)
    if shape == "EXTRUSION":  # The outline stays open.
        triangles = triangles[np.ptp(triangles % len(outline), axis=1) == 1]
    add_posed(points, triangles)
    pieces = fit(shape=shape)[1]["pieces"]
    assert [piece["kind"] for piece in pieces] == ["LINE", "ARC", "LINE"]
    assert pieces[1]["radius"] == pytest.approx(0.3, abs=1e-4)


def test_auto_keeps_a_primitive():
    add_posed(*swept.turned([(1, z) for z in np.linspace(0, 2, 20)]), 0.002)
    assert fit()[1]["shape"] == "CYLINDER"


@pytest.mark.parametrize("shape", SHAPES)
def test_caps_are_left_out_of_the_fit_and_can_be_added(shape):
    add_posed(*swept.mesh(shape, caps=shape == "EXTRUSION"))
    made = fit(shape=shape, caps=True)[0]
    assert topology(made) == (0, 0, pytest.approx(swept.volume(shape), rel=0.005))


@pytest.mark.slow_except(flip=True, shape="REVOLVE")
@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_profile_makes_the_same_surface(shape, flip):
    add_posed(*swept.mesh(shape))
    curve = fit(shape=shape, output="PROFILE", flip=flip)[0]
    assert curve.type == "CURVE"
    assert [modifier.type for modifier in curve.modifiers] == ["SCREW"] * (shape == "REVOLVE")
    assert len(curve.data.splines[0].bezier_points) < 40
    made = as_mesh(curve)
    points = unposed(vertices(made))
    assert swept.distances(shape, points).max() < 5e-4
    assert np.ptp(points[:, 2]) == pytest.approx(2 if shape == "REVOLVE" else 0.8, abs=1e-3)
    if shape == "REVOLVE":  # Blender turns a closed 2D curve outward, whichever way it runs.
        outward = [face.normal.xy @ face.center.xy for face in made.data.polygons]
        assert (np.sign(outward) == (-1 if flip else 1)).all()


def test_a_part_of_a_turn_stays_a_part():
    points, triangles = swept.mesh("REVOLVE")
    add_posed(points, triangles[(points[triangles, 1] > -1e-6).all(axis=1)])
    mesh, curve = sorted(run(shape="REVOLVE", output="BOTH"), key=lambda obj: obj.type != "MESH")
    assert curve.modifiers[0].angle == pytest.approx(np.pi, abs=0.01)
    for made in (mesh, as_mesh(curve)):
        assert unposed(vertices(made))[:, 1].min() > -0.01


@pytest.mark.slow_except(shape="EXTRUSION", output="PROFILE")
@pytest.mark.parametrize("output", ["MESH", "PROFILE"])
@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_snapped_onto_where_it_stands_after_saving(shape, output, tmp_path):
    source = add_posed(*swept.mesh(shape), 0.002)
    made = fit(shape=shape, output=output)[0]
    name, motion = made.name, Matrix.Translation((1, 0, 5)) @ Matrix.Diagonal((-2, 2, 2, 1))
    for obj in (source, made):
        obj.matrix_world = motion @ obj.matrix_world
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "sweep.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "sweep.blend"))
    source = bpy.context.view_layer.objects.active = bpy.data.objects["Source"]
    select_faces(source, lambda face: True)
    run("snap", target=name)
    bpy.ops.object.mode_set(mode="OBJECT")
    points = unposed(np.array([vertex.co for vertex in source.data.vertices]))
    assert np.sqrt(np.mean(swept.distances(shape, points) ** 2)) < 0.001


def test_a_cloud_needs_no_faces():
    points = swept.turned(swept.vase_profile(80), 90)[0]
    add_posed(points, (), 0.002)
    assert fit(shape="REVOLVE")[1]["rms"] == pytest.approx(0.002, abs=4e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_too_little_is_refused(shape):
    bpy.ops.mesh.primitive_plane_add()
    with refused("too few"):
        run(shape=shape)


def test_a_revolve_is_not_held_by_a_direction_alone():
    add_posed(*swept.mesh("REVOLVE"))
    with refused("whole axis"):
        run(shape="REVOLVE", lock_axis="Z")
