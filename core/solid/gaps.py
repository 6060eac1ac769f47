"""Measuring how far a solid's vertices and edges lie from the edges and faces that meet there."""

import numpy as np

from ..base.arrays import Floats, length
from ..base.progress import Work
from ..part.curves import Spline
from ..part.model import Edge, FaceSurface, Part
from ..surfaces.bspline_surface import BSplineSurface

_SAMPLES, _SAMPLES_PER_PIECE = 33, 6  # Along an edge, and between two knots or vertices of it.
_MARGIN = 1.1  # A gap between two samples is at most a few percent wider than at either.
_MIN_GAP = 1e-7  # Of the size. It is about what single precision resolves.


def widest_gap(solid: Part) -> Work[float]:
    """The least tolerance within which the solid is watertight."""
    gaps, samples = [_MIN_GAP * solid.size], {}
    for index, edge in solid.edges.items():
        points = samples[index] = _points_along(solid, edge)
        gaps.append(length(points[[0, -1]] - solid.points[edge.vertices[[0, -1]]]).max())
    for done, face in enumerate(solid.faces.values()):
        yield done / len(solid.faces)
        edges = [edge for edge, _ in face.coedges()]
        if edges:
            ends = np.concatenate([solid.edges[edge].vertices for edge in edges])
            points = np.vstack([*(samples[edge] for edge in edges), solid.points[ends]])
            gaps.append(_distances(face.surface, points).max())
    return _MARGIN * float(max(gaps))


def _distances(surface: FaceSurface, path: Floats) -> Floats:
    if isinstance(surface, BSplineSurface):  # A plain search may end on another fold of it.
        return surface.feet_along(path).unsigned_distances
    return np.abs(surface.distance(path))


def _points_along(solid: Part, edge: Edge) -> Floats:
    pieces = len(edge.curve.control_points) if isinstance(edge.curve, Spline) else 1
    count = _SAMPLES_PER_PIECE * (pieces if edge.curve else len(edge.vertices) - 1) + 1
    return edge.points_at(solid.points, np.linspace(0, 1, max(count, _SAMPLES * bool(edge.curve))))
