"""The edges of the sharp part, which are the borders between the walls' shares of the mesh."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    arc_lengths,
    dot,
    length,
    pair_keys,
    renumber,
    unit,
)
from ...base.progress import PAUSE, Work
from ...mesh.neighbors import kd_tree
from ...part.recognition import MAX_TURN
from ...part.wall_pair import WallPair
from ...segmentation.graph.mesh_borders import trace_borders
from .blend_region import KEPT, OPEN, BlendRegion, Cause, Fault
from .curves import Crease, EdgeCurve, MeshCurve

# Walls that meet at less than this cannot place their crossing, on an exact mesh and on a scan.
_TANGENT_ANGLES = np.radians([4, 14])
_MAX_BLEND_FOLD = (
    0.8  # Of the walls' angle. A chamfer folds by half of it, and a sharp edge by all.
)
_SOFT_DEPTH = (
    0.9  # In spacings. A scan's softened edge lies no deeper under its two walls together.
)
_MAX_LEAN = (
    0.25  # The sine by which a bevel's faces lean along its edge. At its end they lean more.
)
_MIN_STEP = 0.2  # In the band's widths. Parallel walls that are nearer are one wall with a bump.
_CLEAR_HEIGHT = 0.01  # In the band's widths. A chain that is farther off a wall is not on it.
_MIN_RUN = 1.5  # In the band's widths. A shorter stretch of an edge is only the end of a bevel.
_SCAN_STRIDE = 6  # Vertices of a scan's ragged border that make one straight segment.
_MAX_REACH = 8.0  # In the band's widths. The fillet of an edge of 10° lies this far from it.


class Polyline(NamedTuple):
    points: Floats
    tangents: Floats
    arc_lengths: Floats


@dataclass(frozen=True, eq=False)
class SharpEdge:
    """A chain of the mesh's edges that touches the band, with a wall to its left."""

    region: BlendRegion
    left: int
    right: int  # Another wall, `OPEN` or `KEPT`.
    vertices: Indices  # A loop repeats its first.
    faces: Indices  # (k, 2): the triangles to the left and right of each edge, or -1.
    closed: bool  # Whether it is a loop with no corner.
    ends: Floats | None = None  # (2, 3). Of a short edge that the mesh has only as one vertex.

    @property
    def points(self) -> Floats:
        return self.region.mesh.points[self.vertices] if self.ends is None else self.ends

    @cached_property
    def in_band(self) -> Mask:
        """Which of its edges have the band on some side."""
        return np.asarray(np.r_[self.region.band, False][self.faces].any(axis=1))

    @cached_property
    def width(self) -> float:
        return float(self.region.widths[self.vertices].max())

    @cached_property
    def walls(self) -> WallPair:
        return WallPair(self.region.walls[self.left], self.region.walls[self.right])

    @cached_property
    def turn(self) -> float:
        """The usual angle between its walls' normals near the band, or 0 if it has one wall."""
        if self.right < 0:
            return 0.0
        is_near = self.region.in_band[self.vertices]
        is_old = is_near & (np.r_[~self.in_band, False] | np.r_[False, ~self.in_band])
        points = self.points[is_old if is_old.any() and not self.region.spacing else is_near]
        cosines = dot(*(wall.offset(points)[1] for wall in self.walls.oriented_walls))
        return float(np.arccos(np.median(cosines).clip(-1, 1)))

    @property
    def is_crease(self) -> bool:
        return bool(self.turn > _TANGENT_ANGLES[int(self.region.spacing > 0)])

    @property
    def hides_wall(self) -> bool:
        """Whether it runs between parallel walls, as on a rib or a step that is all fillet."""
        if self.right < 0 or np.ptp(self.points, axis=0).max() < self.width / 4:
            return False
        if self.is_crease:
            return self.turn > MAX_TURN and self.is_blended
        rises = np.abs(np.subtract(*self.walls.distances(self.points)))
        return bool(self.in_band.all() and np.median(rises) > _MIN_STEP * self.width)

    @cached_property
    def is_blended(self) -> bool:
        """Whether a bevel took its place, and did not merely cut it short."""
        spans = length(np.diff(self.points, axis=0))
        has_ends = self.region.in_band[self.vertices[[0, -1]]].all()
        return bool(has_ends and spans @ self.is_on_bevel > spans.sum() / 2)

    @cached_property
    def is_on_bevel(self) -> Mask:
        """Which of its edges run along the middle of a bevel, and not across the end of one."""
        region, middles = self.region, (self.points[1:] + self.points[:-1]) / 2
        if not self.is_crease or self.ends is not None:
            return np.zeros_like(self.in_band)
        (left, first), (right, second) = (w.offset(middles) for w in self.walls.oriented_walls)
        if region.spacing:
            return self.in_band & (
                np.abs(left + right) > _SOFT_DEPTH * region.spacing * np.sin(self.turn / 2)
            )
        normals = region.mesh.facets.normals[self.faces.T]
        is_square = np.abs(dot(normals, unit(np.cross(first, second)))).max(axis=0) < _MAX_LEAN
        is_gentle = dot(*normals) > np.cos(_MAX_BLEND_FOLD * self.turn)
        is_dependent = region.dependents[self.faces].all(axis=1)
        return self.in_band & (is_dependent | (is_gentle & (is_square | (self.turn > MAX_TURN))))

    def split_at_run_outs(self) -> list["SharpEdge"]:
        """The edge in pieces, if a bevel runs out along it and leaves the rest of it sharp."""
        cuts = np.flatnonzero(np.diff(self.in_band)) + 1
        if self.region.spacing or not len(cuts) or not self.is_on_bevel.any():
            return [self]
        bounds, parameters = [0, len(self.faces)], arc_lengths(self.points)
        for start, stop in pairwise([0, *cuts.tolist(), len(self.faces)]):
            on_bevel = np.diff(parameters[start : stop + 1]) @ self.is_on_bevel[start:stop]
            if on_bevel > max(_MIN_RUN * self.width, (parameters[stop] - parameters[start]) / 2):
                bounds += [start, stop]
        pieces = [np.arange(*span) for span in pairwise(sorted(set(bounds)))]
        if self.closed and len(pieces) > 2 and not self.in_band[-1]:
            pieces[0] = np.r_[pieces.pop(), pieces[0]]
        return [self._part(own) for own in pieces] if len(pieces) > 1 else [self]

    def _part(self, steps: Indices) -> "SharpEdge":
        vertices = self.vertices[np.r_[steps, steps[-1] + 1]]
        return replace(self, vertices=vertices, faces=self.faces[steps], closed=False)

    @cached_property
    def curve(self) -> EdgeCurve | None:
        """The line that it follows. Between walls that only touch, a new edge has none."""
        points = self.points
        if self.is_crease:
            return Crease(self.walls, self._convexity())
        if self.in_band.all():
            return None
        starts = np.flatnonzero(~self.in_band)
        ends = starts + 1
        if self.region.spacing:
            stops = np.r_[np.flatnonzero(self.in_band), len(self.in_band)]
            firsts = np.r_[0, stops + 1][np.searchsorted(stops, starts)]
            ends = np.minimum(starts + _SCAN_STRIDE, stops[np.searchsorted(stops, starts)])
            starts = np.maximum(ends - _SCAN_STRIDE, firsts)
        return MeshCurve(self.region.walls[self.left], points[np.column_stack([starts, ends])])

    def _convexity(self) -> int:
        """1 if a crease is convex: if a bevel lies under both walls, or else by the way it runs."""
        heights, normals = zip(
            *(w.offset(self.points) for w in self.walls.oriented_walls), strict=True
        )
        low, high = np.sort(np.median(heights, axis=1))
        if (
            self.in_band.all()
            and max(low, -high) > _CLEAR_HEIGHT * self.width + self.region.tolerance
        ):
            return 1 if high < 0 else -1
        advances = dot(np.diff(self.points, axis=0), np.cross(*normals)[1:])
        return 1 if advances[~self.in_band | self.in_band.all()].sum() > 0 else -1

    @cached_property
    def polyline(self) -> Polyline:
        """The foot of each vertex on the curve, whose parameter is the arc length."""
        feet = self.points
        if self.hides_wall:
            raise Fault(Cause.FULL_ROUND, feet)
        if isinstance(self.curve, Crease):
            feet, directions, found = self.curve.project(feet)
            is_near = length(feet - self.points) < _MAX_REACH * self.width
            if (is_lost := self.region.in_band[self.vertices] & ~(found & is_near)).mean() > 0.5:
                raise Fault(Cause.APART, self.points[is_lost])
            if not (found & ~is_lost).any():
                raise Fault(Cause.APART, self.points[self.region.in_band[self.vertices]])
            sound = np.flatnonzero(found & ~is_lost)  # Walls may touch at an end of their crease.
            nearest = sound[np.searchsorted(sound, np.arange(len(feet))).clip(max=len(sound) - 1)]
            feet, directions = np.where(found[:, None], feet, self.points), directions[nearest]
            feet[is_lost] = self.points[is_lost]
        else:
            steps = unit(np.diff(feet, axis=0))
            directions = unit(np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]]))
            if self.curve:
                moving = self.region.in_band[self.vertices]
                feet[moving], directions[moving], _ = self.curve.project(feet[moving])
        advances = dot(np.diff(feet, axis=0), unit(directions[1:] + directions[:-1]))
        return Polyline(feet, directions, np.r_[0, np.cumsum(advances)])

    def parameters_near_end(self, points: Floats, end: int) -> Floats:
        """How far along the curve some points are, which lie near its start (0) or end (-1)."""
        feet, directions, parameters = self.polyline
        reaches = length(points - feet[end])
        # A long edge may curve back past its own end.
        is_near = np.abs(parameters - parameters[end]) <= 1.6 * reaches[:, None] + TINY
        nearest = np.where(is_near, length(points[:, None] - feet), np.inf).argmin(axis=1)
        return parameters[nearest] + dot(points - feet[nearest], directions[nearest])

    def parameters_of(self, points: Floats) -> Floats:
        """How far along the curve some of its points are."""
        feet, directions, parameters = self.polyline
        nearest = kd_tree(feet).query(points)[1]
        return parameters[nearest] + dot(points - feet[nearest], directions[nearest])

    def points_at(self, wanted: Floats) -> Floats:
        """The points of a crease at some arc lengths along it."""
        assert self.curve is not None
        feet, directions, parameters = self.polyline
        order = np.argsort(parameters)
        within = wanted.clip(*parameters[order[[0, -1]]])
        points = np.column_stack(
            [np.interp(within, parameters[order], axis) for axis in feet[order].T]
        )
        onward = directions[np.where(wanted < within, order[0], order[-1])]
        return self.curve.project(points + (wanted - within)[:, None] * onward)[0]

    @property
    def is_tiny(self) -> bool:
        """Whether its old chain is so short that the band's faces decide its direction."""
        return bool(arc_lengths(self.points)[-1] < 2 * self.width or self.in_band.all())


