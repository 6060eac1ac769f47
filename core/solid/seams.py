"""Cutting open each face that goes all the way around, as STEP readers like to have it.

A seam is an edge along a line of the chart, which its face uses twice. A reader that has to add
seams itself may leave an edge of no length, or one that lies off its face.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import compress, count, pairwise

import numpy as np

from ..base.arrays import Floats, Index, Indices, length
from ..base.pose import Pose
from ..base.progress import Work
from ..part.curves import Conic, Curve, Line, profile_curve
from ..part.model import NO_FACE, Coedge, Edge, Face, Loop, Part
from ..surfaces.primitive import Revolution
from ..surfaces.sweeps import Revolve
from .charts import TURN, Chart
from .edge_sampling import charts_of
from .seam_lines import Crossing, Outline, clear_level, crossings_at, seam_levels

_AT_START = 1e-3  # Radians. A seam this near 0 is where a reader's chart begins.
_QUARTERS = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True, eq=False)
class Seamed:
    solid: Part
    outer_loops: dict[int, int | None]  # For each face, unless it could not be cut open.
    splits: dict[tuple[int, int], int]  # The vertex that a seam added on a facet's side.

    def outline(self, corners: list[int]) -> list[int]:
        """A path along the facets' sides, with the vertices that were added on them."""
        path = corners[:1]
        for start, end in pairwise(corners):
            added = self.splits.get((start, end))
            path += [end] if added is None else self.outline([start, added, end])[1:]
        return path


def with_seams(solid: Part) -> Work[Seamed]:
    cutter, outer_loops, faces = _Cutter(solid), dict[int, int | None](), dict[int, Face]()
    for index, chart in zip(
        solid.faces, (yield from charts_of(solid, solid.faces.values())), strict=True
    ):
        yield len(faces) / len(solid.faces)
        axes = np.flatnonzero(chart.wraps).tolist()
        # A spindle is written as a revolve. On a band of one, OpenCASCADE misplaces a given seam.
        surface = chart.face.surface
        is_band = surface.name == "TORUS" and bool(surface.poles) and not chart.poles
        is_open = bool(axes and not is_band) and (
            cutter.cut_past_holes(index, chart) or all(cutter.cut(index, chart, n) for n in axes)
        )
        outer_loops[index] = 0 if is_open else chart.outer_loop
        faces[index] = _turned(chart, cutter.levels.get(index, 0.0))
    faces = {index: replace(face, loops=cutter.loops[index]) for index, face in faces.items()}
    seamed = replace(solid, points=cutter.points, edges=cutter.edges, faces=faces)
    return Seamed(seamed, outer_loops, cutter.splits)


def _turned(chart: Chart, level: float) -> Face:
    """The face with its angles starting at its seam, or behind it if it has none.

    A reader may otherwise put one of its holes a whole turn away from its outer loop.
    """
    if not isinstance(surface := (face := chart.face).surface, Revolution | Revolve):
        return face
    if not chart.wraps[0] and (len(chart.loops) > 1 or isinstance(surface, Revolve)):
        angles = np.concatenate(chart.loops)[:, 0]
        level = float(angles.min() + angles.max()) / 2 + np.pi
    pose = surface.pose.nudged(np.zeros(3), np.array([0, 0, face.side * level]))
    return replace(face, surface=replace(surface, pose=pose))


