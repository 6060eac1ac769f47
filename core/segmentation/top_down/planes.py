"""Proposing planes: each of some cells votes for its own tangent plane."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import TINY, Indices, mask_of, sample_by_weight, thinned
from ...base.pose import Pose
from ...surfaces.plane import Plane
from .forms import SingleFace
from .rough_scan import FREEFORM_COST, RoughScan

_VOTERS, _CANDIDATES = 2500, 250  # Work limits. A face with 1% of the cells has a few candidates.
_MAX_PLANES = 30  # A work limit on one vote.
_MIN_VOTES = 8  # Fewer agree by chance.
_COSINE = np.cos(np.radians(12))  # A voter's normal is this near to its plane's.


def voted_planes(scan: RoughScan, cells: Indices) -> Iterator[tuple[SingleFace, Indices]]:
    """The planes among some cells, the largest first, each with the cells that lie on it."""
    graph = scan.graph
    voters = cells[sample_by_weight(graph.areas[cells] + TINY, min(_VOTERS, len(cells)))]
    points, normals = graph.centers[voters], graph.normals[voters]
    chosen = thinned(len(voters), _CANDIDATES)
    heights = normals[chosen] @ points.T - (normals[chosen] * points[chosen]).sum(1, keepdims=True)
    votes = (np.abs(heights) < 2 * scan.tolerance) & (normals[chosen] @ normals.T > _COSINE)
    for _ in range(_MAX_PLANES):
        best = int(votes.sum(axis=1).argmax())
        if np.count_nonzero(own := votes[best].copy()) < _MIN_VOTES:
            return
        plane = Plane(Pose.along(points[own].mean(axis=0), normals[own].mean(axis=0)))
        face = SingleFace(plane, 1).refitted(scan, voters[own])
        is_on = face.costs(scan, cells) < FREEFORM_COST
        votes[:, own | (face.costs(scan, voters) < FREEFORM_COST)] = False
        pieces = scan.mesh.face_components(mask_of(cells[is_on], len(graph)))[cells[is_on]]
        areas = np.bincount(pieces, graph.areas[cells[is_on]])
        for piece in np.flatnonzero(areas * FREEFORM_COST > scan.face_price):
            yield face, cells[is_on][pieces == piece]
