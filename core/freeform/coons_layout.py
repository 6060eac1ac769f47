"""Mapping a flattened selection to the unit square, so that the control net follows its sides.

A four-sided outline is filled with a bilinearly blended Coons patch, which is then inverted. Any
other gets its smallest bounding rectangle. Points in the plane are complex numbers.
"""

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.interpolate import interpn
from scipy.signal import find_peaks

from ..base.arrays import TINY, Floats, Indices, thinned
from ..base.pose import Pose
from ..mesh.chains import Chain
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import smallest_rectangle

Square = tuple[Floats, tuple[float, float]]  # Parameters (n, 2), and the lengths of the sides.

_MAX_RECTANGLE_POINTS = 20_000  # A work limit for finding the rectangle's direction.
_OUTLINE_SAMPLES = 400  # Evenly spaced, so that turning angles do not depend on the tessellation.
_CHORD_SAMPLES = 8  # Turning is measured between chords this long, which pass over jagged edges.
_KINK_ANGLE = np.radians(35)  # An outline that turns by less counts as smooth.
_CORNER_ANGLE = np.radians(45)  # A milder kink is no clear corner, and rules the Coons patch out.
_SIDE_DEGREE = 5  # Of the polynomial for a side: low, to follow its bends but not its noise.
_SIDE_WEIGHTS = np.r_[30, np.ones(62), 30]  # Of a side's samples. Heavy ends make the sides meet.
_MAX_SIDE_ERROR = 0.01  # Of the outline's length. A side farther from its polynomial is ragged.
_MIN_CELL_AREA = 0.1  # Of the mean. With a smaller cell, the Coons patch is close to folding.
_COONS_SAMPLES = 13  # Along each side of the grid on which the Coons patch is evaluated.
_TABLE_SIZE = 160  # Along each side of the lookup table that saves projecting every vertex.


def rectangle_parameters(positions: np.ndarray, rotate: bool = True) -> Square:
    """Parameterize by the bounding rectangle: the smallest one, or else the axis-aligned one."""
    if rotate:
        sample = _to_xyz(positions[thinned(len(positions), _MAX_RECTANGLE_POINTS)])
        positions = positions / (smallest_rectangle(Pose.at(), sample).axes[0] @ (1, 1j, 0))
    xy = _to_xyz(positions)[:, :2]
    width, height = np.ptp(xy, axis=0) + TINY
    return (xy - xy.min(axis=0)) / (width, height), (float(width), float(height))


def coons_parameters(positions: np.ndarray, outline: Chain) -> Square | None:
    """Parameterize by a Coons patch, if the outline has four corners and smooth sides."""
    if not outline.closed or (sides := _four_sides(positions, outline.vertices)) is None:
        return None
    ticks, along = np.linspace(0, 1, _COONS_SAMPLES), np.linspace(0, 1, len(_SIDE_WEIGHTS))
    curves, lengths, errors = [], np.empty(4), np.empty(4)
    for index, side in enumerate(sides):
        arc = _arc_lengths(positions[side])
        path = np.interp(along, arc / arc[-1], positions[side])
        curve = Chebyshev.fit(along, path, _SIDE_DEGREE, w=_SIDE_WEIGHTS)
        curves.append(curve(ticks))
        lengths[index], errors[index] = arc[-1], np.abs(curve(along) - path).max()
    bottom, right, top, left = curves[0], curves[1], curves[2][::-1], curves[3][::-1]
    u, v = ticks[:, None], ticks
    grid = (1 - v) * bottom[:, None] + v * top[:, None]
    grid += (1 - u) * (left - grid[0]) + u * (right - grid[-1])
    areas = (np.diff(grid, axis=0)[:, 1:].conj() * np.diff(grid, axis=1)[1:]).imag
    is_ragged = errors.max() > _MAX_SIDE_ERROR * lengths.sum()
    if is_ragged or areas.min() < _MIN_CELL_AREA * areas.mean():
        return None
    parameters = _invert(BSplineSurface.interpolating(_to_xyz(grid)), positions)
    for side, (axis, value) in zip(sides, ((1, 0), (0, 1), (1, 1), (0, 0)), strict=True):
        parameters[side, axis] = value
    return parameters, (float(lengths[::2].mean()), float(lengths[1::2].mean()))


def _invert(surface: BSplineSurface, positions: np.ndarray) -> Floats:
    """Find the parameters (n, 2) of points on a flat surface, from a table if there are many."""
    if len(positions) < 2 * _TABLE_SIZE**2:
        return surface.foot_points(_to_xyz(positions)).parameters
    xy = _to_xyz(positions)[:, :2]
    x, y = (np.linspace(column.min(), column.max(), _TABLE_SIZE) for column in xy.T)
    table = surface.foot_points(_to_xyz((x[:, None] + 1j * y).ravel())).parameters
    return interpn((x, y), table.reshape(len(x), len(y), 2), xy).clip(0, 1)


def _four_sides(positions: np.ndarray, loop: Indices) -> list[Indices] | None:
    """Split a loop of vertices at its corners, counterclockwise, if it has exactly four."""
    if (positions[loop].conj() * np.roll(positions[loop], -1)).imag.sum() < 0:
        loop = loop[::-1]
    polygon = positions[np.r_[loop, loop[0]]]
    arc = _arc_lengths(polygon)
    path = np.interp(np.linspace(0, arc[-1], _OUTLINE_SAMPLES, endpoint=False), arc, polygon)
    behind, ahead = np.roll(path, _CHORD_SAMPLES), np.roll(path, -_CHORD_SAMPLES)
    turns = np.angle((ahead - path) * (path - behind).conj())
    # `find_peaks` does not wrap around, so the peaks are taken from the second of three laps.
    peaks = find_peaks(np.tile(np.abs(turns), 3), _KINK_ANGLE, distance=_CHORD_SAMPLES)[0]
    peaks = peaks[peaks // len(path) == 1] - len(path)
    if len(peaks) != 4 or turns[peaks].min() < _CORNER_ANGLE:
        return None
    # A corner is the vertex nearest to a point just outside the peak.
    tips = (path + 0.2 * (2 * path - behind - ahead))[peaks]
    corners = np.sort(np.abs(positions[loop] - tips[:, None]).argmin(axis=1))
    if len(set(corners)) < 4:
        return None
    ends = zip(corners, np.r_[corners[1:], corners[0] + len(loop)], strict=True)
    return [loop[np.arange(start, stop + 1) % len(loop)] for start, stop in ends]


def _arc_lengths(path: np.ndarray) -> Floats:
    return np.r_[0, np.cumsum(np.abs(np.diff(path)) + TINY)]


def _to_xyz(positions: np.ndarray) -> Floats:
    return np.stack([positions.real, positions.imag, np.zeros(positions.shape)], axis=-1)
