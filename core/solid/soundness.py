"""What a CAD kernel would reject in a solid whose triangles look right.

These checks look at the true curves and surfaces.
"""

from collections import Counter
from collections.abc import Container, Hashable, Iterator

import numpy as np

from ..base.arrays import Floats, arc_lengths, length, unit
from ..mesh.triangulation import cross_2d
from ..part.curves import Conic, Line, Spline
from ..part.faults import Defect, Fault
from ..part.model import NO_FACE, Face, Part
from ..surfaces.primitive import meridian
from ..surfaces.torus import Torus

_ALONG = np.linspace(0, 1, 49)  # On a quarter circle, the chords sag by 1e-4 of its radius.
_MAX_EDGES = 12  # A work limit. The faces whose edges cross unseen are slivers, with a few.
_MIN_LOBE = 2e-5  # Of the size. Edges that overlap by less are parted when they are written.
_MAX_SMALL_AREA, _MIN_GAP = 1e-4, 1e-6  # A larger face, or a narrower gap, is no danger.
_MIN_WIDTH_PER_GAP = 3.0  # A reader widens each edge by its gap, and the two sides must not meet.
_MAX_DETOUR = 2.0  # An edge of such a face is no longer than this, in chords.
_UPRIGHT = 0.9  # The cosine to a face's normal. Such an edge is a mere point in the face's chart.
_ON_AXIS = 0.02  # Of a torus's tube. Readers lose their way this near to where it meets itself.


class Inspector:
    """Checks the states of one part, and passes over the faces that were sound in an earlier."""

    def __init__(self) -> None:
        self._sound = set[Hashable]()

    def faults(self, part: Part, areas: Floats, skipped: Container[int] = ()) -> Iterator[Fault]:
        """The faults of a part of size 1, given about the area of each face."""
        yield from (fault for fault in _upright_edges(part) if fault.element not in skipped)
        for index, face in part.faces.items():
            curves = [part.edges[edge].curve for edge, _ in face.coedges()]
            is_polygon = all(isinstance(curve, Line) for curve in curves)
            is_plain = is_polygon and not (curves and isinstance(face.surface, Torus))
            if index in skipped or is_plain:
                continue
            # A curve is kept for as long as its edge stays, but a line is made anew.
            key = face.surface, len(curves), *(own for own in curves if not isinstance(own, Line))
            if key in self._sound and None not in curves:
                continue
            if fault := _fault_of(part, index, areas[index]):
                yield fault
            else:
                self._sound.add(key)


def _fault_of(part: Part, index: int, area: float) -> Fault | None:
    face, points = part.faces[index], part.points[:0]
    if area < _MAX_SMALL_AREA and _is_lost_in_gaps(part, face, area):
        return Fault(Defect.UNBOUNDED, index)
    if face.surface.name == "PLANE":
        points = np.vstack([_crossed_at(part, face), _touches_itself_at(part, face)])
    elif face.surface.name == "BSPLINE":
        points = _touches_itself_at(part, face)
    elif isinstance(face.surface, Torus):
        # Readers lose their way along a polygon on a spindle, which they know as a revolve.
        curves = [part.edges[own].curve for own, _ in face.coedges()]
        is_polygon = all(isinstance(own, Line) for own in curves)
        if face.surface.poles and (is_polygon or None in curves):
            return Fault(Defect.UNBOUNDED, index)
        points = _pinched_at(part, face, face.surface)
    return Fault(Defect.UNBOUNDED, index, points) if len(points) else None


def _upright_edges(part: Part) -> Iterator[Fault]:
    """The faults of the faces with an edge that is so short as to stand upright on them."""
    for index, edge in part.edges.items():
        if not isinstance(edge.curve, Line):
            continue
        ends = edge.curve.ends
        if length(step := ends[1] - ends[0]) < 2 * part.tolerance:
            for own in set(part.sides[index]) - {NO_FACE}:
                if abs(part.faces[own].normals(ends)[0] @ unit(step)) > _UPRIGHT:
                    yield Fault(Defect.UNBOUNDED, own, ends)


