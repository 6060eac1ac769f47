"""The figures of one fit or region, those between two, and the messages that go with them."""

import bpy
import drilled_block
import numpy as np
import pytest
from operator_calls import fit, refused, run
from panel_text import sidebar_text
from source_meshes import add_source, select_faces
from surface_fit.operators.base_operator import BaseOperator
from surface_fit.operators.measure import shown_measurement
from surface_fit.panels.legend import share_within


def fitted(kind, **options):
    if kind == "cylinder":
        options["end_fill_type"] = "NOTHING"
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    return fit()[0].name


def measured(**options):
    run("measure", **options)
    own = shown_measurement(bpy.context).measurement
    spans = (
        None if ends is None else np.linalg.norm(ends[1] - ends[0])
        for ends in (own.distance, own.offset)
    )
    return [*spans, None if own.angle is None else np.degrees(own.angle)]


def is_on_hole(face):
    return abs(face.normal.z) < 0.01 and face.area < 0.2


def test_a_hole_has_a_diameter_and_a_depth_and_no_rival():
    select_faces(drilled_block.add_cad_mesh(), is_on_hole)
    record = fit()[1]
    assert (record["concave"], record["warnings"], "runner_up" in record) == (True, [], False)
    assert "Diameter 1 m Depth 1.4 m Roundness 0" in sidebar_text()


def test_flatness_is_the_band_that_holds_the_face():
    x, y = (own.ravel() for own in np.mgrid[-2:2:61j, -1:1:31j])
    add_source(np.column_stack([x, y, 0.002 * np.cos(np.pi * x) * np.cos(np.pi * y)]))
    record = fit(shape="PLANE", robust=False)[1]
    assert [record[key] for key in ("length", "width", "form_error")] == pytest.approx(
        [4, 2, 0.004], rel=1e-3
    )


def test_the_share_within_a_tolerance_is_that_of_the_source():
    points = np.random.default_rng(0).normal(size=(50_000, 3)) * (1, 1, 0.001)
    add_source(points)
    record = fit(shape="PLANE")[1]
    for tolerance in (0.0005, 0.001, 0.002, 1):
        true_share = np.mean(np.abs(points[:, 2]) < tolerance)
        assert share_within(record, tolerance) == pytest.approx(true_share, abs=0.01)
    assert share_within({"percentiles": [1.0, "x"]}, 1) is None


TILT = (np.radians(30), 0, 0)


@pytest.mark.slow_except(second="grid")
@pytest.mark.parametrize(
    ("first", "second", "options", "expected"),
    [
        ("grid", "grid", {"location": (3, 1, 2)}, [2, None, 0]),
        ("grid", "grid", {"rotation": TILT}, [None, None, 30]),
        ("cylinder", "cylinder", {"location": (3, 4, 12)}, [13, 5, 0]),
        ("cylinder", "cylinder", {"location": (3, 4, 0), "rotation": TILT}, [5, 3, 30]),
        ("cylinder", "grid", {"location": (1, 0, 7)}, [7, None, 90]),
        ("uv_sphere", "cylinder", {"location": (0, 3, 4)}, [5, 3, None]),
        ("uv_sphere", "uv_sphere", {"location": (0, 3, 4)}, [5, None, None]),
    ],
)
def test_two_fits(first, second, options, expected):
    names = fitted(first), fitted(second, **options)
    for one, other in (names, names[::-1]):
        assert measured(first=one, second=other) == pytest.approx(expected, abs=1e-3)


def test_it_follows_a_moved_fit_and_is_not_shown_out_of_date():
    fitted("grid")
    name = fitted("grid", location=(0, 0, 1))
    assert measured()[0] == pytest.approx(1)
    assert "Distance 1 m" in sidebar_text()
    bpy.data.objects[name].location.z += 2
    bpy.context.view_layer.update()
    assert shown_measurement(bpy.context) is None
    assert measured()[0] == pytest.approx(3)


def test_the_selected_regions_are_measured():
    part = drilled_block.add_cad_mesh()
    run("segment")
    select_faces(part, lambda face: is_on_hole(face) or face.normal.x < -0.999)
    assert measured() == pytest.approx([2 + drilled_block.HOLE_X, None, 0], abs=1e-4)


def test_what_cannot_be_measured_is_refused():
    name = fitted("grid")
    with refused("two fits"):
        run("measure")
    sheet = fit("freeform")[0].name
    with refused("Pick another"):
        run("measure", first=name, second=name)
    with refused("has no axis"):
        run("measure", first=name, second=sheet)
    with refused("no earlier fit"):
        run("measure", first=name, second="Region 7")


def test_a_cube_is_several_surfaces(monkeypatch):
    bpy.ops.mesh.primitive_cube_add()
    (warning,) = fit()[1]["warnings"]
    assert "several surfaces" in warning
    assert "RMS of Faces 0.2" in sidebar_text()
    monkeypatch.setattr(BaseOperator, "is_clicked", True)
    with refused("several surfaces.*Segment"):
        run()
