import numpy as np
import pytest
from grid_faces import grid_triangles
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.segmentation.cell_graph import CellGraph

POINTS = np.mgrid[:6, :6, :1].reshape(3, -1).T.astype(float)
SHEET = grid_triangles(6, 6)


def test_a_flood_that_fails_leaves_its_mask_as_it_was():
    terrain, free = CellGraph.of_mesh(HalfedgeMesh(POINTS, SHEET)), np.ones(len(SHEET), bool)
    with pytest.raises(ZeroDivisionError):
        terrain.spread(np.array([7]), free, lambda rows: 1 / 0)
    assert free.all()
    assert len(terrain.spread(np.array([7]), terrain.everywhere)) == len(SHEET)
