"""Putting the blends on a sharp part, by construction.

A blend's spine is where its supports meet once they are offset by the radius, and its contact lines
lie under that. So it is tangent to them, and no tangent surfaces are ever intersected.

1. `junctions` and `vertex_blends` end the blends at each corner.
2. Each blend gets its contact lines between those ends, and its face from `blend_surfaces`.
3. `notches` trims the blends that run over a hole or another edge of a support.
4. The supports that are used up are dropped, and the sharp edges that end elsewhere are evaluated.

Lengths are shares of the part's size, which has to be about 1.
"""

from collections import defaultdict
from dataclasses import replace
from typing import cast

import numpy as np

from ..base.arrays import Floats, Index, arc_lengths, dot, length, points_along
from ..base.progress import PAUSE, Work
from ..surfaces.analytic import AnalyticSurface
from .blend_surfaces import swept_face
from .curves import Conic
from .edge_fitting import curve_through, without_reversals
from .evaluation import MAX_TOLERANCE, evaluate
from .faults import Defect, Fault, FaultError
from .junctions import SAME_POINT, Junction, end_on_faces, miter
from .meeting import misfits
from .model import NO_FACE, Blend, Coedge, Convexity, Edge, Part
from .notches import trim_notches
from .rolling_ball import NoRoomError, RollingBall
from .topology import Draft
from .vertex_blends import close_corner
from .wall_pair import OrientedWall, WallPair

_STATIONS = 49  # Sections along a blend. A cubic through them follows a whole turn to 1e-6.
_CHECKS = np.linspace(0, 1, 12)  # Along an edge. All but the ends lie between its given points.
_MARGIN = 0.2  # Of the radius. A sheet reaches so far past its ends.
_CONVEXITIES = {Convexity.CONVEX: 1, Convexity.CONCAVE: -1}


def with_blends_on(part: Part) -> Work[Part]:
    """The part with a face for each blended edge. Raises `FaultError`."""
    part = _with_rings_halved(part)
    balls = {n: ball_on(part, n, own.blend) for n, own in part.edges.items() if own.blend}
    draft, faults = Draft(part), list[Fault]()
    junctions = dict[int, Junction]()
    for corner, leaving in part.corners.items():
        blended = [coedge.edge for coedge in leaving if coedge.edge in balls]
        if blended and any(coedge.edge != blended[0] for coedge in leaving):
            yield PAUSE
            try:
                junctions[corner] = _junction(part, draft, corner, balls)
            except NoRoomError as error:
                faults += [Fault(Defect.NO_CORNER, edge, error.points) for edge in blended]
    contacts = {}
    for index, ball in balls.items() if not faults else ():
        yield PAUSE
        try:
            contacts[index] = _add_blend(part, draft, index, ball, junctions)
        except NoRoomError as error:
            faults.append(Fault(Defect.NO_ROOM, index, error.points))
    if faults:
        raise FaultError(faults)
    for index, ball in balls.items():
        yield PAUSE
        try:
            trim_notches(draft, index, ball, contacts[index])
        except NoRoomError as error:
            raise FaultError([Fault(Defect.NO_ROOM, index, error.points)]) from None
    _drop_used_up(draft)
    rounded, faults = yield from evaluate(draft.finished())
    if faults:
        raise FaultError(faults)
    return (
        yield from _measured(
            rounded, [n for n, edge in rounded.edges.items() if edge is not part.edges.get(n)]
        )
    )


def _measured(part: Part, new: list[int]) -> Work[Part]:
    """The part with the convexity of its new creases, and a tolerance that covers its new edges."""
    edges, tolerance, faults = dict(part.edges), part.tolerance, []
    for index in new:
        yield PAUSE
        points = edges[index].points_at(part.points, _CHECKS)
        gaps = misfits(points, [face.surface for face in part.faces_along(index)])
        tolerance = max(tolerance, float(gaps.max()))
        if gaps.max() > MAX_TOLERANCE:
            faults.append(Fault(Defect.APART, index, points[gaps > MAX_TOLERANCE]))
        if edges[index].convexity in _CONVEXITIES:
            edges[index] = replace(edges[index], convexity=part.bend_of(index))
    if faults:
        raise FaultError(faults)
    return replace(part, edges=edges, tolerance=tolerance)


def ball_on(part: Part, index: int, blend: Blend) -> RollingBall:
    """The ball that goes forward along an edge. Raises `FaultError` unless that is a crease."""
    convexity = _CONVEXITIES.get(part.edges[index].convexity)
    if convexity is None or NO_FACE in part.sides[index]:
        raise FaultError([Fault(Defect.NO_ROOM, index)])
    left, right = (
        OrientedWall(cast("AnalyticSurface", own.surface), -convexity * own.side)
        for own in part.faces_along(index)
    )
    return RollingBall(
        WallPair(right, left), blend.radius, convexity, blend.is_chamfer, blend.setback
    )


def _with_rings_halved(part: Part) -> Part:
    """The part with two edges for each blended ring but a circle, since a sheet cannot close."""
    draft = Draft(part)
    for index, edge in part.edges.items():
        is_circle = isinstance(edge.curve, Conic) and edge.curve.is_circle
        if edge.blend and edge.is_closed and edge.curve and not is_circle:
            draft.split_edge(index, [0.5])
    return draft.finished()


