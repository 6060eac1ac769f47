"""Setting a rough scan's faces back from its free areas, to give the sheets there some room."""

from dataclasses import replace

import numpy as np

from ...base.arrays import dot
from ...mesh.remeshing import LabeledMesh
from ...segmentation.cells.cell_graph import CellGraph
from ...segmentation.top_down.lone_faces import without_lone_faces
from ..patches import Patches

_MAX_ERROR = 0.01  # Of the size. A sheet that had to reach a face from farther would buckle.
_MIN_COSINE = np.cos(np.radians(55))  # A steeper triangle folds over when it is laid on its face.
_RINGS = 2  # A limit, or a free area would run on along every softened edge.
_OUTLINE_PASSES = 10  # Of a blur that is about two triangles wide.


def set_back(patches: Patches) -> Patches:
    """A copy whose faces end where they fit well, in outlines with no spurs and no cusps."""
    mesh, (distances, normals), is_free = patches.mesh, patches.offsets, patches.labels < 0
    is_poor = (np.abs(distances) > _MAX_ERROR) | (dot(normals, mesh.facets.normals) < _MIN_COSINE)
    for _ in range(_RINGS):
        is_free |= is_poor & mesh.touching(mesh.vertices_of(is_free))
    patches = patches.with_facets(is_free).tidied()
    labels = without_lone_faces(CellGraph.of_mesh(mesh), patches.labels)
    patches = patches.with_facets((labels < 0) & ~np.r_[patches.is_typed, False][patches.labels])
    patches = _without_ears(patches.outvoted(1.0, _OUTLINE_PASSES).tidied())
    return _with_blunt_ends(patches).tidied()


def _without_ears(patches: Patches) -> Patches:
    """A copy with no triangle that juts into the other side of an outline.

    It would be pressed flat, or turned over, when the outline is smoothed.
    """
    labels, beyond = patches.labels, patches.mesh.opposite_faces
    for is_freeing in True, False:
        low, middle, high = np.sort(np.where(beyond < 0, labels[:, None], labels[beyond])).T
        is_ear = (middle < 0) if is_freeing else (labels < 0) & ((middle == low) | (middle == high))
        labels = np.where(is_ear, middle, labels)
    return replace(patches, labels=labels)


def _with_blunt_ends(patches: Patches) -> Patches:
    """A copy in which no free area runs out in a single triangle between two faces."""
    mesh = patches.mesh
    for _ in range(_RINGS):
        counts = np.bincount(mesh.triangles[patches.labels < 0].ravel(), None, len(mesh.points))
        is_corner = LabeledMesh(mesh, patches.labels).border_counts > 2
        patches = patches.with_facets(mesh.touching(is_corner & (counts == 1)))
    return patches
