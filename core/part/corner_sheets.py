"""A B-spline sheet over an opening with three or more sides, tangent to the faces around it.

The opening is laid out as a regular polygon in the sheet's chart. Along each side the sheet has to
pass through the edge, and to leave it in the neighbor's tangent plane, in a direction that turns
from that of the side before to that of the side after. The rest has the least bending energy.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, dot, unit
from ..splines.basis import Basis, Knots
from ..splines.fairness import second_differences
from ..splines.spline import Spline
from ..surfaces.bspline_surface import BSplineSurface

_CONTROLS = 14  # In each direction. The sheet then keeps within 1e-4 of the opening's size.
_RADIUS = 0.47  # Of the polygon in the chart, so that the sheet reaches a little past it.
_STEP = 1e-5  # In the chart, for the derivatives of the basis.
# Weights, where the edges have 1. They must lie on the sheet, and the slopes only come close.
_SLOPE_WEIGHT, _BENDING_WEIGHT = 3e-6, 1e-10


def corner_sheet(sides: Sequence[Floats], normals: Sequence[Floats]) -> BSplineSurface:
    """The sheet inside some sides, each (n, 3) and evenly spaced, given its normals along them."""
    basis, count = Basis((Knots(_CONTROLS, 3), Knots(_CONTROLS, 3))), len(sides)
    angles = 2 * np.pi * (np.arange(count + 2) + 0.5) / count
    polygon = 0.5 + _RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    velocities = [(len(side) - 1) * np.gradient(side, axis=0, edge_order=2) for side in sides]
    rows, targets = [], []
    for rank, side in enumerate(sides):
        shares = np.linspace(0, 1, len(side))[:, None]
        before, start, end, after = polygon[np.arange(rank - 1, rank + 3) % count]
        parameters = start + shares * (end - start)
        inward = (1 - shares) * (before - start) + shares * (after - end)
        values, ahead = (basis.at(parameters + step * inward).matrix for step in (0, _STEP))
        ends = np.array([-velocities[rank - 1][-1], velocities[(rank + 1) % count][0]])
        slopes = _carried(ends, unit(velocities[rank]), normals[rank])
        rows += [values.toarray(), _SLOPE_WEIGHT**0.5 * (ahead - values).toarray() / _STEP]
        targets += [side, _SLOPE_WEIGHT**0.5 * slopes]
    design, (bends, shares, _) = np.vstack(rows), second_differences(basis, (1.0, 1.0))
    energy = (bends.T @ (bends * shares[:, None])).toarray()
    center = np.vstack(sides).mean(axis=0)
    wanted = np.vstack([own - center * (rank % 2 == 0) for rank, own in enumerate(targets)])
    matrix = design.T @ design / len(design) + _BENDING_WEIGHT * energy
    controls = center + np.linalg.solve(matrix, design.T @ wanted / len(design))
    return BSplineSurface.of(Spline(basis, controls).function, False, False)


def _carried(ends: Floats, tangents: Floats, normals: Floats) -> Floats:
    """Vectors along a side that go over from one of `ends` to the other, in its tangent planes."""
    frames = np.stack([tangents, np.cross(normals, tangents)], axis=1)
    first, last = dot(frames[[0, -1]], ends[:, None])
    return np.einsum("nk,nkx->nx", np.linspace(first, last, len(tangents)), frames)
