"""The list of regions, fits that step aside, and the preview of a dragged fillet."""

import bmesh
import bpy
import drilled_block
import numpy as np
import pytest
from measurements import fingerprint
from operator_calls import fit, run
from panel_text import sidebar_text
from source_meshes import select_faces
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.editing.resizing.resizer import NewSize, Resizer
from surface_fit.panels.region_list import listed_regions
from surface_fit.panels.stepping_aside import step_aside
from surface_fit.scene.edit_preview import EditPreview
from surface_fit.scene.mathutils_routines import overlap
from surface_fit.scene.whole_mesh import WholeMesh


def is_top(face):
    return face.normal.z > 0.999


def test_the_active_row_selects_its_region_and_follows_the_selection():
    part, manager = drilled_block.add_cad_mesh(), bpy.context.window_manager
    run("segment")
    assert manager.surface_fit_row == -1
    for index in (3, 6):
        manager.surface_fit_row = index
        faces = bmesh.from_edit_mesh(part.data).faces
        assert {face[faces.layers.int["fit_region"]] for face in faces if face.select} == {index}
        assert manager.surface_fit_row == index
    select_faces(part, is_top)
    assert part["surface_fit_regions"][manager.surface_fit_row]["axis"][2] == pytest.approx(1)
    assert f"Region {manager.surface_fit_row}: Plane" in sidebar_text()


def test_the_list_is_filtered_and_sorted():
    regions = [
        {"shape": "PLANE", "area": 2.0, "inlier_rms": 0.3},
        {"shape": "CONE", "area": 5.0, "inlier_rms": 0.2},
        {"shape": "PLANE", "area": "damaged", "inlier_rms": 0.4},
    ]
    assert listed_regions(regions, "ALL", "NUMBER") == ([True] * 3, [0, 1, 2])
    assert listed_regions(regions, "PLANE", "SIZE") == ([True, False, True], [1, 0, 2])
    assert listed_regions(regions, "CONE", "ERROR") == ([False, True, False], [1, 2, 0])


def test_a_fit_steps_aside_for_the_next_selection_and_comes_back():
    select_faces(drilled_block.add_cad_mesh(), is_top)
    made, own = fit()[0], fit()[0]
    own.hide_set(True)
    step_aside(bpy.context)
    assert made.visible_get()
    bpy.ops.mesh.select_all(action="INVERT")
    step_aside(bpy.context)
    assert not made.visible_get()
    run("snap", target=made.name, strength=0.1)
    bpy.ops.object.mode_set(mode="OBJECT")
    step_aside(bpy.context)
    assert (made.visible_get(), own.visible_get()) == (True, False)
    assert list(made.keys()) == list(own.keys())


def test_a_preview_leaves_nothing_behind(monkeypatch):
    part = drilled_block.add_cad_mesh()
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    before, whole = fingerprint([part]), WholeMesh.of(part)
    resizer = run_to_end(Resizer.of(whole.mesh, whole.polygons, whole.selected, [], 0, 0))
    preview = EditPreview(whole)
    for radius in (0.2, 0.7):
        edit = run_to_end(resizer.resized(NewSize(radius, 5, False), overlap, True)).edit
        preview.show(
            bpy.context, edit.removed, np.vstack([whole.mesh.points, edit.points]), edit.faces
        )
        assert len(bpy.data.objects[preview.name].data.polygons) == len(edit.faces)
    preview.clear()
    assert (fingerprint([part]), len(bpy.data.objects), len(bpy.data.meshes)) == (before, 1, 1)
    assert not any(vertex.hide for vertex in bmesh.from_edit_mesh(part.data).verts)
