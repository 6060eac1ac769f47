"""The error that each vertex of a rebuilt part's mesh is colored by.

Most vertices lie on edges, where a scan is softened, and the error just there would be spread over
whole faces that fit well. So each face of a vertex has the median error of the pairs nearby, and
the vertex takes the worst of its faces. A pair that is far apart counts by itself.
"""

import numpy as np

from ..base.arrays import Floats, Indices, Mask, mask_of, pair_keys
from ..mesh.neighbors import kd_tree
from .comparison import Comparison

_FACES_APART = 1e3  # In a fourth coordinate, which keeps each search within one face.


def vertex_errors(
    comparison: Comparison, points: Floats, corners: Indices, faces: Indices, far: float
) -> tuple[Floats, Mask]:
    """Each vertex's error and whether it has data, given the vertex and the face of each corner."""
    pairs = comparison[~comparison.is_left_out]
    faces, vertices = np.divmod(np.unique(pair_keys(faces + 1, corners, len(points))), len(points))
    keys = np.column_stack([points[vertices], _FACES_APART * (faces - 1)])
    feet = np.column_stack([pairs.on_solid, _FACES_APART * pairs.faces])
    owners = kd_tree(keys).query(feet)[1]
    # A corner that no pair is nearest to borrows the nearest pair of its face.
    lonely = np.flatnonzero(~mask_of(owners, len(keys)))
    distances, nearest = kd_tree(feet).query(keys[lonely])
    is_on_face = distances < _FACES_APART
    members = np.r_[np.arange(len(owners)), nearest[is_on_face]]
    has_data = pairs.is_inlier[members]
    owners, values = np.r_[owners, lonely[is_on_face]][has_data], pairs.errors[members[has_data]]

    ranked, (used, counts) = np.lexsort([values, owners]), np.unique(owners, return_counts=True)
    chosen = np.r_[ranked[np.cumsum(counts) - (counts + 1) // 2], np.flatnonzero(abs(values) > far)]
    chosen = chosen[np.argsort(np.abs(values[chosen]))]
    errors = np.zeros(len(points))
    errors[vertices[owners[chosen]]] = values[chosen]  # Of several for one vertex, the last stands.
    return errors, mask_of(vertices[used], len(points))
