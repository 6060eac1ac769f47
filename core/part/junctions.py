"""How blends end at a corner of the sharp part.

| Blends | They end |
|---|---|
| One | On the faces opposite |
| Two that bend the same way | In a section or a miter. A deeper one ends on the other's support |
| Three or more of one radius | In a ball, if one touches all of the faces |
| Two alike, and one that is larger or bends the other way | Rolling around that one |
| Any others | In a sheet |

Each blend is seen as it leaves the corner, and its end runs from its right to its left.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats, Index, length
from ..surfaces.intersection import Offset, intersect
from .blended_corner import BlendedCorner
from .edge_fitting import curve_through
from .meeting import Contact
from .model import Coedge, Convexity, Edge
from .rolling_ball import NoRoomError, RollingBall
from .topology import Draft

ACROSS = np.linspace(0, 1, 17)  # Points of a curve across a blend. They give it to 1e-6 of it.
SAME_POINT = 2e-5  # Of the size. Ends that are nearer are one corner, well within the tolerance.

_STRAIGHT = 2e-3  # Radians. Blends that turn by less at a corner run on into each other.
_STEPS = 12  # Of Gauss-Newton, for a point on three surfaces.


@dataclass(eq=False)
class Junction(BlendedCorner[RollingBall]):
    """One corner, while its blends are ended in a draft. A blend's face has the id of its edge."""

    draft: Draft
    ends: dict[Coedge, tuple[int, int]] = field(default_factory=dict)  # Of their contact lines.
    reached: list[Floats] = field(default_factory=list)  # The points of the new edges.
    _is_used: bool = False  # Whether one of the new corners has taken the id of the old.

    def add_corner(self, point: Floats) -> int:
        if self._is_used:
            return self.draft.add_corner(point)
        self.draft.points[self.corner], self._is_used = point, True
        return self.corner

    def add_edge(
        self, start: int, end: int, points: Floats, left: int, right: int, is_smooth: bool
    ) -> None:
        """Add an edge through some points. Which way a crease bends is measured later."""
        points = np.vstack([self.draft.points[start], points[1:-1], self.draft.points[end]])
        self.reached.append(points)
        convexity = Convexity.SMOOTH if is_smooth else Convexity.CONVEX
        self.draft.add_edge(
            Edge(np.array([start, end], Index), curve_through(points), convexity), left, right
        )

    def is_mitered(self, coedge: Coedge) -> bool:
        blend = self.part.edges[coedge.edge].blend
        return bool(blend and (blend.is_mitered or blend.is_chamfer))

    def contact_at(self, coedge: Coedge, is_left: bool, sharp: Coedge) -> Floats:
        """Where a blend's left or right contact line reaches the sharp edge beside it."""
        beyond = self.offset_of(self.part.left_of(sharp) if is_left else self.part.right_of(sharp))
        if self.part.edges[sharp.edge].convexity is Convexity.SMOOTH:
            beyond = Contact(*(own.surface for own in self.part.faces_along(sharp.edge))).offset
        return self.contact_on(coedge, is_left, beyond)

    def joint(self, coedge: Coedge) -> tuple[Floats, Floats]:
        """Where a blend's left contact line ends, and where the next blend's right one does."""
        sharp, following = self.gap(coedge)
        if sharp:
            own = self.contact_at(coedge, True, sharp[0])
            return own, self.contact_at(following, False, sharp[-1])
        if self.runs_on(coedge, following):
            one = self.balls[coedge].points_at(self.point[None], np.ones(1))[0]
            return one, self.balls[following].points_at(self.point[None], np.zeros(1))[0]
        crossing = self.contact_on(coedge, True, self.balls[following].contact_line(False))
        return crossing, crossing

    def add_joint(self, coedge: Coedge, ends: tuple[Floats, Floats]) -> int:
        """The one corner in which those lines end, and any sharp edge between them."""
        sharp = self.gap(coedge)[0]
        if len(sharp) > 1 or length(ends[0] - ends[1]) > SAME_POINT:
            raise NoRoomError(np.array(ends))
        corner = self.add_corner((ends[0] + ends[1]) / 2)
        for own in sharp:
            self.draft.set_start(own, corner)
        return corner

    def runs_on(self, first: Coedge, second: Coedge) -> bool:
        return bool(length(self.direction(first) + self.direction(second)) < _STRAIGHT)

    def across(
        self,
        coedge: Coedge,
        start: int,
        end: int,
        onto: Offset | None = None,
        pace: Floats = ACROSS,
    ) -> Floats:
        """Points on a blend from one corner to another, which are on a surface too if given.

        `pace` is how much of the way along the blend they have come at each step across it.
        """
        ball, ends = self.balls[coedge], self.draft.points[[start, end]]
        anchors = ends[0] + np.outer(pace, ends[1] - ends[0])
        shares = np.interp(ACROSS, (0, 1), ball.shares_of(ends))
        points = ball.points_at(anchors, shares)
        if onto:
            points[1:-1] = ball.slid(anchors[1:-1], shares[1:-1], onto)
        return points


