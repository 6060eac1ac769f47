"""The face that closes a corner in which three or more blends meet."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..base.arrays import Floats, length, unit
from ..base.pose import Pose
from ..surfaces.plane import Plane
from ..surfaces.sphere import Sphere
from .blend_surfaces import facing, swept_face
from .corner_sheets import corner_sheet
from .edge_fitting import ACCURACY
from .junctions import ACROSS, SAME_POINT, Junction
from .model import Blend, Coedge, Face
from .rolling_ball import NoRoomError

_MARGIN = 2  # Of the steps across a blend. A sheet that rolls around one reaches so far past it.
# By whether a blend's right and its left support have a reflex corner. The curve across the blend
# leaves such a miter well along the blend, or the face between two would end in a sliver.
_PACES = {
    (False, False): ACROSS,
    (True, True): ACROSS,
    (True, False): np.sin(np.pi / 2 * ACROSS),
    (False, True): 1 - np.cos(np.pi / 2 * ACROSS),
}


def close_corner(junction: Junction) -> None:
    """End each blend in a curve across it, and add the face between those."""
    if carrier := _carrier(junction):
        _roll_around(junction, carrier)
    else:
        _span(junction)


def _carrier(junction: Junction) -> Coedge | None:
    """The one of three fillets that the other two can roll around, as a single fillet."""
    if (coedge := junction.carrier(ACCURACY)) is None:
        return None
    balls, after = junction.balls, junction.after(coedge)[0]
    if balls[coedge].convexity != balls[after].convexity and junction.is_mitered(after):
        return None
    return None if any(ball.is_chamfer or ball.setback for ball in balls.values()) else coedge


def _roll_around(junction: Junction, coedge: Coedge) -> None:
    """Roll the ball of the other two fillets over this one's end, along the face they share."""
    after, before = junction.after(coedge)
    ball, top = junction.balls[after], junction.part.left_of(after)
    balls = junction.rolled_around(coedge, ACROSS[1] * np.arange(-_MARGIN, len(ACROSS) + _MARGIN))
    blend = Blend(ball.radius, (top, coedge.edge), is_mitered=junction.is_mitered(after))
    face = junction.draft.add_face(replace(swept_face(ball, balls), blend=blend))
    grid = ball.sections_of(balls, ACROSS)[_MARGIN:-_MARGIN]
    sides = grid[:, 0], grid[-1], grid[::-1, -1], grid[0, ::-1]
    corners = [junction.add_corner(side[0]) for side in sides]
    for rank, beyond in enumerate((coedge.edge, after.edge, top, before.edge)):
        junction.add_edge(
            corners[rank], corners[rank - 3], sides[rank], face, beyond, is_smooth=True
        )
    right, left, top_left, top_right = corners
    junction.ends = {coedge: (right, left), after: (left, top_left), before: (top_right, right)}


class _Side(NamedTuple):
    """An edge of the opening, with the opening on its left."""

    start: int
    end: int
    points: Floats
    normals: Floats
    beyond: int  # The face on its right.


def _span(junction: Junction) -> None:
    """End the blends where their contact lines meet, and span the opening."""
    blended = [coedge for coedge in junction.around if coedge in junction.balls]
    is_reflex = {coedge: _is_reflex(junction, coedge) for coedge in blended}
    is_flat = any(ball.is_chamfer for ball in junction.balls.values())
    junction.ends, sides = _ends(junction, is_reflex), []
    for before, coedge in pairwise([blended[-1], *blended]):
        right, left = junction.ends[coedge]
        pace = ACROSS if is_flat else _PACES[is_reflex[before], is_reflex[coedge]]
        points = junction.across(coedge, right, left, pace=pace)
        normals = junction.balls[coedge].normals(points)
        sides.append(_Side(right, left, points, normals, coedge.edge))
        if (following := junction.ends[junction.gap(coedge)[1]][0]) != left:
            sides.append(_link(junction, coedge, left, following))
    radius = min(ball.radius for ball in junction.balls.values())
    blend = Blend(radius, (), is_flat, is_mitered=any(map(junction.is_mitered, blended)))
    face = junction.draft.add_face(replace(_face_within(junction, sides, is_flat), blend=blend))
    for side in sides:
        junction.add_edge(side.start, side.end, side.points, face, side.beyond, not is_flat)


