import bpy
import numpy as np
import pytest
from geometry import noisy
from measurements import evaluated_vertices, topology, values, vertices
from operator_calls import fit, refused
from reference_implicit import blob, sampson_distances
from reference_splines import submesh, wave
from scipy.spatial import KDTree
from sensitivity import outline
from source_meshes import add_edge_chain, add_source


def holed():
    points, triangles = blob()
    return submesh(points, triangles, np.linalg.norm(points - points[1000], axis=1) > 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("is_cloud", [False, True])
def test_a_holed_scan_comes_out_watertight_with_its_vertices_on_the_surface(is_cloud):
    points, triangles = holed()
    add_source(*([noisy(points, 0.002)] if is_cloud else [points, triangles]))
    made, record = fit("implicit", degree=8)
    boundary_edges, faulty, volume = topology(made)
    assert (boundary_edges, faulty) == (0, 0)
    assert volume > 4
    assert {len(face.vertices) for face in made.data.polygons} == {4}
    assert np.abs(sampson_distances(record, vertices(made)[::9])).max() < 1e-5
    assert KDTree(blob(300)[0]).query(vertices(made))[0].max() < 0.05
    assert 0.9 < values(made, "fit_covered").mean() < 1


def test_an_open_mesh_is_trimmed_to_its_outline():
    points, triangles = wave(60)
    add_source(points, triangles)
    made, record = fit("implicit")
    x, y, _ = vertices(made).T
    assert not record["closed"]
    assert topology(made)[1] == 0
    assert np.abs([x - 0.5, y - 0.5]).max() < 0.503
    source = bpy.data.objects["Source"]
    areas = [sum(face.area for face in obj.data.polygons) for obj in (made, source)]
    assert areas[0] == pytest.approx(areas[1], rel=0.005)
    ups = np.array([face.normal.z for face in made.data.polygons])
    assert (ups * source.data.polygons[0].normal.z > 0).all()


@pytest.mark.slow
def test_resolution_flip_and_sensitivity():
    add_source(*blob())
    coarse, _ = fit("implicit", degree=6, resolution=20, flip=True)
    fine, _ = fit("implicit", degree=6, resolution=40, sensitivity="BOUND")
    assert len(fine.data.polygons) == pytest.approx(4 * len(coarse.data.polygons), rel=0.1)
    assert topology(coarse)[2] == pytest.approx(-topology(fine)[2], rel=0.02)
    assert values(fine, "fit_sensitivity").min() > 0
    assert "fit_sensitivity" not in coarse.data.attributes


@pytest.mark.slow
def test_an_outline_becomes_a_curve_on_the_zero_set():
    add_edge_chain(np.pad(outline(2), ((0, 0), (1, 0))), closed=True)
    made, record = fit("curve", shape="IMPLICIT", degree=10)
    assert made.type == "CURVE"
    assert np.abs(sampson_distances(record, evaluated_vertices(made))).max() < 3e-4


@pytest.mark.parametrize("options", [{"degree": 40}, {"resolution": 5000}])
def test_refuses_what_is_past_a_limit(options):
    add_source(*blob())
    with refused("Use a whole number"):
        fit("implicit", **options)


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.08, 0.16])
def test_a_thin_slab_stays_closed_and_whole(thickness):
    bpy.ops.mesh.primitive_cube_add(scale=(1, 1, thickness / 2))
    bpy.context.object.modifiers.new("Scan", "REMESH").voxel_size = 0.025
    result, _ = fit("implicit", degree=8)
    assert topology(result) == (0, 0, pytest.approx(4 * thickness, rel=0.1))
