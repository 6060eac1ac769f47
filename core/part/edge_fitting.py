"""The simplest curve along a path on which two surfaces meet: line, circle, ellipse or B-spline."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.interpolate import make_interp_spline

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, points_along, unit
from ..base.pose import Pose
from ..surfaces.plane import Plane
from ..surfaces.primitive import Revolution
from ..surfaces.sweeps import Extrusion, Revolve
from .curves import Conic, Curve, Line, Spline
from .meeting import Constraint, misfits, project

ACCURACY = 4e-6  # Of the size. Fits to single-precision vertices meet about this well.
_SLACK = 2.0  # A simpler curve may have this many times the misfit of the path's own points.
_WIDE_MISS = 1e-3  # Of the size. A curve that is farther off its surfaces is of no use.
_CHECKS = np.linspace(0, 1, 24)  # A conic that misses its surfaces does so over a wide stretch.
_SPLINE_POINTS = (9, 17, 33, 65, 129, 257)  # The tries. The last follows a thread's turn.
_MAX_RADIUS = 100.0  # Of the size. A flatter arc loses its digits in a STEP reader.
_MAX_STRAY = 0.02  # Of a path's length. Tangent surfaces hold a curve only loosely.
_MIN_SLOPE = 0.05  # Of a plane to an extrusion's direction. A flatter one cuts it along lines.
_MIN_SPAN = 1e-3  # Of a profile's parameter. An edge that spans less runs across the profile.
_MIN_STEP = 1e-7  # Of the size. Points this close count as one.


def without_reversals(path: Floats) -> Floats:
    """The path without the inner points at which it doubles back, as a ragged border does."""
    while len(path) > 2:
        steps = np.diff(path, axis=0)
        is_bad = (dot(steps[:-1], steps[1:]) < 0) | (length(steps[:-1]) < _MIN_STEP)
        is_bad[-1] |= length(steps[-1]) < _MIN_STEP
        if not is_bad.any():
            break
        path = path[np.r_[True, ~is_bad, True]]
    return path


def fit_edge(path: Floats, constraints: Sequence[Constraint]) -> tuple[Curve, float]:
    """The curve from the path's first point to its last, and its distance from the surfaces."""
    enough, tried = ACCURACY + _SLACK * float(misfits(path, constraints).max()), []
    for curve in _candidates(path, constraints):
        count = 3 * len(curve.control_points) if isinstance(curve, Spline) else len(_CHECKS)
        points = curve.points_at(np.linspace(0, 1, count))
        error = max(
            misfits(points, constraints).max(), length(points[[0, -1]] - path[[0, -1]]).max()
        )
        if isinstance(curve, Spline) or (error < enough + _WIDE_MISS and _follows(points, path)):
            tried.append((curve, float(error)))
            if error < enough:
                break
    return min(tried, key=lambda pair: pair[1])


def curve_through(points: Floats) -> Curve:
    """The simplest curve through points that are exact, and close enough to interpolate."""
    line = Line(points[[0, -1]])
    if len(points) < 3 or _distances(line, points).max() < ACCURACY:
        return line
    for conic in filter(None, (fit(points) for fit in (_circle_through, _ellipse_through))):
        if _distances(conic, points).max() < ACCURACY:
            return conic
    return _interpolating(points)


def fit_outline(path: Floats, surfaces: Sequence[Constraint], tolerance: float) -> Curve | None:
    """The line or circle that a path on some surfaces follows to within the tolerance, if any."""
    for curve in (Line(path[[0, -1]]), _circle_through(path) if len(path) > 4 else None):
        if curve and _distances(curve, path).max() < tolerance:
            return curve if misfits(curve.points_at(_CHECKS), surfaces).max() < tolerance else None
    return None


def _candidates(path: Floats, constraints: Sequence[Constraint]) -> Iterator[Curve]:
    if length(path[-1] - path[0]) > _MIN_STEP:
        yield Line(path[[0, -1]])
    for surface in constraints:
        if isinstance(surface, Revolution | Revolve) and surface.name != "SPHERE":
            yield from filter(None, [_circle_about(surface.pose, path)])
    for wall, cap in permutations(constraints, 2):
        if isinstance(wall, Extrusion) and not wall.profile.closed and isinstance(cap, Plane):
            yield from filter(None, [_section(wall, cap, path)])
    if len(path) < _SPLINE_POINTS[0]:
        path = _resampled(path, _SPLINE_POINTS[0], constraints)
    yield from filter(None, (fit(path) for fit in (_circle_through, _ellipse_through)))
    for count in _SPLINE_POINTS:
        yield _interpolating(_resampled(path, count, constraints))


