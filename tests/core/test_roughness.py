"""A scan is rough if it is warped at large, and not for one patch among many small faces."""

import numpy as np
import pytest
from grid_faces import grid_triangles
from surface_fit.core.base.pose import Pose
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.segmentation.cells.cell_graph import CellGraph
from surface_fit.core.segmentation.top_down.roughness import MAX_ROUGH_SHARE, rough_share
from surface_fit.core.surfaces.plane import Plane


def share_with_warp_up_to(reach):
    """Of a unit square whose warped part is one face, and whose rest is flat, narrow strips."""
    x, y = np.mgrid[0:1:101j, 0:1:101j].reshape(2, -1)
    heights = np.where(x < reach, 0.005 * np.sin(9 * y), 0)
    mesh = HalfedgeMesh(np.c_[x, y, heights], grid_triangles(101, 101), 0.0)
    across = mesh.facets.centers[:, 0]
    labels = np.where(across < reach, 0, across // 0.02).astype(int)
    up = np.sign(mesh.facets.normals[0, 2]) * np.array([0, 0, 1.0])
    return rough_share(CellGraph.of_mesh(mesh), labels, [Plane(Pose.along(np.zeros(3), up))] * 50)


def test_a_scan_that_is_mostly_warped_is_rough():
    assert share_with_warp_up_to(0.7) == pytest.approx(1, abs=0.2)


def test_one_warped_patch_among_narrow_faces_does_not_make_a_scan_rough():
    assert 0 < share_with_warp_up_to(0.06) < MAX_ROUGH_SHARE
