"""Which profile a stretch gets."""

import numpy as np

from ..base.arrays import Floats, length
from ..base.errors import FitError
from ..estimation.refinement import cauchy_weights
from .algebraic_blend import BlendProfile
from .profiles import Chamfer, FullRound, Profile, RollingBall
from .request import FilletRequest
from .spine import Spine
from .variable_radius import VariableBall

_WORTH_RICHER = 1.6  # The ratio of errors at which a simpler profile gives way.
_WIDEST = 2.0  # In sizes of the selection.


def fit_profile(
    rough: Profile, spine_curve: Spine, points: Floats, tolerance: float, request: FilletRequest
) -> Profile:
    """The profile that was asked for, or the simplest that the richer ones do not clearly beat."""
    wall_pair, method = rough.wall_pair, request.method
    if isinstance(rough, FullRound) or (isinstance(rough, Chamfer) and method == "AUTO"):
        return (
            rough
            if isinstance(rough, FullRound)
            else Chamfer.fitted(wall_pair, points, tolerance) or rough
        )
    gaps = np.column_stack(wall_pair.wall_gaps(points))
    between = gaps.min(axis=1) > tolerance
    own = points[between] if between.any() else points
    start = (
        rough if isinstance(rough, RollingBall) else RollingBall.proposed(wall_pair, own, tolerance)
    )
    ball = start.fitted(points, tolerance) if between.any() else start

    def variable() -> Profile:
        guide = Spine(ball.follow(spine_curve.stations).centers, spine_curve.closed)
        return VariableBall.fitted(ball, guide, points, tolerance)

    def blend() -> Profile:
        if between.sum() < 4:
            raise FitError("A blend needs vertices between its walls. Use Auto or Rolling Ball")
        first, second = np.quantile(gaps, 0.95, axis=0)
        return BlendProfile(
            wall_pair, request.blend(wall_pair.sides, points, tolerance), (first, second)
        )

    def error(profile: Profile) -> float:
        distances = profile.measure(points)[0]
        weights = cauchy_weights(distances, tolerance)
        return float(np.sqrt(weights @ distances**2 / weights.sum()))

    if method != "AUTO":
        return {"ROLLING_BALL": lambda: ball, "VARIABLE": variable, "BLEND": blend}[method]()
    best: Profile = ball
    for richer in (variable, blend):
        if error(best) < tolerance / 4 or between.sum() < 12:
            break
        if _WORTH_RICHER * error(trial := richer()) < error(best) and is_meshable(
            trial, spine_curve
        ):
            best = trial
    return best


def is_meshable(profile: Profile, spine_curve: Spine) -> bool:
    """Whether its sections really lie on it and end on the walls."""
    sections = profile.sections(profile.follow(spine_curve.stations).centers)
    misses = [profile.measure(sections.reshape(-1, 3))[0]]
    misses += [
        side.distance(sections[:, end])
        for side, end in zip(profile.wall_pair.sides, (0, -1), strict=True)
    ]
    widths = length(sections[:, 0] - sections[:, -1])
    if not widths.max() < 5 * widths.min() < 5 * _WIDEST:
        return False
    return bool(np.abs(np.concatenate(misses)).max() < 2e-3 * widths.max())
