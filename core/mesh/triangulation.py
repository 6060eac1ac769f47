"""Constrained Delaunay triangulation in the plane, by Sloan's edge flips on scipy's Delaunay.

Blender has one too, but in single precision, and a solid has to be checked without Blender.
"""

from collections import deque

import numpy as np
from scipy.spatial import Delaunay

from ..base.arrays import Floats, Index, Indices, Mask, edge_keys, mask_of, pair_keys
from .graphs import components

_FRAME = 3.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])  # Around points of extent 1.
_FLAT = 1e-14  # Twice the area of a triangle that is only rounding, for points of extent 1.
_MAX_FLIPS_PER_PAIR = 4  # Sloan's method needs fewer, unless a point lies on the segment.


class BlockedSegmentsError(Exception):
    """Some segments cross each other or pass through a point. `points` are their ends."""

    def __init__(self, points: Indices) -> None:
        self.points = points


def cross_2d(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def triangulate(points: Floats, segments: Indices) -> Indices:
    """Counterclockwise triangles (m, 3) over points (n, 2), with the segments (k, 2) as edges.

    They cover all that the segments enclose, and some of the rest of the convex hull.
    """
    count, extent = len(points), np.ptp(points, axis=0).max()
    framed = np.vstack([(points - points.mean(axis=0)) / (extent or 1), _FRAME])
    triangles = Delaunay(framed).simplices.astype(Index)
    if (is_lost := ~mask_of(triangles, len(framed))[segments]).any():
        raise BlockedSegmentsError(segments[is_lost])
    present = edge_keys(triangles, np.roll(triangles, -1, axis=1), len(framed))
    missing = segments[~np.isin(edge_keys(segments[:, 0], segments[:, 1], len(framed)), present)]
    if len(missing):
        mesh = _FlipMesh(framed, triangles, segments)
        if blocked := [ends for ends in missing.tolist() if not mesh.recover(*ends)]:
            raise BlockedSegmentsError(np.unique(blocked))
        triangles = mesh.triangles()
    return triangles[triangles.max(axis=1) < count]


def enclosed(triangles: Indices, segments: Indices, count: int) -> Mask:
    """Which triangles can be reached from the left of a segment without crossing one."""
    if not len(triangles) or not len(segments):
        return np.ones(len(triangles), bool)
    following = np.roll(triangles, -1, axis=1)
    keys, twin_keys = (
        pair_keys(a, b, count).ravel() for a, b in ((triangles, following), (following, triangles))
    )
    walls = pair_keys(segments[:, 0], segments[:, 1], count)
    own, twins = np.intersect1d(keys, twin_keys, return_indices=True)[1:]
    is_open = ~np.isin(keys[own], walls) & ~np.isin(keys[twins], walls)
    pieces = components(len(triangles), np.column_stack([own, twins])[is_open] // 3)
    return np.isin(pieces, pieces[np.flatnonzero(np.isin(keys, walls)) // 3])


def is_bounded_by(triangles: Indices, segments: Indices) -> bool:
    """Whether the triangles' boundary is these segments and no more, so that the mesh is tight."""
    segments = segments[segments[:, 0] != segments[:, 1]]
    starts = np.r_[triangles.ravel(), segments[:, 1]]
    ends = np.r_[np.roll(triangles, -1, axis=1).ravel(), segments[:, 0]]
    count = int(starts.max()) + 1
    keys, twin_keys = np.sort([pair_keys(starts, ends, count), pair_keys(ends, starts, count)])
    return bool(np.array_equal(keys, twin_keys) and np.diff(keys).all())


class _FlipMesh:
    def __init__(self, points: Floats, triangles: Indices, segments: Indices) -> None:
        self.points = points.tolist()
        self.fixed = set(map(frozenset, segments.tolist()))
        self.tips = dict[tuple[int, int], int]()  # The third corner of each halfedge's triangle.
        self.spokes = dict[int, int]()  # One neighbor of each point.
        for corners in triangles.tolist():
            self._add(*corners)

    def triangles(self) -> Indices:
        return np.array([(a, b, c) for (a, b), c in self.tips.items() if a < min(b, c)], Index)

    def recover(self, start: int, end: int) -> bool:
        """Flip edges until this one exists. Return whether that was possible."""
        if (crossed := self._crossed(start, end)) is None:
            return False
        waiting, made = deque(crossed), list[tuple[int, int]]()
        for _ in range(_MAX_FLIPS_PER_PAIR * len(crossed) ** 2):
            if not waiting:
                break
            edge = waiting.popleft()
            if not self._can_flip(*edge):
                waiting.append(edge)
                continue
            left, right = self._flip(*edge)
            is_across = self._turn(start, end, left) * self._turn(start, end, right) < 0
            (waiting if is_across else made).append((left, right))
        self._restore_delaunay(made)
        return not waiting

    def _crossed(self, start: int, end: int) -> list[tuple[int, int]] | None:
        """The edges between two points in order, or None if a segment or a point is in the way."""
        if (start, end) in self.tips:
            return []
        right = first = self.spokes[start]
        while (
            not self._turn(start, end, right) < 0 < self._turn(start, end, self.tips[start, right])
        ):
            if (right := self.tips[start, right]) == first:
                return None
        left, crossed = self.tips[start, right], []
        while frozenset((left, right)) not in self.fixed:
            crossed.append((left, right))
            if (tip := self.tips[left, right]) == end:
                return crossed
            if abs(side := self._turn(start, end, tip)) < _FLAT:
                break
            left, right = (tip, right) if side > 0 else (left, tip)
        return None

    def _restore_delaunay(self, suspects: list[tuple[int, int]]) -> None:
        """Lawson's flips, spreading from these edges."""
        while suspects:
            a, b = suspects.pop()
            is_inner = (a, b) in self.tips and (b, a) in self.tips
            if is_inner and frozenset((a, b)) not in self.fixed and self._is_illegal(a, b):
                c, d = self._flip(a, b)
                suspects += [(a, c), (c, b), (b, d), (d, a)]

    def _is_illegal(self, a: int, b: int) -> bool:
        x, y = self.points[self.tips[b, a]]
        corners = (self.points[corner] for corner in (a, b, self.tips[a, b]))
        (ax, ay), (bx, by), (cx, cy) = ((px - x, py - y) for px, py in corners)
        power = (ax**2 + ay**2) * (bx * cy - by * cx) + (bx**2 + by**2) * (cx * ay - cy * ax)
        return power + (cx**2 + cy**2) * (ax * by - ay * bx) > _FLAT and self._can_flip(a, b)

    def _turn(self, a: int, b: int, c: int) -> float:
        (ax, ay), (bx, by), (cx, cy) = self.points[a], self.points[b], self.points[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    def _can_flip(self, a: int, b: int) -> bool:
        c, d = self.tips[a, b], self.tips[b, a]
        return self._turn(c, a, d) > _FLAT and self._turn(d, b, c) > _FLAT

    def _flip(self, a: int, b: int) -> tuple[int, int]:
        c, d = self.tips.pop((a, b)), self.tips.pop((b, a))
        self._add(c, a, d)
        self._add(d, b, c)
        return c, d

    def _add(self, a: int, b: int, c: int) -> None:
        self.tips.update({(a, b): c, (b, c): a, (c, a): b})
        self.spokes.update({a: b, b: c, c: a})
