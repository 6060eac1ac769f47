"""The choice of profile between two walls: constant radius, variable radius or algebraic blend."""

import numpy as np

from ..base.arrays import Floats, length
from ..base.errors import FitError
from ..base.progress import PAUSE, Work
from ..estimation.refinement import cauchy_weights
from .algebraic_blend import MIN_BLEND_POINTS, BlendProfile
from .profiles import Chamfer, FullRound, Profile, RollingBall
from .request import FilletRequest
from .spine import Spine
from .variable_radius import VariableBall

_RICHER_ERROR_RATIO = 1.6  # Freedom alone lowers the error, so it must fall by this factor.
_MIN_RICHER_POINTS = 12  # Between the walls. A richer profile would pass through fewer by chance.
_MAX_WIDTH = 2.0  # Sizes of the selection. Sections all wider than this have left the data.
_MAX_WIDTH_RATIO = 5  # Widest section over narrowest. Beyond it the surface pinches or flares.
_MAX_SECTION_ERROR = 2e-3  # Of the width. Sections that miss by more did not converge.


def fit_profile(
    rough: Profile, spine: Spine, points: Floats, tolerance: float, request: FilletRequest
) -> Work[Profile]:
    """Fit the profile that was asked for, or the simplest that no richer one clearly beats."""
    walls, method = rough.wall_pair, request.method
    if isinstance(rough, FullRound):
        return rough
    if isinstance(rough, Chamfer) and method == "AUTO":
        return Chamfer.fitted(walls, points, tolerance) or rough
    yield PAUSE
    heights = np.column_stack(walls.distances(points))
    between = points[heights.min(axis=1) > tolerance]
    if not isinstance(rough, RollingBall):
        rough = RollingBall.proposed(walls, between if len(between) else points, tolerance)
    ball = rough.fitted(points, tolerance) if len(between) else rough
    yield PAUSE

    def variable() -> Profile:
        return VariableBall.fitted(ball, spine, points, tolerance)

    def blend() -> Profile:
        if len(between) < MIN_BLEND_POINTS:
            raise FitError("A blend needs vertices between its walls. Use Auto or Rolling Ball")
        fitted = request.fit_blend(walls.oriented_walls, points, tolerance)
        return BlendProfile(walls, fitted, np.quantile(heights, 0.95, axis=0))

    def error(profile: Profile) -> float:
        distances = profile.measure(points)[0]
        weights = cauchy_weights(distances, tolerance)
        return float(np.sqrt(weights @ distances**2 / weights.sum()))

    if method != "AUTO":
        return {"ROLLING_BALL": lambda: ball, "VARIABLE": variable, "BLEND": blend}[method]()
    best: Profile = ball
    for fit_richer in (variable, blend):
        if error(best) < tolerance / 4 or len(between) < _MIN_RICHER_POINTS:
            break
        yield PAUSE
        richer = fit_richer()
        yield PAUSE
        if _RICHER_ERROR_RATIO * error(richer) < error(best) and is_meshable(richer, spine):
            best = richer
    return best


def is_meshable(profile: Profile, spine: Spine) -> bool:
    """Whether a profile's sections are of like widths, lie on the profile and end on its walls."""
    sections = profile.sections(profile.follow(spine.stations).centers)
    widths = length(sections[:, 0] - sections[:, -1])
    if not (widths.max() < _MAX_WIDTH_RATIO * widths.min() and widths.min() < _MAX_WIDTH):
        return False
    first, second = profile.wall_pair.oriented_walls
    off_walls = first.distance(sections[:, 0]), second.distance(sections[:, -1])
    errors = np.concatenate([profile.measure(sections.reshape(-1, 3))[0], *off_walls])
    return bool(np.abs(errors).max() < _MAX_SECTION_ERROR * widths.max())
