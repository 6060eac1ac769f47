"""The signs that tell a scan from a CAD export or a modeled mesh.

No one sign settles it: a decimated scan has uneven faces, and a remesh has coplanar ones. So each
caller asks for the sign that its own work depends on.
"""

import numpy as np

from ..base.arrays import Floats, Mask, dot
from .halfedge_mesh import HalfedgeMesh
from .samples import Facets

_FEWEST_FACES = 200  # Fewer are a modeled mesh, however even they are.
_COPLANAR = 1e-7  # Of the size: what the arithmetic of an exporter leaves of an exact plane.


def has_even_faces(areas: Floats) -> bool:
    """Whether the faces are of about one size, as a scanner or a remesher makes them."""
    return bool(areas.std() < areas.mean())


def has_slivers(facets: Facets, fatness: float = 0.5) -> bool:
    """Whether squared width over area is below `fatness`. An equilateral triangle has 1.7."""
    return bool(facets.widths @ facets.widths < fatness * facets.weights.sum())


def is_meshed_like_a_scan(facets: Facets) -> bool:
    """Whether there are many faces, even and plump, so that counting vertices measures area."""
    return (
        len(facets) >= _FEWEST_FACES and has_even_faces(facets.weights) and not has_slivers(facets)
    )


def coplanar_share(mesh: HalfedgeMesh, faces: Mask) -> float:
    """The share of these faces' area that is exactly coplanar with a neighbor, as no scan's is."""
    facets, across = mesh.facets, mesh.opposite_faces[faces]
    heights = dot(facets.centers[across] - facets.centers[faces, None], facets.normals[faces, None])
    is_flat = (across >= 0) & (np.abs(heights) < _COPLANAR + 4 * mesh.rounding)
    return float(np.average(is_flat.any(axis=1), weights=facets.weights[faces]))
