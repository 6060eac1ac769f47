"""Auto's choice among the line, the circle and the conics, from the simplest on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, dot
from ..base.errors import FitError
from ..base.progress import PAUSE, Work
from ..estimation.model_selection import f_test_limit
from .conics import fit_circle, fit_conic, fit_line
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import SIMPLE_SHAPES

MAX_RMS_ERROR = 0.015  # Of the size. A larger error cannot be noise, so the match is poor.

_NEGLIGIBLE_RMS_ERROR = 2e-4  # Of the size. No eye sees less.
_MAX_EDGE_SAG = 0.06  # Of the size. Edges that sag more are a pentagon's or a square's.
_MAX_NOISE_CORRELATION = 0.3  # Between neighbors' residuals. More is an error of form.
_MIN_VARIANCE_RATIO = 1.2  # The gain that a richer shape needs, however sure the F-test is.


@dataclass(frozen=True, eq=False)
class CurveCandidate:
    curve: Curve
    chain: OrderedPoints
    is_nearly_simpler: bool = False

    @cached_property
    def residuals(self) -> Floats:
        return self.curve.foot_points(self.chain.points).offsets

    @property
    def variance(self) -> float:
        return float(self.chain.samples.shares @ dot(self.residuals, self.residuals))

    @property
    def max_distance(self) -> float:
        return float(np.sqrt(dot(self.residuals, self.residuals).max()))

    @property
    def spare(self) -> int:
        return len(self.chain) - SIMPLE_SHAPES[self.curve.shape]

    @property
    def follows_edges(self) -> bool:
        """Whether the curve stays near the middles of the edges, and not only their vertices."""
        if not self.chain.is_chain:
            return True
        path = self.chain.opened().points
        middles = (path[1:] + path[:-1]) / 2
        return (
            self.curve.foot_points(middles).unsigned_distances.max()
            < _MAX_EDGE_SAG + self.max_distance
        )

    @property
    def leaves_only_noise(self) -> bool:
        covariance = dot(self.residuals[1:], self.residuals[:-1]).mean()
        is_uncorrelated = covariance < _MAX_NOISE_CORRELATION * self.variance
        limit = MAX_RMS_ERROR if is_uncorrelated else _NEGLIGIBLE_RMS_ERROR
        return self.variance < limit**2

    def is_beaten_by(self, richer: "CurveCandidate") -> bool:
        """Whether a richer shape removes enough of the error, and passes an F-test."""
        extra, gain = max(self.spare - richer.spare, 1), self.variance - richer.variance
        if self.variance < max(_MIN_VARIANCE_RATIO * richer.variance, _NEGLIGIBLE_RMS_ERROR**2):
            return False
        chance = f_test_limit(extra, richer.spare) * extra / richer.spare
        return bool(gain > chance * richer.variance)


def fit_simple_shape(shape: str, chain: OrderedPoints) -> Work[CurveCandidate]:
    if shape in ("LINE", "CIRCLE"):
        return CurveCandidate((fit_line if shape == "LINE" else fit_circle)(chain), chain)
    curve, is_nearly_simpler = yield from fit_conic(shape, chain)
    return CurveCandidate(curve, chain, is_nearly_simpler)


def choose_simple_curve(chain: OrderedPoints, tolerance: float) -> Work[Curve | None]:
    """The first shape within the tolerance, or without one, the first that leaves only noise."""
    candidates = []
    for shape, unknowns in SIMPLE_SHAPES.items():
        is_open_shape = shape in ("PARABOLA", "HYPERBOLA")
        needed = unknowns + 1 if unknowns > 3 else unknowns  # A conic needs a vertex to spare.
        if len(chain) < needed or (chain.closed and is_open_shape):
            continue
        try:
            yield PAUSE
            fit = yield from fit_simple_shape(shape, chain)
        except FitError:  # The points are straight, so no later shape fits either.
            break
        if not fit.follows_edges:
            continue
        if fit.max_distance <= tolerance:
            return fit.curve
        candidates.append(fit)
        if not tolerance and fit.variance < _NEGLIGIBLE_RMS_ERROR**2:
            break
    if tolerance:
        return None
    for rank, fit in enumerate(candidates):
        rivals = (other for other in candidates[rank + 1 :] if other.spare > 0)
        if fit.leaves_only_noise and not any(map(fit.is_beaten_by, rivals)):
            return fit.curve
    return None
