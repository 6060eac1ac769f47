"""The line that an edge of the sharp part follows, and how it goes on past the edge's old ends."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import TINY, Floats, Mask, dot, length, unit
from ...part.rolling_ball import RollingBall
from ...part.wall_pair import OrientedWall
from ...surfaces.intersection import Offset


@dataclass(frozen=True, eq=False)
class Crease:
    """Where two faces cross, which is the spine of a ball with no radius."""

    ball: RollingBall

    def project(self, points: Floats) -> tuple[Floats, Floats, Mask]:
        """The nearest points of the line, its directions there, and which of them were found."""
        balls = self.ball.supports.balls(points, 0.0)
        return balls.centers, -self.ball.convexity * balls.tangents, balls.found

    def barrier(self, is_on_left: bool) -> Offset:
        """A surface that a point on one of the faces meets when it reaches the line."""
        right, left = self.ball.supports.oriented_walls
        return (right if is_on_left else left).offset


@dataclass(frozen=True, eq=False)
class MeshCurve:
    """A line that only the mesh shows: its open boundary, or where two walls touch."""

    wall: OrientedWall
    segments: Floats  # (m, 2, 3). The line runs straight on past their ends.

    def project(self, points: Floats) -> tuple[Floats, Floats, Mask]:
        starts, vectors = self.segments[:, 0], self.segments[:, 1] - self.segments[:, 0]
        offsets = points[:, None] - starts
        shares = dot(offsets, vectors) / (dot(vectors, vectors) + TINY)
        nearest = length(offsets - shares.clip(0, 1)[..., None] * vectors).argmin(axis=1)
        feet = starts[nearest] + shares[np.arange(len(points)), nearest, None] * vectors[nearest]
        return self.wall.surface.nearest(feet), unit(vectors[nearest]), np.ones(len(points), bool)

    def barrier(self, is_on_left: bool = True) -> Offset:
        return self._offset

    def _offset(self, points: Floats) -> tuple[Floats, Floats]:
        feet, directions, _ = self.project(points)
        across = unit(np.cross(directions, self.wall.offset(feet)[1]))
        return dot(points - feet, across), across


EdgeCurve = Crease | MeshCurve