def end_on_faces(junction: Junction, coedge: Coedge) -> None:
    """Cut a lone blend off with the faces that lie across its end."""
    ball, part, sharp = junction.balls[coedge], junction.part, junction.gap(coedge)[0][::-1]
    if len(sharp) < 2:
        raise NoRoomError(junction.point[None])
    points = [junction.contact_at(coedge, False, sharp[0])]
    for crease in sharp[1:-1]:
        surfaces = ball.offset, *map(junction.offset_of, part.sides[crease.edge])
        guess = ball.points_at(junction.point[None], np.array([0.5]))
        held = [(surface, np.zeros(1, Index)) for surface in surfaces]
        points.append(intersect(held, guess, steps=_STEPS, longest=ball.radius)[0])
    points.append(junction.contact_at(coedge, True, sharp[-1]))
    if (np.diff(ball.shares_of(np.array(points))) <= 0).any():
        raise NoRoomError(np.array(points))
    corners = [junction.add_corner(point) for point in points]
    for own, corner in zip(sharp, corners, strict=True):
        junction.draft.set_start(own, corner)
    for own, (start, end) in zip(sharp, pairwise(corners), strict=False):
        face = part.right_of(own)
        cut = junction.across(coedge, start, end, junction.offset_of(face))
        junction.add_edge(start, end, cut, face, coedge.edge, is_smooth=False)
    junction.ends[coedge] = corners[0], corners[-1]


def miter(junction: Junction, first: Coedge, second: Coedge) -> None:
    """End two blends on each other, in a section that they share if they run straight on."""
    first, second = (second, first) if junction.gap(first)[0] else (first, second)
    inner, outer = junction.add_joint(first, junction.joint(first)), junction.joint(second)
    is_smooth = junction.runs_on(first, second)
    if is_smooth or length(outer[0] - outer[1]) <= SAME_POINT or len(junction.gap(second)[0]) != 1:
        tip = junction.add_joint(second, outer)
        junction.ends = {first: (tip, inner), second: (inner, tip)}
    else:
        tip = _cut_deeper(junction, first, second, inner, outer)
    onto = None if is_smooth else junction.balls[second].offset
    points = junction.across(first, inner, tip, onto)
    junction.add_edge(inner, tip, points, first.edge, second.edge, is_smooth)


def _cut_deeper(
    junction: Junction, first: Coedge, second: Coedge, inner: int, outer: tuple[Floats, Floats]
) -> int:
    """End the deeper blend of a miter on the other's support. Return where the miter ends."""
    sharp, part = junction.gap(second)[0][0], junction.part
    # The contact line of the shallower one reaches the sharp edge before the other has left it.
    is_first_deep = junction.balls[first].contact_line(False)(outer[0][None])[0][0] > 0
    deep, shallow = (first, second) if is_first_deep else (second, first)
    start = outer[int(not is_first_deep)][None]
    meeting = junction.balls[shallow].slid(
        start, np.array([float(is_first_deep)]), junction.balls[deep].offset
    )
    if not 0 < junction.balls[deep].shares_of(meeting)[0] < 1:
        raise NoRoomError(meeting)
    tip, foot = junction.add_corner(meeting[0]), junction.add_corner(outer[int(is_first_deep)])
    junction.draft.set_start(sharp, foot)
    support = part.left_of(second) if is_first_deep else part.right_of(first)
    ends = (foot, tip) if is_first_deep else (tip, foot)
    cut = junction.across(deep, *ends, junction.offset_of(support))
    junction.add_edge(*ends, cut, support, deep.edge, is_smooth=False)
    junction.ends = {first: (ends[0], inner), second: (inner, ends[1])}
    return tip
