"""Bending a sheet until it passes through its edges, and leaves them as its smooth neighbors do.

The bend is a spline of its own that is added to the sheet. It has the least bending energy, and
fades within a span or two of the edges.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import make_lsq_spline

from ...base.arrays import Floats, dot
from ...splines.banded import solve_normal_equations
from ...splines.basis import Basis, Design, Knots
from ...splines.fairness import second_differences
from ...splines.projection import FootPoints
from ...splines.spline import Spline
from ...surfaces.bspline_surface import BSplineSurface

_ACCURACY = 1e-4  # Of the part's size. A sheet this near all of its edges is finished.
_MIN_SPANS, _MAX_SPANS = 6, 72  # In each direction.
_SMOOTH_ANGLES = np.radians(
    [12, 20]
)  # Sides are made tangent up to the first, and not past the second.
# Weights for each cell of the net. A cell on an edge has a weight of 1 for its place.
_SLOPE_WEIGHT, _BENDING_WEIGHT, _FADING_WEIGHT = 2e-3, 2e-5, 4e-6
_STEP = 1e-6  # In parameters, for the derivatives of the basis.


@dataclass(frozen=True, eq=False)
class Rim:
    """Points along the edges of a sheet."""

    points: Floats
    normals: Floats  # Those that the sheet would need to run on smoothly into its neighbor, or 0.


def bent_onto(sheet: BSplineSurface, rim: Rim) -> tuple[BSplineSurface, Floats]:
    """The bent sheet, and the distance of each of the rim's points from it."""
    spans = np.subtract(sheet.spline.c.shape[:2], 3)
    feet = sheet.foot_points(rim.points)
    factors = np.ceil(_MIN_SPANS / spans)
    while True:
        bent, errors = _bent(_refined(sheet, spans * factors), feet, rim)
        has_room = 2 * spans * factors <= _MAX_SPANS
        if errors.max() < _ACCURACY or not has_room.any():
            return BSplineSurface.of(bent.function, False, False), errors
        factors *= 1 + has_room


def _refined(sheet: BSplineSurface, spans: Floats) -> Spline:
    """The same surface, with a whole multiple of its spans."""
    basis = Basis(tuple(Knots(int(count) + 3, 3) for count in spans))
    sites = [np.linspace(0, 1, 2 * knots.count) for knots in basis.knots]
    net = sheet.spline(np.stack(np.meshgrid(*sites, indexing="ij"), axis=-1))
    for along, knots in zip(sites, basis.knots, strict=True):
        net = make_lsq_spline(along, net, knots.vector, method="norm-eq").c.swapaxes(0, 1)
    controls = np.empty((basis.size, 3))
    controls[basis.net_unknowns] = net
    return Spline(basis, controls)


def _bent(spline: Spline, feet: FootPoints, rim: Rim) -> tuple[Spline, Floats]:
    basis = spline.basis
    design = basis.at(feet.parameters)
    shares = 1 / np.bincount(design.cells)[design.cells]
    angles = np.arccos(np.abs(dot(rim.normals, feet.normals)).clip(0, 1))
    smoothness = np.interp(angles, _SMOOTH_ANGLES, (1, 0))
    rows, targets, weights = [design.values], [feet.offsets], [shares]
    for axis, knots in enumerate(basis.knots):
        ahead = basis.at(feet.parameters + _STEP * np.eye(2)[axis])
        rows.append((ahead.values - design.values) / (_STEP * knots.spans))
        targets.append(
            -dot(feet.tangents[:, axis], rim.normals)[:, None] * rim.normals / knots.spans
        )
        weights.append(_SLOPE_WEIGHT * shares * smoothness * (ahead.cells == design.cells))
    stacked, weight = (
        Design(basis, np.tile(design.cells, 3), np.vstack(rows)),
        np.concatenate(weights),
    )
    right = stacked.matrix.T @ (weight[:, None] * np.vstack(targets))
    bent = spline.moved_by(solve_normal_equations(stacked, weight, _penalty(basis), right))
    return bent, bent.foot_points(rim.points, feet.parameters, 2).unsigned_distances


def _penalty(basis: Basis) -> sparse.csr_array:
    differences = second_differences(basis, tuple(float(k.spans) for k in basis.knots))[0]
    return sparse.csr_array(
        _BENDING_WEIGHT * differences.T @ differences
        + _FADING_WEIGHT * sparse.eye_array(basis.size)
    )
