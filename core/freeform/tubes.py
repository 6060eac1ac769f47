"""Coordinates around and along a tube, whose far end may be shut."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.linalg import splu

from ..base.arrays import TINY, Floats, Indices
from .cluster_graph import ClusterGraph, Rim
from .flattening import folded_share, laplacian

_AT_THE_END = 0.7  # Of the greatest distance from the first rim. A nearer rim is only a hole.
_BANDS = 12


@dataclass(frozen=True, eq=False)
class Tube:
    parameters: Floats  # (n, 2), for the vertices.
    lengths: tuple[float, float]
    ends: tuple[Rim, ...]  # Just one if it is shut.
    folded: float


def unrolled(graph: ClusterGraph) -> Tube:
    """v is the share of the way from end to end, and u a wave that runs across it.

    The wave is a complex number of length 1, so that it needs no seam. Its phase should advance by
    a full turn in one girth, and the lowest eigenvector of a Laplacian does that best.
    """
    ends, (near, far) = _ends(graph)
    along = near / (near + far + TINY)
    rise = graph.gradients(graph.changes(along))
    edges = np.linspace(0, 1, _BANDS + 1)
    areas = np.histogram(along, edges, weights=graph.areas)[0]
    steepness = np.histogram(along, edges, weights=graph.areas * np.abs(rise))[0] * _BANDS
    girths = np.interp(along, edges[:-1] + 0.5 / _BANDS, steepness) + 1e-3 * graph.spacing
    around = -1j * rise / (np.abs(rise) + TINY) * 2 * np.pi / girths
    advances = (around[graph.arrows[0]].conj() * graph.spokes).real
    advances = (advances - np.roll(advances, len(graph.links))) / 2
    solver = splu(laplacian(graph, np.ones(len(advances)), 1e-2, np.exp(-1j * advances)))
    wave = np.exp(2j * np.pi * np.random.default_rng(0).random(len(graph)))
    for _ in range(200):  # Rescaled node by node, or the wave would die out along a long tube.
        wave = solver.solve(wave)
        wave /= np.abs(wave) + 0.1 * np.abs(wave).mean()
    turn = graph.gradients(np.angle(wave[graph.arrows[1]] / wave[graph.arrows[0]]))

    u = graph.at_vertices(np.angle(wave), turn) / (2 * np.pi) % 1
    v = _between_rims(graph.at_vertices(along, rise), ends)
    lengths = float(areas @ steepness / areas.sum()), float(np.median(near + far))
    return Tube(np.column_stack([u, v]), lengths, ends, folded_share(graph, turn, rise))


def _ends(graph: ClusterGraph) -> tuple[tuple[Rim, ...], tuple[Floats, Floats]]:
    """The rims at the ends, and each node's distances from the two ends."""
    reach = {rim: graph.distances(rim.nodes) for rim in graph.rims}

    def gap(first: Rim, second: Rim) -> float:
        return float(reach[first][second.nodes].max())

    pairs = [
        pair
        for pair in combinations(graph.rims, 2)
        if gap(*pair) > _AT_THE_END * reach[pair[0]].max()
    ]
    if pairs:
        first, second = max(pairs, key=lambda pair: pair[0].length * pair[1].length * gap(*pair))
        return (first, second), (reach[first], reach[second])
    near = reach[graph.rims[0]]
    return (graph.rims[0],), (near, graph.distances(_tip(graph, near)))


def _tip(graph: ClusterGraph, depths: Floats) -> Indices:
    """The node in the middle of the deepest ones."""
    deep = np.flatnonzero(depths > 0.93 * depths.max())
    middle = np.average(graph.points[deep], axis=0, weights=graph.areas[deep])
    return deep[[np.square(graph.points[deep] - middle).sum(axis=1).argmin()]]


def _between_rims(along: Floats, ends: tuple[Rim, ...]) -> Floats:
    """From 0 to 1, and exactly that on the rims, so that the sheet's borders follow them."""
    levels = [along.min(), along.max()]
    for side, rim in enumerate(ends):
        if len(rim.vertices):
            along[rim.vertices] = levels[side] = np.median(along[rim.vertices])
    return ((along - levels[0]) / (levels[1] - levels[0] + TINY)).clip(0, 1)
