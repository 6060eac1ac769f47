"""Clean Up Part's shortcut on a large mesh: inside a region, vertices drop onto its surface."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Indices, Mask, chunks, dot, indices_by_label, thinned
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..surfaces.protocol import Geometry

_MAX_DROP = 0.3  # In edge lengths. A vertex that moves farther may take a face through another.
_MIN_COSINE = 0.3  # A triangle that stands more steeply on its surface may fold or collapse.
_RINGS = 3  # Of vertices around a troubled one. Relaxing a fold reaches so far.


def dropped_onto_surfaces(
    mesh: HalfedgeMesh, labels: Indices, surfaces: Sequence[Geometry], max_distance: float
) -> tuple[Floats, Mask]:
    """Each vertex on the surface of one of its regions, and the triangles where that will not do.

    Those lie along the borders, and wherever a vertex moves far or a face may fold. The mesh has to
    be wound consistently.
    """
    owners, is_troubled = mesh.vertex_labels(labels)
    distances, normals = np.zeros(len(owners)), np.zeros((len(owners), 3))
    for surface, own in zip(surfaces, indices_by_label(owners, len(surfaces)), strict=True):
        for part in chunks(len(own)):
            vertices = own[part]
            distances[vertices], normals[vertices] = surface.offset(mesh.points.take(vertices, 0))
    sample = mesh.facets_at(thinned(len(labels), 5000))
    spacing = np.sqrt(2 * np.median(sample.weights))
    is_troubled |= np.abs(distances) > min(_MAX_DROP * spacing, max_distance)

    cosines = np.empty(len(labels))
    for part in chunks(len(labels)):
        ups = normals.take(mesh.triangles[part, 0], axis=0)
        cosines[part] = dot(mesh.facets_at(part).normals, ups)
    cosines *= np.sign(np.bincount(labels + 1, cosines))[labels + 1]
    is_troubled |= mesh.vertices_of((cosines < _MIN_COSINE) & (labels >= 0))
    return mesh.points - distances[:, None] * normals, mesh.around(is_troubled, _RINGS)
