"""Resizing the fillets of a box, whose true shape is known at every radius."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest
from rounded_parts import CORNERS, HALF_SIDES, distances_from_rounded_box, overlap, rounded_box
from surface_fit.core.base.progress import PAUSE, run_to_end
from surface_fit.core.editing.resizing.resizer import NewSize, Resizer, TooLargeError


def resizer_of(mesh, chosen):
    return run_to_end(Resizer.of(mesh, np.arange(len(chosen)), chosen))


@pytest.fixture(scope="module")
def resizer():
    return resizer_of(*rounded_box(0.3, 4))


def edited(resizer, edit):
    """The points and the faces after an edit, which has to leave the part closed."""
    kept = np.delete(resizer.mesh.triangles, edit.removed, axis=0)
    faces = [*kept.tolist(), *edit.faces]
    sides = Counter((face[k - 1], face[k]) for face in faces for k in range(len(face)))
    assert all(count == sides[end, start] == 1 for (start, end), count in sides.items())
    return np.vstack([resizer.mesh.points, edit.points]), faces


def volume(points, faces):
    fans = [(face[0], *face[k : k + 2]) for face in faces for k in range(1, len(face) - 1)]
    return np.linalg.det(points[fans]).sum() / 6


def test_it_reads_the_old_size(resizer):
    assert resizer.old_radius == pytest.approx(0.3)
    assert resizer.modifier_profile == (4, 0.5)
    assert resizer.are_alike


@pytest.mark.parametrize(
    ("size", "radius"),
    [(NewSize(0.1, 5), 0.1), (NewSize(0.6, 8), 0.6), (NewSize(1.5, 3, True), 0.45)],
)
def test_new_fillets_lie_on_the_box_of_that_radius(resizer, size, radius):
    resized = run_to_end(resizer.resized(size, overlap, False))
    points, faces = edited(resizer, edit := resized.edit)
    corners = points[np.concatenate(edit.faces)]
    centers = corners.clip(radius - HALF_SIDES, HALF_SIDES - radius)
    assert (resized.count, resized.share, resized.warnings) == (12, 1, [])
    assert np.abs(distances_from_rounded_box(points[np.concatenate(faces)], radius)).max() < 1e-6
    assert edit.normals == pytest.approx((corners - centers) / radius, abs=1e-5)


def test_a_radius_of_zero_gives_the_box(resizer):
    edit = run_to_end(resizer.resized(NewSize(0, 1), overlap, False)).edit
    assert volume(*edited(resizer, edit)) == pytest.approx(8 * HALF_SIDES.prod())
    assert np.unique(edit.points.round(6), axis=0) == pytest.approx(CORNERS)
    assert edit.setbacks == pytest.approx([0.3] * 12)


def test_upright_fillets_take_away_their_polygons():
    resizer = resizer_of(*rounded_box(0.3, 4, is_all_round=False))
    edit = run_to_end(resizer.resized(NewSize(0.5, 6), overlap, False)).edit
    cut = 0.5**2 * (4 - 12 * np.sin(np.pi / 12))  # A square, less the polygon of 24 sides in it.
    x, y, z = 2 * HALF_SIDES
    assert volume(*edited(resizer, edit)) == pytest.approx((x * y - cut) * z)


def test_too_large_a_radius_names_the_largest_that_fits(resizer):
    with pytest.raises(TooLargeError) as raised:
        run_to_end(resizer.resized(NewSize(2.0, 4), overlap, False))
    assert 0.97 * HALF_SIDES.min() < 2.0 * raised.value.share <= HALF_SIDES.min()


def test_each_new_corner_takes_its_data_from_the_old_face_beside_it(resizer):
    edit = run_to_end(resizer.resized(NewSize(0.3, 4), overlap, False)).edit
    facets = resizer.mesh.facets_at(edit.sources)
    heights = ((edit.source_points - facets.centers) * facets.normals).sum(axis=1)
    assert np.abs(heights).max() < 2 * 0.3 * (1 - np.cos(np.pi / 16))  # The old faces' sag.
    assert (edit.normals * facets.normals).sum(axis=1).min() > np.cos(np.pi / 8)


def test_many_segments_take_memory_in_proportion_to_the_faces(resizer):
    def nothing_overlaps(points, first, second):  # The box is convex.
        yield PAUSE
        return np.empty((0, 2), int)

    tracemalloc.start()
    try:
        edit = run_to_end(resizer.resized(NewSize(0.2, 48), nothing_overlaps, False)).edit
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(edit.faces) > 14_000
    assert peak < 3000 * len(edit.faces)
