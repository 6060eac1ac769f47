"""A fillet whose radius is a smooth function along its spine."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.interpolate import BSpline

from ..base.arrays import Floats, Mask
from ..estimation.refinement import cauchy_weights, refine_robustly
from .profiles import ACROSS, Profile, RollingBall
from .spine import Spine
from .wall_pair import Balls, WallPair

_SPANS = (0, 1, 2, 4, 8, 16)  # Of the cubic spline. 0 is a straight line.
_WORTH_MORE = 0.8  # More spans have to leave under this share of the variance.


@dataclass(frozen=True, eq=False)
class VariableBall(Profile):
    """Circular sections, each tangent to both walls."""

    guide: RollingBall  # Places are measured along this one's track,
    spine_curve: Spine
    radius: BSpline  # and this gives the radius at each.

    method = "VARIABLE"

    @classmethod
    def fitted(
        cls, guide: RollingBall, spine_curve: Spine, points: Floats, tolerance: float
    ) -> "VariableBall":
        """With the fewest spans that more would not clearly improve on."""
        wall_pair, places = (
            guide.wall_pair,
            spine_curve.place_of(guide.follow(points).centers).clip(0, 1),
        )
        distinct = len(np.unique(places.round(3)))
        best, least, radii = None, np.inf, wall_pair.radii_through(points)
        rates = wall_pair.rolled(points, radii)[1] * (
            np.minimum(*wall_pair.wall_gaps(points)) > tolerance
        )
        for spans in _SPANS[3 * spine_curve.closed :]:
            basis = _basis(spans, spine_curve.closed)
            if best is not None and 2 * basis.c.shape[1] > distinct:
                break
            values = basis(places)
            through = partial(_toward_radii, values, radii, rates)
            radius = refine_robustly(np.full(values.shape[1], guide.radius), through, tolerance, 1)
            rolled = partial(_rolled, wall_pair, points, values)
            radius = refine_robustly(radius, rolled, tolerance, 2)
            distance = rolled(radius)[0]
            variance = float(cauchy_weights(distance, tolerance) @ distance**2 / len(points))
            if variance < _WORTH_MORE * least - (tolerance / 200) ** 2:
                best, least = BSpline(basis.t, basis.c @ radius, basis.k), variance
        assert best is not None
        return cls(wall_pair, guide, spine_curve, best)

    def radii(self, spine: Floats) -> Floats:
        return np.abs(
            self.radius(self.spine_curve.place_of(self.guide.follow(spine).centers).clip(0, 1))
        )

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        distance, _, inside = self.wall_pair.rolled(points, self.radii(points))
        return distance, inside

    def follow(self, points: Floats) -> Balls:
        radii = self.radii(points)
        balls = self.wall_pair.balls(points, radii)
        return replace(balls, found=balls.found & (radii > 0))

    def sections(self, spine: Floats) -> Floats:
        return self.follow(spine).arcs(self.radii(spine), ACROSS)


def _basis(spans: int, closed: bool) -> BSpline:
    """A spline whose values are those of all its basis functions, which sum to 1."""
    degree, spans = (3, spans) if spans else (1, 1)
    knots, count = np.arange(-degree, spans + degree + 1) / spans, spans + degree
    return BSpline(
        knots, np.eye(spans)[np.arange(count) % spans] if closed else np.eye(count), degree
    )


def _toward_radii(
    values: Floats, radii: Floats, rates: Floats, spline: Floats
) -> tuple[Floats, Floats]:
    """The distances to first order, from the radius of the fillet through each point."""
    return rates * (values @ spline - radii), values.T * rates


def _rolled(
    wall_pair: WallPair, points: Floats, values: Floats, spline: Floats
) -> tuple[Floats, Floats]:
    """The true distances, and their derivatives by the spline's coefficients."""
    distance, rate, _ = wall_pair.rolled(points, np.abs(values @ spline))
    return distance, values.T * rate
