"""Which vertices are one, and which hang together."""

import numpy as np

from ..base.arrays import Floats, Index, Indices, distinct_rows, indices_by_label
from .graphs import components
from .neighbors import kd_tree, nearest_neighbors
from .triangle_mesh import TriangleMesh

_SEAM_WIDTH = 1e-6  # Of the size. Exporters that write six digits leave seams this wide.
_CLOUD_NEIGHBORS = 12  # Enough that chance clumps in a scan stay joined to the rest.


def seam_width(mesh: TriangleMesh) -> float:
    """The distance within which two vertices are one."""
    return _SEAM_WIDTH * mesh.size + 2 * mesh.rounding


def coincident_vertices(mesh: TriangleMesh) -> tuple[Indices, Indices]:
    """The first vertex at each distinct place, and the place of every vertex."""
    # Exact copies go first: a heap of them would have quadratically many close pairs.
    first, places = distinct_rows(mesh.points)
    tree = kd_tree(mesh.points[first])
    close = tree.query_pairs(seam_width(mesh), output_type="ndarray")
    if not len(close):
        return first, places
    places[:] = components(tree.n, close)[places]
    return np.unique(places, return_index=True)[1], places


def weld(mesh: TriangleMesh) -> tuple[TriangleMesh, Indices]:
    """Merge the vertices that are in one place. Return the mesh, and each old vertex's new one."""
    first, places = coincident_vertices(mesh)
    return mesh.with_vertices(first, places[mesh.triangles]), places


def islands(welded: TriangleMesh, places: Indices | slice = slice(None)) -> list[Indices]:
    """The vertices of each connected piece, the largest first. Loose points join their neighbors.

    Given the `places` that `weld` returned, they are the vertices from before the welding.
    """
    count, triangles = len(welded.points), welded.triangles
    loose = np.flatnonzero(np.bincount(triangles.ravel(), minlength=count) == 0)
    links = [triangles[:, :2], triangles[:, 1:], loose[cloud_links(welded.points[loose])]]
    labels = components(count, np.vstack(links))[places]
    return sorted(indices_by_label(labels, labels.max() + 1), key=lambda one: (-len(one), one[0]))


def cloud_links(points: Floats) -> Indices:
    if len(points) < 2:
        return np.empty((0, 2), Index)
    gaps, neighbors = nearest_neighbors(points, _CLOUD_NEIGHBORS)
    # A link must be short for both of its ends, or one stray point would bridge two pieces.
    start, column = np.nonzero(gaps <= 2 * gaps[:, gaps.shape[1] // 2][neighbors])
    return np.column_stack([start, neighbors[start, column]])
