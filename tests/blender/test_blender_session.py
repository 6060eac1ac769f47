"""What else may be going on in Blender: libraries, other modes, other windows, the file system."""

import itertools
import os

import bpy
import drilled_block
import pytest
from measurements import fingerprint
from operator_calls import fit, refused, result_or_refusal, run
from saved_scenes import open_scene
from source_meshes import select_faces
from surface_fit.scene.source_watch import SourceWatch


@pytest.mark.slow_except(override=True)
@pytest.mark.parametrize("override", [False, True])
def test_a_collection_of_fits_from_a_library_is_left_alone(override, tmp_path):
    bpy.ops.mesh.primitive_uv_sphere_add()
    fit()
    bpy.data.collections["Surface Fits"].hide_viewport = True
    bpy.ops.wm.save_as_mainfile(filepath=(path := str(tmp_path / "library.blend")))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, taken):
        taken.collections = ["Surface Fits"]
    (theirs,) = taken.collections
    bpy.context.scene.collection.children.link(theirs)
    if override:  # Blender 5.3 overrides only a collection that is in use.
        theirs = theirs.override_create(remap_local_usages=True)
    assert bpy.context.scene.collection.children[:] == [theirs]
    bpy.ops.mesh.primitive_cylinder_add()
    first, second = fit()[0], fit()[0]
    assert first.visible_get()
    assert first.users_collection == second.users_collection != (theirs,)
    assert len(theirs.objects) == 1


def test_a_name_too_long_for_the_file_system_is_refused(tmp_path):
    drilled_block.add_cad_mesh()
    run("segment")
    with refused("shorter name"):
        run("export_regions", filepath=str(tmp_path / ("x" * 300 + ".csv")))
    assert not list(tmp_path.iterdir())


def test_a_folder_is_refused_as_a_file_and_the_longest_name_is_written(tmp_path):
    drilled_block.add_cad_mesh()
    run("segment")
    with refused("file name"):
        run("export_regions", filepath=f"{tmp_path}{os.sep}")
    (tmp_path / "folder.csv").mkdir()
    with refused("Could not write"):
        run("export_regions", filepath=str(tmp_path / "folder.csv"))
    run("export_regions", filepath=str(tmp_path / ("x" * 251 + ".csv")))
    assert sorted(len(path.name) for path in tmp_path.iterdir()) == [10, 255]


CALLS = {
    "primitive": {"color_source": True},
    "freeform": {"output": "NURBS", "parameterization": "PLANE", "count_u": 4, "count_v": 4},
    "resize_fillet": {"radius": 0.3},
    **{name: {} for name in ("select_fillets", "make_editable")},
    **{name: {} for name in ("grow", "snap", "segment", "clean_up", "align")},
    **{name: {} for name in ("select_region", "clear_regions")},
    **{name: {} for name in ("merge_regions", "set_region", "rebuild")},
}


def segmented_with_the_fillet_selected():
    bpy.context.tool_settings.lock_object_mode = False
    part = drilled_block.add_cad_mesh(16)
    run("segment")
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    bpy.ops.object.mode_set(mode="OBJECT")


NEED_EDIT_MODE = {"resize_fillet", "select_fillets", "grow", "merge_regions", "set_region"}
ONLY_READ = {"freeform", "align", "rebuild"}


def due_refusal(operator, active_mode, other_mode, is_selected, shared):
    """What an operator has to say of two objects in these modes, or None if it has to work."""
    if operator in NEED_EDIT_MODE and active_mode != "EDIT":
        return "in Edit Mode"
    if active_mode == "SCULPT":
        return "Switch to Edit Mode or Object Mode"
    is_also_a_source = is_selected and active_mode == "OBJECT"
    if operator == "make_editable" and active_mode == "OBJECT" and not shared:
        return "several objects" if is_selected else "Another object is not in Object Mode"
    is_elsewhere = other_mode != "OBJECT" and (shared or is_also_a_source)
    may_go_on = operator in ONLY_READ or (operator == "select_region" and not shared)
    may_go_on |= operator in NEED_EDIT_MODE - {"merge_regions", "set_region"}
    if is_elsewhere and not may_go_on:
        return f"'Block.001' is in {other_mode.title()} Mode and the active object is not"
    return "all in region" if operator == "merge_regions" else None


@pytest.mark.slow_except(active_mode="EDIT", other_mode="SCULPT", is_selected=False, shared=True)
@pytest.mark.parametrize(
    ("active_mode", "other_mode", "is_selected", "shared"),
    [
        (*modes, is_selected, shared)
        for modes in itertools.permutations(["OBJECT", "EDIT", "SCULPT"], 2)
        for is_selected, shared in itertools.product([False, True], repeat=2)
    ],
)
@pytest.mark.parametrize("operator", CALLS)
def test_objects_in_different_modes_give_a_result_or_a_message(
    operator, active_mode, other_mode, is_selected, shared
):
    first = open_scene(segmented_with_the_fillet_selected)
    second = first.copy()
    second.data = first.data if shared else first.data.copy()
    bpy.context.collection.objects.link(second)
    for obj, mode in ((second, other_mode), (first, active_mode)):
        for candidate in (first, second):
            candidate.select_set(candidate == obj)
        bpy.context.view_layer.objects.active = obj
        bpy.ops.object.mode_set(mode=mode)
    second.select_set(is_selected)
    before, modes = fingerprint([first, second]), (first.mode, second.mode)
    outcome = result_or_refusal(operator, **CALLS[operator])
    if is_refused := isinstance(outcome, str):
        assert fingerprint([first, second]) == before
    if operator not in ("align", "select_region"):
        assert (first.mode, second.mode) == modes

    cause = due_refusal(operator, active_mode, other_mode, is_selected, shared)
    assert is_refused == (cause is not None), outcome
    assert not is_refused or cause in outcome


def delete(obj):
    bpy.ops.object.delete()


def undo(obj):
    bpy.ops.ed.undo()


def move(obj):
    obj.location.x += 1


def reshape(obj):
    obj.data.vertices.add(1)
    obj.data.update()


def switch_mode(obj):
    bpy.ops.object.mode_set(mode="EDIT")


def hide(obj):
    obj.hide_set(True)


@pytest.mark.parametrize("change", [delete, undo, move, reshape, switch_mode, hide])
def test_a_long_job_notices_what_another_window_does_to_its_source(change):
    bpy.ops.ed.undo_push()
    bpy.ops.mesh.primitive_cube_add()
    bystander = bpy.context.object
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.ed.undo_push()
    handlers, watch = len(bpy.app.handlers.depsgraph_update_post), SourceWatch(bpy.context)
    try:
        move(bystander)
        assert not watch.is_disturbed(bpy.context)
        change(bpy.context.object)
        assert watch.is_disturbed(bpy.context)
    finally:
        watch.close()
    assert len(bpy.app.handlers.depsgraph_update_post) == handlers
