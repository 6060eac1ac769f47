"""The direct methods alone, and the results that their papers report."""

import numpy as np
import pytest
import reference_primitives as primitives
import reference_quadrics as quadrics
from geometry import grid, lathe, noisy, rms
from surface_fit.core import fit_primitive
from surface_fit.core.algebraic.methods import METHODS, AlgebraicProblem, fit_sphere
from surface_fit.core.algebraic.pratt import exact_fit, simple_fit
from surface_fit.core.algebraic.scatter import Scatter, monomials
from surface_fit.core.algebraic.taubin import taubin
from surface_fit.core.base.pose import Pose
from surface_fit.core.estimation.refinement import refine
from surface_fit.core.mesh.samples import Samples
from surface_fit.core.surfaces.cylinder import Cylinder
from surface_fit.core.surfaces.quadrics import equation
from surface_fit.core.surfaces.quadrics.direct_fits import (
    is_definite,
    line_search,
    type_forcing_fits,
)


def fit(*arrays, **options):
    return fit_primitive(*arrays, **options).record()


def even(points):
    return np.full(len(points), 1 / len(points))


def circle_basis(points):
    return np.array([np.ones(len(points)), *points.T, (points**2).sum(axis=1)])


def circle_radius(c):
    return np.sqrt(c[1] ** 2 + c[2] ** 2 - 4 * c[0] * c[3]) / abs(2 * c[3])


@pytest.mark.parametrize(
    ("y", "geometric", "spherical", "held"),
    [
        (0.1, 4.6098, 4.6098, 4.6098),
        (0.02, 7.6029, 7.5723, 4.2217),
        (-0.02, 11.3434, 11.2381, 2.3148),
        (-0.06, 22.5630, 22.1801, 1.0431),
    ],
)
def test_pratts_figure_1(y, geometric, spherical, held):
    points = np.array([(-1, 0), (-0.3, y), (0.3, 0.1), (1, 0)])
    center, radius = fit_sphere(points.T, even(points), "PRATT")
    assert radius == pytest.approx(spherical, abs=1e-4)
    scatter = Scatter.of(circle_basis, points, np.ones(4)).matrix
    assert circle_radius(simple_fit(scatter, pivot=False)) == pytest.approx(held, abs=1e-4)
    others = circle_basis(points)[[0, 1, 3]].T  # The paper's pivoting holds the coefficient of y.
    by_regression = np.insert(np.linalg.lstsq(others, -points[:, 1], rcond=None)[0], 2, 1)
    assert simple_fit(scatter) == pytest.approx(by_regression)
    start = Cylinder(Pose(np.r_[center, 0], np.eye(3)), radius)
    best = refine(
        start, Samples(np.c_[points, np.zeros(4)], np.ones(4)), held=("tilt_x", "tilt_y")
    ).surface
    assert best.radius == pytest.approx(geometric, abs=1e-3)


def test_simple_fit_does_not_depend_on_the_order_of_the_basis():
    points = noisy(quadrics.mesh("ELLIPSOID")[0], 0.02)
    scatter = Scatter.of(monomials(3, 2), points, even(points)).matrix
    order = np.random.default_rng(0).permutation(10)
    assert simple_fit(scatter[np.ix_(order, order)]) == pytest.approx(simple_fit(scatter)[order])


@pytest.mark.parametrize("dimension", [2, 3])
def test_adding_then_removing_points_restores_the_fit(dimension):
    rng = np.random.default_rng(0)
    points = noisy(quadrics.mesh("ELLIPSOID")[0], 0.01)[:, :dimension]
    weights, strays = rng.random(len(points)), rng.normal(size=(50, dimension))
    scatter = Scatter.of(monomials(dimension, 2), points, weights)

    def solve(matrix):
        best = taubin(matrix)[0]
        return best / best[-3]

    grown = scatter.added(strays, np.ones(50))
    assert solve(grown) != pytest.approx(solve(scatter), rel=1e-3)
    assert solve(grown.removed(strays, np.ones(50))) == pytest.approx(solve(scatter), rel=1e-7)


