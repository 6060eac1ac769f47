"""Blends are put on a part and taken off it, with no mesh. OpenCASCADE's own are the reference."""

import os

import known_solids as occ
import numpy as np
import pytest
from known_parts import (
    DESIGNS,
    assert_same,
    assert_sound,
    design,
    euler_characteristic,
    judged,
    part_of,
    sharp_part,
    with_blends,
)
from step_judge import judge
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.part.faults import Defect, FaultError
from surface_fit.core.part.records import part_from_record, part_record
from surface_fit.core.part.rounding import with_blends_on
from surface_fit.core.part.sharpening import with_blends_off

SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", 2)))
KINDS = {"round": {}, "mitered": {"is_mitered": True}, "chamfer": {"is_chamfer": True}}
CUT = 1 - np.pi / 4  # What a fillet of radius 1 takes from a square's corner.


def rounded(part):
    return run_to_end(with_blends_on(part))


def sharpened(part):
    return run_to_end(with_blends_off(part, [n for n, face in part.faces.items() if face.blend]))


def edges_where(part, placement, holds):
    return [
        n for n, edge in part.edges.items() if holds(*placement(edge.path(part.points)).T).all()
    ]


def assert_round_trip(sharp):
    """Check the part with its blends on, off and on again. Return it with them on."""
    characteristic, first = euler_characteristic(sharp), rounded(sharp)
    assert_sound(first, characteristic)
    bare = sharpened(part_from_record(part_record(first)))
    assert_sound(bare, characteristic)
    assert bare.faces.keys() == sharp.faces.keys()
    assert all(bare.edges[n].blend == edge.blend for n, edge in sharp.edges.items() if edge.blend)
    assert_same(rounded(bare), first)
    return first


@pytest.mark.slow_except(kind="round", seed=0)
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_taking_every_blend_off_and_putting_it_back_gives_the_same_solid(name, kind, seed):
    part, placement = sharp_part(name, seed)
    radius = np.random.default_rng(seed).uniform(0.6, 1.2)
    made = assert_round_trip(with_blends(part, radius / placement.scale, **KINDS[kind]))
    found = judged(made, placement)
    if kind == "round":
        known = judge(occ.filleted(design(name, seed), radius))
        assert found.volume == pytest.approx(known.volume, rel=2e-5)


@pytest.mark.slow_except(seed=0, name={"plate", "slanted", "pocket"})
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_any_edges_that_bend_one_way_can_be_rounded(name, seed):
    (part, placement), rng = sharp_part(name, seed), np.random.default_rng(seed)
    convex = [n for n, edge in part.edges.items() if edge.convexity.name == "CONVEX"]
    chosen = rng.choice(convex, (len(convex) + 1) // 2, replace=False).tolist()
    made = assert_round_trip(with_blends(part, 1 / placement.scale, chosen))
    assert judged(made, placement).volume < judge(design(name, seed)).volume


@pytest.mark.slow_except(seed=0, name="slanted")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["plate", "slanted", "pocket", "rib"])
def test_each_edge_can_have_its_own_radius(name, seed):
    (part, placement), rng = sharp_part(name, seed), np.random.default_rng(seed)
    for edge in part.edges:
        part = with_blends(part, rng.choice([0.7, 0.9, 1.2]) / placement.scale, [edge])
    assert judged(assert_round_trip(part), placement).volume == pytest.approx(
        judge(design(name, seed)).volume, rel=0.02
    )


@pytest.mark.parametrize(
    "tool",
    [
        occ.cylinder(2, 30, (10, 3, -5)),
        occ.box((4, 4, 30), (8, 1, -5)),
        occ.cylinder(0.7, 30, (10, 1.5, -5)),
    ],
    ids=["nicked", "square", "inside"],
)
def test_a_fillet_is_trimmed_by_a_hole(tool):
    block = occ.box((20, 16, 12))
    part, placement = part_of(occ.cut(block, tool))
    edge = edges_where(part, placement, lambda x, y, z: (y < 0.01) & (z > 11.99))
    made = assert_round_trip(with_blends(part, 3 / placement.scale, edge))

    def is_that_edge(curve):
        middle = curve.Value((curve.FirstParameter() + curve.LastParameter()) / 2)
        return middle.Y() < 0.01 and middle.Z() > 11.99

    known = judge(occ.cut(occ.filleted(block, 3, is_that_edge), tool))
    assert judged(made, placement).volume == pytest.approx(known.volume, rel=2e-5)


@pytest.mark.parametrize(
    ("shape", "holds", "faces", "volume"),
    [
        (
            occ.box((20, 6, 12)),
            lambda x, y, z: (z > 11.99) & (np.ptp(x) > 1),
            {"PLANE": 5, "CYLINDER": 2},
            20 * (72 - 18 * CUT),
        ),
        (occ.box((6, 6, 6)), lambda x, y, z: z > -1, {"SPHERE": 8}, 36 * np.pi),
        (
            occ.cylinder(8, 6),
            lambda x, y, z: z > -1,
            {"PLANE": 2, "TORUS": 2},
            np.pi * (150 + 45 * np.pi + 36),
        ),
    ],
    ids=["full round", "ball", "disc"],
)
def test_fillets_use_up_their_wall(shape, holds, faces, volume):
    part, placement = part_of(shape)
    made = rounded(with_blends(part, 3 / placement.scale, edges_where(part, placement, holds)))
    assert_sound(made, 2)
    found = judged(made, placement)
    assert (found.faces, found.volume) == (faces, pytest.approx(volume, rel=2e-5))


def test_a_fillet_that_is_too_large_names_its_edge():
    part, placement = part_of(occ.box((20, 6, 12)))
    with pytest.raises(FaultError) as refusal:
        rounded(with_blends(part, 3.5 / placement.scale))
    short = edges_where(part, placement, lambda x, y, z: np.ptp(y) > 1)
    assert {(own.defect, own.element) for own in refusal.value.faults} == {
        (Defect.NO_ROOM, n) for n in short
    }


@pytest.mark.slow_except(name={"plate", "pocket"})
@pytest.mark.parametrize("name", ["plate", "hole", "pocket", "rib", "step", "cone"])
def test_the_fillets_of_an_export_are_blends_that_come_off(name):
    part, placement = part_of(occ.filleted(design(name, 0), 1), 0)
    assert_same(rounded(bare := sharpened(part)), part)
    assert [edge.blend.radius * placement.scale for edge in bare.edges.values()] == pytest.approx(
        [1] * len(sharp_part(name, 0)[0].edges), rel=1e-5
    )
    assert judged(bare, placement).volume == pytest.approx(judge(design(name, 0)).volume, rel=1e-5)
