"""The borders between the walls' shares of the mesh, which become the edges of the sharp part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...base.arrays import (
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
from ...part.model import Convexity
from ...part.recognition import MAX_TURN
from ...part.wall_pair import OrientedWall
from ...segmentation.cells.description import SOFT_DEPTH
from ...segmentation.graph.borders import OUTSIDE
from ...segmentation.graph.mesh_borders import trace_borders
from .blend_region import KEPT, BlendRegion

# Walls that meet at less than this cannot place their crossing, on an exact mesh and on a scan.
_TANGENT_ANGLES = np.radians([4, 14])
_MAX_BLEND_FOLD = 0.8  # Of the walls' angle. A chamfer folds by half of it, a sharp edge by all.
_MAX_LEAN = 0.25  # The sine by which a bevel's faces lean along its edge. Its ends lean more.
_MIN_STEP = 0.2  # In the band's widths. Parallel walls that are nearer are one wall with a bump.
_CLEAR_HEIGHT = 0.01  # In the band's widths. A chain that is farther off a wall is not on it.
_MIN_RUN = 1.5  # In the band's widths. A shorter stretch of an edge is only the end of a bevel.


def min_crease_angle(region: BlendRegion) -> float:
    return float(_TANGENT_ANGLES[int(region.spacing > 0)])


@dataclass(frozen=True, eq=False)
class Trace:
    """A chain of the mesh's edges that touches the band, or the rim of a hole near it."""

    region: BlendRegion
    walls: Sequence[OrientedWall]  # The one to its left, and any to its right.
    vertices: Indices  # A ring repeats its first.
    triangles: Indices  # (k, 2): to the left and to the right of each edge, or -1.
    is_ring: bool  # Whether it is a loop with no corner.
    ends: Floats | None = None  # (2, 3). Of a short edge that the mesh has only as one vertex.

    def hidden_at(self, end: int, ends: Floats) -> "Trace":
        """The trace of such an edge, at the start (0) or the end (-1) of this one."""
        return Trace(self.region, (), self.vertices[[end, end]], self.triangles[[end]], False, ends)

    @cached_property
    def points(self) -> Floats:
        return self.region.mesh.points[self.vertices] if self.ends is None else self.ends

    @cached_property
    def is_moving(self) -> Mask:
        """Which of its vertices are the band's."""
        return self.region.in_band[self.vertices]

    @property
    def moving_points(self) -> Floats:
        return self.points[self.is_moving]

    @cached_property
    def in_band(self) -> Mask:
        """Which of its edges have the band on some side."""
        return np.asarray(np.r_[self.region.band, False][self.triangles].any(axis=1))

    @cached_property
    def width(self) -> float:
        widths = self.region.widths
        return float(widths[self.vertices].max() or widths.max())

    @cached_property
    def turn(self) -> float:
        """The usual angle between its walls' normals near the band, or 0 if it has one wall."""
        if len(self.walls) < 2:
            return 0.0
        is_old = self.is_moving & (np.r_[~self.in_band, False] | np.r_[False, ~self.in_band])
        points = self.points[is_old if is_old.any() and not self.region.spacing else self.is_moving]
        points = points if len(points) else self.points
        cosines = dot(*(wall.offset(points)[1] for wall in self.walls))
        return float(np.arccos(np.median(cosines).clip(-1, 1)))

    @property
    def is_crease(self) -> bool:
        return self.turn > min_crease_angle(self.region)

    @property
    def convexity(self) -> Convexity:
        """A crease is convex if a bevel lies under both walls, or else by the way that it runs."""
        if not self.is_crease:
            return Convexity.OPEN if self.triangles[0, 1] < 0 else Convexity.SMOOTH
        heights, normals = zip(*(wall.offset(self.points) for wall in self.walls), strict=True)
        low, high = np.sort(np.median(heights, axis=1))
        is_clear = max(low, -high) > _CLEAR_HEIGHT * self.width + self.region.tolerance
        advances = dot(np.diff(self.points, axis=0), np.cross(*normals)[1:])
        if self.in_band.all():
            is_convex = high < 0 if is_clear else advances.sum() > 0
        else:
            is_convex = advances[~self.in_band].sum() > 0
        return Convexity.CONVEX if is_convex else Convexity.CONCAVE

    @property
    def hides_wall(self) -> bool:
        """Whether it runs between parallel walls, as on a rib or a step that is all fillet."""
        if len(self.walls) < 2 or np.ptp(self.points, axis=0).max() < self.width / 4:
            return False
        if self.is_crease:
            return self.turn > MAX_TURN and self.is_blended
        rises = np.abs(np.subtract(*(wall.distance(self.points) for wall in self.walls)))
        return bool(self.in_band.all() and np.median(rises) > _MIN_STEP * self.width)

    @cached_property
    def is_blended(self) -> bool:
        """Whether a bevel took its place, and did not merely cut it short."""
        spans = length(np.diff(self.points, axis=0))
        has_ends = self.is_moving[[0, -1]].all()
        return bool(has_ends and spans @ self.is_on_bevel > spans.sum() / 2)

    @cached_property
    def is_on_bevel(self) -> Mask:
        """Which of its edges run along the middle of a bevel, and not across the end of one."""
        region, middles = self.region, (self.points[1:] + self.points[:-1]) / 2
        if not self.is_crease:
            return np.zeros_like(self.in_band)
        (left, first), (right, second) = (w.offset(middles) for w in self.walls)
        if region.spacing:
            return self.in_band & (
                np.abs(left + right) > SOFT_DEPTH * region.spacing * np.sin(self.turn / 2)
            )
        normals = region.mesh.facets.normals[self.triangles.T]
        is_square = np.abs(dot(normals, unit(np.cross(first, second)))).max(axis=0) < _MAX_LEAN
        is_gentle = dot(*normals) > np.cos(_MAX_BLEND_FOLD * self.turn)
        is_dependent = region.dependents[self.triangles].all(axis=1)
        return self.in_band & (is_dependent | (is_gentle & (is_square | (self.turn > MAX_TURN))))

    def split_at_run_outs(self) -> list["Trace"]:
        """The trace in pieces, if a bevel runs out along it and leaves the rest of it sharp."""
        cuts = np.flatnonzero(np.diff(self.in_band)) + 1
        if self.region.spacing or not len(cuts) or not self.is_on_bevel.any():
            return [self]
        bounds, parameters = [0, len(self.triangles)], arc_lengths(self.points)
        for start, stop in pairwise([0, *cuts.tolist(), len(self.triangles)]):
            on_bevel = np.diff(parameters[start : stop + 1]) @ self.is_on_bevel[start:stop]
            if on_bevel > max(_MIN_RUN * self.width, (parameters[stop] - parameters[start]) / 2):
                bounds += [start, stop]
        pieces = [np.arange(*span) for span in pairwise(sorted(set(bounds)))]
        if self.is_ring and len(pieces) > 2 and not self.in_band[-1]:
            pieces[0] = np.r_[pieces.pop(), pieces[0]]
        return [self._part(own) for own in pieces] if len(pieces) > 1 else [self]

    def _part(self, steps: Indices) -> "Trace":
        vertices = self.vertices[np.r_[steps, steps[-1] + 1]]
        return replace(self, vertices=vertices, triangles=self.triangles[steps], is_ring=False)


