"""Export STEP writes the part that is meant, where it is, or says why not."""

import re

import bpy
import numpy as np
import pytest
from measurements import vertices
from operator_calls import fit, refused, run
from source_meshes import select_faces
from surface_fit.operators.base_operator import BaseOperator


@pytest.fixture
def warnings(monkeypatch):
    given = []
    monkeypatch.setattr(BaseOperator, "warn", lambda self, texts: given.extend(texts))
    return given


@pytest.fixture
def written(tmp_path):
    """Exports some objects, and returns the lowest and highest corner of the file's vertices."""

    def export(*objects):
        if objects:
            select(*objects)
        run("export_step", filepath=str(path := tmp_path / "part.step"))
        text = path.read_text("ascii")
        points = dict(re.findall(r"(#\d+)=CARTESIAN_POINT\('',\((.*)\)\)", text))
        corners = [points[n].split(",") for n in re.findall(r"VERTEX_POINT\('',(#\d+)", text)]
        return [own(np.array(corners, float), axis=0).round(4).tolist() for own in (np.min, np.max)]

    return export


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def add_cube(name="Source", **options):
    bpy.ops.mesh.primitive_cube_add(**options)
    bpy.context.object.name = name
    return bpy.context.object


def rebuilt(source):
    select(source)
    return fit("rebuild")[0]


