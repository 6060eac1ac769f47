import re

import numpy as np
import pytest
import reference_primitives as primitives
import reference_quadrics as quadrics
from geometry import degrees_between, grid, noisy, rms
from grid_faces import grid_triangles
from reference_quadrics import SIGNATURES, TYPES, sampson, signature
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from surface_fit.core import fit_primitive
from surface_fit.core.primitives.primitive_fit import build_primitive
from surface_fit.core.results.result import Appearance
from surface_fit.core.surfaces.catalog import surface_from_record
from surface_fit.core.surfaces.quadrics import equation
from surface_fit.core.surfaces.quadrics.types import classify


def fit(*arrays, **options):
    return fit_primitive(*arrays, **options).record()


def diagonal(points):
    return np.linalg.norm(np.ptp(points, axis=0))


@pytest.mark.slow_except(asked="by name")
@pytest.mark.slow_except(kind="ELLIPSOID")
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("asked", ["by name", "QUADRIC", "AUTO"])
def test_exact_type_is_recovered(kind, asked):
    points, triangles = quadrics.mesh(kind)
    record = fit(points, triangles, shape=kind if asked == "by name" else asked)
    assert record["shape"] == kind
    assert signature(record) == SIGNATURES[kind]
    assert np.abs(sampson(record, points)).max() < 1e-7
    assert np.abs(surface_from_record(record).distance(points)).max() < 1e-7
    assert record["warnings"] == []


@pytest.mark.parametrize("kind", ["ELLIPSOID", "HYPERBOLOID_ONE_SHEET", "HYPERBOLOID_TWO_SHEETS"])
def test_canonical_form(kind):
    record = fit(quadrics.mesh(kind)[0], shape=kind)
    assert record["center"] == pytest.approx(quadrics.SHIFT)
    matches = np.abs(np.reshape(record["axes"], (3, 3)) @ quadrics.TURN)
    assert matches.max(axis=1) == pytest.approx(1)
    assert record["semi_axes"] == pytest.approx(matches @ quadrics.STRETCH, abs=1e-6)


@pytest.mark.slow_except(kind="ELLIPSOID")
@pytest.mark.parametrize("kind", TYPES[:4])
def test_rotational_types(kind):
    points = noisy(quadrics.mesh(kind, stretch=(2, 2, 1.2))[0], 0.002)
    for shape in (kind, "PARABOLOID" if "PARABOLOID" in kind else "QUADRIC"):
        record = fit(points, shape=shape, rotational=True)
        assert (record["shape"], record["rotational"]) == (kind, True)
        assert record["semi_axes"][0] == record["semi_axes"][1]
        assert degrees_between(record["axis"], quadrics.TURN[:, 2]) < 0.3
        assert record["rms"] < 0.0021


def test_refinement_reaches_scipys_optimum_of_the_true_distance():
    a, h = np.random.default_rng(0).uniform((0, -0.6), (3, 1.2), (40, 2)).T
    points = noisy(np.column_stack(quadrics.UNIT["ELLIPSOID"](a, h)) * quadrics.STRETCH, 0.02)

    def offsets(x):  # Each point's position on the surface is an unknown too.
        on_it = np.column_stack(quadrics.UNIT["ELLIPSOID"](x[9:49], x[49:])) * x[:3]
        return (Rotation.from_rotvec(x[3:6]).apply(on_it) + x[6:9] - points).ravel()

    best = least_squares(offsets, np.r_[quadrics.STRETCH, np.zeros(6), a, h], ftol=1e-14)
    record = fit(points, shape="ELLIPSOID", robust=False)
    assert record["rms"] == pytest.approx(np.sqrt(2 * best.cost / len(points)), rel=1e-6)


@pytest.mark.slow_except(kind={"ELLIPSOID", "ELLIPTIC_CONE"})
@pytest.mark.parametrize("kind", TYPES)
def test_nearest_points_beat_every_point_of_a_fine_grid(kind):
    surface = fit_primitive(quadrics.mesh(kind)[0], shape=kind).surface
    local = np.random.default_rng(1).normal(0, 1.5, (600, 3))
    local[:300] *= np.random.default_rng(2).integers(2, size=(300, 3))  # On the planes of symmetry.
    for terms in (surface.terms, -surface.terms):
        distance, normal = equation.offset(terms, local.T)
        feet = local - (distance * normal).T
        assert np.abs(equation.evaluate(terms, feet.T)).max() < 1e-7
    cloud = surface.pose.local(quadrics.mesh(kind, n=400)[0]).T
    local[400:] = cloud[::800] + local[400:] / 3
    nearest = surface.distance(surface.pose.world(local.T))
    grid_distances = KDTree(cloud).query(local)[0]
    assert (np.abs(nearest) <= grid_distances + 1e-7).all()
    assert np.quantile(grid_distances - np.abs(nearest), 0.1) < 1e-3


