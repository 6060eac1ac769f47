"""The spline solvers alone, against scipy's and against the paper's claims."""

import numpy as np
import pytest
from geometry import grid, revolve
from scipy.interpolate import LSQBivariateSpline
from scipy.optimize import linprog
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.splines.basis import Basis, Knots
from surface_fit.core.splines.least_squares import least_squares
from surface_fit.core.splines.minimax import chebyshev, per_coordinate
from surface_fit.core.splines.piecewise import PiecewisePolynomial
from surface_fit.core.splines.spline import Spline, SplineSamples


def samples(points, uvs):
    return SplineSamples(points, np.ones(len(points)), uvs, np.ones(len(points), bool), (1.0, 1.0))


def perturbed_sphere(seed):
    u, v = grid(20, 20)
    points = revolve(2 * np.pi * u, np.sin(np.pi * v), np.cos(np.pi * v))
    return samples(points + np.random.default_rng(seed).uniform(-0.05, 0.05, (400, 3)), np.c_[u, v])


def test_least_squares_agrees_with_fitpack():
    uvs = np.random.default_rng(0).random((3000, 2))
    points = np.c_[uvs, np.sin(5 * uvs[:, 0]) * uvs[:, 1]]
    knots = Knots(8, 3), Knots(6, 3)
    spline = least_squares(Basis(knots), samples(points, uvs), variance=0)
    inner = [direction.vector[4:-4] for direction in knots]
    reference = LSQBivariateSpline(*uvs.T, points[:, 2], *inner, bbox=[0, 1, 0, 1])
    assert np.allclose(spline.function(uvs)[:, 2], reference.ev(*uvs.T), atol=1e-7)


def test_rounds_of_constraints_reach_the_full_programs_optimum():
    sphere = perturbed_sphere(0)
    matrix, values = Basis((Knots(6, 3),) * 2).at(sphere.parameters).matrix, sphere.points[:, 0]
    dense, ones = matrix.toarray(), np.ones((len(values), 1))
    rows = np.block([[dense, -ones], [-dense, -ones]])
    full = linprog(np.eye(37)[-1], rows, np.r_[values, -values], bounds=(None, None))
    found = run_to_end(chebyshev(matrix, values))
    assert np.abs(dense @ found - values).max() == pytest.approx(full.fun, rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_program_is_no_worse_than_least_squares_in_any_coordinate(seed):
    sphere = perturbed_sphere(seed)
    start = least_squares(Basis((Knots(5, 4),) * 2), sphere, variance=0)
    before, after = (
        np.abs(spline.function(sphere.parameters) - sphere.points).max(axis=0)
        for spline in (start, run_to_end(per_coordinate(start, sphere)))
    )
    assert (after < before).all()


@pytest.mark.slow_except(counts=(12, 4))
@pytest.mark.parametrize("counts", [(9,), (12, 4), (5, 7)])
@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("closed", [False, True])
def test_polynomial_pieces_give_what_scipy_gives(counts, degree, closed):
    rng = np.random.default_rng(0)
    basis = Basis(tuple(Knots(n, degree, closed and not k) for k, n in enumerate(counts)))
    spline = Spline(basis, rng.normal(size=(basis.size, 3))).function
    parameters = np.vstack([rng.random((3000, len(counts))), np.eye(len(counts))])
    points, tangents = PiecewisePolynomial.of(spline).jet(parameters)
    assert points == pytest.approx(spline(parameters))
    for axis, order in enumerate(np.eye(len(counts), dtype=int)):
        assert tangents[:, axis] == pytest.approx(spline(parameters, nu=order))
