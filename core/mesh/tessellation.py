"""The signs that tell a scan from a CAD export or a modeled mesh.

No one sign settles it: a decimated scan has uneven faces, and a remesh has coplanar ones. So each
caller asks for the sign that its own work depends on.
"""

from ..base.arrays import Floats
from .samples import Facets

_MIN_SCAN_FACES = 200  # Fewer faces are a modeled mesh, however even they are.
_SLIVER_FATNESS = 0.5  # Squared width over area. Equilateral triangles have 1.7.


def has_even_faces(areas: Floats) -> bool:
    """Whether the faces are of about one size, as a scanner or a remesher makes them."""
    return bool(areas.std() < areas.mean())


def is_meshed_like_a_scan(facets: Facets) -> bool:
    """Whether the faces are many, even and well shaped, so that counting vertices measures area."""
    has_many = len(facets) >= _MIN_SCAN_FACES
    has_slivers = facets.widths @ facets.widths < _SLIVER_FATNESS * facets.weights.sum()
    return has_many and has_even_faces(facets.weights) and not has_slivers
