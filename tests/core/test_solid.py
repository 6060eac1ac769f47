"""Parts made in OpenCASCADE and triangulated come back as the solids that they were."""

import os
from functools import cache

import known_solids as occ
import numpy as np
import pytest
from step_judge import declared_uncertainty, judge, judge_text, strict_volumes
from surface_fit.core import FitError, rebuild_part
from surface_fit.core.base.pose import Similarity
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.part.records import part_from_record
from surface_fit.core.solid.freeform_faces import covering
from surface_fit.core.solid.step import step_text

SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", 12)))


def block():
    return occ.box((20, 16, 12), (-10, -8, -6))


def slanted_pipe():
    return occ.cut(occ.cylinder(4, 20), occ.cylinder(30, 30, (0, 0, 12), (0.4, 0, 1)))


def wedge_of_a_pipe():
    """The slanted cut touches the base, so that the wall is pinched to a point."""
    return occ.cut(occ.cylinder(4, 20), occ.cylinder(30, 30, (4, 0, 0), (1, 0, 1)))


PARTS = {
    "sphere": lambda: occ.sphere(5),
    "torus": lambda: occ.torus(8, 2),
    "apex": lambda: occ.cone(5, 0, 9),
    "dome": lambda: occ.cut(occ.sphere(5), occ.box((20, 20, 20), (-10, -10, -22))),
    "drilled sphere": lambda: occ.cut(occ.sphere(6), occ.cylinder(1.5, 20, (2, 1, -10))),
    "dimpled torus": lambda: occ.cut(occ.torus(8, 3), occ.sphere(2, (0, 11, 0.5))),
    "half a torus": lambda: occ.cut(occ.torus(8, 2), occ.box((30, 30, 30), (0, -15, -15))),
    "drill point": lambda: occ.cut(block(), occ.cone(4, 0, 6, (0, 0, 7), (0, 0, -1))),
    "cross hole": lambda: occ.cut(occ.cylinder(5, 20), occ.cylinder(2, 20, (-10, 1, 8), (1, 0, 0))),
    "void": lambda: occ.cut(block(), occ.sphere(3, (2, 0, 0))),
    "two bodies": lambda: occ.fused(block(), occ.cylinder(3, 8, (20, 0, 0))),
    "rounded block": lambda: occ.filleted(block(), 2),
    "slanted pipe": slanted_pipe,
    "pinched pipe": wedge_of_a_pipe,
}


@cache
def rebuilt(name):
    return rebuild_part(*occ.triangulated(PARTS[name]()))


def assert_comes_back(shape, part):
    known = judge(shape)
    found = judge_text(text := part.step())
    assert found.is_valid
    assert (found.solids, found.shells) == (known.solids, known.shells)
    assert found.faces == occ.designed_faces(shape)
    assert found.volume == pytest.approx(known.volume, rel=1e-4)
    assert found.tolerance < 5e-3
    assert declared_uncertainty(text) < 5e-3
    assert sum(strict_volumes(text)) == pytest.approx(known.volume, rel=1e-4)
    return part


