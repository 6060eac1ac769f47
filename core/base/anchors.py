"""Anchors: a few stored vertices of an object, which show how it has moved since a fit."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from .arrays import SINGLE_PRECISION, Floats, Indices, dot
from .pose import Similarity
from .records import read_array, read_indices

_MAX_DISTORTION = 1e-5  # As a share of the size. Applying a transform rounds by less.
_MIN_ANCHORS = 4  # So many fix any motion.
_ANCHOR_COUNT = 6  # The others show an uneven scale or an edit.


def pick_anchors(vertices: Floats) -> Indices:
    """Return the indices of a few vertices that lie far apart, by farthest-point sampling."""
    chosen, clearance = [0], np.full(len(vertices), np.inf)
    while len(chosen) < min(_ANCHOR_COUNT, len(vertices)):
        offsets = vertices - vertices[chosen[-1]]
        clearance = np.minimum(clearance, dot(offsets, offsets))
        chosen.append(int(clearance.argmax()))
    return np.array(chosen)


def motion_since(
    record: Mapping[str, Any], vertices: Floats, is_mirrored: bool = False
) -> Similarity | None:
    """Return the motion of a record's anchors, or None if they are gone or distorted.

    The rotation solves the orthogonal Procrustes problem. Coplanar anchors cannot tell a rotation
    from a reflection, so `is_mirrored` decides.
    """
    anchors = read_indices(record, "anchor_vertices", -1)
    then = read_array(record, "anchor_points", len(anchors), 3)
    if anchors.max() >= len(vertices):
        return None
    now = vertices[anchors]
    if np.array_equal(then, now):
        return Similarity(1.0, np.zeros(3))
    before, after = then - then.mean(axis=0), now - now.mean(axis=0)
    size = np.linalg.norm(after)
    if not (0 < size < np.inf and np.linalg.norm(before) > 0):
        return None
    scale = float(size / np.linalg.norm(before))
    tolerance = _MAX_DISTORTION * size + 4 * SINGLE_PRECISION * np.abs(now).max()
    left, _, right = np.linalg.svd(after.T @ before)
    for handedness in (-1, 1) if is_mirrored else (1, -1):
        rotation = left * (1, 1, handedness * np.sign(np.linalg.det(left @ right))) @ right
        shift = now.mean(axis=0) - scale * rotation @ then.mean(axis=0)
        motion = Similarity(scale, shift, rotation)
        if np.abs(motion(then) - now).max() <= tolerance:
            return motion
    return None


def motion_of_most(
    record: Mapping[str, Any], vertices: Floats, is_mirrored: bool = False
) -> Similarity | None:
    """Return the motion of a record's anchors, leaving out any that were edited if four agree."""
    anchors = read_indices(record, "anchor_vertices", -1)[:_ANCHOR_COUNT]
    then = read_array(record, "anchor_points", -1, 3)[: len(anchors)]
    for count in range(len(then), min(len(then), _MIN_ANCHORS) - 1, -1):
        for some in map(list, combinations(range(len(then)), count)):
            fields = {"anchor_vertices": anchors[some], "anchor_points": then[some]}
            if motion := motion_since(fields, vertices, is_mirrored):
                return motion
    return None
