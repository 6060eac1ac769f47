"""Assembling and solving the banded normal equations of a B-spline's control points.

They are summed cell by cell as dense products, several times faster than a sparse product is.
"""

from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ..base.arrays import Floats, Index, Indices, pair_keys
from .basis import Design

_MAX_BLOCK_SAMPLES = 2048  # In one dense product. Bounds the memory that a Bézier needs.
_RIDGE = 1e-13  # For weights that sum to 1. Keeps undetermined control points where they are.


def solve_normal_equations(
    design: Design, metrics: Floats, penalty: sparse.sparray, right: Floats
) -> Floats:
    """Solve (AᵀMA + penalty) x = right for x (size, 3), where A is the design matrix.

    M is a weight for each sample (n,), or a symmetric matrix (n, 3, 3) that couples x, y and z.
    """
    if metrics.ndim == 1:
        return _solve(_bands(design, metrics[:, None], penalty, [0])[0], right)
    first, second = np.triu_indices(3)
    parts = _bands(design, metrics[:, first, second], penalty, np.flatnonzero(first == second))
    part_of = np.zeros((3, 3), Index)
    part_of[first, second] = part_of[second, first] = np.arange(6)
    bands = np.zeros((3 * parts.shape[1], right.size), order="F")
    for row, column in product(range(3), repeat=2):
        skipped = int(row < column)  # Above the diagonal.
        part = parts[part_of[row, column], skipped:]
        bands[(row - column) % 3 :: 3, column::3][: len(part)] = part
    return _solve(bands, right.ravel()).reshape(-1, 3)


def _solve(bands: Floats, right: Floats) -> Floats:
    bands[0] += _RIDGE * (bands[0] + 1 / len(bands[0]))
    return solveh_banded(bands, right, lower=True, overwrite_ab=True, check_finite=False)


def _bands(
    design: Design, weights: Floats, penalty: sparse.sparray, penalized: Indices | list[int]
) -> Floats:
    """The lower bands of AᵀWA for each column of weights, plus the penalty if `penalized`."""
    order = np.argsort(design.cells, kind="stable")
    cells, values, weights = design.cells[order], design.values[order], weights[order]
    cell_starts = np.flatnonzero(np.diff(cells)) + 1
    starts = np.union1d(cell_starts, np.arange(0, len(cells), _MAX_BLOCK_SAMPLES))
    runs = (slice(*bounds) for bounds in pairwise([*starts.tolist(), len(cells)]))
    blocks = np.array([(weights[run].T[:, None] * values[run].T) @ values[run] for run in runs])
    size, unknowns = design.basis.size, design.basis.cell_unknowns[cells[starts]]
    offsets = unknowns[:, :, None] - unknowns[:, None, :]
    lower = offsets >= 0
    keys = pair_keys(offsets, unknowns[:, None, :], size)[lower]
    entries = sparse.tril(penalty, format="coo")
    height = max(offsets.max(), (entries.row - entries.col).max(initial=0)) + 1
    sums = [np.bincount(keys, part[lower], height * size) for part in blocks.swapaxes(0, 1)]
    bands = np.array(sums, float).reshape(-1, height, size)
    for part in penalized:
        bands[part, entries.row - entries.col, entries.col] += entries.data
    return bands
