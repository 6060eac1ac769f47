"""STEP files are sound as they are written, to two readers that heal nothing."""

import re
from dataclasses import replace

import known_solids as occ
import numpy as np
import pytest
from grid_faces import grid_triangles
from step_judge import declared_uncertainty, judge, judge_text, strict_bodies
from surface_fit.core import rebuild_part
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.solid.shells import bodies_of
from surface_fit.core.solid.step import step_text
from surface_fit.core.solid.step_text import StepFile, curve_entity
from surface_fit.core.solid.tessellation import tessellate
from surface_fit.core.sweeps.profile_reading import read_profile
from turned_meshes import arc, joined, turned


def assert_sound(part, volume, share=1e-4):
    found = judge_text(text := part.step())
    assert (part.record()["closed"], found.is_valid, found.solids) == (True, True, 1)
    assert (found.volume, len(strict_bodies(text))) == (pytest.approx(volume, rel=share), 1)
    return found


@pytest.fixture(scope="module")
def cube():
    return rebuild_part(*occ.triangulated(occ.box((1, 1, 1))))


def test_the_judges_heal_nothing(cube):
    text = re.sub(r"(FACE_OUTER_BOUND\(.*)\.T\.", r"\1.F.", cube.step(), count=1)
    assert judge_text(text, heal=True).is_valid
    assert not judge_text(text).is_valid
    with pytest.raises(ValueError, match="#"):
        strict_bodies(text)


def test_a_spindle_torus():
    angle = np.radians(120)
    area = angle - np.sin(2 * angle) / 2
    volume = 2 * np.pi * (0.5 * area + 2 / 3 * np.sin(angle) ** 3)
    assert_sound(rebuild_part(*turned(arc((0.5, 0), 1, -120, 120, 24))), volume)


@pytest.mark.parametrize(("rings", "share"), [(24, 1e-4), (12, 0.01)])
def test_a_horn_torus_whose_inner_ring_has_collapsed(rings, share):
    radii, heights = np.transpose(arc((1, 0), 1, 0, 360, rings)[:-1])
    turns = np.exp(2j * np.pi * np.arange(48) / 48)[:, None] * radii
    points = np.column_stack([turns.real.ravel(), turns.imag.ravel(), np.tile(heights, 48)])
    rows, columns = np.divmod(grid_triangles(49, rings + 1), rings + 1)
    part = rebuild_part(points.astype(np.float32), rows % 48 * rings + columns % rings)
    assert_sound(part, 2 * np.pi**2, share)


def test_a_cube_whose_sides_are_divided_unlike_each_other():
    sides = []
    for side in range(6):
        count = 2 + side
        grid = np.mgrid[0 : 1 : count * 1j, 0 : 1 : count * 1j, side % 2 : side % 2 + 1]
        sides.append((np.roll(grid.reshape(3, -1).T, side // 2, 1), grid_triangles(count, count)))
    part = rebuild_part(*joined(*sides))
    assert assert_sound(part, 1).faces == {"PLANE": 6}
    assert part.record()["warnings"] == []


def test_faces_that_share_vertices_and_no_edge_are_open(cube):
    solid = cube.solid
    (edge, way), *others = solid.faces[0].loops[0]
    copy = max(solid.edges) + 1
    face = replace(solid.faces[0], loops=[[(copy, way), *others]])
    cracked = replace(
        solid, edges=solid.edges | {copy: solid.edges[edge]}, faces=solid.faces | {0: face}
    )
    assert [body.is_closed for body in bodies_of(run_to_end(tessellate(cracked, 32)))] == [False]


@pytest.mark.parametrize("seed", range(3))
def test_a_fillet_that_runs_out_in_a_cusp_needs_no_wide_tolerance(seed):
    rounded = occ.filleted(occ.box((20, 16, 12)), 4, occ.is_upright)
    shape = occ.fused(rounded, occ.box((20, 16, 3), (0, 0, -3)))
    part = rebuild_part(*occ.triangulated(shape, seed))
    found = assert_sound(part, judge(shape).volume)
    assert found.tolerance < declared_uncertainty(part.step()) < 1e-6 * 30


def test_the_declared_uncertainty_is_the_widest_gap(cube):
    points = cube.solid.points.copy()
    points[3, 0] += 0.003
    text = run_to_end(step_text([("Part", replace(cube.solid, points=points))], "Part"))
    assert 0.003 < declared_uncertainty(text) < 0.0035
    assert declared_uncertainty(cube.step()) < 1e-6


def test_a_spline_says_whether_it_is_closed():
    shape = occ.cut(occ.cylinder(5, 20), occ.cylinder(2, 20, (-10, 1, 8), (1, 0, 0)))
    solid = rebuild_part(*occ.triangulated(shape)).solid
    (spline, _) = (edge.curve for edge in solid.edges.values() if hasattr(edge.curve, "knots"))
    for curve, flag in ((spline, ".T."), (spline.trimmed(0, 0.9), ".F.")):
        curve_entity(file := StepFile(), curve)
        assert f".UNSPECIFIED.,{flag},.F.," in file.text("Part")


def test_a_loop_that_is_smaller_than_a_scans_softness_gives_no_collapsed_profile():
    rng, profiles = np.random.default_rng(0), []
    for _ in range(60):
        angles = np.sort(rng.uniform(0, 2 * np.pi, 12))
        points = np.column_stack([np.cos(angles), np.sin(angles) * 10 ** rng.uniform(-2, 0)])
        profiles.append(read_profile(points, np.full(12, 0.01), True, rng.uniform(0.05, 1)))
    found = [profile for profile in profiles if profile]
    assert 10 < len(found) < 60
    assert all((np.diff(profile.breaks) > 0).all() for profile in found)
