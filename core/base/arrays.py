"""Array types, and the few operations on them that numpy has no name for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The type of every index and count. `int` will not do as a dtype: under numpy 1 on Windows it has
# 32 bits, as have `np.arange`, `np.full` and `np.cumsum` of a mask. Those hold any one index, but
# not a product of two, so products are made only by `pair_keys`, `grid_keys` and `thinned`.
Index = np.int64

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

TINY = 1e-150  # Keeps 0 / 0 at 0, and can itself be squared.
CHUNK = 16_384  # Rows whose temporaries still fit the processor's cache.
SINGLE_PRECISION = 2.0**-24  # The relative rounding error of a float32, as Blender stores them.

_MAX_SPARSITY = 50  # Of indices in their range. Denser ones are marked faster than sorted.


def dot(first: Floats, second: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", first, second)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1 along the last axis; zero vectors stay zero."""
    return vectors / np.maximum(length(vectors), TINY)[..., None]


def rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values)))


def group_sums(groups: Indices, values: Floats, count: int) -> Floats:
    """The sum of the rows of `values` in each of `count` groups."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    totals = np.array([np.bincount(groups, column, count) for column in columns], float)
    return totals.T.reshape(count, *values.shape[1:])


def pair_keys(first: Indices, second: Indices, count: int) -> Indices:
    """One integer key for each ordered pair of indices below `count`. `np.divmod` inverts it."""
    return first.astype(Index, copy=False) * count + second


def edge_keys(first: Indices, second: Indices, count: int) -> Indices:
    """One integer key for each unordered pair of indices below `count`."""
    return pair_keys(np.minimum(first, second), np.maximum(first, second), count)


def grid_keys(cells: Floats | Indices) -> Indices:
    """One integer key for each grid cell, from two or three coordinates (n, d) below 2 ** 21.

    Keys add as their coordinates do, and sort by the first coordinate first.
    """
    keys = np.zeros(len(cells), Index)
    for column in cells.T:
        keys = (keys << 21) + column.astype(Index)
    return keys


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def thinned(count: int, limit: int) -> Indices:
    """A stratified sample of at most `limit` of `count` indices, ascending and repeatable.

    One index is drawn from each of `limit` equal runs: a fixed stride would follow the scan lines.
    """
    if count <= limit or not limit:
        return np.arange(min(count, limit))
    bounds = np.arange(limit + 1, dtype=Index) * count // limit
    return bounds[:-1] + (np.random.default_rng(0).random(limit) * np.diff(bounds)).astype(Index)


def sample_by_weight(weights: Floats, count: int) -> Indices:
    """Draw `count` ascending indices, each about as often as its share of the total weight."""
    cumulative = np.cumsum(weights)
    quantiles = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    return np.searchsorted(cumulative, quantiles * cumulative[-1])


def indices_by_label(labels: Indices, count: int) -> list[Indices]:
    """For each label from 0 to `count` - 1, the indices of the items that have it."""
    if count < np.iinfo(np.int16).max:  # For these, numpy has a radix sort.
        labels = labels.clip(-1, count).astype(np.int16)
    order = np.argsort(labels, kind="stable")
    bounds = np.searchsorted(labels[order], np.arange(count + 1).astype(labels.dtype))
    return [*np.split(order, bounds)[1:-1]]


def distinct_rows(values: Floats) -> tuple[Indices, Indices]:
    """The index of one copy of each distinct row, and the inverse map. Faster than `np.unique`."""
    order = np.lexsort(values.T)
    sorted_rows, inverse = values[order], np.empty(len(order), Index)
    is_new = np.r_[True, (sorted_rows[1:] != sorted_rows[:-1]).any(axis=1)]
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse


def renumber(indices: Indices) -> tuple[Indices, Indices]:
    """The distinct indices in order, and `indices` rewritten as positions in that list."""
    is_long = indices.size > CHUNK and indices.dtype.kind == "i"
    if is_long and indices.min() >= 0 and indices.max() < _MAX_SPARSITY * indices.size:
        used = np.flatnonzero(mask_of(indices, indices.max() + 1))
        table = np.empty(used[-1] + 1, Index)
        table[used] = np.arange(len(used))
        return used, table.take(indices)
    used, positions = np.unique(indices, return_inverse=True)
    return used, positions.reshape(indices.shape)


def mask_of(indices: Indices, count: int) -> Mask:
    """A mask of `count` items that is true at `indices`."""
    mask = np.zeros(count, bool)
    mask[indices] = True
    return mask


def arc_lengths(path: Floats) -> Floats:
    """The length along a polyline (n, d) up to each of its points."""
    return np.r_[0, np.cumsum(length(np.diff(path, axis=0)))]


def points_along(path: Floats, lengths: Floats) -> Floats:
    """The points at given arc lengths along a polyline (n, d), clamped to its ends."""
    path_lengths = arc_lengths(path)
    return np.column_stack([np.interp(lengths, path_lengths, column) for column in path.T])
