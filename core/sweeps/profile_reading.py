"""Dividing stations along a curve into the lines, arcs and splines that a designer drew.

The cheapest chain of lines and arcs comes first. A run of them that only follows a smooth curve
becomes one spline, and the short ones on a scan's softened corner give way to the corner.
"""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from scipy.interpolate import BSpline, splprep

from ..algebraic.lines_and_arcs import Piece, chained_lines_and_arcs
from ..base.arrays import TINY, Floats, arc_lengths, dot, length, unit
from ..mesh.triangulation import cross_2d
from ..surfaces.profile import CORNER_COSINE, Profile, arc_beziers, line_bezier
from ..surfaces.protocol import MAX_WARP_ANGLE

_GENTLE_COSINE = np.cos(np.radians(33))  # A coarse mesh's curve turns by less at a vertex.
_SCAN_GENTLE_COSINE = np.cos(np.radians(20))  # Two pieces of a scan's smooth curve meet at less.
_LONG_STEP = 3.0  # Times its neighbor. A single step that is so long is a line.
_LONG_LINES = 0.55, 2.0  # The same for a scan's line, and for one where a spline may change sides.
_MIN_LINE = 0.06  # Of the size. A spline is straight over so short a way, to within the noise.
_SURE_SWEEP = np.radians(40)  # An exact arc that turns so far is no part of a spline.
_SPANS_PER_PIECE = 1.5  # A spline that needs more follows true arcs, with jumps in their curvature.
_SOFT_WIDTH = 3.0  # In spacings. A scan's softened corner is no longer.
_JOINT_STEPS = 4.0  # A joint may move this many stations, to where its pieces meet or touch.
_MIN_SPLINE_ERROR = 1e-5  # Of the size. A closer spline only has more points to edit.
_NULL = 1e-9  # A length or an angle this small is only rounding.
_SPLINE_SLACK = 1.3  # The mean squared error of a spline, in the stations' variances.


@dataclass(frozen=True, eq=False)
class _Spline:
    start: int
    stop: int


def read_profile(
    points: Floats, deviations: Floats, closed: bool, spacing: float
) -> Profile | None:
    """The profile through stations (n, 2), or None if its corners fall together.

    That happens to a loop that is smaller than a scan's softness. `spacing` is that of the scan's
    vertices, or else 0.
    """
    if closed:
        order = np.r_[: len(points), 0]
        pieces = chained_lines_and_arcs(points[order], deviations[order])
        if len(pieces) == 1 and not pieces[0].is_line:
            start = pieces[0].center + pieces[0].radius * unit(points[0] - pieces[0].center)
            ends, turn = (
                [start, 2 * pieces[0].center - start],
                np.sign(_sweep(pieces[0], points[order])),
            )
            if not turn:  # The loop runs out and back along one arc.
                return None
            halves = [arc_beziers(ends[n], ends[1 - n], turn * np.pi) for n in (0, 1)]
            return Profile.of([("ARC", np.vstack(halves))], True)
        # The chain was cut anywhere. It starts again at its sharpest joint, or at its longest line.
        joints = [
            (
                dot(a.tangents[1], b.tangents[0]).clip(max=CORNER_COSINE),
                -b.chord * b.is_line,
                b.start,
            )
            for a, b in pairwise(pieces)
        ]
        order = np.roll(order[:-1], -min(joints, default=(0, 0, 0))[2])[order]
        points, deviations = points[order], deviations[order]
    return _Reader(points, deviations, closed, spacing).profile()


