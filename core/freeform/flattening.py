"""As-rigid-as-possible (ARAP) flattening of a cluster graph, by local/global iteration."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import TINY, Floats
from ..base.progress import PAUSE, Work
from .cluster_graph import ClusterGraph

_LANDMARKS = 12  # Each costs a shortest-path search, and the first layout may be rough.
_MAX_ITERATIONS = 120  # A work limit.
_CONVERGED_STEP = 1e-4  # Of the size: the RMS movement of the nodes at which iteration stops.


@dataclass(frozen=True, eq=False)
class Flattening:
    positions: np.ndarray  # (n,) The vertices in the plane, as complex numbers.
    strain: float  # The RMS change of the links, as a share of their length.
    folded: float  # The share of the area that lies face down.


def flatten(graph: ClusterGraph) -> Work[Flattening]:
    """Rotate each node's spokes to fit the layout, solve for the layout that fits them, repeat."""
    start, end = graph.halfedges
    squared_lengths = np.abs(graph.spokes) ** 2
    weights = np.sqrt(graph.areas[start] * graph.areas[end]) / (squared_lengths + graph.spacing**2)
    solver = splu(laplacian(graph, weights, shift=1e-12))
    yield PAUSE
    nodes = _landmark_mds(graph)
    for _ in range(_MAX_ITERATIONS):
        yield PAUSE
        rotations = graph.node_sums(weights * graph.differences(nodes) * graph.spokes.conj())
        rotated = (rotations / (np.abs(rotations) + TINY))[start] * graph.spokes
        forces = graph.node_sums(weights * (np.roll(rotated, len(graph.links)) - rotated) / 2)
        nodes, previous = solver.solve(np.column_stack([forces.real, forces.imag])) @ (1, 1j), nodes
        if np.std(nodes - previous) < _CONVERGED_STEP:
            break
    edges = graph.differences(nodes)
    grad_x, grad_y = graph.gradients(edges.real), graph.gradients(edges.imag)
    strain = np.sqrt(weights @ np.abs(edges - rotated) ** 2 / (weights @ squared_lengths))
    positions = graph.at_vertices(nodes.real, grad_x) + 1j * graph.at_vertices(nodes.imag, grad_y)
    return Flattening(positions, float(strain), folded_share(graph, grad_x, grad_y))


def folded_share(graph: ClusterGraph, grad_u: np.ndarray, grad_v: np.ndarray) -> float:
    """Return the share of the area on which a map with these gradients reverses orientation."""
    return float(graph.areas @ ((grad_u.conj() * grad_v).imag < 0) / graph.areas.sum())


def laplacian(
    graph: ClusterGraph, weights: Floats, shift: float, rotations: np.ndarray | float = 1.0
) -> sparse.csc_array:
    """Build the graph Laplacian, or the connection Laplacian if the halfedges have rotations.

    The diagonal is raised by the share `shift`, which makes the matrix invertible.
    """
    degrees = np.bincount(graph.halfedges[0], weights, len(graph))
    coupling = sparse.coo_array((weights * rotations, tuple(graph.halfedges)), (len(graph),) * 2)
    return sparse.csc_array(sparse.diags_array((1 + shift) * degrees + TINY) - coupling)


def _landmark_mds(graph: ClusterGraph) -> np.ndarray:
    """Make a first layout by landmark multidimensional scaling, which does not twist a dome."""
    landmarks, distances = [int(graph.distances(np.array([0])).argmax())], []
    for _ in range(_LANDMARKS):  # Farthest-point sampling.
        distances.append(graph.distances(np.array(landmarks[-1:])))
        landmarks.append(int(np.min(distances, axis=0).argmax()))
    squares = np.square(distances)
    squares -= squares[:, landmarks[:-1]].mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    values, vectors = np.linalg.eigh(-squares[:, landmarks[:-1]] / 2)
    nodes = squares.T @ (vectors[:, -2:] / np.sqrt(np.abs(values[-2:]) + TINY)) @ (0.5, 0.5j)
    edges = graph.differences(nodes)
    folded = folded_share(graph, graph.gradients(edges.real), graph.gradients(edges.imag))
    return nodes.conj() if folded > 0.5 else nodes
