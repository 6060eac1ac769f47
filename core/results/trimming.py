"""Trimming a grid to an outline, by snapping its vertices. All lengths are in cells.

Wherever a grid edge crosses the outline, the nearer of its ends moves onto the outline. Cells are
then cut only along diagonals, so the mesh is quads with a few triangles at its border, no slivers.
"""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Index, Indices, Mask
from ..mesh.halfedge_mesh import along_edges
from .meshing import Grid, PolygonMesh, cells_of
from .outline import turning_angles

_OUTLINE_STEP = 0.05  # Between the points that vertices snap to: small against a cell.
_SNAP_DISTANCE = 0.3  # A vertex this near the outline always snaps, or it would leave a sliver.
_CORNER_ANGLE = np.radians(25)  # A sharper turn gets a vertex of its own, so that it stays sharp.
_MIN_DOUBLED_AREA = 0.05  # A smaller triangle is a sliver along the outline.


def trimmed_mesh(
    grid: Grid, loops: list[np.ndarray], is_covered: Mask | None = None
) -> PolygonMesh | None:
    """An evenly divided grid within its loops, or None if nothing would be left of it.

    On a closed surface either side of the loops may be inside. `is_covered` (a, b) tells which.
    """
    lattice, steps = grid.lattice, np.subtract(grid.lattice.shape, 1)
    closed_u, closed_v = (span.closed for span in grid.extent.spans)
    if is_turned := closed_v and not closed_u:
        lattice, loops = lattice.T, [1j * loop.conj() for loop in loops]
        is_covered = None if is_covered is None else is_covered.T
    elif closed_v:
        loops = [loop + 1j * turns * steps[1] for loop in loops for turns in (-1, 0, 1)]
    positions, kept = _trim_grid(lattice, loops, closed_u or closed_v, is_covered)
    quads, uvs = cells_of(lattice), cells_of(positions)
    if is_turned:
        quads, uvs, kept = quads[:, ::-1], uvs[:, ::-1, ::-1], kept[:, ::-1]
    kept = kept & (quads != np.roll(quads, 1, axis=1))  # At a pole, two corners are one vertex.
    kept &= kept.sum(axis=1, keepdims=True) >= 3
    if not kept.any():
        return None
    _, first, corners = np.unique(quads[kept], return_index=True, return_inverse=True)
    vertices = grid.extent.points_at((uvs := uvs[kept] / steps)[first])
    sizes = kept.sum(axis=1)[kept.any(axis=1)]
    return PolygonMesh(vertices, corners, sizes, uvs, np.zeros(len(sizes), bool), len(vertices))


def _trim_grid(
    lattice: Indices, loops: list[np.ndarray], closed: bool, is_covered: Mask | None
) -> tuple[Floats, Mask]:
    """Return the new positions (a, b, 2) of a lattice, and the corners (m, 4) that cells keep."""
    positions = np.indices(lattice.shape, float).transpose(1, 2, 0)
    period = len(lattice) - 1 if closed else 0
    segments = np.vstack([np.column_stack([loop[:-1], loop[1:]]) for loop in loops])
    segments = np.stack([segments.real, segments.imag], axis=-1)
    inside = _vertices_inside(segments, lattice.shape, period)
    is_inverse = bool(closed and is_covered is not None and np.mean(inside == is_covered) < 0.5)
    inside ^= is_inverse
    distances, moves = _to_nearest(along_edges(segments, _OUTLINE_STEP)[0], positions, period)

    snaps = distances < _SNAP_DISTANCE
    for side, distance, snap in ((inside, distances, snaps), (inside.T, distances.T, snaps.T)):
        crossed = (side[1:] != side[:-1]) & ~snap[1:] & ~snap[:-1]
        snap[1:] |= crossed & (distance[1:] <= distance[:-1])
        snap[:-1] |= crossed & (distance[1:] > distance[:-1])
    corners = np.hstack([loop[:-1][np.abs(turning_angles(loop)) > _CORNER_ANGLE] for loop in loops])
    corners = np.column_stack([corners.real, corners.imag])
    corners = corners[np.abs(corners[:, 1] - (lattice.shape[1] - 1) / 2) < lattice.shape[1] / 2]
    u, v = np.round(corners).astype(Index).T
    nearest = u % period if closed else u.clip(0, len(lattice) - 1), v.clip(0, lattice.shape[1] - 1)
    snaps[nearest], moves[nearest] = True, corners - np.column_stack([u, v])
    if closed:
        snaps[-1], moves[-1] = snaps[0], moves[0]
    positions += snaps[..., None] * moves

    is_on, is_out = cells_of(snaps), cells_of(~inside & ~snaps)
    kept = ~is_out & (is_out.sum(axis=1, keepdims=True) <= 1)
    # A cell whose corners are all on the outline may lie on either side of it.
    unsure = np.flatnonzero((is_on | is_out).all(axis=1) & kept.any(axis=1))
    shares = kept[unsure] / kept[unsure].sum(axis=1, keepdims=True)
    centers = np.einsum("nc,ncx->nx", shares, cells_of(positions)[unsure])
    kept[unsure] &= (_points_inside(segments, centers, period) ^ is_inverse)[:, None]
    return positions, _drop_flat_corners(cells_of(positions), kept, is_on)


