"""The corners of the sharp part, where the walls around each end of an edge meet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from ...base.arrays import Floats, Index, Indices, length
from ...base.progress import Work, collected
from ...mesh.graphs import components
from ...surfaces.intersection import Offset, intersect
from .blend_region import KEPT, BlendRegion, Cause, Fault
from .curves import MeshCurve
from .edges import SharpEdge

# Lengths are in widths of the band.
_MIN_EDGE = 0.03  # A shorter edge is a corner at which more than three faces meet.
_MAX_MISFIT = 0.03  # Of a corner from its walls. A modeler's faces are no flatter.
_TOUCH_MISFIT = 0.003  # The same where walls touch, which a modeler's bevel only nearly does.
_MAX_REACH = 8.0  # From the band to a corner. The tip of a cone of 15° lies this far out.
_STEPS = 16  # Of Gauss-Newton. Each goes one width at most.
_CUTOFFS = 1 - np.cos(np.radians([1, 6]))  # Walls at less of an angle count as one: exact, scanned.


@dataclass(frozen=True)
class Coedge:
    """An edge as it leaves one of its ends."""

    edge: SharpEdge
    is_forward: bool

    @property
    def end(self) -> int:
        return 0 if self.is_forward else -1

    @property
    def vertex(self) -> int:
        return int(self.edge.vertices[self.end])

    @property
    def left(self) -> int:
        return self.edge.left if self.is_forward else self.edge.right

    @property
    def right(self) -> int:
        return self.edge.right if self.is_forward else self.edge.left


@dataclass(frozen=True, eq=False)
class SharpCorner:
    region: BlendRegion
    coedges: Sequence[
        Coedge
    ]  # Counterclockwise, so that the left wall of one is the next one's right.

    def after(self, coedge: Coedge) -> list[Coedge]:
        """The other coedges, counterclockwise from this one."""
        index = self.coedges.index(coedge)
        return [*self.coedges[index + 1 :], *self.coedges[:index]]

    @property
    def is_kept(self) -> bool:
        """Whether faces that stay as they are hold it in place."""
        return any(coedge.edge.right == KEPT for coedge in self.coedges)

    @property
    def walls(self) -> list[int]:
        return sorted({coedge.left for coedge in self.coedges if coedge.left >= 0})

    @property
    def old_point(self) -> Floats:
        return self.region.mesh.points[[coedge.vertex for coedge in self.coedges]].mean(axis=0)

    @property
    def width(self) -> float:
        return float(self.region.widths[self.coedges[0].vertex])

    @cached_property
    def point(self) -> Floats:
        if self.is_kept:
            return self.old_point
        walls = [self.region.walls[wall].offset for wall in self.walls]
        curves = [coedge.edge.curve for coedge in self.coedges]
        lines = [curve.barrier() for curve in curves if isinstance(curve, MeshCurve)]
        if not lines:
            return self._met(walls, self.old_point)
        point = self._met([*walls, *lines], self.old_point)
        # Walls that touch here leave only the lines to place it.
        slack = _TOUCH_MISFIT * self.width * (not self.region.spacing) + self.region.tolerance
        return point if self._misfit(point) < slack else self._met(walls, point)

    def _misfit(self, point: Floats) -> float:
        return float(np.abs([self.region.walls[w].distance(point[None]) for w in self.walls]).max())

    def _met(self, surfaces: Sequence[Offset], start: Floats) -> Floats:
        held = [(surface, np.zeros(1, Index)) for surface in surfaces]
        cutoff = _CUTOFFS[int(self.region.spacing > 0)]
        return intersect(held, start[None], steps=_STEPS, cutoff=cutoff, longest=self.width)[0]

    @cached_property
    def is_met(self) -> bool:
        """Whether the corner lies on all of its walls, and near the band."""
        is_near = length(self.point - self.old_point) < _MAX_REACH * self.width
        is_on = self._misfit(self.point) < _MAX_MISFIT * self.width + self.region.tolerance
        return self.is_kept or bool(is_near and is_on)

    def require_met(self) -> None:
        if not self.is_met:
            raise Fault(Cause.NO_CORNER, self.old_point)


def corners_of(
    region: BlendRegion, edges: Sequence[SharpEdge]
) -> Work[tuple[list[SharpCorner], list[SharpEdge], list[Fault]]]:
    """The corners in the band, the edges that have shrunk into them, and what is wrong."""
    coedges = [Coedge(edge, way) for edge in edges if not edge.closed for way in (True, False)]
    coedges = [coedge for coedge in coedges if region.in_band[coedge.vertex]]
    shrunk, known = list[SharpEdge](), dict[frozenset[Coedge], SharpCorner]()
    while True:
        corners, faults = [], []
        for around in _grouped([coedge for coedge in coedges if coedge.edge not in shrunk], shrunk):
            if (key := frozenset(around)) not in known and (ordered := _in_order(around)):
                known[key] = SharpCorner(region, ordered)
            if key in known:
                corners.append(known[key])
            else:
                faults.append(Fault(Cause.TORN, region.mesh.points[around[0].vertex]))
        at = {coedge: corner for corner in corners for coedge in corner.coedges}
        have_shrunk = yield from collected(_has_shrunk(edge, at) for edge in edges)
        if not (more := list(compress(edges, have_shrunk))):
            return corners, shrunk, faults
        shrunk += [edge for edge in more if _length_of(edge, at) < _MIN_EDGE * edge.width] or more


def _grouped(coedges: Sequence[Coedge], shrunk: Sequence[SharpEdge]) -> list[list[Coedge]]:
    """The coedges at each vertex, where the two ends of a shrunk edge are one."""
    links: Indices = np.array([edge.vertices[[0, -1]] for edge in shrunk], Index).reshape(-1, 2)
    count = max((coedge.vertex for coedge in coedges), default=0) + 1
    homes, groups = components(max(count, links.max(initial=0) + 1), links), defaultdict(list)
    for coedge in coedges:
        groups[homes[coedge.vertex]].append(coedge)
    return list(groups.values())


def _in_order(coedges: Sequence[Coedge]) -> list[Coedge] | None:
    """The coedges in counterclockwise order, or None if they do not go once around a point."""
    if any(coedge.edge.right == KEPT for coedge in coedges) and not any(
        d.edge.is_blended for d in coedges
    ):
        return list(coedges)  # Nothing moves here.
    following = {
        max(coedge.right, -1): coedge for coedge in coedges
    }  # An opening counts as kept faces.
    ordered = [coedges[0]]
    while (coedge := following.get(max(ordered[-1].left, -1))) and coedge not in ordered:
        ordered.append(coedge)
    return ordered if len(ordered) == len(coedges) and coedge == coedges[0] else None


def _length_of(edge: SharpEdge, corner_at: dict[Coedge, SharpCorner]) -> float:
    return float(length(corner_at[Coedge(edge, True)].point - corner_at[Coedge(edge, False)].point))


def _has_shrunk(edge: SharpEdge, corner_at: dict[Coedge, SharpCorner]) -> bool:
    """Whether an edge's corners have come together, or passed each other."""
    start, end = (corner_at.get(Coedge(edge, way)) for way in (True, False))
    if not (start and end) or start is end or start.is_kept or end.is_kept or not edge.is_tiny:
        return False
    if _length_of(edge, corner_at) < _MIN_EDGE * edge.width + edge.region.spacing:
        return bool(np.ptp(edge.points, axis=0).max() < _MAX_REACH * edge.width)
    try:
        return bool(
            edge.parameters_near_end(end.point[None], -1)
            < edge.parameters_near_end(start.point[None], 0)
        )
    except Fault:
        return False
