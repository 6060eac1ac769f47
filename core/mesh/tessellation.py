"""The signs that tell a scan from a CAD export or a modeled mesh.

No one sign settles it: a decimated scan has uneven faces, and a remesh has coplanar ones. So each
caller asks for the sign that its own work depends on.
"""

import numpy as np

from ..base.arrays import Floats, Mask, dot
from .halfedge_mesh import HalfedgeMesh
from .samples import Facets

_MIN_SCAN_FACES = 200  # Fewer faces are a modeled mesh, however even they are.
_COPLANAR_HEIGHT = 1e-7  # As a share of the size: an exporter's rounding of an exact plane.


def has_even_faces(areas: Floats) -> bool:
    """Whether the faces are of about one size, as a scanner or a remesher makes them."""
    return bool(areas.std() < areas.mean())


def has_slivers(facets: Facets, fatness: float = 0.5) -> bool:
    """Whether total squared width over area is below `fatness`. Equilateral triangles have 1.7."""
    return bool(facets.widths @ facets.widths < fatness * facets.weights.sum())


def is_meshed_like_a_scan(facets: Facets) -> bool:
    """Whether the faces are many, even and well shaped, so that counting vertices measures area."""
    has_many = len(facets) >= _MIN_SCAN_FACES
    return has_many and has_even_faces(facets.weights) and not has_slivers(facets)


def coplanar_share(mesh: HalfedgeMesh, faces: Mask) -> float:
    """The share of the area of `faces` that is coplanar with a neighbor. A scan has none."""
    facets, across = mesh.facets, mesh.opposite_faces[faces]
    heights = dot(facets.centers[across] - facets.centers[faces, None], facets.normals[faces, None])
    is_flat = (across >= 0) & (np.abs(heights) < _COPLANAR_HEIGHT + 4 * mesh.rounding)
    return float(np.average(is_flat.any(axis=1), weights=facets.weights[faces]))
