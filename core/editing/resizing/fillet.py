"""The new fillet on one edge of the sharp part: a rolling ball, with a number of faces across."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, unit
from ...fillets.sharp.traced_part import TracedPart
from ...part.rolling_ball import NoRoomError, RollingBall

Sizes = Mapping[int, tuple[float, int]]  # The radius and the segments of each rounded edge.

_MIN_DEPENDENT_SHARE = 0.02  # Of the support's radius. A dependent blend with less has folded.


@dataclass(frozen=True, eq=False, kw_only=True)
class Fillet(RollingBall):
    """With one segment it is a chamfer.

    A dependent blend keeps its profile and goes around the end of its support, as a chamfered rim
    goes around a rounded corner. It has that support's ball, with sections drawn in by their depth.
    """

    segments: int
    shrink: float  # The old fillet's size over this one's.
    is_dependent: bool = False

    @cached_property
    def shares(self) -> Floats:
        return np.linspace(0, 1, self.segments + 1)

    def profiles(self, anchors: Floats) -> Floats:
        """The vertices (n, segments + 1, 3) across it at points of the sharp edge."""
        radii = np.full(len(anchors), self.radius)
        if self.is_dependent:
            radii -= self.supports.clearance(anchors)
            if (is_folded := radii < _MIN_DEPENDENT_SHARE * self.radius).any():
                raise NoRoomError(anchors[is_folded])
        return self.balls(anchors).arcs(radii, self.shares)

    def between(self, right: Floats, left: Floats, guess: Floats | None = None) -> Floats:
        """A profile with these ends. It goes askew over the fillet, unless it has a `guess`."""
        shares = self.shares[:, None]
        if guess is None:
            guess = self.points_at((1 - shares) * right + shares * left, self.shares)
        return guess + (1 - shares) * (right - guess[0]) + shares * (left - guess[-1])

    def normals(self, points: Floats) -> Floats:
        """The outward normals at its vertices, even at a tip where the ball has no room."""
        return self.convexity * unit(points - self.supports.balls(points, self.radius).centers)


def fillets_on(traced: TracedPart, sizes: Sizes) -> dict[int, Fillet]:
    """The fillet of each rounded edge. A dependent blend's support is the one that it continues."""
    fillets = {}
    for edge, (radius, segments) in sizes.items():
        ball, shrink = traced.courses[edge].crease.ball, traced.blends[edge].radius / radius
        fillets[edge] = Fillet(
            ball.supports, radius, ball.convexity, segments=segments, shrink=shrink
        )
    waiting = {edge for edge in fillets if traced.bevels[edge].is_dependent}
    joints = [[own for own in around if own.edge in fillets] for around in traced.corners.values()]
    joints = [coedges[::way] for coedges in joints if len(coedges) == 2 for way in (1, -1)]
    while ready := [(a, b) for a, b in joints if a.edge not in waiting and b.edge in waiting]:
        for support, (edge, is_forward) in ready:
            fillet, convexity = fillets[support.edge], fillets[edge].convexity
            fillet = fillet.reversed() if support.is_forward == is_forward else fillet
            fillets[edge] = replace(fillet, convexity=convexity, shrink=1.0, is_dependent=True)
            waiting.discard(edge)
    return fillets
