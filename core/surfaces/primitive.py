"""What the five primitives share, and what those share that turn a profile about their Z."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats, length
from ..base.limits import HORIZON, LARGEST
from ..base.pose import Pose
from ..base.records import DamagedRecordError, Record, read_array, read_positive
from .analytic import AnalyticSurface, Shape


@dataclass(frozen=True, eq=False)
class Primitive(AnalyticSurface):
    name: ClassVar[str]
    freedom: ClassVar[int]

    @classmethod
    @abstractmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """Direct fits to refine from."""

    @classmethod
    def shape(cls) -> Shape:
        return Shape(cls.name, cls.freedom, cls.starts, lambda one: [one] * isinstance(one, cls))

    @property
    def is_valid(self) -> bool:
        return all(0 < getattr(self, name) < HORIZON for name in self.lengths)

    def record(self) -> Record:
        place = {"center": self.pose.origin.tolist(), "axis": self.pose.axis.tolist()}
        return {"shape": self.name, **place, **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        sizes = (float(read_positive(record, name)) for name in cls.lengths)
        return cls(read_pose(record, "center"), *sizes)


def read_pose(record: Mapping[str, Any], origin: str) -> Pose:
    """The pose of a record's axis, at the point in the field `origin`."""
    axis = read_array(record, "axis", 3)
    if not length(axis) > 1 / LARGEST:
        raise DamagedRecordError("axis")
    return Pose.along(read_array(record, origin, 3), axis)


def meridian(local: Floats) -> tuple[Floats, Floats]:
    """How far local coordinates lie across from the axis, and how far along it."""
    return np.sqrt(local[0] ** 2 + local[1] ** 2), local[2]


def middle_of(pose: Pose, points: Floats) -> float:
    """The height on the axis half-way along the points."""
    along = pose.local(points)[2]
    return float(along.min() + along.max()) / 2


def round_equation(radius: float, distance: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """The quadratic of a sphere or cylinder from its distance, with a unit gradient on it."""
    return distance + distance**2 / (2 * radius), normal * (1 + distance / radius)[:, None]


@dataclass(frozen=True, eq=False)
class Revolution(Primitive):
    @abstractmethod
    def _from_profile(self, across: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
        """The distance from the profile, and its normal's parts across and along the axis."""

    @abstractmethod
    def _profile_coordinate(self, across: Floats, along: Floats) -> Floats: ...

    @abstractmethod
    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]: ...

    def _distance(self, local: Floats) -> Floats:
        return self._from_profile(*meridian(local))[0]

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        across, along = meridian(local)
        distance, outward, upward = self._from_profile(across, along)
        normal = local * (outward / (across + TINY))
        normal[2] = upward
        on_axis = across == 0  # Every meridian is equally near: take the one through X.
        normal[0, on_axis] = outward[on_axis]
        return distance, normal

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        return np.arctan2(local[1], local[0]), self._profile_coordinate(*meridian(local))

    def points_at(self, u: Floats, v: Floats) -> Floats:
        across, along = self._profile_at(v)
        return self.pose.world(np.array([across * np.cos(u), across * np.sin(u), along]))
