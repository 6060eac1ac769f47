"""Telling a rough scan, which is read from the top down, from a precise one."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot
from ...surfaces.protocol import Geometry
from ...surfaces.surface_table import offsets_by_label
from ..cells.cell_graph import CellGraph
from ..cells.description import MIN_SCAN_CELLS

MAX_ROUGH_SHARE = 0.12  # A precise scan has less, in the small faces that were not told apart.

_BLUR_ROUNDS = 8  # They average about twenty vertices.
_NOISE_LEFT = 0.5  # Of the mean noise. Such an average is seldom off by more.
_EDGE_RINGS = 2  # Of triangles beside a border. They are on a softened edge.
# Of the area. Real scans have more away from their borders. A coarse mesh of small faces, such as a
# decimated gear, has little, mostly where faces were not told apart. Its borders count as precise.
_MIN_INNER = 0.5
_PRECISION = 4e-4  # Of the size. A machined face on a good scan is warped by less.


def rough_share(graph: CellGraph, labels: Indices, surfaces: Sequence[Geometry]) -> float:
    """The share of a mesh, away from its borders, that is not on its surfaces to within noise."""
    is_inner = ~graph.dilated(graph.on_border(labels), _EDGE_RINGS)
    if len(graph) < MIN_SCAN_CELLS or not graph.areas @ is_inner:
        return 0.0
    distances, normals = offsets_by_label(surfaces, labels, graph.points[graph.corners[:, 0]])
    facings = dot(normals, graph.normals)
    is_on = facings * np.bincount(labels + 1, facings * graph.areas)[labels + 1] > 0
    weights = graph.areas * is_inner / max(graph.areas @ is_inner, _MIN_INNER * graph.areas.sum())
    share = weights @ (~is_on | (np.abs(distances) > _PRECISION))
    if share < MAX_ROUGH_SHARE / 2:  # It is precise even with its noise.
        return float(share)
    # Neighbors share a warp, and their noise cancels out.
    warps = _blurred(graph, distances, is_inner)
    noises = np.abs(distances - warps)
    left = _NOISE_LEFT * _blurred(graph, noises, is_inner)  # Some places may be noisier.
    is_on &= np.abs(warps) < _PRECISION + np.maximum(np.median(noises[is_inner]), left)
    return float(weights @ ~is_on)


def _blurred(graph: CellGraph, values: Floats, is_known: Mask) -> Floats:
    sums, counts = values * is_known, is_known.astype(float)
    for _ in range(_BLUR_ROUNDS):
        sums, counts = (own + graph.links @ own for own in (sums, counts))
    return sums / (counts + TINY)
