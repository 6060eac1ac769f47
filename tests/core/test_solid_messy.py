"""Rebuild Part mends what published meshes have wrong, and gives one answer however they come."""

import os
from collections import Counter

import known_solids as occ
import messy_meshes as messy
import numpy as np
import pytest
from step_judge import judge_text
from surface_fit.core import rebuild_part
from turned_meshes import disc, joined

SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", 12)))


def shapes(part):
    record = part.record()
    assert record["facet_count"] == 0
    return Counter(face["shape"] for face in record["solid"]["faces"])


def cube(size, corner=(0, 0, 0), is_inside_out=False):
    points, triangles = messy.welded(*occ.triangulated(occ.box((size,) * 3, corner), None))
    return points, triangles[:, :: -1 if is_inside_out else 1]


def drilled_cube():
    shape = occ.cut(occ.box((20, 20, 20)), occ.cylinder(4, 30, (9, 8, -5)))
    return messy.welded(*occ.triangulated(shape, None))


def polar(radii, angles):
    return radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]


def assert_solid(part, volume, solids=1, share=1e-4):
    found = judge_text(part.step())
    assert (found.is_valid, found.solids) == (True, solids)
    assert found.volume == pytest.approx(volume, rel=share)


@pytest.mark.slow_except(seed=0)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_faces_do_not_depend_on_how_the_mesh_comes(seed):
    rng, mesh = np.random.default_rng(seed), messy.welded(*occ.triangulated(occ.random_part(seed)))
    expected = shapes(rebuild_part(*mesh))
    changed = messy.unwelded(*messy.shuffled(*messy.posed(*mesh, rng), rng))
    assert shapes(rebuild_part(*changed)) == expected
    assert shapes(rebuild_part(*messy.with_t_junctions(*mesh, rng))) == expected


@pytest.mark.parametrize(("with_caps", "kind"), [(False, "t_junctions"), (True, "slivers")])
def test_divided_edges_are_mended_and_counted(with_caps, kind):
    mesh = drilled_cube()
    changed = messy.with_t_junctions(*mesh, np.random.default_rng(1), 0.3, with_caps)
    part = rebuild_part(*changed)
    assert shapes(part) == {"PLANE": 6, "CYLINDER": 1}
    assert part.record()["repairs"] == {kind: len(changed[0]) - len(mesh[0])}
    assert part.record()["warnings"] == []
    assert_solid(part, 8000 - 320 * np.pi)


def test_a_sound_mesh_needs_no_repair():
    assert rebuild_part(*messy.unwelded(*drilled_cube())).record()["repairs"] == {}


def test_cracks_of_rounding_size_are_closed():
    points, triangles = messy.unwelded(*drilled_cube())
    points = points + np.random.default_rng(0).uniform(-1e-4, 1e-4, points.shape)
    part = rebuild_part(points, triangles)
    assert part.record()["repairs"]["cracks"] > 0
    assert_solid(part, 8000 - 320 * np.pi, share=2e-3)


@pytest.mark.parametrize("corner", [(5, 0, 0), (1.5, 0.5, 0.5)], ids=["beside", "through"])
def test_a_body_that_is_inside_out_is_turned(corner):
    part = rebuild_part(*joined(cube(2), cube(1, corner, is_inside_out=True)))
    assert part.record()["repairs"] == {"bodies_inside_out": 1}
    assert_solid(part, 9, solids=2)


@pytest.mark.parametrize("is_inside_out", [False, True])
def test_a_void_stays_a_void(is_inside_out):
    mesh = joined(cube(3, is_inside_out=is_inside_out), cube(1, (1, 1, 1), not is_inside_out))
    assert_solid(rebuild_part(*mesh), 26)


