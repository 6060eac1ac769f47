"""Sorting a solid's faces and facets into shells, and the shells into bodies with their voids."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Indices, edge_keys
from ..mesh.bodies import encloses
from ..mesh.graphs import components
from .tessellation import Tessellation

_MIN_VOLUME = 1e-10  # Of the largest. A flatter shell has no inside, and is no void.


@dataclass(frozen=True, eq=False)
class Shell:
    faces: Indices
    facets: Indices
    is_closed: bool
    volume: float  # Of its triangles. It is negative if the shell faces inward.
    voids: list["Shell"] = field(default_factory=list)


def bodies_of(tessellation: Tessellation) -> list[Shell]:
    """The outer shells and the open ones. Each void is listed with the least body around it."""
    triangles, owners, points = tessellation.triangles, tessellation.owners, tessellation.points
    keys = edge_keys(triangles, np.roll(triangles, -1, axis=1), len(points)).ravel()
    _, first, edges = np.unique(keys, return_index=True, return_inverse=True)
    pieces = components(len(triangles), np.column_stack([np.arange(len(keys)), first[edges]]) // 3)
    is_open = np.bincount(pieces, tessellation.is_open.any(axis=1)) > 0
    corners, first_facet = points[triangles] - points.mean(axis=0), np.count_nonzero(owners >= 0)
    volumes = np.bincount(pieces, np.linalg.det(corners)) / 6
    volumes[np.abs(volumes) < _MIN_VOLUME * np.abs(volumes).max(initial=0)] = 0
    shells = []
    for piece, volume in enumerate(volumes.tolist()):
        members = np.flatnonzero(pieces == piece)
        faces, facets = np.unique(owners[members]), members[members >= first_facet] - first_facet
        shells.append(Shell(faces[faces >= 0], facets, not is_open[piece], volume))
    bodies = [
        piece for piece in np.argsort(volumes).tolist() if is_open[piece] or volumes[piece] >= 0
    ]
    for piece in np.flatnonzero(~is_open & (volumes < 0)).tolist():
        inside = corners[pieces == piece][0].mean(axis=0)
        around = (
            n
            for n in bodies
            if not is_open[n] and volumes[n] > 0 and encloses(corners[pieces == n], inside)
        )
        if (body := next(around, None)) is None:
            bodies.append(piece)
        else:
            shells[body].voids.append(shells[piece])
    return [shells[piece] for piece in reversed(bodies)]
