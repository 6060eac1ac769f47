import bpy
import numpy as np
import pytest
from geometry import noisy, revolve
from measurements import evaluated_vertices, values, vertices
from operator_calls import fit, refused, run
from reference_splines import curve_points, path_distances, path_length
from source_meshes import add_edge_chain, select_faces

T = np.linspace(0, 1, 60)
LOOP = np.linspace(0, 2 * np.pi, 60, endpoint=False)


@pytest.mark.parametrize(
    ("points", "closed", "options"),
    [
        (revolve(4 * T, 2.0, 0 * T), False, {}),
        (revolve(LOOP, 1.0, 0 * T) * (2, 1, 1), True, {}),
        (np.c_[np.cosh(3 * T - 1), np.sinh(3 * T - 1), 0 * T], False, {"shape": "HYPERBOLA"}),
        (revolve(5 * T, 1.0, T), False, {"shape": "POLYNOMIAL", "degree": 7}),
        (revolve(LOOP, 1.0, 0.3 * np.sin(3 * LOOP)), True, {}),
        (np.c_[T, abs(T - T[30]) + T**2 / 4, 0 * T], False, {}),
    ],
)
def test_the_curve_object_is_the_recorded_curve(points, closed, options):
    add_edge_chain(points, closed)
    made, record = fit("curve", **options)
    path = curve_points(record)
    assert (made.type, record["dimension"], record["closed"]) == ("CURVE", 1, closed)
    assert path_distances(path, evaluated_vertices(made)).max() < 1e-5
    assert path_length(evaluated_vertices(made)) == pytest.approx(path_length(path), rel=0.02)
    assert path_distances(path, points).max() < 2e-3


def test_fits_the_border_of_faces():
    bpy.ops.mesh.primitive_cylinder_add(radius=1.5, depth=2)
    select_faces(bpy.context.object, lambda face: face.normal.z > 0.9)
    record = fit("curve")[1]
    assert record["shape"] == "CIRCLE"
    assert np.allclose([*record["center"], record["radius"]], [0, 0, 1, 1.5], atol=1e-6)


def test_separate_loops_get_a_curve_each():
    bpy.ops.mesh.primitive_cone_add(radius1=2, radius2=1, end_fill_type="NOTHING")
    assert sorted(round(obj["surface_fit"]["radius"], 5) for obj in run("curve")) == [1, 2]


def test_edges_carry_the_error():
    points = noisy(revolve(LOOP, 1.0, 0 * T), 0.001)
    points[15] *= 1.03
    add_edge_chain(points, True)
    made, _ = fit("curve", shape="CIRCLE", output="MESH", segments=120)
    errors = values(made, "fit_error")
    assert (len(made.data.edges), len(made.data.polygons)) == (120, 0)
    assert errors.max() == pytest.approx(0.03, abs=0.008)
    assert np.allclose(vertices(made)[errors.argmax()], (0, 1, 0), atol=0.06)


def test_refuses_branching_edges():
    bpy.ops.mesh.primitive_grid_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.delete(type="ONLY_FACE")
    bpy.ops.mesh.select_all(action="SELECT")
    with refused("branch.*Deselect"):
        run("curve")