def test_exact_fit_is_the_circle_through_three_points():
    points = np.array([(5.0, 0), (3, 4), (-4, 3)]) + 1
    assert circle_radius(exact_fit(circle_basis(points))) == pytest.approx(5)


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize(("shape", "count"), [("PLANE", 3), ("SPHERE", 4), ("QUADRIC", 9)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("refined", [True, False])
def test_just_enough_vertices_are_fitted_exactly(shape, count, seed, refined):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    record = fit(points, shape=shape, refine=refined)
    assert record["max"] < 1e-9
    if shape == "QUADRIC":
        assert np.abs(quadrics.sampson(record, points)).max() < 1e-9


@pytest.mark.slow_except(shape={"SPHERE", "ELLIPSOID"})
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [*primitives.SHAPES, *quadrics.TYPES])
def test_each_method_alone_comes_close(method, shape):
    points = (primitives if shape in primitives.SHAPES else quadrics).mesh(shape)[0]
    record = fit(noisy(points, 0.001), shape=shape, method=method, refine=False, robust=False)
    assert record["shape"] == shape
    assert record["rms"] < 0.002


@pytest.mark.slow
def test_methods_differ_until_they_are_refined():
    points = noisy(quadrics.mesh("ELLIPSOID")[0], 0.02)
    options = {"shape": "QUADRIC", "robust": False}
    alone = [fit(points, method=name, refine=False, **options)["rms"] for name in METHODS]
    refined = [fit(points, method=name, **options)["rms"] for name in METHODS]
    assert np.diff(np.sort(alone)).min() > 1e-9
    assert refined == pytest.approx([fit(points, **options)["rms"]] * len(METHODS), rel=1e-8)
    assert min(alone) > refined[0]


@pytest.mark.slow
def test_hyper_ls_has_less_bias_than_taubin_and_pratt():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    circle = np.array([np.cos(angles), np.sin(angles)])
    noise = np.random.default_rng(0).normal(0, 0.1, (300, 2, 30))
    bias = {
        name: np.mean(
            [fit_sphere(circle + offsets, even(angles), name)[1] for offsets in (*noise, *-noise)]
        )
        - 1
        for name in ("HYPER_LS", "TAUBIN", "PRATT")
    }
    assert (bias["TAUBIN"], bias["PRATT"]) == pytest.approx((0.01, 0.02), rel=0.25)
    assert abs(bias["HYPER_LS"]) < 0.002


def test_figure_3_line_search_beats_the_type_forcing_fit():
    a, h = np.pi / 2 * np.array(grid(15, 15))
    eighth = np.column_stack(quadrics.UNIT["ELLIPSOID"](a, h)) * (1, 0.5, 0.2)
    searches = 0
    for seed in range(12):
        points = noisy(eighth - eighth.mean(axis=0), 0.005 * np.linalg.norm((1, 0.5, 0.2)), seed)
        problem = AlgebraicProblem(points, even(points), np.eye(10))

        def is_ellipsoid(coefficients, problem=problem):
            return np.ptp(np.sign(np.linalg.eigvalsh(problem.basis.hessian(coefficients)))) == 0

        def error(coefficients, points=points):
            pose, terms = equation.diagonalized(Pose(np.zeros(3), np.eye(3)), coefficients)
            return rms(equation.offset(terms, pose.local(points))[0])

        forced = min(filter(is_ellipsoid, type_forcing_fits(problem)), key=error)
        assert error(line_search(problem, is_definite)) < error(forced)
        hyperboloid = line_search(problem, lambda values: values[0] * values[-1] < 1e-9)
        searches += not np.array_equal(hyperboloid, problem.solve())
        others = [
            coefficients
            for coefficients in type_forcing_fits(problem)
            if not is_ellipsoid(coefficients)
        ]
        assert error(hyperboloid) < error(min(others, key=problem.taubin_errors))
    assert searches


@pytest.mark.slow_except(refined=False)
@pytest.mark.parametrize("refined", [False, True])
def test_figure_6_noisy_saddle_gives_a_hyperbolic_paraboloid(refined):
    x, y = 2 * np.array(grid(25, 25)) - 1
    points = noisy(np.c_[x, y, (x * x - y * y) / 2], 0.02 * 3)
    assert fit(points, shape="QUADRIC", refine=refined)["shape"].startswith("HYPERBOLOID")
    assert fit(points, shape="PARABOLOID", refine=refined)["shape"] == "HYPERBOLIC_PARABOLOID"


def test_figure_10_sparse_cylinder_needs_the_faces():
    points, triangles = lathe([(1, 0), (1, 3)], 16, degrees=337.5)
    points[:, :2] = noisy(points[:, :2], 1e-3)
    options = {"shape": "QUADRIC", "refine": False, "robust": False}
    by_vertices = fit(points, triangles, sampling="VERTICES", **options)
    assert by_vertices["degenerate"] == "PARALLEL_PLANES"
    assert "degenerate" in " ".join(by_vertices["warnings"])
    wall = lathe([(1, 1), (1, 2)], 16, degrees=300)[0]
    by_faces = fit(points, triangles, sampling="FACES", **options)
    assert np.abs(quadrics.sampson(by_faces, wall)).max() < 0.02


def test_weights_count_as_repeated_points():
    points = noisy(primitives.mesh("SPHERE", n=10)[0], 0.05)
    weights = np.random.default_rng(0).integers(0, 4, len(points))
    record = fit(points, shape="SPHERE", weights=weights, robust=False)
    best = primitives.optimum(primitives.truth("SPHERE"), np.repeat(points, weights, axis=0))
    assert record["radius"] == pytest.approx(best["radius"][0])
    assert record["rms"] == pytest.approx(rms(primitives.distance(record, points)))
