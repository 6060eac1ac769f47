import numpy as np
import pytest
import reference_fillets as fillets
import reference_primitives as primitives
from geometry import noisy, rotation
from grid_faces import grid_triangles
from reference_fillets import ARC, WALL, assemble
from surface_fit.core import FitError, fit_fillet
from surface_fit.core.surfaces.bspline_surface import BSplineSurface


def fit(grid, noise=0.0, spill=0, **options):
    points, triangles, chosen = assemble(grid, spill)
    return fit_fillet(noisy(points, noise), triangles, chosen, **options).record()


def fillet_errors(record, grid):
    """How far the true fillet is from the surface that the record rebuilds."""
    return np.abs(
        BSplineSurface.from_record(record).distance(grid[2:-2, WALL : WALL + ARC].reshape(-1, 3))
    )


@pytest.mark.slow_except(spill={0, 2})
@pytest.mark.parametrize(("noise", "spill"), [(0, 0), (0, 3), (0, -2), (0.001, 2), (0.001, -1)])
@pytest.mark.parametrize("turn", [1.3, -1.9], ids=["concave", "convex"])
def test_between_planes(noise, spill, turn):
    grid = fillets.straight_edge(np.copysign(0.3, turn), turn) @ rotation(1).T + 5
    record = fit(grid, noise, spill)
    assert (record["shape"], record["method"], record["warnings"]) == ("FILLET", "ROLLING_BALL", [])
    assert record["radius"] == pytest.approx(0.3, abs=3 * noise + 1e-6)
    assert [wall["shape"] for wall in record["walls"]] == ["PLANE", "PLANE"]
    assert fillet_errors(record, grid).max() < 1.5 * noise + 1e-5


def test_boss_on_a_plate_is_a_closed_loop():
    record = fit(fillets.boss(0.25), noise=0.001)
    assert record["closed"]
    assert record["radius"] == pytest.approx(0.25, abs=0.002)
    assert sorted(wall["shape"] for wall in record["walls"]) == ["CYLINDER", "PLANE"]
    spine = np.reshape(record["spine"], (-1, 3))
    assert np.hypot(*spine[:, :2].T) == pytest.approx(1.25, abs=0.003)


def test_mixed_winding_and_unwelded_triangles():
    points, triangles, chosen = assemble(fillets.straight_edge(0.3))
    loose = np.arange(triangles.size).reshape(-1, 3)
    loose[::3] = loose[::3, ::-1]
    record = fit_fillet(points[triangles].reshape(-1, 3), loose, chosen).record()
    assert record["radius"] == pytest.approx(0.3)


def test_a_curved_wall_whose_last_facet_is_in_one_plane_with_the_fillets_outer_row():
    grid = fillets.straight_edge(0.3)
    arc = grid[:, WALL : WALL + ARC]
    grid[:, WALL + ARC :] = 2 * arc[:, -1:] - arc[:, -2::-1]
    record = fit(grid)
    assert sorted(wall["shape"] for wall in record["walls"]) == ["CYLINDER", "PLANE"]
    assert record["radius"] == pytest.approx(0.3)


def test_full_round():
    grid = fillets.full_round()
    record = fit(grid)
    assert record["radius"] == pytest.approx(0.3)
    assert fillet_errors(record, grid).max() < 1e-4


@pytest.mark.parametrize("noise", [0, 0.001])
def test_chamfer_is_recognized(noise):
    grid = fillets.straight_edge(0.4, straight=True)
    record = fit(grid, noise, spill=1)
    assert (record["method"], record["radius"]) == ("CHAMFER", 0)
    assert fillet_errors(record, grid).max() < 2 * noise + 1e-6


@pytest.mark.parametrize("method", ["AUTO", "VARIABLE"])
def test_variable_radius(method):
    grid = fillets.straight_edge(0.3 + 0.08 * np.sin(np.linspace(0, 4, 40)))
    record = fit(grid, method=method)
    assert record["method"] == "VARIABLE"
    along = np.reshape(record["spine"], (-1, 3))[:, 1]
    assert np.array(record["radii"]) == pytest.approx(
        0.3 + 0.08 * np.sin(along * 4 / 2.5), abs=0.002
    )


def truncating_at(record, points):
    x, y, z = (points - record["truncating"]["origin"]).T
    terms = [np.ones_like(x), x, y, z, x * x, y * y, z * z, x * y, x * z, y * z]
    return np.dot(record["truncating"]["coefficients"], terms)


@pytest.mark.slow_except(method="BLEND")
@pytest.mark.parametrize("method", ["AUTO", "BLEND"])
def test_pratts_two_cylinders(method):
    grid = fillets.pratts_cylinders(0.3, 0.22, fatness=3.0)
    record = fit(grid, method=method)
    at_origin, at_x, at_y = truncating_at(record, np.eye(4, 3, -1)[:3])
    assert (1 - at_x / at_origin, 1 - at_y / at_origin) == pytest.approx((0.3, 0.22), abs=1e-3)
    # The record's cylinders have unit gradients, which halves each of the paper's equations.
    assert 4 * at_origin**2 == pytest.approx(3.0, rel=0.01)
    assert fillet_errors(record, grid).max() < 2e-4