def _junction(part: Part, draft: Draft, corner: int, balls: dict[int, RollingBall]) -> Junction:
    if (around := part.around(corner)) is None:
        raise NoRoomError(part.points[[corner]])
    leaving = {
        own: balls[own.edge] if own.is_forward else balls[own.edge].reversed()
        for own in around
        if own.edge in balls
    }
    junction = Junction(part, corner, around, leaving, draft)
    if len(leaving) == 1:
        end_on_faces(junction, *leaving)
    elif len(leaving) == 2 and len({ball.convexity for ball in leaving.values()}) == 1:
        miter(junction, *leaving)
    else:
        close_corner(junction)
    return junction


def _add_blend(
    part: Part, draft: Draft, index: int, ball: RollingBall, junctions: dict[int, Junction]
) -> tuple[int, int]:
    """Replace an edge by its blend's face. Return the right and the left contact line."""
    edge, (left, right) = part.edges[index], part.sides[index]
    assert edge.blend is not None
    path = edge.points_at(part.points, np.linspace(0, 1, _STATIONS))
    first, last = (junctions.get(int(corner)) for corner in edge.vertices)
    if first and last:
        starts, ends = first.ends[Coedge(index, True)], last.ends[Coedge(index, False)][::-1]
        anchors = _drawn_out(ball, path, *(np.vstack(own.reached) for own in (first, last)))
    else:
        on_right, on_left = ball.points_at(path[[0, 0]], np.arange(2.0))
        draft.points[edge.vertices[0]] = on_right
        starts = ends = int(edge.vertices[0]), draft.add_corner(on_left)
        anchors = path
    draft.remove_edge(index)
    face = swept_face(ball, ball.balls(_evenly(ball.balls(anchors).centers)))
    draft.add_face(replace(face, blend=replace(edge.blend, supports=(left, right))), index)
    convexity = edge.convexity if ball.is_chamfer else Convexity.SMOOTH
    lines = []
    for share, sides in enumerate(((index, right), (left, index))):
        corners = np.array([starts[share], ends[share]], Index)
        points = _contact_line(ball, float(share), path, draft.points[corners], edge.is_closed)
        lines.append(draft.add_edge(Edge(corners, curve_through(points), convexity), *sides))
    return lines[0], lines[1]


def _drawn_out(ball: RollingBall, path: Floats, before: Floats, after: Floats) -> Floats:
    """An edge's path, drawn out or cut back to just past the points at each of its ends."""
    ends, ways = path[[0, -1]], ball.directions(path[[0, -1]]) * [[-1], [1]]
    tips = [
        end + way * (((points - end) @ way).max() + _MARGIN * ball.radius)
        for end, way, points in zip(ends, ways, (before, after), strict=True)
    ]
    return without_reversals(np.vstack([tips[0], path[1:-1], tips[1]]))


def _contact_line(
    ball: RollingBall, share: float, path: Floats, ends: Floats, is_closed: bool
) -> Floats:
    """Evenly spaced points of the right (0) or left (1) contact line, between its ends."""
    if not is_closed and length(ends[1] - ends[0]) < SAME_POINT:
        return ends
    inner = ball.points_at(path[1:-1], np.full(len(path) - 2, share))
    points = _evenly(without_reversals(np.vstack([ends[0], inner, ends[1]])))
    points[1:-1] = ball.points_at(points[1:-1], np.full(len(points) - 2, share))
    if (is_backward := dot(np.diff(points, axis=0), ball.directions(points[1:])) <= 0).any():
        raise NoRoomError(points[1:][is_backward])
    return points


def _evenly(path: Floats) -> Floats:
    return points_along(path, np.linspace(0, arc_lengths(path)[-1], _STATIONS))


def _drop_used_up(draft: Draft) -> None:
    """Collapse the edges that have no length, and absorb the faces that then have no width."""

    def span(edge: Edge) -> float:
        path = edge.path(draft.points).copy()
        path[[0, -1]] = draft.points[edge.vertices[[0, -1]]]
        return float(arc_lengths(path if edge.is_closed else without_reversals(path))[-1])

    if vanished := [index for index, edge in draft.edges.items() if span(edge) < SAME_POINT]:
        draft.collapse_edges(vanished)
    edges = defaultdict(list)
    for index, sides in draft.sides.items():
        for face in sides:
            edges[face].append(index)
    for face in [own for own in draft.faces if own in draft.touched and len(edges[own]) < 3]:
        if not (own := draft.edges_of(face)):
            del draft.faces[face]
        elif len(own) == 2 and _coincide(draft, *own):
            draft.absorb_face(face, next(side for side in draft.sides[own[1]] if side != face))
            # What is left may be a crease. `_measured` finds how it bends.
            draft.edges[own[0]] = replace(draft.edges[own[0]], convexity=Convexity.CONVEX)


def _coincide(draft: Draft, first: int, second: int) -> bool:
    """Whether two edges of one face run along each other."""
    one, other = (draft.edges[own].path(draft.points) for own in (first, second))
    if draft.edges[first].is_closed:  # Rings may start at different angles.
        centers = [own[1:].mean(axis=0) for own in (one, other)]
        gaps = (
            length(centers[0] - centers[1]),
            abs(length(one[0] - centers[0]) - length(other[0] - centers[1])),
        )
        return bool(max(gaps) < SAME_POINT)
    middles = (points_along(own, arc_lengths(own)[-1:] / 2) for own in (one, other))
    return bool(length(np.subtract(*middles))[0] < SAME_POINT)
