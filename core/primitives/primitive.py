"""What the five primitives share: a pose, a few sizes, and the derivatives by both."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..arrays import Floats
from ..hints import Hints
from ..pose import Pose, Similarity
from ..surface import HORIZON, Record, Surface

SHIFTS = ("x", "y", "z")
TILTS = ("tilt_x", "tilt_y")


@dataclass(frozen=True, eq=False)
class Primitive(Surface):
    name: ClassVar[str]
    motions: ClassVar[tuple[str, ...]]  # Those of the SHIFTS and TILTS that change the surface.
    dimensions: ClassVar[tuple[str, ...]] = ()  # The fields after the pose.
    lengths: ClassVar[tuple[str, ...]] = ()  # The dimensions that are not angles.

    @classmethod
    @abstractmethod
    def starts(cls, hints: Hints) -> Iterator[Self]:
        """Direct fits to refine from."""

    def _by_dimension(self, local: Floats, normal: Floats) -> list[Floats | float]:
        """The derivative of the distance by each of the `dimensions`."""
        return [-1.0] * len(self.dimensions)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.motions + self.dimensions

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        jacobian = np.empty((len(self.parameters), len(points)))
        # A motion changes the distance by as much as it carries the surface along its normal.
        for row, motion in enumerate(self.motions):
            if motion in SHIFTS:
                jacobian[row] = -normal[SHIFTS.index(motion)]
            else:
                first, second = (1, 2) if motion == "tilt_x" else (2, 0)
                jacobian[row] = local[second] * normal[first] - local[first] * normal[second]
        for row, derivative in enumerate(self._by_dimension(local, normal), len(self.motions)):
            jacobian[row] = derivative
        return distance, jacobian

    def stepped(self, step: Floats) -> Self:
        change = dict(zip(self.parameters, step.tolist(), strict=True))
        motion = np.array([change.get(name, 0.0) for name in (*SHIFTS, *TILTS, "spin")])
        resized = {name: getattr(self, name) + change[name] for name in self.dimensions}
        return replace(self, pose=self.pose.nudged(motion[:3], motion[3:]), **resized)

    @property
    def is_sound(self) -> bool:
        return all(0 < getattr(self, name) < HORIZON for name in self.lengths)

    def moved(self, motion: Similarity) -> Self:
        resized = {name: motion.scale * getattr(self, name) for name in self.lengths}
        return replace(self, pose=self.pose.moved(motion), **resized)

    def sizes(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in self.dimensions}

    def record(self) -> Record:
        place = {"center": self.pose.origin.tolist(), "axis": self.pose.axis.tolist()}
        return {"shape": self.name, **place, **self.sizes()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        pose = Pose.along(np.array(record["center"], float), np.array(record["axis"], float))
        return cls(pose, *(float(record[name]) for name in cls.dimensions))
