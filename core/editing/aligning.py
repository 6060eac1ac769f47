"""Align to Fit: the motion that brings a fit onto the world's axes."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, length, unit
from ..base.errors import FitError
from ..base.pose import Similarity, rotation_between
from ..curves.curve import Curve
from ..surfaces.analytic import SHIFTS, AnalyticSurface
from ..surfaces.protocol import Geometry

_MIN_SINE = np.sin(np.radians(10))  # Directions at a smaller angle count as parallel.
_MIN_LEVER = 0.02  # The sine between a direction and the axis, below which it cannot set the spin.


@dataclass(frozen=True, eq=False)
class Datum:
    """The point, axis and directions by which a fit locates a part."""

    point: Floats
    axis: Floats | None  # A sphere has none.
    fixed: Floats  # (k, 3) directions in which the point cannot slide.

    @property
    def is_plane(self) -> bool:
        return len(self.fixed) == 1

    @classmethod
    def of(cls, fit: Geometry | Curve, name: str) -> "Datum":
        if not isinstance(fit, AnalyticSurface | Curve):
            raise FitError(f"'{name}' has no axis. Pick a primitive, a quadric or a curve")
        pose = fit.pose
        if isinstance(fit, Curve):
            return cls(pose.origin, pose.axis, pose.axes[: 2 if fit.shape == "LINE" else 3])
        axis = pose.axis if "tilt_x" in fit.motions else None
        return cls(pose.origin, axis, pose.axes[[name in fit.motions for name in SHIFTS]])


def alignment(
    first: Datum, axis: Floats, second: Datum | None, across: Floats, to_origin: bool
) -> tuple[Similarity, bool]:
    """The motion that lays the first datum along `axis` and turns the second toward `across`.

    The flag that comes with the motion says whether the second datum fixed the spin about the axis.
    """
    is_spin_set = False
    rotation = np.eye(3) if first.axis is None else rotation_between(first.axis, axis, across)
    if second is not None:
        toward: Floats = second.point - first.point
        if second.axis is not None and (
            first.axis is None or length(np.cross(first.axis, second.axis)) > _MIN_SINE
        ):
            toward = second.axis
        elif len(first.fixed) == 1 or len(second.fixed) == 1:
            toward = np.zeros(3)  # A plane and an axis along its normal leave the spin open.
        flat = rotation @ toward
        if first.axis is not None:
            flat = flat - (flat @ axis) * axis
        if is_spin_set := bool(length(flat) > _MIN_LEVER * length(toward) + TINY):
            rotation = rotation_between(unit(flat), across, axis) @ rotation
    if not to_origin:
        return Similarity(1.0, first.point - rotation @ first.point, rotation), is_spin_set
    # The origin goes where the first allows, and within that as near the second as it can.
    origin = first.point
    if second is not None:
        slides = np.eye(3) - first.fixed.T @ first.fixed
        left, singular, right = np.linalg.svd(second.fixed @ slides, full_matrices=False)
        misses, is_firm = second.fixed @ (second.point - origin), singular > _MIN_SINE
        origin = origin + (misses @ left)[is_firm] / singular[is_firm] @ right[is_firm]
    return Similarity(1.0, -rotation @ origin, rotation), is_spin_set
