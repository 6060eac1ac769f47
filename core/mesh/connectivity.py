"""Which vertices are one, and which hang together."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..base.arrays import Floats, Index, Indices, edge_keys
from .triangle_mesh import Patch

_SEAM_WIDTH = 1e-6  # Of the size. Exporters that write six digits leave seams this wide.
_CLOUD_NEIGHBORS = 12  # Enough that chance clumps in a scan stay joined to the rest.


def seam_width(patch: Patch) -> float:
    """The distance within which two vertices are one."""
    return _SEAM_WIDTH * patch.size + 2 * patch.rounding


def weld(patch: Patch) -> tuple[Indices, Indices]:
    """The first vertex at each distinct place, and the place of every vertex."""
    # Exact copies go first: a heap of them would have quadratically many close pairs.
    order = np.lexsort(patch.points.T)
    ordered = patch.points[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    tree = KDTree(ordered[is_new], balanced_tree=False, compact_nodes=False)
    close = tree.query_pairs(seam_width(patch), output_type="ndarray")
    places = np.empty(len(order), Index)
    places[order] = np.cumsum(is_new) - 1
    if not len(close):
        return order[is_new], places
    places[:] = components(tree.n, close)[places]
    return np.unique(places, return_index=True)[1], places


def welded(patch: Patch) -> Patch:
    first, places = weld(patch)
    return patch.taken(first, places[patch.triangles])


def islands(patch: Patch, is_welded: bool = False) -> list[Indices]:
    """The vertices of each connected piece, the largest first.

    Triangles connect vertices, across unwelded seams too. Loose points connect to their nearest
    neighbors.
    """
    first, places = (np.arange(len(patch.points)),) * 2 if is_welded else weld(patch)
    triangles = places[patch.triangles]
    loose = np.flatnonzero(np.bincount(triangles.ravel(), minlength=len(first)) == 0)
    links = [triangles[:, :2], triangles[:, 1:], loose[cloud_links(patch.points[first[loose]])]]
    labels = components(len(first), np.vstack(links))[places]
    pieces = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return sorted(pieces, key=lambda piece: (-len(piece), piece[0]))


def cloud_links(points: Floats) -> Indices:
    if len(points) < 2:
        return np.empty((0, 2), Index)
    count = min(_CLOUD_NEIGHBORS + 1, len(points))
    gaps, neighbors = KDTree(points, balanced_tree=False).query(points, count)
    # A link must be short for both of its ends, or one stray point would bridge two pieces.
    start, column = np.nonzero(gaps <= 2 * gaps[:, count // 2][neighbors])
    return np.column_stack([start, neighbors[start, column]])


def distinct_links(pairs: Indices) -> Indices:
    """Each pair of two different items once, with the lower first."""
    first, second = pairs.T
    count = int(pairs.max(initial=0)) + 1
    keys = np.unique(edge_keys(first, second, count)[first != second])
    return np.column_stack(np.divmod(keys, count))


def graph_of(count: int, pairs: Indices, weights: Floats | None = None) -> csr_array:
    """With the 32-bit indices that scipy's graph routines need."""
    values = np.ones(len(pairs)) if weights is None else weights
    return csr_array((values, tuple(pairs.T.astype(np.int32))), shape=(count, count))


def components(count: int, pairs: Indices) -> Indices:
    return connected_components(graph_of(count, pairs), directed=False)[1].astype(Index)
