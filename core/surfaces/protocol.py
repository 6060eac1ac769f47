"""The questions that surfaces answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..algebraic.axis_estimates import Hints
from ..base.arrays import Floats, chunks, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record, label_of

if TYPE_CHECKING:
    from .analytic import Sized


WARP = np.radians(2.5)  # Real plates and rods bend by less than this without being meant to.
OUT_OF_ROUND = 0.03  # And real balls and tubes are squashed by less than this.


@dataclass(frozen=True)
class Span:
    """The range of one chart coordinate. A `closed` span wraps round."""

    low: float = -np.inf
    high: float = np.inf
    closed: bool = False

    @property
    def width(self) -> float:
        return self.high - self.low


ENDLESS = Span()
FULL_TURN = Span(0.0, 2 * np.pi, closed=True)


@dataclass(frozen=True, eq=False)
class Geometry(ABC):
    """An immutable surface. Points are (n, 3), and distances are positive on the normal's side."""

    pose: Pose

    @abstractmethod
    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        """Signed distances (n,) and unit normals (3, n) for local coordinates (3, n)."""

    def _distance(self, local: Floats) -> Floats:
        return self._offset(local)[0]

    def distance(self, points: Floats) -> Floats:
        distances = np.empty(len(points))
        for rows in chunks(len(points)):
            distances[rows] = self._distance(self.pose.local(points[rows]))
        return distances

    def offset(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances, and the unit normals at the nearest points of the surface."""
        distance, normal = self._offset(self.pose.local(points))
        return distance, normal.T @ self.pose.axes

    def normal(self, points: Floats) -> Floats:
        return self.offset(points)[1]

    def nearest(self, points: Floats) -> Floats:
        distance, normal = self.offset(points)
        return points - distance[:, None] * normal


class Refinable(ABC):
    """Anything with parameters that refinement can step."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[str, ...]:
        """A name for each degree of freedom, in the order of `linearized` and `stepped`."""

    @abstractmethod
    def stepped(self, step: Floats) -> Self:
        """The surface after a small change (k,) to its parameters."""

    @property
    def is_sound(self) -> bool:
        """Whether it is still a surface of its kind, and within the `HORIZON`."""
        return True

    @property
    def bounds(self) -> Floats:
        """A row (k,) for each bound that it touches. A step must not go against any."""
        return np.empty((0, len(self.parameters)))


@dataclass(frozen=True, eq=False)
class Model(Geometry, Refinable):
    """A surface that can be refined."""

    @abstractmethod
    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        """Signed distances (n,) and their derivatives by each parameter (k, n)."""

    # Judging

    def is_marginal(self, points: Floats) -> bool:
        """Whether, at these points, it is a simpler shape with no more than a maker's error."""
        normals = self.normal(points)
        return bool((normals @ unit(normals.mean(axis=0))).min() > np.cos(WARP / 2))

    def slices(self, points: Floats) -> bool:
        """Whether it passes the points with two sheets, which is close but no description."""
        return False

    def is_creased(self, points: Floats) -> bool:
        """Whether it imitates two faces that meet at an edge."""
        return False

    def guarded(self, points: Floats) -> Self:
        """The same model, for which a step that `slices` these points is not sound."""
        return self

    def caveats(self) -> Iterable[str]:
        """What an artist should know of a fit that ended at a limit of its kind."""
        return ()

    @abstractmethod
    def readable(self, points: Floats) -> "Sized":
        """The same surface in the form that is meshed and recorded."""


@dataclass(frozen=True, eq=False)
class Surface(Geometry):
    """A surface that can be meshed and recorded."""

    @abstractmethod
    def moved(self, motion: Similarity) -> Self: ...

    # Meshing

    def settled(self, points: Floats) -> Self:
        """The same surface, in the pose that charts these points best."""
        return self

    def overhead(self, points: Floats) -> Floats:
        """A direction from which an open sheet through these points has no overhang."""
        return unit(self.normal(points).mean(axis=0))

    def closable(self) -> Self:
        """The same surface, in a chart that goes all the way round if it has one."""
        return self

    @property
    @abstractmethod
    def spans(self) -> tuple[Span, Span]:
        """The ranges of u and v over the whole surface."""

    @property
    def poles(self) -> list[float]:
        """The values of v at which the surface shrinks to a point."""
        span = self.spans[1]
        return [end for end in (span.low, span.high) if np.isfinite(end) and not span.closed]

    @abstractmethod
    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """The chart coordinates u and v of the nearest points."""

    @abstractmethod
    def points_at(self, u: Floats, v: Floats) -> Floats:
        """Points of the surface. Its normal is the direction of d/du crossed with d/dv."""

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        """The angle that points cover on a round surface, given their span in u."""
        return around.width if self.spans[0].closed else None

    # Records

    @abstractmethod
    def record(self) -> Record:
        """Plain values from which `from_record` rebuilds the surface."""

    @classmethod
    @abstractmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self: ...


@dataclass(frozen=True)
class Shape:
    name: str
    freedom: int  # Degrees of freedom, and so the fewest points that determine one.
    starts: Callable[[Hints], Iterable[Model]]
    adopt: Callable[[Model], Iterable[Model]]  # Starts made of a fit to another shape, if any.
    is_quadric: bool = False  # Beyond the five primitives.

    @property
    def label(self) -> str:
        return label_of(self.name)