class _Cutter:
    def __init__(self, solid: Part) -> None:
        self.points, self.edges = solid.points, dict(solid.edges)
        self.new_ids = count(max([*solid.edges, *solid.faces], default=0) + 1)
        self.splits = dict[tuple[int, int], int]()
        self.levels = dict[int, float]()  # The u of each face's seam.
        self.loops = {index: list(face.loops) for index, face in solid.faces.items()}
        self.users = {edge: set(faces) - {NO_FACE} for edge, faces in solid.sides.items()}

    def cut(self, face: int, chart: Chart, axis: int) -> bool:
        """Add seams on which this coordinate is constant, and put their loop first if it works."""
        outlines = self._outlines(face, chart, axis)
        if self._join_at_pinch(face, [outline.winds for outline in outlines]):
            return True
        found = (
            (level, crossings_at(outlines, level, chart, axis)) for level in seam_levels(outlines)
        )
        usable = [(level, crossings) for level, crossings in found if crossings]
        if not usable:
            return False
        level, crossings = min(usable, key=lambda pair: len(pair[1]))
        if axis == 0:
            self.levels[face] = level
        stops = list(zip((c.along for c in crossings), self._vertices_at(crossings), strict=True))
        if not crossings[0].opens:
            stops.insert(0, self._pole(chart, chart.face.surface.spans[1].low))
        if crossings[-1].opens:
            stops.append(self._pole(chart, chart.face.surface.spans[1].high))
        seams = []
        for (low, start), (high, end) in zip(stops[::2], stops[1::2], strict=True):
            curve = _seam_curve(chart, axis, level, np.array([low, high]))
            seams.append(self._add_edge(Edge(np.array([start, end]), curve), {face}))
        self.loops[face] = self._joined(self.loops[face], seams)
        return True

    def cut_past_holes(self, face: int, chart: Chart) -> bool:
        """Bound a closed face that has only holes: by a seam from pole to pole, or a ring by two.

        That fails if no line around the surface misses all holes.
        """
        if not (chart.wraps.all() or len(chart.poles) == 2):
            return False
        span, levels = chart.face.surface.spans[1], []
        for axis in np.flatnonzero(chart.wraps).tolist():
            if (level := clear_level(self._outlines(face, chart, axis))) is None:
                return False
            levels.append(level)
        self.levels[face], low = levels[0], levels[1] if span.closed else span.low
        if span.closed and abs(low) > _AT_START:
            # A hole lies across v = 0. OpenCASCADE judges its side by the ends of its edges.
            for edge in [use.edge for loop in self.loops[face] for use in loop]:
                if self.edges[edge].curve:
                    self._split(edge, _QUARTERS)
        along = np.array([low, low + span.width])
        start = self._add_point(chart.points_at(np.array([[levels[0], low]])))
        end = start if span.closed else self._pole(chart, span.high)[1]
        meridian = Edge(np.array([start, end]), _seam_curve(chart, 0, levels[0], along))
        seams = [self._add_edge(meridian, {face})]
        if span.closed:
            parallel = _seam_curve(chart, 1, low, levels[0] + np.array([0, TURN]))
            seams.insert(0, self._add_edge(Edge(np.array([start, start]), parallel), {face}))
        self.loops[face].insert(0, [Coedge(seam, way) for way in (True, False) for seam in seams])
        return True

    def _outlines(self, face: int, chart: Chart, axis: int) -> list[Outline]:
        return [Outline(self.points, self.edges, own, chart.face, axis) for own in self.loops[face]]

    def _join_at_pinch(self, face: int, winds: list[bool]) -> bool:
        """Make one loop of two that go all the way around and touch. That needs no seam."""
        rings = [list(loop) for loop in compress(self.loops[face], winds)]
        ends = [[self._end(use) for use in ring] for ring in rings]
        if len(rings) != 2 or not (shared := set(ends[0]) & set(ends[1])):
            return False
        cuts = [own.index(min(shared)) + 1 for own in ends]
        outer = [use for ring, n in zip(rings, cuts, strict=True) for use in ring[n:] + ring[:n]]
        self.loops[face] = [outer, *compress(self.loops[face], np.logical_not(winds))]
        return True

    def _add_point(self, point: Floats) -> int:
        self.points = np.vstack([self.points, point])
        return len(self.points) - 1

    def _add_edge(self, edge: Edge, faces: set[int]) -> int:
        index = next(self.new_ids)
        self.edges[index], self.users[index] = edge, faces
        return index

    def _pole(self, chart: Chart, v: float) -> tuple[float, int]:
        return v, self._add_point(chart.points_at(np.array([[0, v]])))

    def _vertices_at(self, crossings: list[Crossing]) -> list[int]:
        """The vertex at each crossing. An edge that has none there is split."""
        vertices, inner = dict[Crossing, int](), defaultdict[int, list[Crossing]](list)
        for crossing in sorted(crossings, key=lambda crossing: crossing.parameter):
            if crossing.parameter in (0, 1):
                vertices[crossing] = self.edges[crossing.edge].vertices[-int(crossing.parameter)]
            else:
                inner[crossing.edge].append(crossing)
        for edge, own in inner.items():
            added = self._split(edge, np.array([crossing.parameter for crossing in own]))
            vertices.update(zip(own, added, strict=True))
        return [int(vertices[crossing]) for crossing in crossings]

    def _split(self, index: int, parameters: Floats) -> Indices:
        """Replace an edge by its pieces between rising parameters. Return the new vertices."""
        edge, faces = self.edges[index], self.users[index]
        added = np.array(
            [self._add_point(point) for point in edge.points_at(self.points, parameters)]
        )
        if edge.curve is None:
            pieces = self._split_polyline(edge.vertices, parameters, added)
        else:
            ends = pairwise([edge.vertices[0], *added, edge.vertices[1]])
            spans = zip(ends, pairwise([0, *parameters, 1]), strict=True)
            pieces = [Edge(np.array(pair), edge.curve.trimmed(*span)) for pair, span in spans]
        numbers = [self._add_edge(piece, faces) for piece in pieces]
        new = {Coedge(index, True): [Coedge(n, True) for n in numbers]}
        new[Coedge(index, False)] = [Coedge(n, False) for n in reversed(numbers)]
        for face in faces:
            loops = self.loops[face]
            loops[:] = [[piece for use in loop for piece in new.get(use, [use])] for loop in loops]
        return added

    def _split_polyline(self, chain: Indices, parameters: Floats, added: Indices) -> list[Edge]:
        after = np.ceil(parameters * (len(chain) - 1)).astype(Index)
        for start, end, vertex in np.c_[chain[after - 1], chain[after], added].tolist():
            self.splits[start, end] = self.splits[end, start] = vertex
        chain, stops = np.insert(chain, after, added), after + np.arange(len(after))
        return [Edge(chain[a : b + 1], None) for a, b in pairwise([0, *stops, len(chain) - 1])]

    def _joined(self, loops: list[Loop], seams: list[int]) -> list[Loop]:
        """The loops, rerouted along the seams. Those that take a seam come first."""
        following = {use: loop[(n + 1) % len(loop)] for loop in loops for n, use in enumerate(loop)}
        arriving = {self._end(use): use for use in following}
        for use in [Coedge(seam, is_forward) for seam in seams for is_forward in (True, False)]:
            back = use.twin  # At a pole, the loop turns back along the seam.
            if (before := arriving.get(self._end(use))) is None:
                following[use] = back
            else:
                following[use], following[before] = following[before], back
        joined = list[Loop]()
        for start in sorted(following, reverse=True):  # The seams are the newest edges.
            loop, use = list[Coedge](), start
            while use in following:
                loop.append(use)
                use = following.pop(use)
            joined += [loop] if loop else []
        return joined

    def _end(self, use: Coedge) -> int:
        return int(self.edges[use[0]].vertices[-1 if use[1] else 0])


def _seam_curve(chart: Chart, axis: int, level: float, span: Floats) -> Curve:
    """The line or the arc on which this coordinate has this level, over a span of the other."""

    def points_at(along: Floats) -> Floats:
        return chart.points_at(np.insert(along[:, None], axis, level, axis=1))

    if chart.face.surface.name in ("CYLINDER", "CONE", "EXTRUSION"):
        return Line(points_at(span))
    if isinstance(revolve := chart.face.surface, Revolve) and axis == 0:
        pose = revolve.pose.nudged(np.zeros(3), np.array([0, 0, chart.face.side * level]))
        return profile_curve(replace(revolve, pose=pose)).trimmed(*span / revolve.profile.span.high)
    start, quarter, half = points_at(np.array([0, np.pi / 2, np.pi]))
    center = (start + half) / 2
    radius = length(start - center)
    x, y = (start - center) / radius, (quarter - center) / radius
    return Conic(Pose(center, np.array([x, y, np.cross(x, y)])), np.full(2, radius), span)