def reopen(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "parts.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "parts.blend"))


def box(half_size, x=0):
    return [[x - half_size, -half_size, -half_size], [x + half_size, half_size, half_size]]


def test_the_part_of_the_source_as_it_is_now_is_written(written, warnings):
    source = add_cube()
    for size in (1, 3, 2):
        source.scale = (size,) * 3
        rebuilt(source).name = f"{size % 3}"
    assert written(source) == box(2)
    source.scale = (1, 1, 1)
    assert written(source) == box(1)
    assert not warnings


@pytest.mark.parametrize("change", ["stretch", "scale", "mirror", "vertex", "modifier", "edit"])
def test_a_changed_source_is_refused(change, written):
    rebuilt(source := add_cube())
    if change == "vertex":
        source.data.vertices[5].co.z += 0.01
    elif change == "modifier":
        source.modifiers.new("Round", "BEVEL")
    elif change == "edit":
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.transform.resize(value=(1, 1, 2))
    else:
        source.scale = {"stretch": (1, 1, 3), "scale": (2, 2, 2), "mirror": (-1, 1, 1)}[change]
    with refused("'Source' has changed since it was rebuilt"):
        written()


def test_a_size_that_was_typed_since_is_a_change(written):
    bpy.ops.mesh.primitive_cylinder_add()
    rebuilt(source := bpy.context.object)
    run("segment")
    assert written(source)[1][2] == 1
    select_faces(source, lambda face: face.loop_total == 4)
    run("set_region", radius=1.1)
    with refused("has changed since it was rebuilt"):
        written()


def test_a_body_that_was_turned_into_a_void_is_a_change(written):
    add_cube()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.mesh.primitive_cube_add(size=1)
    fit("rebuild")
    bpy.ops.mesh.flip_normals()
    with refused("has changed since it was rebuilt"):
        written()


def test_the_copy_of_a_part_that_lies_on_the_source_is_written(written, warnings):
    part = rebuilt(source := add_cube())
    bpy.context.collection.objects.link(copy := part.copy())
    copy.name, copy.scale = "Big", (2, 2, 2)
    assert (written(source), warnings) == (box(1), [])
    bpy.data.objects.remove(part)
    assert written(source) == box(2)
    assert "another size" in warnings[0]


def test_an_edited_fit_says_so(written, warnings):
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    made, record = fit(caps=True, segments=12, rings=1)
    written(made)
    assert not warnings
    moved = min(set(range(12)) - set(record["anchor_vertices"]))
    made.data.vertices[moved].co *= 1.1
    written(made)
    assert "was changed after it was fitted" in warnings[0]


@pytest.mark.parametrize("is_hidden", [False, True])
@pytest.mark.parametrize("scale", [(1, 1, 2), (2, 2, 2), (-1, 1, 1)])
def test_a_selected_part_is_written_with_a_word_on_its_changed_source(
    scale, is_hidden, written, warnings
):
    part = rebuilt(source := add_cube())
    source.scale = scale
    source.hide_set(is_hidden)
    assert written(part) == box(1)
    assert "'Source' has changed since" in warnings[0]


def test_a_source_that_has_moved_alone_is_named(written, warnings):
    part = rebuilt(source := add_cube())
    source.location.x = 5
    assert written(source) == box(1)
    assert "does not lie on 'Source'" in warnings.pop()
    part.location.x = 5
    assert (written(source), warnings) == (box(1, 5), [])


@pytest.mark.parametrize("is_reopened", [False, True])
def test_sources_that_swap_names_keep_their_parts(is_reopened, written, warnings, tmp_path):
    rebuilt(first := add_cube("A"))
    rebuilt(second := add_cube("B", location=(5, 0, 0)))
    first.name, second.name, first.name = "C", "A", "B"
    if is_reopened:
        reopen(tmp_path)
    assert [written(bpy.data.objects[name]) for name in "BA"] == [box(1), box(1, 5)]
    assert not warnings


@pytest.mark.parametrize("is_reopened", [False, True])
def test_a_namesake_is_not_the_source(is_reopened, written, tmp_path):
    rebuilt(add_cube())
    bpy.ops.object.delete()
    assert add_cube().name == "Source"
    if is_reopened:
        reopen(tmp_path)
    with refused("Run Rebuild Part first"):
        written(bpy.data.objects["Source"])


def test_a_part_without_a_stamp_is_found_by_name_with_a_warning(written, warnings, tmp_path):
    del rebuilt(add_cube())["surface_fit"]["source_check"]
    reopen(tmp_path)
    assert written(bpy.data.objects["Source"]) == box(1)
    assert "from an earlier Surface Fit" in warnings[0]


def test_each_selected_part_is_written_once_and_the_rest_are_named(written, warnings, tmp_path):
    part = rebuilt(source := add_cube())
    rebuilt(other := add_cube("Other", location=(5, 0, 0)))
    assert written(part, source, other, add_cube("Plain")) == [[-1, -1, -1], [6, 1, 1]]
    assert (tmp_path / "part.step").read_text("ascii").count("MANIFOLD_SOLID_BREP") == 2
    assert warnings == ["'Plain' was left out. Run Rebuild Part on it first"]


@pytest.mark.parametrize("mode", ["EDIT", "OBJECT"])
def test_a_part_that_was_moved_in_edit_mode_is_written_there(mode, written, warnings):
    select(rebuilt(add_cube()))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(5, 0, 0))
    bpy.ops.object.mode_set(mode=mode)
    assert (written(), warnings) == (box(1, 5), [])


def test_a_part_that_was_moved_and_edited_is_written_where_it_is(written, warnings):
    part = rebuilt(add_cube())
    part.data.vertices.foreach_set("co", (vertices(part) + np.array([5, 0, 0])).ravel())
    part.data.vertices[0].co.z += 0.1
    assert written(part) == box(1, 5)
    assert "was edited" in warnings[0]


def test_a_parts_warnings_are_given_again(written, warnings):
    bpy.ops.mesh.primitive_plane_add()
    part = rebuilt(bpy.context.object)
    warnings.clear()
    written(part)
    assert "shell and not a solid" in warnings[0]


@pytest.mark.parametrize(
    ("typed", "name"),
    [("v1.2", "v1.2.step"), ("part", "part.step"), ("part.", "part.step"), ("a.STP", "a.STP")],
)
def test_the_suffix_is_added_and_a_file_that_it_replaces_is_named(typed, name, warnings, tmp_path):
    rebuilt(add_cube())
    for _ in range(2):
        run("export_step", filepath=f"{tmp_path}/{typed}")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert [name in warning for warning in warnings] == [True] * (typed != name)
