"""The questions that surfaces answer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base.arrays import Floats, chunks, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record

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


@dataclass(frozen=True, eq=False)
class Surface(Geometry):
    """A surface that can be meshed and recorded."""

    @abstractmethod
    def moved(self, motion: Similarity) -> Self: ...

    # Meshing

    def charted_for(self, points: Floats) -> Self:
        """The same surface, in the pose that charts these points best."""
        return self

    def overhead(self, points: Floats) -> Floats:
        """A direction from which an open sheet through these points has no overhang."""
        return unit(self.normal(points).mean(axis=0))

    def with_closed_chart(self) -> Self:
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
