"""Welding coincident vertices, and splitting a mesh or a point cloud into connected islands."""

import numpy as np

from ..base.arrays import Floats, Index, Indices, distinct_rows, grid_keys, indices_by_label
from .graphs import components
from .neighbors import kd_tree, nearest_neighbors
from .triangle_mesh import TriangleMesh

_SEAM_WIDTH = 1e-6  # As a share of the size. Exporters that write six digits leave such seams.
_MAX_VOXEL = 2**19  # From the middle. Farther points share a voxel, so that its key stays valid.
_CLOUD_NEIGHBORS = 12  # Enough that chance clumps in a scan stay joined to the rest.


def seam_width(mesh: TriangleMesh) -> float:
    """The distance within which two vertices are welded."""
    return _SEAM_WIDTH * mesh.size + 2 * mesh.rounding


def coincident_vertices(mesh: TriangleMesh) -> tuple[Indices, Indices]:
    """One vertex of each group of coincident vertices, and the group of every vertex."""
    # Exact copies go first: a heap of them would have quadratically many close pairs.
    first, vertex_map = distinct_rows(mesh.points)
    tree = kd_tree(mesh.points[first])
    close = tree.query_pairs(seam_width(mesh), output_type="ndarray")
    if not len(close):
        return first, vertex_map
    vertex_map[:] = components(tree.n, close)[vertex_map]
    return np.unique(vertex_map, return_index=True)[1], vertex_map


def weld(mesh: TriangleMesh) -> tuple[TriangleMesh, Indices]:
    """Merge coincident vertices. Return the mesh, and the map from old vertices to new."""
    first, vertex_map = coincident_vertices(mesh)
    return mesh.with_vertices(first, vertex_map[mesh.triangles]), vertex_map


def voxel_sample(cloud: TriangleMesh, share: float) -> tuple[TriangleMesh, Indices]:
    """One point of each voxel of this share of the size, and the one that stands for each point."""
    cells = np.floor((cloud.points - cloud.placement.shift) / (share * cloud.size))
    keys = grid_keys(cells.clip(-_MAX_VOXEL, _MAX_VOXEL) + _MAX_VOXEL)
    _, first, vertex_map = np.unique(keys, return_index=True, return_inverse=True)
    return cloud.with_vertices(first, cloud.triangles), vertex_map


def islands(welded: TriangleMesh, vertex_map: Indices | slice = slice(None)) -> list[Indices]:
    """The vertices of each connected piece, the largest first. Loose points join their neighbors.

    Given the `vertex_map` that `weld` returned, the indices are those from before the welding.
    """
    count, triangles = len(welded.points), welded.triangles
    loose = np.flatnonzero(np.bincount(triangles.ravel(), minlength=count) == 0)
    links = [triangles[:, :2], triangles[:, 1:], loose[cloud_links(welded.points[loose])]]
    labels = components(count, np.vstack(links))[vertex_map]
    pieces = indices_by_label(labels, labels.max() + 1)
    return sorted(pieces, key=lambda piece: (-len(piece), piece[0]))


def cloud_links(points: Floats) -> Indices:
    """Pairs (k, 2) of near neighbors, which stand in for edges in a point cloud."""
    if len(points) < 2:
        return np.empty((0, 2), Index)
    distances, neighbors = nearest_neighbors(points, _CLOUD_NEIGHBORS)
    # A link must be short for both of its ends, or one stray point would bridge two pieces.
    start, column = np.nonzero(distances <= 2 * distances[:, distances.shape[1] // 2][neighbors])
    return np.column_stack([start, neighbors[start, column]])
