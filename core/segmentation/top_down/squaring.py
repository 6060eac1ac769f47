"""Turning a rough scan's planes and revolves square to each other, as far as their warp allows."""

import numpy as np

from ...base.arrays import Floats, length, unit
from ...base.pose import Similarity, rotation_between
from .reading import Reading

_MAX_TURN = np.sin(np.radians(4))  # A larger angle is a draft, or was designed.
_MAX_MOVE = 1.3  # RMS, in tolerances. A form whose cells would move farther is not square.


def square_up(reading: Reading) -> None:
    """Turn each form parallel or square to the larger ones, if it nearly is."""
    scan, members, known = reading.scan, reading.members(), list[Floats]()
    for label in np.argsort([-scan.graph.area(cells) for cells in members]).tolist():
        form, cells = reading.forms[label], members[label]
        if form.direction is None or not len(cells):
            continue
        direction, points = _squared(form.direction, known), scan.graph.centers[cells]
        center = np.average(points, axis=0, weights=scan.graph.areas[cells])
        turn = rotation_between(form.direction, direction, direction)
        motion = Similarity(1.0, center - turn @ center, turn)
        moves = np.average(length(motion(points) - points) ** 2, weights=scan.graph.areas[cells])
        if np.sqrt(moves) < _MAX_MOVE * scan.tolerance:
            reading.forms[label] = form.moved(motion)
            known.append(direction)


def _squared(direction: Floats, known: list[Floats]) -> Floats:
    for other in known:
        if length(np.cross(direction, other)) < _MAX_TURN:
            return np.sign(direction @ other) * other
    across = [other for other in known if abs(direction @ other) < _MAX_TURN]
    for other in across[1:]:
        if length(normal := np.cross(across[0], other)) > 0.5:
            return unit(np.sign(direction @ normal) * normal)
    return unit(direction - (direction @ across[0]) * across[0]) if across else direction
