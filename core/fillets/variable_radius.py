"""A rolling-ball fillet whose radius is a B-spline function of the position along its spine."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.interpolate import BSpline

from ..base.arrays import Floats, Mask
from ..estimation.refinement import cauchy_weights, refine_robustly
from ..part.wall_pair import Balls
from .profiles import SECTION_PARAMETERS, Profile, RollingBall
from .spine import Spine

_OPEN_SPANS = (0, 1, 2, 4, 8, 16)  # Of the cubic spline. 0 stands for a linear function.
_CLOSED_SPANS = (4, 8, 16)  # A periodic cubic needs four for its basis functions not to wrap.
_MAX_VARIANCE_RATIO = 0.8  # More spans always fit a little better, so they must leave under this.


@dataclass(frozen=True, eq=False)
class VariableBall(Profile):
    """A profile of circular sections, each tangent to both walls."""

    guide: RollingBall  # The fillet of constant radius that gives each point its parameter.
    guide_spine: Spine
    radius: BSpline  # A function of the parameter on `guide_spine`.

    method = "VARIABLE"

    @classmethod
    def fitted(
        cls, guide: RollingBall, spine: Spine, points: Floats, tolerance: float
    ) -> "VariableBall":
        """Fit the radius with the fewest spans that more would not clearly improve on."""
        walls, spine = guide.wall_pair, spine.projected(guide.follow)
        parameters = spine.parameters_of(guide.follow(points).centers).clip(0, 1)
        section_count = len(np.unique(parameters.round(3)))
        radii = walls.radii_through(points)
        rates = walls.measure_fillet(points, radii)[1] * (walls.clearance(points) > tolerance)

        def first_order(design: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
            return rates * (design @ coefficients - radii), design.T * rates

        def exact(design: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
            distance, rate, _ = walls.measure_fillet(points, np.abs(design @ coefficients))
            return distance, design.T * rate

        best, least_variance = None, np.inf
        for spans in _CLOSED_SPANS if spine.closed else _OPEN_SPANS:
            basis = _basis(spans, spine.closed)
            if best is not None and 2 * basis.c.shape[1] > section_count:
                break
            design = basis(parameters)
            constant = np.full(design.shape[1], guide.radius)
            start = refine_robustly(constant, partial(first_order, design), tolerance, 1)
            coefficients = refine_robustly(start, partial(exact, design), tolerance, 2)
            distance = exact(design, coefficients)[0]
            variance = float(cauchy_weights(distance, tolerance) @ distance**2 / len(points))
            if variance < _MAX_VARIANCE_RATIO * least_variance - (tolerance / 200) ** 2:
                best, least_variance = BSpline(basis.t, basis.c @ coefficients, basis.k), variance
        assert best is not None
        return cls(walls, guide, spine, best)

    def radii(self, stations: Floats) -> Floats:
        parameters = self.guide_spine.parameters_of(self.guide.follow(stations).centers)
        return np.abs(self.radius(parameters.clip(0, 1)))

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        distance, _, inside = self.wall_pair.measure_fillet(points, self.radii(points))
        return distance, inside

    def follow(self, points: Floats) -> Balls:
        radii = self.radii(points)
        balls = self.wall_pair.balls(points, radii)
        return replace(balls, found=balls.found & (radii > 0))

    def sections(self, stations: Floats) -> Floats:
        return self.follow(stations).arcs(self.radii(stations), SECTION_PARAMETERS)


def _basis(spans: int, closed: bool) -> BSpline:
    """A vector-valued spline that evaluates every function of a uniform B-spline basis."""
    degree, spans = (3, spans) if spans else (1, 1)
    knots, count = np.arange(-degree, spans + degree + 1) / spans, spans + degree
    coefficients = np.eye(spans)[np.arange(count) % spans] if closed else np.eye(count)
    return BSpline(knots, coefficients, degree)
