"""Fitting a chain of lines and arcs to the stations of a sweep's profile.

Dynamic programming picks the pieces, and least squares joins them. The part lies to their left.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads `optimize` on first use, which a first click need not wait for.

from ...base.arrays import Floats, Index, Indices, Mask
from .arc_chain import ArcChain, Complexes

# Lengths are in tolerances, and prices in pieces.
_ARC_PRICE = 1.5
_FREE_ERROR = 0.3  # RMS. A piece of `_PATCH` that is off by this much costs as much as a second.
_PATCH = 10.0  # Errors along a longer piece are much alike, so they count less and less.
_SOFT_LENGTH, _SKIP_PRICE = 3.0, 0.4  # A softened corner is no longer, and belongs to no piece.
_MIN_LENGTH, _MIN_RADIUS = 2.5, 1.2  # A shorter piece, or a tighter arc, is a softened corner.
_MIN_SWEEP, _MAX_SWEEP = np.radians([15, 220])  # A flatter arc is a warped line.
_WARP_SHARE = 0.4  # Of the squared error that such a warp explains. A bowed floor is one face.
_TANGENT = np.radians(22)  # An arc that meets its neighbor at less was meant to be tangent.
_MAX_KINK = np.radians(115)  # The point of a sharper one would stand far out of the scan.
# The most that a line is turned, and one end moved past the other, to make it square to the axis.
_SQUARE, _SQUARING_MOVE = np.radians(22), 2.5
_FLOOR_SINE = np.sin(np.radians(4))  # A flatter cone is a floor that bows, however wide.
_ON_AXIS = 2.0  # An end, or an arc's center, that is nearer to the axis is on it.
_ANCHOR = 0.3  # The weight of a corner's first place. Between tangent pieces, it would slide.
_HOLD = 300.0  # The weight of a relation, over that of a station.
_MAX_EVALUATIONS = 25  # A work limit. The fit starts near its answer.


def chain_along(
    stations: Complexes, is_closed: bool, tolerance: float, *, has_axis: bool = True
) -> ArcChain | None:
    """The chain for evenly spaced stations, or None if they are too few for a piece."""
    points = stations / tolerance
    if np.abs(np.diff(points)).sum() < _MIN_LENGTH:
        return None
    if is_closed:  # It is cut at its sharpest turn, where a piece is likely to end.
        ahead, behind = np.roll(points, -3) - points, points - np.roll(points, 3)
        points = np.roll(points, -np.abs(np.angle(ahead * behind.conj())).argmax())
    chosen = (spans := _Spans(points, _ON_AXIS if has_axis else -np.inf)).cheapest()
    if is_closed and not has_axis and len(chosen) > 2:  # That turn may be the middle of an arc.
        chosen = (
            spans := _Spans(np.roll(points, -chosen[len(chosen) // 2, 0]), -np.inf)
        ).cheapest()
    if len(chosen) < 1 + is_closed:
        return None
    chain = _joined(spans, *_with_rims(spans, chosen), is_closed)
    return ArcChain(tolerance * chain.corners, chain.sweeps)


class _Spans:
    """The best line and the best arc from each station to each later one."""

    def __init__(self, points: Complexes, on_axis: float) -> None:
        """A station with a smaller radius than `on_axis` is on the axis."""
        self.points, self.on_axis, count = points, on_axis, len(points)
        self.step = float(np.abs(np.diff(points)).mean())
        x, y, squares = points.real, points.imag, np.abs(points) ** 2
        self.counts = (np.arange(count) - np.arange(count)[:, None] + 1).clip(1)
        self.lengths = self.step * (self.counts - 1)
        mx, my, mq = self._mean(x), self._mean(y), self._mean(squares)
        xx, yy = self._mean(x * x) - mx**2, self._mean(y * y) - my**2
        xy = self._mean(x * y) - mx * my
        xq, yq = self._mean(x * squares) - mx * mq, self._mean(y * squares) - my * mq
        line_errors = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)

        # Kasa's circle. One that reaches the axis, or has its center beyond, has to be a sphere's.
        determinants = 2 * (xx * yy - xy**2).clip(1e-12)
        across, up = (yy * xq - xy * yq) / determinants, (xx * yq - xy * xq) / determinants
        is_at_axis = x < on_axis
        is_sphere = (across < on_axis) | is_at_axis | is_at_axis[:, None]
        across, up = across * ~is_sphere, np.where(is_sphere, yq / (2 * yy.clip(1e-12)), up)
        self.centers = across + 1j * up
        self.radii = np.sqrt(np.abs(mx + 1j * my - self.centers) ** 2 + (xx + yy).clip(1e-12))
        spare = self._mean(squares**2) - mq**2 - 2 * (across * xq + up * yq)
        arc_errors = spare / (2 * self.radii) ** 2
        sweeps = self.lengths / self.radii
        is_arc = (self.radii > _MIN_RADIUS) & (sweeps > _MIN_SWEEP) & (sweeps < _MAX_SWEEP)

        is_warped = (sweeps < _MIN_SWEEP) & (np.abs(arc_errors) < line_errors)
        line_errors -= is_warped * (1 - _WARP_SHARE) * (line_errors - np.abs(arc_errors))

        weights = (self.lengths / _PATCH) ** 0.2 / _FREE_ERROR**2
        lines, arcs = 1 + weights * line_errors, _ARC_PRICE + weights * np.abs(arc_errors)
        self.is_arc = is_arc & (arcs < lines)
        self.costs = np.where(self.is_arc, arcs, lines)
        self.is_skip = self.lengths < _MIN_LENGTH

    def _mean(self, values: Floats) -> Floats:
        sums = np.cumsum(values)
        return (sums - (sums - values)[:, None]) / self.counts

    def cheapest(self) -> Indices:
        """The first and the last station (k, 2) of the pieces that cost the least together."""
        count = len(self.points)
        costs = np.where(self.is_skip, np.inf, self.costs)
        skips = _SKIP_PRICE * np.arange(0, 1, self.step / _SOFT_LENGTH)
        # From each station on: if a piece starts there, and if a corner may come first.
        from_piece, from_corner = np.full(count + len(skips), np.inf), np.zeros(count)
        from_piece[count - 1] = 0
        stops, starts = np.full((2, count), count - 1)
        for start in reversed(range(count - 1)):
            options = costs[start, start:] + np.r_[np.inf, from_corner[start + 1 :]]
            stops[start], from_piece[start] = start + options.argmin(), options.min()
            options = skips + from_piece[start : start + len(skips)]
            starts[start], from_corner[start] = start + options.argmin(), options.min()
        chosen, start = [], starts[0]
        while start < count - 1 and from_piece[start] < np.inf:
            chosen.append((start, stops[start]))
            start = starts[stops[start]]
        return np.array(chosen, Index).reshape(-1, 2)


def _with_rims(spans: _Spans, chosen: Indices) -> tuple[Indices, Floats]:
    """The pieces and their sweeps, with an arc wherever two would meet in a knife's edge."""
    points, (firsts, lasts) = spans.points, chosen.T
    starts, middles, ends = points[firsts], points[(firsts + lasts) // 2], points[lasts]
    sweeps = 2 * np.angle((ends - middles) * (middles - starts).conj())
    sweeps *= spans.is_arc[firsts, lasts]
    headings = np.angle(ends - starts)
    kinks = np.angle(np.exp(1j * ((headings - sweeps / 2)[1:] - (headings + sweeps / 2)[:-1])))
    rims = np.flatnonzero(np.abs(kinks) > _MAX_KINK)
    # A rim takes a station or two from each side, so that its ends are as far apart as those are.
    chosen, margin = chosen.copy(), int(1 / spans.step)
    chosen[rims, 1] -= margin
    chosen[rims + 1, 0] += margin
    bounds = np.column_stack([chosen[rims, 1], chosen[rims + 1, 0]])
    chords = points[bounds[:, 1]] - points[bounds[:, 0]]
    sides = np.sign((chords * np.exp(-1j * (headings + sweeps / 2)[rims])).imag)
    turns = sides * np.mod(sides * kinks[rims], 2 * np.pi)
    return np.insert(chosen, rims + 1, bounds, axis=0), np.insert(sweeps, rims + 1, turns)


def _joined(spans: _Spans, chosen: Indices, sweeps: Floats, is_closed: bool) -> ArcChain:
    """The pieces with shared corners, and with their near relations made exact."""
    points, (firsts, lasts) = spans.points, chosen.T
    is_arc, count = sweeps != 0, len(chosen)
    before, after = np.r_[points[-1 if is_closed else 0], points[lasts]], points[np.r_[firsts, 0]]
    after[-1] = after[0] if is_closed else points[-1]
    before[0] = before[-1] if is_closed else before[0]
    start = (before + after) / 2
    pieces = np.repeat(np.arange(count), lasts - firsts + 1)
    stations = points[np.concatenate([np.arange(first, last + 1) for first, last in chosen])]

    def chain_of(values: Floats) -> ArcChain:
        corners = start + values[: count + 1] + 1j * values[count + 1 : -count]
        corners[-1] = corners[0 if is_closed else -1]
        return ArcChain(corners, sweeps + is_arc * values[-count:])

    def residuals(values: Floats, relations: _Relations | None) -> Floats:
        chain = chain_of(values)
        misses = _HOLD * relations.misses(chain) if relations else values[:0]
        return np.r_[chain.distances(pieces, stations), _ANCHOR * values, misses]

    def solved(values: Floats, relations: _Relations | None) -> Floats:
        options = {"args": (relations,), "max_nfev": _MAX_EVALUATIONS, "ftol": 1e-4}
        return scipy.optimize.least_squares(residuals, values, **options).x

    values = solved(np.zeros(3 * count + 2), None)
    is_sphere = is_arc & spans.is_arc[firsts, lasts] & (spans.centers[firsts, lasts].real == 0)
    relations = _Relations.of(chain_of(values), is_sphere, is_closed, spans.on_axis)
    return chain_of(solved(values, relations))


@dataclass(frozen=True, eq=False)
class _Relations:
    is_tangent: Mask  # For the end of each piece.
    is_square: Mask  # The lines along the axis, or across it.
    is_sphere: Mask
    is_pole: Mask  # The corners on the axis.

    @classmethod
    def of(cls, chain: ArcChain, is_sphere: Mask, is_closed: bool, on_axis: float) -> "_Relations":
        is_arc, is_pole = chain.sweeps != 0, chain.corners.real < on_axis
        is_pole[1:-1] = False
        is_tangent = (np.abs(chain.kinks) < _TANGENT) & (is_arc | np.roll(is_arc, -1))
        is_tangent[-1] &= is_closed
        tilts = np.abs(np.angle(chain.headings**4)) / 4
        is_square = ~is_arc & (tilts < _SQUARE) & (tilts * chain.lengths < _SQUARING_MOVE)
        if on_axis > 0:
            is_square |= ~is_arc & (np.abs(chain.headings.imag) < _FLOOR_SINE)
        return cls(is_tangent, is_square, is_sphere, is_pole)

    def misses(self, chain: ArcChain) -> Floats:
        tilts = np.angle(chain.headings**4)
        offsets = chain.corners.real[:-1] * chain.curvatures - chain.headings.imag
        return np.r_[
            _PATCH * chain.kinks[self.is_tangent],
            _PATCH * tilts[self.is_square],
            _PATCH * offsets[self.is_sphere],
            chain.corners.real[self.is_pole],
        ]
