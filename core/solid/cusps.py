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
_MAX_MOVE = 1e-4  # Of the size, and so within the tolerance of an edge.


def with_blunt_cusps(solid: Solid) -> Solid:
    """The solid with the vertex of each cusp moved along its edges, to beyond that crossing."""
    if not solid.edges:
        return solid
    points, limit = solid.points.copy(), _MAX_MOVE * length(np.ptp(solid.points, axis=0))
    for loop in (loop for face in solid.faces for loop in face.loops if len(loop) > 1):
        for (before, is_ahead), (after, is_forward) in zip(loop, [*loop[1:], loop[0]], strict=True):
            first, second = solid.edges[before], solid.edges[after]
            if first.curve and second.curve:
                one, other = _start(first.curve, not is_ahead), _start(second.curve, is_forward)
                angle, bend = length(one - other)
                move = _MARGIN * 2 * angle / (bend + TINY)
                if angle < _MAX_ANGLE and move < limit:
                    vertex = second.vertices[0 if is_forward else -1]
                    points[vertex] = solid.points[vertex] + move * one[0]
    return replace(solid, points=points)


def _start(curve: Curve, is_forward: bool) -> Floats:
    """The direction and the curvature vector (2, 3) with which a curve leaves one of its ends."""
    parameters = _STEP * np.arange(4)
    points = curve.points_at(parameters if is_forward else 1 - parameters)
    _, half_bend, velocity, _ = np.polyfit(np.arange(4), points - points[0], 3)
    direction = unit(velocity)
    across = half_bend - (half_bend @ direction) * direction
    return np.array([direction, 2 * across / (velocity @ velocity + TINY)])
