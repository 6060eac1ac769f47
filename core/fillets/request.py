"""The options of Fit Fillet, checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import FitError, require_one_of
from ..base.pose import Similarity
from ..estimation.model_selection import simplest_within
from ..surfaces.analytic import AnalyticSurface
from .algebraic_blend import TERMS, AlgebraicBlend
from .wall_pair import OrientedWall

_WORTH_A_QUADRIC = 1.5  # The ratio of errors at which a truncating plane gives way.


@dataclass(frozen=True, kw_only=True, eq=False)
class FilletRequest:
    method: str = "AUTO"
    walls: Sequence[AnalyticSurface] = ()
    truncation: str = "AUTO"
    exponent: float = 2.0
    tangent_points: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def __post_init__(self) -> None:
        require_one_of("method", self.method, ("AUTO", "ROLLING_BALL", "VARIABLE", "BLEND"))
        require_one_of("truncation", self.truncation, ("AUTO", *TERMS))
        if not 1 < self.exponent <= 8:
            raise FitError(f"The exponent is {self.exponent}. Keep it above 1 and at most 8")

    def key(self) -> object:
        """Plain values that are equal for equal requests."""
        walls = [wall.record() for wall in self.walls]
        return self.method, walls, self.truncation, self.exponent, self.tangent_points.tolist()

    def moved(self, motion: Similarity) -> "FilletRequest":
        walls = [wall.moved(motion) for wall in self.walls]
        return replace(self, walls=walls, tangent_points=motion(self.tangent_points))

    def blend(
        self, bases: Sequence[OrientedWall], points: Floats, tolerance: float
    ) -> AlgebraicBlend:
        """The blend between the bases that these options ask for."""
        touching = self._touching(bases, points)
        fits = []
        for kind in TERMS if self.truncation == "AUTO" else [self.truncation]:
            direct, span = AlgebraicBlend.direct(bases, points, kind, self.exponent, touching)
            if len(span):
                blend = direct.refined(points, span, tolerance)
                fits.append((np.abs(blend.measure(points)[0]).mean() + tolerance / 30, blend))
        if not fits:
            raise FitError("No truncating surface passes all the tangent points. Use fewer")
        return fits[simplest_within([error for error, _ in fits], _WORTH_A_QUADRIC)][1]

    def _touching(self, bases: Sequence[OrientedWall], points: Floats) -> Floats:
        """The tangent points that are beside these points, each set down on its base."""
        margin = 0.25 * np.ptp(points, axis=0).max()
        given = self.tangent_points
        given = given[((given > points.min(0) - margin) & (given < points.max(0) + margin)).all(1)]
        feet = np.array([base.surface.nearest(given) for base in bases])
        return feet[np.linalg.norm(feet - given, axis=2).argmin(axis=0), np.arange(len(given))]
