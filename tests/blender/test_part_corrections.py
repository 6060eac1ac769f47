"""Corrections that are made on a rebuilt part, and that last when Detail changes."""

import bpy
import numpy as np
import pytest
import rough_things as things
from measurements import vertices
from operator_calls import fit, refused, run
from rough_things import add_rough_scan
from source_meshes import add_source, select_faces
from turned_meshes import turned

TUBE = [(0.5, 0), (1, 0), (1, 1), (0.5, 1), (0.5, 0)]


def faces(part):
    return part["surface_fit"].to_dict()["solid"]["faces"]


def radii(part):
    return sorted(face["radius"] for face in faces(part) if face["shape"] == "CYLINDER")


def only(obj):
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def click(part, *wanted):
    """Edit the part with one polygon selected of the first face that passes each test."""
    only(part)
    labels = [item.value for item in part.data.attributes["fit_region"].data]
    firsts = [next(n for n, face in enumerate(faces(part)) if test(face)) for test in wanted]
    select_faces(part, lambda polygon: polygon.index in map(labels.index, firsts))


def cylinder_of(radius):
    return lambda face: face["shape"] == "CYLINDER" and abs(face["radius"] - radius) < 0.015


def rebuilt_tube(**options):
    source = add_source(*turned(TUBE, 48))
    return source, fit("rebuild", **options)[0]


def test_a_size_typed_on_the_part_changes_it_in_place_and_is_exported(tmp_path):
    source, part = rebuilt_tube(segments=20)
    name, before = part.name, vertices(source)
    click(part, cylinder_of(0.5))
    assert run("set_region", radius=0.55) == []
    assert (bpy.context.mode, part.name, len(bpy.data.meshes)) == ("EDIT_MESH", name, 2)
    assert radii(part) == pytest.approx([0.55, 1], abs=1e-5)
    only(source)
    assert len(part.data.vertices) == 4 * 20
    assert np.array_equal(vertices(source), before)
    run("export_step", filepath=str(path := tmp_path / "tube.step"))
    assert "CYLINDRICAL_SURFACE" in path.read_text()
    assert radii(fit("rebuild")[0]) == pytest.approx([0.55, 1], abs=1e-5)


def test_a_part_that_was_set_aside_stays_there_and_takes_a_second_correction():
    _, part = rebuilt_tube()
    part.location.x += 5
    part.rotation_euler.x = np.pi / 2
    bpy.context.view_layer.update()
    before = vertices(part)
    for old, new in (0.5, 0.45), (1, 1.02):
        click(part, cylinder_of(old))
        run("set_region", radius=new)
    only(part)
    assert radii(part) == pytest.approx([0.45, 1.02], abs=1e-5)
    assert np.ptp(vertices(part), axis=0) == pytest.approx([2.04, 1, 2.04], abs=0.01)
    assert vertices(part).mean(axis=0) == pytest.approx(before.mean(axis=0), abs=1e-4)


def test_two_faces_of_the_part_are_merged():
    add_source(*turned([(0, 0), (1, 0), (1, 1), (0.99, 2), (0, 2)], 48))
    part, record = fit("rebuild")
    assert record["face_count"] == 4
    click(part, cylinder_of(1))
    with refused("all in one face"):
        run("merge_regions")
    click(part, cylinder_of(1), lambda face: face["shape"] == "CONE")
    run("merge_regions", shape="CYLINDER")
    assert sorted(face["shape"] for face in faces(part)) == ["CYLINDER", "PLANE", "PLANE"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda source, part: bpy.data.objects.remove(source), "was deleted"),
        (lambda source, part: source.modifiers.new("Weld", "WELD"), "has modifiers"),
        (lambda source, part: setattr(source.data.vertices[0].co, "z", -0.2), "has changed"),
        (lambda source, part: setattr(part.data.vertices[0].co, "z", -2), "was edited"),
    ],
)
def test_a_part_that_cannot_be_made_again_is_refused(spoil, cause):
    source, part = rebuilt_tube()
    spoil(source, part)
    click(part, cylinder_of(0.5))
    with refused(cause):
        run("set_region", radius=0.55)


def test_a_size_that_does_not_fit_changes_nothing():
    source, part = rebuilt_tube()
    click(part, cylinder_of(0.5))
    with refused("no longer meets"):
        run("set_region", radius=1.3)
    assert "surface_fit_regions" not in source
    assert radii(part) == pytest.approx([0.5, 1], abs=1e-5)


def test_segment_keeps_corrections_only_when_asked():
    source = add_source(*turned(TUBE, 48))
    run("segment")
    select_faces(source, lambda face: face.normal.z > 0.9)
    run("set_region", shape="NONE")
    select_faces(source, lambda face: abs(face.normal.z) < 0.1 and face.center.xy.length < 0.7)
    run("set_region", shape="CYLINDER", radius=0.52)
    only(source)

    def radii_of_regions():
        return sorted(region.get("radius", 0) for region in source["surface_fit_regions"])

    for detail in 0.2, 0.9:
        run("segment", detail=detail, keep_corrections=True)
        assert radii_of_regions() == pytest.approx([0, 0.52, 1], abs=1e-5)
    run("segment")
    assert radii_of_regions() == pytest.approx([0, 0, 0.5, 1], abs=1e-5)
    assert "fit_corrected" not in source.data.attributes


@pytest.mark.slow
def test_a_correction_on_a_scan_lasts_when_detail_changes():
    scan = add_rough_scan(*things.cup())
    part = fit("rebuild")[0]
    click(part, cylinder_of(0.8))
    run("set_region", shape="CYLINDER", radius=0.8)
    assert (len(faces(part)), radii(part)[1]) == (5, pytest.approx(0.8, abs=1e-6))
    assert radii(part)[0] == pytest.approx(0.75, abs=0.008)
    for detail in 0.2, 0.7:
        only(scan)
        again, record = fit("rebuild", detail=detail)
        assert (record["facet_count"], radii(again)[-1]) == (0, pytest.approx(0.8, abs=1e-6))


@pytest.mark.slow
def test_detail_acts_on_a_scan_that_has_regions():
    scan = add_rough_scan(
        *things.joined(things.box((2, 1.4, 0.8)), things.disc(0.3, 0, 0.51)), warp=0.006
    )
    run("segment", detail=0)
    assert fit("rebuild")[1]["face_count"] < 8
    only(scan)
    assert fit("rebuild", detail=0.5)[1]["face_count"] == 8
