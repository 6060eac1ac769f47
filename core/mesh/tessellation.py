"""Whether a mesh is divided so evenly that its vertices sample its area.

That does not make it a scan. `segmentation/cells/description.py` says what kind of data it is.
"""

from ..base.arrays import Floats
from .samples import Facets

_MIN_FACES = 200  # Fewer are too coarse a sample, however even they are.
_SLIVER_FATNESS = 0.5  # Squared width over area. Equilateral triangles have 1.7.


def has_even_faces(areas: Floats) -> bool:
    """Whether the faces are of about one size, as a scanner or a remesher makes them."""
    return bool(areas.std() < areas.mean())


def vertices_sample_area(facets: Facets) -> bool:
    """Whether the faces are many, even and well shaped, so that counting vertices measures area."""
    has_many = len(facets) >= _MIN_FACES
    has_slivers = facets.widths @ facets.widths < _SLIVER_FATNESS * facets.weights.sum()
    return has_many and has_even_faces(facets.weights) and not has_slivers
