"""How finely the mesh of a face divides the chart of its surface."""

from functools import lru_cache

import numpy as np

from ..base.arrays import Floats, length, unit
from ..part.curves import Curve
from ..part.model import FaceSurface
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.cylinder import Cylinder
from ..surfaces.profile import Profile
from ..surfaces.sphere import Sphere
from ..surfaces.sweeps import Revolve

_PROBES = np.linspace(0.05, 0.95, 33)  # Where a sheet's turning is measured, clear of its margin.
_ALONG = np.linspace(0, 1, 33)  # The same for a curve.
_MIN_TURN = np.radians(45)  # A flat sheet is divided as if it turned by this much.
_MAX_TURN = 2 * np.pi  # The ripples of a scan are not followed past this.
_PER_BEZIER = 8  # Where a profile's turning is measured.
_LENGTH_SHARE = 0.1  # Of a full turn, which the length of a whole profile counts as.
_MAX_RADIUS = 0.4  # Of a part's size. No circle that fits into it is much larger.
_MAX_FINENESS = 6.0  # A face that would need more is all but flat.
_MAX_ASPECT = 4.0  # Of a sheet's cells. Longer ones would be cut into slivers at its edges.


def fineness(surface: FaceSurface, size: float) -> float:
    """How much finer than usual a broad, shallow face is divided, to keep its chords near it."""
    radius = surface.radius if isinstance(surface, Sphere | Cylinder) else 0.0
    if isinstance(surface, Revolve):
        radius = surface.profile.controls[:, 0].max()
    return float(np.sqrt(np.clip(radius / (_MAX_RADIUS * size), 1, _MAX_FINENESS**2)))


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


@lru_cache(1024)
def profile_turns(profile: Profile) -> tuple[Floats, Floats]:
    """Parameters along a profile, and the angle that it counts as having turned by at each.

    A little goes by length, so that a straight part counts too.
    """
    ranks = np.linspace(0, len(profile.beziers), _PER_BEZIER * len(profile.beziers) + 1)
    parameters = np.interp(ranks, np.arange(len(profile.breaks)), profile.breaks)
    ways = unit(np.diff(profile.points_at(parameters), axis=0))
    bends = np.pad(length(np.diff(ways, axis=0)), 1, mode="wrap" if profile.closed else "edge")
    turns = np.r_[0, np.cumsum((bends[1:] + bends[:-1]) / 2 + _LENGTH_SHARE * np.diff(parameters))]
    return parameters, turns
