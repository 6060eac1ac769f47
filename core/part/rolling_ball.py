"""The shape of one blend: a ball that rolls along two supports."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..base.arrays import TINY, Floats, dot, length, unit
from ..surfaces.intersection import Offset
from .wall_pair import Balls, WallPair

_NEWTON_STEPS = 24  # A work limit on finding a ball, and on sliding a section onto a surface.
_RESIZINGS = 4  # Of a ball that keeps its setback. Each leaves about a twentieth of the error.
_MAX_RATIO = 100.0  # Of its radius to its setback. The supports then meet at about a degree.
_CONVERGED = 1e-7  # Of the radius. It is below any mesh's rounding.
_MAX_MISS = 1e-2  # Of the radius. A section that stays farther off does not reach the surface.
_MIN_SLOPE = 0.02  # A line that meets a surface more flatly than this takes shorter steps to it.


class NoRoomError(Exception):
    """The ball cannot touch both of its supports at these points."""

    def __init__(self, points: Floats) -> None:
        self.points = points


@dataclass(frozen=True, eq=False)
class RollingBall:
    """It goes one way along an edge. Seen from outside, its sections run from right to left.

    A point of a section is given by its share of the way across. An anchor is any point in the
    plane of a section.
    """

    supports: WallPair  # The right one and the left, each facing the ball.
    radius: float
    convexity: int  # 1 on a convex edge, and -1 on a concave one.
    is_chamfer: bool = False  # Whether its sections are the chords between the contacts.
    setback: float = 0.0  # If set, the ball changes its size to touch this far from the edge.

    def reversed(self) -> Self:
        return replace(self, supports=WallPair(*self.supports.oriented_walls[::-1]))

    def balls(self, anchors: Floats) -> Balls:
        balls = self.supports.balls(anchors, self.radius, _NEWTON_STEPS)
        for _ in range(_RESIZINGS if self.setback else 0):
            balls = self.supports.balls(anchors, self.radii(balls), _NEWTON_STEPS)
        if not balls.found.all():
            raise NoRoomError(anchors[~balls.found])
        return balls

    def radii(self, balls: Balls) -> Floats:
        if not self.setback:
            return np.full(len(balls.centers), self.radius)
        ratios = length(balls.first + balls.second) / (length(balls.first - balls.second) + TINY)
        return self.setback * ratios.clip(max=_MAX_RATIO)

    def directions(self, anchors: Floats) -> Floats:
        return -self.convexity * self.balls(anchors).tangents

    def sections_of(self, balls: Balls, shares: Floats) -> Floats:
        """Points (n, k, 3) at shares (k,) or (n, k) of the way across."""
        if not self.is_chamfer:
            return balls.arcs(self.radii(balls), shares)
        inward = balls.first[:, None] + shares[..., None] * (balls.second - balls.first)[:, None]
        return balls.centers[:, None] - self.radii(balls)[:, None, None] * inward

    def points_at(self, anchors: Floats, shares: Floats) -> Floats:
        """One point of each anchor's section, at its own share."""
        return self.sections_of(self.balls(anchors), shares[:, None])[:, 0]

    def shares_of(self, points: Floats) -> Floats:
        """The share at which each point lies. Past a contact line it is under 0 or over 1."""
        balls = self.balls(points)
        inward, middle = balls.centers - points, unit(balls.first + balls.second)
        across = unit(balls.second - balls.first)
        if self.is_chamfer:
            return 0.5 + dot(inward, across) / (
                self.radii(balls) * length(balls.second - balls.first)
            )
        angles, half = (
            np.arctan2(dot(own, across), dot(own, middle)) for own in (inward, balls.second)
        )
        return (1 + angles / half) / 2

    def slid(self, anchors: Floats, shares: Floats, onto: Offset) -> Floats:
        """Those points, each slid along the blend onto a surface by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            balls = self.balls(anchors)
            points = self.sections_of(balls, shares[:, None])[:, 0]
            distances, normals = onto(points)
            if np.abs(distances).max() < _CONVERGED * self.radius:
                break
            slopes = dot(normals, balls.tangents)
            steps = distances / np.copysign(np.maximum(np.abs(slopes), _MIN_SLOPE), slopes)
            anchors = points - balls.tangents * steps[:, None]
        if np.abs(distances).max() > _MAX_MISS * self.radius:
            raise NoRoomError(points)
        return points

    def contact_line(self, is_left: bool) -> Offset:
        """The surface square to a support along a contact line. The blend is on its plus side."""

        def offset(points: Floats) -> tuple[Floats, Floats]:
            balls = self.balls(points)
            own, other = (balls.second, balls.first) if is_left else (balls.first, balls.second)
            across = unit(dot(own, other)[:, None] * own - other)
            return dot(points - balls.centers, across), across

        return offset

    def offset(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances from the blend, drawn on past its contact lines, away from the spine."""
        balls = self.balls(points)
        radial = points - balls.centers
        if not self.is_chamfer:
            return length(radial) - self.radii(balls), unit(radial)
        normals = -unit(balls.first + balls.second)
        return dot(radial + self.radii(balls)[:, None] * balls.first, normals), normals

    def normals(self, points: Floats) -> Floats:
        """The outward normals at points of the blend."""
        return self.convexity * self.offset(points)[1]
