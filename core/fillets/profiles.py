"""The cross-sections that can join two walls: a rolling ball, a chamfer and a full round."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..base.arrays import TINY, Floats, Mask, dot, length, thinned, unit
from ..base.pose import Similarity
from ..base.progress import Work
from ..base.records import Record
from ..estimation.refinement import cauchy_weights, refine_robustly
from ..estimation.search import search_surface
from ..estimation.subsample import Subsample
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..part.wall_pair import Balls, WallPair
from ..surfaces.catalog import shape_named
from ..surfaces.cylinder import Cylinder
from ..surfaces.torus import Torus

SECTION_PARAMETERS = np.linspace(0, 1, 25)  # Where the surface interpolates each section.
_MAX_CHAMFER_TRIALS = 12  # Single triangles that propose a chamfer. It bounds the work.
_MIN_HEIGHT_RATIO = 0.05  # A chamfer with more unequal heights lies along one of its walls.
_MAX_CHAMFER_ERROR = 0.01  # Of its height. A profile that bulges more is a flat kind of blend.
_CHAMFER_SLACK = 1e-6  # A length. Rounding must not push a point on a chamfer's edge off it.
_MAX_ROUND_ERROR = 0.04  # Of the radius. A full round spans the distance between its walls.
_MIN_ROUND_COSINE = 0.3  # A round's faces lean toward its walls. Those between end faces do not.
_MIN_ROUND_POINTS = 8  # One more than a torus has parameters.
_ROUND_SLACK = 0.02  # Of the radius. Keeps the points on a full round's contact lines on it.


@dataclass(frozen=True, eq=False)
class Profile(ABC):
    """A cross-section swept between two walls. `stations` (n, 3) are points on its spine."""

    wall_pair: WallPair

    method: ClassVar[str]

    @abstractmethod
    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        """Distances from the profile continued by its walls, and which points are over it."""

    def follow(self, points: Floats) -> Balls:
        """Project points onto the spine, which is the sharp edge unless a ball defines it."""
        return self.wall_pair.balls(points, 0.0)

    @abstractmethod
    def sections(self, stations: Floats) -> Floats:
        """The cross-sections (n, k, 3), each from the first contact line to the second."""

    def radii(self, stations: Floats) -> Floats:
        return np.zeros(len(stations))

    def details(self, placement: Similarity) -> Record:
        """Further fields for the record, in the input's space."""
        return {}


@dataclass(frozen=True, eq=False)
class RollingBall(Profile):
    radius: float

    method = "ROLLING_BALL"

    @classmethod
    def proposed(cls, wall_pair: WallPair, points: Floats, tolerance: float) -> "RollingBall":
        """The ball with the radius that most of the points agree on."""
        radii = wall_pair.radii_through(points)
        rates = np.abs(wall_pair.measure_fillet(points, radii)[1])
        tried = radii[np.argsort(radii)[thinned(len(radii), 40)]]
        misses = np.log(np.abs(tried[:, None] - radii) * np.maximum(rates, 0.02) + tolerance)
        return cls(wall_pair, float(tried[misses.sum(axis=1).argmin()]))

    def fitted(self, points: Floats, tolerance: float) -> "RollingBall":
        def linearize(radius: Floats) -> tuple[Floats, Floats]:
            distance, rate, _ = self.wall_pair.measure_fillet(points, abs(radius[0]))
            return distance, np.sign(radius[0]) * rate[None]

        (radius,) = refine_robustly(np.array([self.radius]), linearize, tolerance, 8)
        return replace(self, radius=float(abs(radius)))

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        distance, _, inside = self.wall_pair.measure_fillet(points, self.radius)
        return distance, inside

    def follow(self, points: Floats) -> Balls:
        return self.wall_pair.balls(points, self.radius)

    def sections(self, stations: Floats) -> Floats:
        return self.follow(stations).arcs(self.radius, SECTION_PARAMETERS)

    def radii(self, stations: Floats) -> Floats:
        return np.full(len(stations), self.radius)


@dataclass(frozen=True, eq=False)
class Chamfer(Profile):
    """A straight profile, each edge of which is at a constant height over the other wall."""

    heights: Floats  # Over the first wall, and over the second.

    method = "CHAMFER"

    @classmethod
    def proposed(cls, wall_pair: WallPair, corners: Floats, tolerance: float) -> "Chamfer | None":
        """The best of the chamfers through all the triangles (m, 3, 3) and through single ones."""
        points = corners.reshape(-1, 3)
        groups = [points, *corners[thinned(len(corners), _MAX_CHAMFER_TRIALS)]]
        options = filter(None, (cls.fitted(wall_pair, group, tolerance) for group in groups))

        def cost(option: Chamfer) -> float:
            errors = np.abs(option.measure(points)[0]).reshape(-1, 3).max(axis=1)
            return float(np.log(errors + tolerance).sum())

        return min(options, key=cost, default=None)

    @classmethod
    def fitted(cls, wall_pair: WallPair, points: Floats, tolerance: float) -> "Chamfer | None":
        """Fit a line to the points' distances from both walls, by reweighted least squares."""
        distances, weights = np.column_stack(wall_pair.distances(points)), np.ones(len(points))
        for _ in range(6 if len(points) > 3 else 1):
            slopes = np.linalg.lstsq(distances * weights[:, None], weights, rcond=None)[0]
            misses = (distances @ slopes - 1) / (np.linalg.norm(slopes) + TINY)
            weights = np.sqrt(cauchy_weights(misses, tolerance))
        is_across = slopes.min() > _MIN_HEIGHT_RATIO * slopes.max() > 0
        return cls(wall_pair, 1 / slopes) if is_across else None

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        (a, first), (b, second) = (side.offset(points) for side in self.wall_pair.oriented_walls)
        gradient_norm = length(first / self.heights[0] + second / self.heights[1]) + TINY
        distance = (a / self.heights[0] + b / self.heights[1] - 1) / gradient_norm
        inside = distance <= np.minimum(a, b) + _CHAMFER_SLACK
        return np.where(inside, distance, np.minimum(a, b)), inside

    def sections(self, stations: Floats) -> Floats:
        first, second = self.wall_pair.contacts_at(stations, self.heights)
        return first[:, None] + SECTION_PARAMETERS[:, None] * (second - first)[:, None]


