"""The new vertices along each edge of the sharp part, and the strips of the rounded ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length
from ...fillets.sharp.blend_region import KEPT, Cause, Fault
from ...fillets.sharp.curves import Crease
from ...fillets.sharp.edges import SharpEdge
from ...fillets.sharp.old_bevels import OldBevel
from ...results.meshing import cells_of
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .blends import Blend
from .mesh_edit import MeshEdit, steps_of
from .notches import Cut, Notch, stations_of, trimmed

_MAX_STATIONS = 400  # Cross sections along a scan's fillet. It bounds the new faces.
_SCAN_STEP = 1.5  # In spacings, between them.
_SAME_STATION = (
    0.02  # In widths of the band. Vertices that are nearer along an edge make one station.
)
_MIN_LAST_STEP = 0.25  # Of the usual step. A station that is nearer to an end would leave slivers.
_MAX_TURN = np.radians(12)  # Between two stations, unless the old ones were coarser.
_MAX_HALVINGS = 5  # A work limit on dividing a step that turns more.
_MAX_END_MISFIT = 0.01  # Of the radius. A cross edge farther off the fillet gets its own row.
_MAX_KEPT_OFFSET = 0.15  # In widths of the band. A wall may be bent so far to meet faces that stay.
_MIN_RULING_COSINE = (
    0.3  # A cylinder's edges that meet the other wall more flatly are not followed.
)


@dataclass(frozen=True, eq=False)
class Strip:
    """The borders of a new fillet between its cross edges."""

    contact_lines: dict[int, Indices]  # For each wall, the edges that have it on their left.
    cuts: list[Cut]


@dataclass(frozen=True, eq=False)
class EdgeBuilder:
    """Makes one edge anew between its cross edges, which run from its right to its left."""

    edge: SharpEdge
    edit: MeshEdit
    start: Indices | None  # None where it has no corner in the band.
    end: Indices | None

    def path(self, bevel: OldBevel | None) -> Indices:
        """The vertices of an edge that is left sharp."""
        edge = self.edge
        if edge.right == KEPT:
            return self._kept_path()
        for cross_edge, far in ((self.start, -1), (self.end, 0)):
            if cross_edge is not None and cross_edge[0] == edge.vertices[far]:
                return cross_edge
        if bevel:
            stations = self._stations(bevel)
            return self._joined(self.edit.add(stations, stations)[:, None])[:, 0]
        low, high = self._range()
        parameters, is_fixed = edge.polyline.arc_lengths, ~edge.region.in_band[edge.vertices]
        steps = np.abs(np.diff(parameters))
        margin = min(_MIN_LAST_STEP * np.median(steps), 0.1 * edge.width) + edge.region.spacing / 4
        if self.start is not None:
            is_fixed[: np.flatnonzero(np.r_[True, parameters < low + margin]).max()] = False
        if self.end is not None:
            is_fixed[np.r_[parameters > high - margin, True].argmax() :] = False
        is_fixed[[0, -1]] = True
        ranks = np.flatnonzero(is_fixed)
        path, is_new = edge.vertices[ranks], np.diff(ranks) > 1
        for end, cross_edge in ((0, self.start), (-1, self.end)):
            if cross_edge is not None:
                path[end], is_new[end] = cross_edge[0], True
        return self._rounded(path, is_new)

    def strip(self, blend: Blend, sources: Indices, notches: Sequence[Notch]) -> Strip:
        """Add the faces of a rounded edge."""
        stations = self._with_stations(self._stations(blend.old, blend), stations_of(notches))
        lattice = self._joined(
            self.edit.add(blend.sections(stations), stations[:, None], blend.shrink)
        )
        points = self.edit.points[lattice]
        middles = (points[1:] + points[:-1]).reshape(-1, 3) / 2
        onward = blend.old.crease.project(middles)[1]
        if (is_folded := dot(np.diff(points, axis=0).reshape(-1, 3), onward) <= 0).any():
            raise Fault(Cause.NO_ROOM, middles[is_folded])
        edit = self.edit
        normals = (
            None
            if blend.segments == 1 or blend.is_dependent
            else lambda own: blend.normals(edit.points[own])
        )
        faces = [
            list(dict.fromkeys(cell)) for cell in cells_of(lattice).tolist()
        ]  # Fewer at a tip.
        contact_lines = {self.edge.left: lattice[:, -1], self.edge.right: lattice[::-1, 0]}
        strip = Strip(
            {wall: steps_of(contact_line) for wall, contact_line in contact_lines.items()}, []
        )
        for notch in notches:
            faces, cut = trimmed(edit, lattice, faces, notch, blend)
            strip.contact_lines[notch.wall] = cut.on_contact_line(strip.contact_lines[notch.wall])
            strip.cuts.append(cut)
        edit.add_fillet(faces, sources, normals)
        return strip

    def _with_stations(self, stations: Floats, more: Floats) -> Floats:
        """Both sets of stations in order, without those that are too close to another."""
        if not len(more):
            return stations
        stations, (low, high) = np.vstack([stations, more]), self._range()
        parameters, margin = self.edge.parameters_of(stations), _SAME_STATION * self.edge.width
        order = np.argsort(parameters)
        order = order[np.diff(parameters[order], prepend=-np.inf) > margin]
        is_within = (parameters[order] > low + margin) & (parameters[order] < high - margin)
        return stations[order[is_within | self.edge.closed]]

    def _joined(self, rows: Indices) -> Indices:
        if self.edge.closed:
            return np.vstack([rows, rows[:1]])
        ends = [
            self.edge.vertices[[k]] if cross_edge is None else cross_edge
            for k, cross_edge in ((0, self.start), (-1, self.end))
        ]
        if any(len(cross_edge) != rows.shape[1] for cross_edge in ends):
            raise Fault(
                Cause.NO_CORNER, self.edge.points[self.edge.region.in_band[self.edge.vertices]]
            )
        return np.vstack([ends[0], rows, ends[1]])

    def _range(self) -> tuple[float, float]:
        """The arc lengths along the edge between which it is clear of both cross edges."""
        edge, points = self.edge, self.edit.points
        low, high = edge.polyline.arc_lengths[[0, -1]]
        starts, ends = np.array([low]), np.array([high])
        if self.start is not None:
            starts = edge.parameters_near_end(points[self.start], 0)
        if self.end is not None:
            ends = edge.parameters_near_end(points[self.end], -1)
        if edge.curve and (ends - starts).min() < edge.region.tolerance:
            raise Fault(Cause.NO_ROOM, edge.points[edge.region.in_band[edge.vertices]])
        return float(starts.max()), float(ends.min())

    def _kept_path(self) -> Indices:
        edge = self.edge
        first, last = 0, len(edge.vertices) - 1
        if self.start is not None:
            first = int(np.argmax(edge.vertices == self.start[0]))
        if self.end is not None:
            last -= int(np.argmax(edge.vertices[::-1] == self.end[0]))
        ends = edge.points[first:last][edge.in_band[first:last]]
        heights = np.abs(edge.region.walls[edge.left].distance(ends))
        is_off = heights > _MAX_KEPT_OFFSET * edge.width + edge.region.spacing
        if first > last or is_off.any():
            raise Fault(Cause.NO_WALLS, edge.points[edge.region.in_band[edge.vertices]])
        return edge.vertices[first : last + 1]

    def _stations(self, bevel: OldBevel, blend: Blend | None = None) -> Floats:
        """The points of the sharp edge, between its cross edges, at which it gets new vertices."""
        edge, (low, high) = self.edge, self._range()
        if spacing := edge.region.spacing:
            count = int(np.clip((high - low) / (_SCAN_STEP * spacing), 1, _MAX_STATIONS))
            return edge.points_at(np.linspace(low, high, count + 1)[not edge.closed : -1])
        points, parameters = self._old_stations(bevel)
        step = np.median(np.diff(np.r_[low, parameters, high]))
        margin = max(min(_MIN_LAST_STEP * abs(step), 0.25 * edge.width), _SAME_STATION * edge.width)
        if edge.closed:
            points = (
                points[parameters < parameters[:1] + high - low - margin]
                if len(parameters)
                else edge.polyline.points[:1]
            )
            if len(points) < 3:
                points = edge.points_at(np.linspace(low, high, 5)[:-1])
            return _subdivided(bevel.crease, np.vstack([points, points[:1]]))[:-1]
        bounds = np.array([low, high])
        if blend and not blend.is_dependent:
            for side, cross_edge in enumerate((self.start, self.end)):
                if cross_edge is not None and not self._is_section(blend, cross_edge):
                    bounds[side] += (1 - 2 * side) * min(blend.radius, (high - low) / 3)
        points = points[(parameters > bounds[0] + margin) & (parameters < bounds[1] - margin)]
        if high - low < margin:
            return points
        ends = edge.points_at(bounds)
        points = _subdivided(bevel.crease, np.vstack([ends[:1], points, ends[1:]]))
        return points[int(bounds[0] == low) : len(points) - int(bounds[1] == high)]

    def _is_section(self, blend: Blend, cross_edge: Indices) -> bool:
        """Whether a cross edge lies on the fillet, with its own vertex for each line along it."""
        is_on = blend.misfit(self.edit.points[cross_edge]) < _MAX_END_MISFIT * blend.radius
        return is_on and bool(np.diff(cross_edge).all())

    def _old_stations(self, bevel: OldBevel) -> tuple[Floats, Floats]:
        """The points and arc lengths along the edge at which its walls' own edges arrive, in order.

        A curved wall decides. Between two planes, only a cut through both is kept.
        """
        edge, found = self.edge, []
        walls = bevel.crease.walls.oriented_walls
        for wall, other, contact_line in zip(walls, walls[::-1], bevel.contact_lines, strict=True):
            vertices, uses = np.unique(contact_line, return_counts=True)
            points = edge.region.mesh.points[
                vertices[(uses > 1) | (not isinstance(wall.surface, Plane))]
            ]
            if isinstance(wall.surface, Cylinder):
                heights, normals = other.offset(points)
                slopes = normals @ (axis := wall.surface.pose.axis)
                steps = np.divide(
                    heights, slopes, 0 * heights, where=np.abs(slopes) > _MIN_RULING_COSINE
                )
                points = points - steps[:, None] * axis
            points = bevel.crease.project(points)[0]
            parameters = edge.parameters_of(points)
            order = np.argsort(parameters)
            order = order[np.diff(parameters[order], prepend=-np.inf) > _SAME_STATION * edge.width]
            found.append((not isinstance(wall.surface, Plane), points[order], parameters[order]))
        (is_curved, points, parameters), (_, _, others) = sorted(
            found, key=lambda own: (-own[0], -len(own[1]))
        )
        if not is_curved:
            is_cut = (
                np.abs(parameters[:, None] - others).min(axis=1, initial=np.inf)
                < _SAME_STATION * edge.width
            )
            points, parameters = points[is_cut], parameters[is_cut]
        return points, parameters

    def _rounded(self, path: Indices, is_new: Mask) -> Indices:
        """The path with more vertices wherever one of its new steps cuts across a curve."""
        edge, curve = self.edge, self.edge.curve
        if not isinstance(curve, Crease):
            return path
        directions = edge.polyline.tangents
        turns = length(np.diff(directions, axis=0))[~edge.in_band]
        limit = max(_MAX_TURN, 1.3 * turns.max(initial=0))
        for step in np.flatnonzero(is_new)[::-1].tolist():
            added = _subdivided(curve, self.edit.points[path[step : step + 2]], limit)[1:-1]
            path = np.insert(path, step + 1, self.edit.add(added, added))
        return path


def _subdivided(crease: Crease, points: Floats, limit: float | None = None) -> Floats:
    """Points along a crease, with more between those that it turns too far between."""
    if all(isinstance(wall.surface, Plane) for wall in crease.walls.oriented_walls):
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
