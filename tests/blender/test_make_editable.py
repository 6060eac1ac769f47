"""Make Editable: applied bevels become a Bevel modifier."""

import bpy  # isort: skip  (it makes bmesh importable)
import numpy as np
import pytest
from beveled_meshes import (
    PARTS,
    activated,
    bevel,
    beveled,
    box,
    cube,
)
from measurements import evaluated_vertices, fingerprint, values, vertices
from operator_calls import refused, run
from studio import edit_faces
from surface_fit.scene import bevel_modifier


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


def rounded_box():
    """A box of 3 x 2 x 1 in Object Mode, whose two upright edges at +X have fillets."""
    source = box(3, 2, 1)
    bevel(lambda a, b: a.z != b.z and a.x > 0, 0.4, 4)
    bpy.ops.object.mode_set(mode="OBJECT")
    return source


def weight_far_edges(source):
    """Give the two upright edges at -X a bevel weight."""
    mesh = source.data
    ends = [[mesh.vertices[index].co for index in edge.vertices] for edge in mesh.edges]
    weights = mesh.attributes.new("bevel_weight_edge", "FLOAT", "EDGE")
    weights.data.foreach_set("value", [0.8 * (a.z != b.z and a.x < -1) for a, b in ends])


def add_modifier(obj, kind, **settings):
    modifier = obj.modifiers.new(kind.title(), kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    return modifier


def shown(obj):
    """The vertices in the viewport, and with the modifiers that a render uses."""
    in_viewport, states = evaluated_vertices(obj), [m.show_viewport for m in obj.modifiers]
    for modifier in obj.modifiers:
        modifier.show_viewport = modifier.show_render
    rendered = evaluated_vertices(obj)
    for modifier, state in zip(obj.modifiers, states, strict=True):
        modifier.show_viewport = state
    return in_viewport, rendered


def assert_same_shapes(after, before):
    for new, old in zip(after, before, strict=True):
        gaps = np.linalg.norm(new[:, None] - old, axis=2)
        assert len(new) == len(old)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-3


def stack(obj):
    return [(m.name, m.show_viewport, m.show_render, m.use_pin_to_last) for m in obj.modifiers]


def assert_refused_unchanged(source, cause):
    before = fingerprint([source]), stack(source)
    with refused(cause):
        run("make_editable")
    assert (fingerprint([source]), stack(source)) == before


ALIKE = {"limit_method": "WEIGHT", "segments": 4, "use_clamp_overlap": False, "loop_slide": False}
WEIGHTED_STACKS = {
    "weights that nothing reads": [],
    "disabled": [("BEVEL", ALIKE | {"show_viewport": False, "show_render": False})],
    "hidden in the viewport": [("BEVEL", ALIKE | {"show_viewport": False})],
    "hidden in renders": [("BEVEL", ALIKE | {"show_render": False})],
    "other segments": [("BEVEL", ALIKE | {"segments": 2})],
    "another profile": [("BEVEL", ALIKE | {"profile": 0.8})],
    "by percent": [("BEVEL", ALIKE | {"offset_type": "PERCENT"})],
    "after a twist": [("SIMPLE_DEFORM", {}), ("BEVEL", ALIKE)],
    "pinned": [("SIMPLE_DEFORM", {}), ("BEVEL", ALIKE | {"use_pin_to_last": True})],
}


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("case", WEIGHTED_STACKS)
def test_make_editable_leaves_the_weights_and_the_bevel_of_others_alone(case, mode):
    weight_far_edges(source := rounded_box())
    for kind, settings in WEIGHTED_STACKS[case]:
        add_modifier(source, kind, **settings)
    before, modifiers = shown(source), stack(source)
    bpy.ops.object.mode_set(mode=mode)
    if not bevel_modifier.can_name_weights():
        assert_refused_unchanged(source, "bevel weights are in use")
        return
    run("make_editable")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(source.data.polygons) == 6
    assert stack(source)[1:] == modifiers
    assert np.sort(values(source, "bevel_weight_edge")) == pytest.approx([0] * 10 + [0.8] * 2)
    assert_same_shapes(shown(source), before)


@pytest.mark.parametrize("width", [0.1, 0.7])
def test_make_editable_shares_a_live_bevel_that_makes_the_same_fillets(width):
    weight_far_edges(source := rounded_box())
    add_modifier(source, "BEVEL", width=width, **ALIKE)
    before = shown(source)
    run("make_editable")
    assert (len(source.modifiers), len(source.data.polygons)) == (1, 6)
    assert_same_shapes(shown(source), before)


def test_make_editable_keeps_the_shape_of_users_with_different_modifiers():
    weight_far_edges(source := rounded_box())
    add_modifier(source, "BEVEL", **ALIKE)
    bpy.context.scene.collection.objects.link(other := bpy.data.objects.new("Other", source.data))
    before = [*shown(source), *shown(other)]
    if bevel_modifier.can_name_weights():
        run("make_editable")
    else:
        assert_refused_unchanged(source, "bevel weights are in use")
    assert_same_shapes([*shown(source), *shown(other)], before)


def test_make_editable_takes_the_weights_that_an_applied_modifier_left_on_its_fillets():
    weight_far_edges(source := box(3, 2, 1))
    beveled(source, limit_method="WEIGHT", width=0.5, segments=4)
    assert values(source, "bevel_weight_edge").any()
    before = shown(source)
    run("make_editable")
    assert np.sort(values(source, "bevel_weight_edge")) == pytest.approx([0] * 10 + [1] * 2)
    assert_same_shapes(shown(source), before)


@pytest.mark.parametrize(
    "modifiers",
    [
        [("SUBSURF", {"use_pin_to_last": True})],
        [("SIMPLE_DEFORM", {}), ("ARRAY", {"use_pin_to_last": True})],
        [("ARRAY", {"use_pin_to_last": True}), ("SIMPLE_DEFORM", {"use_pin_to_last": True})],
        [("BEVEL", {"width": 0.02})],
    ],
)
def test_make_editable_goes_first_and_keeps_the_order_of_the_rest(modifiers):
    source = rounded_box()
    for kind, settings in modifiers:
        add_modifier(source, kind, **settings)
    before, order = shown(source), stack(source)
    run("make_editable")
    assert stack(source)[1:] == order
    assert_same_shapes(shown(source), before)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("MULTIRES", {}),
        ("MULTIRES", {"show_viewport": False}),
        ("SOFT_BODY", {}),
        ("MESH_CACHE", {}),
        ("CORRECTIVE_SMOOTH", {}),
        ("PARTICLE_SYSTEM", {}),
        ("DATA_TRANSFER", {"loop_mapping": "TOPOLOGY"}),
    ],
)
@pytest.mark.parametrize("is_on_twin", [False, True])
def test_make_editable_refuses_modifiers_that_need_the_present_faces(kind, settings, is_on_twin):
    source = rounded_box()
    bpy.context.scene.collection.objects.link(twin := bpy.data.objects.new("Twin", source.data))
    modifier = add_modifier(owner := twin if is_on_twin else source, kind, **settings)
    assert_refused_unchanged(source, f"'{modifier.name}' of '{owner.name}'.*Apply or remove")


