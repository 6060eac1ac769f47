"""The nearest triangle, against a search of all triangles by constrained least squares."""

import numpy as np
import pytest
from scipy.optimize import nnls
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.proximity import TriangleTree


def nearest(corners, points):
    return run_to_end(TriangleTree.of(corners)).nearest(points)


def distance_to_hull(corners, point):
    """By the weights that are at least 0 and add up to 1, from a homogeneous problem."""
    weights = nnls(np.vstack([(corners - point).T, np.ones(3)]), [0, 0, 0, 1])[0]
    return np.linalg.norm(weights @ corners / weights.sum() - point)


@pytest.mark.parametrize("count", [1, 5, 7, 150])
def test_the_nearest_of_large_small_thin_and_collapsed_triangles(count):
    rng = np.random.default_rng(count)
    sides = rng.normal(size=(count, 3, 3)) * 10 ** rng.uniform(-3, 0, (count, 3, 1))
    corners = rng.normal(size=(count, 1, 3)) + sides
    corners[1::7, 2] = corners[1::7, :2].mean(axis=1)
    corners[2::7, 1] = corners[2::7, 0]
    corners[3::7] = corners[3::7, :1]
    on_them = np.einsum("nc,ncx->nx", rng.dirichlet((1, 1, 1), count), corners)[:15]
    points = np.vstack([corners[:8, 1], on_them, on_them + 0.01, 3 * rng.normal(size=(20, 3))])
    found = nearest(corners, points)
    known = [min(distance_to_hull(own, point) for own in corners) for point in points]
    assert found.distances == pytest.approx(known, abs=1e-9)
    assert np.linalg.norm(found.feet - points, axis=1) == pytest.approx(known, abs=1e-9)
    assert found.barycentric.min() > -1e-12
    assert found.barycentric.sum(axis=1) == pytest.approx(1)


def test_a_long_triangle_is_found_among_small_ones_whose_centers_are_nearer():
    crowd = np.random.default_rng(0).normal(0, 0.01, (5000, 3, 3)) + np.array([0, 0, 0.2])
    corners = np.vstack([crowd, [[(-1, -1, 0), (100, 0, 0), (-1, 1, 0)]]])
    found = nearest(corners, np.array([[0, 0, 0.03]]))
    assert (found.triangles[0], found.distances[0]) == (5000, pytest.approx(0.03))


def test_no_points():
    assert not len(nearest(np.eye(3)[None], np.empty((0, 3))).distances)