def _ends(junction: Junction, is_reflex: dict[Coedge, bool]) -> dict[Coedge, tuple[int, int]]:
    """The corners in which each blend's right and left contact line end.

    Lines meet in a joint, except at a reflex corner that is not mitered. There a blend ends in the
    section through its other joint.
    """
    rights, lefts = dict[Coedge, int](), dict[Coedge, int]()
    for coedge in is_reflex:
        if junction.is_mitered(coedge) or not is_reflex[coedge]:
            joint = junction.add_joint(coedge, junction.joint(coedge))
            lefts[coedge] = rights[junction.gap(coedge)[1]] = joint
    for coedge in is_reflex:
        for own, other, share in ((lefts, rights, 1.0), (rights, lefts, 0.0)):
            if coedge not in own:
                anchor = junction.draft.points[other[coedge]] if coedge in other else junction.point
                contact = junction.balls[coedge].points_at(anchor[None], np.array([share]))
                own[coedge] = junction.add_corner(contact[0])
    return {coedge: (rights[coedge], lefts[coedge]) for coedge in is_reflex}


def _is_reflex(junction: Junction, coedge: Coedge) -> bool:
    """Whether the face to the left of a fillet goes more than halfway around the corner."""
    sharp, following = junction.gap(coedge)
    if sharp or junction.runs_on(coedge, following):
        return False
    normal = junction.part.faces[junction.part.left_of(coedge)].normals(junction.point[None])[0]
    return bool(np.cross(junction.direction(coedge), junction.direction(following)) @ normal < 0)


def _link(junction: Junction, coedge: Coedge, start: int, end: int) -> _Side:
    """A side on the face to the left of a blend, leading smoothly on to the next contact line."""
    ends, following = junction.draft.points[[start, end]], junction.gap(coedge)[1]
    arriving = -junction.balls[coedge].directions(ends[:1])[0]
    leaving = junction.balls[following].directions(ends[1:])[0]
    # At this speed a cubic is all but a circular arc.
    speed = 2 * length(ends[1] - ends[0]) / (1 + length(arriving + leaving) / 2)
    points = CubicHermiteSpline((0, 1), ends, speed * np.array([arriving, leaving]))(ACROSS)
    face = junction.part.faces[support := junction.part.left_of(coedge)]
    return _Side(start, end, face.surface.nearest(points), face.normals(points), support)


def _face_within(junction: Junction, sides: list[_Side], is_flat: bool) -> Face:
    """The simplest face that the sides lie on: a ball, a plane between chamfers, or a sheet."""
    curves, normals = [side.points for side in sides], [side.normals for side in sides]
    points, outward = np.vstack(curves), np.vstack(normals)
    if len(sides) < 3:
        raise NoRoomError(points)
    if is_flat:
        center, mean = points.mean(axis=0), unit(outward.mean(axis=0))
        plane = Plane(Pose.along(center, np.linalg.eigh(np.cov(points.T))[1][:, 0]))
        if np.abs(plane.distance(points)).max() < SAME_POINT:
            return facing(plane, center, mean)
        level = [np.tile(mean, (len(curve), 1)) for curve in curves]
        return facing(corner_sheet(curves, level), center, mean)
    ball = next(iter(junction.balls.values()))
    centers = points - ball.convexity * ball.radius * outward
    if length(np.ptp(centers, axis=0)) < SAME_POINT:
        axis = np.linalg.eigh(outward.T @ outward)[1][:, 0]  # Its poles lie far from the corner.
        return Face(Sphere(Pose.along(centers.mean(axis=0), axis), ball.radius), ball.convexity)
    return Face(corner_sheet(curves, normals), 1)
