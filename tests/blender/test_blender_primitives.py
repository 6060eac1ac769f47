"""Blender's own primitives, whole, as an artist tries them first."""

import bpy
import pytest
import reference_primitives as primitives
from geometry import degrees_between
from measurements import topology, vertices
from operator_calls import fit
from source_meshes import add_source


@pytest.mark.slow_except(depth=2, sides=32)
@pytest.mark.parametrize("depth", [0.5, 1, 2, 4])
@pytest.mark.parametrize("sides", [8, 32])
def test_whole_cylinder_with_its_caps(depth, sides):
    bpy.ops.mesh.primitive_cylinder_add(vertices=sides, depth=depth)
    record = fit()[1]
    assert (record["shape"], record["warnings"]) == ("CYLINDER", [])
    assert record["radius"] == pytest.approx(1)


def test_coin_asked_for_its_cylinder():
    bpy.ops.mesh.primitive_cylinder_add(depth=0.02)
    record = fit(shape="CYLINDER")[1]
    assert (record["radius"], record["warnings"]) == (pytest.approx(1), [])


def test_whole_cone():
    bpy.ops.mesh.primitive_cone_add()
    record = fit()[1]
    assert (record["shape"], record["warnings"]) == ("CONE", [])
    assert record["apex"] == pytest.approx((0, 0, 1), abs=1e-5)


def test_cube_is_warned_of():
    bpy.ops.mesh.primitive_cube_add()
    assert "several surfaces" in fit()[1]["warnings"][0]
    assert "poor match" in fit(shape="CYLINDER")[1]["warnings"][0]


def test_one_wall_of_a_thin_tube():
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    bpy.context.object.modifiers.new("Wall", "SOLIDIFY").thickness = 0.1
    assert abs(fit(shape="CYLINDER")[1]["radius"] - 0.95) == pytest.approx(0.05, abs=1e-3)


def test_stretched_tube():
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING", scale=(1, 2, 1))
    assert sorted(fit()[1]["semi_axes"]) == pytest.approx((1, 2))


def test_any_quadric_on_a_coarse_tube_follows_its_wall():
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    x, y, _ = vertices(fit(shape="QUADRIC")[0]).T
    assert (x**2 + y**2) ** 0.5 == pytest.approx(1, abs=1e-3)


def test_oval_edge_loop_gives_the_tube_through_it():
    bpy.ops.mesh.primitive_circle_add()
    bpy.context.object.scale.y = 2
    record = fit(shape="ELLIPTIC_CYLINDER")[1]
    assert sorted(record["semi_axes"]) == pytest.approx((1, 2))
    assert degrees_between(record["axis"], primitives.UP) < 1e-6


def test_closing_a_flat_sheet_does_not_make_a_huge_mesh():
    add_source(*primitives.mesh("PLANE"))
    made = fit(shape="CYLINDER", caps=True)[0]
    assert max(made.dimensions) < 6
    assert topology(made)[:2] == (0, 0)
