"""The protocol that every surface answers."""

import numpy as np
import pytest
import reference_primitives as primitives
import reference_quadrics as quadrics
from geometry import noisy, rotation
from surface_fit.core import fit_primitive
from surface_fit.core.estimation.candidate import fit_shape
from surface_fit.core.estimation.subsample import Subsample
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.surfaces.catalog import quadric_shape
from surface_fit.core.surfaces.cone import Cone
from surface_fit.core.surfaces.quadrics.types import TYPES


@pytest.fixture(scope="module", params=primitives.SHAPES + quadrics.TYPES)
def case(request):
    source = primitives if request.param in primitives.SHAPES else quadrics
    points = source.mesh(request.param)[0] @ rotation(3).T + (1, 2, 3)
    return fit_primitive(points, shape=request.param).surface, noisy(points, 0.05)


def test_distance_agrees_with_the_record(case):
    surface, points = case
    record, distances = surface.record(), surface.distance(points)
    if record["shape"] in primitives.SHAPES:
        assert distances == pytest.approx(primitives.distance(record, points))
    else:
        assert distances == pytest.approx(quadrics.sampson(record, points), rel=0.25)


def test_record_rebuilds_the_surface(case):
    surface, points = case
    rebuilt = type(surface).from_record(surface.record())
    assert rebuilt.distance(points) == pytest.approx(surface.distance(points))


def test_chart_returns_to_the_nearest_point(case):
    surface, points = case
    nearest = surface.nearest(points)
    assert surface.distance(nearest) == pytest.approx(0, abs=1e-12)
    assert surface.points_at(*surface.coordinates(points)) == pytest.approx(nearest)


def test_chart_is_right_handed_about_the_normal(case):
    surface, points = case
    u, v = surface.coordinates(points)
    here = surface.points_at(u, v)
    across = np.cross(surface.points_at(u + 1e-6, v) - here, surface.points_at(u, v + 1e-6) - here)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    assert across == pytest.approx(surface.normal(points), abs=1e-4)


def assert_jacobian(surface, points):
    jacobian = surface.linearized(points)[1]
    assert len(jacobian) >= 3  # A plane has the fewest unknowns.
    for row, step in zip(jacobian, 1e-6 * np.eye(len(jacobian)), strict=True):
        change = surface.stepped(step).distance(points) - surface.stepped(-step).distance(points)
        assert row == pytest.approx(change / 2e-6, abs=1e-6)


def test_jacobian_matches_finite_differences(case):
    assert_jacobian(*case)


def test_behind_a_cone_the_apex_is_nearest():
    cone = Cone.from_record(primitives.truth("CONE")).charted_for(primitives.mesh("CONE")[0])
    points = np.array([(0.1, 0, -1), (0, 0, -2.0)])
    assert cone.distance(points) == pytest.approx(np.linalg.norm(points, axis=1))
    assert_jacobian(cone, points[:1])


MEMBERS = {
    "QUADRIC": "ELLIPSOID",
    "HYPERBOLOID": "HYPERBOLOID_ONE_SHEET",
    "PARABOLOID": "ELLIPTIC_PARABOLOID",
}


@pytest.mark.slow_except(name={"ELLIPSOID", "ELLIPTIC_CONE", "PARABOLOID"})
@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("rotational", [False, True])
def test_jacobian_of_the_quadrics_being_refined(name, rotational):
    """The points suit the type, since steps are cut short at its borders."""
    kind = name if name in quadrics.TYPES else MEMBERS[name]
    stretch = (2, 2, 1.6) if rotational and TYPES[name].can_rotate else quadrics.STRETCH
    points = quadrics.mesh(kind, stretch=stretch)[0] / 5
    shape = quadric_shape(name, rotational)
    mesh = TriangleMesh.checked(points)
    model = fit_shape(shape, Subsample.of(mesh.vertices, mesh)).surface
    assert len(model.parameters) == shape.degrees_of_freedom
    assert not len(model.bounds)
    assert_jacobian(model, noisy(points, 0.005))
