import tracemalloc

import numpy as np
import pytest
from geometry import noisy, rms, rotation
from reference_implicit import blob, ring, sampson_distances, value
from scipy.ndimage import label
from sensitivity import METHODS, outline, quantized_errors
from surface_fit.core import FitError, fit_curve, fit_implicit
from surface_fit.core.algebraic.polynomial import Box, Polynomial
from surface_fit.core.algebraic.scatter import monomials
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.implicit.linear_fits import LinearMethod, build_system
from surface_fit.core.implicit.oriented_points import OrientedPoints
from surface_fit.core.mesh.voxels import fill_pinches
from surface_fit.core.surfaces.implicit_surface import ImplicitSurface


def on_sphere(count, dimension):
    points = np.random.default_rng(0).normal(size=(count, dimension))
    points /= np.linalg.norm(points, axis=1)[:, None]
    box = Box(np.zeros(dimension), np.eye(dimension), np.ones(dimension))
    return OrientedPoints(points, points, np.ones(count), np.ones(count)), box


@pytest.mark.slow
def test_table_3_min_max_and_min_var_beat_gradient_one():
    plain, *stable = (np.array(quantized_errors(method, range(3))) for method in METHODS)
    assert all((errors < plain).all() for errors in stable)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("method", "norm"), [("MIN_MAX", 1), ("MIN_VAR", 2), ("GRADIENT_ONE", None)]
)
def test_solves_the_papers_weighted_system(method, norm, dimension):
    data, box = on_sphere(2000, dimension)
    weights = np.random.default_rng(1).uniform(0.1, 1, 2000)
    points = noisy(np.pad(data.points, ((0, 0), (0, 3 - dimension))), 0.05)[:, :dimension]
    exponents = monomials(dimension, 4).exponents

    def terms(at):
        return (at[:, None] ** exponents).prod(axis=2)

    sizes = np.linalg.norm(terms(points), norm, axis=1)[:, None] if norm else 1
    slopes = [terms(points + 1e-20j * way).imag / 1e-20 / sizes for way in np.eye(dimension)]
    roots = np.tile(weights**0.5, dimension + 1)
    targets = np.r_[np.zeros(2000), data.normals.T.ravel()]
    expected = np.linalg.lstsq(
        np.vstack([terms(points), *slopes]) * roots[:, None], targets * roots, None
    )
    data = OrientedPoints(points, data.normals, data.areas, weights)
    found = run_to_end(build_system(data, box, 4, LinearMethod(method=method))).solution()
    assert found == pytest.approx(expected[0], abs=1e-8)


