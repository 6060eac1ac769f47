"""What the five primitives share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ..algebraic.axis_estimates import Hints
from ..base.arrays import length
from ..base.limits import LARGEST
from ..base.pose import Pose
from ..base.records import DamagedRecordError, Record, read_array, read_positive
from .analytic import Sized
from .protocol import HORIZON
from .shape import Shape


@dataclass(frozen=True, eq=False)
class Primitive(Sized):
    name: ClassVar[str]
    freedom: ClassVar[int]

    @classmethod
    @abstractmethod
    def starts(cls, hints: Hints) -> Iterator[Self]:
        """Direct fits to refine from."""

    @classmethod
    def shape(cls) -> Shape:
        return Shape(cls.name, cls.freedom, cls.starts, lambda one: [one] * isinstance(one, cls))

    @property
    def is_sound(self) -> bool:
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
