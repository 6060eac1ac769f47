"""Refitting a surface with its axis, its place or its sizes held."""

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, unit
from ..base.constraints import Constraints, is_angle
from ..base.pose import Similarity, rotation_between
from ..mesh.samples import Samples
from ..surfaces.analytic import SHIFTS, TILTS, AnalyticSurface, Shape
from .refinement import Solution, refine

_EXACT = 1e-12  # Of equally exact fits, the one from the free fit stands.


def fit_constrained(
    free: AnalyticSurface, shape: Shape, samples: Samples, constraints: Constraints
) -> tuple[Solution[AnalyticSurface], tuple[str, ...]]:
    """The best surface under the constraints, and the parameters that they hold."""
    some = samples.thinned(1000)
    starts = [free]
    if constraints.axis is not None:  # The free fit is a poor start if its axis is far off.
        estimates = AxisEstimates.about(some, np.array(constraints.axis), constraints.through)
        starts += [start.canonical(some.points) for start in shape.starts(estimates)]
    imposed = [_imposed(start, some.centroid, constraints) for start in starts]
    tried = [(refine(start, some, held=held, tolerance=1e-6), held) for start, held in imposed]
    solution, held = min(tried, key=lambda pair: max(pair[0].cost, _EXACT))
    solution = refine(solution.surface, samples, held=held, tolerance=1e-9)

    # One size at a time, so that the others make up for its rounding before they are rounded.
    for name in reversed(solution.surface.sizes()):
        step = constraints.angle_step if is_angle(name) else constraints.size_step
        if step and name not in held:
            size, held = getattr(solution.surface, name), (*held, name)
            most = np.ceil(np.pi / 2 / step) - 1 if is_angle(name) else np.inf
            rounded = np.copysign(step * np.clip(round(abs(size) / step), 1, most), size)
            start = solution.surface.resized({name: float(rounded)})
            solution = refine(start, samples, held=held, tolerance=1e-9)
    return solution, held


def _imposed(
    surface: AnalyticSurface, centroid: Floats, constraints: Constraints
) -> tuple[AnalyticSurface, tuple[str, ...]]:
    """The surface brought into line with the least change near the data."""
    held: tuple[str, ...] = tuple(constraints.sizes)
    if constraints.axis is not None:
        axis = unit(np.array(constraints.axis))
        surface, held = surface.facing_axis(axis), held + TILTS
        way = np.copysign(1, axis @ surface.pose.axis) * axis
        turn = rotation_between(surface.pose.axis, way, surface.pose.axes[0])
        surface = surface.moved(Similarity(1.0, centroid - turn @ centroid, turn))
    surface = surface.resized(
        {
            name: np.copysign(size, getattr(surface, name))
            for name, size in constraints.sizes.items()
        }
    )
    for point, shifts in ((constraints.through, SHIFTS[:2]), (constraints.center, SHIFTS)):
        if point is not None:
            surface, held = surface.placed(np.array(point), along=len(shifts) == 2), held + shifts
    return surface, held