@dataclass(frozen=True, eq=False)
class _Reader:
    points: Floats  # A closed curve repeats its first.
    deviations: Floats
    closed: bool
    spacing: float

    def profile(self) -> Profile | None:
        pieces = self._without_soft_corners(chained_lines_and_arcs(self.points, self.deviations))
        parts = self._with_splines([self._straightened(piece) for piece in pieces])
        if self.closed and len(parts) == 1 and self._is_gentle(pieces[-1], pieces[0]):
            return Profile.of([("SPLINE", self._beziers(self.points, slice(None), True))], True)
        joints = [self._joint(a, b) for a, b in zip(parts, [*parts[1:], parts[0]], strict=True)]
        joints = [joints[-1], *joints]
        if not self.closed:
            joints[0], joints[-1] = (
                _onto(parts[0], self.points[0]),
                _onto(parts[-1], self.points[-1]),
            )
        ends = zip(parts, pairwise(joints), strict=True)
        if any(isinstance(part, Piece) and length(own[1] - own[0]) < _NULL for part, own in ends):
            return None
        drawn = [self._drawn(part, *joints[n : n + 2]) for n, part in enumerate(parts)]
        for n in range(int(not self.closed), len(drawn)):
            _smooth_joint(drawn[n - 1], drawn[n])
        return Profile.of(drawn, self.closed)

    def _straightened(self, piece: Piece) -> Piece:
        """The piece as a line, if it is an arc only because the part is warped."""
        if piece.is_line or not self.spacing or abs(_sweep(piece, self.points)) > MAX_WARP_ANGLE:
            return piece
        center, way = (
            self.points[piece.start : piece.stop].mean(axis=0),
            unit(piece.tangents.sum(0)),
        )
        return replace(piece, center=center, radius=np.inf, tangents=np.array([way, way]))

    def _is_gentle(self, first: Piece, second: Piece) -> bool:
        if self.spacing:
            return bool(first.tangents[1] @ second.tangents[0] > _SCAN_GENTLE_COSINE)
        steps = (self.points[n + 1] - self.points[n] for n in (first.stop - 2, second.start))
        return bool(dot(*map(unit, steps)) > _GENTLE_COSINE)

    def _without_soft_corners(self, pieces: list[Piece]) -> list[Piece]:
        kept, short = list[Piece](), list[Piece]()
        for piece in pieces:
            if piece.chord < _SOFT_WIDTH * self.spacing:
                short.append(piece)
                continue
            is_corner = self._is_soft_corner(kept[-1], short, piece) if kept else self.closed
            kept, short = [*kept, *([] if is_corner else short), piece], []
        is_corner = self.closed and bool(kept) and self._is_soft_corner(kept[-1], short, kept[0])
        return kept if is_corner else kept + short

    def _is_soft_corner(self, before: Piece, short: list[Piece], after: Piece) -> bool:
        is_short = sum(piece.chord for piece in short) < _SOFT_WIDTH * self.spacing
        turn = before.tangents[1] @ after.tangents[0]
        return bool(is_short and abs(turn) < _SCAN_GENTLE_COSINE)

    def _with_splines(self, pieces: list[Piece]) -> list[Piece | _Spline]:
        count, runs, parts = len(pieces), [0], list[Piece | _Spline]()
        is_gentle = [self._is_gentle(pieces[n - 1], pieces[n]) for n in range(count)]
        is_gentle[0] &= self.closed
        is_sure = [self._is_sure(pieces, n, is_gentle) for n in range(count)]
        for n in range(1, count):
            runs.append(runs[-1] + (is_sure[n] or is_sure[n - 1] or not is_gentle[n]))
        for _, members in groupby(range(count), runs.__getitem__):
            run = [pieces[n] for n in members]
            spline = _Spline(run[0].start, run[-1].stop)
            has_steps = not self.spacing and any(own.stop - own.start == 2 for own in run)
            is_spline = len(run) > 1 and has_steps
            if len(run) > 2 and not is_spline:
                rows = slice(spline.start, spline.stop)
                spans = len(self._beziers(self.points[rows], rows, False))
                is_spline = spans <= _SPANS_PER_PIECE * len(run) + 1
            parts += [spline] if is_spline else run
        return parts

    def _is_sure(self, pieces: list[Piece], index: int, is_gentle: list[bool]) -> bool:
        """Whether a piece is too long to be a part of a spline."""
        piece, following = pieces[index], (index + 1) % len(pieces)
        if not piece.is_line:
            return not self.spacing and abs(_sweep(piece, self.points)) > _SURE_SWEEP
        sides = (is_gentle[index], pieces[index - 1]), (is_gentle[following], pieces[following])
        beside = [other for is_smooth, other in sides if is_smooth]
        if self.spacing:
            bends = [np.sign(_sweep(other, self.points)) for other in beside if not other.is_line]
            is_inflection = len(beside) == 2 and bool(abs(sum(bends)) < 2)
            longest = max((other.chord for other in beside), default=0)
            return piece.chord > max(_LONG_LINES[is_inflection] * longest, _MIN_LINE * bool(beside))
        steps = [other.chord / (other.stop - other.start - 1) for other in beside]
        return piece.stop - piece.start > 3 or piece.chord > _LONG_STEP * min(steps, default=0)

    def _joint(self, first: Piece | _Spline, second: Piece | _Spline) -> Floats:
        """Where two parts cross, or where they touch, near the station between them."""
        ends = self.points[[first.stop - 1, second.start]]
        near = ends.mean(axis=0)
        point = (_onto(first, near) + _onto(second, near)) / 2
        if not self.spacing:
            return near
        if isinstance(first, _Spline) or isinstance(second, _Spline):
            return _onto(first, _onto(second, near))
        reach = _JOINT_STEPS * np.median(length(np.diff(self.points, axis=0))) + 2 * self.spacing
        if not self._is_gentle(first, second):
            found = point
            for _ in range(4):
                feet = np.array([_onto(first, found), _onto(second, found)])
                normals = np.array(
                    [_normal(own, foot) for own, foot in zip((first, second), feet, strict=True)]
                )
                found = np.linalg.lstsq(normals, dot(normals, feet), rcond=1e-3)[0]
        else:
            wide, tight = sorted((first, second), key=lambda own: -own.radius)
            found = point if tight.is_line else _onto(wide, tight.center)
        return found if length(found - near) < reach else point

    def _drawn(self, part: Piece | _Spline, start: Floats, end: Floats) -> tuple[str, Floats]:
        rows = slice(part.start, part.stop)
        if isinstance(part, _Spline):
            return "SPLINE", self._beziers(
                np.vstack([start, self.points[rows][1:-1], end]), rows, False
            )
        if part.is_line:
            return "LINE", line_bezier(start, end)
        middle = _onto(part, self.points[(part.start + part.stop) // 2])
        before, after = middle - start, end - middle
        sweep = 2 * float(np.arctan2(cross_2d(before, after), before @ after))
        return (
            ("ARC", arc_beziers(start, end, sweep))
            if abs(sweep) > _NULL
            else ("LINE", line_bezier(start, end))
        )

    def _beziers(self, points: Floats, rows: slice, is_periodic: bool) -> Floats:
        """The smoothest cubic spline that is as near to the points as they are known."""
        lengths, weights = (
            arc_lengths(points) + 1e-12 * np.arange(len(points)),
            1 / self.deviations[rows].clip(_MIN_SPLINE_ERROR),
        )
        if not is_periodic:
            weights[[0, -1]] *= 10
        options = {
            "s": _SPLINE_SLACK * len(points),
            "k": min(3, len(points) - 1),
            "per": is_periodic,
        }
        knots, columns, degree = splprep(
            points.T.copy(), weights, lengths, full_output=True, quiet=True, **options
        )[0][0]
        spline, breaks = (
            BSpline(knots, np.transpose(columns), degree),
            np.unique(knots[degree:-degree]),
        )
        ends, slopes, thirds = spline(breaks), spline(breaks, 1), np.diff(breaks)[:, None] / 3
        ends[[0, -1]] = ends[0] if is_periodic else points[[0, -1]]
        return np.stack(
            [ends[:-1], ends[:-1] + thirds * slopes[:-1], ends[1:] - thirds * slopes[1:], ends[1:]],
            axis=1,
        )


def _smooth_joint(first: tuple[str, Floats], second: tuple[str, Floats]) -> None:
    """Turn a spline's last handle to follow the line or the arc that it nearly runs on into."""
    before, after = first[1][-1], second[1][0]
    arriving, leaving = before[3] - before[2], after[1] - after[0]
    if unit(arriving) @ unit(leaving) > CORNER_COSINE:
        if second[0] == "SPLINE":
            after[1] = after[0] + length(leaving) * unit(arriving)
        elif first[0] == "SPLINE":
            before[2] = before[3] - length(arriving) * unit(leaving)


def _normal(piece: Piece, point: Floats) -> Floats:
    return piece.tangents[0, ::-1] * (1, -1) if piece.is_line else unit(point - piece.center)


def _onto(part: Piece | _Spline, point: Floats) -> Floats:
    if isinstance(part, _Spline):
        return point
    normal = _normal(part, point)
    return point - normal * (normal @ (point - part.center) - (0 if part.is_line else part.radius))


def _sweep(arc: Piece, points: Floats) -> float:
    angles = np.unwrap(np.angle((points[arc.start : arc.stop] - arc.center) @ (1, 1j) + TINY))
    return float(angles[-1] - angles[0])
