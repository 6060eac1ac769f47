"""Joining facets to a curved face without a crack: their shared chords are subdivided onto it."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Floats, Index, Indices, pair_keys
from .meeting import Constraint, misfits, project


def subdivide_polyline(
    path: Floats, constraints: Sequence[Constraint], tolerance: float
) -> tuple[dict[int, Floats], float]:
    """The points to add on each segment that sags by more than the tolerance, and the sag left."""
    sags = misfits((path[:-1] + path[1:]) / 2, constraints)
    counts = np.ceil(np.sqrt(sags / tolerance)).astype(Index).clip(min=1)
    added = {
        index: project(
            np.linspace(path[index], path[index + 1], counts[index] + 1)[1:-1], constraints
        )
        for index in np.flatnonzero(counts > 1).tolist()
    }
    return added, float((sags / counts**2).max())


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
