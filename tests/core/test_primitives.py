"""Accuracy on scans: against scipy's optimum, under motions, and on what other tools get wrong."""

import tracemalloc

import numpy as np
import pytest
import reference_primitives as primitives
from geometry import degrees_between, grid, noisy, revolve, rms, rotation
from reference_primitives import SHAPES, UP, distance
from surface_fit.core import fit_primitive


def fit(*arrays, **options):
    return fit_primitive(*arrays, **options).record()


@pytest.mark.slow_except(degrees=300, meshed=True)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("degrees", [40, 300])
@pytest.mark.parametrize("meshed", [True, False])
def test_auto_reaches_the_least_squares_optimum(shape, degrees, meshed):
    points, triangles = primitives.mesh(shape, degrees=degrees)
    points = noisy(points, 0.003)
    record = fit(points, triangles if meshed else None)
    assert record["shape"] == shape
    best = rms(distance(primitives.optimum(primitives.truth(shape), points), points))
    assert record["rms"] == pytest.approx(best, rel=1e-7)
    assert record["max"] == pytest.approx(np.abs(distance(record, points)).max())
    assert (record["count"], record["inlier_share"]) == (len(points), 1)


@pytest.mark.slow_except(seed=0, shape={"CYLINDER", "TORUS"})
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_fit_is_unchanged_by_rotation_translation_scale_and_order(shape, seed):
    rng = np.random.default_rng(seed)
    points, triangles = primitives.mesh(shape, n=45)
    points = noisy(points, 0.005, seed)
    scale, order = 10 ** rng.uniform(-6, 6), rng.permutation(len(points))
    moved = scale * (points @ rotation(seed).T + rng.normal(0, 1000, 3))
    first, second = fit(points, triangles), fit(moved[order], np.argsort(order)[triangles])
    assert first["shape"] == second["shape"] == shape
    assert distance(second, moved) / scale == pytest.approx(distance(first, points), abs=1e-6)


def test_fit_repeats_exactly():
    points = noisy(primitives.mesh("TORUS", n=60)[0], 0.01)
    assert fit(points) == fit(points)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_dozen_points_are_enough(shape):
    points = np.random.default_rng(2).permutation(primitives.mesh(shape)[0])[:12]
    assert np.abs(distance(fit(points, shape=shape), primitives.mesh(shape)[0])).max() < 1e-6


@pytest.mark.parametrize("degrees", [360, 60])
@pytest.mark.parametrize("seed", range(3))
def test_stubby_cylinder(degrees, seed):
    u, v = grid(100, 20)
    record = fit(noisy(revolve(np.radians(degrees) * u, 10, 2 * v), 0.01, seed))
    assert record["shape"] == "CYLINDER"
    assert record["radius"] == pytest.approx(10, abs=0.05)
    assert degrees_between(record["axis"], UP) < 0.3
    assert np.degrees(record["arc"]) == pytest.approx(degrees, abs=1)


def test_short_noisy_arc_is_unbiased_and_warned_of():
    u, v = grid(20, 20)
    points = revolve(np.radians(30) * u, 10, 20 * v)
    records = [fit(noisy(points, 0.05, seed)) for seed in range(11)]
    assert np.median([record["radius"] for record in records]) == pytest.approx(10, abs=0.4)
    assert all("short arc" in " ".join(record["warnings"]) for record in records)


def test_slight_taper_is_a_cone():
    u, v = grid(60, 20)
    height = 20 * v - 10
    record = fit(noisy(revolve(2 * np.pi * u, 10 + height * np.tan(np.radians(2)), height), 0.02))
    assert record["shape"] == "CONE"
    assert np.degrees(record["half_angle"]) == pytest.approx(2, abs=0.05)
    assert record["axis"][2] > 0.999


@pytest.mark.parametrize("noise", [0, 0.01])
def test_quarter_of_a_rim_fillet_is_a_torus(noise):
    u, v = np.pi / 2 * np.array(grid(30, 15))
    record = fit(noisy(revolve(u, 10 + 2 * np.cos(v), 2 * np.sin(v)), noise))
    assert record["shape"] == "TORUS"
    assert (record["major_radius"], record["minor_radius"]) == pytest.approx((10, 2), abs=0.05)


@pytest.mark.slow
def test_floor_of_two_million_points_in_linear_memory():
    peaks = []
    for count in (500_000, 2_000_000):
        points = np.random.default_rng(0).uniform(-1, 1, (count, 3)) * (1, 1, 0.001)
        tracemalloc.start()
        record = fit(points)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert record["shape"] == "PLANE"
        assert record["axis"] == pytest.approx(UP, abs=1e-5)
    assert peaks[1] < 4.5 * peaks[0]
    assert peaks[1] < 4 * points.nbytes


@pytest.mark.slow
def test_warped_plate_is_a_plane():
    points = primitives.mesh("PLANE")[0] - (2, 1.5, 0)
    points[:, 2] = 0.003 * points[:, 0] * points[:, 1]
    assert fit(noisy(points, 0.001))["shape"] == "PLANE"


@pytest.mark.slow
def test_slightly_oval_shaft_is_a_cylinder():
    points = primitives.mesh("CYLINDER", n=50, degrees=360)[0] * (1.003, 1, 1)
    record = fit(noisy(points, 0.001))
    assert (record["shape"], record["inlier_share"]) == ("CYLINDER", 1)


def test_clear_case_has_no_runner_up_or_warning():
    record = fit(noisy(primitives.mesh("CYLINDER")[0], 0.003))
    assert "runner_up" not in record
    assert record["warnings"] == []


def test_wrong_shape_is_fitted_with_a_warning():
    record = fit(primitives.mesh("TORUS", degrees=300)[0], shape="SPHERE", robust=False)
    assert "poor match" in " ".join(record["warnings"])


@pytest.mark.parametrize("shape", SHAPES[1:])
def test_flat_sheet_gives_any_curved_shape_with_a_warning(shape):
    points, triangles = primitives.mesh("PLANE")
    record = fit(points, triangles, shape=shape)
    assert record["max"] < 1e-3
    (warning,) = record["warnings"]
    assert f"hardly curves, so this {shape.lower()} is huge" in warning
