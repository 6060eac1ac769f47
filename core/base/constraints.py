"""What may be held in a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .errors import FitError

if TYPE_CHECKING:
    from .pose import Similarity

Vector = tuple[float, ...]

HELD_SIZES = {
    "radius": ("SPHERE", "CYLINDER"),
    "half_angle": ("CONE",),
    "major_radius": ("TORUS",),
    "minor_radius": ("TORUS",),
}


@dataclass(frozen=True, kw_only=True)
class Constraints:
    axis: Vector | None = None  # The direction of the axis, or of a plane's normal.
    through: Vector | None = None  # A point of the axis.
    center: Vector | None = None  # The center, or a point of the axis or plane if there is none.
    sizes: Mapping[str, float] = field(default_factory=dict)
    size_step: float = 0.0
    angle_step: float = 0.0

    def __bool__(self) -> bool:
        return self != Constraints()

    def moved(self, motion: "Similarity") -> "Constraints":
        """Under a motion that does not turn."""
        through, center = (
            None if point is None else tuple(motion(np.array(point)))
            for point in (self.through, self.center)
        )
        sizes = {
            name: size if is_angle(name) else size * motion.scale
            for name, size in self.sizes.items()
        }
        step = self.size_step * motion.scale
        return replace(self, through=through, center=center, sizes=sizes, size_step=step)


def as_vector(values: ArrayLike | None) -> Vector | None:
    try:
        return None if values is None else tuple(np.asarray(values, float).ravel().tolist())
    except (TypeError, ValueError):
        raise FitError(f"{values!r} is no point or direction. Give three numbers") from None


def is_angle(name: str) -> bool:
    return name.endswith("angle")
