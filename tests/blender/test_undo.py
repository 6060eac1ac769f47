import gc
import weakref

import bpy
import drilled_block
import pytest
import surface_fit
from measurements import fingerprint
from operator_calls import fit, run
from source_meshes import select_faces
from surface_fit.operators import redo_cache

ON_A_HOLE = {
    "offset_faces": {"distance": 0.05},
    "resize_faces": {"radius": 0.55},
    "move_faces": {"offset": (0.1, 0, 0)},
    "delete_faces": {},
    "resegment": {"segments": 12},
    "select_similar": {},
}
OPTIONS = {
    "resize_fillet": {"radius": 0.3},
    "select_fillets": {"bend": "CONCAVE"},
    "make_editable": {},
    "freeform": {"output": "BOTH", "color_source": True},
    "implicit": {"degree": 2},
    "grow": {"pick": True, "ray": (0.6, 0.3, 5, 0, 0, -1), "fit": True},
    "snap": {"shape": "PLANE"},
    "segment": {"objects": True, "face_sets": True},
    "select_region": {"index": 1},
    "merge_regions": {},
    "set_region": {"radius": 0.61},
    **{name: {} for name in ("primitive", "fillet", "curve", "clean_up", "align", "clear_regions")},
    **{name: {} for name in ("rebuild", "select_facets", "select_flaws")},
    **ON_A_HOLE,
}


def state():
    part = bpy.data.objects["Block"]
    layers = sorted(layer.name for layer in part.data.attributes if layer.name[0] != ".")
    objects = sorted((obj.name, obj.mode) for obj in bpy.data.objects)
    return fingerprint([part]), objects, layers


def fillet_selected():
    part = drilled_block.add_cad_mesh()
    run("segment")
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)


def test_no_operator_is_left_out():
    assert set(dir(bpy.ops.surface_fit)) == {
        *OPTIONS,
        "export_regions",
        "export_step",
        "subdivision",
        *("pick", "pull_face", "measure", "copy_text"),  # They need a window, or change nothing.
    }


@pytest.mark.slow_except(mode="EDIT")
@pytest.mark.parametrize("mode", ["EDIT", "OBJECT"])
@pytest.mark.parametrize("name", OPTIONS)
def test_undo_and_redo(name, mode):
    fillet_selected()
    if name == "merge_regions":
        run("select_region", index=0, extend=True)
    if name in ON_A_HOLE:
        part = bpy.data.objects["Block"]
        select_faces(part, lambda face: 0.1 < face.normal.x < 0.9 and face.center.x < 0.7)
    bpy.ops.object.mode_set(mode="OBJECT")
    if name == "clean_up":  # It leaves a clean part alone, so the regions are all that it adds.
        run("clear_regions")
    if name == "select_flaws":
        bpy.data.objects["Block"].modifiers.new("Open", "BUILD").frame_start = -80
    if name in ("select_facets", "select_flaws"):
        run("rebuild")
    bpy.ops.ed.undo_push()
    operator = getattr(bpy.ops.surface_fit, name)
    needs_faces = name in ("fillet", "resize_fillet", "grow", "freeform", "curve")
    needs_faces |= name in ("merge_regions", "set_region", "select_fillets", *ON_A_HOLE)
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT" if needs_faces else mode)
    bpy.ops.ed.undo_push()
    before = state()
    assert operator("EXEC_DEFAULT", True, **OPTIONS[name]) == {"FINISHED"}
    after = state()
    assert after != before
    bpy.ops.ed.undo()
    assert state() == before
    bpy.ops.ed.redo()
    assert state() == after


@pytest.mark.slow_except(name={"fillet", "rebuild"})
@pytest.mark.parametrize(
    ("name", "looks"),
    [
        ("primitive", {"segments": 7, "caps": True}),
        ("fillet", {"segments": 3}),
        ("freeform", {"extent": "FULL", "output": "BOTH"}),
        ("curve", {"output": "MESH"}),
        ("implicit", {"resolution": 20, "flip": True}),
        ("rebuild", {"segments": 12}),
    ],
)
def test_changing_the_looks_does_not_fit_again(name, looks):
    fillet_selected()
    run(name)
    kept = redo_cache.latest.outcome
    run(name, color_range=0.5, **looks)
    assert redo_cache.latest.outcome is kept
    bpy.ops.transform.translate(value=(0, 1e-4, 0))
    getattr(bpy.ops.surface_fit, name)()
    assert redo_cache.latest.outcome is not kept


def test_the_kept_mesh_is_let_go_after_a_while_and_when_a_file_is_opened():
    fillet_selected()
    run()
    assert bpy.app.timers.is_registered(redo_cache.clear)
    kept = weakref.ref(redo_cache.latest.mesh)
    bpy.ops.wm.read_homefile(use_empty=True)
    gc.collect()
    assert kept() is None
    assert not bpy.app.timers.is_registered(redo_cache.clear)


def test_works_after_being_disabled_and_enabled():
    fillet_selected()
    for _ in range(2):
        surface_fit.unregister()
        surface_fit.register()
        assert fit()[1]["radius"] == pytest.approx(drilled_block.FILLET_RADIUS)
