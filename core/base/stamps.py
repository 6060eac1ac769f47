"""Stamps: a few numbers by which a mesh is known again wherever it stands, and an edit noticed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .anchors import motion_since, pick_anchors
from .arrays import SINGLE_PRECISION, Floats, length, thinned
from .pose import Similarity
from .records import Record, read_array

_SUMS = 32  # So many sums over the vertices show an edit to any one, in a small record.
_EDIT = 1e-5  # Of the size, for each root of the vertices in a sum. Rounding moves them by less.
_MAX_ANCHOR_CANDIDATES = 20_000  # A work limit. So many vertices span a part as all of them do.


def check_sums(points: Floats, face_count: int) -> Floats:
    """The count of faces, and sums that no move, turn or even scale of the mesh changes."""
    if not len(points):
        return np.zeros(_SUMS + 1)
    poles = points[[0, -1]].mean(axis=0), points[len(points) // 2]
    radii = length(points - poles[0]) + length(points - poles[1])
    sums = np.bincount(np.arange(len(points)) % _SUMS, radii / (radii.max() or 1), _SUMS)
    return np.r_[face_count, sums]


def stamp_of(points: Floats, face_count: int) -> Record:
    candidates = thinned(len(points), _MAX_ANCHOR_CANDIDATES)
    anchors = candidates[pick_anchors(points[candidates])]
    return {
        "anchor_vertices": anchors.tolist(),
        "anchor_points": points[anchors].ravel().tolist(),
        "mesh_check": check_sums(points, face_count).tolist(),
    }


def motion_if_unedited(
    stamp: Mapping[str, Any], points: Floats, face_count: int, is_mirrored: bool
) -> Similarity | None:
    """How a mesh has moved since its stamp, or None if its shape has changed."""
    sums = read_array(stamp, "mesh_check", _SUMS + 1)
    if (motion := motion_since(stamp, points, is_mirrored)) is None:
        return None
    rounding = 8 * SINGLE_PRECISION * np.abs(points).max() / length(np.ptp(points, axis=0))
    slack = max(_EDIT, rounding) * np.sqrt(len(points) / _SUMS + 1)
    return motion if np.abs(check_sums(points, face_count) - sums).max() < slack else None
