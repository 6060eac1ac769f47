import numpy as np
import pytest
from grid_faces import grid_triangles
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.segmentation.cells.cell_graph import CellGraph

POINTS = np.mgrid[:6, :6, :1].reshape(3, -1).T.astype(float)
TRIANGLES = grid_triangles(6, 6)


def test_a_flood_fill_that_fails_leaves_its_mask_as_it_was():
    graph, free = CellGraph.of_mesh(HalfedgeMesh(POINTS, TRIANGLES)), np.ones(len(TRIANGLES), bool)
    with pytest.raises(ZeroDivisionError):
        graph.flood(np.array([7]), free, lambda cells: 1 / 0)
    assert free.all()
    assert len(graph.flood(np.array([7]), graph.all_cells)) == len(TRIANGLES)