@pytest.mark.parametrize("name", PARTS)
def test_a_part_comes_back(name):
    record = assert_comes_back(PARTS[name](), rebuilt(name)).record()
    assert (record["closed"], record["facet_count"], record["faceted_share"]) == (True, 0, 0)
    assert record["bodies"] == (2 if name == "two bodies" else 1)
    assert record["max"] < 1e-4
    assert record["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_part_comes_back(seed):
    shape = occ.random_part(seed)
    assert_comes_back(shape, rebuild_part(*occ.triangulated(shape, seed)))


@pytest.mark.parametrize(
    ("name", "curves"),
    [
        ("rounded block", {"LINE", "CIRCLE"}),
        ("slanted pipe", {"CIRCLE", "ELLIPSE"}),
        ("cross hole", {"CIRCLE", "BSPLINE"}),
    ],
)
def test_edges_are_the_simplest_curves(name, curves):
    edges = rebuilt(name).record()["solid"]["edges"]
    assert {edge["curve"] for edge in edges} == curves


def test_every_face_that_goes_around_is_written_with_its_seam():
    text = rebuilt("cross hole").step()
    assert text.count("ADVANCED_FACE") == text.count("FACE_OUTER_BOUND") == 4


@pytest.mark.parametrize("name", ["drill point", "cross hole", "void", "dimpled torus"])
def test_the_record_is_enough_even_for_a_mirrored_copy(name):
    shape = PARTS[name]()
    solid = part_from_record(rebuilt(name).record()["solid"])
    mirrored = solid.moved(Similarity(2.0, np.array([5.0, 0, 0]), np.diag([-1.0, 1, 1])))
    found = judge_text(run_to_end(step_text([("Part", mirrored)], "Part")))
    assert found.is_valid
    assert found.volume == pytest.approx(8 * judge(shape).volume, rel=1e-4)


def test_an_inside_out_mesh_gives_the_same_solid():
    points, triangles = occ.triangulated(shape := PARTS["void"]())
    found = judge_text(rebuild_part(points, triangles[:, ::-1]).step())
    assert found.volume == pytest.approx(judge(shape).volume, rel=1e-4)


def test_an_open_mesh_gives_an_open_shell():
    points, triangles = occ.triangulated(occ.cylinder(4, 10))
    corners = points[triangles].astype(float)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    is_lid = normals @ normals[-1] > 0.999
    part = rebuild_part(points, triangles[~is_lid])
    found = judge_text(part.step())
    assert not part.record()["closed"]
    assert (found.is_valid, found.solids, found.faces) == (True, 0, {"CYLINDER": 1, "PLANE": 1})
    assert found.area == pytest.approx(np.pi * (16 + 80), rel=1e-4)


@pytest.mark.parametrize("may_cover", [pytest.param(True, marks=pytest.mark.slow), False])
def test_a_waved_area_is_followed_in_a_valid_solid(may_cover, monkeypatch):
    if not may_cover:
        monkeypatch.setattr(covering, "_MAX_PIECES", 0)  # As when the work limit is reached.
    points, triangles = occ.triangulated(occ.cut(occ.sphere(6), occ.cylinder(9, 9, (0, 0, 3))))
    wave = np.sin(2 * points[:, 0]) * np.sin(1.5 * points[:, 1])
    points *= 1 + 0.06 * (wave * (points[:, 2] / 3 - 1).clip(0, 1))[:, None]
    part = rebuild_part(points, triangles)
    record, found = part.record(), judge_text(part.step())
    assert (0 if may_cover else 0.05) <= record["faceted_share"] < 0.4
    assert any("facets" in own for own in record["warnings"]) == bool(record["facet_count"])
    assert (found.is_valid, found.solids) == (True, 1)
    assert found.faces["SPHERE"] >= 1
    assert found.faces.total() == record["face_count"] + record["facet_count"]
    volume = np.linalg.det(points[triangles].astype(float)).sum() / 6
    assert found.volume == pytest.approx(volume, rel=0.01)


@pytest.fixture(scope="module")
def rebuilt_block():
    return rebuild_part(*occ.triangulated(block()))


@pytest.mark.parametrize(
    "name",
    ["a');#1=X('", "back\\slash", "/* open", "Größe 部品 🔩", "line\nbreak", "\ud800"],
)
def test_a_name_stays_text(name, rebuilt_block):
    plain, text = rebuilt_block.step("Part"), rebuilt_block.step(name)
    assert [text.count(mark) for mark in ";'*\n"] == [plain.count(mark) for mark in ";'*\n"]
    assert judge_text(text).volume == pytest.approx(20 * 16 * 12)


def test_a_name_is_escaped_as_the_standard_says(rebuilt_block):
    text = rebuilt_block.step("é🔩")
    assert "PRODUCT('\\X2\\00E9\\X0\\\\X4\\0001F529\\X0\\'" in text


@pytest.mark.parametrize(
    ("points", "triangles", "cause"),
    [
        (np.eye(3), np.empty((0, 3), int), "Bare points"),
        (np.empty((0, 3)), np.empty((0, 3), int), "no vertices"),
        (np.eye(3), [[0, 1, 3]], "from 0 to 2"),
        (np.zeros((3, 3)), [[0, 1, 2]], "all in one place"),
        (np.full((3, 3), np.nan), [[0, 1, 2]], "valid position"),
    ],
)
def test_bad_input_is_refused(points, triangles, cause):
    with pytest.raises(FitError, match=cause):
        rebuild_part(points, triangles)


def cubes_at(*corners):
    points, _ = occ.triangulated(occ.box((1, 1, 1)), None)
    points = np.vstack([points + corner for corner in corners])
    return points, np.arange(len(points)).reshape(-1, 3)


@pytest.mark.parametrize(
    ("other", "solids", "volume"),
    [((0, 0, 0), 1, 1), ((1, 0, 0), 1, 2), ((1, 1, 0), 2, 2), ((1, 1, 1), 2, 2)],
    ids=["doubled", "on a face", "on an edge", "on a corner"],
)
def test_cubes_that_touch(other, solids, volume):
    found = judge_text(rebuild_part(*cubes_at((0, 0, 0), other)).step())
    assert (found.is_valid, found.solids, found.faces) == (True, solids, {"PLANE": 6 * solids})
    assert found.volume == pytest.approx(volume)


def test_a_fin_is_left_out():
    points, triangles = cubes_at((0, 0, 0))
    fin = [*triangles[0, :2], len(points)]
    part = rebuild_part(np.vstack([points, (-1, -2, -3)]), np.vstack([triangles, fin]))
    assert judge_text(part.step()).faces == {"PLANE": 6}
    assert part.flaws.left_out.tolist() == [len(triangles)]
