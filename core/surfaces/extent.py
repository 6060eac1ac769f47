"""The part of a surface's chart that a selection covers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import TINY, Floats, length, thinned
from ..base.pose import Pose
from .protocol import FULL_TURN, Span, Surface

_HAIRLINE = np.radians(2)  # A slit this narrow is closed whatever the sampling.
_WIDEST_STEP = np.radians(95)  # A square is still a ring.
_WORTH_TURNING = 0.95  # A rectangle leaves the given axes only to shrink to this share.
_MOST_TURNS = 200
_LEAST_WIDTH = 1e-5  # Of the longer side. Anything narrower is an edge loop.


def shortest_arc(angles: Floats) -> Span:
    """The shortest arc that holds the angles; a full turn if its gap is only one of many."""
    ordered = np.sort(angles)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    widest = gaps.argmax()
    runner_up = np.delete(gaps, widest).max(initial=0)
    if gaps[widest] <= max(_HAIRLINE, min(2.5 * runner_up, _WIDEST_STEP)):
        return FULL_TURN
    low = float(ordered[(widest + 1) % len(ordered)])
    return Span(low, low + 2 * np.pi - float(gaps[widest]))


def smallest_rectangle(pose: Pose, points: Floats) -> Pose:
    """The pose slid and spun in its own plane, onto the smallest rectangle round the points."""
    flat = pose.local(points)[:2].T
    has_area = len(flat) > 3 and np.ptp(flat, axis=0).all()
    outer = ConvexHull(flat, qhull_options="QJ QbB").vertices if has_area else ...
    hull = flat[outer] @ (1, 1j)
    sides = (hull - np.roll(hull, 1))[thinned(len(hull), _MOST_TURNS)]
    angles = np.r_[0.0, (np.angle(sides) + np.pi / 4) % (np.pi / 2) - np.pi / 4]
    turned = np.exp(-1j * angles)[:, None] * hull
    areas = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
    best = areas.argmin() if areas.min() < _WORTH_TURNING * areas[0] else 0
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
        """Round points that lie about `spacing` apart, and over any pole that is among them."""
        u, v = surface.coordinates(points)
        whole_u, whole_v = surface.spans
        off_pole, poles = np.ones(len(points), bool), []
        for pole in surface.poles:
            gaps = length(points - surface.points_at(np.zeros(1), np.array([pole])))
            off_pole &= gaps > min(spacing, gaps.max() / 2)  # There, u means nothing.
            poles += [pole] if gaps.min() <= spacing else []
        spans = _holding(u[off_pole], whole_u), _holding(np.append(v, poles), whole_v)
        return cls(surface, spans)._with_some_width()

    def full(self) -> "Extent":
        """Grown in each direction in which the surface closes on itself."""
        u, v = (
            whole if np.isfinite(whole.width) else span
            for span, whole in zip(self.spans, self.surface.spans, strict=True)
        )
        return Extent(self.surface, (u, v))

    def widened(self, margin: float, margin_v: float | None = None) -> "Extent":
        """Grown by a length on every open side, as far as the surface goes."""
        spans = []
        margins = margin, margin if margin_v is None else margin_v
        for side, (span, whole) in enumerate(zip(self.spans, self.surface.spans, strict=True)):
            step = margins[side] / self._speeds(side).max(initial=TINY)
            if not whole.closed:
                spans.append(
                    Span(max(span.low - step, whole.low), min(span.high + step, whole.high))
                )
            elif span.width + 2 * step < whole.width:
                spans.append(Span(span.low - step, span.high + step))
            else:
                spans.append(whole)
        return Extent(self.surface, (spans[0], spans[1]))

    def grid(self, u: Floats, v: Floats) -> Floats:
        """Points (len(u), len(v), 3) at shares of the way along each span."""
        across, along = (
            span.low + span.width * t for span, t in zip(self.spans, (u, v), strict=True)
        )
        rows, columns = np.meshgrid(across, along, indexing="ij")
        return self.surface.points_at(rows.ravel(), columns.ravel()).reshape(len(u), len(v), 3)

    def side_lengths(self) -> tuple[float, float]:
        """The length of the longest line of the chart along u, and along v."""
        u, v = (self._speeds(side).max() * span.width for side, span in enumerate(self.spans))
        return float(u), float(v)

    def _speeds(self, side: int) -> Floats:
        """Length per unit of one coordinate, as the mean along each of a few lines."""
        shares = np.linspace(0, 1, 9)
        lines = np.meshgrid(*(span.low + span.width * shares for span in self.spans), indexing="ij")
        u, v = (coordinate.ravel() for coordinate in lines)
        step = 1e-3 * (self.spans[side].width or 1.0)
        ahead = self.surface.points_at(u + step * (side == 0), v + step * (side == 1))
        return length(ahead - self.surface.points_at(u, v)).reshape(9, 9).mean(axis=side) / step

    def _with_some_width(self) -> "Extent":
        """An edge loop has no width of its own, so it gets a band that can be seen."""
        around, across = self.side_lengths()
        longer = max(around, across)
        return self.widened(
            *(longer / 40 * (side < _LEAST_WIDTH * longer) for side in (around, across))
        )


def _holding(values: Floats, whole: Span) -> Span:
    if whole.closed:
        return shortest_arc(values)
    low, high = np.clip([values.min(), values.max()], whole.low, whole.high)
    return Span(float(low), float(high))
