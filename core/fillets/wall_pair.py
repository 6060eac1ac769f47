"""Two walls, and where a ball that touches both of them is."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import TINY, Floats, Mask, dot, length, unit
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.intersection import intersect_pair

PARALLEL = 0.03  # The squared sine of 10°. Walls within that have no edge to speak of.


@dataclass(frozen=True, eq=False)
class OrientedWall:
    """A wall, with its distance counted toward the fillet."""

    surface: AnalyticSurface
    sign: int

    @classmethod
    def facing(cls, surface: AnalyticSurface, points: Floats) -> "OrientedWall":
        return cls(surface, -1 if np.median(surface.distance(points)) < 0 else 1)

    def offset(self, points: Floats, height: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The distances from the wall, less a height over it, and its normals toward the fillet."""
        distance, normal = self.surface.offset(points)
        return self.sign * distance - height, self.sign * normal

    def distance(self, points: Floats) -> Floats:
        return self.sign * self.surface.distance(points)


@dataclass(frozen=True, eq=False)
class Balls:
    centers: Floats
    first: Floats  # Unit vectors from the contact with each wall to the center.
    second: Floats
    tangents: Floats  # Of the spine. The first vector turns about them to the second.
    found: Mask

    def arcs(self, radii: Floats | float, shares: Floats) -> Floats:
        """Points (n, k, 3) at shares (k,) or (n, k) of the way from first contact to second."""
        sideways = np.cross(self.tangents, self.first)
        turn = np.arctan2(dot(self.second, sideways), dot(self.second, self.first)) % (2 * np.pi)
        angles = (turn[:, None] * shares)[..., None]
        ways = np.cos(angles) * self.first[:, None] + np.sin(angles) * sideways[:, None]
        return self.centers[:, None] - np.reshape(radii, (-1, 1, 1)) * ways


@dataclass(frozen=True, eq=False)
class WallPair:
    first: OrientedWall
    second: OrientedWall

    @property
    def sides(self) -> tuple[OrientedWall, OrientedWall]:
        return self.first, self.second

    def balls(
        self, points: Floats, radii: Floats | float, other: Floats | float | None = None
    ) -> Balls:
        """The balls in whose cross-sections the points lie: where the offset walls meet.

        `other` is the offset of the second wall, if that differs.
        """
        heights = radii, radii if other is None else other
        first, second = (
            partial(side.offset, height=h) for side, h in zip(self.sides, heights, strict=True)
        )
        centers, one, two, found = intersect_pair(first, second, points)
        return Balls(centers, one, two, unit(np.cross(one, two)), found)

    def wall_gaps(self, points: Floats) -> tuple[Floats, Floats]:
        return self.first.distance(points), self.second.distance(points)

    def rolled(self, points: Floats, radii: Floats | float) -> tuple[Floats, Floats, Mask]:
        """Distances from a fillet and its walls, their rates by radius, and which are the fillet's.

        A point beyond a contact line belongs to the wall, so a sloppy selection does no harm.
        """
        balls = self.balls(points, radii)
        inward = balls.centers - points
        cosine, on_a, on_b = (
            dot(balls.first, balls.second),
            dot(inward, balls.first),
            dot(inward, balls.second),
        )
        past_a, past_b = on_b - cosine * on_a < -1e-7, on_a - cosine * on_b < -1e-7
        inside = balls.found & ~past_a & ~past_b
        reach = length(inward)
        a, b = self.wall_gaps(points)
        distance = np.where(inside, radii - reach, np.where(np.abs(a) < np.abs(b), a, b))
        rate = 1 - (on_a + on_b) / (np.maximum(1 + cosine, 1e-6) * reach + TINY)
        return distance, rate * inside, inside

    def radii_through(self, points: Floats) -> Floats:
        """For each point, the radius of the fillet that passes through it."""
        (a, first), (b, second) = (side.offset(points) for side in self.sides)
        a, b, gap = np.maximum(a, 0), np.maximum(b, 0), np.maximum(1 - dot(first, second), 1e-4)
        radii = (a + b + np.sqrt(2 * a * b * np.maximum(2 - gap, 0))) / gap  # Exact between planes.
        for _ in range(3):
            distance, rate, _ = self.rolled(points, radii)
            step = np.divide(distance, rate, out=np.zeros_like(rate), where=rate < -1e-3)
            radii = np.clip(radii - step, radii / 2, 2 * radii)
        return radii
