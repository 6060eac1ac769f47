"""Blends that roll on other selected blends, as around the rim of a rounded box.

The sharp part has a corner there, so those faces are on none of its edges.
"""

from dataclasses import replace

import numpy as np

from ..base.progress import Work
from .corners import corner_faces
from .neighborhood import FilletNeighborhood
from .pairing import EXACT_SLACK, Pairing, pair_walls
from .walls import Wall

_MIN_FACES = 8  # Fewer triangles show no torus.


def with_blends_on_blends(neighborhood: FilletNeighborhood, pairing: Pairing) -> Work[Pairing]:
    """Pair the leftover faces of an exact mesh again, with the other blends among their walls."""
    left = pairing.region.band & (pairing.labels < 0)
    left &= ~corner_faces(neighborhood, left, pairing.candidates)
    if left.sum() < _MIN_FACES or not pairing.candidates:
        return pairing
    more = yield from pair_walls(replace(neighborhood, selected=left), ())

    def known(wall: Wall) -> Wall:
        return next((old for old in pairing.walls if (old.faces & wall.faces).any()), wall)

    candidates, labels = list(pairing.candidates), pairing.labels.copy()
    for index, found in enumerate(more.candidates):
        own = left & (more.labels == index)
        if own.any() and np.median(found.errors[own]) < EXACT_SLACK * pairing.region.tolerance:
            labels[own] = len(candidates)
            candidates.append(replace(found, walls=(known(found.walls[0]), known(found.walls[1]))))
    return replace(pairing, candidates=candidates, labels=labels)
