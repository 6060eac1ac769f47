"""Keeping the two edges of a cusp from crossing, as where a fillet runs out.

Such edges are tangent only to within rounding, so they cross a second time just beyond their
vertex. A STEP reader trims each edge at its vertices, and takes that crossing for a fault.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, length, unit
from .boundary import Solid
from .curves import Curve

_MAX_ANGLE = 0.01  # Radians. Edges that part at more than this cross too far on to matter.
_STEP = 1e-3  # Of an edge's parameter. Its direction and its curvature are measured over this.
_MARGIN = 1.5  # The vertex goes this many times as far as the second crossing.
_MIN_GAP = 1e-9  # Of the size. Edges that pass nearer than this may count as crossing.
_MAX_MOVE = 2e-4  # Of the size, and so within the tolerance of an edge.


def with_blunt_cusps(solid: Solid) -> Solid:
    """The solid with the vertex of each cusp moved along its edges, to beyond that crossing."""
    if not solid.edges:
        return solid
    points, size = solid.points.copy(), length(np.ptp(solid.points, axis=0))
    for loop in (loop for face in solid.faces for loop in face.loops if len(loop) > 1):
        for (before, is_ahead), (after, is_forward) in zip(loop, [*loop[1:], loop[0]], strict=True):
            first, second = solid.edges[before], solid.edges[after]
            if first.curve and second.curve:
                one, other = _start(first.curve, not is_ahead), _start(second.curve, is_forward)
                gap, angle, bend = length(one - other)
                root = np.sqrt(angle**2 + 2 * bend * (gap + _MIN_GAP * size))
                move = _MARGIN * (angle + root) / (bend + TINY)
                if angle < _MAX_ANGLE and move < _MAX_MOVE * size:
                    vertex = second.vertices[0 if is_forward else -1]
                    points[vertex] = solid.points[vertex] + move * one[1]
    return replace(solid, points=points)


def _start(curve: Curve, is_forward: bool) -> Floats:
    """The point, direction and curvature vector (3, 3) with which a curve leaves an end."""
    parameters = np.linspace(0, 3 * _STEP, 4)
    points = curve.points_at(parameters if is_forward else 1 - parameters)
    half_bend, velocity = np.asarray(np.polyfit(np.arange(4), points - points[0], 3))[1:3]
    direction = unit(velocity)
    across = half_bend - (half_bend @ direction) * direction
    return np.array([points[0], direction, 2 * across / (velocity @ velocity + TINY)])
