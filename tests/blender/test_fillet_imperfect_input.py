"""Fillets as users have them: selected loosely, marked up, hollow, or scanned to the very end."""

import drilled_block

import bpy  # isort: skip  (it makes bmesh importable)
import numpy as np
import pytest
from beveled_meshes import CUT, bevel, combined, cube, resize
from measurements import topology, values
from operator_calls import fit, refused, run
from saved_scenes import open_block_scan
from source_meshes import select_faces


def joined(operation, **other):
    """The active object, with a cube added to it or cut from it."""
    obj = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(**other)
    return combined(bpy.context.object, obj, operation)


@pytest.mark.parametrize("segments", [4, 8, 16])
def test_missed_outer_rows_are_not_taken_for_walls(segments):
    source = cube("one", offset=0.4, segments=segments)
    limit = np.cos(np.pi / 2 / segments)
    select_faces(source, lambda face: face.material_index and max(face.normal) < limit)
    assert source.data.total_face_sel == segments - 2
    resize(radius=0)
    assert topology(source) == (0, 0, pytest.approx(8))


@pytest.mark.slow_except(segments=4)
@pytest.mark.parametrize("segments", [3, 4, 8])
def test_fillet_around_the_foot_of_a_post(segments):
    bpy.ops.mesh.primitive_cube_add(scale=(2, 2, 0.3))
    joined("UNION", location=(0, 0, 0.8), scale=(0.5, 0.5, 0.8))
    bevel(
        lambda *ends: all(abs(v.z - 0.3) < 0.01 and v.xy.length < 1 for v in ends),
        0.15,
        segments,
        loop_slide=False,
    )
    assert [part["radius"] for part in fit("fillet")[1]["stretches"]] == pytest.approx(
        [0.15] * 4, 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.2, 0.3])
def test_a_rounded_cube_is_no_full_round(offset):
    cube("all", offset=offset, segments=2)
    assert fit("fillet")[1]["radius"] == pytest.approx(offset, 1e-4)


def test_sharp_edges_seams_and_creases_carry_over():
    source = cube("one", segments=6)
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = source.data
    mesh.set_sharp_from_angle(angle=0.6)
    creases = mesh.attributes.new("crease_edge", "FLOAT", "EDGE")
    for edge, crease in zip(mesh.edges, creases.data, strict=True):
        edge.use_seam = all(mesh.vertices[index].co.z > 0.9999 for index in edge.vertices)
        crease.value = 0.5 * edge.use_seam

    def marks():
        sharp = values(source, "sharp_edge").sum()
        return sharp, sum(e.use_seam for e in mesh.edges), values(source, "crease_edge").sum()

    assert marks() == (23, 4, 2)
    bpy.ops.object.mode_set(mode="EDIT")
    resize(radius=0.5)
    assert topology(source)[2] == pytest.approx(8 - 2 * CUT * 0.5**2, rel=1e-3)
    assert marks() == (23, 4, 2)


def test_a_fillet_does_not_cut_into_a_hollow():
    bpy.ops.mesh.primitive_cube_add()
    joined("DIFFERENCE", scale=(0.9, 0.9, 0.9))
    bevel(lambda *ends: all(min(v.x, v.z) > 0.95 for v in ends), 0.1, 32)
    with refused(r"largest that fits is 0\.34"):  # 0.1 √2 / (√2 - 1)
        run("resize_fillet", radius=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0, 0.3, 0.9])
def test_a_scans_soft_end_faces_take_the_new_profile(radius):
    source = open_block_scan(0.06, 0.03)
    before = topology(source)[2]
    select_faces(source, lambda face: face.center.x > 1.38 and face.center.z > 0.08)
    resize(radius=radius)
    gain = 2 * drilled_block.HALF_SIZE[1] * CUT * (drilled_block.FILLET_RADIUS**2 - radius**2)
    assert topology(source) == (0, 0, pytest.approx(before + gain, abs=0.025))


@pytest.mark.slow
def test_a_short_piece_of_a_noisy_fillet_finds_both_walls():
    """Around the piece, the walls and the rest of the fillet are roughly one cylinder."""
    source = open_block_scan(0.04, 0.15)
    select_faces(source, lambda f: f.center.x > 1.3 and f.center.z > 0.15 and abs(f.center.y) < 0.5)
    record = fit("fillet")[1]
    assert record["radius"] == pytest.approx(drilled_block.FILLET_RADIUS, rel=0.02)
    assert [wall["shape"] for wall in record["walls"]] == ["PLANE", "PLANE"]


def test_one_facet_of_a_coarse_oval_prism_is_a_wall():
    bpy.ops.mesh.primitive_cylinder_add(vertices=14, depth=1, scale=(1.4, 1, 1))
    bevel(lambda *ends: all(v.z > 0 and v.x > -0.01 and v.y > 0.85 for v in ends), 0.1)
    assert fit("fillet")[1]["radius"] == pytest.approx(0.1, 1e-3)