def _is_lost_in_gaps(part: Part, face: Face, area: float) -> bool:
    """Whether a face is hardly wider than its edges are far from it and from their corners."""
    edges = [part.edges[edge] for edge, _ in face.coedges()]
    if part.tolerance < _MIN_GAP:
        return False
    outline = sum(length(np.diff(part.points[edge.vertices], axis=0)).sum() for edge in edges)
    if 2 * area > _MAX_DETOUR * _MIN_WIDTH_PER_GAP * part.tolerance * outline > 0:
        return False
    paths = [edge.points_at(part.points, _ALONG) for edge in edges]
    corners = part.points[np.concatenate([edge.vertices[[0, -1]] for edge in edges])]
    ends = np.vstack([path[[0, -1]] for path in paths])
    gap = max(np.abs(face.surface.distance(np.vstack(paths))).max(), length(ends - corners).max())
    return 2 * area < _MIN_WIDTH_PER_GAP * gap * sum(arc_lengths(path)[-1] for path in paths)


def _crossed_at(part: Part, face: Face) -> Floats:
    """The points beside a plane's loops that those wind around backward, or twice."""
    edges = [part.edges[edge] for edge, _ in face.coedges()]
    is_curved = [isinstance(edge.curve, Conic | Spline) for edge in edges]
    if len(edges) > _MAX_EDGES or not any(is_curved):
        return part.points[:0]
    paths = []
    for edge, coedge, has_curve in zip(edges, face.coedges(), is_curved, strict=True):
        path = edge.points_at(part.points, _ALONG) if has_curve else part.points[edge.vertices]
        path = np.vstack([part.points[edge.vertices[0]], path, part.points[edge.vertices[-1]]])
        paths.append(face.surface.pose.local(path if coedge.is_forward else path[::-1])[:2].T)
    starts, ends = (np.vstack([path[own] for path in paths]) for own in (slice(-1), slice(1, None)))
    # The steps to the corners close the loops, or a ray might slip between two edges.
    is_edge = np.concatenate([np.r_[False, np.ones(len(path) - 3, bool), False] for path in paths])
    ways = (ends - starts)[is_edge]
    sags = np.abs(cross_2d(ways, unit(np.roll(ways, 1, axis=0)))) / 8
    depth = _MIN_LOBE + np.median(sags)
    aside = depth * unit(ways)[:, ::-1] * (1, -1)
    probes = (starts + ends)[is_edge] / 2 + np.array([aside, -aside])
    first, last = (own - probes.reshape(-1, 1, 2) for own in (starts, ends))
    is_rising = (last[..., 1] > 0).astype(float) - (first[..., 1] > 0)
    windings = face.side * (is_rising * (is_rising * cross_2d(first, last) > 0)).sum(axis=1)
    return face.surface.points_at(*probes.reshape(-1, 2)[(windings < 0) | (windings > 1)].T)


def _touches_itself_at(part: Part, face: Face) -> Floats:
    """The corners that a face passes twice, on a sheet or between splines.

    Readers part its loops wrongly there.
    """
    passed = Counter(map(part.start_of, face.coedges()))
    corners = [corner for corner, count in passed.items() if count > 1]
    if face.surface.name == "PLANE":
        curves = [[part.edges[edge].curve for edge, _ in part.corners[own]] for own in corners]
        corners = [
            own
            for own, around in zip(corners, curves, strict=True)
            if sum(isinstance(curve, Spline) for curve in around) > 2
        ]
    return part.points[corners]


def _pinched_at(part: Part, face: Face, torus: Torus) -> Floats:
    """The points at which a torus's edges reach its axis, if its tube crosses that."""
    if torus.major_radius > (1 - _ON_AXIS) * torus.minor_radius:
        return part.points[:0]
    points = np.vstack([part.edges[edge].path(part.points) for edge, _ in face.coedges()])
    return points[meridian(torus.pose.local(points))[0] < _ON_AXIS * torus.minor_radius]
