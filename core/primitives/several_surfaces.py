"""Telling a selection of several surfaces from one surface that no shape matches."""

import numpy as np

from ..base.arrays import dot
from ..mesh.graphs import components
from ..mesh.preparation import PreparedMesh
from ..mesh.triangle_mesh import TriangleMesh

SEVERAL_SURFACES = (
    "The selection is several surfaces. Select one of them, or run Segment to find them all"
)

_MAX_TRIANGLES = 200_000  # A work limit. A finer mesh is a scan, which has no sharp edges.
_SHARP_COSINE = np.cos(np.radians(40))  # No one surface that is worth a fit folds by more.
_MAX_MAIN_SHARE = 0.8  # Of the area. A larger smooth piece is what was meant.
_MIN_PIECE_SHARE = 0.02  # Of the area. Noise alone breaks a scan into smaller pieces.


def is_several_surfaces(mesh: TriangleMesh) -> bool:
    """Whether sharp edges divide a mesh into large pieces, none of which is most of it."""
    if not 0 < len(mesh.triangles) <= _MAX_TRIANGLES or not mesh.area:
        return False
    welded = PreparedMesh.of(mesh).mesh
    links, facets = welded.face_links, welded.facets
    is_smooth = np.abs(dot(*facets.normals[links.T])) > _SHARP_COSINE
    shares = np.bincount(
        components(len(facets), links[is_smooth]), facets.weights / facets.weights.sum()
    )
    return bool(shares.max() < _MAX_MAIN_SHARE and np.count_nonzero(shares > _MIN_PIECE_SHARE) > 1)
