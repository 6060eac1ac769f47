"""Keeping the two edges of a cusp from crossing, as where a fillet runs out.

Such edges are tangent only to within rounding, so they may cross a second time just beyond their
vertex, which a STEP reader takes for a fault. They overlap there by far less than they run on. So
the end of one is shifted aside by that depth, and the vertex stays on all of its edges and faces.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, length, unit
from ..base.pose import Similarity, rotation_between
from ..base.progress import PAUSE, Work
from ..part.curves import Curve, Line
from ..part.model import Coedge, Face, Part

_MAX_ANGLE = 0.01  # Radians. Edges that part at more than this do not bend back to each other.
_ACUTE = 1.3  # Edges that part at more cross within their vertex's tolerance, if at all.
_ROUNDING = 1e-10  # Of the size. Ends that are nearer are the same point to any reader.
_STEP = 1e-3  # Of an edge's parameter. Its direction and its curvature are measured over this.
_MIN_GAP = 1e-7  # Of the size. Edges that pass nearer than this may count as crossing.
_MIN_BEND = 1e-3  # Per size. Edges whose curvatures differ by less show no side to part to.
_MAX_SHIFT = 2e-5  # Of the size. Edges that overlap by more truly cross.


def with_open_cusps(solid: Part) -> Work[Part]:
    """The solid with one edge of each cusp shifted just clear of the other."""
    edges, size = dict(solid.edges), solid.size
    for face in solid.faces.values():
        yield PAUSE
        for (before, is_ahead), (after, is_forward) in _joints(solid, face):
            first, second = edges[before].curve, edges[after].curve
            if not (first and second):
                continue
            if isinstance(first, Line) and isinstance(second, Line):
                continue
            one, other = _start(first, not is_ahead), _start(second, is_forward)
            shift, across = _parting(one - other, size)
            if 0 < shift < _MAX_SHIFT * size:
                curve = _with_end_shifted(first, int(is_ahead), shift * across)
                edges[before] = replace(edges[before], curve=curve)
    return replace(solid, edges=edges)


def _joints(solid: Part, face: Face) -> Iterator[tuple[Coedge, Coedge]]:
    """The pairs of a face's coedges that arrive at a vertex and leave it, in any of its loops."""
    leaving = defaultdict(list)
    for coedge in face.coedges():
        leaving[solid.start_of(coedge)].append(coedge)
    for coedge in face.coedges():
        for other in leaving[solid.start_of(coedge.twin)]:
            if other.edge != coedge.edge:
                yield coedge, other


def _parting(differences: Floats, size: float) -> tuple[float, Floats]:
    """How far, and which way, one of two curves has to move to be clear of the other."""
    if length(differences[1]) > _MAX_ANGLE:  # They cross only if they start on the wrong sides.
        across = unit(differences[1])
        is_crossed = length(differences[1]) < _ACUTE and differences[0] @ across < -_ROUNDING * size
        return (_MIN_GAP * size - differences[0] @ across) * is_crossed, across
    across = unit(differences[2])
    gap, angle, bend = differences @ across
    shift = _MIN_GAP * size - gap + min(angle, 0) ** 2 / (2 * bend + TINY)
    return shift * (bend * size > _MIN_BEND), across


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