def test_blend_with_a_plane_an_exponent_and_known_tangent_points():
    share = np.linspace(0, 1, ARC)
    a, b = share**3, (1 - share) ** 3
    scale = np.array(
        [
            np.roots([(s + t) ** 3, -3 * (s + t) ** 2 + 2 * s * t, 3 * (s + t), -1])
            for s, t in zip(a, b, strict=True)
        ]
    )
    scale = np.array([row[np.abs(row.imag) < 1e-4].real.min() for row in scale])
    further = 1 + np.linspace(0, 1, WALL + 1)[1:]
    x, z = np.r_[0 * further, scale * a, further], np.r_[further[::-1], scale * b, 0 * further]
    grid = np.array([np.c_[x, 0 * x + y, z] for y in np.linspace(0, 3, 30)])
    options = {"method": "BLEND", "truncation": "PLANE", "exponent": 3}
    record = fit(grid, **options)
    assert not any(record["truncating"]["coefficients"][4:])
    assert truncating_at(record, np.array([(1.0, 1, 0), (0, 2, 1), (0, 0, 0)])) == pytest.approx(
        (0, 0, 0.5 ** (1 / 3)), abs=0.02
    )
    held = np.array([(0.9, 1, 0)])
    assert truncating_at(fit(grid, tangent_points=held, **options), held) == pytest.approx(
        0, abs=1e-3
    )


@pytest.mark.slow_except(method="BLEND")
@pytest.mark.parametrize("method", ["AUTO", "BLEND"])
def test_blend_in_a_corner_of_three_walls(method):
    a, b = (part.ravel() for part in np.mgrid[-1:1:41j, -1:1:41j])
    ways = np.c_[a, b] @ np.array([(1, -1, 0), (1, 1, -2)]) / 1.6
    ways -= ways.min(axis=1, keepdims=True)
    low, high = np.zeros(len(ways)), np.ones(len(ways))
    for _ in range(50):  # Lift each point along (1, 1, 1) onto xyz = (1 - x - y - z)² / 2.
        points = ways + ((low + high) / 2)[:, None]
        is_over = points.prod(axis=1) > np.maximum(1 - points.sum(axis=1), 0) ** 2 / 2
        low, high = (
            np.where(is_over, low, (low + high) / 2),
            np.where(is_over, (low + high) / 2, high),
        )
    triangles = grid_triangles(41, 41)
    walls = [{"shape": "PLANE", "center": primitives.ORIGIN, "axis": axis} for axis in np.eye(3)]
    chosen = (points.sum(axis=1) < 0.99)[triangles].all(axis=1)
    record = fit_fillet(points, triangles, chosen, method=method, walls=walls).record()
    assert (record["method"], len(record["walls"])) == ("BLEND", 3)
    assert truncating_at(record, np.eye(4, 3, -1)) == pytest.approx((0.5**0.5, 0, 0, 0), abs=0.01)


def test_named_walls_are_used_as_they_are():
    floor = {"shape": "PLANE", "center": (0, 0, 0.001), "axis": primitives.UP}
    record = fit(fillets.straight_edge(0.3), noise=0.001, walls=[floor])
    assert [
        wall["center"][2] for wall in record["walls"] if abs(wall["axis"][2]) == 1
    ] == pytest.approx([0.001])


@pytest.mark.slow_except(noise=0)
@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("shape", ["PLANE", "SPHERE", "CYLINDER"])
def test_part_of_one_smooth_surface_is_refused(shape, noise):
    points, triangles = primitives.mesh(shape)
    with pytest.raises(FitError, match=r"No walls were found|nothing like a fillet"):
        fit_fillet(noisy(points, noise), triangles, np.abs(triangles[:, 0] % 30 - 15) < 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"selected": [True]}, "booleans"),
        ({"exponent": 1}, "above 1"),
        ({"method": "ROUND"}, "'ROUND'"),
        ({"walls": [{}]}, "record of a primitive"),
    ],
)
def test_bad_options_are_refused(options, cause):
    points, triangles, chosen = assemble(fillets.straight_edge(0.3))
    with pytest.raises(FitError, match=cause):
        fit_fillet(points, triangles, **{"selected": chosen} | options)


@pytest.mark.parametrize("spill", [-2, 3])
def test_full_round_of_a_scan_with_a_rough_selection(spill):
    assert fit(fillets.full_round(), 0.002, spill)["radius"] == pytest.approx(0.3, abs=0.002)


def test_chamfer_of_a_scan_whose_outer_rows_are_missed():
    record = fit(fillets.straight_edge(0.4, straight=True), 0.002, -2)
    assert (record["method"], record["warnings"]) == ("CHAMFER", [])


@pytest.mark.parametrize("noise", [0, 0.001])
def test_walls_that_never_meet(noise):
    """A ball of radius 0.5 lies on two unit cylinders whose axes are 2.4 apart."""
    contact = np.arccos(1.2 / 1.5)
    wall = -1.2 + np.exp(1j * (contact + np.linspace(0, 1, WALL + 1)[1:]))
    arc = 0.9j - 0.5 * np.exp(1j * np.linspace(contact, np.pi - contact, ARC))
    path = np.r_[wall[::-1], arc, -wall.conj()]
    grid = np.array([np.c_[path.real, 0 * path.real + y, path.imag] for y in np.linspace(0, 3, 40)])
    record = fit(grid, noise, spill=1)
    assert record["radius"] == pytest.approx(0.5, abs=1e-6 + 2 * noise)
    assert [wall["shape"] for wall in record["walls"]] == ["CYLINDER", "CYLINDER"]