def test_make_editable_refuses_a_hook_on_numbered_vertices():
    add_modifier(source := rounded_box(), "HOOK").vertex_indices_set([0, 1])
    assert_refused_unchanged(source, "'Hook' of")


@pytest.mark.parametrize("is_target", [False, True])
def test_make_editable_refuses_either_end_of_a_binding(is_target):
    source, other = rounded_box(), box(4, 3, 2)
    owner, target = (other, source) if is_target else (source, other)
    modifier = add_modifier(activated(owner), "SURFACE_DEFORM", target=target)
    bpy.ops.object.surfacedeform_bind(modifier=modifier.name)
    assert modifier.is_bound
    assert_refused_unchanged(activated(source), f"'{modifier.name}' of '{owner.name}'")


@pytest.mark.parametrize("scale", [(2, 1, 1), (1, 1, 3), (-1, 0.5, 2)])
def test_make_editable_keeps_the_shape_under_uneven_scale(scale):
    source = rounded_box()
    source.scale = scale
    before = shown(source)
    run("make_editable")
    assert_same_shapes(shown(source), before)


def test_a_shape_key_still_stretches_the_walls():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.bevel(offset=0.2, segments=4)
    bpy.ops.object.mode_set(mode="OBJECT")
    (box := bpy.context.object).shape_key_add()
    for vertex in box.shape_key_add().data:
        vertex.co.z *= 2
    run("make_editable")
    stretched = [vertex.co for vertex in box.data.shape_keys.key_blocks[1].data]
    assert np.abs(stretched) == pytest.approx(np.tile([1, 1, 2], (8, 1)), abs=1e-4)
