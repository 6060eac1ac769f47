"""Bending a sheet until it passes through some points, with more knots only where it misses.

Each bend is a spline of its own that is added to the sheet. It is fitted to the offsets from the
foot points, which run along the normals, so the sheet keeps the even parameters that it began with.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ...base.arrays import Floats, Mask, dot, length, unit
from ...splines.banded import solve_normal_equations
from ...splines.basis import Basis, Design, Knots
from ...splines.projection import FootPoints
from ...splines.spline import Spline

# Sides are made tangent up to the first angle, and not past the second.
_SMOOTH_ANGLES = np.radians([12, 20])
# Weights for each cell of the net. A cell with points in it has a weight of 1 for their places.
_SLOPE_WEIGHT, _BENDING_WEIGHT, _FADING_WEIGHT = 2e-2, 5e-4, 5e-4
# The second differences of a net. The mixed one counts twice.
_STENCILS = np.array([[1, -2, 1]]), np.array([[1], [-2], [1]]), 2**0.5 * (2 * np.eye(2) - 1)
_STEP = 1e-6  # In parameters, for the derivatives of the basis.
_MIN_TURN = 0.3  # Radians over the whole sheet. A straight direction may need knots too.
_LIKE_SAG = 0.3  # Of the other direction's. Cells that sag by more are halved both ways.


@dataclass(frozen=True, eq=False)
class Targets:
    """The points that a sheet is to pass through."""

    points: Floats
    tolerances: Floats
    normals: Floats | None = None  # To run on smoothly into a neighbor, or 0 where it need not.

    def __getitem__(self, rows: slice) -> "Targets":
        normals = None if self.normals is None else self.normals[rows]
        return Targets(self.points[rows], self.tolerances[rows], normals)


def bent_onto(
    spline: Spline, targets: Targets, guesses: Floats, may_refine: Callable[[int, Basis], bool]
) -> tuple[Spline, FootPoints]:
    """The bent sheet and the targets' foot points, given guesses at their parameters.

    `may_refine` is asked about each finer basis, with the number of bends so far.
    """
    feet, bends = spline.foot_points(targets.points, guesses, 3), 0
    while True:
        spline, bends = _bent(spline, feet, targets), bends + 1
        feet = spline.foot_points(targets.points, feet.parameters, 2)
        is_off = feet.unsigned_distances > targets.tolerances
        if not is_off.any():
            return spline, feet
        basis = _finer_basis(spline, feet.parameters, is_off)
        if not may_refine(bends, basis):
            return spline, feet
        spline = spline.refined(basis)


def _bent(spline: Spline, feet: FootPoints, targets: Targets) -> Spline:
    basis = spline.basis
    design = basis.at(feet.parameters)
    weights = (targets.tolerances.min() / targets.tolerances) ** 2
    weights /= np.bincount(design.cells, weights)[design.cells].clip(1)
    rows, offsets, shares = [design.values], [feet.offsets], [weights]
    if (normals := targets.normals) is not None and normals.any():
        angles = np.arccos(np.abs(dot(normals, feet.normals)).clip(0, 1))
        smoothness = _SLOPE_WEIGHT * weights * np.interp(angles, _SMOOTH_ANGLES, (1, 0))
        for axis, knots in enumerate(basis.knots):
            ahead = basis.at(feet.parameters + _STEP * np.eye(2)[axis])
            spans = np.diff(knots.breaks)[knots.span_of(feet.parameters[:, axis]), None]
            rows.append((ahead.values - design.values) * spans / _STEP)
            offsets.append(-dot(feet.tangents[:, axis], normals)[:, None] * normals * spans)
            shares.append(smoothness * (ahead.cells == design.cells))
    stacked = Design(basis, np.tile(design.cells, len(rows)), np.vstack(rows))
    weights = np.concatenate(shares)
    right = stacked.matrix.T @ (weights[:, None] * np.vstack(offsets))
    return spline.moved_by(solve_normal_equations(stacked, weights, _penalty(basis.counts), right))


@lru_cache(256)
def _penalty(counts: tuple[int, ...]) -> sparse.coo_array:
    """The bending energy of a net whose cells all count as unit squares, and a pull toward 0."""
    unknowns = Basis(tuple(Knots(count, 3) for count in counts)).net_unknowns.astype(np.int32)
    rows, columns = [unknowns.ravel()], [unknowns.ravel()]
    entries = [np.full(unknowns.size, _FADING_WEIGHT)]
    for stencil in _STENCILS:
        windows = sliding_window_view(unknowns, stencil.shape).reshape(-1, stencil.size)
        rows.append(windows.repeat(stencil.size, axis=1).ravel())
        columns.append(np.tile(windows, stencil.size).ravel())
        entries.append(np.tile(_BENDING_WEIGHT * np.outer(stencil, stencil).ravel(), len(windows)))
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(entries), places)).tocoo()


def _finer_basis(spline: Spline, parameters: Floats, is_off: Mask) -> Basis:
    """The basis with each cell halved that has a miss in it, across the way that it sags most."""
    places, spans, sags = parameters[is_off], [], []
    for axis, knots in enumerate(spline.basis.knots):
        spans.append(own := knots.span_of(places[:, axis]))
        ends = np.stack([places, places])
        ends[..., axis] = knots.breaks[[own, own + 1]]
        points, tangents = spline.jet(ends.reshape(-1, 2))
        start, end = unit(tangents).reshape(2, len(places), -1)
        turns = length(end - start) + _MIN_TURN * np.diff(knots.breaks)[own]
        sags.append(turns * length(np.subtract(*points.reshape(2, -1, 3))))
    is_halved = np.array(sags) >= _LIKE_SAG * np.max(sags, axis=0)
    rows = zip(spline.basis.knots, spans, is_halved, strict=True)
    return Basis(tuple(knots.halved(own[is_own]) for knots, own, is_own in rows))
