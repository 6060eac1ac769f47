"""Turning an exact mesh's regions into the faces that were meant, before any are joined."""

import numpy as np

from ..base.arrays import mask_of
from .freeform_faces.extrusions import with_extrusions
from .freeform_faces.flats import with_prisms
from .freeform_faces.fragments import without_fragments
from .patches import Patches

_MAX_FACES, _TRIANGLES_PER_FACE = 1500, 100  # A work limit, and the triangles that raise it by one.
_MAX_SPARE_SHARE = 2e-5  # Of the area. A larger face is built, however many there are.


def simplified(patches: Patches, max_bulge: float) -> Patches:
    """Prisms become planes, scraps of freeform faces are freed, and runs of folds are extruded."""
    patches = without_fragments(with_prisms(patches, max_bulge).connected())
    return _with_few_faces(with_extrusions(patches).connected())


def _with_few_faces(patches: Patches) -> Patches:
    """The patches, without the smallest if they are too many to build in a reasonable time."""
    limit = _MAX_FACES + len(patches.labels) // _TRIANGLES_PER_FACE
    is_spare = mask_of(np.argsort(-patches.areas)[limit:], len(patches.surfaces))
    is_spare &= (patches.areas < _MAX_SPARE_SHARE * patches.areas.sum()) & ~patches.is_typed
    return patches.with_facets(np.r_[is_spare, False][patches.labels]).connected()
