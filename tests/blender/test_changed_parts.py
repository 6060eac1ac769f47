"""The solid of a rebuilt part follows a change of its faces, and an undo."""

import bpy
import numpy as np
import pytest
from beveled_meshes import activated, beveled, box, combined, rod
from measurements import topology
from operator_calls import fit, run
from source_meshes import select_faces
from surface_fit.scene.solids import is_edited, read_solid


def rebuilt_plate(rounded=False, floor=-1):
    obj = box(4, 3, 1)
    combined(rod(0.5, 4, (0, 0, floor)), obj, "DIFFERENCE")
    if rounded:
        beveled(obj, width=0.08, segments=4)
    activated(obj)
    return activated(fit("rebuild")[0])


def is_hole(face):
    return abs(face.normal.z) < 0.01 and face.center.xy.length < 1


def is_top(face):
    return face.normal.z > 0.9999 and face.center.z > 0.4


def radii(part, kind="CYLINDER", name="radius"):
    faces = part["surface_fit"]["solid"]["faces"]
    return sorted(round(face[name], 4) for face in faces if face["shape"] == kind)


def exported(part, folder):
    pytest.importorskip("OCP", reason="only the main test environment has OpenCASCADE")
    from step_judge import judge_file

    bpy.ops.object.mode_set(mode="OBJECT")
    assert not is_edited(part)
    run("export_step", filepath=str(path := folder / "part.step"))
    return judge_file(path)


def test_the_step_file_has_the_new_sizes(tmp_path):
    part = rebuilt_plate()
    select_faces(part, is_hole)
    run("resize_faces", radius=0.8)
    select_faces(part, is_top)
    run("offset_faces", distance=0.5)
    solid = exported(part, tmp_path)
    assert (solid.is_valid, solid.faces.total()) == (True, 7)
    assert solid.volume == pytest.approx(1.5 * (12 - 0.64 * np.pi), abs=1e-4)


def test_its_fillets_follow_wherever_it_stands():
    part = rebuilt_plate(rounded=True)
    part.location.x, part.rotation_euler.y = 7, 0.5
    bpy.context.view_layer.update()
    count = part["surface_fit"]["face_count"]
    select_faces(part, is_hole)
    run("resize_faces", radius=0.8)
    assert radii(part, "TORUS", "major_radius") == [0.88, 0.88]
    assert (part["surface_fit"]["face_count"], part["surface_fit"]["facet_count"]) == (count, 0)
    assert read_solid(part).points.mean(axis=0) == pytest.approx(part.location, abs=0.3)


@pytest.mark.parametrize(
    ("wanted", "operator", "options", "faces", "volume"),
    [
        (is_hole, "delete_faces", {}, 6, 12),
        (is_hole, "resegment", {"segments": 9}, 8, 12 - np.pi / 8),
        (
            lambda face: face.normal.z > 0.99 and face.center.z < 0.1,
            *("offset_faces", {"distance": -1}, 7, 12 - np.pi / 4),
        ),
    ],
)
def test_it_follows_a_change_of_topology(wanted, operator, options, faces, volume, tmp_path):
    select_faces(part := rebuilt_plate(floor=0.5), wanted)
    run(operator, **options)
    solid = exported(part, tmp_path)
    assert (solid.is_valid, solid.faces.total(), solid.volume) == (
        True,
        faces,
        pytest.approx(volume, abs=1e-4),
    )
    assert topology(part)[:2] == (0, 0)
    assert {own.value for own in part.data.attributes["fit_region"].data} == set(range(faces))


def test_undo_and_redo_take_the_record_along():
    select_faces(part := rebuilt_plate(), is_hole)
    name = part.name
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    bpy.ops.surface_fit.resize_faces("EXEC_DEFAULT", True, radius=0.8)
    bpy.ops.ed.undo()
    assert radii(bpy.data.objects[name]) == [0.5]
    bpy.ops.ed.redo()
    assert radii(bpy.data.objects[name]) == [0.8]


def test_a_part_that_was_edited_by_hand_says_that_its_solid_stays(capfd):
    part = rebuilt_plate()
    part.data.vertices[0].co.z += 0.1
    select_faces(part, is_hole)
    run("resize_faces", radius=0.8)
    assert "Only the mesh has changed" in capfd.readouterr().out
    assert radii(part) == [0.5]
