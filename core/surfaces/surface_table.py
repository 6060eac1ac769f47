"""Distances from many surfaces at once, where each point has a surface of its own.

A part has hundreds of faces with a few points each, so a call for each would be all overhead. Every
primitive is a line or a circle turned about an axis, and one formula serves them all.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import TINY, Floats, Indices, dot, indices_by_label, length
from .cone import Cone
from .cylinder import Cylinder
from .plane import Plane
from .protocol import Geometry
from .sphere import Sphere
from .torus import Torus

_MAX_POINTS_PER_SURFACE = 150  # With more, a surface's own formula repays its overhead.
_MAX_KNOWN_POINTS = 2000  # A limit on the memory that an answer takes while its surface lives.
_NO_SECTION = 0.0, 0.0, 0.0, 0.0

_known_offsets = WeakKeyDictionary[Geometry, dict[bytes, tuple[Floats, Floats]]]()


def offsets_by_label(
    surfaces: Sequence[Geometry], labels: Indices, points: Floats
) -> tuple[Floats, Floats]:
    """Each point's distance (n,) and normal (n, 3) from its surface, or 0 if it has none."""
    distances, normals = np.zeros(len(points)), np.zeros((len(points), 3))
    rows = np.flatnonzero((labels >= 0) & (labels < len(surfaces)))
    if 0 < len(rows) < _MAX_POINTS_PER_SURFACE * (len(surfaces) - 4):
        used, own = np.unique(labels[rows], return_inverse=True)
        table = np.array([_row(surfaces[label]) for label in used.tolist()])
        distances[rows], normals[rows], is_done = _offsets(table[own], points[rows])
        rows = rows[~is_done]
    if len(rows):
        groups = indices_by_label(labels[rows], len(surfaces))
        for surface, members in zip(surfaces, groups, strict=True):
            if len(members):
                own = rows[members]
                distances[own], normals[own] = _offset(surface, points[own])
    return distances, normals


def _offset(surface: Geometry, points: Floats) -> tuple[Floats, Floats]:
    """A sheet or a sweep is slow to project onto, and each try at a solid asks it much the same."""
    if _section(surface) is not _NO_SECTION or len(points) > _MAX_KNOWN_POINTS:
        return surface.offset(points)
    known = _known_offsets.setdefault(surface, {})
    if (key := points.tobytes()) not in known:
        known[key] = surface.offset(points)
    return known[key]


def _row(surface: Geometry) -> list[float]:
    return [*surface.pose.origin.tolist(), *surface.pose.axis.tolist(), *_section(surface)]


def _section(surface: Geometry) -> tuple[float, float, float, float]:
    """A line's or a circle's place off the axis, the line's normal, and the circle's radius."""
    match surface:
        case Plane():
            return 0.0, 0.0, 1.0, 0.0
        case Cylinder():
            return surface.radius, 1.0, 0.0, 0.0
        case Cone():
            return surface.radius, np.cos(surface.half_angle), -np.sin(surface.half_angle), 0.0
        case Sphere():
            return 0.0, 0.0, 0.0, surface.radius
        case Torus():
            return surface.major_radius, 0.0, 0.0, surface.minor_radius
    return _NO_SECTION


def _offsets(rows: Floats, points: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """The distances and normals, and where they hold: not on an axis, nor behind an apex."""
    offsets, axes = points - rows[:, :3], rows[:, 3:6]
    middle, outward, upward, radius = rows[:, 6:].T
    axial = dot(offsets, axes)
    radial = length(spokes := offsets - axial[:, None] * axes)
    is_round, from_center = radius > 0, np.hypot(radial - middle, axial) + TINY
    outward = np.where(is_round, (radial - middle) / from_center, outward)
    upward = np.where(is_round, axial / from_center, upward)
    distances = (radial - middle) * outward + axial * upward - radius
    normals = spokes * (outward / (radial + TINY))[:, None] + upward[:, None] * axes
    is_off_axis = (radial > 1e-12) & (is_round | (radial > distances * outward))
    return distances, normals, rows[:, 6:].any(axis=1) & (is_off_axis | (rows[:, 8] == 1))
