"""The spline solvers beside scipy's, on the same parameters and knots."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.interpolate import LSQBivariateSpline
from scipy.optimize import linprog
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.splines.basis import Basis, Knots
from surface_fit.core.splines.least_squares import least_squares
from surface_fit.core.splines.minimax import chebyshev, per_coordinate
from surface_fit.core.splines.spline import SplineSamples
from timing import print_table, timed


def _samples(points: np.ndarray, uvs: np.ndarray) -> SplineSamples:
    return SplineSamples(points, np.ones(len(points)), uvs, np.ones(len(points), bool), (1.0, 1.0))


def _wave(count: int) -> SplineSamples:
    rng = np.random.default_rng(0)
    u, v = uvs = rng.random((2, count))
    points = np.column_stack([u, v, 0.12 * np.sin(6 * u) * np.cos(5 * v)])
    return _samples(points + rng.normal(0, 1e-3, points.shape), uvs.T.copy())


def _rows() -> Iterator[tuple[object, ...]]:
    wave, basis = _wave(200_000), Basis((Knots(24, 3),) * 2)
    inner, (u, v) = basis.knots[0].vector[4:-4], wave.parameters.T
    ours, spline = timed(lambda: least_squares(basis, wave))
    theirs, parts = timed(
        lambda: [
            LSQBivariateSpline(u, v, x, inner, inner, bbox=[0, 1, 0, 1]) for x in wave.points.T
        ]
    )
    fitted = spline.function(wave.parameters), np.column_stack([part.ev(u, v) for part in parts])
    errors = (float(np.std(points - wave.points)) for points in fitted)
    yield "Least squares, 200,000 points, 24 x 24", "FITPACK", ours, theirs, theirs / ours, *errors

    wave, basis = _wave(10_000), Basis((Knots(8, 3),) * 2)
    matrix, heights = basis.at(wave.parameters).matrix, wave.points[:, 2]

    def in_rounds() -> float:
        residuals = heights - matrix @ least_squares(basis, wave).net[:, 2]
        return np.abs(residuals - matrix @ run_to_end(chebyshev(matrix, residuals))).max()

    def at_once() -> float:
        rows = sparse.hstack([sparse.vstack([matrix, -matrix]), -np.ones((2 * len(heights), 1))])
        costs = np.eye(basis.size + 1)[-1]
        return linprog(costs, rows, np.r_[heights, -heights], bounds=(None, None)).fun

    (ours, worst), (theirs, least) = timed(in_rounds), timed(at_once)
    yield (
        "Minimax, 10,000 points, 8 x 8",
        "One HiGHS program",
        ours,
        theirs,
        theirs / ours,
        worst,
        least,
    )


def _sphere_ratio(seed: int) -> float:
    """The longest error vector of Marzais's program against that of least squares."""
    rng, uvs = np.random.default_rng(seed), np.mgrid[0:1:12j, 0:1:12j].reshape(2, -1).T
    ring = np.sin(np.pi * uvs[:, 1]) * np.exp(2j * np.pi * uvs[:, 0])
    points = np.column_stack([ring.real, ring.imag, np.cos(np.pi * uvs[:, 1])])
    points += rng.normal(0, 0.03, points.shape)
    sphere = _samples(points, np.clip(uvs + rng.normal(0, 0.005, uvs.shape), 0, 1))
    start = least_squares(Basis((Knots(5, 4),) * 2), sphere, variance=0)
    after, before = (
        np.linalg.norm(spline.function(sphere.parameters) - points, axis=1).max()
        for spline in (run_to_end(per_coordinate(start, sphere)), start)
    )
    return after / before


def main() -> None:
    header = "Task", "Peer", "Ours, s", "Peer, s", "Times faster", "Our error", "Peer's error"
    print_table(header, _rows())
    ratio = np.mean([_sphere_ratio(seed) for seed in range(20)])
    print(f"\nA perturbed sphere by a 5 x 5 Bézier: the worst error falls to {ratio:.0%}")
