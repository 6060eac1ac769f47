import numpy as np
import pytest
import reference_primitives as primitives
import reference_quadrics as quadrics
from geometry import degrees_between, grid, noisy, revolve, rms
from reference_primitives import UP, distance
from scipy.optimize import least_squares
from surface_fit.core import FitError, fit_primitive


def fit(shape, *, asked=None, **options):
    points = noisy(primitives.mesh(shape, degrees=80)[0], 0.01)
    return points, fit_primitive(points, shape=asked or shape, **options).record()


def assert_optimal(record, points, free):
    """No change to the free fields brings it closer."""
    cuts = np.cumsum([np.size(record[key]) for key in free])[:-1]
    start = np.concatenate([np.ravel(record[key]) for key in free])
    best = least_squares(
        lambda x: distance(record | dict(zip(free, np.split(x, cuts), strict=True)), points), start
    )
    assert record["rms"] == pytest.approx(rms(best.fun), rel=1e-6)
    assert record["free_rms"] <= record["inlier_rms"]


@pytest.mark.parametrize("shape", ["PLANE", "CYLINDER", "CONE", "TORUS"])
@pytest.mark.parametrize("axis", [UP, (0.1, 0, -2)])
def test_locked_axis(shape, axis):
    points, record = fit(shape, axis=axis)
    assert degrees_between(record["axis"], axis) < 1e-10
    assert_optimal(record, points, [key for key in primitives.TRUTHS[shape] if key != "axis"])


def test_axis_locked_the_wrong_way_is_kept_and_warned_of():
    record = fit("CYLINDER", axis=(1, 0, 0))[1]
    assert degrees_between(record["axis"], (1, 0, 0)) < 1e-10
    assert "constraints pull" in " ".join(record["warnings"])


@pytest.mark.parametrize("shape", ["SPHERE", "CYLINDER", "CONE", "TORUS"])
def test_coaxial(shape):
    points, record = fit(shape, axis=UP, through=(0.01, 0, 50))
    assert record.get("apex", record.get("center"))[:2] == pytest.approx((0.01, 0), abs=1e-12)
    assert_optimal(record, points, [key for key in primitives.SIZES if key in record])
    assert record["rms"] < 0.012


@pytest.mark.parametrize("shape", primitives.SHAPES)
def test_concentric(shape):
    center = np.array([0.01, 0, 0.005])
    record = fit(shape, center=center)[1]
    offset = record.get("apex", record.get("center")) - center
    if shape == "PLANE":
        offset = offset @ record["axis"]
    elif shape in ("CYLINDER", "CONE"):
        offset = np.cross(offset, record["axis"])
    assert offset == pytest.approx(0, abs=1e-12)
    assert record["rms"] < 0.012


@pytest.mark.parametrize(
    ("shape", "name", "size"),
    [
        ("SPHERE", "radius", 2.2),
        ("CYLINDER", "radius", 1.5),
        ("CONE", "half_angle", 0.5),
        ("TORUS", "major_radius", 2.1),
        ("TORUS", "minor_radius", 0.5),
    ],
)
def test_held_size(shape, name, size):
    points, record = fit(shape, asked="AUTO", **{name: size})
    assert (record["shape"], record[name]) == (shape, pytest.approx(size, rel=1e-14))
    assert_optimal(record, points, [key for key in primitives.TRUTHS[shape] if key != name])


def test_rounding():
    points, torus = fit("TORUS", size_step=0.25)
    assert torus["minor_radius"] == pytest.approx(0.5, rel=1e-14)
    assert torus["major_radius"] == pytest.approx(2, rel=1e-14)
    assert_optimal(torus, points, ["center", "axis"])
    assert np.degrees(fit("CONE", angle_step=np.radians(5))[1]["half_angle"]) == pytest.approx(25)
    assert fit("SPHERE", size_step=10)[1]["radius"] == pytest.approx(10)


@pytest.mark.slow_except(kind={"ELLIPSOID", "ELLIPTIC_CYLINDER"})
@pytest.mark.parametrize("kind", quadrics.TYPES)
def test_quadrics_take_constraints(kind):
    points, axis = noisy(quadrics.mesh(kind)[0], 0.002), quadrics.TURN[:, 2]
    record = fit_primitive(
        points, shape=kind, axis=axis, through=quadrics.SHIFT, size_step=0.01
    ).record()
    assert degrees_between(record["axis"], axis) < 1e-10
    assert np.cross(record["center"] - quadrics.SHIFT, axis) == pytest.approx(0, abs=1e-12)
    assert record["semi_axes"] == pytest.approx(np.round(record["semi_axes"], 2), abs=1e-12)
    assert record["rms"] < 0.003


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axis": (0, 0, 0)}, "no length"),
        ({"center": (0, np.nan, 0)}, "three finite"),
        ({"axis": "Z"}, "three numbers"),
        ({"radius": "1"}, "above 0"),
        ({"radius": -1}, "above 0"),
        ({"half_angle": 2}, "below 90"),
        ({"minor_radius": 1}, "has a minor radius"),
        ({"weights": np.zeros(900)}, "weight of 0"),
        ({"weights": [1, 2]}, "900 numbers"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(FitError, match=cause):
        fit("CYLINDER", **options)


@pytest.mark.slow
def test_auto_takes_the_shape_that_suits_the_lock():
    u, v = grid(25, 25)
    points = noisy(revolve(0.15 * u, 10, 1.5 * v), 0.03)
    record = fit_primitive(points, axis=UP).record()
    assert record["shape"] == "CYLINDER"
    assert degrees_between(record["axis"], UP) < 1e-10
    assert record["rms"] < 0.035


def test_lock_picks_out_the_lesser_of_two_faces():
    floor = primitives.mesh("PLANE", n=24)[0]
    wall = primitives.mesh("PLANE", n=21)[0][:, ::-1] + (5, 0, 1)
    record = fit_primitive(
        noisy(np.vstack([floor, wall]), 0.003), shape="PLANE", axis=(1, 0, 0)
    ).record()
    assert record["center"][0] == pytest.approx(5, abs=0.001)
