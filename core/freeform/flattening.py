"""Laying a web flat, as rigidly as possible."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import TINY
from .cluster_graph import ClusterGraph

_LANDMARKS = 12
_ROUNDS = 120
_SETTLED = 1e-4


@dataclass(frozen=True, eq=False)
class Flattening:
    places: np.ndarray  # Of the vertices, as complex numbers.
    strain: float  # The RMS change of the links, as a share of their length.
    folded: float  # The share of the area that lies face down.


def flattened(graph: ClusterGraph) -> Flattening:
    """Turn each node's spokes to fit the layout, lay the nodes out to fit them, and repeat."""
    start, end = graph.arrows
    weights = np.sqrt(graph.areas[start] * graph.areas[end]) / (
        np.abs(graph.spokes) ** 2 + graph.spacing**2
    )
    solver = splu(laplacian(graph, weights, 1e-12))
    places, half = _by_distances(graph), len(graph.links)
    for _ in range(_ROUNDS):
        turns = graph.totals(weights * graph.changes(places) * graph.spokes.conj())
        wanted = (turns / (np.abs(turns) + TINY))[start] * graph.spokes
        pulls = graph.totals(weights * (np.roll(wanted, half) - wanted) / 2)
        places, before = solver.solve(np.column_stack([pulls.real, pulls.imag])) @ (1, 1j), places
        if np.std(places - before) < _SETTLED:
            break
    changes = graph.changes(places)
    by_x, by_y = graph.gradients(changes.real), graph.gradients(changes.imag)
    strain = weights @ np.abs(changes - wanted) ** 2 / (weights @ np.abs(graph.spokes) ** 2)
    return Flattening(
        graph.at_vertices(places.real, by_x) + 1j * graph.at_vertices(places.imag, by_y),
        float(np.sqrt(strain)),
        folded_share(graph, by_x, by_y),
    )


def folded_share(graph: ClusterGraph, by_u: np.ndarray, by_v: np.ndarray) -> float:
    return float(graph.areas @ ((by_u.conj() * by_v).imag < 0) / graph.areas.sum())


def laplacian(
    graph: ClusterGraph, weights: np.ndarray, shift: float, turns: np.ndarray | float = 1.0
) -> sparse.csc_array:
    """Of weighted arrows, along which a value may be meant to turn. A shift makes it regular."""
    degrees = np.bincount(graph.arrows[0], weights, len(graph))
    coupling = sparse.coo_array((weights * turns, tuple(graph.arrows)), (len(graph),) * 2)
    return sparse.csc_array(sparse.diags_array((1 + shift) * degrees + TINY) - coupling)


def _by_distances(graph: ClusterGraph) -> np.ndarray:
    """A start that a dome cannot twist: the layout that best keeps distances to far-flung nodes."""
    marks, rows = [int(graph.distances(np.array([0])).argmax())], []
    for _ in range(_LANDMARKS):
        rows.append(graph.distances(np.array(marks[-1:])))
        marks.append(int(np.min(rows, axis=0).argmax()))
    squares = np.square(rows)
    squares -= squares[:, marks[:-1]].mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    spreads, directions = (part[..., -2:] for part in np.linalg.eigh(-squares[:, marks[:-1]] / 2))
    places = squares.T @ (directions / np.sqrt(np.abs(spreads) + TINY)) @ (0.5, 0.5j)
    changes = graph.changes(places)
    is_mirrored = (
        folded_share(graph, graph.gradients(changes.real), graph.gradients(changes.imag)) > 0.5
    )
    return places.conj() if is_mirrored else places
