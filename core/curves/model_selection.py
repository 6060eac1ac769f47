"""Auto's choice among the line, the circle and the conics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, dot
from ..base.errors import FitError
from ..estimation.model_selection import chance_ratio
from .conics import circle, conic, line
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import SIMPLE_SHAPES

_CLOSE_ENOUGH = 2e-4  # RMS errors for data of size 1: one that no eye sees,
_POOR = 0.015  # and one that cannot be noise.
_POLYGON = 0.06  # Edges that sag by more are a pentagon's or a square's, and no circle's.
_CORRELATED = 0.3
_WORTH_IT = 1.2  # Times the mean square.


@dataclass(frozen=True, eq=False)
class CurveCandidate:
    curve: Curve
    ordered: OrderedPoints
    is_nearly_simpler: bool = False

    @cached_property
    def away(self) -> Floats:
        return self.curve.feet(self.ordered.points).away

    @property
    def variance(self) -> float:
        return float(self.ordered.samples.shares @ dot(self.away, self.away))

    @property
    def worst(self) -> float:
        return float(np.sqrt(dot(self.away, self.away).max()))

    @property
    def spare(self) -> int:
        return len(self.ordered) - SIMPLE_SHAPES[self.curve.shape]

    @property
    def follows_edges(self) -> bool:
        path = self.ordered.opened().points
        middles = (path[1:] + path[:-1]) / 2
        return (
            not self.ordered.is_chain or self.curve.feet(middles).gaps.max() < _POLYGON + self.worst
        )

    @property
    def leaves_noise(self) -> bool:
        shared = dot(self.away[1:], self.away[:-1]).mean()
        is_noise = shared < _CORRELATED * self.variance and self.variance < _POOR**2
        return bool(is_noise or self.variance < _CLOSE_ENOUGH**2)

    def is_beaten_by(self, richer: "CurveCandidate") -> bool:
        extra, gain = max(self.spare - richer.spare, 1), self.variance - richer.variance
        if self.variance < max(_WORTH_IT * richer.variance, _CLOSE_ENOUGH**2):
            return False
        chance = chance_ratio(extra, richer.spare) * extra / richer.spare
        return bool(gain > chance * richer.variance)


def simple(shape: str, ordered: OrderedPoints) -> CurveCandidate:
    if shape in ("LINE", "CIRCLE"):
        return CurveCandidate((line if shape == "LINE" else circle)(ordered), ordered)
    curve, is_nearly_simpler = conic(shape, ordered)
    return CurveCandidate(curve, ordered, is_nearly_simpler)


def simplest(ordered: OrderedPoints, tolerance: float) -> Curve | None:
    """The first shape that is within the tolerance, or with none, that leaves only noise."""
    found = []
    for shape, freedom in SIMPLE_SHAPES.items():
        is_open_shape = shape in ("PARABOLA", "HYPERBOLA")
        if len(ordered) < freedom + (freedom > 3) or (ordered.closed and is_open_shape):
            continue
        try:
            fit = simple(shape, ordered)
        except FitError:  # It is straight.
            break
        if not fit.follows_edges:
            continue
        if fit.worst <= tolerance:
            return fit.curve
        found.append(fit)
        if not tolerance and fit.variance < _CLOSE_ENOUGH**2:
            break
    for rank, fit in enumerate(() if tolerance else found):
        rivals = (other for other in found[rank + 1 :] if other.spare > 0)
        if fit.leaves_noise and not any(map(fit.is_beaten_by, rivals)):
            return fit.curve
    return None
