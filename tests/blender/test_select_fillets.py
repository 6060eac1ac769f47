"""Select Fillets: what it takes, and what it leaves."""

import bpy  # isort: skip  (it makes bmesh importable)
import numpy as np
from beveled_meshes import (
    PARTS,
    bevel,
    box,
    combined,
    cube,
    prism,
    rod,
    selected_share,
    selection,
)
from operator_calls import refused, run
from source_meshes import select_faces
from studio import edit_faces


def test_select_fillets_narrows_by_bend_and_by_radius():
    source = PARTS["bracket"]()
    bevel(lambda a, b: a.z != b.z and a.xy[:] == (1, 1), 0.3, 4)
    bpy.ops.object.mode_set(mode="OBJECT")
    bevel(lambda a, b: a.z != b.z and a.x == 3, 0.1, 3)
    for options, count in (
        ({}, 10),
        ({"bend": "CONCAVE"}, 4),
        ({"bend": "CONVEX"}, 6),
        ({"min_radius": 0.3}, 4),
        ({"max_radius": 0.2}, 6),
        ({"bend": "CONVEX", "min_radius": 0.2}, 0),
    ):
        run("select_fillets", **options)
        assert source.data.total_face_sel == count


def test_a_radius_that_is_asked_for_takes_its_corners_along():
    source = cube("all")
    wanted = selection(source)
    edit_faces(source, np.zeros_like(wanted))
    run("select_fillets", min_radius=0.3, max_radius=0.3)
    assert selected_share(source, wanted) == 1


def test_holes_bosses_and_slots_are_no_fillets():
    source = combined(rod(0.4, 2, (-1, 0, 0.5)), box(4, 3, 1), "UNION")
    for tool in (rod(0.1, 3, (0, 1, -1)), rod(0.3, 3, (1, 0, -1)), rod(0.5, 3, (2, 0.8, -1))):
        combined(tool, source, "DIFFERENCE")
    edit_faces(source, np.zeros(len(source.data.polygons), bool))
    with refused("No fillets or chamfers"):
        run("select_fillets")


def test_hidden_fillets_are_not_selected():
    source = cube("all")
    wanted = selection(source) & [face.center.x < 0.5 for face in source.data.polygons]
    select_faces(source, lambda face: face.center.x > 0.5)
    bpy.ops.mesh.hide()
    run("select_fillets")
    assert np.array_equal(selection(source), wanted)


def arc(center, radius, start, stop, segments):
    return center + radius * np.exp(1j * np.linspace(start, stop, segments + 1))


def selected_on_prism(*pieces):
    outline = np.concatenate(pieces)
    source = prism(np.column_stack([outline.real, outline.imag]).tolist(), 0.3)
    edit_faces(source, np.zeros(len(source.data.polygons), bool))
    run("select_fillets")
    return source.data.total_face_sel


def test_a_wide_round_between_walls_that_cross_is_a_fillet():
    assert selected_on_prism([0, 2], arc(1.2 + 1.2j, 0.8, 0, np.pi / 2, 12), [2j]) == 12


def test_a_fillet_may_be_larger_than_the_boss_that_it_runs_into():
    """An arm of half width 0.3 ends in an eye of radius 0.5, with fillets of radius 1."""
    center = np.sqrt(1.5**2 - 1.3**2) + 1.3j
    angle = np.angle(center)
    fillet = arc(center, 1, -np.pi / 2, angle - np.pi, 8)
    eye = arc(0, 0.5, angle, 2 * np.pi - angle, 16)[1:-1]
    assert selected_on_prism([4 + 0.3j], fillet, eye, fillet[::-1].conj(), [4 - 0.3j]) == 16
