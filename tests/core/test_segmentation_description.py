"""The description of a mesh's data, against meshes whose kind, noise and spacing are known."""

from dataclasses import replace

import numpy as np
import pytest
from geometry import grid, lathe, noisy, rotation
from grid_faces import grid_triangles
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.cells.cell_mesh import CellMesh
from surface_fit.core.segmentation.cells.description import DataKind
from surface_fit.core.segmentation.segmenting import SegmentRequest, segment


def prepared(points, triangles, quantization=0.0):
    return CellMesh.of(replace(TriangleMesh.checked(points, triangles), quantization=quantization))


@pytest.mark.parametrize(("step", "kind"), [(0, DataKind.EXACT), (1e-4, DataKind.QUANTIZED)])
def test_an_export_is_exact_to_its_rounding(step, kind):
    true, triangles = lathe([(0.3, 0), (1, 0), (1, 2), (0.3, 2), (0.3, 0)], 40)
    true = true @ rotation(0)
    points = (np.round(true / step) * step if step else true).astype(np.float32)
    mesh = prepared(points, triangles, step)
    assert (mesh.data.kind, mesh.data.soft_radius, mesh.data.soft_depth) == (kind, 0, 0)
    worst = np.abs(points - true).max()
    assert worst < mesh.data.precision * mesh.placement.scale < 50 * worst


@pytest.mark.parametrize("is_cloud", [False, True])
def test_a_scan_has_its_noise_and_spacing_by_place(is_cloud):
    (x, y), triangles = grid(101, 101), grid_triangles(101, 101)
    points = np.c_[x, y, 0 * x]
    points = np.where((x < 0.5)[:, None], noisy(points, 1e-4), noisy(points, 5e-4))
    mesh = prepared(points, triangles[:0] if is_cloud else triangles)
    scale, places = mesh.placement.scale, mesh.placement(mesh.graph.centers)[:, 0]
    assert mesh.data.kind is DataKind.SCANNED
    assert mesh.data.mean_spacing * scale == pytest.approx(0.01, rel=0.1)
    for is_within, noise in ((places < 0.45, 1e-4), (places > 0.55, 5e-4)):
        part = mesh.data.within(np.flatnonzero(is_within))
        assert part.noise * scale == pytest.approx(noise, rel=0.2)


def test_an_evenly_divided_model_shows_by_its_faces_that_it_is_exact():
    """A step of one edge is too narrow to be found on a scan."""
    x, z = np.r_[:31, 30:61], np.repeat([0, 1], 31)
    points = np.c_[x.repeat(40), np.tile(np.arange(40), 62), z.repeat(40)] @ rotation(1)
    triangles = grid_triangles(62, 40)
    assert prepared(points, triangles).data.kind is DataKind.SCANNED
    mesh = TriangleMesh.checked(points, triangles)
    found = run_to_end(segment(mesh, np.arange(len(triangles)), SegmentRequest()))
    assert sorted(np.bincount(found.labels)) == [2 * 39, 60 * 39, 60 * 39]
