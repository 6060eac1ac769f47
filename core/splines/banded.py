"""The normal equations of a net, which are banded.

They are summed cell by cell as dense products, several times faster than a sparse product is.
"""

from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from ..base.arrays import Floats, Index, Indices, pair_keys
from .basis import Design

_LONGEST_RUN = 2048  # Samples in one product. It bounds the memory that a Bézier needs.
_RIDGE = 1e-13  # For weights that sum to 1. Keeps what nothing determines where it is.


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
    """The lower bands of AᵀWA for each column of weights, some with the penalty added."""
    order = np.argsort(design.cells, kind="stable")
    cells, values, weights = design.cells[order], design.values[order], weights[order]
    starts = np.union1d(np.flatnonzero(np.diff(cells)) + 1, np.arange(0, len(cells), _LONGEST_RUN))
    blocks = np.array(
        [
            (weights[start:stop].T[:, None] * values[start:stop].T) @ values[start:stop]
            for start, stop in pairwise([*starts.tolist(), len(cells)])
        ]
    )
    size, unknowns = design.basis.size, design.basis.cell_unknowns[cells[starts]]
    depths = unknowns[:, :, None] - unknowns[:, None, :]
    lower = depths >= 0
    places = pair_keys(depths, unknowns[:, None, :], size)[lower]
    extra = sparse.tril(penalty, format="coo")
    height = max(depths.max(), (extra.row - extra.col).max(initial=0)) + 1
    bands = np.array(
        [np.bincount(places, part[lower], height * size) for part in blocks.swapaxes(0, 1)], float
    ).reshape(-1, height, size)
    for part in penalized:
        bands[part, extra.row - extra.col, extra.col] += extra.data
    return bands
