"""A few vertices of a result, by which its surface is found again after the object has moved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import SINGLE_PRECISION, Floats, Indices, dot
from .pose import Similarity
from .records import read_array, read_indices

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


def motion_of(then: Floats, now: Floats, is_mirrored: bool = False) -> Similarity | None:
    """The motion that carried anchors from `then` to `now`; None if they were distorted.

    Anchors in one plane cannot tell a turn from a mirror, so `is_mirrored` decides.
    """
    if not len(then) or then.shape != now.shape:
        return None
    before, after = then - then.mean(axis=0), now - now.mean(axis=0)
    size = np.linalg.norm(after)
    if np.array_equal(then, now):
        return Similarity(1.0, np.zeros(3))
    if not (0 < size < np.inf and np.linalg.norm(before) > 0):
        return None
    scale = float(size / np.linalg.norm(before))
    slack = _DISTORTION * size + 4 * SINGLE_PRECISION * np.abs(now).max()
    left, _, right = np.linalg.svd(after.T @ before)
    for handedness in (-1, 1) if is_mirrored else (1, -1):
        turn = left * (1, 1, handedness * np.sign(np.linalg.det(left @ right))) @ right
        motion = Similarity(scale, now.mean(axis=0) - scale * turn @ then.mean(axis=0), turn)
        if np.abs(motion(then) - now).max() <= slack:
            return motion
    return None


def motion_since(
    record: Mapping[str, Any], vertices: Floats, is_mirrored: bool = False
) -> Similarity | None:
    """The motion of a record's anchors among these vertices; None if they are gone or distorted."""
    anchors = read_indices(record, "anchor_vertices", -1)
    then = read_array(record, "anchor_points", len(anchors), 3)
    return (
        motion_of(then, vertices[anchors], is_mirrored) if anchors.max() < len(vertices) else None
    )
