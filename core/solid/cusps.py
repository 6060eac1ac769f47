"""Keeping the two edges of a cusp from crossing, as where a fillet runs out.

Such edges are tangent only to within rounding, so they may cross a second time just beyond their
vertex, which a STEP reader takes for a fault. They overlap there by far less than they run on. So
the end of one is shifted aside by that depth, and the vertex stays on all of its edges and faces.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, length, unit
from ..base.pose import Similarity, rotation_between
from ..base.progress import PAUSE, Work
from ..part.curves import Curve
from ..part.model import Part

_MAX_ANGLE = 0.01  # Radians. Edges that part at more than this cross too far on to matter.
_STEP = 1e-3  # Of an edge's parameter. Its direction and its curvature are measured over this.
_MIN_GAP = 1e-7  # Of the size. Edges that pass nearer than this may count as crossing.
_MIN_BEND = 1e-3  # Per size. Edges whose curvatures differ by less show no side to part to.
_MAX_SHIFT = 2e-5  # Of the size. Edges that overlap by more truly cross.


def with_open_cusps(solid: Part) -> Work[Part]:
    """The solid with one edge of each cusp shifted just clear of the other."""
    edges, size = dict(solid.edges), solid.size
    for loop in (loop for face in solid.faces.values() for loop in face.loops if len(loop) > 1):
        yield PAUSE
        for (before, is_ahead), (after, is_forward) in zip(loop, [*loop[1:], loop[0]], strict=True):
            first, second = edges[before].curve, edges[after].curve
            if not (first and second):
                continue
            one, other = _start(first, not is_ahead), _start(second, is_forward)
            if length(one[1] - other[1]) > _MAX_ANGLE:
                continue
            across = unit(one[2] - other[2])
            gap, angle, bend = (one - other) @ across
            shift = _MIN_GAP * size - gap + min(angle, 0) ** 2 / (2 * bend + TINY)
            if bend * size > _MIN_BEND and 0 < shift < _MAX_SHIFT * size:
                curve = _with_end_shifted(first, int(is_ahead), shift * across)
                edges[before] = replace(edges[before], curve=curve)
    return replace(solid, edges=edges)


def _start(curve: Curve, is_forward: bool) -> Floats:
    """The point, direction and curvature vector (3, 3) with which a curve leaves an end."""
    parameters = np.linspace(0, 3 * _STEP, 4)
    points = curve.points_at(parameters if is_forward else 1 - parameters)
    half_bend, velocity = np.asarray(np.polyfit(np.arange(4), points - points[0], 3))[1:3]
    direction = unit(velocity)
    across = half_bend - (half_bend @ direction) * direction
    return np.array([points[0], direction, 2 * across / (velocity @ velocity + TINY)])


def _with_end_shifted(curve: Curve, end: int, shift: Floats) -> Curve:
    """The curve turned and scaled about its other end, or else shifted whole if that is near."""
    fixed, middle, moved = curve.points_at(np.array([1 - end, 0.5, end], float))
    if length(chord := moved - fixed) < length(middle - fixed):
        return curve.moved(Similarity(1.0, shift))
    scale = float(length(chord + shift) / length(chord))
    turn = rotation_between(unit(chord), unit(chord + shift), unit(shift))
    return curve.moved(Similarity(scale, fixed - scale * turn @ fixed, turn))
