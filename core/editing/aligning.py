"""Align to Fit: the motion that brings a fit onto the world's axes."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, length, unit
from ..base.errors import FitError
from ..base.pose import Similarity, rotation_between
from ..curves.curve import Curve
from ..surfaces.analytic import SHIFTS, AnalyticSurface
from ..surfaces.protocol import Geometry

_PARALLEL = np.sin(np.radians(10))


@dataclass(frozen=True, eq=False)
class Datum:
    """What a fit pins down."""

    point: Floats
    axis: Floats | None  # A sphere has none.
    fixed: Floats  # Rows: the directions in which the point cannot slide.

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
    """The first goes along `axis` and the second toward `across`; and whether it set the spin."""
    is_fixed = False
    turn = np.eye(3) if first.axis is None else rotation_between(first.axis, axis, across)
    if second is not None:
        toward: Floats = second.point - first.point
        if second.axis is not None and (
            first.axis is None or length(np.cross(first.axis, second.axis)) > _PARALLEL
        ):
            toward = second.axis
        elif len(first.fixed) == 1 or len(second.fixed) == 1:
            toward = np.zeros(3)  # Along its normal, a plane and an axis leave the spin open.
        flat = turn @ toward - (first.axis is not None) * (turn @ toward @ axis) * axis
        if is_fixed := bool(length(flat) > 0.02 * length(toward) + TINY):
            turn = rotation_between(unit(flat), across, axis) @ turn
    if not to_origin:
        return Similarity(1.0, first.point - turn @ first.point, turn), is_fixed
    # The origin goes where the first allows, and within that as near the second as it can.
    origin = first.point
    if second is not None:
        slides = np.eye(3) - first.fixed.T @ first.fixed
        left, sizes, right = np.linalg.svd(second.fixed @ slides, full_matrices=False)
        gaps, firm = second.fixed @ (second.point - origin), sizes > _PARALLEL
        origin = origin + (gaps @ left)[firm] / sizes[firm] @ right[firm]
    return Similarity(1.0, -turn @ origin, turn), is_fixed
