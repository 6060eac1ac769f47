"""New triangles for a flat face whose outline has changed."""

import numpy as np

from ...base.arrays import Floats, Index, Indices, renumber
from ...mesh.triangulation import (
    BlockedSegmentsError,
    cross_2d,
    enclosed,
    is_bounded_by,
    triangulate,
)
from .face_mesh import FaceMesh


def refilled(faces: FaceMesh, face: int, points: Floats, outline: Indices) -> Indices | None:
    """The triangles to the left of the edges (k, 2), or None if those enclose no face."""
    if not len(outline):
        return np.empty((0, 3), Index)
    vertices, segments = renumber(outline)
    flat = np.column_stack(faces.surfaces[face].coordinates(points[vertices]))
    flat[:, 1] *= faces.sides[face]  # As seen from outside the part.
    if cross_2d(*flat[segments.T]).sum() <= 0:
        return None
    try:
        triangles = triangulate(flat, segments)
    except BlockedSegmentsError:
        return None
    triangles = triangles[enclosed(triangles, segments, len(vertices))]
    return vertices[triangles] if is_bounded_by(triangles, segments) else None
