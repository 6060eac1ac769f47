"""Giving the end of a thin wall a face, since the wall's two sides cannot meet each other."""

import numpy as np

from ...base.arrays import dot, length, mask_of, thinned, unit
from ...base.pose import Pose
from ...surfaces.plane import Plane
from .forms import SingleFace
from .reading import Reading

_OPPOSED = np.cos(np.radians(140))  # Between the two sides of a wall.
_MAX_LEAN = np.sin(np.radians(20))  # Of a rim's normal toward either side.
_MIN_OUTWARD = 0.4  # The cosine between that normal and the scan's, which is vague on a thin wall.
_MAX_DIRECTIONS, _MAX_RIMS, _CANDIDATES = 6, 12, 100  # Work limits.
# Lengths are in tolerances.
_MAX_OFFSET = 1.5  # A scanner leaves a thin wall's end ragged.
_MIN_LENGTH = 15.0  # A shorter border between the two sides is a tunnel's, or a notch's.


def add_rims(reading: Reading) -> None:
    """Add a plane along each flat stretch of border between opposed faces.

    It is square to one of the part's main directions.
    """
    scan, mesh, normals = reading.scan, reading.scan.mesh, np.zeros((len(reading.labels), 3))
    for form, cells in zip(reading.forms, reading.members(), strict=True):
        normals[cells] = form.offsets(scan, cells)[1] if len(cells) else 0
    is_opposed = dot(normals[:, None], normals[mesh.opposite_faces]) < _OPPOSED
    is_opposed &= reading.labels[:, None] < reading.labels[mesh.opposite_faces]
    directions = reading.directions()[:_MAX_DIRECTIONS]
    cells, sides = np.nonzero(is_opposed & (mesh.opposite_faces >= 0))
    if not (len(cells) and len(directions)):
        return
    edges, ways = mesh.halfedges[cells, sides], np.vstack([directions, -directions])
    points, spans = mesh.points[edges].mean(axis=1), length(np.subtract(*mesh.points[edges.T]))
    outward = unit(mesh.vertex_normals[edges].sum(axis=1))
    is_along = (np.abs(ways @ normals[cells].T) < _MAX_LEAN) & (ways @ outward.T > _MIN_OUTWARD)
    heights = ways @ points.T
    levels = heights[:, thinned(len(points), _CANDIDATES), None]
    votes = is_along[:, None] & (np.abs(heights[:, None] - levels) < _MAX_OFFSET * scan.tolerance)
    for _ in range(_MAX_RIMS):
        way, level = np.unravel_index((votes @ spans).argmax(), votes.shape[:2])
        if spans @ (is_on := votes[way, level].copy()) < _MIN_LENGTH * scan.tolerance:
            return
        center = np.average(points[is_on], axis=0, weights=spans[is_on])
        is_on |= np.abs(heights[way] - center @ ways[way]) < _MAX_OFFSET * scan.tolerance
        votes[..., is_on] = False
        own = np.flatnonzero(mesh.touching(mask_of(edges[is_on], len(mesh.points))))
        reading.forms.append(SingleFace(Plane(Pose.along(center, ways[way])), 1))
        reading.labels[own], reading.costs[own] = len(reading.forms) - 1, 0.0
