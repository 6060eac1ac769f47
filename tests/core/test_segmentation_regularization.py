import itertools

import numpy as np
import pytest
from geometry import degrees_between, grid, lathe, noisy, rms, rotation
from grid_faces import grid_triangles
from surface_fit.core.base.pose import Pose, Similarity
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.estimation.refinement import refine
from surface_fit.core.mesh.connectivity import weld
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.segmentation import Segmentation
from surface_fit.core.surfaces.cone import Cone
from surface_fit.core.surfaces.cylinder import Cylinder
from surface_fit.core.surfaces.plane import Plane
from surface_fit.core.surfaces.sphere import Sphere
from surface_fit.core.surfaces.torus import Torus

LIMITS = np.radians(2), 0.02
STEPS = 10
X, Y, Z = np.eye(3)


def squared_up(segmentation, angle, share):
    return run_to_end(segmentation.regularized(angle, share))


def line(start, end):
    return np.linspace(start, end, STEPS + 1)


def arc(center, radius, *degrees):
    angles = np.radians(np.linspace(*degrees, STEPS + 1))
    return center + radius * np.c_[np.cos(angles), np.sin(angles)]


def measured(patches, surfaces, noise):
    """The true and the fitted segmentation of (points, triangles) patches, turned and noisy."""
    starts = np.cumsum([0] + [len(points) for points, _ in patches])
    triangles = np.vstack([patch[1] + starts[k] for k, patch in enumerate(patches)])
    mesh = weld(TriangleMesh.checked(np.vstack([points for points, _ in patches]), triangles))[0]
    motion = Similarity(1.0, np.array([3.0, -2, 1]), rotation(1))
    points = noisy(motion(mesh.points), noise).astype(np.float32)
    labels = np.repeat(np.arange(len(patches)), [len(cells) for _, cells in patches])
    surfaces = [surface.moved(motion) for surface in surfaces]
    truth = Segmentation(TriangleMesh.checked(points, mesh.triangles), labels, surfaces)
    pairs = zip(surfaces, truth.parts(), strict=True)
    fits = [refine(surface, part.vertices).surface for surface, part in pairs]
    return truth, Segmentation(truth.mesh, labels, fits)


def extruded(*profiles):
    """A patch along Z for each profile in XY."""
    heights = np.tile(np.linspace(0, 1, STEPS + 1), STEPS + 1)
    cells = grid_triangles(STEPS + 1, STEPS + 1)
    return [(np.c_[np.repeat(profile, STEPS + 1, axis=0), heights], cells) for profile in profiles]


def error(truth, found):
    triples = zip(truth.surfaces, found.surfaces, truth.parts(), strict=True)
    return rms([rms(fit.distance(true.nearest(part.points))) for true, fit, part in triples])


def channel(draft, noise):
    lean = np.tan(np.radians(draft))
    patches = extruded(line((0, 1), (0, 0)), line((0, 0), (2, 0)), line((2, 0), (2 + lean, 1)))
    poses = Pose.along(0 * X, X), Pose.along(0 * X, Y), Pose.along(2 * X, X - lean * Y)
    return measured(patches, [Plane(pose) for pose in poses], noise)


@pytest.mark.parametrize("noise", [0, 3e-4])
def test_a_draft_on_a_precise_mesh_stays(noise):
    wall, floor, drafted = (s.pose.axis for s in squared_up(channel(1, noise)[1], *LIMITS).surfaces)
    assert abs(wall @ floor) < 1e-12
    assert degrees_between(wall, drafted) == pytest.approx(1, abs=0.02)


def test_a_lean_within_the_noise_goes_only_within_the_limit():
    fitted = channel(0.5, 0.01)[1]
    wall, _, other = (surface.pose.axis for surface in squared_up(fitted, *LIMITS).surfaces)
    assert degrees_between(wall, other) < 1e-9
    wall, _, other = (s.pose.axis for s in squared_up(fitted, np.radians(0.1), 0.02).surfaces)
    assert degrees_between(wall, other) > 0.2


def test_parallel_planes_meet_halfway():
    u, v = grid(20, 20)
    patches = [(np.c_[u, v, z + 0.004 * z * u], grid_triangles(20, 20)) for z in (-1, 1)]
    truth, fitted = measured(patches, [Plane(Pose.at(z * Z)) for z in (-1, 1)], 0.004)
    for surface in squared_up(fitted, *LIMITS).surfaces:
        assert degrees_between(surface.pose.axis, truth.surfaces[0].pose.axis) < 0.08


