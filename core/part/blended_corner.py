"""The balls that meet at one corner of a sharp part, whether they are to make faces or a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..base.arrays import Floats, unit
from ..surfaces.intersection import Offset
from .model import Coedge, Part
from .rolling_ball import RollingBall
from .wall_pair import Balls

Ball = TypeVar("Ball", bound=RollingBall)

_MIN_ROLL = 1.02  # A ball rolls around a blend that bends its way only if that is so much larger.


@dataclass(eq=False)
class BlendedCorner(Generic[Ball]):
    part: Part
    corner: int
    around: list[Coedge]  # Counterclockwise.
    balls: Mapping[Coedge, Ball]  # Of the blended ones among them, each as it leaves the corner.

    @property
    def point(self) -> Floats:
        return self.part.points[self.corner]

    def after(self, coedge: Coedge) -> list[Coedge]:
        """The other coedges, counterclockwise from this one."""
        rank = self.around.index(coedge)
        return self.around[rank + 1 :] + self.around[:rank]

    def gap(self, coedge: Coedge) -> tuple[list[Coedge], Coedge]:
        """The sharp coedges that follow a blended one, and the next blended one."""
        others = [*self.after(coedge), coedge]
        count = next(rank for rank, other in enumerate(others) if other in self.balls)
        return others[:count], others[count]

    def direction(self, coedge: Coedge) -> Floats:
        return self.balls[coedge].directions(self.point[None])[0]

    def offset_of(self, face: int) -> Offset:
        return self.part.faces[face].surface.offset

    def slid(self, coedge: Coedge, shares: Floats, onto: Offset) -> Floats:
        """Where the lines along a blend, at some shares of the way across it, meet a surface."""
        return self.balls[coedge].slid(np.tile(self.point, (len(shares), 1)), shares, onto)

    def contact_on(self, coedge: Coedge, is_left: bool, onto: Offset) -> Floats:
        """Where a blend's left or right contact line meets a surface."""
        return self.slid(coedge, np.array([float(is_left)]), onto)[0]

    def carrier(self, slack: float) -> Coedge | None:
        """The one of three blends that the other two can roll around, as a single blend.

        The radii of those two differ by less than `slack`.
        """
        if not len(self.balls) == len(self.around) == 3:
            return None
        for coedge, ball in self.balls.items():
            one, other = (self.balls[own] for own in self.after(coedge))
            is_alike = one.convexity == other.convexity and abs(one.radius - other.radius) < slack
            is_larger = ball.radius > _MIN_ROLL * max(one.radius, other.radius)
            if is_alike and (is_larger or ball.convexity != one.convexity):
                return coedge
        return None

    def rolled_around(self, coedge: Coedge, shares: Floats) -> Balls:
        """The ball of the other two blends at some shares of its way across this one, the carrier.

        Its first contact is on the carrier, and its second on the face that those two share.
        """
        carrier, ball = self.balls[coedge], self.balls[self.after(coedge)[0]]
        top, inset = ball.supports.second, -ball.radius * ball.convexity

        def over_top(points: Floats) -> tuple[Floats, Floats]:
            return top.offset(points + inset * carrier.normals(points), ball.radius)

        contacts = self.slid(coedge, shares, over_top)
        centers = contacts + inset * carrier.normals(contacts)
        inward = unit(centers - contacts), top.offset(centers)[1]
        return Balls(centers, *inward, unit(np.cross(*inward)), np.ones(len(centers), bool))
