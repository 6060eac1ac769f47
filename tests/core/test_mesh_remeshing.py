"""Remeshing evens out the triangles, and keeps the shape, the topology and the regions."""

import numpy as np
import pytest
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.halfedge_mesh import HalfedgeMesh
from surface_fit.core.mesh.remeshing import LabeledMesh, remeshed
from turned_meshes import arc, turned


@pytest.mark.parametrize("edge", [0.05, 0.15])
def test_a_ring_keeps_its_shape_and_a_narrow_band_stays_whole(edge):
    corners = turned(arc((1, 0), 0.4, 0, 360, 60), 40)[0].astype(float).round(5) + 0.0
    points, vertices = np.unique(corners, axis=0, return_inverse=True)
    mesh = HalfedgeMesh(points, vertices.reshape(-1, 3))
    labels = (mesh.facets.centers[:, 2] > 0.396).astype(np.int64)
    even = run_to_end(remeshed(LabeledMesh(mesh, labels), np.array([edge, edge])))
    mesh = even.mesh
    assert mesh.is_manifold
    assert not mesh.is_unbalanced.any()
    assert len(mesh.points) - len(even.edges) + len(mesh.triangles) == 0
    assert np.quantile(even.lengths / edge, (0.05, 0.95)) == pytest.approx(1, abs=0.45)
    radii = np.hypot(np.hypot(*mesh.points[:, :2].T) - 1, mesh.points[:, 2])
    assert radii == pytest.approx(0.4, abs=0.025)
    assert set(even.border_counts) == {0, 2}
    assert len(np.unique(mesh.face_components(even.labels == 1))) == 2
