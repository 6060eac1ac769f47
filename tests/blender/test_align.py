import bpy
import drilled_block
import numpy as np
import pytest
from mathutils import Euler, Matrix
from measurements import vertices
from operator_calls import fit, refused, run
from scipy.spatial.distance import pdist
from source_meshes import select_faces


def tilted():
    part = drilled_block.add_cad_mesh()
    original = vertices(part)
    part.matrix_world = Matrix.LocRotScale((3, -4, 5), Euler((0.5, 1, 2)), None)
    bpy.ops.object.transform_apply()
    return part, original


def fit_where(part, original, wanted):
    select_faces(part, lambda face: wanted(*original[list(face.vertices)].T).all())
    return fit()[0]


@pytest.mark.slow_except(seed={0, 1})
@pytest.mark.parametrize("seed", range(8))
def test_a_moved_plane_keeps_its_side(seed):
    part, original = tilted()
    top = fit_where(part, original, lambda x, y, z: z > 0.6999)
    turn = Euler(np.random.default_rng(seed).uniform(0, 6, 3)).to_matrix().to_4x4()
    top.matrix_world = turn @ top.matrix_world
    run("align", first=top.name)
    assert top.matrix_world[2][2] == pytest.approx(1)


def test_two_planes_fix_the_part_and_its_fits_come_along():
    part, original = tilted()
    top = fit_where(part, original, lambda x, y, z: z > 0.6999)
    end = fit_where(part, original, lambda x, y, z: x < -1.999)
    run("align", first=top.name, second=end.name, second_axis="NEGATIVE_X")
    shifts = vertices(part) - original
    assert np.abs(shifts - (2, shifts[0, 1], -0.7)).max() < 1e-5
    assert np.abs(vertices(top)[:, 2]).max() < 1e-5
    assert np.abs(vertices(end)[:, 0]).max() < 1e-5


def test_a_hole_and_a_plane_fix_the_origin():
    part, original = tilted()
    hole = fit_where(part, original, lambda x, y, z: np.hypot(x + 0.7, y) < 0.501)
    top = fit_where(part, original, lambda x, y, z: z > 0.6999)
    run("align", first=top.name, second=hole.name, axis="Y")
    assert np.hypot(*vertices(hole)[:, [0, 2]].T) == pytest.approx(
        drilled_block.HOLE_RADIUS, abs=1e-4
    )
    assert np.abs(vertices(top)[:, 1]).max() < 1e-5


def test_by_default_it_uses_the_largest_regions_and_moves_a_child_once():
    part, _ = tilted()
    run("segment", objects=True)
    made = list(bpy.data.collections["Surface Fits"].objects)
    made[0].parent = part
    bpy.data.batch_remove(made[1:])
    run("align", first="Region 0", second="Region 2")
    assert sorted(np.ptp(vertices(part), axis=0)) == pytest.approx(
        sorted(2 * drilled_block.HALF_SIZE), abs=1e-5
    )
    assert np.abs(vertices(made[0])[:, 2]).max() < 1e-5
    bpy.data.batch_remove(made[:1])
    part.rotation_euler.x += 1
    run("align")
    assert sorted(np.ptp(vertices(part), axis=0)) == pytest.approx(
        sorted(2 * drilled_block.HALF_SIZE), abs=1e-5
    )


def test_refuses_what_it_cannot_use():
    part, original = tilted()
    with refused("Fit a plane or a cylinder first"):
        run("align")
    top = fit_where(part, original, lambda x, y, z: z > 0.6999)
    with refused("one axis"):
        run("align", second=top.name, second_axis="Z")
    sheet, _ = fit("freeform")
    with refused("has no axis"):
        run("align", first=sheet.name)


def test_keeps_the_shape_under_a_stretched_parent_and_leaves_strangers():
    bpy.ops.mesh.primitive_cube_add(location=(50, 0, 0))
    stranger = bpy.context.object
    stranger.scale.y = 3
    part = drilled_block.add_cad_mesh()
    is_bottom = vertices(part)[:, 2] < -0.699
    part.parent, part.rotation_euler = stranger, (0.3, 0.5, 0.7)
    select_faces(part, lambda face: face.normal.z < -0.999)
    fit()
    before = pdist(vertices(part))
    run("align")
    assert pdist(vertices(part)) == pytest.approx(before, abs=1e-4)
    assert vertices(part)[is_bottom, 2] == pytest.approx(0, abs=1e-4)
    part.name = "Renamed"
    part.select_set(False)
    stranger.select_set(True)
    (made,) = bpy.data.collections["Surface Fits"].objects
    made.matrix_world = part.matrix_world.Translation((0, 0, 3)) @ made.matrix_world
    bpy.context.view_layer.update()
    before, stood = vertices(part), vertices(stranger)
    run("align")
    assert vertices(part) == pytest.approx(before - (0, 0, 3), abs=1e-4)
    bpy.data.objects.remove(part)
    stranger.name = "Block"
    with refused("was deleted"):
        run("align")
    assert np.array_equal(vertices(stranger), stood)
