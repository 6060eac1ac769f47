"""Where an edge of the sharp part runs, measured by its length."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, length, unit
from ...mesh.neighbors import kd_tree
from ...part.model import Blend, Convexity, Part
from ...part.rounding import ball_on
from .curves import Crease, EdgeCurve, MeshCurve
from .traces import Trace

_SCAN_STRIDE = 6  # Vertices of a scan's ragged border that make one straight segment.
_MAX_REACH = 8.0  # In the band's widths. The fillet of an edge of 10° lies this far from it.


@dataclass(frozen=True, eq=False)
class Course:
    """An edge's curve, and the foot on it of each vertex of its trace."""

    curve: EdgeCurve | None  # Between walls that only touch, a new edge has none.
    points: Floats
    tangents: Floats
    lost: Floats = field(default_factory=lambda: np.empty((0, 3)))  # Where the walls do not meet.

    @classmethod
    def of(cls, part: Part, edge: int, trace: Trace) -> "Course":
        if part.edges[edge].convexity in (Convexity.CONVEX, Convexity.CONCAVE):
            return cls._on_crease(trace, Crease(ball_on(part, edge, Blend(0.0, ()))))
        curve = None if trace.in_band.all() else _mesh_curve(trace)
        feet, steps = trace.points.copy(), unit(np.diff(trace.points, axis=0))
        tangents = unit(np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]]))
        if curve:
            feet[trace.is_moving], tangents[trace.is_moving], _ = curve.project(trace.moving_points)
        return cls(curve, feet, tangents)

    @classmethod
    def _on_crease(cls, trace: Trace, crease: Crease) -> "Course":
        feet, tangents, found = crease.project(trace.points)
        is_near = length(feet - trace.points) < _MAX_REACH * trace.width
        is_sound = found & (is_near | ~trace.is_moving)
        is_lost = trace.is_moving & ~is_sound
        if is_lost.mean() > 0.5 or not is_sound.any():
            return cls(crease, trace.points, tangents, trace.points[is_lost])
        sound = np.flatnonzero(is_sound)  # Walls may touch at an end of their crease.
        nearest = sound[np.searchsorted(sound, np.arange(len(feet))).clip(max=len(sound) - 1)]
        return cls(crease, np.where(is_sound[:, None], feet, trace.points), tangents[nearest])

    @property
    def crease(self) -> Crease:
        assert isinstance(self.curve, Crease)
        return self.curve

    @cached_property
    def arc_lengths(self) -> Floats:
        ways = unit(self.tangents[1:] + self.tangents[:-1])
        return np.r_[0, np.cumsum(dot(np.diff(self.points, axis=0), ways))]

    def parameters_near_end(self, points: Floats, end: int) -> Floats:
        """How far along the curve some points are, which lie near its start (0) or end (-1)."""
        reaches = length(points - self.points[end])
        # A long edge may curve back past its own end.
        is_near = np.abs(self.arc_lengths - self.arc_lengths[end]) <= 1.6 * reaches[:, None] + TINY
        distances = np.where(is_near, length(points[:, None] - self.points), np.inf)
        return self._parameters(points, distances.argmin(axis=1))

    def parameters_of(self, points: Floats) -> Floats:
        """How far along the curve some of its points are."""
        return self._parameters(points, kd_tree(self.points).query(points)[1])

    def _parameters(self, points: Floats, nearest: Indices) -> Floats:
        onward = dot(points - self.points[nearest], self.tangents[nearest])
        return self.arc_lengths[nearest] + onward

    def points_at(self, wanted: Floats) -> Floats:
        """The points of a crease at some arc lengths along it."""
        order = np.argsort(self.arc_lengths)
        known = self.arc_lengths[order]
        within = wanted.clip(known[0], known[-1])
        points = np.column_stack([np.interp(within, known, axis) for axis in self.points[order].T])
        onward = self.tangents[np.where(wanted < within, order[0], order[-1])]
        return self.crease.project(points + (wanted - within)[:, None] * onward)[0]


def _mesh_curve(trace: Trace) -> MeshCurve:
    """The line along a trace's edges outside the band."""
    starts = np.flatnonzero(~trace.in_band)
    ends = starts + 1
    if trace.region.spacing:
        stops = np.r_[np.flatnonzero(trace.in_band), len(trace.in_band)]
        firsts = np.r_[0, stops + 1][np.searchsorted(stops, starts)]
        ends = np.minimum(starts + _SCAN_STRIDE, stops[np.searchsorted(stops, starts)])
        starts = np.maximum(ends - _SCAN_STRIDE, firsts)
    return MeshCurve(trace.walls[0], trace.points[np.column_stack([starts, ends])])
