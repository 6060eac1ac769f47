"""A curve in the plane that is made of lines, arcs and splines, as a chain of cubic Béziers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy.interpolate import NdBSpline
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, unit
from ..base.records import (
    DamagedRecordError,
    Record,
    as_record,
    read_array,
    read_indices,
    read_name,
)
from ..mesh.neighbors import kd_tree
from ..splines.piecewise import PiecewisePolynomial
from ..splines.projection import project
from .protocol import Span

KINDS = ("LINE", "ARC", "SPLINE")
CORNER_COSINE = np.cos(np.radians(10))  # Pieces that meet at less run on smoothly.

_RANGE = 2 * np.pi  # Of the parameter, so that a closed profile wraps as an angle does.
_SAMPLES, _SAMPLES_PER_BEZIER = 1500, 8  # The nearest of them starts the search for a foot point.
_STEPS = 4  # Of that search.
_SAME_BREAK = 1e-4  # Of the parameter. A Bézier that spans less is left to its neighbor.
# From the points of a cubic at its ends and its thirds to its control points.
_BEZIER_THROUGH = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6


@dataclass(frozen=True, eq=False)
class Profile:
    """Its normal points to the right of its direction. If open, it runs straight on at its ends."""

    beziers: Floats  # (k, 4, 2). Each starts where the one before ends.
    pieces: Sequence[tuple[str, int]]  # One of the `KINDS` for each, with its number of Béziers.
    closed: bool

    @classmethod
    def of(cls, pieces: Sequence[tuple[str, Floats]], closed: bool) -> Self:
        counts = [(kind, len(beziers)) for kind, beziers in pieces]
        return cls(np.concatenate([beziers for _, beziers in pieces]), counts, closed)

    @classmethod
    def through(cls, stations: Floats, closed: bool) -> Self:
        """A smooth curve through points, which is tangent at each to the circle through three."""
        points = np.vstack([stations, stations[:1]]) if closed else stations
        steps = np.diff(points, axis=0)
        spans, ways = length(steps)[:, None], unit(steps)
        tangents = unit(ways / spans + np.roll(ways / spans, 1, axis=0))
        tangents = np.vstack([tangents, tangents[:1]])
        if not closed:  # An end is its neighbor's mirror image.
            inner, chords = tangents[[1, -2]], ways[[0, -1]]
            tangents[[0, -1]] = 2 * dot(inner, chords)[:, None] * chords - inner
        handles = points[:-1] + spans * tangents[:-1] / 3, points[1:] - spans * tangents[1:] / 3
        return cls.of([("SPLINE", np.stack([points[:-1], *handles, points[1:]], 1))], closed)

    @property
    def span(self) -> Span:
        return Span(0.0, _RANGE, self.closed)

    @cached_property
    def breaks(self) -> Floats:
        """The parameters at which the Béziers meet, with both ends. They go by length."""
        ends = np.cumsum(length(np.diff(self.beziers, axis=1)).sum(axis=1))
        return _RANGE * np.r_[0, ends / ends[-1]]

    @property
    def controls(self) -> Floats:
        """The control points (3k + 1, 2) of the profile as one B-spline."""
        return np.vstack([self.beziers[:, :3].reshape(-1, 2), self.beziers[-1, 3]])

    @property
    def knots(self) -> Floats:
        """The knots of that B-spline, from 0 to 1."""
        return np.r_[0, (self.breaks / _RANGE).repeat(3), 1]

    @cached_property
    def corners(self) -> Floats:
        """The parameters at which it has a kink."""
        arriving, leaving = (unit(self.beziers[:, n + 1] - self.beziers[:, n]) for n in (2, 0))
        is_corner = dot(np.roll(arriving, 1, axis=0), leaving) < CORNER_COSINE
        is_corner[0] &= self.closed
        return self.breaks[:-1][is_corner]

    @property
    def kinds(self) -> np.ndarray:
        """The kind of each Bézier."""
        kinds, counts = zip(*self.pieces, strict=True)
        return np.repeat(kinds, counts)

    @property
    def spline_share(self) -> float:
        """The share of its length that is neither a line nor an arc."""
        return float(np.diff(self.breaks) @ (self.kinds == "SPLINE") / _RANGE)

    @cached_property
    def _polynomials(self) -> PiecewisePolynomial:
        return PiecewisePolynomial.of(NdBSpline((self.knots,), self.controls, 3))

    @cached_property
    def _samples(self) -> tuple[KDTree, Floats]:
        ranks = np.linspace(0, len(self.beziers), _SAMPLES_PER_BEZIER * len(self.beziers) + 1)
        dense = np.interp(
            ranks[1:] - 0.5 / _SAMPLES_PER_BEZIER, np.arange(len(self.breaks)), self.breaks
        )
        shares = np.r_[dense / _RANGE, (np.arange(_SAMPLES) + 0.5) / _SAMPLES][:, None]
        return kd_tree(self._polynomials.jet(shares)[0]), shares

    def points_at(self, parameters: Floats) -> Floats:
        shares = parameters / _RANGE % 1 if self.closed else parameters / _RANGE
        points, tangents = self._polynomials.jet(shares.clip(0, 1)[:, None])
        return points + (shares - shares.clip(0, 1))[:, None] * tangents[:, 0]

    def feet_of(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The parameter, the signed distance and the normal (n, 2) at each point's foot."""
        tree, shares = self._samples
        is_valid = np.isfinite(points).all(axis=1)
        guesses = shares[tree.query(np.where(is_valid[:, None], points, 0))[1]]
        feet = project(self._polynomials.jet, points, guesses, self.closed, _STEPS)
        normals = unit(feet.tangents[:, 0, ::-1]) * (1, -1)
        parameters, heights = _RANGE * feet.parameters[:, 0], dot(feet.offsets, normals)
        if len(self.corners):  # Outside a corner, the nearest point is the corner itself.
            gaps, nearest = kd_tree(self.points_at(self.corners)).query(points[is_valid])
            rows = np.flatnonzero(is_valid)[is_off := gaps < feet.unsigned_distances[is_valid]]
            parameters[rows] = self.corners[nearest[is_off]]
            offsets = points[rows] - self.points_at(parameters[rows])
            bisectors = np.add(
                *(self._normals_at(parameters[rows] + side) for side in (-1e-9, 1e-9))
            )
            heights[rows] = np.copysign(gaps[is_off], dot(offsets, bisectors))
            normals[rows] = unit(offsets / (heights[rows, None] + TINY) + 1e-6 * bisectors)
        return parameters, heights, normals

    def _normals_at(self, parameters: Floats) -> Floats:
        tangents = self._polynomials.jet(np.mod(parameters[:, None] / _RANGE, 1.0))[1]
        return unit(tangents[:, 0, ::-1]) * (1, -1)

    def scaled(self, factor: float) -> Self:
        return replace(self, beziers=factor * self.beziers)

    def reversed(self) -> Self:
        return replace(self, beziers=self.beziers[::-1, ::-1], pieces=self.pieces[::-1])

    def extended(self, before: float, after: float) -> Self:
        """An open profile with straight pieces of these lengths added at its ends."""
        first, last = self.beziers[0], self.beziers[-1]
        start, end = (
            first[0] - before * unit(first[1] - first[0]),
            last[3] + after * unit(last[3] - last[2]),
        )
        own = zip(self.pieces, self._split(), strict=True)
        pieces = [("LINE", line_bezier(start, first[0]))] if before else []
        pieces += [(kind, beziers) for (kind, _), beziers in own]
        pieces += [("LINE", line_bezier(last[3], end))] if after else []
        return self.of(pieces, False)

    def between(self, low: float, high: float) -> Self:
        """The part of an open profile between two parameters."""
        inner = self.breaks[(self.breaks > low + _SAME_BREAK) & (self.breaks < high - _SAME_BREAK)]
        bounds = np.r_[low, inner, high]
        sites = bounds[:-1, None] + np.diff(bounds)[:, None] * np.linspace(0, 1, 4)
        points = self.points_at(sites.ravel()).reshape(-1, 4, 2)
        return self.of([("SPLINE", _BEZIER_THROUGH @ points)], False)

    def smooth_runs(self) -> list[Self]:
        """The parts between its corners."""
        if not len(self.corners):
            return [self]
        cuts = np.searchsorted(self.breaks, self.corners).tolist()
        bounds = (
            [*cuts, cuts[0] + len(self.beziers)] if self.closed else [0, *cuts, len(self.beziers)]
        )
        runs = (self.beziers.take(range(*span), axis=0, mode="wrap") for span in pairwise(bounds))
        return [self.of([("SPLINE", run)], False) for run in runs]

    def _split(self) -> list[Floats]:
        return np.split(self.beziers, np.cumsum([count for _, count in self.pieces])[:-1])

    def record(self) -> Record:
        pieces = []
        for (kind, count), beziers in zip(self.pieces, self._split(), strict=True):
            piece: Record = {"kind": kind, "beziers": count}
            if kind == "ARC":
                start, handle, _, end = beziers[0]
                normal = unit(handle - start)[::-1] * (-1, 1)
                radius = dot(end - start, end - start) / (2 * (end - start) @ normal)
                piece |= {
                    "radius": abs(float(radius)),
                    "center": (start + radius * normal).tolist(),
                }
            pieces.append(piece)
        return {"profile": self.controls.ravel().tolist(), "pieces": pieces, "closed": self.closed}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        controls, stored = read_array(record, "profile", -1, 2), record.get("pieces")
        records = [as_record(piece) for piece in stored] if isinstance(stored, list) else []
        pieces = [
            (read_name(own, "kind", KINDS), int(read_indices(own, "beziers"))) for own in records
        ]
        counts = [count for _, count in pieces]
        if not (counts and all(counts) and len(controls) == 3 * sum(counts) + 1):
            raise DamagedRecordError("profile")
        if not (np.diff(arc_lengths(controls)) > 0).all():
            raise DamagedRecordError("profile")
        beziers = controls[3 * np.arange(sum(counts))[:, None] + np.arange(4)]
        return cls(beziers, pieces, bool(read_array(record, "closed")))


def line_bezier(start: Floats, end: Floats) -> Floats:
    """The Béziers (1, 4, 2) of a straight line."""
    return np.linspace(start, end, 4)[None]


def arc_beziers(start: Floats, end: Floats, sweep: float) -> Floats:
    """The Béziers of the arc that turns by an angle, to the left if that is positive.

    Each covers 45° at most, and so lies within 4e-6 of the radius.
    """
    first, last, count = start @ (1, 1j), end @ (1, 1j), int(np.ceil(abs(sweep) / (np.pi / 4)))
    center = first + (last - first) / (1 - np.exp(1j * sweep))
    spokes = (first - center) * np.exp(1j * np.linspace(0, sweep, count + 1))
    handle = 4j / 3 * np.tan(sweep / count / 4)
    rows = center + np.column_stack(
        [spokes[:-1], spokes[:-1] * (1 + handle), spokes[1:] * (1 - handle), spokes[1:]]
    )
    return np.stack([rows.real, rows.imag], axis=-1)
