"""The constraints that a user can put on a fit: its axis, its position and its sizes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .errors import FitError
from .pose import Similarity

Vector = tuple[float, ...]

HELD_SIZES = {  # Each size that can be fixed, and the shapes that have it.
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
    sizes: Mapping[str, float] = field(default_factory=dict)  # Fixed values, keyed as `HELD_SIZES`.
    size_step: float = 0.0  # Lengths are rounded to multiples of this step, unless it is 0.
    angle_step: float = 0.0  # Angles are rounded to multiples of this step, unless it is 0.

    def __bool__(self) -> bool:
        return self != Constraints()

    def moved(self, motion: Similarity) -> "Constraints":
        """Return the constraints scaled and shifted by a motion, which must have no rotation."""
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
