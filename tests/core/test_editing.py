"""Snapping, cleaning up, aligning and measuring, on shapes whose answers are known."""

import numpy as np
import pytest
from geometry import grid, noisy, rotation
from grid_faces import grid_triangles
from rounded_parts import overlap
from surface_fit.core.base.pose import Pose
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.editing.aligning import Datum, alignment
from surface_fit.core.editing.cleaning import clean_up
from surface_fit.core.editing.crossings import find_crossings, newly_crossing
from surface_fit.core.editing.measuring import measure
from surface_fit.core.editing.seams import clip_at_mirror, share_shifts
from surface_fit.core.editing.snapping import onto, snapped
from surface_fit.core.mesh.preparation import PreparedMesh
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.segmentation import Segmentation
from surface_fit.core.surfaces.cylinder import Cylinder
from surface_fit.core.surfaces.plane import Plane

X, Y, Z = np.eye(3)


def plane(point, normal):
    return Plane(Pose.along(np.array(point, float), normal))


def axis(point, direction):
    return Datum.of(Cylinder(Pose.along(np.array(point, float), direction), 1.0), "Hole")


def span(ends):
    return np.linalg.norm(ends[1] - ends[0])


def test_snapping_goes_to_the_nearest_shape_and_eases_off_toward_the_rim():
    points = np.array([(0, 0, 0.2), (0.5, 0, 0.2), (3, 0, 0.2), (3, 0, 0.9), (np.nan, 0, 0)])
    targets = [(onto([plane(0 * Z, Z), plane(Z, Z)]), slice(None))]
    shifts = run_to_end(snapped(points, targets, 0.5, 1.0, points[:1]))
    assert shifts == pytest.approx(np.outer([0, -0.05, -0.1, 0.05, 0], Z))


def test_welded_vertices_move_together():
    shifts = share_shifts(np.array([0, 0, 2, 0]), np.array([0, 1]), np.array([X, 2 * Y]))
    assert shifts == pytest.approx(np.array([2 * Y, 2 * Y, 0 * Y, 2 * Y]))


def test_a_vertex_on_a_mirror_slides_along_it_to_its_surface():
    points, shifts = np.array([0 * X, X]), np.array([X + Z, X + Z]) / 10
    clipped = clip_at_mirror(points, shifts, np.r_[X, 0], 1e-3)
    assert clipped == pytest.approx(np.array([0.2 * Z, shifts[1]]))


def test_clean_up_puts_a_noisy_fold_on_its_planes_and_their_edge():
    across, along = grid(21, 11)
    true = np.c_[(2 * across - 1).clip(min=0), along, (1 - 2 * across).clip(min=0)]
    mesh = TriangleMesh.checked(noisy(true, 0.002), grid_triangles(21, 11))
    labels = (across[mesh.triangles].mean(axis=1) > 0.5).astype(int)
    regions = Segmentation(mesh, labels, [plane(0 * X, X), plane(0 * Z, Z)])
    movable, polygons = along < 0.95, np.arange(len(labels))
    cleaned = run_to_end(clean_up(regions, PreparedMesh.of(mesh), polygons, movable, 0.05, overlap))
    points = cleaned.segmentation.mesh.points
    is_on_wall = np.abs(true) * (1, 0, 1) + Y < 1e-9
    assert np.abs(points[is_on_wall & movable[:, None]]).max() < 1e-5
    assert np.array_equal(points[~movable], mesh.points[~movable])
    assert (cleaned.held_back, cleaned.too_far) == (0, 0)


def test_faces_cross_only_if_they_pass_through_each_other():
    floor, wall = np.array([0 * X, 2 * X, 2 * Y]), X / 5 + Y / 2 + [0 * X, X / 2, Z]
    triangles, everything = np.arange(6).reshape(2, 3), np.ones(2, bool)
    standing, sunk, deeper = (np.vstack([floor, wall - depth * Z]) for depth in (0, 0.3, 0.5))
    assert not len(run_to_end(find_crossings(standing, triangles, overlap)))
    assert run_to_end(find_crossings(sunk, triangles, overlap)).tolist() == [[0, 1]]
    assert run_to_end(newly_crossing(standing, sunk, triangles, everything, overlap)).all()
    assert not run_to_end(newly_crossing(sunk, deeper, triangles, everything, overlap)).any()


def test_measuring_planes_and_axes():
    floor, roof, wall = (Datum.of(plane(*own), "") for own in ((X, Z), (Y + 2 * Z, -Z), (X, X)))
    assert (span(measure(floor, roof).distance), measure(floor, roof).angle) == pytest.approx(
        (2, 0)
    )
    assert measure(floor, wall).distance is None
    assert measure(floor, wall).angle == pytest.approx(np.pi / 2)
    assert span(measure(axis(0 * X, Z), axis((3, 4, 7), Z)).offset) == pytest.approx(5)
    skew = measure(axis(0 * X, Z), axis((5, 2, 1), (X + Z) / np.sqrt(2)))
    assert (span(skew.offset), skew.angle) == pytest.approx((2, np.pi / 4))


def test_aligning_stands_a_hole_on_the_origin_and_turns_the_other_toward_x():
    turn, shift = rotation(2), np.array([3.0, -1, 2])
    first, second = (axis(point @ turn + shift, Z @ turn) for point in (0 * X, 4 * Y))
    motion, is_spin_set = alignment(first, Z, second, X, True)
    moved = motion(np.array([0 * X, 4 * Y, Z]) @ turn + shift)
    assert is_spin_set
    assert moved == pytest.approx(np.array([0 * X, 4 * X, Z]), abs=1e-9)
