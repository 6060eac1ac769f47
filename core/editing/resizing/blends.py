"""The new fillet on one edge of the sharp part, as a profile that slides along that edge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, dot, length, unit
from ...fillets.sharp.blend_region import Cause, Fault
from ...fillets.sharp.old_bevels import OldBevel
from ...part.wall_pair import Balls, WallPair
from ...surfaces.intersection import Offset

_NEWTON_STEPS = 12  # A work limit on sliding a profile onto a surface.
_BALL_STEPS = 24  # The same on finding a ball from the sharp edge, which is a radius away.
_CONVERGED = 1e-7  # Of the radius. It is below any mesh's rounding.
_MAX_MISS = 1e-2  # Of the radius. A profile that stays farther off does not reach the surface.
_MIN_SLOPE = 0.05  # A line that meets a surface more flatly than this takes shorter steps to it.
_MIN_DEPENDENT_SHARE = 0.02  # Of the support's radius. A dependent blend with less has folded.


@dataclass(frozen=True, eq=False)
class Blend:
    """A rolling ball that goes one way along an edge. Its sections run from right to left.

    A dependent blend keeps its profile and goes around the end of its support, as a chamfered rim
    goes around a rounded corner. Its sections are the support's, drawn in by their depth.
    """

    old: OldBevel
    wall_pair: WallPair  # The right wall and the left. A dependent blend has those of its support.
    radius: float
    segments: int
    is_dependent: bool = False

    @property
    def convexity(self) -> int:
        return self.old.crease.convexity

    @cached_property
    def shares(self) -> Floats:
        return np.linspace(0, 1, self.segments + 1)

    @property
    def shrink(self) -> float:
        return 1.0 if self.is_dependent else self.old.radius / self.radius

    def reversed(self) -> "Blend":
        return replace(self, wall_pair=WallPair(*self.wall_pair.oriented_walls[::-1]))

    def balls(self, anchors: Floats) -> Balls:
        """The balls in whose cross-sections these points lie."""
        balls = self.wall_pair.balls(anchors, self.radius, _BALL_STEPS)
        if not balls.found.all():
            raise Fault(Cause.NO_ROOM, anchors[~balls.found])
        return balls

    def directions(self, balls: Balls) -> Floats:
        return -self.convexity * balls.tangents

    def sections(self, anchors: Floats) -> Floats:
        """The profiles (n, segments + 1, 3) at points of the sharp edge."""
        radii = np.full(len(anchors), self.radius)
        if self.is_dependent:
            radii -= self.wall_pair.clearance(anchors)
            if (is_folded := radii < _MIN_DEPENDENT_SHARE * self.radius).any():
                raise Fault(Cause.NO_ROOM, anchors[is_folded])
        return self.balls(anchors).arcs(radii, self.shares)

    def points_at(self, anchors: Floats, shares: Floats) -> Floats:
        """One point of each anchor's profile, at its own share of the way across."""
        return self.balls(anchors).arcs(self.radius, shares[:, None])[:, 0]

    def slid(self, anchors: Floats, shares: Floats, onto: Offset) -> Floats:
        """Those points, each slid along the fillet onto a surface by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            balls = self.balls(anchors)
            points = balls.arcs(self.radius, shares[:, None])[:, 0]
            distances, normals = onto(points)
            if np.abs(distances).max() < _CONVERGED * self.radius:
                break
            slopes = dot(normals, balls.tangents)
            steps = distances / np.copysign(np.maximum(np.abs(slopes), _MIN_SLOPE), slopes)
            anchors = points - balls.tangents * steps[:, None]
        if np.abs(distances).max() > _MAX_MISS * self.radius:
            raise Fault(Cause.NO_ROOM, points)
        return points

    def between(self, right: Floats, left: Floats, guess: Floats | None = None) -> Floats:
        """A profile with these ends. It goes askew over the fillet, unless it has a `guess`."""
        shares = self.shares[:, None]
        if guess is None:
            guess = self.points_at((1 - shares) * right + shares * left, self.shares)
        return guess + (1 - shares) * (right - guess[0]) + shares * (left - guess[-1])

    def contact_line(self, share: float) -> Offset:
        """The surface square to a wall, along the right (0) or left (1) contact line."""

        def offset(points: Floats) -> tuple[Floats, Floats]:
            balls = self.balls(points)
            inward = balls.second if share else balls.first
            across = np.cross(balls.tangents, inward)
            return dot(points - balls.centers, across), across

        return offset

    def offset(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances from the whole tube that the ball sweeps, and its normals."""
        radial = points - self.balls(points).centers
        return length(radial) - self.radius, unit(radial)

    def normals(self, points: Floats) -> Floats:
        """The outward normals at points of the fillet."""
        return self.convexity * unit(points - self.wall_pair.balls(points, self.radius).centers)

    def misfit(self, points: Floats) -> float:
        """How far some points lie from the fillet at most."""
        return float(np.abs(self.offset(points)[0]).max())
