"""Splitting a row of points in the plane into lines and arcs, by dynamic programming.

Each piece costs its squared errors and a fixed price. A point may also be left out for a price, as
those on a softened corner are.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, Index, dot, length, unit

# Prices are squared errors, in units of the points' variance.
_LINE_PRICE, _ARC_PRICE = 12.0, 24.0  # Noise seldom gains so much from a split, or from a bend.
_SKIP_PRICE = 4.0  # Of a point in no piece: that of an error of two deviations.
_MAX_POINTS = 120  # In one piece. It is a work limit, and a longer line or arc comes in parts.
_MAX_ARC_STEP = np.radians(33)  # A mesh divides an arc more finely than this.
_MIN_ARC_POINTS = 5  # Four lie on a circle whenever they are symmetric.
_MAX_GRADIENT = 12.0  # Of an arc of 270°. Beyond it, the estimate is rounding.
_QUARTER_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class Piece:
    """A line or an arc, through the points from `start` up to `stop`."""

    start: int
    stop: int
    center: Floats  # Of the circle, or of the points on a line.
    radius: float  # Infinite for a line.
    tangents: Floats  # (2, 2). The unit directions in which it starts and stops.
    chord: float  # From its first point to its last.

    @property
    def is_line(self) -> bool:
        return self.radius == np.inf


def lines_and_arcs(points: Floats, deviations: Floats) -> list[Piece]:
    """The cheapest pieces, in order, for points (n, 2) that are known to these deviations."""
    count, weights = len(points), deviations**-2.0
    line_costs, arc_costs = _errors(points, weights, _MAX_POINTS)[:2] + np.reshape(
        [_LINE_PRICE, _ARC_PRICE], (2, 1, 1)
    )
    costs = np.minimum(line_costs, arc_costs)
    costs[:, 0] = _SKIP_PRICE
    totals, sizes = np.zeros(count + _MAX_POINTS), np.zeros(count, Index)
    for start in reversed(range(count)):
        options = (costs[start] + totals[start + 1 : start + 1 + _MAX_POINTS])[: count - start]
        sizes[start], totals[start] = options.argmin() + 1, options.min()
    pieces, start = [], 0
    while start < count:
        size = int(sizes[start])
        if size > 1:
            is_line = line_costs[start, size - 1] <= arc_costs[start, size - 1]
            pieces.append(_piece(points, weights, start, start + size, is_line))
        start += size
    return pieces


def chained_lines_and_arcs(points: Floats, deviations: Floats) -> list[Piece]:
    """The same for pieces that leave out no point, and each start on the last of the one before."""
    count, weights, steps = len(points), deviations**-2.0, np.diff(points, axis=0)
    line_costs, arc_costs, gradients = _errors(points, weights, count)
    arc_costs /= gradients  # That matters once an arc is a half circle.
    # Any few points lie on a circle, and so do the corners of a square.
    slack = 6 * deviations[1:-1] / (np.minimum(length(steps[1:]), length(steps[:-1])) + TINY)
    turns = np.arccos(dot(unit(steps[1:]), unit(steps[:-1])).clip(-1, 1))
    corners = np.r_[0, 0, np.cumsum(turns > _MAX_ARC_STEP + slack)]
    ends = np.minimum(np.arange(count)[:, None] + np.arange(count), count - 1)
    arc_costs[corners[ends] > np.r_[corners[1:], count][:, None]] = np.inf
    arc_costs[:, : _MIN_ARC_POINTS - 1] = np.inf
    line_costs[:, 1] = 0
    costs = np.minimum(line_costs + _LINE_PRICE, arc_costs + _ARC_PRICE)
    totals, stops = np.zeros(count), np.zeros(count, Index)
    for start in reversed(range(count - 1)):
        options = costs[start, 1 : count - start] + totals[start + 1 :]
        stops[start], totals[start] = start + 1 + options.argmin(), options.min()
    pieces, start = [], 0
    while start < count - 1:
        last = int(stops[start])
        is_line = costs[start, last - start] == line_costs[start, last - start] + _LINE_PRICE
        pieces.append(_piece(points, weights, start, last + 1, is_line))
        start = last
    return pieces


def _errors(points: Floats, weights: Floats, most: int) -> Floats:
    """The weighted squared errors (3, n, k) of the best line and arc, by start and point count.

    The circle is a (x² + y²) + n·(x, y) + c = 0 with a unit n, so that a line is its case a = 0.
    Last comes the mean square of its gradient, which turns its errors into distances.
    """
    rows = np.minimum(np.arange(len(points))[:, None] + np.arange(most), len(points) - 1)
    x, y = np.moveaxis(points[rows] - points[:, None], 2, 0)
    weights = weights[rows]
    totals = np.cumsum(weights, axis=1)

    def mean(values: Floats) -> Floats:
        return np.cumsum(weights * values, axis=1) / totals

    z = x * x + y * y
    mx, my, mz = mean(x), mean(y), mean(z)
    xx, xy, yy = mean(x * x) - mx * mx, mean(x * y) - mx * my, mean(y * y) - my * my
    xz, yz, zz = mean(x * z) - mx * mz, mean(y * z) - my * mz, mean(z * z) - mz * mz
    # From here on, z is the squared distance from the mean.
    zz += 4 * (mx * mx * xx + 2 * mx * my * xy + my * my * yy - mx * xz - my * yz)
    xz, yz = xz - 2 * (mx * xx + my * xy), yz - 2 * (mx * xy + my * yy)
    zz = np.maximum(zz, TINY)
    line = _least_eigenvalue(xx, xy, yy)
    arc = _least_eigenvalue(xx - xz * xz / zz, xy - xz * yz / zz, yy - yz * yz / zz)
    gradients = 1 + 4 * (xx + yy) * ((xz / zz) ** 2 + (yz / zz) ** 2)
    return np.stack([totals * line, totals * arc, gradients.clip(1, _MAX_GRADIENT)])


def _least_eigenvalue(xx: Floats, xy: Floats, yy: Floats) -> Floats:
    return ((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)).clip(min=0)


def _piece(points: Floats, weights: Floats, start: int, stop: int, is_line: bool) -> Piece:
    points, weights = points[start:stop], weights[start:stop]
    center = np.average(points, axis=0, weights=weights)
    offsets = points - center
    squares = np.square(offsets).sum(axis=1)
    moments = np.cov(np.c_[offsets, squares].T, aweights=weights, bias=True)
    slopes = np.zeros(2) if is_line else moments[2, :2] / (moments[2, 2] + TINY)
    normal = np.linalg.eigh(moments[:2, :2] - np.outer(slopes, moments[2, :2]))[1][:, 0]
    normals, radius = np.array([normal, normal]), np.inf
    if bend := float(slopes @ normal):
        center = center + normal / (2 * bend)
        radius = float(np.average(length(points - center), weights=weights))
        normals = np.sign(bend) * unit(center - points[[0, -1]])
    tangents = normals @ _QUARTER_TURN
    chord = points[-1] - points[0]
    onward = np.sign(chord @ (normal @ _QUARTER_TURN))
    return Piece(start, stop, center, radius, onward * tangents, float(length(chord)))
