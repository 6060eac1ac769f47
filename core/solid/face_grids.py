"""How finely the mesh of a face divides the chart of its surface."""

from functools import lru_cache

import numpy as np

from ..base.arrays import Floats, length
from ..surfaces.bspline_surface import BSplineSurface
from .curves import Curve

_PROBES = np.linspace(0.05, 0.95, 33)  # Where a sheet's turning is measured, clear of its margin.
_ALONG = np.linspace(0, 1, 33)  # The same for a curve.
_MIN_TURN = np.radians(45)  # A flat sheet is divided as if it turned by this much.
_MAX_TURN = 2 * np.pi  # The ripples of a scan are not followed past this.
_MAX_ASPECT = 4.0  # Of a sheet's cells. Longer ones would be cut into slivers at its edges.


@lru_cache(4096)
def sheet_turns(sheet: BSplineSurface) -> Floats:
    """The angles that the whole of u and of v count as. A mesh has a line at each step of them."""
    u, v = (axis.ravel() for axis in np.meshgrid(_PROBES, _PROBES, indexing="ij"))
    shape = len(_PROBES), len(_PROBES), 3
    turns, lengths = (
        np.array(
            [
                np.quantile(length(np.diff(values.reshape(shape), axis=n)).sum(n), 0.7)
                for n in (0, 1)
            ]
        )
        for values in (sheet.normals_at(u, v), sheet.points_at(u, v))
    )
    turns = np.maximum(turns, lengths * (turns / lengths).max() / _MAX_ASPECT)
    return (turns / np.ptp(_PROBES)).clip(_MIN_TURN, _MAX_TURN)


@lru_cache(16_384)
def turns_along(sheet: BSplineSurface, curve: Curve) -> tuple[Floats, Floats]:
    """Some parameters of a curve on a sheet, and how much of those angles it covers up to each."""
    moves = np.abs(np.diff(sheet.coordinates(curve.points_at(_ALONG)))).T * sheet_turns(sheet)
    return _ALONG, np.r_[0, np.cumsum(moves.max(axis=1))]
