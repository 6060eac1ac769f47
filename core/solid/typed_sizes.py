"""A size that the artist has typed is the size of its face, or else the part is refused."""

import numpy as np

from ..base.arrays import Mask
from ..base.errors import FitError
from ..base.records import label_of
from ..segmentation.fits.fixed_sizes import fixed_sizes
from .patches import Patches

# Of a patch's area: on an exact mesh, and on a scan, where mending may take its softened edges.
_MIN_KEPT_SHARES = 0.999, 0.8


def require_typed_faces(given: Patches, mended: Patches) -> None:
    """Refuse mended patches in which a given one with typed sizes has lost its surface."""
    if not given.is_typed.any():
        return
    is_kept: Mask = np.r_[mended.is_typed, False][mended.labels[: len(given.labels)]]
    share = _MIN_KEPT_SHARES[bool(given.spacing)]
    for label in np.flatnonzero(given.is_typed).tolist():
        own, surface = given.members[label], given.surfaces[label]
        if given.mesh.facets.weights[own] @ is_kept[own] < share * given.areas[label]:
            names = " and ".join(name.replace("_", " ") for name in fixed_sizes(surface))
            raise FitError(
                f"With the {names} that was typed, a {label_of(surface.name)} no longer meets the "
                "faces around it. Type a value nearer to the mesh's in Set Region, or none"
            )
