"""Clean borders: each cell near one goes to the surface that it and its neighbors prefer."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import TINY, Floats, Indices, Mask
from ..progress import Work
from .scan import ScanGrower
from .terrain import Region, labels_of, rows_by_label

_ROUNDS = 4
_LOYALTY = 2.5  # The worth of all the neighbors' votes, against the logarithm of a misfit.
_UNASSIGNED = np.log(2.5)  # The misfit at which a cell is better left to no region.
_REACH = 0.45  # A rounded edge lies within this much of its radius from the nearer wall.


def with_clean_borders(
    grower: ScanGrower, regions: Sequence[Region], locked: Mask
) -> Work[Indices]:
    """A label for each cell. Narrow gaps between regions are closed, and locked cells stay."""
    terrain = grower.scan.terrain
    labels, (first, second) = labels_of(regions, len(terrain)), terrain.pairs
    rings = grower.soft_rings
    is_open = terrain.widened(~terrain.widened(labels >= 0, rings), rings + 1) & (labels < 0)
    blur = terrain.links + sparse.eye_array(len(terrain), dtype=np.float32)
    blur = sparse.diags_array(1 / blur.sum(axis=1)) @ blur
    steps = 1 if terrain.is_cloud else 4
    for done in range(rounds := _ROUNDS + rings // steps):
        yield done / rounds
        on_border = np.bincount(first, labels[first] != labels[second], len(terrain)) > 0
        band = terrain.widened(on_border, steps // 2) & ~locked
        if not band.any():
            break
        votes = blur[np.flatnonzero(band)]
        for _ in range(steps - 1):
            votes = votes @ blur
        ballots = np.ones(len(labels)), labels + 1, np.arange(len(labels) + 1)
        votes = (votes @ sparse.csr_array(ballots, (len(labels), len(regions) + 1))).tocoo()
        cells, options = np.flatnonzero(band)[votes.row], votes.col - 1
        scores = _LOYALTY * votes.data - _misfits(grower, regions, cells, options)
        scores[(options < 0) & ~is_open[cells]] = -100
        order = np.argsort(scores)  # Of several values for one cell, the last stands.
        labels[band] = -1
        order = order[np.isfinite(scores[order])]
        labels[cells[order]] = options[order]
    return labels


def _misfits(
    grower: ScanGrower, regions: Sequence[Region], cells: Indices, options: Indices
) -> Floats:
    terrain, misfits = grower.scan.terrain, np.full(len(cells), _UNASSIGNED)
    for region, rows in zip(regions, rows_by_label(options, len(regions)), strict=True):
        if len(rows):
            gaps = np.abs(terrain.gaps(region.surface, cells[rows]).mean(axis=0))
            turns = (1 - terrain.alignments(region.surface, cells[rows])) / (
                1 - grower.scan.agreement
            )
            tolerance = max(region.tolerance, grower.least)
            own = np.log1p(
                (gaps / tolerance) ** 2 + turns * (0.2 if terrain.is_cloud else 2) + TINY
            )
            misfits[rows] = np.where(gaps < tolerance + _REACH * grower.softness, own, np.inf)
    return misfits
