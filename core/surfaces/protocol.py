"""The interface of every surface: distances, normals, nearest points, a chart and a record."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base.arrays import Floats, chunks, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record

# Manufacturing errors, within which a part still counts as the simpler shape.
MAX_WARP_ANGLE = np.radians(2.5)  # The unintended bend of a plate or a rod.
MAX_OUT_OF_ROUND = 0.03  # The unintended squash of a ball or a tube, as a share of its radius.


@dataclass(frozen=True)
class Span:
    """The range of one chart coordinate. A `closed` span wraps around."""

    low: float = -np.inf
    high: float = np.inf
    closed: bool = False

    @property
    def width(self) -> float:
        return self.high - self.low


UNBOUNDED = Span()
FULL_TURN = Span(0.0, 2 * np.pi, closed=True)
LATITUDES = Span(-np.pi / 2, np.pi / 2)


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
        for chunk in chunks(len(points)):
            distances[chunk] = self._distance(self.pose.local(points[chunk]))
        return distances

    def offset(self, points: Floats) -> tuple[Floats, Floats]:
        """The signed distances (n,), and the unit normals (n, 3) at the nearest surface points."""
        distance, normal = self._offset(self.pose.local(points))
        return distance, normal.T @ self.pose.axes

    def normal(self, points: Floats) -> Floats:
        return self.offset(points)[1]

    def nearest(self, points: Floats) -> Floats:
        distance, normal = self.offset(points)
        return points - distance[:, None] * normal


@dataclass(frozen=True, eq=False)
class Surface(Geometry):
    """A surface with a (u, v) chart, so that it can be meshed, and with a record."""

    @abstractmethod
    def moved(self, motion: Similarity) -> Self: ...

    def charted_for(self, points: Floats) -> Self:
        """The same surface, with the pose and chart that suit a mesh over these points."""
        return self

    def overhead(self, points: Floats) -> Floats:
        """A direction from which the surface around these points is seen without overhang."""
        return unit(self.normal(points).mean(axis=0))

    def with_closed_chart(self) -> Self:
        """The same surface, with a chart that wraps around if the shape has such a chart."""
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

    @property
    def creases(self) -> tuple[Floats, Floats]:
        """The values of u, and of v, at which the surface has a sharp edge."""
        return np.empty(0), np.empty(0)

    @abstractmethod
    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """The chart coordinates u (n,) and v (n,) of the nearest surface points."""

    @abstractmethod
    def points_at(self, u: Floats, v: Floats) -> Floats:
        """The surface points (n, 3) at chart coordinates. The normal is along d/du x d/dv."""

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        """The angle that the points cover, given their span in u. None if u is not an angle."""
        return around.width if self.spans[0].closed else None

    @abstractmethod
    def record(self) -> Record:
        """Plain values from which `from_record` rebuilds the surface."""

    @classmethod
    @abstractmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self: ...
