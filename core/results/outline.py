"""The selection's outline in the parameter domain of its surface: the trimming loops."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay

from ..base.arrays import Floats, Indices, length, thinned
from ..mesh.chains import Chain, boundary_chains
from ..mesh.halfedge_mesh import HalfedgeMesh

_MAX_CLOUD_POINTS = 15_000  # A work limit for the Delaunay triangulation.
_MAX_EDGE_SPACINGS = 5.0  # A longer edge between a cloud's points spans a hole, not the surface.
_MIN_LOOP_CELLS = 8.0  # A shorter loop is a hole too small for the grid to show.
_MODELED_EDGE_CELLS = 6.0  # A longer edge was modeled, and keeps its corners.
_ZIGZAG_ANGLE = np.radians(12)  # An outline that turns so far both left and right is ragged.
_SMOOTHING_PASSES = 12  # More would smooth longer zigzags, and lose more detail.


def outline_loops(
    positions: Floats, chains: Sequence[Chain], cells: Indices, periods: Indices
) -> list[np.ndarray]:
    """Return the smoothed loops as complex numbers, in a grid of this many cells along u and v.

    Each loop ends on its first point, or a full turn from it. A period of 0 means none.
    """
    loops = []
    for chain in chains:
        columns = zip(positions[np.r_[chain.vertices, chain.vertices[0]]].T, periods, strict=True)
        u, v = (
            np.unwrap(values, period=period) if period else values for values, period in columns
        )
        loop = u + 1j * v
        if chain.closed and np.abs(np.diff(loop)).sum() > min(_MIN_LOOP_CELLS, cells.sum()):
            loops.append(_smooth_zigzags(loop))
    return loops


def turning_angles(loop: np.ndarray) -> Floats:
    """Return the signed angle by which a loop turns at each point but its last."""
    edges = np.diff(loop)
    return np.angle(edges * np.roll(edges, 1).conj())


def _smooth_zigzags(loop: np.ndarray) -> np.ndarray:
    """Apply Taubin smoothing where a loop zigzags, as a selection made by hand on a scan does."""
    turns, lengths = turning_angles(loop), np.abs(np.diff(loop))
    nearby = np.array([np.roll(turns, shift) for shift in range(-4, 5)])
    is_ragged = (nearby.max(axis=0) > _ZIGZAG_ANGLE) & (nearby.min(axis=0) < -_ZIGZAG_ANGLE)
    is_ragged &= np.maximum(lengths, np.roll(lengths, 1)) < _MODELED_EDGE_CELLS
    for _ in range(_SMOOTHING_PASSES):
        for rate in (0.25, 0.25, -0.45):  # The negative step keeps the loop from shrinking.
            edges = np.diff(loop)
            moves = rate * is_ragged * (edges - np.roll(edges, 1))
            loop = loop + np.r_[moves, moves[0]]
    return loop


def cloud_outline(points: Floats, period: float) -> tuple[Floats, list[Chain]]:
    """Return a sample of points (n, 2), and the boundary of its short Delaunay triangles."""
    points = np.unique(points[thinned(len(points), _MAX_CLOUD_POINTS)], axis=0)
    # Points on the border of the domain are in line, which would leave the triangles to chance.
    jittered = points + np.random.default_rng(0).normal(0, 1e-4, points.shape)
    shifts = (0, -period, period) if period else (0,)
    copies = np.vstack([np.add(jittered, (shift, 0)) for shift in shifts])
    triangles = Delaunay(copies).simplices
    corners = copies[triangles]
    longest = length(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    kept = longest < _MAX_EDGE_SPACINGS * np.median(longest) / 1.4  # A diagonal is 1.4 spacings.
    if period:
        kept &= np.abs(corners[:, :, 0].mean(axis=1) / period - 0.5) < 0.5
    mesh = HalfedgeMesh(np.pad(points, ((0, 0), (0, 1))), triangles[kept] % len(points))
    return points, boundary_chains(mesh)
