import bpy
import drilled_block
import numpy as np
import pytest
from geometry import noisy, rms
from measurements import values, vertices
from operator_calls import fit, refused, run
from reference_splines import wave
from source_meshes import add_edge_chain, add_source, select_faces


def rough_sheet():
    points, triangles = wave(30)
    return add_source(noisy(points * (1, 1, 0), 0.004), triangles)


def test_moves_only_the_selection_and_keeps_uvs():
    sheet = rough_sheet()
    layer = sheet.data.uv_layers.new().name
    before, uvs = vertices(sheet), values(sheet, layer, "vector")
    select_faces(sheet, lambda face: face.center.x < 0.5)
    assert run("snap") == []
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    after, inside = vertices(sheet), np.array([vertex.select for vertex in sheet.data.vertices])
    assert np.array_equal(after[~inside], before[~inside])
    assert np.linalg.svd(after[inside] - after[inside].mean(axis=0))[1][2] < 1e-6
    assert np.abs(after - before)[:, :2].max() < 1e-4
    assert np.array_equal(values(sheet, layer, "vector"), uvs)


def test_strength_and_falloff():
    bpy.ops.mesh.primitive_plane_add(location=(0, 0, 1))
    plane, _ = fit()
    points, triangles = wave(41)
    sheet = add_source(points * (1, 1, 0), triangles)
    select_faces(sheet, lambda face: face.center.x < 0.5)
    run("snap", target=plane.name, strength=0.5, falloff=0.2)
    bpy.ops.object.mode_set(mode="OBJECT")
    x, _, z = vertices(sheet).T
    inward = np.clip((0.525 - x) / 0.2, 0, 1)
    assert z == pytest.approx(0.5 * inward**2 * (3 - 2 * inward), abs=1e-5)


@pytest.mark.slow_except(operator="freeform")
@pytest.mark.parametrize("operator", ["freeform", "implicit"])
def test_onto_an_earlier_fit_that_has_moved(operator):
    points, triangles = wave(40)
    add_source(points, triangles)
    made, _ = fit(operator)
    made.location.z += 2
    rough = add_source(noisy(points, 0.004) + np.array([0, 0, 2]), triangles)
    run("snap", target=made.name)
    x, y, z = vertices(rough).T
    assert rms(z - 2 - 0.12 * np.sin(6 * x) * np.cos(5 * y)) < 0.0005


def test_onto_a_fillet():
    part = drilled_block.add_cad_mesh()
    select_faces(part, lambda face: 0.01 < face.normal.x < 0.999 and face.center.x > 1)
    made, _ = fit("fillet")
    bpy.ops.object.mode_set(mode="OBJECT")
    loose = add_source(noisy(np.tile([1.82, 0, 0.52], (50, 1)), 0.05))
    run("snap", target=made.name)
    assert np.abs(drilled_block.distance(vertices(loose))).max() < 1e-4


@pytest.mark.parametrize("shape", ["CIRCLE", "AUTO"])
def test_an_edge_loop_becomes_round(shape):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    loop = add_edge_chain(
        noisy(np.c_[np.cos(angles), np.sin(angles), 0 * angles], 0.02), closed=True
    )
    run("snap", shape=shape)
    _, record = fit("curve")
    assert record["shape"] == "CIRCLE"
    assert record["max"] < 1e-6
    assert len(loop.data.edges) == 40


def test_a_chain_becomes_straight():
    chain = add_edge_chain(noisy(np.outer(np.arange(20), (1, 2, 3)), 0.05))
    run("snap")
    points = vertices(chain)
    assert np.linalg.svd(points - points.mean(axis=0))[1][1] < 1e-4
    assert np.ptp(points, axis=0) == pytest.approx((19, 38, 57), abs=0.2)


@pytest.mark.parametrize("edited", [0, 1])
def test_shape_keys_keep_their_offsets(edited):
    sheet = rough_sheet()
    sheet.scale = (2, 1, -3)
    for rise in (0, 1):
        for point in sheet.shape_key_add().data:
            point.co.z += rise

    def keys():
        return np.array(
            [[point.co for point in key.data] for key in sheet.data.shape_keys.key_blocks]
        )

    before, sheet.active_shape_key_index = keys(), edited
    select_faces(sheet, lambda face: True)
    run("snap", shape="PLANE")
    bpy.ops.object.mode_set(mode="OBJECT")
    moves = keys() - before
    assert keys()[1, :, 2].std() < 0.001
    assert np.abs(moves[0] - (0 if edited else moves[1])).max() < 1e-6
    assert np.array_equal([vertex.co for vertex in sheet.data.vertices], keys()[0])


def test_refuses_a_target_that_is_no_fit():
    sheet = rough_sheet()
    with refused("no earlier fit named"):
        run("snap", target="Nothing")
    assert vertices(sheet)[:, 2].std() > 0.003


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_cap_is_flattened(seed):
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    cap = add_source(ring + np.random.default_rng(seed).normal(0, 0.01, ring.shape), [range(32)])
    run("snap")
    assert np.linalg.svd(vertices(cap) - vertices(cap).mean(axis=0))[1][2] < 1e-6
    assert vertices(cap) == pytest.approx(ring, abs=0.05)
