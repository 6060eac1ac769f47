"""The selection's outline in the parameters of its sheet."""

import numpy as np
from scipy.spatial import Delaunay

from ..base.arrays import Floats, Indices, length, thinned
from ..mesh.chains import Chain, boundary_chains
from ..mesh.halfedge_mesh import HalfedgeMesh
from .fitting import FreeformFit

_MOST_CLOUD_POINTS = 15_000
_GAP = 5.0  # Times the usual edge: a longer one between bare points spans no surface.
_SMALLEST_HOLE = 10.0  # Cells around.
_SHORT_EDGE = 6.0  # In cells. Longer ones were modeled, and keep their corners.
_ZIGZAG = np.radians(12)
_ROUNDS = 12


def outline_loops(fit: FreeformFit, cells: Indices) -> list[np.ndarray]:
    """Smooth loops as complex numbers, in a grid of this many cells along u and v.

    Each ends on its first point, or a full turn from it if it goes round a tube.
    """
    places, chains = fit.parameters * cells, fit.outline
    if not len(fit.mesh.triangles):
        places, chains = _around_cloud(
            places[fit.places[fit.deviation.inliers]], fit.sheet.closed * cells[0]
        )
    loops = []
    for chain in chains:
        u, v = places[np.r_[chain.vertices, chain.vertices[0]]].T
        loop = (np.unwrap(u, period=cells[0]) if fit.sheet.closed else u) + 1j * v
        if chain.closed and np.abs(np.diff(loop)).sum() > min(_SMALLEST_HOLE, cells.sum()):
            loops.append(_smoothed(loop))
    return loops


def turning(loop: np.ndarray) -> Floats:
    """The angle at each point of a loop but its last."""
    steps = np.diff(loop)
    return np.angle(steps * np.roll(steps, 1).conj())


def _smoothed(loop: np.ndarray) -> np.ndarray:
    """Without the zigzag of a selection made by hand on a scan."""
    turns, steps = turning(loop), np.abs(np.diff(loop))
    nearby = np.array([np.roll(turns, shift) for shift in range(-4, 5)])
    is_ragged = (nearby.max(axis=0) > _ZIGZAG) & (nearby.min(axis=0) < -_ZIGZAG)
    is_ragged &= np.maximum(steps, np.roll(steps, 1)) < _SHORT_EDGE
    loop = loop.copy()
    for _ in range(_ROUNDS):
        for rate in (0.25, 0.25, -0.45):  # Taubin's step back, without which it would shrink.
            steps = np.diff(loop)
            moves = rate * is_ragged * (steps - np.roll(steps, 1))
            loop += np.r_[moves, moves[0]]
    return loop


def _around_cloud(places: Floats, period: float) -> tuple[Floats, list[Chain]]:
    """The borders of the Delaunay triangles that are not unusually long."""
    places = np.unique(places[thinned(len(places), _MOST_CLOUD_POINTS)], axis=0)
    # Points on the border of the domain are in line, which would leave the triangles to chance.
    shaken = places + np.random.default_rng(0).normal(0, 1e-4, places.shape)
    copies = np.vstack(
        [np.add(shaken, (shift * period, 0)) for shift in ((0, -1, 1) if period else (0,))]
    )
    triangles = Delaunay(copies).simplices
    corners = copies[triangles]
    longest = length(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    kept = longest < _GAP * np.median(longest) / 1.4
    if period:
        kept &= np.abs(corners[:, :, 0].mean(axis=1) / period - 0.5) < 0.5
    mesh = HalfedgeMesh(np.pad(places, ((0, 0), (0, 1))), triangles[kept] % len(places))
    return places, boundary_chains(mesh)
