"""Judging whether borders are convex, concave or tangent, from the surfaces on either side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, unit
from ...base.progress import Work, collected
from ...part.model import Convexity
from ...surfaces.protocol import Geometry
from ...surfaces.surface_table import offsets_by_label

_EXACT_ANGLE = np.radians(0.5)  # Exact fits meet within this where they are tangent.
_NOISY_ANGLE = np.radians(8)  # The most that noise may add to it.
_FREEFORM_ANGLE = np.radians(15)  # A facet leans from a smooth surface by up to about this.
_MAX_MISPLACED_ANGLE = np.radians(35)  # A scan's border may stray this far around a fillet.
_CONTACT_NOISES = 4.0  # Surfaces touch if they pass within this many times their noise.
_PROBE = 1e-4  # Of the size. The step over which curvature is measured, far below any radius.


def noise_by_cell(nodes: Indices, distances: Floats) -> Floats:
    """For each cell, the mean distance of its node's cells from their surface."""
    return np.bincount(nodes, np.abs(distances))[nodes] / np.bincount(nodes)[nodes]


@dataclass(frozen=True, eq=False)
class Side:
    """What lies on one side of each of n places on the borders."""

    nodes: Indices
    normals: Floats  # (n, 3), outward. On a region they only tell which way its surface faces.
    noise: Floats

    def offsets(self, surfaces: Sequence[Geometry], points: Floats) -> tuple[Floats, Floats]:
        """The outward distances (n,) and normals (n, 3) at a point near each place."""
        distances, normals = offsets_by_label(surfaces, self.nodes, points)
        signs = np.where(dot(normals, self.normals) < 0, -1.0, 1.0)
        is_region = self.nodes[:, None] < len(surfaces)
        return signs * distances, np.where(is_region, signs[:, None] * normals, self.normals)


def measure_crossings(
    surfaces: Sequence[Geometry], points: Floats, across: Floats, left: Side, right: Side
) -> Work[tuple[Floats, Mask]]:
    """The signed angle at each place on the borders, and whether the sides are tangent there.

    `across` (n, 3) leads from left to right, and is about as long as the mesh's edges. A scan's
    border strays from the line where a fillet touches its wall, and the normals differ there. So
    sides also count as tangent if they pass within their noise where they become parallel.
    """
    (left_distances, left_normals), (right_distances, right_normals) = yield from collected(
        side.offsets(surfaces, points) for side in (left, right)
    )
    turns = right_normals - left_normals
    angles = 2 * np.arctan2(length(turns), length(right_normals + left_normals))
    noise = np.hypot(left.noise, right.noise)
    slack = _EXACT_ANGLE + np.minimum(noise / (length(across) + TINY), _NOISY_ANGLE)

    # Along the turn, the gap between the surfaces is a parabola whose vertex is their contact.
    directions = unit(turns)
    probes = points + _PROBE * directions
    probed = yield from collected(side.offsets(surfaces, probes)[1] for side in (left, right))
    curvatures = dot(probed[1] - probed[0] - turns, directions) / _PROBE
    gap_times_curvature = (right_distances - left_distances) * curvatures - dot(turns, turns) / 2
    touches = np.abs(gap_times_curvature) < _CONTACT_NOISES * noise * np.abs(curvatures)
    is_tangent = (angles < slack) | (touches & (angles < _MAX_MISPLACED_ANGLE))

    is_freeform = np.maximum(left.nodes, right.nodes) >= len(surfaces)
    is_tangent = np.where(is_freeform, angles < _FREEFORM_ANGLE + slack, is_tangent)
    return np.copysign(angles, dot(turns, across)), is_tangent


def vote_on_kinds(
    borders: Indices, weights: Floats, angles: Floats, is_tangent: Mask
) -> list[Convexity]:
    """The kind of each border, given the border, weight and measurements of each place."""
    tangency = np.bincount(borders, np.where(is_tangent, weights, -weights))
    convexity = np.bincount(borders, weights * angles)
    return [
        Convexity.SMOOTH if tangent else Convexity.CONVEX if convex else Convexity.CONCAVE
        for tangent, convex in zip(tangency > 0, convexity > 0, strict=True)
    ]
