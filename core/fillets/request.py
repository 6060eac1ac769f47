"""The options of Fit Fillet, and the algebraic blend that they ask for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import FitError, require_one_of
from ..base.pose import Similarity
from ..estimation.model_selection import simplest_within
from ..part.wall_pair import OrientedWall
from ..surfaces.analytic import AnalyticSurface
from .algebraic_blend import TRUNCATION_TERMS, AlgebraicBlend, truncation_subspace

_QUADRIC_ERROR_RATIO = 1.5  # The ratio of errors at which a truncating plane gives way.
_TANGENT_POINT_MARGIN = 0.25  # Of a blend's extent. Tangent points farther out are another blend's.


@dataclass(frozen=True, kw_only=True, eq=False)
class FilletRequest:
    method: str = "AUTO"
    walls: Sequence[AnalyticSurface] = ()
    truncation: str = "AUTO"
    exponent: float = 2.0
    tangent_points: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def __post_init__(self) -> None:
        require_one_of("method", self.method, ("AUTO", "ROLLING_BALL", "VARIABLE", "BLEND"))
        require_one_of("truncation", self.truncation, ("AUTO", *TRUNCATION_TERMS))
        if not 1 < self.exponent <= 8:
            raise FitError(f"The exponent is {self.exponent}. Keep it above 1 and at most 8")

    def key(self) -> object:
        """Plain values that are equal for equal requests."""
        walls = [wall.record() for wall in self.walls]
        return self.method, walls, self.truncation, self.exponent, self.tangent_points.tolist()

    def moved(self, motion: Similarity) -> "FilletRequest":
        walls = [wall.moved(motion) for wall in self.walls]
        return replace(self, walls=walls, tangent_points=motion(self.tangent_points))

    def fit_blend(
        self, bases: Sequence[OrientedWall], points: Floats, tolerance: float
    ) -> AlgebraicBlend:
        """Fit a blend between the bases, with the simplest allowed truncation that does well."""
        tangent_points = self._tangent_points_near(bases, points)
        fits = []
        for kind in TRUNCATION_TERMS if self.truncation == "AUTO" else [self.truncation]:
            subspace = truncation_subspace(kind, tangent_points)
            if len(subspace):
                direct = AlgebraicBlend.direct(bases, points, subspace, self.exponent)
                blend = direct.refined(points, subspace, tolerance)
                fits.append((np.abs(blend.measure(points)[0]).mean() + tolerance / 30, blend))
        if not fits:
            raise FitError("No truncating surface passes all the tangent points. Use fewer")
        return fits[simplest_within([error for error, _ in fits], _QUADRIC_ERROR_RATIO)][1]

    def _tangent_points_near(self, bases: Sequence[OrientedWall], points: Floats) -> Floats:
        """The tangent points that are beside these points, each projected onto its nearest base."""
        margin = _TANGENT_POINT_MARGIN * np.ptp(points, axis=0).max()
        given = self.tangent_points
        given = given[((given > points.min(0) - margin) & (given < points.max(0) + margin)).all(1)]
        feet = np.array([base.surface.nearest(given) for base in bases])
        return feet[np.linalg.norm(feet - given, axis=2).argmin(axis=0), np.arange(len(given))]
