"""The new vertices along each edge of the sharp part, and the strips of the rounded ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length
from ...fillets.sharp.courses import Course
from ...fillets.sharp.curves import Crease
from ...fillets.sharp.traced_part import TracedPart
from ...fillets.sharp.traces import Trace
from ...part.faults import Defect, Fault, FaultError
from ...part.rolling_ball import NoRoomError
from ...results.meshing import cells_of
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .fillet import Fillet
from .mesh_edit import MeshEdit, steps_of
from .notches import Cut, Notch, trimmed

_MAX_STATIONS = 400  # Cross sections along a scan's fillet. It bounds the new faces.
_SCAN_STEP = 1.5  # In spacings, between them.
_SAME_STATION = 0.02  # In the band's widths. Vertices nearer along an edge make one station.
_MIN_LAST_STEP = 0.25  # Of the usual step. A station that is nearer to an end would leave slivers.
_MAX_TURN = np.radians(12)  # Between two stations, unless the old ones were coarser.
_MAX_HALVINGS = 5  # A work limit on dividing a step that turns more.
_MAX_END_MISFIT = 0.01  # Of the radius. A cross edge farther off the fillet gets its own row.
_MAX_KEPT_OFFSET = 0.15  # In widths of the band. A wall may be bent so far to meet faces that stay.
_MIN_RULING_COSINE = 0.3  # A cylinder's edges that meet the other wall more flatly are ignored.


@dataclass(frozen=True, eq=False)
class EdgeBuilder:
    """Makes one edge anew between its cross edges, which run from its right to its left."""

    traced: TracedPart
    edge: int
    edit: MeshEdit
    start: Indices | None  # None where it has no corner in the band.
    end: Indices | None

    @property
    def _trace(self) -> Trace:
        return self.traced.traces[self.edge]

    @property
    def _course(self) -> Course:
        return self.traced.courses[self.edge]

    def _failure(self, defect: Defect) -> FaultError:
        return FaultError([Fault(defect, self.edge, self._trace.moving_points)])

    def path(self) -> Indices:
        """The vertices of an edge that is left sharp."""
        trace = self._trace
        if self.traced.part.is_beside_facets(self.edge):
            return self._kept_path()
        for cross_edge, far in ((self.start, -1), (self.end, 0)):
            if cross_edge is not None and cross_edge[0] == trace.vertices[far]:
                return cross_edge
        if self.edge in self.traced.blends:
            stations = self._stations()
            return self._joined(self.edit.add(stations, stations)[:, None])[:, 0]
        low, high = self._range()
        parameters, is_fixed = self._course.arc_lengths, ~trace.is_moving
        step = np.median(np.abs(np.diff(parameters)))
        margin = min(_MIN_LAST_STEP * step, 0.1 * trace.width) + trace.region.spacing / 4
        if self.start is not None:
            is_fixed[: np.flatnonzero(np.r_[True, parameters < low + margin]).max()] = False
        if self.end is not None:
            is_fixed[np.r_[parameters > high - margin, True].argmax() :] = False
        is_fixed[[0, -1]] = True
        ranks = np.flatnonzero(is_fixed)
        path, is_new = trace.vertices[ranks], np.diff(ranks) > 1
        for end, cross_edge in ((0, self.start), (-1, self.end)):
            if cross_edge is not None:
                path[end], is_new[end] = cross_edge[0], True
        return self._rounded(path, is_new)

    def strip(
        self, fillet: Fillet, sources: Indices, notches: Sequence[Notch]
    ) -> tuple[dict[int, Indices], list[Cut]]:
        """Add the faces of a rounded edge.

        Return the edges (k, 2) along each wall, which have it on their left, and the notches' cuts.
        """
        edit, stations = self.edit, self._with_notches(self._stations(fillet), notches)
        rows = edit.add(fillet.profiles(stations), stations[:, None], fillet.shrink)
        lattice = self._joined(rows)
        points = edit.points[lattice]
        middles = (points[1:] + points[:-1]).reshape(-1, 3) / 2
        onward = self._course.crease.project(middles)[1]
        if (is_folded := dot(np.diff(points, axis=0).reshape(-1, 3), onward) <= 0).any():
            raise NoRoomError(middles[is_folded])
        # At a tip, a face has fewer corners.
        faces = [list(dict.fromkeys(cell)) for cell in cells_of(lattice).tolist()]
        left, right = self.traced.part.sides[self.edge]
        lines, cuts = {left: steps_of(lattice[:, -1]), right: steps_of(lattice[::-1, 0])}, []
        for notch in notches:
            faces, cut = trimmed(edit, lattice, faces, notch, fillet)
            lines[notch.wall] = cut.on_contact_line(lines[notch.wall])
            cuts.append(cut)
        is_flat = fillet.segments == 1 or fillet.is_dependent
        normals = None if is_flat else lambda vertices: fillet.normals(edit.points[vertices])
        edit.add_fillet(faces, sources, normals)
        return lines, cuts

    def _with_notches(self, stations: Floats, notches: Sequence[Notch]) -> Floats:
        """The stations, with those of the notches among them."""
        if not notches:
            return stations
        stations, parameters = self._in_order(np.vstack([stations, *(n.stations for n in notches)]))
        (low, high), margin = self._range(), _SAME_STATION * self._trace.width
        is_within = (parameters > low + margin) & (parameters < high - margin)
        return stations[is_within | self._trace.is_ring]

    def _in_order(self, points: Floats) -> tuple[Floats, Floats]:
        """Points of the edge and their arc lengths, without those too close to the one before."""
        parameters, margin = self._course.parameters_of(points), _SAME_STATION * self._trace.width
        order = np.argsort(parameters)
        order = order[np.diff(parameters[order], prepend=-np.inf) > margin]
        return points[order], parameters[order]

    def _joined(self, rows: Indices) -> Indices:
        if self._trace.is_ring:
            return np.vstack([rows, rows[:1]])
        ends = [
            self._trace.vertices[[k]] if cross_edge is None else cross_edge
            for k, cross_edge in ((0, self.start), (-1, self.end))
        ]
        if any(len(cross_edge) != rows.shape[1] for cross_edge in ends):
            raise self._failure(Defect.NO_CORNER)
        return np.vstack([ends[0], rows, ends[1]])

    def _range(self) -> tuple[float, float]:
        """The arc lengths along the edge between which it is clear of both cross edges."""
        course, points = self._course, self.edit.points
        low, high = course.arc_lengths[[0, -1]]
        starts, ends = np.array([low]), np.array([high])
        if self.start is not None:
            starts = course.parameters_near_end(points[self.start], 0)
        if self.end is not None:
            ends = course.parameters_near_end(points[self.end], -1)
        if course.curve and (ends - starts).min() < self.traced.region.tolerance:
            raise self._failure(Defect.NO_ROOM)
        return float(starts.max()), float(ends.min())

    def _kept_path(self) -> Indices:
        trace, (face,) = self._trace, self.traced.part.faces_along(self.edge)
        first, last = 0, len(trace.vertices) - 1
        if self.start is not None:
            first = int(np.argmax(trace.vertices == self.start[0]))
        if self.end is not None:
            last -= int(np.argmax(trace.vertices[::-1] == self.end[0]))
        ends = trace.points[first:last][trace.in_band[first:last]]
        heights = np.abs(face.surface.distance(ends))
        is_off = heights > _MAX_KEPT_OFFSET * trace.width + trace.region.spacing
        if first > last or is_off.any():
            raise self._failure(Defect.NO_SUPPORT)
        return trace.vertices[first : last + 1]

    def _stations(self, fillet: Fillet | None = None) -> Floats:
        """The points of the sharp edge, between its cross edges, at which it gets new vertices."""
        trace, course, (low, high) = self._trace, self._course, self._range()
        if spacing := trace.region.spacing:
            count = int(np.clip((high - low) / (_SCAN_STEP * spacing), 1, _MAX_STATIONS))
            return course.points_at(np.linspace(low, high, count + 1)[not trace.is_ring : -1])
        points, parameters = self._old_stations()
        step = np.median(np.diff(np.r_[low, parameters, high]))
        margin = np.clip(_MIN_LAST_STEP * abs(step), _SAME_STATION * trace.width, trace.width / 4)
        if trace.is_ring:
            points = points[parameters < parameters[:1] + high - low - margin]
            if len(points) < 3:
                points = course.points_at(np.linspace(low, high, 5)[:-1])
            return _subdivided(course.crease, np.vstack([points, points[:1]]))[:-1]
        bounds = np.array([low, high])
        if fillet and not fillet.is_dependent:
            for side, cross_edge in enumerate((self.start, self.end)):
                if cross_edge is not None and not self._is_section(fillet, cross_edge):
                    bounds[side] += (1 - 2 * side) * min(fillet.radius, (high - low) / 3)
        points = points[(parameters > bounds[0] + margin) & (parameters < bounds[1] - margin)]
        if high - low < margin:
            return points
        ends = course.points_at(bounds)
        points = _subdivided(course.crease, np.vstack([ends[:1], points, ends[1:]]))
        return points[int(bounds[0] == low) : len(points) - int(bounds[1] == high)]

    def _is_section(self, fillet: Fillet, cross_edge: Indices) -> bool:
        """Whether a cross edge lies on the fillet, with its own vertex for each line along it."""
        misfit = np.abs(fillet.offset(self.edit.points[cross_edge])[0]).max()
        return bool(misfit < _MAX_END_MISFIT * fillet.radius and np.diff(cross_edge).all())

    def _old_stations(self) -> tuple[Floats, Floats]:
        """The points and arc lengths along the edge at which its walls' own edges arrive, in order.

        A curved wall decides. Between two planes, only a cut through both is kept.
        """
        walls, lines = self._trace.walls, self.traced.bevels[self.edge].contact_lines
        found = []
        for wall, other, contact_line in zip(walls, walls[::-1], lines, strict=True):
            is_plane = isinstance(wall.surface, Plane)
            vertices, uses = np.unique(contact_line, return_counts=True)
            points = self.edit.points[vertices[uses > 1] if is_plane else vertices]
            if isinstance(wall.surface, Cylinder):
                heights, normals = other.offset(points)
                slopes = normals @ (axis := wall.surface.pose.axis)
                is_steep = np.abs(slopes) > _MIN_RULING_COSINE
                points[is_steep] -= np.outer(heights[is_steep] / slopes[is_steep], axis)
            found.append((is_plane, *self._in_order(self._course.crease.project(points)[0])))
        found.sort(key=lambda own: (own[0], -len(own[1])))
        (is_plane, points, parameters), (_, _, others) = found
        if not is_plane:
            return points, parameters
        gaps = np.abs(parameters[:, None] - others).min(axis=1, initial=np.inf)
        is_cut = gaps < _SAME_STATION * self._trace.width
        return points[is_cut], parameters[is_cut]

    def _rounded(self, path: Indices, is_new: Mask) -> Indices:
        """The path with more vertices wherever one of its new steps cuts across a curve."""
        if not isinstance(curve := self._course.curve, Crease):
            return path
        turns = length(np.diff(self._course.tangents, axis=0))[~self._trace.in_band]
        limit = max(_MAX_TURN, 1.3 * turns.max(initial=0))
        for step in np.flatnonzero(is_new)[::-1].tolist():
            added = _subdivided(curve, self.edit.points[path[step : step + 2]], limit)[1:-1]
            path = np.insert(path, step + 1, self.edit.add(added, added))
        return path


def _subdivided(crease: Crease, points: Floats, limit: float | None = None) -> Floats:
    """Points along a crease, with more between those that it turns too far between."""
    if all(isinstance(wall.surface, Plane) for wall in crease.ball.supports.oriented_walls):
        return points
    for _ in range(_MAX_HALVINGS):
        _, directions, found = crease.project(points)
        turns = length(np.diff(directions, axis=0)) * (found[1:] & found[:-1])
        limit = limit or max(_MAX_TURN, 1.6 * np.median(turns) * (len(turns) > 2))
        if not len(steps := np.flatnonzero(turns > limit)):
            break
        middles = crease.project((points[steps] + points[steps + 1]) / 2)[0]
        points = np.insert(points, steps + 1, middles, axis=0)
    return points
