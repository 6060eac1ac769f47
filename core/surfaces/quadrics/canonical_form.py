"""Completing the squares, to turn a quadric's terms into its center, axes and semi-axes."""

from itertools import product

import numpy as np

from ...base.arrays import TINY, Floats, Indices
from ...base.pose import Pose
from .equation import CONSTANT, LINEAR, SQUARES, permuted, shifted
from .forms import FORMS
from .quadric import Quadric
from .types import TYPES, QuadricType, classify

# A quadric on the border of its type is moved inside by this share of its largest term.
_BORDER_MARGIN = 1e-7

# The proper type that each degenerate quadric is shown as.
_STAND_INS = {
    "PLANE": "PARABOLIC_CYLINDER",
    "DOUBLE_PLANE": "ELLIPTIC_CYLINDER",
    "PARALLEL_PLANES": "HYPERBOLIC_CYLINDER",
    "CROSSING_PLANES": "HYPERBOLIC_CYLINDER",
    **dict.fromkeys(("LINE", "POINT", "EMPTY"), "ELLIPSOID"),
}
_AXIS_ORDERS = np.array([(0, 1, 2), (1, 2, 0), (2, 0, 1), (1, 0, 2), (0, 2, 1), (2, 1, 0)])


def canonical(kind: QuadricType, pose: Pose, terms: Floats, points: Floats) -> Quadric:
    """The quadric with these terms, turned to open toward the points, which are of size 1."""
    found = classify(terms)
    name = kind.name if kind.name in FORMS else _proper_type(kind, found, terms)
    form = np.array(FORMS[name].terms, float)
    if name != kind.name:
        pose, terms = _aligned_to_form(pose, terms, form, kind.rotational)

    curved, linear_axes = form[SQUARES] != 0, np.flatnonzero(form[LINEAR])
    if name == "PARABOLIC_CYLINDER":  # Its slope may still be shared between Y and Z.
        pose = pose.nudged(np.zeros(3), np.array([np.arctan2(terms[5], terms[4]), 0, 0]))
        terms = np.r_[terms[:4], np.hypot(terms[4], terms[5]), 0, terms[6]]
    min_term = _BORDER_MARGIN * np.abs(terms).max()
    squares = form[SQUARES] * np.maximum(form[SQUARES] * terms[SQUARES], min_term)
    center = np.where(curved, -terms[LINEAR] / np.where(curved, squares, 1), 0)
    constant = shifted(np.r_[squares, terms[3:]], center)[CONSTANT]
    slopes = np.copysign(np.maximum(np.abs(terms[LINEAR]), min_term), terms[LINEAR])
    center[linear_axes] = -constant / (2 * slopes[linear_axes])
    pose = Pose(pose.world(center), pose.axes)

    if name == "HYPERBOLIC_CYLINDER" and constant > 0:  # Its sheets lie along Y.
        pose = pose.nudged(np.zeros(3), np.array([0, 0, np.pi / 2]))
        squares, constant = -squares[[1, 0, 2]], -constant
    local, semi_axes = pose.local(points), np.ones(3)
    if len(linear_axes):  # A parabolic type is measured at the depth that the points reach.
        axis = int(linear_axes[0])
        pose = _flipped(pose, axis) if slopes[axis] > 0 else pose
        semi_axes[axis] = np.abs(local[axis]).max() + _BORDER_MARGIN
        level = 2 * abs(slopes[axis]) * semi_axes[axis]
    elif form[CONSTANT]:
        level = max(form[CONSTANT] * constant, min_term * _BORDER_MARGIN)
    else:  # A cone is measured at the height that the points reach.
        level = -squares[2] * np.abs(local[2]).max() ** 2 + TINY
    semi_axes[curved] = np.sqrt(level / np.abs(squares[curved]))
    sheet_axis = FORMS[name].sheet_axis
    if sheet_axis is not None and np.median(local[sheet_axis]) < 0:
        pose = _flipped(pose, sheet_axis)
    degenerate = found if found in _STAND_INS and name != kind.name else None
    x, y, z = semi_axes.tolist()
    return Quadric(pose, x, y, z, FORMS[name], kind.rotational, degenerate)


def _proper_type(kind: QuadricType, found: str, terms: Floats) -> str:
    """The proper type to show for a fit of a union of types, such as HYPERBOLOID."""
    if kind.name == "HYPERBOLOID":
        return found if found.startswith("HYPERBOLOID") else "HYPERBOLOID_ONE_SHEET"
    if kind.name == "PARABOLOID":
        return "HYPERBOLIC_PARABOLOID" if terms[0] * terms[1] < 0 else "ELLIPTIC_PARABOLOID"
    if kind.rotational and TYPES[_STAND_INS.get(found, found)].signs[1] != 1:
        return "ELLIPTIC_PARABOLOID" if found == "PLANE" else "HYPERBOLOID_TWO_SHEETS"
    return _STAND_INS.get(found, found)


def _aligned_to_form(pose: Pose, terms: Floats, form: Floats, keep_z: bool) -> tuple[Pose, Floats]:
    """Reorder the axes and sign the equation, so that the squares best match the form's signs."""
    orders = _AXIS_ORDERS[:1] if keep_z else _AXIS_ORDERS

    def misfit(option: tuple[Indices, int]) -> float:
        order, sign = option
        squares, wanted = sign * terms[order], form[SQUARES]
        return float(np.where(wanted, np.maximum(-wanted * squares, 0), np.abs(squares)).sum())

    order, sign = min(product(orders, (1, -1)), key=misfit)
    return permuted(pose, sign * terms, order)


def _flipped(pose: Pose, axis: int) -> Pose:
    """The pose with one axis reversed, and a second in which the form is symmetric."""
    signs = np.ones(3)
    signs[[axis, 0 if axis else 1]] = -1
    return Pose(pose.origin, pose.axes * signs[:, None])
