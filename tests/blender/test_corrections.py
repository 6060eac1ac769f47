"""Merge Regions and Set Region, against known geometry."""

import bpy
import drilled_block
import numpy as np
import pytest
from drilled_block import FILLET_RADIUS, HOLE_RADIUS, HOLE_X
from measurements import fingerprint, values, vertices
from operator_calls import refused, run
from panel_text import sidebar_text
from source_meshes import add_source, select_faces
from surface_fit.panels.menus import CORRECTIONS, SELECT


def regions(obj):
    return [record.to_dict() for record in obj["surface_fit_regions"]]


def labels(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return values(obj, "fit_region")


def in_hole(face):
    return np.hypot(face.center.x - HOLE_X, face.center.y) < 0.53 and abs(face.normal.z) < 0.5


def hole_number(obj):
    near = [abs(record.get("radius", 0) - HOLE_RADIUS) < 0.05 for record in regions(obj)]
    assert sum(near) == 1
    return near.index(True)


def segmented(make=drilled_block.add_cad_mesh):
    part = make()
    run("segment")
    return part


def scan():
    return drilled_block.add_scan(0.07)


@pytest.mark.slow_except(slack=1e-5)
@pytest.mark.parametrize(("make", "slack"), [(drilled_block.add_cad_mesh, 1e-5), (scan, 0.01)])
def test_a_split_hole_is_merged_again_and_the_rest_stays(make, slack):
    part = segmented(make)
    before, earlier, hole = labels(part), regions(part), hole_number(part)
    select_faces(part, lambda face: before[face.index] == hole and face.center.y > 0)
    run("set_region")
    assert regions(part)[-1]["radius"] == pytest.approx(HOLE_RADIUS, abs=2 * slack)
    split = labels(part)
    assert set(split[before == hole]) == {hole, len(earlier)}

    one_of_each = [np.argmax(split == hole), np.argmax(split == len(earlier))]
    select_faces(part, lambda face: face.index in one_of_each)
    run("merge_regions")
    assert (bpy.context.mode, part.data.total_face_sel) == ("EDIT_MESH", 2)
    assert np.array_equal(labels(part), before)
    assert regions(part)[hole]["radius"] == pytest.approx(HOLE_RADIUS, abs=slack)
    for number, (old, new) in enumerate(zip(earlier, regions(part), strict=True)):
        assert new["shape"] == old["shape"]
        assert number == hole or new["center"] + new["axis"] == pytest.approx(
            old["center"] + old["axis"], abs=1e-9
        )


def test_the_sides_of_a_prism_merge_into_a_cylinder():
    bpy.ops.mesh.primitive_cylinder_add(vertices=6, radius=2)
    part = segmented(lambda: bpy.context.object)
    assert len(regions(part)) == 8
    select_faces(part, lambda face: abs(face.normal.z) < 0.5)
    run("merge_regions")
    assert sorted(record["shape"] for record in regions(part)) == ["CYLINDER", "PLANE", "PLANE"]
    assert max(record.get("radius", 0) for record in regions(part)) == pytest.approx(2, abs=1e-5)
    assert set(labels(part)) == {0, 1, 2}
    assert len(np.unique(values(part, "fit_region_color", "color"), axis=0)) == 3


@pytest.mark.parametrize(
    ("name", "shape", "sizes"),
    [
        ("uv_sphere", "SPHERE", {"radius": 1.01}),
        ("cylinder", "CYLINDER", {"radius": 1.01}),
        ("cone", "CONE", {"half_angle": np.radians(27)}),
        ("torus", "TORUS", {"minor_radius": 0.26}),
        ("torus", "TORUS", {"major_radius": 1.01, "minor_radius": 0.26}),
    ],
)
def test_a_mesh_with_no_regions_gets_one_with_fixed_sizes(name, shape, sizes):
    getattr(bpy.ops.mesh, f"primitive_{name}_add")()
    part = bpy.context.object
    select_faces(part, lambda face: len(face.vertices) < 5)
    run("set_region", **sizes)
    for _ in range(2):
        (record,) = regions(part)
        assert (record["shape"], record["fixed_sizes"]) == (shape, list(sizes))
        assert {name: record[name] for name in sizes} == pytest.approx(sizes, abs=1e-12)
        run("clean_up")


def test_auto_takes_no_quadric():
    bpy.ops.mesh.primitive_uv_sphere_add(scale=(1, 1, 1.05))
    select_faces(part := bpy.context.object, lambda face: True)
    run("set_region", shape="AUTO")
    assert regions(part)[0]["shape"] == "SPHERE"


def test_clean_up_takes_a_hole_to_its_fixed_radius():
    part = segmented()
    run("select_region", index=(hole := hole_number(part)))
    run("set_region", radius=0.51)
    assert hole_number(part) == hole
    bpy.ops.object.mode_set(mode="OBJECT")
    run("clean_up", max_distance=0.1)
    radii = np.hypot(*(vertices(part)[:, :2] - (HOLE_X, 0)).T)
    assert radii[radii < 0.6] == pytest.approx(0.51, abs=1e-5)


@pytest.mark.slow
def test_square_up_turns_a_region_and_keeps_its_fixed_size():
    part = segmented(lambda: drilled_block.add_scan(0.06, softness=0))
    for radius in (HOLE_RADIUS, FILLET_RADIUS):
        gaps = [abs(record.get("radius", 0) - radius) for record in regions(part)]
        run("select_region", index=int(np.argmin(gaps)))
        run("set_region", shape="CYLINDER", radius=radius)
    run("select_region", index=0)
    run("segment", regularize=True)
    radii = sorted(record["radius"] for record in regions(part) if "fixed_sizes" in record)
    assert radii == pytest.approx([HOLE_RADIUS, FILLET_RADIUS], abs=1e-12)
    axes = np.array([record["axis"] for record in regions(part)])
    cosines = np.abs(axes @ axes.T)
    assert np.minimum(cosines, 1 - cosines).max() < 1e-9


@pytest.mark.parametrize(("second", "expected"), [(0, 1.001), (1.001, 1.001), (1.002, 1.002)])
def test_square_up_makes_only_free_radii_equal_to_a_fixed_one(second, expected):
    for height in (0, 3):
        bpy.ops.mesh.primitive_cylinder_add(location=(height / 1000, 0, height))
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.join()
    part = bpy.context.object
    for sides, radius in ((range(34), 1.001), (range(34, 68), second)):
        select_faces(part, lambda face, sides=sides: face.index in sides and face.loop_total == 4)
        run("set_region", radius=radius)
    select_faces(part, lambda face: face.loop_total > 4)
    run("segment", regularize=True)
    tubes = regions(part)[:2]
    assert [tube["radius"] for tube in tubes] == pytest.approx([1.001, expected], abs=1e-9)
    offset = np.subtract(tubes[0]["center"], tubes[1]["center"])
    assert np.linalg.norm(np.cross(offset, tubes[0]["axis"])) < 1e-9


def test_a_merge_keeps_a_fixed_size_and_set_region_frees_it():
    part = drilled_block.add_cad_mesh()
    select_faces(part, lambda face: in_hole(face) and face.center.y < 0.3)
    run("set_region", radius=0.501)
    select_faces(part, in_hole)
    run("merge_regions")
    assert regions(part)[0]["radius"] == pytest.approx(0.501, abs=1e-12)
    assert np.sum(labels(part) == 0) == 32
    select_faces(part, in_hole)
    run("set_region")
    assert regions(part)[0]["radius"] == pytest.approx(HOLE_RADIUS, abs=1e-5)
    assert "fixed_sizes" not in regions(part)[0]


def test_none_unassigns_and_the_emptied_region_goes():
    part = segmented()
    before, hole = labels(part), hole_number(part)
    run("select_region", index=hole)
    run("set_region", shape="NONE", radius=3)
    assert len(regions(part)) == 7
    with refused("no region already"):
        run("set_region", shape="NONE")
    assert np.array_equal(labels(part), np.where(before == hole, -1, before - (before > hole)))
    select_faces(part, lambda face: True)
    run("set_region", shape="NONE")
    assert "Cylinder" not in sidebar_text()
    run("set_region", shape="PLANE")


@pytest.mark.parametrize("kind", ["MESH", "POINTCLOUD"])
def test_points_are_corrected_too(kind):
    angle, height = np.random.default_rng(0).uniform(0, 3, (2, 600))
    part = add_source(np.c_[2 * np.cos(angle), 2 * np.sin(angle), height])
    if kind == "POINTCLOUD":
        if bpy.app.version < (4, 5):
            pytest.skip("Point clouds have no Edit Mode")
        bpy.ops.object.convert(target=kind)
    for selected, operator in ((angle < 1, "set_region"), (angle > 0.9, "merge_regions")):
        name = ".select_vert" if kind == "MESH" else ".selection"
        attributes = part.data.attributes
        stored = attributes.get(name) or attributes.new(name, "BOOLEAN", "POINT")
        stored.data.foreach_set("value", selected)
        bpy.ops.object.mode_set(mode="EDIT")
        run(operator)
        assert np.array_equal(labels(part) == 0, selected | (angle < 1))
        assert regions(part)[0]["radius"] == pytest.approx(2, abs=1e-4)


def test_painted_colors_and_custom_normals_stay():
    part = segmented()
    part.data.color_attributes.new("Paint", "BYTE_COLOR", "POINT")
    part.data.color_attributes.active_color_name = "Paint"
    part.data.normals_split_custom_set_from_vertices([(0, 0.6, 0.8)] * len(part.data.vertices))
    before = [normal.vector[:] for normal in part.data.corner_normals]
    select_faces(part, in_hole)
    run("set_region", radius=0.51)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert part.data.color_attributes.active_color_name == "Paint"
    assert [normal.vector[:] for normal in part.data.corner_normals] == before
    assert [own["radius"] for own in regions(part) if "fixed_sizes" in own] == [pytest.approx(0.51)]


@pytest.mark.slow_except(make=drilled_block.add_cad_mesh)
@pytest.mark.parametrize(
    ("make", "wanted", "options", "is_poor"),
    [
        (drilled_block.add_cad_mesh, in_hole, {}, False),
        (drilled_block.add_cad_mesh, in_hole, {"radius": 0.7}, True),
        (drilled_block.add_cad_mesh, in_hole, {"shape": "PLANE"}, True),
        (scan, lambda face: face.center.z < -0.68, {}, False),
        (scan, lambda face: face.center.z < -0.68 or min(face.center) > 0.68, {}, True),
        (scan, lambda face: face.center.z < -0.68 or face.center.x < -1.98, {}, True),
    ],
)
def test_a_poor_fit_warns(make, wanted, options, is_poor, capfd):
    select_faces(make(), wanted)
    run("set_region", **options)
    assert ("Warning" in capfd.readouterr().out) == is_poor
    assert len(regions(bpy.context.object)) == 1


@pytest.mark.parametrize(("sides", "corners", "is_poor"), [(6, 4, False), (32, 32, True)])
def test_end_caps_are_a_poor_cylinder_and_a_prism_is_not(sides, corners, is_poor, capfd):
    bpy.ops.mesh.primitive_cylinder_add(vertices=sides)
    select_faces(bpy.context.object, lambda face: face.loop_total == corners)
    run("set_region", shape="CYLINDER")
    assert ("Warning" in capfd.readouterr().out) == is_poor
    assert len(regions(bpy.context.object)) == 1


def deselected(part):
    bpy.ops.mesh.select_all(action="DESELECT")


def edited(part):
    bpy.ops.transform.resize(value=(1.2, 1, 1))


def in_object_mode(part):
    bpy.ops.object.mode_set(mode="OBJECT")


def with_fields(**fields):
    def change(part):
        part["surface_fit_regions"] = [record | fields for record in regions(part)]

    return change


@pytest.mark.parametrize("operator", ["merge_regions", "set_region"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (deselected, "No faces or points are selected"),
        (edited, "has changed.*Run Segment again"),
        (in_object_mode, "in Edit Mode"),
        (with_fields(version=2), "newer Surface Fit"),
        (with_fields(center="text"), "damaged"),
        (with_fields(fixed_sizes=["half_angle"]), "damaged"),
        (with_fields(fixed_sizes=7), "damaged"),
    ],
)
def test_bad_input_is_refused_with_nothing_changed(operator, change, cause):
    part = segmented()
    select_faces(part, lambda face: in_hole(face) or face.normal.z > 0.999)
    change(part)
    before = fingerprint([part])
    with refused(cause):
        run(operator)
    assert fingerprint([part]) == before


def test_there_must_be_something_to_merge_and_a_shape_with_the_sizes():
    part = drilled_block.add_cad_mesh()
    select_faces(part, in_hole)
    with refused("no regions to merge"):
        run("merge_regions")
    with refused("radius and half angle"):
        run("set_region", radius=1, half_angle=0.3)
    run("set_region")
    with refused("all in region 0"):
        run("merge_regions")
    select_faces(part, lambda face: not in_hole(face))
    with refused("in no region"):
        run("merge_regions")


def test_undo_takes_back_one_correction_at_a_time():
    part = segmented()
    bpy.ops.ed.undo_push()
    bpy.ops.surface_fit.select_region("EXEC_DEFAULT", True, index=(hole := hole_number(part)))
    for radius in (0.51, 0.52):
        bpy.ops.surface_fit.set_region("EXEC_DEFAULT", True, radius=radius)
    for radius in (0.51, HOLE_RADIUS):
        bpy.ops.ed.undo()
        assert regions(bpy.context.object)[hole]["radius"] == pytest.approx(radius, abs=1e-5)


def test_the_sidebar_offers_corrections_with_icons_that_exist():
    part, panel = drilled_block.add_cad_mesh(), bpy.types.VIEW3D_PT_surface_fit_corrections
    assert not panel.poll(bpy.context)
    select_faces(part, in_hole)
    assert panel.poll(bpy.context)
    run("set_region")
    assert "Unassign" in sidebar_text()
    icons = bpy.types.UILayout.bl_rna.functions["operator"].parameters["icon"].enum_items
    assert {*CORRECTIONS.values(), *SELECT.values()} <= set(icons.keys())
