"""The distance, the angle and the offset between two planes, axes or centers."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, length
from .aligning import Datum

_MAX_PARALLEL = np.radians(5)  # At a larger angle, two planes have no one distance.


@dataclass(frozen=True, eq=False)
class Measurement:
    distance: Floats | None  # The two ends (2, 3) of it.
    offset: Floats | None  # The same, for a distance square to an axis.
    angle: float | None  # From 0 for parallel to a right angle.


def measure(first: Datum, second: Datum) -> Measurement:
    """The distance is square to a plane if there is one, and otherwise between the centers."""
    first, second = sorted((first, second), key=lambda own: (not own.is_plane, own.axis is None))
    centers, angle = np.array([first.point, second.point]), None
    if first.axis is None:
        return Measurement(centers, None, None)
    if second.axis is not None:
        sine = length(normal := np.cross(first.axis, second.axis))
        angle = float(np.arctan2(sine, abs(first.axis @ second.axis)))
    along = first.axis * (first.axis @ (second.point - first.point))
    if first.is_plane:
        if angle is not None and not second.is_plane:
            angle = np.pi / 2 - angle
        is_defined = not second.is_plane or angle is None or angle < _MAX_PARALLEL
        distance = np.array([second.point - along, second.point]) if is_defined else None
        return Measurement(distance, None, angle)
    offset = np.array([first.point + along, second.point])
    if second.axis is not None and angle is not None and angle > _MAX_PARALLEL:
        ways = np.array([first.axis, -second.axis, normal])
        steps = np.linalg.solve(ways.T, second.point - first.point)
        offset = centers + steps[:2, None] * [first.axis, second.axis]
    return Measurement(centers, offset, angle)
