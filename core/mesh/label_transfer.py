"""Carrying the labels of a mesh's triangles over to another mesh of the same surface."""

import numpy as np

from ..base.arrays import Indices
from .decimation import DecimatedMesh
from .halfedge_mesh import HalfedgeMesh
from .neighbors import kd_tree
from .samples import Facets

_LEVER = 0.01  # Of the size. A normal that is off by a radian counts as this distance.


def nearest_labels(labeled: Facets, labels: Indices, facets: Facets) -> Indices:
    """For each facet, the label of the nearest that faces the same way. Both have size 1."""
    ours, theirs = (np.hstack([own.centers, _LEVER * own.normals]) for own in (facets, labeled))
    return labels[kd_tree(theirs).query(ours, eps=0.5)[1]]


def dense_labels(copy: DecimatedMesh, labels: Indices, dense: HalfedgeMesh) -> Indices:
    """The labels of a dense mesh, given those of its copy. Only the borders have to be searched."""
    owners, is_border = copy.mesh.vertex_labels(labels)
    is_border[~copy.mesh.vertices_of(np.ones(len(labels), bool))] = True
    cells = np.flatnonzero(dense.touching(is_border[copy.clusters]))
    found = owners[copy.clusters[dense.triangles[:, 0]]].astype(labels.dtype)
    found[cells] = nearest_labels(copy.mesh.facets, labels, dense.facets_at(cells))
    return found
