"""The new vertices along each edge of the sharp part, and the strips of the rounded ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length
from ...fillets.sharp.courses import Crease
from ...fillets.sharp.edges import SharpEdge
from ...fillets.sharp.old_bevels import OldBevel
from ...fillets.sharp.site import KEPT, Cause, Fault
from ...results.meshing import cells_of
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from .blends import Blend
from .mesh_edit import MeshEdit, steps_of
from .notches import Cut, Notch, stations_of, trimmed

_MAX_STATIONS = 400  # Cross sections along a scan's fillet. It bounds the new faces.
_SCAN_STEP = 1.5  # In spacings, between them.
_SAME_PLACE = (
    0.02  # In widths of the band. Vertices that are nearer along an edge make one station.
)
_MIN_LAST_STEP = 0.25  # Of the usual step. A station that is nearer to an end would leave slivers.
_MAX_TURN = np.radians(12)  # Between two stations, unless the old ones were coarser.
_MAX_HALVINGS = 5  # A work limit on dividing a step that turns more.
_MAX_RIM_MISFIT = 0.01  # Of the radius. A rim that is farther off the fillet gets a row to itself.
_MAX_KEPT_OFFSET = 0.15  # In widths of the band. A wall may be bent so far to meet faces that stay.
_MIN_RULING_COSINE = (
    0.3  # A cylinder's edges that meet the other wall more flatly are not followed.
)


@dataclass(frozen=True, eq=False)
class Strip:
    """The borders of a new fillet between its rims."""

    rails: dict[int, Indices]  # For each wall, the contact line's edges, with it on their left.
    cuts: list[Cut]


@dataclass(frozen=True, eq=False)
class EdgeBuilder:
    """Makes one edge anew between its rims, which run from right to left as seen along it."""

    edge: SharpEdge
    edit: MeshEdit
    start: Indices | None  # None where it has no corner in the band.
    end: Indices | None

    def path(self, bevel: OldBevel | None) -> Indices:
        """The vertices of an edge that is left sharp."""
        edge = self.edge
        if edge.right == KEPT:
            return self._kept_path()
        for rim, far in ((self.start, -1), (self.end, 0)):
            if rim is not None and rim[0] == edge.vertices[far]:
                return rim
        if bevel:
            stations = self._stations(bevel)
            return self._joined(self.edit.add(stations, stations)[:, None])[:, 0]
        low, high = self._range()
        places, is_fixed = edge.marks[2], ~edge.site.in_band[edge.vertices]
        steps = np.abs(np.diff(places))
        margin = min(_MIN_LAST_STEP * np.median(steps), 0.1 * edge.width) + edge.site.spacing / 4
        if self.start is not None:
            is_fixed[: np.flatnonzero(np.r_[True, places < low + margin]).max()] = False
        if self.end is not None:
            is_fixed[np.r_[places > high - margin, True].argmax() :] = False
        is_fixed[[0, -1]] = True
        ranks = np.flatnonzero(is_fixed)
        path, is_new = edge.vertices[ranks], np.diff(ranks) > 1
        for end, rim in ((0, self.start), (-1, self.end)):
            if rim is not None:
                path[end], is_new[end] = rim[0], True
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
            if blend.segments == 1 or blend.is_follower
            else lambda own: blend.normals(edit.points[own])
        )
        faces = [
            list(dict.fromkeys(cell)) for cell in cells_of(lattice).tolist()
        ]  # Fewer at a tip.
        rails = {self.edge.left: lattice[:, -1], self.edge.right: lattice[::-1, 0]}
        strip = Strip({wall: steps_of(rail) for wall, rail in rails.items()}, [])
        for notch in notches:
            faces, cut = trimmed(edit, lattice, faces, notch, blend)
            strip.rails[notch.wall] = cut.on_rail(strip.rails[notch.wall])
            strip.cuts.append(cut)
        edit.add_fillet(faces, sources, normals)
        return strip

    def _with_stations(self, stations: Floats, more: Floats) -> Floats:
        """Both sets of stations in order, without those that are too close to another."""
        if not len(more):
            return stations
        stations, (low, high) = np.vstack([stations, more]), self._range()
        places, margin = self.edge.places_along(stations), _SAME_PLACE * self.edge.width
        order = np.argsort(places)
        order = order[np.diff(places[order], prepend=-np.inf) > margin]
        is_within = (places[order] > low + margin) & (places[order] < high - margin)
        return stations[order[is_within | self.edge.closed]]

    def _joined(self, rows: Indices) -> Indices:
        if self.edge.closed:
            return np.vstack([rows, rows[:1]])
        ends = [
            self.edge.vertices[[k]] if rim is None else rim
            for k, rim in ((0, self.start), (-1, self.end))
        ]
        if any(len(rim) != rows.shape[1] for rim in ends):
            raise Fault(
                Cause.NO_CORNER, self.edge.points[self.edge.site.in_band[self.edge.vertices]]
            )
        return np.vstack([ends[0], rows, ends[1]])

    def _range(self) -> tuple[float, float]:
        """The places along the edge between which it is clear of both rims."""
        edge, points = self.edge, self.edit.points
        low, high = edge.marks[2][[0, -1]]
        starts, ends = np.array([low]), np.array([high])
        if self.start is not None:
            starts = edge.places_of(points[self.start], 0)
        if self.end is not None:
            ends = edge.places_of(points[self.end], -1)
        if edge.course and (ends - starts).min() < edge.site.tolerance:
            raise Fault(Cause.NO_ROOM, edge.points[edge.site.in_band[edge.vertices]])
        return float(starts.max()), float(ends.min())

    def _kept_path(self) -> Indices:
        edge = self.edge
        first, last = 0, len(edge.vertices) - 1
        if self.start is not None:
            first = int(np.argmax(edge.vertices == self.start[0]))
        if self.end is not None:
            last -= int(np.argmax(edge.vertices[::-1] == self.end[0]))
        ends = edge.points[first:last][edge.in_band[first:last]]
        heights = np.abs(edge.site.walls[edge.left].distance(ends))
        is_off = heights > _MAX_KEPT_OFFSET * edge.width + edge.site.spacing
        if first > last or is_off.any():
            raise Fault(Cause.NO_WALLS, edge.points[edge.site.in_band[edge.vertices]])
        return edge.vertices[first : last + 1]

    def _stations(self, bevel: OldBevel, blend: Blend | None = None) -> Floats:
        """The points of the sharp edge, between its rims, at which it gets new vertices."""
        edge, (low, high) = self.edge, self._range()
        if spacing := edge.site.spacing:
            count = int(np.clip((high - low) / (_SCAN_STEP * spacing), 1, _MAX_STATIONS))
            return edge.points_at(np.linspace(low, high, count + 1)[not edge.closed : -1])
        points, places = self._old_stations(bevel)
        step = np.median(np.diff(np.r_[low, places, high]))
        margin = max(min(_MIN_LAST_STEP * abs(step), 0.25 * edge.width), _SAME_PLACE * edge.width)
        if edge.closed:
            points = (
                points[places < places[:1] + high - low - margin]
                if len(places)
                else edge.marks[0][:1]
            )
            if len(points) < 3:
                points = edge.points_at(np.linspace(low, high, 5)[:-1])
            return _subdivided(bevel.crease, np.vstack([points, points[:1]]))[:-1]
        bounds = np.array([low, high])
        if blend and not blend.is_follower:
            for side, rim in enumerate((self.start, self.end)):
                if rim is not None and not self._is_section(blend, rim):
                    bounds[side] += (1 - 2 * side) * min(blend.radius, (high - low) / 3)
        points = points[(places > bounds[0] + margin) & (places < bounds[1] - margin)]
        if high - low < margin:
            return points
        ends = edge.points_at(bounds)
        points = _subdivided(bevel.crease, np.vstack([ends[:1], points, ends[1:]]))
        return points[int(bounds[0] == low) : len(points) - int(bounds[1] == high)]

    def _is_section(self, blend: Blend, rim: Indices) -> bool:
        """Whether a rim lies on the fillet, with a vertex of its own for each line along it."""
        is_on = blend.misfit(self.edit.points[rim]) < _MAX_RIM_MISFIT * blend.radius
        return is_on and bool(np.diff(rim).all())

    def _old_stations(self, bevel: OldBevel) -> tuple[Floats, Floats]:
        """The points and places along the edge at which its walls' own edges arrive, in order.

        A curved wall decides. Between two planes, only a cut through both is kept.
        """
        edge, found = self.edge, []
        walls = bevel.crease.walls.oriented_walls
        for wall, other, rail in zip(walls, walls[::-1], bevel.rails, strict=True):
            vertices, uses = np.unique(rail, return_counts=True)
            points = edge.site.mesh.points[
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
            places = edge.places_along(points)
            order = np.argsort(places)
            order = order[np.diff(places[order], prepend=-np.inf) > _SAME_PLACE * edge.width]
            found.append((not isinstance(wall.surface, Plane), points[order], places[order]))
        (is_curved, points, places), (_, _, others) = sorted(
            found, key=lambda own: (-own[0], -len(own[1]))
        )
        if not is_curved:
            is_cut = (
                np.abs(places[:, None] - others).min(axis=1, initial=np.inf)
                < _SAME_PLACE * edge.width
            )
            points, places = points[is_cut], places[is_cut]
        return points, places

    def _rounded(self, path: Indices, is_new: Mask) -> Indices:
        """The path with more vertices wherever one of its new steps cuts across a curve."""
        edge, course = self.edge, self.edge.course
        if not isinstance(course, Crease):
            return path
        directions = edge.marks[1]
        turns = length(np.diff(directions, axis=0))[~edge.in_band]
        limit = max(_MAX_TURN, 1.3 * turns.max(initial=0))
        for step in np.flatnonzero(is_new)[::-1].tolist():
            added = _subdivided(course, self.edit.points[path[step : step + 2]], limit)[1:-1]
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
