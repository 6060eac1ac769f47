"""What the five primitives share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from ..hints import Hints
from ..pose import Pose
from ..shape import Shape
from ..sized import Sized
from ..surface import HORIZON, Record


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
        pose = Pose.along(np.array(record["center"], float), np.array(record["axis"], float))
        return cls(pose, *(float(record[field.name]) for field in fields(cls)[1:]))
