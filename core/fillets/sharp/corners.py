"""The corners of the sharp part, where the walls around each end of an edge meet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from ...base.arrays import Floats, Index, Indices, dot, length
from ...base.progress import Work, collected
from ...mesh.graphs import components
from ...surfaces.intersection import Offset, intersect
from ...surfaces.plane import Plane
from .courses import OldLine
from .edges import SharpEdge
from .site import KEPT, Cause, Fault, Site

# Lengths are in widths of the band.
_MIN_EDGE = 0.03  # A shorter edge is a corner at which more than three faces meet.
_MAX_MISFIT = 0.03  # Of a corner from its walls. A modeler's faces are no flatter.
_TOUCH_MISFIT = 0.003  # The same where walls touch, which a modeler's bevel only nearly does.
_MAX_REACH = 8.0  # From the band to a corner. The tip of a cone of 15° lies this far out.
_STEPS = 16  # Of Gauss-Newton. Each goes one width at most.
_CUTOFFS = 1 - np.cos(np.radians([1, 6]))  # Walls at less of an angle count as one: exact, scanned.
_MIN_COSINE = -0.3  # Between a wall and its share of a bevel, which turns by 90° at most.
_SMOOTH_COSINE = np.cos(np.radians(35))  # A fillet runs on into a face that folds less from it.


@dataclass(frozen=True)
class Dart:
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
    site: Site
    darts: Sequence[Dart]  # Counterclockwise, so that the left wall of one is the next one's right.

    def after(self, dart: Dart) -> list[Dart]:
        """The other darts, counterclockwise from this one."""
        index = self.darts.index(dart)
        return [*self.darts[index + 1 :], *self.darts[:index]]

    @property
    def is_kept(self) -> bool:
        """Whether faces that stay as they are hold it in place."""
        return any(dart.edge.right == KEPT for dart in self.darts)

    @property
    def walls(self) -> list[int]:
        return sorted({dart.left for dart in self.darts if dart.left >= 0})

    @property
    def old_point(self) -> Floats:
        return self.site.mesh.points[[dart.vertex for dart in self.darts]].mean(axis=0)

    @property
    def width(self) -> float:
        return float(self.site.widths[self.darts[0].vertex])

    @cached_property
    def point(self) -> Floats:
        if self.is_kept:
            return self.old_point
        walls = [self.site.walls[wall].offset for wall in self.walls]
        courses = [dart.edge.course for dart in self.darts]
        lines = [course.barrier() for course in courses if isinstance(course, OldLine)]
        if not lines:
            return self._met(walls, self.old_point)
        point = self._met([*walls, *lines], self.old_point)
        # Walls that touch here leave only the lines to place it.
        return point if self._misfit(point) < self._slack else self._met(walls, point)

    def _misfit(self, point: Floats) -> float:
        return float(
            max(abs(self.site.walls[wall].distance(point[None])[0]) for wall in self.walls)
        )

    @property
    def _slack(self) -> float:
        return _TOUCH_MISFIT * self.width * (not self.site.spacing) + self.site.tolerance

    def _met(self, surfaces: Sequence[Offset], start: Floats) -> Floats:
        held = [(surface, np.zeros(1, Index)) for surface in surfaces]
        cutoff = _CUTOFFS[int(self.site.spacing > 0)]
        return intersect(held, start[None], steps=_STEPS, cutoff=cutoff, longest=self.width)[0]

    @cached_property
    def is_met(self) -> bool:
        """Whether the corner lies on all of its walls, and near the band."""
        is_near = length(self.point - self.old_point) < _MAX_REACH * self.width
        is_on = self._misfit(self.point) < _MAX_MISFIT * self.width + self.site.tolerance
        return self.is_kept or bool(is_near and is_on and all(map(self._faces_its_way, self.darts)))

    def require_met(self) -> None:
        if not self.is_met:
            raise Fault(Cause.NO_CORNER, self.old_point, self.spare_walls)

    def _faces_its_way(self, dart: Dart) -> bool:
        """Whether the corner is on the near side of a round wall, and not on the far one."""
        is_round = dart.left >= 0 and not isinstance(self.site.walls[dart.left].surface, Plane)
        if not is_round or dart.edge.ends is not None:
            return True
        normal = self.site.mesh.facets.normals[dart.edge.faces[dart.end, int(not dart.is_forward)]]
        return bool(
            self.site.walls[dart.left].offset(self.point[None])[1][0] @ normal > _MIN_COSINE
        )

    @property
    def spare_walls(self) -> list[int]:
        """The end faces that a fillet could taper into, since it runs on smoothly into them."""
        soft = [dart.edge for dart in self.darts if dart.edge.is_soft]
        if not soft:
            return []
        main = max(soft, key=lambda edge: np.ptp(edge.points, axis=0).max())
        ends = [wall for wall in self.walls if wall not in (main.left, main.right)]
        return [wall for wall in ends if self.site.spacing or self._runs_on_into(wall)]

    def _runs_on_into(self, wall: int) -> bool:
        site, mesh = self.site, self.site.mesh
        faces = site.members[wall][~site.band[site.members[wall]]]
        rows, sides = np.nonzero(np.r_[site.band, False][mesh.opposite_faces[faces]])
        normals = mesh.facets.normals[[faces[rows], mesh.opposite_faces[faces[rows], sides]]]
        return bool((dot(*normals) > _SMOOTH_COSINE).all())


def corners_of(
    site: Site, edges: Sequence[SharpEdge]
) -> Work[tuple[list[SharpCorner], list[SharpEdge], list[Fault]]]:
    """The corners in the band, the edges that have shrunk into them, and what is wrong."""
    darts = [Dart(edge, way) for edge in edges if not edge.closed for way in (True, False)]
    darts = [dart for dart in darts if site.in_band[dart.vertex]]
    shrunk, known = list[SharpEdge](), dict[frozenset[Dart], SharpCorner]()
    while True:
        corners, faults = [], []
        for around in _grouped([dart for dart in darts if dart.edge not in shrunk], shrunk):
            if (key := frozenset(around)) not in known and (ordered := _in_order(around)):
                known[key] = SharpCorner(site, ordered)
            if key in known:
                corners.append(known[key])
            else:
                faults.append(Fault(Cause.TORN, site.mesh.points[around[0].vertex]))
        at = {dart: corner for corner in corners for dart in corner.darts}
        have_shrunk = yield from collected(_has_shrunk(edge, at) for edge in edges)
        if not (more := list(compress(edges, have_shrunk))):
            return corners, shrunk, faults
        shrunk += [edge for edge in more if _length_of(edge, at) < _MIN_EDGE * edge.width] or more


def _grouped(darts: Sequence[Dart], shrunk: Sequence[SharpEdge]) -> list[list[Dart]]:
    """The darts at each vertex, where the two ends of a shrunk edge are one."""
    links: Indices = np.array([edge.vertices[[0, -1]] for edge in shrunk], Index).reshape(-1, 2)
    count = max((dart.vertex for dart in darts), default=0) + 1
    homes, groups = components(max(count, links.max(initial=0) + 1), links), defaultdict(list)
    for dart in darts:
        groups[homes[dart.vertex]].append(dart)
    return list(groups.values())


def _in_order(darts: Sequence[Dart]) -> list[Dart] | None:
    """The darts in counterclockwise order, or None if they do not go once around a point."""
    if any(dart.edge.right == KEPT for dart in darts) and not any(d.edge.is_soft for d in darts):
        return list(darts)  # Nothing moves here.
    following = {max(dart.right, -1): dart for dart in darts}  # An opening counts as kept faces.
    ordered = [darts[0]]
    while (dart := following.get(max(ordered[-1].left, -1))) and dart not in ordered:
        ordered.append(dart)
    return ordered if len(ordered) == len(darts) and dart == darts[0] else None


def _length_of(edge: SharpEdge, corner_at: dict[Dart, SharpCorner]) -> float:
    return float(length(corner_at[Dart(edge, True)].point - corner_at[Dart(edge, False)].point))


def _has_shrunk(edge: SharpEdge, corner_at: dict[Dart, SharpCorner]) -> bool:
    """Whether an edge's corners have come together, or passed each other."""
    start, end = (corner_at.get(Dart(edge, way)) for way in (True, False))
    if not (start and end) or start is end or start.is_kept or end.is_kept or not edge.is_tiny:
        return False
    if _length_of(edge, corner_at) < _MIN_EDGE * edge.width + edge.site.spacing:
        return bool(np.ptp(edge.points, axis=0).max() < _MAX_REACH * edge.width)
    try:
        return bool(edge.places_of(end.point[None], -1) < edge.places_of(start.point[None], 0))
    except Fault:
        return bool(np.ptp(edge.points, axis=0).max() < edge.width)