def _section(wall: Extrusion, cap: Plane, path: Floats) -> Spline | None:
    """The part of an extrusion's profile that a path follows, slid onto the plane that cuts it."""
    slope, (start, end) = wall.pose.axis @ cap.pose.axis, wall.coordinates(path[[0, -1]])[0]
    if abs(slope) < _MIN_SLOPE or abs(end - start) < _MIN_SPAN:
        return None
    flat = wall.profile.between(min(start, end), max(start, end))
    flat = flat if start < end else flat.reversed()
    points = wall.in_space(flat.controls)
    return Spline(flat.knots, points - np.outer(cap.distance(points) / slope, wall.pose.axis), 3)


def _interpolating(points: Floats) -> Spline:
    lengths = arc_lengths(points) + _MIN_STEP * np.arange(len(points))
    spline = make_interp_spline(lengths / lengths[-1], points)
    return Spline(spline.t, spline.c, spline.k)


def _resampled(path: Floats, count: int, constraints: Sequence[Constraint]) -> Floats:
    """Evenly spaced points on the surfaces, with the path's own ends."""
    inner = points_along(path, np.linspace(0, arc_lengths(path)[-1], count)[1:-1])
    return np.vstack([path[0], project(inner, constraints), path[-1]])


def _follows(points: Floats, path: Floats) -> bool:
    """Whether a curve's points are about as long a way as the path, and pass its middle."""
    own, other = arc_lengths(points)[-1], arc_lengths(path)[-1]
    middles = points_along(points, np.array([own / 2])) - points_along(path, np.array([other / 2]))
    sag = length(np.diff(path, axis=0)).max() / 4  # The most that a chord of 100° leaves.
    return bool(length(middles)[0] < _MAX_STRAY * other + sag and own < 1.3 * other)


def _distances(curve: Line | Conic, points: Floats) -> Floats:
    if isinstance(curve, Line):
        if length(way := curve.ends[1] - curve.ends[0]) < _MIN_STEP:
            return np.full(len(points), np.inf)
        return length(np.cross(points - curve.ends[0], way)) / length(way)
    x, y, z = curve.pose.local(points)
    scaled = np.column_stack([x, y]) / curve.radii
    return np.hypot((length(scaled) - 1) / (length(unit(scaled) / curve.radii) + TINY), z)


def _circle_about(pose: Pose, path: Floats) -> Conic | None:
    x, y, z = pose.local(path)
    center, radius = pose.origin + z.mean() * pose.axis, np.hypot(x, y).mean()
    return _arc(Pose(center, pose.axes), np.array([radius, radius]), path)


def _circle_through(path: Floats) -> Conic | None:
    pose, flat, scale = _flattened(path)
    terms = np.column_stack([2 * flat, np.ones(len(flat))])
    center = np.linalg.lstsq(terms, dot(flat, flat), rcond=None)[0][:2]
    radius = scale * length(flat - center).mean()
    origin = pose.origin + scale * center @ pose.axes[:2]
    return _arc(Pose(origin, pose.axes), np.array([radius, radius]), path)


def _ellipse_through(path: Floats) -> Conic | None:
    pose, flat, scale = _flattened(path)
    x, y = flat.T
    terms = np.column_stack([x**2, 2 * x * y, y**2, 2 * x, 2 * y, np.ones(len(x))])
    a, b, c, d, e, f = np.linalg.svd(terms, full_matrices=False)[2][-1]
    if a * c - b**2 < 1 / _MAX_RADIUS**4:
        return None
    center = np.linalg.solve([[a, b], [b, c]], [-d, -e])
    level = -(f + center @ (d, e))
    values, vectors = np.linalg.eigh(np.array([[a, b], [b, c]]) / (level + TINY))
    if values[0] <= 0:
        return None
    major = vectors[:, 0] @ pose.axes[:2]
    axes = np.array([major, np.cross(pose.axis, major), pose.axis])
    origin = pose.origin + scale * center @ pose.axes[:2]
    return _arc(Pose(origin, axes), scale / np.sqrt(values), path)


def _flattened(path: Floats) -> tuple[Pose, Floats, float]:
    """The path's plane, its points (n, 2) in that plane at a radius of 1, and their true radius."""
    offsets = path - path.mean(axis=0)
    pose = Pose.along(path.mean(axis=0), np.linalg.eigh(offsets.T @ offsets)[1][:, 0])
    scale = float(length(offsets).max()) + TINY
    return pose, pose.local(path)[:2].T / scale, scale


def _arc(pose: Pose, radii: Floats, path: Floats) -> Conic | None:
    """The part of a conic that the path runs along, in the path's direction."""
    if not _MIN_STEP < radii[1] <= radii[0] < _MAX_RADIUS:
        return None
    x, y, _ = pose.local(path)
    angles = np.unwrap(np.arctan2(y / radii[1], x / radii[0]))[[0, -1]]
    if angles[1] < angles[0]:
        pose, angles = Pose(pose.origin, pose.axes * [[1], [-1], [-1]]), -angles
    return Conic(pose, radii, angles) if 0 < angles[1] - angles[0] < 2.001 * np.pi else None
