"""A grid cut to an outline.

Wherever a grid line crosses the outline, the nearer of its ends moves onto it. No cell is then
cut but along a diagonal, so the mesh is quads with a few triangles at its border, and no slivers.
"""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Index, Indices, Mask
from ..mesh.halfedge_mesh import along_edges
from ..results.meshing import cells_of
from .outline import turning

_STEP = 0.05  # In cells, as is the next: between the points that stand for the outline.
_NEAR = 0.3  # A grid vertex this near moves onto the outline in any case.
_CORNER = np.radians(25)


def trimmed(lattice: Indices, loops: list[np.ndarray], closed: bool) -> tuple[Floats, Mask]:
    """The new place (a, b, 2) of each crossing of a lattice, and which corners of each cell stay.

    Places and loops are in cells.
    """
    places = np.indices(lattice.shape, float).transpose(1, 2, 0)
    period = len(lattice) - 1 if closed else 0
    segments = np.vstack([np.column_stack([loop[:-1], loop[1:]]) for loop in loops])
    segments = np.stack([segments.real, segments.imag], axis=-1)
    inside = _inside(segments, lattice.shape, period)
    gaps, moves = _toward(along_edges(segments, _STEP)[0], places, period)

    on = gaps < _NEAR
    for axis in (0, 1):
        sides, near, snapped = (inside.T, gaps.T, on.T) if axis else (inside, gaps, on)
        crossed = (sides[1:] != sides[:-1]) & ~snapped[1:] & ~snapped[:-1]
        snapped[1:] |= crossed & (near[1:] <= near[:-1])
        snapped[:-1] |= crossed & (near[1:] > near[:-1])
    corners = np.concatenate([loop[:-1][np.abs(turning(loop)) > _CORNER] for loop in loops])
    if len(corners):
        corners = np.column_stack([corners.real, corners.imag])
        u, v = np.round(corners).astype(Index).T
        crossing = (
            (u % period if closed else u.clip(0, len(lattice) - 1)),
            v.clip(0, lattice.shape[1] - 1),
        )
        on[crossing], moves[crossing] = True, corners - np.column_stack([u, v])
    if closed:
        on[-1], moves[-1] = on[0], moves[0]
    places += on[..., None] * moves

    is_on, is_out = cells_of(on), cells_of(~inside & ~on)
    kept = ~is_out & (is_out.sum(axis=1, keepdims=True) <= 1)
    # A cell that has only the outline for corners may lie on either side of it.
    unsure = np.flatnonzero((is_on | is_out).all(axis=1) & kept.any(axis=1))
    shares = kept[unsure] / kept[unsure].sum(axis=1, keepdims=True)
    middles = np.einsum("nc,ncx->nx", shares, cells_of(places)[unsure])
    kept[unsure] &= _encloses(segments, middles, period)[:, None]
    return places, _without_flat_corners(cells_of(places), kept, is_on)


def _toward(marks: Floats, places: Floats, period: int) -> tuple[Floats, Floats]:
    """How far the nearest mark is from each place, and the way to it."""
    if period:
        marks = np.column_stack([marks[:, 0] % period, marks[:, 1]])
        marks = np.vstack([np.add(marks, (shift, 0)) for shift in (-period, 0, period)])
    gaps, nearest = KDTree(marks).query(places, distance_upper_bound=2)
    return gaps, np.where(np.isfinite(gaps)[..., None], marks[nearest % len(marks)] - places, 0)


def _inside(segments: Floats, shape: tuple[int, ...], period: int) -> Mask:
    """By the parity of the outline's crossings below each vertex, column by column."""
    columns = np.arange(shape[0]).clip(1e-6, shape[0] - 1 - 1e-6)
    column, heights = _crossings(segments, columns, period)
    counts = np.zeros((shape[0], shape[1] + 1), Index)
    np.add.at(counts, (column, np.ceil(heights).astype(Index).clip(0, shape[1])), 1)
    return np.cumsum(counts, axis=1)[:, :-1] % 2 == 1


def _encloses(segments: Floats, places: Floats, period: int) -> Mask:
    column, heights = _crossings(segments, places[:, 0], period)
    return np.bincount(column, heights < places[column, 1], len(places)) % 2 == 1


def _crossings(segments: Floats, columns: Floats, period: int) -> tuple[Indices, Floats]:
    """Each crossing of a segment with a line of constant u: which line, and at what v."""
    (u, v), (width, rise) = segments[:, 0].T, (segments[:, 1] - segments[:, 0]).T
    ahead = columns[:, None] + 1e-7 - np.minimum(u, u + width)
    ahead = ahead % period if period else ahead
    column, row = np.nonzero((ahead >= 0) & (ahead < np.abs(width)))
    shares = ahead[column, row] / np.abs(width[row])
    return column, v[row] + rise[row] * np.where(width[row] > 0, shares, 1 - shares)


def _without_flat_corners(corners: Floats, kept: Mask, is_on: Mask) -> Mask:
    """A quad with three corners along the outline loses the middle one, if that is no corner."""
    flat = corners @ (1, 1j)
    turns = np.angle((np.roll(flat, -1, axis=1) - flat) * (flat - np.roll(flat, 1, axis=1)).conj())
    is_between = is_on & np.roll(is_on, 1, axis=1) & np.roll(is_on, -1, axis=1)
    kept = kept & ~(is_between & (turns < _CORNER / 2) & kept.all(axis=1, keepdims=True))
    triangles = np.flatnonzero(kept.sum(axis=1) == 3)
    first, second, third = flat[triangles][kept[triangles]].reshape(-1, 3).T
    kept[triangles] &= ((second - first).conj() * (third - first)).imag[:, None] > 0.05
    return kept & (kept.sum(axis=1, keepdims=True) >= 3)