def _to_nearest(targets: Floats, points: Floats, period: int) -> tuple[Floats, Floats]:
    """Return the distance and the vector from each point to its nearest target within two cells."""
    if period:
        targets = np.column_stack([targets[:, 0] % period, targets[:, 1]])
        targets = np.vstack([np.add(targets, (shift, 0)) for shift in (-period, 0, period)])
    distances, nearest = KDTree(targets).query(points, distance_upper_bound=2)
    vectors = targets[nearest % len(targets)] - points
    return distances, np.where(np.isfinite(distances)[..., None], vectors, 0)


def _vertices_inside(segments: Floats, shape: tuple[int, ...], period: int) -> Mask:
    """Test all vertices of a grid by the even-odd rule, with one ray for each column."""
    columns = np.arange(shape[0]).clip(1e-6, shape[0] - 1 - 1e-6)
    column, heights = _crossings(segments, columns, period)
    counts = np.zeros((shape[0], shape[1] + 1), Index)
    np.add.at(counts, (column, np.ceil(heights).astype(Index).clip(0, shape[1])), 1)
    return np.cumsum(counts, axis=1)[:, :-1] % 2 == 1


def _points_inside(segments: Floats, points: Floats, period: int) -> Mask:
    column, heights = _crossings(segments, points[:, 0], period)
    return np.bincount(column, heights < points[column, 1], len(points)) % 2 == 1


def _crossings(segments: Floats, columns: Floats, period: int) -> tuple[Indices, Floats]:
    """Intersect segments (n, 2, 2) with lines of constant u. Return each crossing's line and v."""
    (u, v), (du, dv) = segments[:, 0].T, (segments[:, 1] - segments[:, 0]).T
    ahead = columns[:, None] + 1e-7 - np.minimum(u, u + du)  # Nudged off the segments' ends.
    ahead = ahead % period if period else ahead
    column, segment = np.nonzero((ahead >= 0) & (ahead < np.abs(du)))
    shares = ahead[column, segment] / np.abs(du[segment])
    return column, v[segment] + dv[segment] * np.where(du[segment] > 0, shares, 1 - shares)


def _drop_flat_corners(corners: Floats, kept: Mask, is_on: Mask) -> Mask:
    """Drop the middle of three corners that are in line on the outline, and then any slivers."""
    flat = corners @ (1, 1j)
    turns = np.angle((np.roll(flat, -1, axis=1) - flat) * (flat - np.roll(flat, 1, axis=1)).conj())
    is_between = is_on & np.roll(is_on, 1, axis=1) & np.roll(is_on, -1, axis=1)
    kept = kept & ~(is_between & (turns < _CORNER_ANGLE / 2) & kept.all(axis=1, keepdims=True))
    triangles = np.flatnonzero(kept.sum(axis=1) == 3)
    first, second, third = flat[triangles][kept[triangles]].reshape(-1, 3).T
    kept[triangles] &= ((second - first).conj() * (third - first)).imag[:, None] > _MIN_DOUBLED_AREA
    return kept & (kept.sum(axis=1, keepdims=True) >= 3)
