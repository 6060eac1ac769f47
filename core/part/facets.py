"""Joining facets to a curved face without a crack: their shared chords are subdivided onto it."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Floats, Index, Indices, pair_keys
from ..surfaces.primitive import Revolution
from ..surfaces.sweeps import Revolve
from .meeting import Constraint, misfits, project

_ON_AXIS = 1e-6  # Of the size. A chord may end at a pole.
_REFINEMENTS = np.array([1, 2, 4])  # A sheet may bend most in a short stretch of a chord.
_MIN_SWEEP_COSINE = 0.3  # Of a chord's angle about the axis. Readers misplace a wider one.


def subdivide_polyline(
    path: Floats, surfaces: Sequence[Constraint], tolerance: float
) -> tuple[dict[int, Floats], Floats]:
    """The points to add on each segment that sags by more than the tolerance, and each sag left."""
    sags = _sags(path, surfaces)
    counts = np.ceil(np.sqrt(sags.clip(max=1) / tolerance)).astype(Index)
    added = {}
    for index in np.flatnonzero((counts > 1) & np.isfinite(sags)).tolist():
        for count in counts[index] * _REFINEMENTS:
            points = np.linspace(path[index], path[index + 1], count + 1)
            added[index] = points[1:-1] = project(points[1:-1], surfaces)
            sags[index] = _sags(points, surfaces).max()
            if not 2 * tolerance < sags[index] < np.inf:
                break
    return added, sags


def subdivide_on_sheet(
    path: Floats, sheet: Sequence[Constraint], tolerance: float
) -> dict[int, Floats]:
    """The same points beside a sheet, which is yet to be bent onto the path and so misses it."""
    feet = project(path, sheet)
    gaps, added = path - feet, subdivide_polyline(feet, sheet, tolerance)[0]
    return {
        index: points + np.linspace(gaps[index], gaps[index + 1], len(points) + 2)[1:-1]
        for index, points in added.items()
    }


def _sags(path: Floats, surfaces: Sequence[Constraint]) -> Floats:
    """How far each chord leaves the surfaces, which is infinite if it passes close by a pole."""
    sags = misfits((path[:-1] + path[1:]) / 2, surfaces)
    for surface in surfaces:
        if isinstance(surface, Revolution | Revolve) and surface.poles:
            x, y, _ = surface.pose.local(path)
            is_off_axis = (radii := np.hypot(x, y)) > _ON_AXIS
            is_wide = x[:-1] * x[1:] + y[:-1] * y[1:] < _MIN_SWEEP_COSINE * radii[:-1] * radii[1:]
            sags[is_wide & is_off_axis[:-1] & is_off_axis[1:]] = np.inf
    return sags


def split_facets(
    points: Floats, facets: Indices, splits: Mapping[tuple[int, int], Indices]
) -> tuple[Floats, Indices]:
    """Turn each facet that has points added on its sides into a fan. Return points and facets."""
    ends = np.array(list(splits), Index).reshape(-1, 2)
    keys = pair_keys(facets, np.roll(facets, -1, axis=1), len(points))
    is_split = np.isin(keys, pair_keys(ends[:, 0], ends[:, 1], len(points))).any(axis=1)
    fans = [facets[~is_split]]
    for center, corners in enumerate(facets[is_split].tolist(), len(points)):
        sides = zip(corners, [*corners[1:], corners[0]], strict=True)
        rim = np.array([vertex for side in sides for vertex in (side[0], *splits.get(side, ()))])
        fans.append(np.column_stack([rim, np.roll(rim, -1), np.full(len(rim), center)]))
    return np.vstack([points, points[facets[is_split]].mean(axis=1)]), np.vstack(fans)