@dataclass(frozen=True, eq=False)
class FullRound(RollingBall):
    """A half circle between parallel walls. Their offsets coincide, so `pipe` gives the spine."""

    pipe: Cylinder | Torus
    apex_point: Floats  # Any point midway between the walls.

    @classmethod
    def spanning(
        cls, wall_pair: WallPair, mesh: HalfedgeMesh, tolerance: float
    ) -> Work["FullRound | None"]:
        """Fit a cylinder or a torus to a mesh, and keep it if it spans the parallel walls."""
        if len(mesh.points) < _MIN_ROUND_POINTS:
            return None
        facets = mesh.facets
        half_span = float(np.median(np.add(*wall_pair.distances(mesh.points)))) / 2
        cosines = np.abs(dot(facets.normals, wall_pair.first.offset(facets.centers)[1]))
        if facets.weights @ (cosines - _MIN_ROUND_COSINE) <= 0:
            return None
        shapes = [shape_named("CYLINDER"), shape_named("TORUS")]
        subsample = Subsample.of(mesh.vertices, mesh)
        pipe = (yield from search_surface(shapes, mesh.vertices, subsample, True)).solution.surface
        assert isinstance(pipe, Cylinder | Torus)
        radius = pipe.radius if isinstance(pipe, Cylinder) else pipe.minor_radius
        miss = float(np.quantile(np.abs(pipe.distance(mesh.points)), 0.7))
        if max(abs(radius - half_span), 10 * miss) > _MAX_ROUND_ERROR * half_span + 4 * tolerance:
            return None
        return cls(wall_pair, radius, pipe, facets.centers[cosines.argmin()])

    def follow(self, points: Floats) -> Balls:
        centers, _, tangents = self._frames(points)
        normals = (side.offset(centers)[1] for side in self.wall_pair.oriented_walls)
        first, second = (unit(n - dot(n, tangents)[:, None] * tangents) for n in normals)
        return Balls(centers, first, second, tangents, np.ones(len(points), bool))

    def _frames(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Ball centers, directions to the apex, and tangents that turn the arc over the apex."""
        centers, tangents = self._centerline(np.vstack([self.apex_point, points]))
        sideways = np.cross(tangents, self.wall_pair.first.offset(centers)[1])
        sign = np.sign(sideways[0] @ (centers[0] - self.apex_point)) or 1.0
        return centers[1:], -sign * unit(sideways[1:]), sign * tangents[1:]

    def _centerline(self, points: Floats) -> tuple[Floats, Floats]:
        """The nearest points on the pipe's centerline, and its tangents there."""
        origin, axis = self.pipe.pose.origin, self.pipe.pose.axis
        along = np.outer((points - origin) @ axis, axis)
        if isinstance(self.pipe, Cylinder):
            return origin + along, np.tile(axis, (len(points), 1))
        outward = unit(points - origin - along)
        return origin + self.pipe.major_radius * outward, np.cross(axis, outward)

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        centers, apex, _ = self._frames(points)
        inside = dot(points - centers, apex) > -_ROUND_SLACK * self.radius
        walls = self.wall_pair.clearance(points)
        return np.where(inside, -self.pipe.distance(points), walls), inside


def simple_profile(wall_pair: WallPair, corners: Floats, tolerance: float) -> Profile | None:
    """The chamfer on some triangles (m, 3, 3) if they are flat, and else the best ball."""
    points, chamfer = corners.reshape(-1, 3), Chamfer.proposed(wall_pair, corners, tolerance)
    if not len(between := points[wall_pair.clearance(points) > tolerance]):
        return chamfer
    ball = RollingBall.proposed(wall_pair, between, tolerance)
    if chamfer is None:
        return ball
    points = np.vstack([points, corners.mean(axis=1)])  # A chamfer's vertices are all on its walls.
    flat_error, round_error = (np.abs(own.measure(points)[0]).mean() for own in (chamfer, ball))
    is_flat = flat_error < min(round_error, _MAX_CHAMFER_ERROR * chamfer.heights.max() + tolerance)
    return chamfer if is_flat else ball
