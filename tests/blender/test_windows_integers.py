"""Inputs on which products of indices pass 32 bits, under the numpy that Windows has."""

import bpy
import dense_scan
import drilled_block
import numpy as np
import pytest
from geometry import noisy, rms
from grid_faces import grid_triangles
from measurements import topology, vertices
from operator_calls import fit, run
from reference_implicit import blob
from saved_scenes import open_block_scan
from source_meshes import add_source
from surface_fit.core.base import arrays
from surface_fit.core.mesh.graphs import distinct_links
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.mesh.orientation import flipped_faces
from windows_numpy import narrow_integers

SIDE = 260  # A grid of this side has over 65,536 vertices, so that its edge keys pass 2 ** 32.


def test_the_imitation_is_narrow():
    with narrow_integers():
        narrow = arrays.np
        made = narrow.arange(3), narrow.r_[1, 2], narrow.cumsum([True]), narrow.zeros(2, int)
        assert {array.dtype for array in made} == {np.dtype(np.int32)}
        assert narrow.arange(3, dtype=arrays.Index).dtype == np.int64
    assert arrays.np is np


def test_thinning_reaches_the_end_of_a_large_input():
    with narrow_integers():
        chosen = arrays.thinned(20_000_000, 20_000)
    assert np.array_equal(chosen // 1000, np.arange(20_000))


def test_edges_of_a_large_mesh_are_told_apart():
    triangles = grid_triangles(SIDE, SIDE).astype(np.int32)
    flipped = np.arange(len(triangles)) % 7 == 0
    triangles[flipped] = triangles[flipped, ::-1]
    points = np.mgrid[:SIDE, :SIDE, :1].reshape(3, -1).T.astype(float)
    with narrow_integers():
        mesh = HalfedgeMesh(points, triangles)
        assert mesh.is_boundary.sum() == 4 * (SIDE - 1)
        assert len(distinct_links(mesh.halfedges.reshape(-1, 2))) == (SIDE - 1) * (3 * SIDE - 1)
        assert np.array_equal(flipped_faces(mesh), flipped)


def on_both(action):
    """The results of an action with wide integers and with narrow ones."""
    wide = action()
    bpy.ops.wm.read_homefile(use_empty=True)
    with narrow_integers():
        return wide, action()


@pytest.mark.slow
@pytest.mark.parametrize("is_cloud", [False, True])
def test_an_implicit_surface_is_the_same(is_cloud):
    def action():
        points, triangles = blob(120)
        add_source(*([noisy(points, 0.002)] if is_cloud else [points, triangles]))
        return fit("implicit", degree=8, resolution=16)[1]["rms"]

    wide, narrow = on_both(action)
    assert narrow == pytest.approx(wide, rel=1e-6)
    assert narrow < 0.01


@pytest.mark.slow
def test_a_dense_fillet_is_resized_the_same():
    def action():
        dense_scan.add_scan(2 * SIDE**2, "corner", "fillet")
        run("resize_fillet", radius=1.4)
        bpy.ops.object.mode_set(mode="OBJECT")
        assert topology(bpy.context.object)[1] == 0
        points = vertices(bpy.context.object)
        assert points[:, 0].max() == pytest.approx(np.sqrt(2) - 1.4 * (np.sqrt(2) - 1), abs=0.005)
        return points

    np.testing.assert_allclose(*on_both(action), atol=1e-6)


@pytest.mark.slow_except(operator="primitive")
@pytest.mark.parametrize(("operator", "shape"), [("primitive", "trough"), ("freeform", "corner")])
def test_a_fit_to_a_dense_scan_is_the_same(operator, shape):
    def action():
        dense_scan.add_scan(2 * SIDE**2, shape, None)
        options = {"count_u": 8, "count_v": 8} if operator == "freeform" else {}
        return fit(operator, **options)[1]["rms"]

    wide, narrow = on_both(action)
    assert narrow == pytest.approx(wide, rel=1e-6)


@pytest.mark.slow
def test_a_dense_scan_is_cleaned_up_the_same():
    def action():
        part = open_block_scan(0.022)
        assert len(part.data.vertices) > 2**16
        before = rms(drilled_block.distance(vertices(part)))
        run("clean_up")
        assert rms(drilled_block.distance(vertices(part))) < before / 5
        return vertices(part)

    np.testing.assert_allclose(*on_both(action), atol=1e-6)
