"""Parts with faces that are no primitives come back as solids without facets."""

from dataclasses import replace

import known_solids as occ
import numpy as np
import pytest
import swept_meshes as swept
from grid_faces import grid_triangles
from step_judge import judge_text
from surface_fit.core import rebuild_part
from surface_fit.core.base.pose import Similarity
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.part.records import part_from_record
from surface_fit.core.solid.freeform_faces.rims import SheetBender
from surface_fit.core.solid.step import step_text
from surface_fit.core.solid.tessellation import tessellate

MIRROR = Similarity(2.0, np.array([5.0, 0, 0]), np.diag([-1.0, 1, 1]))


def wavy_block():
    """A square block with a top that is waved in both directions, and its volume."""
    x, y = np.mgrid[-1:1:41j, -1:1:41j]
    top = np.stack([x, y, 1 + 0.15 * np.sin(2.5 * x + 1) * np.cos(2 * y)], axis=-1)
    rim = np.vstack([top[:-1, 0], top[-1, :-1], top[:0:-1, -1], top[0, :0:-1]])
    points, walls = swept.tube(np.array([rim * (1, 1, 0), rim]), caps=True)
    triangles = np.vstack([walls[: -len(rim)], len(points) + grid_triangles(41, 41)])
    volume = 4 + 0.15 * (np.cos(-1.5) - np.cos(3.5)) / 2.5 * np.sin(2)
    return np.vstack([points, top.reshape(-1, 3)]), triangles, volume


def pebble():
    points, triangles = occ.triangulated(occ.sphere(1), angle=0.15)
    x, y, z = points.T
    points = points * (1.5, 1, 0.7) * (1 + 0.15 * x * y + 0.1 * np.sin(2 * z + x))[:, None]
    return points, triangles, np.linalg.det(points[triangles].astype(float)).sum() / 6


def assert_valid_with_volume(part, volume, share):
    """Check the solid, and a mirrored copy that is read from its record."""
    record, found = part.record(), judge_text(part.step())
    assert (found.is_valid, found.solids, record["facet_count"]) == (True, 1, 0)
    assert found.volume == pytest.approx(volume, rel=share)
    mirrored = part_from_record(record["solid"]).moved(MIRROR)
    copy = judge_text(run_to_end(step_text([("Part", mirrored)], "Part")))
    assert copy.is_valid
    assert copy.volume == pytest.approx(8 * found.volume, rel=1e-4)
    return found


@pytest.mark.slow_except(shape="REVOLVE")
@pytest.mark.parametrize(
    ("shape", "kind"), [("EXTRUSION", "SURFACEOFEXTRUSION"), ("REVOLVE", "SURFACEOFREVOLUTION")]
)
def test_a_swept_wall_is_one_face(shape, kind):
    part = rebuild_part(*swept.mesh(shape, caps=True))
    assert assert_valid_with_volume(part, swept.volume(shape), 1e-3).faces == {kind: 1, "PLANE": 2}


@pytest.fixture(scope="module")
def rebuilt_wavy_block():
    *mesh, volume = wavy_block()
    return rebuild_part(*mesh), volume


def test_a_waved_top_is_one_b_spline(rebuilt_wavy_block):
    found = assert_valid_with_volume(*rebuilt_wavy_block, 1e-3)
    assert found.faces == {"BSPLINESURFACE": 1, "PLANE": 5}


def test_a_face_that_has_lost_its_edges_is_a_failure(rebuilt_wavy_block):
    solid = rebuilt_wavy_block[0].tessellation.solid
    bare = replace(solid, edges={}, faces={n: replace(f, loops=[]) for n, f in solid.faces.items()})
    bent, misses = run_to_end(SheetBender(1e-3).bent(bare))
    assert (misses, list(run_to_end(tessellate(bent, 32)).failures)) == ([], [*range(6)])


@pytest.mark.slow
def test_a_closed_smooth_shape_is_split_into_faces_that_meet_smoothly():
    *mesh, volume = pebble()
    part = rebuild_part(*mesh)
    assert 1 < assert_valid_with_volume(part, volume, 0.01).faces.total() < 30
    normals = {}
    for face in part.solid.faces.values():
        for index, _ in (use for loop in face.loops for use in loop):
            middle = part.solid.edges[index].curve.points_at(np.linspace(0.2, 0.8, 5))
            normals.setdefault(index, []).append(face.side * face.surface.normal(middle))
    cosines = np.concatenate([np.sum(left * right, axis=1) for left, right in normals.values()])
    assert np.degrees(np.arccos(cosines.clip(max=1))).max() < 5
