"""Parameters around (u) and along (v) a tube, whose far end may be capped.

v is the share of the geodesic distance from end to end. u is the phase of a complex field, so it
needs no seam. The phase should advance by a full turn along each level set of v, and the lowest
eigenvector of a connection Laplacian does that best. Inverse iteration finds that eigenvector.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.linalg import splu

from ..base.arrays import TINY, Floats, Indices
from .cluster_graph import Boundary, ClusterGraph
from .flattening import folded_share, laplacian

_MIN_END_DISTANCE = 0.7  # Of the greatest distance from one end. A nearer boundary is only a hole.
_CAP_DISTANCE = 0.93  # Of the same distance. A pole amid the nodes beyond is steadier than one.
_GIRTH_BANDS = 12  # Intervals of v. More would follow a taper better, with fewer nodes in each.
_INVERSE_ITERATIONS = 200  # A work limit.


@dataclass(frozen=True, eq=False)
class Tube:
    parameters: Floats  # (n, 2), for the vertices.
    lengths: tuple[float, float]  # The mean girth, and the length.
    ends: tuple[Boundary, ...]  # Only one if the tube is capped.
    folded: float  # The share of the area that lies face down.


def unroll(graph: ClusterGraph) -> Tube:
    ends, near, far = _find_ends(graph)
    along = near / (near + far + TINY)
    grad_v = graph.gradients(graph.differences(along))
    bins = np.linspace(0, 1, _GIRTH_BANDS + 1)
    band_areas = np.histogram(along, bins, weights=graph.areas)[0]
    # By the coarea formula, this is the mean length of the level sets in each band.
    band_girths = np.histogram(along, bins, weights=graph.areas * np.abs(grad_v))[0] * _GIRTH_BANDS
    girths = np.interp(along, bins[:-1] + 0.5 / _GIRTH_BANDS, band_girths) + 1e-3 * graph.spacing
    around = -1j * grad_v / (np.abs(grad_v) + TINY) * 2 * np.pi / girths
    start, end = graph.halfedges
    advances = (around[start].conj() * graph.spokes).real
    advances = (advances - np.roll(advances, len(graph.links))) / 2
    solver = splu(laplacian(graph, np.ones(len(advances)), 1e-2, np.exp(-1j * advances)))
    field = np.exp(2j * np.pi * np.random.default_rng(0).random(len(graph)))
    for _ in range(_INVERSE_ITERATIONS):
        field = solver.solve(field)
        # Normalized node by node, or the field would die out along a long tube.
        field /= np.abs(field) + 0.1 * np.abs(field).mean()
    grad_phase = graph.gradients(np.angle(field[end] / field[start]))

    u = graph.at_vertices(np.angle(field), grad_phase) / (2 * np.pi) % 1
    v = _pin_to_ends(graph.at_vertices(along, grad_v), ends)
    lengths = float(band_areas @ band_girths / band_areas.sum()), float(np.median(near + far))
    return Tube(np.column_stack([u, v]), lengths, ends, folded_share(graph, grad_phase, grad_v))


def _find_ends(graph: ClusterGraph) -> tuple[tuple[Boundary, ...], Floats, Floats]:
    """Return the boundaries at the tube's ends, and each node's distance from either end."""
    distances = {boundary: graph.distances(boundary.nodes) for boundary in graph.boundaries}
    scores = {}
    for first, second in combinations(graph.boundaries, 2):
        separation = distances[first][second.nodes].max()
        if separation > _MIN_END_DISTANCE * distances[first].max():
            scores[first, second] = first.length * second.length * separation
    if scores:
        first, second = max(scores, key=lambda pair: scores[pair])
        return (first, second), distances[first], distances[second]
    near = distances[graph.boundaries[0]]
    return (graph.boundaries[0],), near, graph.distances(_pole(graph, near))


def _pole(graph: ClusterGraph, distances: Floats) -> Indices:
    """Return the node (1,) in the middle of those that are farthest from the open end."""
    cap = np.flatnonzero(distances > _CAP_DISTANCE * distances.max())
    centroid = np.average(graph.points[cap], axis=0, weights=graph.areas[cap])
    return cap[[np.square(graph.points[cap] - centroid).sum(axis=1).argmin()]]


def _pin_to_ends(along: Floats, ends: tuple[Boundary, ...]) -> Floats:
    """Rescale v to be exactly 0 and 1 on the ends, so that the surface's borders follow them."""
    levels = [along.min(), along.max()]
    for side, end in enumerate(ends):
        if len(end.vertices):
            along[end.vertices] = levels[side] = np.median(along[end.vertices])
    return ((along - levels[0]) / (levels[1] - levels[0] + TINY)).clip(0, 1)