def slot(noise):
    sides = line((0, -0.5), (2, -0.5)), line((2, 0.5), (0, 0.5))
    ends = arc((2, 0), 0.5, -90, 90), arc((0, 0), 0.5, 90, 270)
    planes = [Plane(Pose.along(y * Y, Y)) for y in (-0.5, 0.5)]
    cylinders = [Cylinder(Pose.at(x * X), 0.5) for x in (2, 0)]
    return measured(extruded(*sides, *ends), planes + cylinders, noise)


def test_the_ends_of_a_slot_become_equal_and_tangent():
    truth, fitted = slot(0.003)
    squared = squared_up(fitted, *LIMITS)
    for plane in squared.surfaces[:2]:
        for end in squared.surfaces[2:]:
            axis = end.pose.origin + np.outer([0, 1], end.pose.axis)
            assert np.abs(plane.distance(axis)) == pytest.approx([end.radius] * 2, abs=1e-10)
    assert error(truth, squared) < 0.8 * error(truth, fitted)


def knob(noise):
    """A flange, a fillet, a stem, a rounded shoulder, a taper and a ball end, all tangent."""
    shoulder = arc((0.5, 1.5), 0.5, 0, 30)
    rise = (shoulder[-1, 0] - 0.6 * np.cos(np.pi / 6)) / np.tan(np.pi / 6)
    height = shoulder[-1, 1] + rise - 0.3
    ball = arc((0, height), 0.6, 30, 85)
    profiles = [line((2, 0), (1.4, 0)), arc((1.4, 0.4), 0.4, 270, 180), line((1, 0.4), (1, 1.5))]
    profiles += [shoulder, line(shoulder[-1], ball[0]), ball]
    surfaces = [
        Plane(Pose.at()),
        Torus(Pose.at(0.4 * Z), 1.4, 0.4),
        Cylinder(Pose.at(), 1),
        Torus(Pose.at(1.5 * Z), 0.5, 0.5),
        Cone(Pose.at(ball[0, 1] * Z), ball[0, 0], -np.pi / 6),
        Sphere(Pose.at(height * Z), 0.6),
    ]
    return measured([lathe(profile, 40) for profile in profiles], surfaces, noise)


def test_a_turned_part_becomes_coaxial_and_tangent():
    truth, fitted = knob(0.001)
    squared = squared_up(fitted, *LIMITS)
    flange, fillet, stem, shoulder, taper, ball = squared.surfaces
    origins = np.array([surface.pose.origin for surface in squared.surfaces[1:]])
    assert np.abs(stem.pose.local(origins)[:2]).max() < 1e-10
    assert abs(flange.distance(origins[:1])[0]) == pytest.approx(fillet.minor_radius, abs=1e-10)
    assert fillet.major_radius - fillet.minor_radius == pytest.approx(stem.radius, abs=1e-10)
    assert shoulder.major_radius + shoulder.minor_radius == pytest.approx(stem.radius, abs=1e-10)
    assert taper.distance(origins[-1:])[0] == pytest.approx(-ball.radius, abs=1e-10)
    assert error(truth, squared) < 0.8 * error(truth, fitted)


@pytest.mark.parametrize("part", [slot, knob])
def test_an_exact_mesh_stays_exact(part):
    truth, fitted = part(0)
    assert error(truth, squared_up(fitted, *LIMITS)) < 2e-7


def test_a_small_step_in_a_precise_shaft_stays():
    profiles = line((1, 0), (1, 1)), line((1, 1), (1.01, 1)), line((1.01, 1), (1.01, 2))
    surfaces = [Cylinder(Pose.at(), 1), Plane(Pose.at(Z)), Cylinder(Pose.at(), 1.01)]
    fitted = measured([lathe(profile, 24) for profile in profiles], surfaces, 0)[1]
    radii = [surface.radius for surface in squared_up(fitted, *LIMITS).surfaces[::2]]
    assert radii == pytest.approx([1, 1.01], abs=1e-6)


def test_limits_of_zero_change_nothing():
    fitted = knob(0.001)[1]
    assert error(fitted, squared_up(fitted, 0, 0)) < 1e-12


def test_hundreds_of_regions_are_squared_together():
    corners = [((k + 1) // 2, k // 2) for k in range(301)]
    steps = [line(start, end) for start, end in itertools.pairwise(corners)]
    planes = [Plane(Pose.along(np.r_[corners[k], 0.0], (Y, X)[k % 2])) for k in range(300)]
    squared = squared_up(measured(extruded(*steps), planes, 0.004)[1], *LIMITS)
    axes = np.array([surface.pose.axis for surface in squared.surfaces])
    cosines = np.abs(axes @ axes.T)
    assert np.minimum(cosines, 1 - cosines).max() < 1e-12
