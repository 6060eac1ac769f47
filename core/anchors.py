"""A few vertices of a result, by which its surface is found again after the object has moved."""

import numpy as np
from scipy.linalg import orthogonal_procrustes

from .arrays import Floats, Indices, dot
from .patch import SINGLE_PRECISION
from .pose import Similarity

_DISTORTION = 1e-5  # Of the size. Applying a transform rounds by less.
_ANCHORS = 6  # Four would fix any motion; more also show an uneven scale or an edit.


def pick_anchors(vertices: Floats) -> Indices:
    """Vertices that lie far apart."""
    chosen, clearance = [0], np.full(len(vertices), np.inf)
    while len(chosen) < min(_ANCHORS, len(vertices)):
        offsets = vertices - vertices[chosen[-1]]
        clearance = np.minimum(clearance, dot(offsets, offsets))
        chosen.append(int(clearance.argmax()))
    return np.array(chosen)


def motion_of(then: Floats, now: Floats) -> Similarity | None:
    """The motion that carried anchors from `then` to `now`; None if they were distorted."""
    if not len(then) or then.shape != now.shape:
        return None
    before, after = then - then.mean(axis=0), now - now.mean(axis=0)
    size = np.linalg.norm(after)
    if np.array_equal(then, now):
        return Similarity(1.0, np.zeros(3))
    if not 0 < size < np.inf:
        return None
    turn, _ = orthogonal_procrustes(before, after)
    scale = float(size / np.linalg.norm(before))
    motion = Similarity(scale, now.mean(axis=0) - scale * then.mean(axis=0) @ turn, turn.T)
    slack = _DISTORTION * size + 4 * SINGLE_PRECISION * np.abs(now).max()
    return motion if np.abs(motion(then) - now).max() <= slack else None
