"""The base classes of the primitives, and of the surfaces of revolution among them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats, length
from ..base.limits import LARGEST, MAX_RADIUS
from ..base.pose import Pose
from ..base.records import DamagedRecordError, Record, read_array, read_positive
from .analytic import AnalyticSurface, Model, Shape


@dataclass(frozen=True, eq=False)
class Primitive(AnalyticSurface):
    name: ClassVar[str]  # As in records and in the operators' `shape` option.
    degrees_of_freedom: ClassVar[int]  # The number of `motions` and `dimensions`.

    @classmethod
    @abstractmethod
    def starts(cls, estimates: AxisEstimates) -> Iterator[Self]:
        """Yield direct fits to the samples, from which refinement starts."""

    @classmethod
    def shape(cls) -> Shape:
        return Shape(cls.name, cls.degrees_of_freedom, cls.starts, cls._adopt)

    @classmethod
    def _adopt(cls, model: Model) -> list[Model]:
        return [model] if isinstance(model, cls) else []

    @property
    def is_valid(self) -> bool:
        return all(0 < getattr(self, name) < MAX_RADIUS for name in self.lengths)

    def record(self) -> Record:
        placement = {"center": self.pose.origin.tolist(), "axis": self.pose.axis.tolist()}
        return {"shape": self.name, **placement, **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        sizes = (float(read_positive(record, name)) for name in cls.lengths)
        return cls(read_pose(record, "center"), *sizes)


def read_pose(record: Mapping[str, Any], origin_key: str) -> Pose:
    """The pose along a record's axis, with its origin at the point in the field `origin_key`."""
    axis = read_array(record, "axis", 3)
    if not length(axis) > 1 / LARGEST:
        raise DamagedRecordError("axis")
    return Pose.along(read_array(record, origin_key, 3), axis)


def meridian(local: Floats) -> tuple[Floats, Floats]:
    """The radial and axial coordinates (n,) of local points (3, n), about Z."""
    return np.sqrt(local[0] ** 2 + local[1] ** 2), local[2]


def middle_height(pose: Pose, points: Floats) -> float:
    """The height along the pose's axis that is midway between the lowest and highest points."""
    axial = pose.local(points)[2]
    return float(axial.min() + axial.max()) / 2


def quadratic_from_distance(
    radius: float, distance: Floats, normal: Floats
) -> tuple[Floats, Floats]:
    """The `equation` of a sphere or cylinder, scaled to a unit gradient on the surface."""
    return distance + distance**2 / (2 * radius), normal * (1 + distance / radius)[:, None]


def circle_offset(radius: float, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
    """The `_profile_offset` of a circle, for coordinates measured from the circle's center."""
    from_center = np.sqrt(radial**2 + axial**2) + TINY
    return from_center - radius, (radial + TINY) / from_center, axial / from_center


@dataclass(frozen=True, eq=False)
class Revolution(Primitive):
    """A profile turned about Z. In the chart, u is the angle and v runs along the profile."""

    @abstractmethod
    def _profile_offset(self, radial: Floats, axial: Floats) -> tuple[Floats, Floats, Floats]:
        """The signed distance from the profile, and the radial and axial parts of its normal."""

    @abstractmethod
    def _profile_coordinate(self, radial: Floats, axial: Floats) -> Floats:
        """The coordinate v of the nearest point of the profile."""

    @abstractmethod
    def _profile_at(self, v: Floats) -> tuple[Floats, Floats]:
        """The radial and axial coordinates of the profile at v."""

    def _distance(self, local: Floats) -> Floats:
        return self._profile_offset(*meridian(local))[0]

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        radial, axial = meridian(local)
        distance, outward, upward = self._profile_offset(radial, axial)
        normal = local * (outward / (radial + TINY))
        normal[2] = upward
        on_axis = radial == 0  # Every meridian is equally near: take the one through X.
        normal[0, on_axis] = outward[on_axis]
        return distance, normal

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        return np.arctan2(local[1], local[0]), self._profile_coordinate(*meridian(local))

    def points_at(self, u: Floats, v: Floats) -> Floats:
        radial, axial = self._profile_at(v)
        return self.pose.world(np.array([radial * np.cos(u), radial * np.sin(u), axial]))
