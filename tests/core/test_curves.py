import numpy as np
import pytest
from geometry import noisy, revolve, rms, rotation
from reference_splines import curve_points, path_distances, path_length
from scipy.spatial import KDTree
from surface_fit.core import FitError, fit_curve

T = np.linspace(-1, 1, 80)
TURN = np.linspace(0, 2 * np.pi, 150, endpoint=False)


def tilted(x, y):
    return np.c_[x, y, np.full(len(x), 3.0)] @ rotation(4)


SIMPLE = {
    "LINE": (tilted(T, 2 * T), {}),
    "CIRCLE": (tilted(2 * np.cos(T), 2 * np.sin(T)), {"radius": 2}),
    "ELLIPSE": (tilted(3 * np.cos(2 * T), np.sin(2 * T)), {"semi_axes": [3, 1]}),
    "PARABOLA": (tilted(T, T**2), {"focal_length": 0.25}),
    "HYPERBOLA": (tilted(np.cosh(2 * T), 2 * np.sinh(2 * T)), {"semi_axes": [1, 2]}),
}


@pytest.mark.parametrize("shape", SIMPLE)
def test_auto_finds_each_simple_shape_as_an_exact_rational_curve(shape):
    points, sizes = SIMPLE[shape]
    record = fit_curve(points).record()
    assert record["shape"] == shape
    assert all(np.allclose(record[name], size, rtol=1e-5) for name, size in sizes.items())
    assert path_distances(curve_points(record), points).max() < 1e-6
    assert path_length(curve_points(record)) == pytest.approx(path_length(points), rel=1e-3)


@pytest.mark.parametrize("shape", ["LINE", "CIRCLE", "ELLIPSE"])
def test_auto_is_not_misled_by_noise_or_by_a_lost_order(shape):
    points = np.random.default_rng(0).permutation(noisy(SIMPLE[shape][0], 0.005))
    assert fit_curve(points, ordered=False).record()["shape"] == shape


@pytest.mark.parametrize("shape", ["ELLIPSE", "PARABOLA", "HYPERBOLA"])
def test_a_named_conic_keeps_its_type_on_any_other(shape):
    for points, _ in list(SIMPLE.values())[1:]:
        middle = curve_points(record := fit_curve(points, shape=shape).record(), 50) @ rotation(4).T
        x, y = (middle[:, :2] - middle[:, :2].mean(axis=0)).T
        a, b, c, *_ = np.linalg.svd(np.c_[x * x, x * y, y * y, x, y, x * 0 + 1])[2][-1]
        discriminant = (b * b - 4 * a * c) / (a * a + b * b + c * c)
        sign = {"ELLIPSE": -1, "PARABOLA": 0, "HYPERBOLA": 1}[shape]
        assert record["shape"] == shape
        assert sign * discriminant > -1e-6 if sign else abs(discriminant) < 1e-6


@pytest.mark.parametrize(("y", "radius"), [(0.1, 4.6098), (0.02, 7.6029), (-0.06, 22.5630)])
def test_the_circles_of_pratts_figure_1(y, radius):
    points = tilted([-1, -0.3, 0.3, 1], [0, y, 0.1, 0])
    assert fit_curve(points, shape="CIRCLE").record()["radius"] == pytest.approx(radius, rel=1e-4)


def test_a_conic_spline_finds_where_a_rounded_corner_leaves_its_tangents():
    angle, lead = np.linspace(0, np.pi / 2, 30), np.linspace(-1, 0, 15, endpoint=False)
    x, y = np.r_[lead, np.sin(angle), 1 + 0 * lead], np.r_[1 + 0 * lead, np.cos(angle), lead[::-1]]
    record = fit_curve(tilted(x, y), shape="CONIC_SPLINE").record()
    assert record["weight"] == pytest.approx(np.sqrt(0.5), abs=1e-4)
    assert path_distances(curve_points(record), tilted(x, y)).max() < 1e-5


