"""The edges of B-spline sheets. A sheet yields, so its edge only has to lie on its neighbor."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_lsq_spline

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, unit
from .curves import Curve, Spline
from .edge_fitting import fit_outline, without_reversals
from .meeting import Constraint, misfits, project, rigid_ones

_GENTLE_COSINE = np.cos(np.radians(8))  # A path that turns less at its end goes on turning so.
_ACCURACY = 4e-5  # Of the size. An edge's curve lies this near its path.
_MIN_POINTS_PER_SPAN = 2  # With fewer, a spline would swing between them.
_POINTS_PER_STEP, _MIN_POINTS, _MAX_POINTS = 6, 20, 2000  # Along a path that has been filled in.
_END_WEIGHT = 1e3  # It holds a spline on the ends of its path.


def fit_sheet_edge(path: Floats, constraints: Sequence[Constraint]) -> tuple[Curve, float]:
    """A curve through a path, and its distance from the surface beside it that is no sheet."""
    rigid, dense = rigid_ones(constraints), _filled_in(path)
    dense = project(dense, constraints)
    # Other faces have had a say in the corners. The edge leads up to those gently.
    dense += np.linspace(path[0] - dense[0], path[-1] - dense[-1], len(dense))
    dense[1:-1] = project(dense[1:-1], rigid)
    if not (curve := fit_outline(dense, rigid, _ACCURACY)):
        curve = _spline_along(without_reversals(dense))
    return curve, float(misfits(curve.points_at(np.linspace(0, 1, 2 * len(dense))), rigid).max())


def _spline_along(points: Floats) -> Spline:
    """The spline with the fewest knots that passes close to the points, from first to last."""
    lengths = arc_lengths(points) + 1e-9 * np.arange(len(points))
    lengths /= lengths[-1]
    weights, degree = (
        np.r_[_END_WEIGHT, np.ones(len(points) - 2), _END_WEIGHT],
        min(3, len(points) - 1),
    )
    ranks = np.array([0, len(points) - 1])
    while True:
        knots = np.r_[np.zeros(degree), lengths[ranks], np.ones(degree)]
        spline = make_lsq_spline(lengths, points, knots, degree, weights)
        errors = np.maximum.reduceat(length(spline(lengths) - points), ranks[:-1])
        is_split = (errors > _ACCURACY) & (np.diff(ranks) >= 2 * _MIN_POINTS_PER_SPAN)
        if not is_split.any():
            spline.c[[0, -1]] = points[[0, -1]]
            return Spline(knots, spline.c, degree)
        ranks = np.union1d(ranks, (ranks[:-1] + ranks[1:])[is_split] // 2)


def _filled_in(path: Floats) -> Floats:
    """Points on a smooth curve through a path. A long step stays straight beside a short one."""
    steps, lengths = np.diff(path, axis=0), arc_lengths(path) + 1e-12 * np.arange(len(path))
    pulls = steps * length(steps)[:, None]
    if length(path[-1] - path[0]) < TINY:
        tangents = unit(np.vstack([pulls[-1:], pulls]) + np.vstack([pulls, pulls[:1]]))
    else:
        tangents = unit(np.vstack([pulls[:1], pulls]) + np.vstack([pulls, pulls[-1:]]))
        ends, inner = unit(steps[[0, -1]]), tangents[[1, -2]]
        cosines = dot(ends, inner)[:, None]
        tangents[[0, -1]] = np.where(cosines > _GENTLE_COSINE, 2 * cosines * ends - inner, ends)
    count = int(np.clip(_POINTS_PER_STEP * len(steps) + 1, _MIN_POINTS, _MAX_POINTS))
    progress = np.arange(len(path)) / len(steps) + lengths / lengths[-1]
    wanted = np.interp(np.linspace(0, 2, count), progress, lengths)
    return CubicHermiteSpline(lengths, path, tangents)(wanted)
