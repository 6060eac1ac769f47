"""The borders of B-spline sheets, in pieces that are smooth enough to have one curve each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...base.arrays import Floats, Mask, dot, length, unit
from ...part.model import FaceSurface
from ...segmentation.graph.borders import Border
from ...surfaces.bspline_surface import BSplineSurface

_KINK_COSINE = np.cos(np.radians(38))  # An exporter divides a smooth edge more finely than this.
_MIN_SHARED_TURN = 0.25  # Of a turn. On a smooth edge, a vertex beside it turns by more.
_MIN_CORNER_SAG = 5e-5  # Of the size. A curve may round a corner if it strays by less.
_MAX_CUT_ANGLE = np.radians(20)  # Between the two halves of a smooth face, before they are bent.
_CUT_COSINE = np.cos(np.radians(8))  # The same for a cut.
_MAX_RAGGED_STEP = 0.04  # Of the size. A cut with longer steps may stray if smoothed, unless even.
_SMOOTHING = 1.3  # In vertices. More would cut across the bends of a scan.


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
        is_kink |= _are_lone_turns(points[chain], border.closed)
    if border.closed and not is_kink.any():
        yield border
        return
    first = int(is_kink.argmax()) if border.closed else 0
    order = np.roll(np.arange(len(steps)), -first)
    chain = np.r_[chain[order], chain[order[-1] + 1]]
    for start, stop in pairwise([0, *(1 + np.flatnonzero(is_kink[order[1:]])), len(steps)]):
        angles = border.angles[order[start:stop]]
        yield replace(border, vertices=chain[start : stop + 1], closed=False, angles=angles)


def _are_lone_turns(path: Floats, closed: bool) -> Mask:
    """For each step, whether it starts with a turn that neither neighbor shares: a corner."""
    steps = np.diff(path, axis=0)
    turns, spans = unit(steps) - np.roll(unit(steps), 1, axis=0), length(steps)
    turns[0] *= closed
    shared = np.max([dot(np.roll(turns, way, axis=0), unit(turns)) for way in (1, -1)], axis=0)
    sags = length(turns) * np.minimum(spans, np.roll(spans, 1)) / 8
    return (shared < _MIN_SHARED_TURN * length(turns)) & (sags > _MIN_CORNER_SAG)


def smoothed_between_ends(points: Floats) -> Floats:
    """An open path without its zigzag. Its ends stay, since the corners of sheets hardly move."""
    padded = np.pad(points, ((len(points) - 1,) * 2, (0, 0)), "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, _SMOOTHING, axis=0)[len(points) - 1 : 2 * len(points) - 1]
