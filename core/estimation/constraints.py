"""Refitting a surface with its axis, its position or its sizes held or rounded."""

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, unit
from ..base.constraints import Constraints, is_angle
from ..base.pose import Similarity, rotation_between
from ..mesh.samples import Samples
from ..surfaces.analytic import SHIFTS, TILTS, AnalyticSurface, Shape
from .refinement import Solution, refine

_MAX_TRIAL_SAMPLES = 1000  # For comparing starts: a work limit.
_EXACT_COST = 1e-12  # Mean squares below this tie, and the start from the free fit wins.


def fit_constrained(
    free: AnalyticSurface, shape: Shape, samples: Samples, constraints: Constraints
) -> tuple[Solution[AnalyticSurface], tuple[str, ...]]:
    """The best surface under the constraints, and the parameters that they hold."""
    subset = samples.thinned(_MAX_TRIAL_SAMPLES)
    starts = [free]
    if constraints.axis is not None:  # The free fit is a poor start if its axis is far off.
        estimates = AxisEstimates.for_direction(
            subset, np.array(constraints.axis), constraints.through
        )
        starts += [start.canonical(subset.points) for start in shape.starts(estimates)]
    tried = []
    for start in starts:
        start, held = _impose(start, subset.centroid, constraints)
        tried.append((refine(start, subset, held=held, tolerance=1e-6), held))
    solution, held = min(tried, key=lambda pair: max(pair[0].cost, _EXACT_COST))
    solution = refine(solution.surface, samples, held=held, tolerance=1e-9)

    # One size at a time, so that the others make up for its rounding before they are rounded.
    for name in reversed(solution.surface.sizes()):
        step = constraints.angle_step if is_angle(name) else constraints.size_step
        if step and name not in held:
            size, held = getattr(solution.surface, name), (*held, name)
            max_steps = np.ceil(np.pi / 2 / step) - 1 if is_angle(name) else np.inf
            rounded = np.copysign(step * np.clip(round(abs(size) / step), 1, max_steps), size)
            start = solution.surface.resized({name: float(rounded)})
            solution = refine(start, samples, held=held, tolerance=1e-9)
    return solution, held


def _impose(
    surface: AnalyticSurface, centroid: Floats, constraints: Constraints
) -> tuple[AnalyticSurface, tuple[str, ...]]:
    """Make a surface meet the constraints, moving it least near the data. Name what is held."""
    held: tuple[str, ...] = tuple(constraints.sizes)
    if constraints.axis is not None:
        axis = unit(np.array(constraints.axis))
        surface, held = surface.facing_axis(axis), held + TILTS
        direction = np.copysign(1, axis @ surface.pose.axis) * axis
        turn = rotation_between(surface.pose.axis, direction, surface.pose.axes[0])
        surface = surface.moved(Similarity(1.0, centroid - turn @ centroid, turn))
    sizes = constraints.sizes.items()
    signed = {name: np.copysign(size, getattr(surface, name)) for name, size in sizes}
    surface = surface.resized(signed)
    if constraints.through is not None:
        surface, held = surface.placed(np.array(constraints.through), along=True), held + SHIFTS[:2]
    if constraints.center is not None:
        surface, held = surface.placed(np.array(constraints.center), along=False), held + SHIFTS
    return surface, held
