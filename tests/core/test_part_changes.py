"""Seeded changes to a part, with no mesh: each keeps it sound, and evaluates only what it moved."""

import os
from dataclasses import replace

import known_solids as occ
import numpy as np
import pytest
from known_parts import (
    DESIGNS,
    assert_same,
    assert_sound,
    euler_characteristic,
    judged,
    part_of,
    sharp_part,
    with_blends,
)
from surface_fit.core.base.pose import Similarity
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.base.records import DamagedRecordError
from surface_fit.core.part.evaluation import evaluate
from surface_fit.core.part.faults import Defect
from surface_fit.core.part.model import NO_FACE, Convexity, Edge, Part
from surface_fit.core.part.records import part_from_record, part_record
from surface_fit.core.part.repair import settle
from surface_fit.core.part.rounding import with_blends_on
from surface_fit.core.part.topology import Draft

SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", 2)))


def pushed(part, index, distance):
    """The part with a plane moved out along its normal, or another face made wider. It is loose."""
    draft, face = Draft(part), part.faces[index]
    if face.surface.name == "PLANE":
        shift = face.side * distance * face.surface.pose.axis
        draft.set_surface(index, face.surface.moved(Similarity(1.0, shift)))
    else:
        draft.set_surface(index, replace(face.surface, radius=face.surface.radius + distance))
    return draft.finished()


def settled(part):
    part, faults = run_to_end(settle(part))
    assert faults == []
    return part


def plane_facing(part, direction):
    """The largest share of a direction is in this plane's normal."""
    planes = {n: own for n, own in part.faces.items() if own.surface.name == "PLANE"}
    return max(planes, key=lambda n: planes[n].side * planes[n].surface.pose.axis @ direction)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_changing_one_face_evaluates_only_its_neighbors(name, seed):
    part, rng = sharp_part(name, seed)[0], np.random.default_rng(seed)
    index = int(rng.choice([*part.faces]))
    changed = settled(pushed(part, index, 0.01))
    assert_sound(changed, euler_characteristic(part))
    assert (changed.faces.keys(), changed.edges.keys()) == (part.faces.keys(), part.edges.keys())

    corners = {part.start_of(coedge) for coedge in part.faces[index].coedges()}
    beside = {edge for corner in corners for edge, _ in part.corners[corner]}
    assert {n for n, edge in changed.edges.items() if edge is not part.edges[n]} == beside
    assert set(np.flatnonzero((changed.points != part.points).any(axis=1))) == corners
    assert all(changed.faces[n] is face for n, face in part.faces.items() if n != index)
    assert_same(settled(pushed(changed, index, -0.01)), part)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", DESIGNS)
def test_every_operation_keeps_eulers_formula(name, seed):
    part, rng = sharp_part(name, seed)[0], np.random.default_rng(seed)
    characteristic = euler_characteristic(part)
    for _ in range(12):
        draft, index = Draft(part), int(rng.choice([*part.edges]))
        edge, (left, right) = part.edges[index], part.sides[index]
        around = part.around(corner := int(edge.vertices[0])) or []
        shared = [n for n, sides in part.sides.items() if set(sides) == {left, right}]
        is_simple = len(shared) == 1 and not edge.is_closed
        meeting = [{part.left_of(own) for own in part.corners[n]} for n in edge.vertices[[0, -1]]]
        if len(around) > 3:
            draft.split_corner(around, 2, Convexity.CONVEX, part.points[[corner, corner]])
        elif len(around) == 2 and around[0].edge != around[1].edge:
            draft.join_edges(corner)
        elif is_simple and meeting[0] & meeting[1] == {left, right} and rng.random() < 0.6:
            draft.collapse_edges([index])
        elif edge.curve:
            draft.split_edge(index, [rng.uniform(0.3, 0.7)])
        part = draft.finished()
        assert_sound(part, characteristic)


def test_a_face_of_an_open_shell_keeps_two_chains_that_leave_one_corner():
    part = sharp_part("plate", 0)[0]
    draft = Draft(Part(part.points, {}, {}, part.facets, part.tolerance))
    face = draft.add_face(replace(part.faces[0], loops=()))
    for end in (1, 2):
        draft.add_edge(Edge(np.array([0, end]), None), face, NO_FACE)
    assert [*draft.finished().sides.values()] == [(face, NO_FACE)] * 2