def test_memory_does_not_grow_with_samples_times_coefficients():
    peaks = []
    for count in (4000, 40_000):
        data, box = on_sphere(count, 3)
        tracemalloc.start()
        run_to_end(build_system(data, box, 6, LinearMethod()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.slow_except(method="MIN_MAX")
@pytest.mark.parametrize("method", ["MIN_MAX", "MIN_VAR", "GRADIENT_ONE", "THREE_L"])
def test_recovers_a_torus_at_any_scale(method):
    points, triangles = ring()
    points = 1000 * points @ rotation(2) + 5000
    record = fit_implicit(points, triangles, method=method).record()
    assert record["polynomial"]["degree"] == 4
    assert record["closed"]
    assert np.abs(sampson_distances(record, points, 0.01)).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mixed winding", "inside out", "bare points"])
def test_orients_the_normals(kind):
    clean, triangles = blob()
    step = 2 if kind == "mixed winding" else 1
    triangles[::step] = triangles[::step, ::-1]
    points = noisy(clean, 0.004 * (kind == "bare points"))
    record = fit_implicit(points, None if kind == "bare points" else triangles, degree=8).record()
    assert rms(sampson_distances(record, clean)) < 0.004
    assert (value(record, 1.1 * clean) > 0).all()
    assert (value(record, 0.85 * clean) < 0).all()


@pytest.mark.slow
def test_a_tolerance_chooses_the_degree_or_says_what_it_reached():
    loose, tight = (fit_implicit(*blob(), tolerance=bound).record() for bound in (0.1, 0.01))
    assert loose["max"] <= 0.1
    assert tight["max"] <= 0.01
    assert loose["polynomial"]["degree"] < tight["polynomial"]["degree"]
    points, triangles = ring(15)
    assert "not met" in fit_implicit(noisy(points, 0.02), triangles, tolerance=1e-6).warnings[0]


@pytest.mark.slow
def test_weights_and_smoothing():
    points, triangles = blob()
    top = points[:, 2] > 0.3
    errors = [
        rms(
            sampson_distances(
                fit_implicit(points, triangles, degree=4, **options).record(), points[top]
            )
        )
        for options in ({"weights": top + 0.01}, {}, {"smoothing": 1})
    ]
    assert errors[0] < 0.7 * errors[1] < 0.7 * errors[2]


def test_distances_are_true_and_a_record_rebuilds_the_surface():
    surface = ImplicitSurface.from_record(fit_implicit(*ring()).record())
    points = noisy(ring(20)[0], 0.06)
    true = np.hypot(np.hypot(*points[:, :2].T) - 1, points[:, 2]) - 0.35
    assert surface.distance(points) == pytest.approx(true, abs=2e-4)


@pytest.mark.slow
def test_sensitivity_predicts_what_errors_in_the_coefficients_do():
    fit = fit_implicit(*blob(), degree=6)
    clean, points = fit.surface.polynomial, fit.surface.seeds[::400]
    errors = 1e-7 * np.random.default_rng(0).choice([-1, 1], (400, len(clean.coefficients)))
    changed = clean.coefficients + errors * np.abs(clean.coefficients).max()
    moves = np.array(
        [
            Polynomial(clean.box, 6, coefficients).sampson_distances(points)
            for coefficients in changed
        ]
    )
    assert (np.abs(moves) <= 1e-7 * clean.sensitivity(points, 1)).all()
    assert moves.std(axis=0) == pytest.approx(1e-7 * clean.sensitivity(points, 2), rel=0.15)


def test_any_voxels_are_made_manifold():
    inside = fill_pinches(np.pad(np.random.default_rng(0).random((9, 9, 9)) < 0.15, 1))
    blocks = np.lib.stride_tricks.sliding_window_view(inside, (2, 2, 2)).reshape(-1, 2, 2, 2)
    assert not inside[1:-1, 1:-1, 1:-1].all()
    assert max(label(side)[1] for block in blocks for side in (block, ~block)) == 1


@pytest.mark.slow_except(degree=8, count=180)
@pytest.mark.parametrize(("degree", "most"), [(0, 0.003), (8, 0.02), (16, 0.003)])
@pytest.mark.parametrize("count", [252, 180])
def test_an_outline_in_space(degree, most, count):
    points = np.pad(outline(1), ((0, 0), (0, 1)))[:count] @ rotation(3) + 7
    fit = fit_curve(points, closed=count == 252, shape="IMPLICIT", degree=degree)
    record, along = fit.record(), fit.curve.points_at(np.linspace(0, 1, 500))
    assert (record["shape"], record["dimension"], record["closed"]) == ("IMPLICIT", 1, count == 252)
    assert record["rms"] < most
    assert np.abs(sampson_distances(record, along)).max() < 3e-4
    assert np.linalg.norm(along[:, None] - points, axis=2).min(axis=1).max() < 0.08


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"degree": 12}, "too few for degree 12"),
        ({"degree": 17}, "0 to 16"),
        ({"method": "X"}, "Unknown.*'X'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(FitError, match=cause):
        fit_implicit(*ring(12), **options)


def test_an_outline_has_to_be_flat():
    turns = np.linspace(0, 9, 100)
    with pytest.raises(FitError, match="not flat"):
        fit_curve(np.c_[np.cos(turns), np.sin(turns), turns / 3], shape="IMPLICIT")
