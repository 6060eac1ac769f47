import numpy as np
import pytest
import reference_primitives as primitives
from geometry import lathe, noisy, rms, rotation
from reference_primitives import SHAPES, distance
from surface_fit.core import fit_primitive

NOISE = 0.004


def assert_recovers(shape, record, clean):
    assert record["shape"] == shape
    assert rms(distance(record, clean)) < NOISE / 3


@pytest.mark.slow_except(shape="CYLINDER")
@pytest.mark.parametrize("shape", SHAPES)
def test_half_the_points_are_clutter(shape):
    rng = np.random.default_rng(5)
    clean = primitives.mesh(shape)[0] @ rotation(1).T
    clutter = rng.uniform(clean.min(0), clean.max(0), clean.shape)
    points = rng.permutation(np.vstack([noisy(clean, NOISE), clutter]))
    record = fit_primitive(points).record()
    assert_recovers(shape, record, clean)
    assert record["inlier_share"] == pytest.approx(0.5, abs=0.03)
    assert record["rms"] == pytest.approx(rms(distance(record, points)), rel=0.01)
    assert record["inlier_rms"] == pytest.approx(NOISE, rel=0.15)
    assert "of the vertices lie on" in record["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_spikes_in_a_mesh(shape):
    clean, triangles = primitives.mesh(shape)
    points = noisy(clean, NOISE)
    points[::7] = noisy(points[::7], 1.0, seed=1)
    assert_recovers(shape, fit_primitive(points, triangles).record(), clean)


def test_one_point_very_far_away():
    clean = primitives.mesh("CYLINDER")[0]
    record = fit_primitive(np.vstack([noisy(clean, NOISE), [(1e7, 3e6, 0)]])).record()
    assert_recovers("CYLINDER", record, clean)


@pytest.mark.slow
def test_selection_spills_onto_a_tangent_fillet():
    turn = np.linspace(0, np.pi / 2, 14)[1:]
    wall = np.c_[np.full(30, 2), np.linspace(-3, 0, 30)]
    fillet = np.c_[2.8 - 0.8 * np.cos(turn), 0.8 * np.sin(turn)]
    clean, triangles = lathe(np.vstack([wall, fillet]), 50, degrees=200)
    record = fit_primitive(noisy(clean, NOISE), triangles).record()
    assert_recovers("CYLINDER", record, clean[clean[:, 2] <= 0])


def test_ball_on_a_stem_with_as_many_points():
    ball = primitives.mesh("SPHERE", degrees=360)[0]
    stem = primitives.mesh("CYLINDER", degrees=360)[0] * (0.3, 0.3, -2) - (0, 0, 2)
    record = fit_primitive(noisy(np.vstack([ball, stem]), NOISE), shape="SPHERE").record()
    assert_recovers("SPHERE", record, ball)


def test_without_the_option_every_point_counts():
    points = noisy(primitives.mesh("PLANE")[0], NOISE)
    points[::10, 2] += 0.2
    record = fit_primitive(points, shape="PLANE", robust=False).record()
    assert record["inlier_share"] == 1
    assert distance(record, points).mean() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("inner", [0.5, 0.9])
def test_one_of_two_walls_of_a_pipe(inner):
    outer = primitives.mesh("CYLINDER", n=25, degrees=350)[0]
    points = noisy(np.vstack([outer, outer[:520] * (inner, inner, 1)]), NOISE)
    radius = fit_primitive(points, shape="CYLINDER").record()["radius"]
    assert min(abs(radius - 2), abs(radius - 2 * inner)) < NOISE
