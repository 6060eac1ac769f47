"""Two walls, and the ball that rolls along both of them.

The ball's center runs along the spine, where the walls meet once each is offset by the radius. So a
rolling-ball fillet between known walls has the radius as its one unknown.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..base.arrays import TINY, Floats, Mask, dot, length, unit
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.intersection import intersect_pair
from ..surfaces.plane import Plane

_CONTACT_SLACK = 1e-7  # A length. Rounding must not push a point on a contact line off the fillet.
_MIN_SINE = 0.01  # Planes that meet at less are left to the general solver, which gives up on them.
_MIN_RATE = 1e-3  # Distance per radius. A point that responds less says nothing of the radius.


@dataclass(frozen=True, eq=False)
class OrientedWall:
    """A wall's surface, with the sign that makes its distance positive toward the fillet."""

    surface: AnalyticSurface
    sign: int

    @classmethod
    def facing(cls, surface: AnalyticSurface, points: Floats) -> "OrientedWall":
        return cls(surface, -1 if np.median(surface.distance(points)) < 0 else 1)

    def offset(self, points: Floats, height: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The distances from the wall offset by `height`, and its normals toward the fillet."""
        distance, normal = self.surface.offset(points)
        return self.sign * distance - height, self.sign * normal

    def distance(self, points: Floats) -> Floats:
        return self.sign * self.surface.distance(points)


@dataclass(frozen=True, eq=False)
class Balls:
    """Positions of a rolling ball. Points and unit vectors are (n, 3)."""

    centers: Floats
    first: Floats  # From the contact with the first wall toward the center.
    second: Floats  # From the contact with the second wall toward the center.
    tangents: Floats  # Along the spine, so that `first` turns about them toward `second`.
    found: Mask  # Where the offset walls do meet.

    def arcs(self, radii: Floats | float, shares: Floats) -> Floats:
        """Points (n, k, 3) at shares (k,) or (n, k) of the way from first contact to second."""
        sideways = np.cross(self.tangents, self.first)
        turn = np.arctan2(dot(self.second, sideways), dot(self.second, self.first)) % (2 * np.pi)
        angles = (turn[:, None] * shares)[..., None]
        inward = np.cos(angles) * self.first[:, None] + np.sin(angles) * sideways[:, None]
        return self.centers[:, None] - np.reshape(radii, (-1, 1, 1)) * inward


@dataclass(frozen=True, eq=False)
class WallPair:
    first: OrientedWall
    second: OrientedWall

    @property
    def oriented_walls(self) -> tuple[OrientedWall, OrientedWall]:
        return self.first, self.second

    @cached_property
    def _planes(self) -> tuple[Floats, Floats, Floats, Floats] | None:
        """For two planes that cross, what places a ball on them at once, ten times as fast.

        That is their distances at the origin, their normals, those inverted, and their edge's way.
        """
        if not all(isinstance(side.surface, Plane) for side in self.oriented_walls):
            return None
        offsets = (side.offset(np.zeros((1, 3))) for side in self.oriented_walls)
        heights, normals = map(np.concatenate, zip(*offsets, strict=True))
        if length(along := np.cross(*normals)) < _MIN_SINE:
            return None
        return heights, normals, np.linalg.pinv(normals).T, unit(along)

    def balls(self, points: Floats, radii: Floats | float, steps: int = 8) -> Balls:
        """The balls in whose cross-sections the points lie. Radius 0 gives the sharp edge."""
        if self._planes is not None:
            heights, normals, inverse, tangent = self._planes
            centers = points + (np.reshape(radii, (-1, 1)) - heights - points @ normals.T) @ inverse
            one, other, along = np.repeat(np.vstack([normals, tangent])[:, None], len(points), 1)
            return Balls(centers, one, other, along, np.ones(len(points), bool))
        first, second = (partial(side.offset, height=radii) for side in self.oriented_walls)
        centers, normal_a, normal_b, found = intersect_pair(first, second, points, steps)
        return Balls(centers, normal_a, normal_b, unit(np.cross(normal_a, normal_b)), found)

    def contacts_at(self, points: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """Points on each wall, beside the given ones, that stand at a height over the other wall.

        `heights` (2,) are over the first wall and over the second.
        """
        first, second = self.first.offset, self.second.offset
        on_first = intersect_pair(first, partial(second, height=heights[1]), points)[0]
        return on_first, intersect_pair(partial(first, height=heights[0]), second, points)[0]

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        return self.first.distance(points), self.second.distance(points)

    def clearance(self, points: Floats) -> Floats:
        """The lesser of each point's signed distances from the two walls."""
        return np.minimum(*self.distances(points))

    def measure_fillet(self, points: Floats, radii: Floats | float) -> tuple[Floats, Floats, Mask]:
        """Distances from a fillet, their derivatives by its radius, and which points are over it.

        A point beyond a contact line is measured to the wall, so a sloppy selection does no harm.
        """
        balls = self.balls(points, radii)
        inward, cosine = balls.centers - points, dot(balls.first, balls.second)
        on_a, on_b = dot(inward, balls.first), dot(inward, balls.second)
        is_past = np.minimum(on_b - cosine * on_a, on_a - cosine * on_b) < -_CONTACT_SLACK
        inside, to_center = balls.found & ~is_past, length(inward)
        a, b = self.distances(points)
        distance = np.where(inside, radii - to_center, np.where(np.abs(a) < np.abs(b), a, b))
        rate = 1 - (on_a + on_b) / (np.maximum(1 + cosine, 1e-6) * to_center + TINY)
        return distance, rate * inside, inside

    def radii_through(self, points: Floats) -> Floats:
        """The radius of the fillet through each point, by Newton's method from that for planes."""
        (a, first), (b, second) = (side.offset(points) for side in self.oriented_walls)
        a, b = np.maximum(a, 0), np.maximum(b, 0)
        versine = np.maximum(1 - dot(first, second), 1e-4)
        radii = (a + b + np.sqrt(2 * a * b * np.maximum(2 - versine, 0))) / versine
        for _ in range(3):
            distance, rate, _ = self.measure_fillet(points, radii)
            step = np.divide(distance, rate, out=np.zeros_like(rate), where=rate < -_MIN_RATE)
            radii = np.clip(radii - step, radii / 2, 2 * radii)
        return radii
