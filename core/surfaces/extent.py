"""The rectangle in a surface's chart that a selection covers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import TINY, Floats, length, thinned
from ..base.pose import Pose
from .protocol import FULL_TURN, Span, Surface

_MIN_GAP_ANGLE = np.radians(2)  # A narrower gap in a ring is closed, whatever the sampling.
_MAX_STEP_ANGLE = np.radians(95)  # Just over a right angle, so that a square is still a ring.
_MAX_STEP_RATIO = 2.5  # A gap of up to this many times the next widest is only uneven sampling.
_MAX_TURNED_AREA = 0.95  # A rectangle leaves the given axes only to shrink to this share.
_MAX_HULL_EDGES = 200  # A work limit on the directions tried for a rectangle.
_MIN_WIDTH = 1e-5  # Of the longer side. Anything narrower is an edge loop.
_LOOP_MARGIN_DIVISOR = 40  # An edge loop gets a margin of its length over this, to be visible.


def shortest_arc(angles: Floats) -> Span:
    """The shortest arc that holds the angles, or a full turn if no gap between them stands out."""
    ordered = np.sort(angles)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    widest = gaps.argmax()
    runner_up = np.delete(gaps, widest).max(initial=0)
    if gaps[widest] <= max(_MIN_GAP_ANGLE, min(_MAX_STEP_RATIO * runner_up, _MAX_STEP_ANGLE)):
        return FULL_TURN
    low = float(ordered[(widest + 1) % len(ordered)])
    return Span(low, low + 2 * np.pi - float(gaps[widest]))


def smallest_rectangle(pose: Pose, points: Floats) -> Pose:
    """The pose, slid and spun in its XY to align with the smallest rectangle around the points.

    That rectangle has a side along an edge of the convex hull, so only those directions are tried.
    """
    flat = pose.local(points)[:2].T
    has_area = len(flat) > 3 and np.ptp(flat, axis=0).all()
    outer = ConvexHull(flat, qhull_options="QJ QbB").vertices if has_area else ...
    hull = flat[outer] @ (1, 1j)
    sides = (hull - np.roll(hull, 1))[thinned(len(hull), _MAX_HULL_EDGES)]
    angles = np.r_[0.0, (np.angle(sides) + np.pi / 4) % (np.pi / 2) - np.pi / 4]
    turned = np.exp(-1j * angles)[:, None] * hull
    areas = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
    best = areas.argmin() if areas.min() < _MAX_TURNED_AREA * areas[0] else 0
    pose = pose.nudged(np.zeros(3), np.array([0, 0, angles[best]]))
    middle = [(side.min() + side.max()) / 2 for side in (turned[best].real, turned[best].imag)]
    return Pose(pose.origin + middle @ pose.axes[:2], pose.axes)


@dataclass(frozen=True, eq=False)
class Extent:
    """A rectangle in the chart of a surface."""

    surface: Surface
    spans: tuple[Span, Span]

    @classmethod
    def covering(cls, surface: Surface, points: Floats, spacing: float) -> "Extent":
        """The extent of points that lie about `spacing` apart, with any pole among them."""
        u, v = surface.coordinates(points)
        whole_u, whole_v = surface.spans
        off_pole, poles = np.ones(len(points), bool), []
        for pole in surface.poles:
            distances = length(points - surface.points_at(np.zeros(1), np.array([pole])))
            off_pole &= distances > min(spacing, distances.max() / 2)  # At a pole, u is arbitrary.
            if distances.min() <= spacing:
                poles.append(pole)
        spans = _span_of(u[off_pole], whole_u), _span_of(np.append(v, poles), whole_v)
        return cls(surface, spans)._with_visible_width()

    def full(self) -> "Extent":
        """The extent grown to the whole surface in each direction in which that is finite."""
        u, v = (
            whole if np.isfinite(whole.width) else span
            for span, whole in zip(self.spans, self.surface.spans, strict=True)
        )
        return Extent(self.surface, (u, v))

    def widened(self, margin: float, margin_v: float | None = None) -> "Extent":
        """The extent grown by a length on every open side, as far as the surface goes."""
        spans = []
        margins = margin, margin if margin_v is None else margin_v
        for direction, (span, whole) in enumerate(zip(self.spans, self.surface.spans, strict=True)):
            step = margins[direction] / self._speeds(direction).max(initial=TINY)
            low, high = span.low - step, span.high + step
            if not whole.closed:
                spans.append(Span(max(low, whole.low), min(high, whole.high)))
            elif span.width + 2 * step < whole.width:
                spans.append(Span(low, high))
            else:
                spans.append(whole)
        return Extent(self.surface, (spans[0], spans[1]))

    def grid(self, u: Floats, v: Floats) -> Floats:
        """The surface points (len(u), len(v), 3) at these shares of the way along each span."""
        points = self.surface.points_at(*self._grid_coordinates(u, v))
        return points.reshape(len(u), len(v), 3)

    def points_at(self, shares: Floats) -> Floats:
        """The surface points at these shares (n, 2) of the way along both spans."""
        pairs = zip(shares.T, self.spans, strict=True)
        u, v = (
            span.low + span.width * (own % 1 if span.closed else own.clip(0, 1))
            for own, span in pairs
        )
        return self.surface.points_at(u, v)

    def _grid_coordinates(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        span_u, span_v = self.spans
        lines = span_u.low + span_u.width * u, span_v.low + span_v.width * v
        return np.repeat(lines[0], len(v)), np.tile(lines[1], len(u))

    def side_lengths(self) -> tuple[float, float]:
        """The length of the longest line of the chart along u, and along v."""
        u, v = (self._speeds(index).max() * span.width for index, span in enumerate(self.spans))
        return float(u), float(v)

    def _speeds(self, direction: int) -> Floats:
        """The mean length per unit of u (direction 0) or v (1), along each of a few lines."""
        shares = np.linspace(0, 1, 9)
        u, v = self._grid_coordinates(shares, shares)
        step = 1e-3 * (self.spans[direction].width or 1.0)
        ahead = self.surface.points_at(*((u + step, v) if direction == 0 else (u, v + step)))
        moves = length(ahead - self.surface.points_at(u, v))
        return moves.reshape(len(shares), -1).mean(axis=direction) / step

    def _with_visible_width(self) -> "Extent":
        """The same extent, or a narrow band if it is that of an edge loop and has no width."""
        lengths = self.side_lengths()
        margin, min_width = max(lengths) / _LOOP_MARGIN_DIVISOR, _MIN_WIDTH * max(lengths)
        return self.widened(*(margin if side < min_width else 0.0 for side in lengths))


def _span_of(values: Floats, whole: Span) -> Span:
    if whole.closed:
        return shortest_arc(values)
    low, high = np.clip([values.min(), values.max()], whole.low, whole.high)
    return Span(float(low), float(high))