def traces_of(region: BlendRegion) -> Work[list[Trace]]:
    """The borders that touch the band, and the rims of the walls that do not."""
    mesh, labels = region.mesh, region.labels
    beyond = np.where(mesh.opposite_faces < 0, OUTSIDE, labels[mesh.opposite_faces])
    faces, corners = np.nonzero((labels[:, None] >= 0) & (labels[:, None] > beyond))
    if not len(faces):
        return []
    ends, left, right = mesh.halfedges[faces, corners], labels[faces], beyond[faces, corners]
    sides = np.column_stack([faces, mesh.opposite_faces[faces, corners]])
    pairs = renumber(pair_keys(left, right - KEPT, len(region.walls) - KEPT))[1]
    is_apart = ~np.isin(np.arange(len(region.walls)), labels[mesh.touching(region.in_band)])
    traces = []
    for chain, closed in trace_borders(ends, pairs):
        pair = left[chain[0]], right[chain[0]]
        is_rim = closed and min(pair) >= 0 and is_apart[pair[0]] != is_apart[pair[1]]
        if (in_band := region.in_band[ends[chain]]).any() or is_rim:
            yield PAUSE
            if closed:  # It starts outside the band, if it leaves it.
                is_over = np.r_[region.band, False][sides[chain]].any(axis=1)
                chain = np.roll(chain, -int((2 * is_over + in_band[:, 0]).argmin()))
            vertices = np.r_[ends[chain, 0], ends[chain[-1], 1]]
            walls = [region.walls[own] for own in pair if own >= 0]
            traces += Trace(region, walls, vertices, sides[chain], closed).split_at_run_outs()
    return traces