def test_recovers_a_generating_quartic():
    t = T + 0.1 * np.sin(np.pi * T)
    record = fit_curve(tilted(t + 0.5 * t**3, t**4 - t * t), shape="POLYNOMIAL", degree=4).record()
    assert record["degree"] == 4
    assert path_distances(curve_points(record), tilted(T + 0.5 * T**3, T**4 - T * T)).max() < 1e-5


def test_grossmans_loop_keeps_its_order_and_its_pinned_ends():
    y = 0.85 * T**2 - 0.5
    points = noisy(tilted(np.sign(T) * y * np.sqrt((0.5 + y) / (0.5 - y)), y), 0.002)[::4]
    path = curve_points(fit_curve(points, shape="POLYNOMIAL", degree=5, pin_ends=True).record())
    assert np.allclose(path[[0, -1]], points[[0, -1]], atol=1e-9)
    is_off_the_crossing = np.abs(y[::4]) > 0.08
    assert (np.diff(KDTree(path).query(points[is_off_the_crossing])[1]) > 0).all()
    assert path_distances(path, points).max() < 0.015


def test_each_coordinate_has_its_own_degree():
    points = np.c_[T, np.sin(3 * T), T**2]
    path = curve_points(fit_curve(points, shape="POLYNOMIAL", axis_degrees=(1, 5, 2)).record(), 9)
    assert np.abs(np.diff(path[:, 0], 2)).max() < 1e-9
    assert np.abs(np.diff(path[:, 2], 3)).max() < 1e-9 < np.abs(np.diff(path[:, 1], 5)).max()


def test_weights_draw_a_polynomial_to_a_point_or_to_a_coordinate():
    points, weights = np.c_[T, np.abs(T), 0 * T], np.where(np.arange(80) == 40, 1e4, 1)

    def away(**options):
        path = curve_points(fit_curve(points, shape="POLYNOMIAL", degree=2, **options).record())
        return path_distances(path, points)

    assert away(weights=weights)[40] < 0.05 * away()[40]
    assert rms(away(axis_weights=(1, 1e-4, 1))) > 1.01 * rms(away())


def test_a_spline_meets_its_tolerance_in_space():
    points = revolve(6 * T, 1.0, T)
    record = fit_curve(
        np.insert(points, 9, points[9], 0), shape="BSPLINE", tolerance=0.002
    ).record()
    assert path_distances(curve_points(record), points).max() <= 0.002
    assert len(record["weights"]) < 30


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", range(3))
def test_a_closed_spline_leaves_the_noise_and_grows_no_spikes(seed):
    def flower(turn):
        return revolve(turn, 1 + 0.3 * np.cos(5 * turn), 0 * turn)

    record = fit_curve(noisy(flower(TURN), 0.005, seed), closed=True).record()
    assert (record["shape"], record["closed"]) == ("BSPLINE", True)
    assert path_distances(flower(np.linspace(0, 7, 5000)), curve_points(record)).max() < 0.025


def test_a_spline_keeps_corners():
    corners = np.array([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (0, 0, 0)], float)
    path = curve_points(fit_curve(corners[:4], closed=True).record())
    assert path_distances(path, corners).max() < 1e-6
    assert path_length(path) == pytest.approx(6)


@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        (SIMPLE["LINE"][0], {"shape": "CIRCLE"}, "straight"),
        (SIMPLE["CIRCLE"][0][:4], {"shape": "ELLIPSE"}, "too few"),
        (tilted(T, np.sin(4 * T)), {"shape": "CONIC_SPLINE"}, "do not meet"),
        (np.random.default_rng(0).random((300, 3)), {"ordered": False}, "cover an area"),
        (SIMPLE["LINE"][0], {"degree": 9}, "from 0 to 5"),
    ],
)
def test_refusals(points, options, cause):
    with pytest.raises(FitError, match=cause):
        fit_curve(points, **options)