@pytest.mark.parametrize(
    ("terms", "name"),
    [
        ((1, 2, 3, 0, 0, 0, 1), "EMPTY"),
        ((-1, -2, -3, 1, 0, 0, -1), "POINT"),
        ((1, 0, 2, 0, 0, 0, 0), "LINE"),
        ((0, 0, 0, 1, 2, 0, 3), "PLANE"),
        ((0, 1, 0, 0, -1, 0, 1), "DOUBLE_PLANE"),
        ((0, 0, -1, 0, 0, 0, 4), "PARALLEL_PLANES"),
        ((1, -1, 0, 1, 0, 0, 1), "CROSSING_PLANES"),
        ((0, 1, 0, 1, 0, 1, 0), "PARABOLIC_CYLINDER"),
        ((-1, 1, -1, 0, 0, 0, 1), "HYPERBOLOID_ONE_SHEET"),
        ((1, -1, -1, 0, 0, 0, -1), "HYPERBOLOID_TWO_SHEETS"),
    ],
)
def test_classification(terms, name):
    assert classify(np.array(terms, float)) == name


@pytest.mark.slow_except(source="ELLIPSOID", kind={"ELLIPTIC_PARABOLOID", "HYPERBOLOID_ONE_SHEET"})
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(
    "source", ["PLANE", "ELLIPSOID", "HYPERBOLIC_PARABOLOID", "ELLIPTIC_CYLINDER"]
)
def test_type_is_kept_on_data_that_does_not_support_it(kind, source):
    if source == kind:
        source = "ELLIPTIC_CONE"
    points, triangles = (
        primitives.mesh(source, n=16) if source == "PLANE" else quadrics.mesh(source, 16)
    )
    found = fit_primitive(noisy(points, 0.002), triangles, shape=kind, robust=False)
    record = found.record()
    assert record["shape"] == kind
    assert signature(record) == SIGNATURES[kind]
    assert re.search("poor match|all but|hardly curves|degenerate", record["warnings"][0])
    assert diagonal(build_primitive(found, Appearance()).mesh.vertices) < 2.5 * diagonal(points)


def test_ellipsoid_on_a_paraboloid_is_bounded_and_says_so():
    points = quadrics.mesh("ELLIPTIC_PARABOLOID")[0]
    record = fit(points, shape="ELLIPSOID")
    assert max(record["semi_axes"]) < 150 * diagonal(points)
    assert record["rms"] < 1e-3 * diagonal(points)
    assert "all but a paraboloid" in " ".join(record["warnings"])


def test_two_sheets_through_the_data_are_warned_of():
    sheet = quadrics.mesh("HYPERBOLOID_TWO_SHEETS")[0]
    record = fit(np.vstack([sheet, 2 * quadrics.SHIFT - sheet]), shape="HYPERBOLOID")
    assert "Two sheets" in " ".join(record["warnings"])


@pytest.mark.slow_except(shape="ELLIPSOID")
@pytest.mark.parametrize("shape", ["ELLIPSOID", "AUTO"])
def test_quadric_is_found_in_clutter(shape):
    clean = quadrics.mesh("ELLIPSOID")[0]
    clutter = np.random.default_rng(0).uniform(clean.min(0), clean.max(0), (400, 3))
    record = fit(np.vstack([noisy(clean, 0.002), clutter]), shape=shape)
    assert record["shape"] == "ELLIPSOID"
    assert rms(sampson(record, clean)) < 0.0007


@pytest.mark.slow
def test_two_faces_at_an_edge_are_not_a_quadric():
    u, v = grid(40, 40)
    points = np.c_[u, v, 0.8 * np.maximum(u - 0.7, 0)]
    assert fit(noisy(points, 0.001), grid_triangles(40, 40))["shape"] == "PLANE"


@pytest.mark.slow
def test_extra_error_buys_a_simpler_shape():
    points = 100 * primitives.mesh("CYLINDER", degrees=360)[0] * (1.05, 1, 1)
    assert fit(points)["shape"] == "ELLIPTIC_CYLINDER"
    cost = fit(points, shape="CYLINDER", robust=False)["rms"]
    assert fit(points, extra_error=0.8 * cost)["shape"] == "ELLIPTIC_CYLINDER"
    assert fit(points, extra_error=1.2 * cost)["shape"] == "CYLINDER"


@pytest.mark.slow_except(family="SADDLE")
@pytest.mark.parametrize(
    ("family", "member", "members"),
    [
        ("DEVELOPABLE", "ELLIPTIC_CONE", ("PLANE", "CYLINDER", "CONE", *TYPES[5:])),
        ("SADDLE", "HYPERBOLIC_PARABOLOID", ("PLANE", TYPES[1], TYPES[4])),
        ("ROTATIONAL", "ELLIPTIC_PARABOLOID", (*primitives.SHAPES, *TYPES[:4])),
    ],
)
def test_auto_stays_in_a_family(family, member, members):
    stretch = (2, 2, 1) if family == "ROTATIONAL" else quadrics.STRETCH
    assert fit(quadrics.mesh(member, stretch=stretch)[0], family=family)["shape"] == member
    record = fit(quadrics.mesh("ELLIPSOID")[0], family=family)
    assert record["shape"] in members
    assert family != "ROTATIONAL" or record["shape"] in primitives.SHAPES or record["rotational"]


def test_nearest_point_from_just_beside_the_axis_of_a_spheroid():
    terms = np.array([0.64, 0.64, 0.16, 0, 0, 0, -1])
    distances = equation.offset(terms, np.array([[-1e-16, 0], [4e-8, 1e-3], [-1.5, -1.5]]))[0]
    assert distances[0] == pytest.approx(distances[1], abs=1e-3)
