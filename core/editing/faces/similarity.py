"""Finding the faces that have the same shape and size as others."""

import numpy as np

from ...base.arrays import Floats, Mask, mask_of
from ...surfaces.cone import Cone
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from .face_mesh import FaceMesh

_SAME_SIZE = 0.01  # Holes for screws differ by more: a tapping hole of 4.2, and a bore of 4.3.


def similar_to(faces: FaceMesh, selected: Mask) -> Mask:
    """The input's triangles of every face or fillet like one that is selected."""
    own = selected[faces.cells]
    is_blend = (faces.blends[own] >= 0).any()
    chosen = np.zeros(len(faces.surfaces), bool)
    if (faces.labels[own] >= 0).any() or not is_blend:
        chosen = faces.faces_under(selected)
    areas = np.bincount(faces.labels + 1, faces.mesh.facets.weights, len(chosen) + 1)[1:]
    sizes = np.array([*map(_sizes, faces.surfaces, areas)]).reshape(-1, 2)
    kinds = np.array([surface.name for surface in faces.surfaces])
    sides = np.where(faces.is_plane, 0, faces.sides)  # A hole is not like a boss.
    is_alike = _are_alike(sizes, chosen) & (kinds[:, None] == kinds[chosen])
    similar = faces.triangles_of((is_alike & (sides[:, None] == sides[chosen])).any(axis=1))

    chosen = mask_of(faces.blends[own & (faces.blends >= 0)], len(faces.radii)) & (faces.radii > 0)
    similar |= np.r_[_are_alike(faces.radii[:, None], chosen).any(axis=1), False][faces.blends]
    return mask_of(faces.cells[similar], len(selected))


def _sizes(surface: Primitive, area: float) -> Floats:
    """Two lengths or angles. A round face goes by its radii, however long it is."""
    if isinstance(surface, Plane | Cone):
        return np.array([np.sqrt(area), abs(getattr(surface, "half_angle", 0.0))])
    return np.resize([*surface.sizes().values()], 2)


def _are_alike(sizes: Floats, chosen: Mask) -> Mask:
    """For each row of sizes, which of the chosen rows it matches."""
    return np.isclose(sizes[:, None], sizes[chosen], _SAME_SIZE, 0).all(axis=2)
