"""A few vertices of a result, by which its surface is found again after the object has moved."""

import numpy as np

from .arrays import Floats, Indices, dot

_ANCHORS = 6  # Four would fix any motion; more also show an uneven scale or an edit.


def pick_anchors(vertices: Floats) -> Indices:
    """Vertices that lie far apart."""
    chosen, clearance = [0], np.full(len(vertices), np.inf)
    while len(chosen) < min(_ANCHORS, len(vertices)):
        offsets = vertices - vertices[chosen[-1]]
        clearance = np.minimum(clearance, dot(offsets, offsets))
        chosen.append(int(clearance.argmax()))
    return np.array(chosen)
