"""Rebuild Part gives a Bevel modifier's bevels back as blends: a face for each edge and corner."""

from collections import Counter

import bpy
import numpy as np
import pytest
from beveled_meshes import CUT, PARTS, activated, beveled, box, combined, rod
from measurements import mesh_distances, topology, vertices
from operator_calls import fit

AS_IT_COMES = {"use_clamp_overlap": True, "loop_slide": True}
FACES = {
    "wedge": 5 + 9 + 6,
    "bracket": 8 + 18 + 12,
    "pocket": 11 + 24 + 16,
    "tilted boss": 8 + 15 + 8,
}
BEVELS = {
    "three": {"segments": 3} | AS_IT_COMES,
    "two, split": {"segments": 2, "exported": True},
    "square": {"segments": 4, "profile": 0.7},
    "arcs, split": {"segments": 5, "miter_outer": "MITER_ARC", "exported": True},
}


def blends(record):
    return [face["blend"] for face in record["solid"]["faces"] if "blend" in face]


def assert_follows(made, source, record, distance):
    assert topology(made)[:2] == (0, 0)
    assert (record["facet_count"], record["warnings"]) == (0, [])
    assert mesh_distances(made, vertices(source)).max() < distance
    assert mesh_distances(source, vertices(made)).max() < distance


def test_a_drilled_and_beveled_box_is_the_solid_that_was_meant():
    source = combined(rod(0.6, 3, (0.3, 0, -1)), box(4, 3, 1), "DIFFERENCE")
    beveled(source, width=0.1, segments=3, **AS_IT_COMES)
    made, record = fit("rebuild", segments=128)
    shapes = Counter(face["shape"] for face in record["solid"]["faces"])
    assert shapes == {"PLANE": 6, "CYLINDER": 13, "SPHERE": 8, "TORUS": 2}
    [radius] = {blend["radius"] for blend in blends(record)}
    assert radius == pytest.approx(0.1, rel=0.01)
    rounds = CUT * 0.01 * (4 * 7.4 + 4 * np.pi * 0.6223) + (8 - 4 * np.pi / 3) * 0.001
    assert topology(made)[2] == pytest.approx(12 - 0.36 * np.pi - rounds, rel=2e-4)
    assert_follows(made, source, record, 0.012)


@pytest.mark.slow_except(kind="three", part={"wedge", "tilted boss"})
@pytest.mark.parametrize("kind", BEVELS)
@pytest.mark.parametrize("part", PARTS)
def test_a_bevel_comes_back_as_a_face_for_each_edge_and_corner(part, kind):
    source = PARTS[part]()
    beveled(source, width=0.08, **BEVELS[kind])
    source.rotation_euler = 0.4, -1.1, 2.0
    bpy.context.view_layer.update()
    made, record = fit("rebuild")
    assert record["face_count"] == FACES[part]
    assert_follows(made, source, record, 0.025)


@pytest.mark.slow_except(y=1.12)
@pytest.mark.parametrize(("y", "faces"), [(1.12, 27), (1.5, 30)])
def test_a_hole_that_was_cut_afterward_trims_the_fillets(y, faces):
    source = box(4, 3, 1)
    beveled(source, width=0.2, segments=4, profile=0.6)
    activated(combined(rod(0.3, 3, (0, y, -1)), source, "DIFFERENCE"))
    made, record = fit("rebuild")
    assert record["face_count"] == faces
    assert all(blend["mitered"] for blend in blends(record))
    assert_follows(made, source, record, 0.025)


def test_bevels_of_two_widths_keep_them():
    source = box(4, 3, 1)
    weights = source.data.attributes.new("bevel_weight_edge", "FLOAT", "EDGE")
    for edge, weight in zip(source.data.edges, weights.data, strict=True):
        weight.value = 1 if len({source.data.vertices[n].co.z for n in edge.vertices}) > 1 else 0.5
    beveled(source, width=0.2, segments=4, limit_method="WEIGHT")
    made, record = fit("rebuild")
    radii = sorted(blend["radius"] for blend in blends(record) if blend["supports"])
    assert radii == pytest.approx([0.1] * 16 + [0.2] * 4, rel=0.01)
    assert_follows(made, source, record, 0.015)