def test_a_chamfer_that_is_absorbed_leaves_the_sharp_edge():
    block = occ.box((20, 16, 12))
    part, placement = part_of(occ.cut(block, occ.cylinder(40, 9, (18, 8, 10.5), (1, 0, 1))))
    draft = Draft(part)
    draft.absorb_face(plane_facing(part, (1, 0, 1)), top := plane_facing(part, (0, 0, 1)))
    assert euler_characteristic(draft.finished()) == 2
    for corner in part.corners:
        draft.join_edges(corner)
    draft.set_surface(top, part.faces[top].surface)
    assert judged(settled(draft.finished()), placement).volume == pytest.approx(20 * 16 * 12)


def roof(half_length):
    """A hipped roof at 45°, over a floor that is 20 wide."""
    shape = occ.box((60, 60, 30), (-30, -30, 0))
    for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        shape = occ.cut(shape, occ.cylinder(200, 200, (half_length * x, 10 * y, 0), (x, y, 1)))
    return shape


@pytest.mark.parametrize(("before", "after"), [(11, 9), (10, 12), (11, 10)])
def test_a_ridge_turns_appears_or_vanishes_as_its_ends_are_pushed(before, after):
    part, placement = part_of(roof(before))
    distance = (after - before) / np.sqrt(2) / placement.scale
    for way in (1, -1):
        part = pushed(part, plane_facing(part, (way, 0, 1)), distance)
    assert_sound(part := settled(part), 2)
    narrow, wide = sorted((after, 10))
    assert len(part.edges) == (8 if after == 10 else 9)
    assert judged(part, placement).volume == pytest.approx(2 * narrow**2 * (wide - narrow / 3))


def test_faces_that_no_longer_meet_name_their_edge():
    part, placement = part_of(occ.cut(occ.sphere(5), occ.box((20, 20, 20), (-10, -10, 4))))
    loose = pushed(part, plane_facing(part, (0, 0, 1)), 2 / placement.scale)
    [fault] = run_to_end(evaluate(loose))[1]
    assert (fault.defect, [fault.element]) == (Defect.APART, [*part.edges])


def test_relations_last_until_a_face_is_changed():
    shape = occ.box((30, 16, 6))
    for x in (8, 22):
        shape = occ.cut(shape, occ.cylinder(2, 9, (x, 8, -1)))
    part = part_of(occ.cut(shape, occ.cylinder(4, 9, (8, 8, 4))), 3)[0]
    sizes = sorted((relation.kind, len(relation.faces)) for relation in part.relations)
    assert sizes == [
        ("COAXIAL", 2),
        ("EQUAL", 2),
        ("PARALLEL", 2),
        ("PARALLEL", 2),
        ("PARALLEL", 6),
    ]
    assert part_from_record(part_record(part)).relations == part.relations
    [equal] = (relation for relation in part.relations if relation.kind == "EQUAL")
    widened = settled(pushed(part, equal.faces[0], 0.01))
    assert [*widened.relations] == [own for own in part.relations if own != equal]


def test_ids_last_through_saving():
    part, placement = sharp_part("pocket", 0)
    changed = run_to_end(with_blends_on(with_blends(part, 1 / placement.scale, [min(part.edges)])))
    read = part_from_record(part_record(changed))
    assert (read.sides, read.corners) == (changed.sides, changed.corners)
    assert read.faces[min(part.edges)].blend.supports == part.sides[min(part.edges)]


def test_a_record_of_the_last_release_gets_ids_convexities_and_relations():
    part = sharp_part("pocket", 0)[0]
    record = part_record(part)
    del record["relations"]
    for item in (*record["faces"], *record["edges"]):
        del item["id"]
        item.pop("convexity", None)
    read = part_from_record(record)
    assert_sound(read, 2)
    assert (read.sides, read.relations) == (part.sides, part.relations)


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: record["faces"][1].update(id=0),
        lambda record: record["edges"][0].update(convexity="BLUNT"),
        lambda record: record["relations"][0].update(faces=[0, 99]),
        lambda record: record["faces"][0].update(blend={"supports": [1]}),
    ],
)
def test_a_damaged_record_is_refused(damage):
    damage(record := part_record(sharp_part("plate", 0)[0]))
    with pytest.raises(DamagedRecordError):
        part_from_record(record)
