"""The cross-sections that can join two walls: a rolling ball, a chamfer and a full round."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..base.arrays import TINY, Floats, Mask, dot, length, thinned, unit
from ..base.records import Record
from ..estimation.refinement import cauchy_weights, refine_robustly
from ..surfaces.cylinder import Cylinder
from ..surfaces.torus import Torus
from .wall_pair import Balls, WallPair

ACROSS = np.linspace(0, 1, 25)  # Where a section is sampled for its sheet.


@dataclass(frozen=True, eq=False)
class Profile(ABC):
    wall_pair: WallPair

    method: ClassVar[str]

    @abstractmethod
    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        """Distances from the profile continued by its walls, and which points are its own."""

    def follow(self, points: Floats) -> Balls:
        """The places on the spine in whose cross-sections the points lie."""
        return self.wall_pair.balls(points, 0.0)

    @abstractmethod
    def sections(self, spine: Floats) -> Floats:
        """Points (n, k, 3) from the first contact line to the second."""

    def radii(self, spine: Floats) -> Floats:
        return np.zeros(len(spine))

    def details(self, scale: float, shift: Floats) -> Record:
        """Further fields for the record, in the space that is this much larger and shifted."""
        return {}


@dataclass(frozen=True, eq=False)
class RollingBall(Profile):
    radius: float

    method = "ROLLING_BALL"

    @classmethod
    def proposed(cls, wall_pair: WallPair, points: Floats, tolerance: float) -> "RollingBall":
        """With the radius that most of the points agree on."""
        radii = wall_pair.radii_through(points)
        rates = np.abs(wall_pair.rolled(points, radii)[1])
        tried = radii[np.argsort(radii)[thinned(len(radii), 40)]]
        misses = np.log(np.abs(tried[:, None] - radii) * np.maximum(rates, 0.02) + tolerance)
        return cls(wall_pair, float(tried[misses.sum(axis=1).argmin()]))

    def fitted(self, points: Floats, tolerance: float) -> "RollingBall":
        def linearize(radius: Floats) -> tuple[Floats, Floats]:
            distance, rate, _ = self.wall_pair.rolled(points, abs(radius[0]))
            return distance, np.sign(radius[0]) * rate[None]

        (radius,) = refine_robustly(np.array([self.radius]), linearize, tolerance, 8)
        return replace(self, radius=float(abs(radius)))

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        distance, _, inside = self.wall_pair.rolled(points, self.radius)
        return distance, inside

    def follow(self, points: Floats) -> Balls:
        return self.wall_pair.balls(points, self.radius)

    def sections(self, spine: Floats) -> Floats:
        return self.follow(spine).arcs(self.radius, ACROSS)

    def radii(self, spine: Floats) -> Floats:
        return np.full(len(spine), self.radius)


@dataclass(frozen=True, eq=False)
class Chamfer(Profile):
    """Straight from wall to wall. Each edge of it stands a constant height off the other wall."""

    heights: Floats  # Over the first wall, and over the second.

    method = "CHAMFER"

    @classmethod
    def proposed(cls, wall_pair: WallPair, corners: Floats, tolerance: float) -> "Chamfer | None":
        """Through all of some triangles (m, 3, 3), or through one that most of them agree with."""
        points = corners.reshape(-1, 3)
        groups = [points, *corners[thinned(len(corners), 12)]]
        options = filter(None, (cls.fitted(wall_pair, group, tolerance) for group in groups))

        def miss(option: Chamfer) -> float:
            gaps = np.abs(option.measure(points)[0]).reshape(-1, 3).max(axis=1)
            return float(np.log(gaps + tolerance).sum())

        return min(options, key=miss, default=None)

    @classmethod
    def fitted(cls, wall_pair: WallPair, points: Floats, tolerance: float) -> "Chamfer | None":
        gaps, weights = np.column_stack(wall_pair.wall_gaps(points)), np.ones(len(points))
        for _ in range(6 if len(points) > 3 else 1):
            slopes = np.linalg.lstsq(gaps * weights[:, None], weights, rcond=None)[0]
            misses = (gaps @ slopes - 1) / (np.linalg.norm(slopes) + TINY)
            weights = np.sqrt(cauchy_weights(misses, tolerance))
        return cls(wall_pair, 1 / slopes) if slopes.min() > 0.05 * slopes.max() > 0 else None

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        (a, first), (b, second) = (side.offset(points) for side in self.wall_pair.sides)
        steepness = length(first / self.heights[0] + second / self.heights[1]) + TINY
        distance = (a / self.heights[0] + b / self.heights[1] - 1) / steepness
        inside = distance <= np.minimum(a, b) + 1e-6
        return np.where(inside, distance, np.minimum(a, b)), inside

    def sections(self, spine: Floats) -> Floats:
        first = self.wall_pair.balls(spine, 0.0, self.heights[1]).centers[:, None]
        second = self.wall_pair.balls(spine, self.heights[0], 0.0).centers[:, None]
        return first + ACROSS[:, None] * (second - first)


@dataclass(frozen=True, eq=False)
class FullRound(RollingBall):
    """Between parallel walls the offsets coincide, so the spine comes from the round itself."""

    pipe: Cylinder | Torus
    middle: Floats  # Any point on the crest.

    def follow(self, points: Floats) -> Balls:
        centers, _, tangents = self._frames(points)
        first, second = (side.offset(centers)[1] for side in self.wall_pair.sides)
        first, second = (
            unit(way - dot(way, tangents)[:, None] * tangents) for way in (first, second)
        )
        return Balls(centers, first, second, tangents, np.ones(len(points), bool))

    def _frames(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The spine's points, the way to the crest, and the tangents that turn the arc that way."""
        centers, tangents = self._spine(np.vstack([self.middle, points]))
        sideways = np.cross(tangents, self.wall_pair.first.offset(centers)[1])
        sign = np.sign(sideways[0] @ (centers[0] - self.middle)) or 1.0
        return centers[1:], -sign * unit(sideways[1:]), sign * tangents[1:]

    def _spine(self, points: Floats) -> tuple[Floats, Floats]:
        origin, axis = self.pipe.pose.origin, self.pipe.pose.axis
        along = np.outer((points - origin) @ axis, axis)
        if isinstance(self.pipe, Cylinder):
            return origin + along, np.tile(axis, (len(points), 1))
        outward = unit(points - origin - along)
        return origin + self.pipe.major_radius * outward, np.cross(axis, outward)

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        centers, crest, _ = self._frames(points)
        inside = dot(points - centers, crest) > -0.02 * self.radius
        walls = np.minimum(*self.wall_pair.wall_gaps(points))
        return np.where(inside, -self.pipe.distance(points), walls), inside
