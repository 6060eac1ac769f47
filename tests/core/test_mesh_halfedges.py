import numpy as np
import pytest
from grid_faces import grid_triangles
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh

POINTS = np.mgrid[:6, :6, :1].reshape(3, -1).T.astype(float)
SHEET = grid_triangles(6, 6)


def with_fins(count, seed):
    """The sheet with fins on one inner edge, in any order, and which triangles are the sheet's."""
    tips = POINTS[14] + [(0.2 * fin, 0.1, (-1) ** fin * (1 + fin)) for fin in range(count)]
    triangles = np.vstack([SHEET, [(14, 15, len(POINTS) + fin) for fin in range(count)]])
    order = np.random.default_rng(seed).permutation(len(triangles))
    return HalfedgeMesh(np.vstack([POINTS, tips]), triangles[order]), order < len(SHEET)


@pytest.mark.parametrize("count", [1, 2, 3, 12])
@pytest.mark.parametrize("seed", range(3))
def test_a_halfedge_is_its_twins_twin_where_many_faces_share_an_edge(count, seed):
    mesh, is_sheet = with_fins(count, seed)
    twins = mesh.twins.ravel()
    paired = np.flatnonzero(twins >= 0)
    assert np.array_equal(twins[twins[paired]], paired)
    ends = np.sort(mesh.halfedges.reshape(-1, 2), axis=1)
    assert np.array_equal(ends[paired], ends[twins[paired]])
    assert mesh.is_boundary.sum() == 20 + 2 * count
    assert len(set(mesh.face_components(np.ones(len(is_sheet), bool)))) == 1
    if count < 6:
        assert mesh.outline(is_sheet).sum() == 20  # The sheet runs on under its fins.
