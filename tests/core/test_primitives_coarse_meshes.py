"""CAD exports and low-poly models, whose few vertices are exact but ambiguous."""

import numpy as np
import pytest
import reference_primitives as primitives
from geometry import degrees_between, lathe, noisy
from grid_faces import grid_triangles
from reference_primitives import UP
from surface_fit.core import fit_primitive


def fit(*arrays, **options):
    return fit_primitive(*arrays, **options).record()


@pytest.mark.slow_except(sides=8)
@pytest.mark.parametrize("sides", [4, 8, 64])
@pytest.mark.parametrize("height", [0.02, 2**0.5, 50])
def test_two_rings_are_a_cylinder_and_not_a_sphere(sides, height):
    record = fit(*lathe([(1, 0), (1, height)], sides))
    assert record["shape"] == "CYLINDER"
    assert record["radius"] == pytest.approx(1)
    assert degrees_between(record["axis"], UP) < 1e-4
    assert record["arc"] == pytest.approx(2 * np.pi)


def test_two_bare_rings_are_a_cylinder_with_the_sphere_as_runner_up():
    record = fit(lathe([(1, 0), (1, 1)], 16)[0])
    assert (record["shape"], record["runner_up"]) == ("CYLINDER", "SPHERE")


def test_thin_chamfer_is_a_cone():
    record = fit(*lathe([(1, 0), (0.98, 0.02)], 24))
    assert record["shape"] == "CONE"
    assert record["half_angle"] == pytest.approx(np.pi / 4)


def test_face_sampling_measures_the_chords():
    points, triangles = lathe([(1, 0), (1, 2)], 8)
    along = np.linspace(-1, 1, 10001) * np.sin(np.pi / 8)
    mean_radius = np.hypot(np.cos(np.pi / 8), along).mean()
    record = fit(points, triangles, sampling="FACES")
    assert record["radius"] == pytest.approx(mean_radius, abs=1e-4)
    assert record["rms"] == pytest.approx(1 - mean_radius, abs=1e-4)
    assert record["inlier_share"] == 1
    assert fit(points, triangles, sampling="VERTICES")["radius"] == pytest.approx(1)


def test_a_few_loose_vertices_do_not_make_a_torus():
    points, triangles = lathe([(1, 0), (1, 1), (1, 2)], 10, degrees=90)
    points[[4, 13, 22], :2] *= 0.9997
    record = fit(points, triangles)
    assert record["shape"] == "CYLINDER"
    assert record["radius"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_hand_moved_vertices_are_all_kept():
    points, triangles = lathe([(1, 0), (1, 2)], 12, degrees=330)
    points[:, :2] *= np.random.default_rng(1).normal(1, 0.01, (len(points), 1))
    record = fit(points, triangles)
    assert (record["shape"], record["inlier_share"]) == ("CYLINDER", 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "profile",
    [
        [(1, 0), (1, 2), (0.9, 2.1)],
        [(1.02, -0.1), (1, 0), (1, 2)],
        [(0, 0), (1, 0), (1, 2), (0, 2)],
    ],
    ids=["chamfer", "first row of a fillet", "caps"],
)
def test_wall_with_its_neighbors_is_the_wall(profile):
    record = fit(*lathe(profile, 24))
    assert record["shape"] == "CYLINDER"
    assert record["radius"] == pytest.approx(1)


@pytest.mark.slow
def test_large_quad_outweighs_the_many_vertices_of_its_fillet():
    angles = np.linspace(0, np.pi / 2, 9)
    profile = np.r_[[(-5, 0)], np.c_[0.3 * np.sin(angles), 0.3 * np.cos(angles) - 0.3]]
    points = np.array([(x, y, z) for x, z in profile for y in (0, 4)])
    record = fit(points, grid_triangles(len(profile), 2))
    assert record["shape"] == "PLANE"
    assert record["axis"] == pytest.approx(UP, abs=1e-9)


@pytest.mark.slow
def test_unwelded_flipped_and_empty_triangles_change_nothing():
    points, triangles = primitives.mesh("CONE", n=9)
    points = noisy(points, 0.002)
    soup = points[triangles].reshape(-1, 3)
    loose = np.arange(len(soup)).reshape(-1, 3)
    loose[::3] = loose[::3, ::-1]
    record = fit(soup, np.vstack([loose, [(0, 0, 1), (2, 2, 2)]]))
    assert record["half_angle"] == pytest.approx(fit(points, triangles)["half_angle"], rel=1e-6)


def test_one_edge_loop_gives_the_cylinder_through_it():
    record = fit(lathe([(3, 1)], 12)[0], shape="CYLINDER")
    assert record["radius"] == pytest.approx(3)
    assert degrees_between(record["axis"], UP) < 0.01
