"""Clean borders between the regions of a scan, by relaxation labeling.

Each cell near a border weighs its misfit to a surface against the labels of its neighbors. Tangent
surfaces fit equally well there, so they are parted where their normals agree.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Indices, Mask, dot, indices_by_label, length, unit
from ..base.progress import Work
from .cell_graph import CellGraph, Region, labels_of, normals_by_label
from .scan_growing import ScanGrower

_ROUNDS = 4  # Of relabeling, beside those that it takes to cross a rounded edge.
_TANGENT_ROUNDS = 3  # Of moving the borders between tangent surfaces, which come last.
_SMOOTHNESS = 2.5  # The weight of the neighbors' labels against a misfit. More smooths borders.
_UNASSIGNED_COST = np.log(2.5)  # The misfit at which a cell is better left to no region.
_CORNER_DEPTH = 0.9  # A rounded corner lies within this much of its radius from its walls.
_TANGENT = np.radians(20)  # Surfaces that meet at a larger angle are parted well by their misfits.


def relax_borders(grower: ScanGrower, regions: Sequence[Region], locked: Mask) -> Work[Indices]:
    """Return a label for each cell, with narrow gaps closed. Locked cells keep their labels."""
    graph, rings = grower.scan.graph, grower.soft_rings
    labels = labels_of(regions, len(graph))
    is_open = graph.dilated(~graph.dilated(labels >= 0, rings), rings + 1) & (labels < 0)
    components = graph.components(is_open)
    is_open &= np.bincount(components)[components] > 3 * grower.seed_size
    rounds = _ROUNDS + rings // (1 if graph.is_cloud else 4)
    for done in range(rounds + _TANGENT_ROUNDS):
        yield done / (rounds + _TANGENT_ROUNDS)
        band, weights = _border_band(graph, labels, locked)
        if not len(band):
            break
        if done >= rounds:
            _split_at_contact(grower, regions, labels, band, weights)
            continue
        shares = (weights @ _label_matrix(labels, np.ones(len(labels)))).tocoo()
        cells, candidates = band[shares.row], shares.col - 1
        scores = _SMOOTHNESS * shares.data - _misfits(grower, regions, cells, candidates)
        scores[(candidates < 0) & ~is_open[cells]] = -100
        order = np.argsort(scores)  # Of several values for one cell, the last is kept.
        order = order[np.isfinite(scores[order])]
        labels[band] = -1
        labels[cells[order]] = candidates[order]
    return labels


def _border_band(
    graph: CellGraph, labels: Indices, locked: Mask
) -> tuple[Indices, sparse.csr_array]:
    """The b cells near a border, and the weight (b, m) of every cell in their neighborhoods."""
    steps = 1 if graph.is_cloud else 4
    band = np.flatnonzero(graph.dilated(graph.on_border(labels), steps // 2) & ~locked)
    weights = graph.averaging[band]
    for _ in range(steps - 1):
        weights = weights @ graph.averaging
    return band, weights


def _label_matrix(labels: Indices, values: Floats) -> sparse.csr_array:
    """A matrix with each cell's value in the column of its label. Column 0 is for no label."""
    return sparse.csr_array((values, labels + 1, np.arange(len(labels) + 1)))


def _misfits(
    grower: ScanGrower, regions: Sequence[Region], cells: Indices, candidates: Indices
) -> Floats:
    """The cost of giving each cell to its candidate region, from its distance and its tilt."""
    graph, misfits = grower.scan.graph, np.full(len(cells), _UNASSIGNED_COST)
    normal_weight = (0.2 if graph.is_cloud else 2) / (1 - grower.scan.min_cosine)
    for region, members in zip(regions, indices_by_label(candidates, len(regions)), strict=True):
        if len(members):
            distances = grower.scan.distances(region.surface, cells[members])
            tilts = np.abs(1 - graph.alignments(region.surface, cells[members]))
            tolerance = max(region.tolerance, grower.min_tolerance)
            costs = np.log1p((distances / tolerance) ** 2 + normal_weight * tilts)
            is_near = distances < tolerance + _CORNER_DEPTH * grower.soft_radius
            misfits[members] = np.where(is_near, costs, np.inf)
    return misfits


def _split_at_contact(
    grower: ScanGrower,
    regions: Sequence[Region],
    labels: Indices,
    band: Indices,
    weights: sparse.csr_array,
) -> None:
    """Move the borders between tangent surfaces to where their normals agree, in `labels`."""
    graph, surfaces = grower.scan.graph, [region.surface for region in regions]
    shares, *moments = (
        (weights @ _label_matrix(labels, values)).tocsr()
        for values in (np.ones(len(labels)), *graph.centers.T)
    )
    shared = np.flatnonzero(np.diff(shares.indptr) == 2)
    pairs = shares.indices[shares.indptr[shared] + [[0], [1]]]
    shared, pairs = shared[pairs.min(axis=0) > 0], pairs[:, pairs.min(axis=0) > 0]
    if not len(shared):
        return
    middles = [
        np.column_stack([moment[shared, side] for moment in moments])
        / shares[shared, side][:, None]
        for side in pairs
    ]
    step = graph.spacing / 10 * unit(middles[0] - middles[1])  # Toward the first.
    differences = []
    for points in (graph.centers[band[shared]], graph.centers[band[shared]] + step):
        first, second = (normals_by_label(surfaces, side - 1, points) for side in pairs)
        differences.append(first - np.sign(dot(first, second))[:, None] * second)
    rates = differences[1] - differences[0]
    sides = dot(differences[0], rates)  # Positive where they diverge toward the first.
    is_near = np.abs(sides) < 60 * dot(rates, rates)
    is_aligned = np.abs(sides) > 0.8 * length(differences[0]) * length(rates)
    candidates = np.where(sides > 0, pairs[0], pairs[1]) - 1
    is_close = _misfits(grower, regions, band[shared], candidates) < 1.5 * _UNASSIGNED_COST
    is_moved = (length(differences[0]) < _TANGENT) & is_near & is_aligned & is_close
    labels[band[shared[is_moved]]] = candidates[is_moved]
