"""How well one primitive fits the inner vertices of each node of a merge tree.

The tree's own errors count whole cells. On a face a few cells wide, softened edges make up most of
that error, so the face looks no better than its merger with a neighbor. Its inner vertices tell.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Index, Indices, chunks
from ...base.progress import PAUSE, Work
from ..cells.cell_graph import CellGraph
from ..fits.batch_fits import BATCH, FITS, centered
from .merge_tree import MergeTree

_MIN_VERTICES = 16  # Fewer fit a torus too well by chance, once the worst are left out.
_SAMPLES, _KEPT_SAMPLES = 48, 38  # The worst fifth may still lie on a softened edge.
_KEPT_DEVIATION = 0.66  # The RMS of that share of a normal distribution of deviation 1.
_NOISE_QUANTILE = 0.2  # Of the nodes. So many at least lie within one face.
_ROUNDS = 3  # Of fitting and leaving out the worst. A fourth changes few errors.
_SAMPLES_PER_PARAMETER = 1.3  # That a trimmed fit uses up, more than a plain one's single sample.


@dataclass(frozen=True, eq=False)
class InnerFits:
    """For each node, its best primitive's figures. They are NaN if it has too few vertices."""

    counts: Indices  # Of the vertices that have all of their cells in the node.
    errors: Floats  # The deviation of its vertices.
    turns: Floats  # The median angle between its normals and the primitive's.

    @property
    def noise(self) -> float:
        """The deviation in the cleaner nodes. Unlike a local estimate, it survives decimation."""
        known = self.errors[np.isfinite(self.errors)]
        return float(np.quantile(known, _NOISE_QUANTILE)) if len(known) else 0.0

    @classmethod
    def of(cls, graph: CellGraph, clusters: Indices, tree: MergeTree) -> Work["InnerFits"]:
        errors, turns = np.full((2, len(tree.parents)), np.nan)
        if graph.is_cloud:  # Bare points have no inside, and no softened edges to avoid.
            return cls(np.zeros(len(errors), Index), errors, turns)
        vertices, cells, starts, ends = _inner_vertices(graph, clusters, tree)
        # Weighting by spacing keeps a decimated mesh's crowded edges from taking all samples.
        running = np.r_[0, np.cumsum(np.sqrt(graph.areas[cells]))]
        nodes = np.flatnonzero(ends - starts >= _MIN_VERTICES)
        for batch in (nodes[part] for part in chunks(len(nodes), BATCH)):
            yield PAUSE
            quantiles = np.linspace(running[starts[batch]], running[ends[batch]], 2 * _SAMPLES + 1)
            drawn = np.searchsorted(running[1:-1], quantiles[1::2].T)
            points = graph.points[vertices[drawn]].swapaxes(1, 2)
            normals = graph.normals[cells[drawn]].swapaxes(1, 2)
            counts = np.minimum(ends[batch] - starts[batch], _SAMPLES)
            errors[batch], turns[batch] = _best_fits(points, normals, counts)
        return cls(ends - starts, errors, turns)


def _inner_vertices(
    graph: CellGraph, clusters: Indices, tree: MergeTree
) -> tuple[Indices, Indices, Indices, Indices]:
    """The vertices in an order that makes one run of those inside any node.

    Return them, a cell at each, and where each node's run starts and ends.
    """
    ranks, sizes = tree.preorder()
    lowest, highest, cells = np.full((3, len(graph.points)), -1)
    order = np.argsort(ranks[clusters], kind="stable")  # Of several values, the last stands.
    cells[graph.corners[order]] = order[:, None]
    vertices = np.flatnonzero(cells >= 0)
    highest = ranks[clusters[cells[vertices]]]
    lowest[graph.corners[order[::-1]]] = clusters[order[::-1], None]
    owners, climbing = lowest[vertices], np.arange(len(vertices))
    while len(climbing):
        nodes = owners[climbing]
        is_outside = ranks[nodes] + sizes[nodes] <= highest[climbing]
        climbing = climbing[is_outside & (tree.parents[nodes] != nodes)]
        owners[climbing] = tree.parents[owners[climbing]]
    order = np.argsort(ranks[owners], kind="stable")
    starts, ends = np.searchsorted(ranks[owners[order]], [ranks, ranks + sizes])
    return vertices[order], cells[vertices[order]], starts, ends


def _best_fits(points: Floats, normals: Floats, counts: Indices) -> tuple[Floats, Floats]:
    """The error and the turn of each group's best primitive. `counts` are its distinct points."""
    errors, turns = np.full((2, len(points)), np.inf)
    for fit in FITS:
        is_kept = np.ones((len(points), _SAMPLES), bool)
        for _ in range(_ROUNDS):
            shares = is_kept / is_kept.sum(axis=1, keepdims=True)
            scaled, radii = centered(points, shares)
            distances, fitted = fit.residuals(scaled, normals, shares)
            squares = np.nan_to_num((radii[:, None] * distances) ** 2, nan=1.0)
            kept = np.sort(squares, axis=1)[:, :_KEPT_SAMPLES]
            is_kept = squares <= kept[:, -1:]
        spare = 1 - _SAMPLES_PER_PARAMETER * fit.parameter_count / counts
        error = fit.penalty * np.sqrt(kept.mean(axis=1)) / (_KEPT_DEVIATION * spare)
        cosines = np.median(np.abs((fitted * normals).sum(axis=1)), axis=1)
        turns = np.where(error < errors, np.arccos(np.minimum(cosines, 1)), turns)
        errors = np.minimum(error, errors)
    return errors, turns
