"""Clean borders: each cell near one goes to the surface that it and its neighbors prefer."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Indices, Mask, dot, indices_by_label, length, unit
from ..base.progress import Work
from .cell_graph import CellGraph, Region, labels_of, normals_by_label
from .scan_growing import ScanGrower

_ROUNDS, _TANGENT_ROUNDS = 4, 3
_LOYALTY = 2.5  # The worth of all the neighbors' votes, against the logarithm of a misfit.
_UNASSIGNED = np.log(2.5)  # The misfit at which a cell is better left to no region.
_REACH = 0.9  # A rounded corner lies within this much of its radius from its walls.
_TANGENT = np.radians(20)


def with_clean_borders(
    grower: ScanGrower, regions: Sequence[Region], locked: Mask
) -> Work[Indices]:
    """A label for each cell. Narrow gaps between regions are closed, and locked cells stay."""
    graph, rings = grower.scan.graph, grower.soft_rings
    labels = labels_of(regions, len(graph))
    is_open = graph.widened(~graph.widened(labels >= 0, rings), rings + 1) & (labels < 0)
    pieces = graph.pieces(is_open)
    is_open &= np.bincount(pieces)[pieces] > 3 * grower.seed_size
    rounds = _ROUNDS + rings // (1 if graph.is_cloud else 4)
    for done in range(rounds + _TANGENT_ROUNDS):
        yield done / (rounds + _TANGENT_ROUNDS)
        band, reach = _band(graph, labels, locked)
        if not len(band):
            break
        if done >= rounds:
            _split_at_contact(grower, regions, labels, band, reach)
            continue
        votes = (reach @ _ballots(labels, np.ones(len(labels)))).tocoo()
        cells, options = band[votes.row], votes.col - 1
        scores = _LOYALTY * votes.data - _misfits(grower, regions, cells, options)
        scores[(options < 0) & ~is_open[cells]] = -100
        order = np.argsort(scores)  # Of several values for one cell, the last stands.
        order = order[np.isfinite(scores[order])]
        labels[band] = -1
        labels[cells[order]] = options[order]
    return labels


def _band(graph: CellGraph, labels: Indices, locked: Mask) -> tuple[Indices, sparse.csr_array]:
    """The cells near a border, and for each the say that other cells have in it."""
    steps = 1 if graph.is_cloud else 4
    band = np.flatnonzero(graph.widened(graph.rim(labels), steps // 2) & ~locked)
    reach = graph.blur[band]
    for _ in range(steps - 1):
        reach = reach @ graph.blur
    return band, reach


def _ballots(labels: Indices, values: Floats) -> sparse.csr_array:
    """Each cell's value in the column of its label. The first column is for no label."""
    return sparse.csr_array((values, labels + 1, np.arange(len(labels) + 1)))


def _misfits(
    grower: ScanGrower, regions: Sequence[Region], cells: Indices, options: Indices
) -> Floats:
    graph, misfits = grower.scan.graph, np.full(len(cells), _UNASSIGNED)
    trust = (0.2 if graph.is_cloud else 2) / (1 - grower.scan.agreement)  # In the normals.
    for region, rows in zip(regions, indices_by_label(options, len(regions)), strict=True):
        if len(rows):
            gaps = grower.scan.gaps(region.surface, cells[rows])
            turns = np.abs(1 - graph.alignments(region.surface, cells[rows]))
            tolerance = max(region.tolerance, grower.least)
            own = np.log1p((gaps / tolerance) ** 2 + trust * turns)
            misfits[rows] = np.where(gaps < tolerance + _REACH * grower.softness, own, np.inf)
    return misfits


def _split_at_contact(
    grower: ScanGrower,
    regions: Sequence[Region],
    labels: Indices,
    band: Indices,
    reach: sparse.csr_array,
) -> None:
    """Noise hides where two tangent surfaces part. It is where their normals agree."""
    graph, surfaces = grower.scan.graph, [region.surface for region in regions]
    votes, *moments = (
        (reach @ _ballots(labels, values)).tocsr()
        for values in (np.ones(len(labels)), *graph.centers.T)
    )
    rows = np.flatnonzero(np.diff(votes.indptr) == 2)
    pairs = votes.indices[votes.indptr[rows] + [[0], [1]]]
    rows, pairs = rows[pairs.min(axis=0) > 0], pairs[:, pairs.min(axis=0) > 0]
    if not len(rows):
        return
    middles = [
        np.column_stack([moment[rows, own] for moment in moments]) / votes[rows, own][:, None]
        for own in pairs
    ]
    step = graph.spacing / 10 * unit(middles[0] - middles[1])  # Toward the first.
    turns = []
    for points in (graph.centers[band[rows]], graph.centers[band[rows]] + step):
        first, second = (normals_by_label(surfaces, own - 1, points) for own in pairs)
        turns.append(first - np.sign(dot(first, second))[:, None] * second)
    rates = turns[1] - turns[0]
    sides = dot(turns[0], rates)  # Positive where they diverge toward the first.
    is_near = np.abs(sides) < 60 * dot(rates, rates)
    is_aligned = np.abs(sides) > 0.8 * length(turns[0]) * length(rates)
    options = np.where(sides > 0, pairs[0], pairs[1]) - 1
    is_close = _misfits(grower, regions, band[rows], options) < 1.5 * _UNASSIGNED
    moves = (length(turns[0]) < _TANGENT) & is_near & is_aligned & is_close
    labels[band[rows[moves]]] = options[moves]