def edges_of(region: BlendRegion) -> Work[list[SharpEdge]]:
    """The borders that touch the band."""
    mesh, labels = region.mesh, region.labels
    beyond = np.where(mesh.opposite_faces < 0, OPEN, labels[mesh.opposite_faces])
    faces, corners = np.nonzero((labels[:, None] >= 0) & (labels[:, None] > beyond))
    if not len(faces):
        return []
    ends, left, right = mesh.halfedges[faces, corners], labels[faces], beyond[faces, corners]
    sides = np.column_stack([faces, mesh.opposite_faces[faces, corners]])
    pairs = renumber(pair_keys(left, right - KEPT, len(region.walls) - KEPT))[1]
    edges = []
    for chain, closed in trace_borders(ends, pairs):
        if (in_band := region.in_band[ends[chain]]).any():
            yield PAUSE
            if closed:  # It starts outside the band, if it leaves it.
                is_over = np.r_[region.band, False][sides[chain]].any(axis=1)
                chain = np.roll(chain, -int((2 * is_over + in_band[:, 0]).argmin()))
            vertices = np.r_[ends[chain, 0], ends[chain[-1], 1]]
            walls = int(left[chain[0]]), int(right[chain[0]])
            edges += SharpEdge(region, *walls, vertices, sides[chain], closed).split_at_run_outs()
    return edges
