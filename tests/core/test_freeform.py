import numpy as np
import pytest
from geometry import grid, lathe, noisy, revolve, rms, rotation
from grid_faces import grid_triangles
from reference_splines import freeform_meshes, surface_distances, surface_points, wave
from scipy.interpolate import BSpline
from surface_fit.core import FitError, fit_freeform

QUARTIC = {"kind": "BEZIER", "count_u": 5, "count_v": 5, "smoothing": 0}


@pytest.mark.slow_except(name={"cup", "bare points"})
@pytest.mark.parametrize("name", freeform_meshes())
def test_meets_a_tolerance_with_a_small_net(name):
    points, triangles = freeform_meshes()[name]
    tolerance = 0.002 * np.linalg.norm(np.ptp(points, axis=0))
    record = fit_freeform(points, triangles, tolerance=tolerance).record()
    worst = surface_distances(record, points).max()
    assert worst < 1.05 * tolerance
    assert record["max"] == pytest.approx(worst, abs=0.15 * tolerance)
    assert len(record["control_points"]) <= 3 * 200
    assert record["closed"] == (name in ("vase", "cup"))
    assert record["warnings"] == []


@pytest.mark.parametrize("norm", ["LEAST_SQUARES", "MINIMAX"])
def test_recovers_a_generating_quartic(norm):
    u, v = grid(20, 20)
    net = np.c_[np.column_stack(grid(5, 5)), np.random.default_rng(0).uniform(0, 0.4, 25)]
    rows, columns = (BSpline.design_matrix(t, [0] * 5 + [1] * 5, 4).toarray() for t in (u, v))
    points = np.einsum("ni,nj,ijx->nx", rows, columns, net.reshape(5, 5, 3))
    fit = fit_freeform(
        points, grid_triangles(20, 20), uvs=np.c_[u, v], norm=norm, sampling="VERTICES", **QUARTIC
    )
    assert np.allclose(fit.record()["control_points"], net.ravel(), atol=1e-5)


def test_minimax_lowers_the_worst_true_distance():
    u, v = grid(22, 22)
    points = noisy(revolve(3 * u, np.cos(2 * v - 1), np.sin(2 * v - 1)), 0.01)
    worst = [
        surface_distances(
            fit_freeform(points, grid_triangles(22, 22), norm=norm, **QUARTIC).record(), points
        ).max()
        for norm in ("MINIMAX", "LEAST_SQUARES")
    ]
    assert worst[0] < 0.9 * worst[1]


def test_by_default_it_leaves_the_noise_and_the_spikes():
    clean, triangles = wave(60)
    points = noisy(clean, 0.002)
    points[::301, 2] += 0.08
    record = fit_freeform(points, triangles).record()
    assert rms(surface_distances(record, clean)) < 0.0007
    assert 0.99 < record["inlier_share"] < 1


def test_smoothing_depends_on_neither_scale_nor_sample_count():
    options = {"count_u": 8, "count_v": 8, "smoothing": 0.7}
    (few, coarse), (many, fine) = wave(35), wave(70)
    errors = [
        fit_freeform(few, coarse, **options).record()["rms"],
        fit_freeform(1000 * few @ rotation(1), coarse, **options).record()["rms"] / 1000,
        fit_freeform(many, fine, **options).record()["rms"],
    ]
    assert max(errors) < 1.15 * min(errors)
    assert min(errors) > 2 * fit_freeform(few, coarse, count_u=8, count_v=8).record()["rms"]


def test_the_net_follows_the_sides_of_a_four_sided_mesh():
    points, triangles = wave()
    record = fit_freeform(points @ rotation(2), triangles, count_u=7, count_v=7).record()
    corners = surface_points(record, 2).reshape(4, 1, 3) @ rotation(2).T
    assert np.linalg.norm(corners - points[[0, 39, -40, -1]], axis=2).min(axis=1).max() < 0.03


@pytest.mark.parametrize(("sampling", "radius"), [("AUTO", 1.0), ("FACES", 0.95)])
def test_a_coarse_tube_is_matched_by_its_vertices_or_by_its_faces(sampling, radius):
    record = fit_freeform(
        *lathe([(1, 0), (1, 2)], 8), sampling=sampling, count_u=8, count_v=4
    ).record()
    radii = np.linalg.norm(surface_points(record, 40)[..., :2], axis=2)
    assert radii.mean() == pytest.approx(radius, abs=0.012)


def test_says_what_it_reached_when_the_tolerance_is_below_the_noise():
    points, triangles = wave()
    (warning,) = fit_freeform(noisy(points, 0.003), triangles, tolerance=1e-4).warnings
    assert "tolerance was not met" in warning


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count_u": 100, "count_v": 100}, "past the limit"),
        ({"kind": "BEZIER", "count_u": 30}, "from 2 to 12"),
        ({"tolerance": float("nan")}, "tolerance is nan"),
        ({"parameterization": "UV"}, "no UV map"),
        ({"uvs": np.zeros((1600, 2))}, "no area"),
    ],
)
def test_refuses_bad_options(options, cause):
    with pytest.raises(FitError, match=cause):
        fit_freeform(*wave(), **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_net_grows_along_the_waves_when_faces_are_sampled():
    u, v = grid(40, 40)
    points = np.c_[u, v, 0.05 * np.sin(12 * v)]
    fit = fit_freeform(points, grid_triangles(40, 40), uvs=np.c_[u, v], sampling="FACES")
    record = fit.record()
    assert len(record["knots_v"]) > len(record["knots_u"])
    assert surface_distances(record, points).max() < 0.002


@pytest.mark.slow
def test_every_point_of_a_dense_cloud_counts():
    clean, _ = wave(300)
    points = clean + np.outer(np.random.default_rng(0).normal(0, 0.004, len(clean)), (0, 0, 1))
    record = fit_freeform(points, count_u=14, count_v=14).record()
    assert rms(surface_distances(record, clean[::31])) < 1.3 * 0.004 * np.sqrt(14**2 / len(points))
    assert record["rms"] == pytest.approx(rms(surface_distances(record, points[::9])), rel=0.02)


@pytest.mark.slow
def test_the_sheets_of_a_dense_cloud_are_told_apart():
    points = wave(150)[0]
    with pytest.raises(FitError, match="2 islands"):
        fit_freeform(np.vstack([points, np.add(points, (0, 0, 0.1))]), count_u=6, count_v=6)


@pytest.mark.slow
def test_a_dense_sheet_that_folds_back_is_not_projected():
    u, v = grid(90, 90)
    points = np.c_[(2 * u - 1) ** 2, v, 0.1 * (2 * u - 1)]
    assert fit_freeform(points, grid_triangles(90, 90)).record()["max"] < 0.003


@pytest.mark.slow
def test_auto_leaves_fine_texture_to_keep_the_net_editable():
    u, v = grid(70, 70)
    heights = 0.3 * np.sin(3 * u) * np.cos(2 * v) + 0.002 * np.sin(70 * u) * np.sin(80 * v)
    record = fit_freeform(np.c_[u, v, heights], grid_triangles(70, 70)).record()
    assert len(record["control_points"]) <= 3 * 200
    assert record["rms"] < 0.0012
