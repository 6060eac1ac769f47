"""The edges of B-spline sheets. A sheet yields, so its edge only has to lie on its neighbor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_lsq_spline
from scipy.ndimage import gaussian_filter1d

from ...base.arrays import TINY, Floats, Mask, arc_lengths, dot, length, unit
from ...part.curves import Curve, Spline
from ...part.edge_fitting import fit_outline, without_reversals
from ...part.meeting import Constraint, misfits, project, rigid_ones
from ...part.model import FaceSurface
from ...segmentation.graph.borders import Border
from ...surfaces.bspline_surface import BSplineSurface

_KINK_COSINE = np.cos(np.radians(38))  # An exporter divides a smooth edge more finely than this.
_MAX_CUT_ANGLE = np.radians(20)  # Between the two halves of a smooth face, before they are bent.
_CUT_COSINE = np.cos(np.radians(8))  # The same for a cut.
_MAX_RAGGED_STEP = 0.04  # Of the size. A cut with longer steps may stray if smoothed, unless even.
_ACCURACY = 4e-5  # Of the size. An edge's curve lies this near its path.
_MIN_POINTS_PER_SPAN = 2  # With fewer, a spline would swing between them.
_POINTS_PER_STEP, _MIN_POINTS, _MAX_POINTS = 6, 20, 2000  # Along a path that has been filled in.
_SMOOTHING = 1.3  # In vertices. More would cut across the bends of a scan.
_END_WEIGHT = 1e3  # It holds a spline on the ends of its path.


def sheets_beside(border: Border, surfaces: Sequence[FaceSurface]) -> int:
    sides = (side for side in (border.left, border.right) if 0 <= side < len(surfaces))
    return sum(isinstance(surfaces[side], BSplineSurface) for side in sides)


def is_cut(border: Border, surfaces: Sequence[FaceSurface]) -> bool:
    """Whether a border only divides a smooth face into two sheets."""
    return (
        sheets_beside(border, surfaces) == 2 and np.median(np.abs(border.angles)) < _MAX_CUT_ANGLE
    )


def is_ragged(border: Border, points: Floats) -> bool:
    """Whether a cut takes such short steps that it may be smoothed."""
    steps = length(np.diff(points[border.vertices], axis=0))
    return bool(
        len(steps) > 3
        and steps.max() < max(_MAX_RAGGED_STEP, min(2 * _MAX_RAGGED_STEP, 2 * np.median(steps)))
    )


def split_at_kinks(
    border: Border, points: Floats, surfaces: Sequence[FaceSurface], is_pinned: Mask, is_scan: bool
) -> Iterator[Border]:
    """The border of a sheet, in pieces that each have one smooth curve. Pinned vertices end one.

    A cut through a smooth face follows the mesh's long edges, or it might swing across another.
    """
    if not sheets_beside(border, surfaces):
        yield border
        return
    chain = np.r_[border.vertices, border.vertices[0]] if border.closed else border.vertices
    steps = unit(np.diff(points[chain], axis=0))
    is_kink, cuts = is_pinned[chain[:-1]], is_cut(border, surfaces)
    if not (is_scan or (cuts and is_ragged(border, points))):
        is_kink |= dot(np.roll(steps, 1, axis=0), steps) < (_CUT_COSINE if cuts else _KINK_COSINE)
    if border.closed and not is_kink.any():
        yield border
        return
    first = int(is_kink.argmax()) if border.closed else 0
    order = np.roll(np.arange(len(steps)), -first)
    chain = np.r_[chain[order], chain[order[-1] + 1]]
    for start, stop in pairwise([0, *(1 + np.flatnonzero(is_kink[order[1:]])), len(steps)]):
        angles = border.angles[order[start:stop]]
        yield replace(border, vertices=chain[start : stop + 1], closed=False, angles=angles)


def smoothed_between_ends(points: Floats) -> Floats:
    """An open path without its zigzag. Its ends stay, since the corners of sheets hardly move."""
    padded = np.pad(points, ((len(points) - 1,) * 2, (0, 0)), "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, _SMOOTHING, axis=0)[len(points) - 1 : 2 * len(points) - 1]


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
    places = arc_lengths(points) + 1e-9 * np.arange(len(points))
    places /= places[-1]
    weights, degree = (
        np.r_[_END_WEIGHT, np.ones(len(points) - 2), _END_WEIGHT],
        min(3, len(points) - 1),
    )
    ranks = np.array([0, len(points) - 1])
    while True:
        knots = np.r_[np.zeros(degree), places[ranks], np.ones(degree)]
        spline = make_lsq_spline(places, points, knots, degree, weights)
        errors = np.maximum.reduceat(length(spline(places) - points), ranks[:-1])
        is_split = (errors > _ACCURACY) & (np.diff(ranks) >= 2 * _MIN_POINTS_PER_SPAN)
        if not is_split.any():
            spline.c[[0, -1]] = points[[0, -1]]
            return Spline(knots, spline.c, degree)
        ranks = np.union1d(ranks, (ranks[:-1] + ranks[1:])[is_split] // 2)


def _filled_in(path: Floats) -> Floats:
    """Points on a smooth curve through a path. A long step stays straight beside a short one."""
    steps, places = np.diff(path, axis=0), arc_lengths(path) + 1e-12 * np.arange(len(path))
    pulls = steps * length(steps)[:, None]
    if length(path[-1] - path[0]) < TINY:
        tangents = unit(np.vstack([pulls[-1:], pulls]) + np.vstack([pulls, pulls[:1]]))
    else:
        tangents = unit(np.vstack([pulls[:1], pulls]) + np.vstack([pulls, pulls[-1:]]))
        ends, inner = unit(steps[[0, -1]]), tangents[[1, -2]]
        cosines = dot(ends, inner)[:, None]
        tangents[[0, -1]] = np.where(cosines > _CUT_COSINE, 2 * cosines * ends - inner, ends)
    count = int(np.clip(_POINTS_PER_STEP * len(steps) + 1, _MIN_POINTS, _MAX_POINTS))
    progress = np.arange(len(path)) / len(steps) + places / places[-1]
    wanted = np.interp(np.linspace(0, 2, count), progress, places)
    return CubicHermiteSpline(places, path, tangents)(wanted)
