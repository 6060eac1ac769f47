"""Results that are trimmed to the selection's outline, and results that are light."""

import bpy
import drilled_block
import numpy as np
import pytest
from measurements import mesh_distances, topology, values, vertices
from operator_calls import fit, run
from source_meshes import add_source, select_faces
from surface_fit.operators.base_operator import BaseOperator


def area(obj, only_selected=False):
    obj.update_from_editmode()
    return sum(face.area for face in obj.data.polygons if face.select or not only_selected)


def euler(obj):
    return len(obj.data.vertices) - len(obj.data.edges) + len(obj.data.polygons)


def sphere(**options):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=48, **options)


def torus():
    bpy.ops.mesh.primitive_torus_add(major_segments=128, minor_segments=48, minor_radius=0.4)


def outside(center, radius):
    return lambda face: np.linalg.norm(np.subtract(face.center, center)) > radius


# How to make the source, the faces to select, the shape, and the Euler characteristic of those.
CASES = {
    "disc": (lambda: bpy.ops.mesh.primitive_circle_add(fill_type="NGON"), bool, "PLANE", 1),
    "drilled face": (drilled_block.add_cad_mesh, lambda face: face.normal.z > 0.999, "PLANE", 0),
    "cap": (sphere, lambda face: face.center.z + 0.3 * face.center.x**2 > 0.4, "SPHERE", 1),
    "ball with a hole": (sphere, outside((1, 0, 0), 0.6), "SPHERE", 1),
    "ring with a hole": (torus, outside((1.4, 0, 0), 0.45), "TORUS", -1),
    "slanted bend": (torus, lambda face: face.center.y + face.center.z > 0.1, "TORUS", 0),
    "egg": (lambda: sphere(scale=(1, 2, 3)), lambda face: sum(face.center) > 0.5, "ELLIPSOID", 1),
}


@pytest.mark.slow_except(name={"drilled face", "cap"})
@pytest.mark.parametrize("density", ["FINE", "LIGHT"])
@pytest.mark.parametrize("name", CASES)
def test_the_outline_has_the_selections_area_and_holes(name, density):
    add, wanted, shape, characteristic = CASES[name]
    add()
    select_faces(source := bpy.context.object, wanted)
    made, record = fit(shape=shape, extent="OUTLINE", density=density)
    assert record["shape"] == shape
    assert area(made) == pytest.approx(area(source, True), rel=0.01 if density == "FINE" else 0.04)
    assert (topology(made)[1], euler(made)) == (0, characteristic)
    assert mesh_distances(source, vertices(made)).max() < 0.01
    assert values(made, "fit_covered").mean() > 0.97


def test_a_cloud_has_an_outline_too():
    points = np.random.default_rng(0).uniform(-1, 1, (20_000, 3)) * (1, 1, 0.001)
    radii = np.hypot(*points.T[:2])
    add_source(points[(radii > 0.4) & (radii < 1)])
    made = fit(extent="OUTLINE")[0]
    assert (euler(made), area(made)) == (0, pytest.approx(0.84 * np.pi, rel=0.03))


@pytest.mark.parametrize("is_clicked", [False, True])
@pytest.mark.parametrize(("sides", "share"), [(4, 1), (64, np.pi / 4)])
def test_only_a_click_trims_and_only_what_is_largely_empty(sides, share, is_clicked, monkeypatch):
    monkeypatch.setattr(BaseOperator, "is_clicked", is_clicked)
    bpy.ops.mesh.primitive_circle_add(vertices=sides, fill_type="NGON")
    source = bpy.context.object
    assert area(source) / area(fit()[0]) == pytest.approx(1 if is_clicked else share, rel=0.01)


@pytest.mark.slow_except(faces={1, 32})
@pytest.mark.parametrize(
    ("add", "faces"),
    [
        (lambda: bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING"), 32),
        (bpy.ops.mesh.primitive_grid_add, 1),
        (sphere, 32 * 16),
        (torus, 32 * 32),
    ],
)
def test_a_light_result_has_only_the_faces_that_its_shape_needs(add, faces):
    add()
    assert len(fit(density="LIGHT")[0].data.polygons) == faces


def test_a_trimmed_fit_is_snapped_onto_as_any_other():
    select_faces(part := drilled_block.add_cad_mesh(), lambda face: face.normal.z > 0.999)
    made = fit(extent="OUTLINE")[0]
    made.location.z += 0.1
    run("snap", target=made.name)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert vertices(part)[:, 2].max() == pytest.approx(0.8)