def test_pockets_that_touch_along_a_line_leave_one_solid():
    shape = occ.box((50, 30, 12), (-25, -15, 0))
    for x in (-10, 10):
        shape = occ.cut(shape, occ.cylinder(10, 20, (x, 0, 4)))
    points, triangles = occ.triangulated(shape, None)
    part = rebuild_part(points.round(5), triangles)
    assert part.record()["closed"]
    assert_solid(part, 18000 - 1600 * np.pi)


def test_a_tiny_flap_of_no_thickness_does_not_open_a_solid():
    points, triangles = cube(100)
    start, end = next(
        pair for pair in triangles[:, :2] if np.count_nonzero(np.ptp(points[pair], axis=0)) == 1
    )
    outward = (points[start] + points[end]) / 2 - 50
    points = np.vstack([points, points[[start, end]] + 0.002 * outward])
    flap = np.array([(start, end, 9), (start, 9, 8)])
    part = rebuild_part(points, np.vstack([triangles, flap, flap[:, ::-1]]))
    assert part.record()["closed"]
    assert_solid(part, 1e6)


def test_a_small_open_piece_of_an_asset_is_kept():
    points, triangles = cube(0.2, (0, 0, 6))
    part = rebuild_part(*joined(disc(10, 0, 5), (points, triangles[2:])))
    assert shapes(part) == {"PLANE": 7, "CYLINDER": 1}
    assert not len(part.flaws.left_out)


@pytest.mark.parametrize(
    ("sides", "height", "expected"),
    [
        (8, 1, {"PLANE": 10}),
        (8, 20, {"PLANE": 2, "CYLINDER": 1}),
        (12, 1, {"PLANE": 2, "CYLINDER": 1}),
    ],
)
def test_a_prism_is_a_cylinder_only_if_that_keeps_its_looks(sides, height, expected):
    assert shapes(rebuild_part(*disc(1, 0, height, sides=sides))) == expected


@pytest.mark.parametrize("stagger", [0, 0.4], ids=["rims alike", "rims unlike"])
def test_a_wavy_wall_is_one_extrusion(stagger):
    angles = 2 * np.pi * (np.arange(240) + np.array([[0], [stagger]])) / 240
    bottom, top = (polar(10 + 0.8 * np.sin(5 * own), own) for own in angles)
    part = rebuild_part(*messy.prism(bottom, 3, top))
    assert shapes(part) == {"PLANE": 2, "EXTRUSION": 1}
    assert_solid(part, 3 * np.pi * (100 + 0.8**2 / 2), share=3e-4)


def test_each_flank_of_a_gear_is_one_face():
    rolls = np.linspace(0.15, 0.6, 7)
    radii, turns = 10 * np.hypot(1, rolls), rolls - np.arctan(rolls)
    angles = np.r_[turns - 0.13, 0.13 - turns[::-1]] + np.arange(12)[:, None] * np.pi / 6
    outline = polar(np.tile(np.r_[radii, radii[::-1]], 12), angles.ravel())
    points, triangles = messy.prism(outline, 4)
    part = rebuild_part(points, triangles)
    assert (shapes(part)["PLANE"], shapes(part).total()) == (2 + 24, 2 + 48)
    assert_solid(part, np.linalg.det(points[triangles]).sum() / 6, share=1e-3)


@pytest.mark.slow
def test_the_order_of_the_triangles_changes_nothing_at_all():
    points, triangles = messy.welded(*occ.triangulated(occ.random_part(3)))
    shuffled = messy.shuffled(points, triangles, np.random.default_rng(0))
    assert rebuild_part(*shuffled).record() == rebuild_part(points, triangles).record()


def test_no_body_of_a_rough_low_poly_asset_is_taken_for_a_speck():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 8)[:-1]
    rings = np.array([np.c_[polar(np.ones(7), angles), np.full(7, z)] for z in range(5)])
    tiers = [rings + rng.normal(0, 0.1, rings.shape) + (0, 0, 5 * n) for n in range(4)]
    part = rebuild_part(*joined(*map(messy.lofted, tiers)))
    assert (part.record()["bodies"], len(part.flaws.left_out)) == (4, 0)
