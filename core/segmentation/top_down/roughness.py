"""Telling a rough scan, which is read from the top down, from a precise one."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import TINY, Indices, dot
from ...surfaces.protocol import Geometry
from ...surfaces.surface_table import offsets_by_label
from ..cells.cell_graph import CellGraph
from ..cells.description import MIN_SCAN_CELLS

MAX_ROUGH_SHARE = 0.12  # A precise scan has less, in the small faces that were not told apart.

_BLUR_ROUNDS = 8  # They average about twenty vertices.
_EDGE_RINGS = 2  # Of triangles beside a border. They are on a softened edge.
_PRECISION = 4e-4  # Of the size. A machined face on a good scan is warped by less.


def rough_share(graph: CellGraph, labels: Indices, surfaces: Sequence[Geometry]) -> float:
    """The share of a mesh, away from its borders, that is not on its surfaces to within noise."""
    is_inner = ~graph.dilated(graph.on_border(labels), _EDGE_RINGS)
    if len(graph) < MIN_SCAN_CELLS or not graph.areas @ is_inner:
        return 0.0
    distances, normals = offsets_by_label(surfaces, labels, graph.points[graph.corners[:, 0]])
    facings = dot(normals, graph.normals)
    is_on = facings * np.bincount(labels + 1, facings * graph.areas)[labels + 1] > 0
    # Neighbors share a warp, and their noise cancels out.
    warps, counts = distances * is_inner, is_inner.astype(float)
    for _ in range(_BLUR_ROUNDS):
        warps, counts = (own + graph.links @ own for own in (warps, counts))
    warps /= counts + TINY
    noise = np.median(np.abs(distances - warps)[is_inner])
    is_on &= np.abs(warps) < _PRECISION + noise
    return float(np.average(~is_on, weights=graph.areas * is_inner))
