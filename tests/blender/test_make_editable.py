"""Make Editable: applied bevels become a Bevel modifier."""

import bpy  # isort: skip  (it makes bmesh importable)
import numpy as np
import pytest
from beveled_meshes import (
    PARTS,
    bevel,
    beveled,
    box,
    cube,
)
from measurements import evaluated_vertices, fingerprint, values, vertices
from operator_calls import refused, run
from studio import edit_faces


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize(
    "options", [{"segments": 5}, {"segments": 1}, {"segments": 4, "profile": 0.7}]
)
def test_make_editable_gives_the_same_part_from_a_modifier(options, mode):
    source = PARTS["bracket"]()
    source.scale = (2, 2, 2)
    beveled(source, width=0.1, **options)
    before = vertices(source)
    if mode == "EDIT":
        edit_faces(source, np.zeros(len(source.data.polygons), bool))
    run("make_editable")
    assert source.mode == mode
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(source.data.polygons) == 8
    after = evaluated_vertices(source)
    assert len(after) == len(before)
    assert np.linalg.norm(after[:, None] - before, axis=2).min(axis=1).max() < 1e-3


def test_make_editable_gives_each_edge_its_width_in_one_modifier():
    source = box(3, 2, 1)
    bevel(lambda a, b: a.z != b.z and a.x > 0, 0.5, 8)
    bpy.ops.object.mode_set(mode="OBJECT")
    bevel(lambda a, b: a.z != b.z and a.x < -1, 0.2, 8)
    run("make_editable")
    run("select_fillets")
    run("make_editable")
    bpy.ops.object.mode_set(mode="OBJECT")
    (modifier,) = source.modifiers
    assert (modifier.width, modifier.segments) == (pytest.approx(0.5), 8)
    weights = np.sort(values(source, "bevel_weight_edge"))
    assert weights == pytest.approx([0] * 8 + [0.4, 0.4, 1, 1])


def test_make_editable_gives_every_user_of_the_mesh_a_modifier():
    source = cube("all")
    other = bpy.data.objects.new("Other", source.data)
    run("make_editable")
    assert [obj.modifiers["Bevel"].width for obj in (source, other)] == pytest.approx([0.3, 0.3])


def test_make_editable_refuses_a_part_with_no_bevels():
    source = box(1, 1, 1)
    before = fingerprint([source])
    with refused("No fillets or chamfers"):
        run("make_editable")
    assert fingerprint([source]) == before
    assert not source.modifiers
