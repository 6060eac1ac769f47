"""From a quadric's terms to its center, axes and semi-axes."""

import numpy as np

from ...base.arrays import TINY, Floats
from ...base.pose import Pose
from .equation import CONSTANT, LINEAR, SQUARES, shifted
from .forms import FORMS
from .quadric import Quadric
from .types import TYPES, QuadricType, classify

# A degenerate quadric, or one on the border of the type asked for, is moved this far into it.
_NUDGE = 1e-7
_STAND_INS = {
    "PLANE": "PARABOLIC_CYLINDER",
    "DOUBLE_PLANE": "ELLIPTIC_CYLINDER",
    "PARALLEL_PLANES": "HYPERBOLIC_CYLINDER",
    "CROSSING_PLANES": "HYPERBOLIC_CYLINDER",
    **dict.fromkeys(("LINE", "POINT", "EMPTY"), "ELLIPSOID"),
}


def canonical(kind: QuadricType, pose: Pose, terms: Floats, points: Floats) -> Quadric:
    """The quadric with these terms about data of size 1, turned so that the points lie up its Z."""
    found = classify(terms)
    name = kind.name if kind.name in FORMS else _member(kind, found, terms)
    form = np.array(FORMS[name].terms, float)
    if name != kind.name:
        pose, terms = _arranged(pose, terms, form, kind.rotational)

    curved, rising = form[SQUARES] != 0, np.flatnonzero(form[LINEAR])
    if name == "PARABOLIC_CYLINDER":  # Its slope may still be shared between Y and Z.
        pose = pose.nudged(np.zeros(3), np.array([np.arctan2(terms[5], terms[4]), 0, 0]))
        terms = np.r_[terms[:4], np.hypot(terms[4], terms[5]), 0, terms[6]]
    least = _NUDGE * np.abs(terms).max()
    squares = form[SQUARES] * np.maximum(form[SQUARES] * terms[SQUARES], least)
    center = np.where(curved, -terms[LINEAR] / np.where(curved, squares, 1), 0)
    constant = shifted(np.r_[squares, terms[3:]], center)[CONSTANT]
    slopes = np.copysign(np.maximum(np.abs(terms[LINEAR]), least), terms[LINEAR])
    center[rising] = -constant / (2 * slopes[rising])
    pose = Pose(pose.world(center), pose.axes)

    if name == "HYPERBOLIC_CYLINDER" and constant > 0:  # Its sheets lie along Y.
        pose = pose.nudged(np.zeros(3), np.array([0, 0, np.pi / 2]))
        squares, constant = -squares[[1, 0, 2]], -constant
    local, stretch = pose.local(points), np.ones(3)
    if len(rising):
        axis = int(rising[0])
        pose = _upended(pose, axis) if slopes[axis] > 0 else pose
        stretch[axis] = np.abs(local[axis]).max() + _NUDGE
        level = 2 * abs(slopes[axis]) * stretch[axis]
    elif form[CONSTANT]:
        level = max(form[CONSTANT] * constant, least * _NUDGE)
    else:
        level = -squares[2] * np.abs(local[2]).max() ** 2 + TINY
    stretch[curved] = np.sqrt(level / np.abs(squares[curved]))
    sheet_axis = FORMS[name].sheet_axis
    if sheet_axis is not None and np.median(local[sheet_axis]) < 0:
        pose = _upended(pose, sheet_axis)
    degenerate = found if found in _STAND_INS and name != kind.name else None
    x, y, z = stretch.tolist()
    return Quadric(pose, x, y, z, FORMS[name], kind.rotational, degenerate)


def _member(kind: QuadricType, found: str, terms: Floats) -> str:
    """The proper type that a member of a family is shown as."""
    if kind.name == "HYPERBOLOID":
        return found if found.startswith("HYPERBOLOID") else "HYPERBOLOID_ONE_SHEET"
    if kind.name == "PARABOLOID":
        return "HYPERBOLIC_PARABOLOID" if terms[0] * terms[1] < 0 else "ELLIPTIC_PARABOLOID"
    if kind.rotational and TYPES[_STAND_INS.get(found, found)].signs[1] != 1:
        return "ELLIPTIC_PARABOLOID" if found == "PLANE" else "HYPERBOLOID_TWO_SHEETS"
    return _STAND_INS.get(found, found)


def _arranged(pose: Pose, terms: Floats, form: Floats, keep_z: bool) -> tuple[Pose, Floats]:
    """With the axes in the order, and the equation in the sign, that give the form's signs."""
    orders = [(0, 1, 2), (1, 2, 0), (2, 0, 1), (1, 0, 2), (0, 2, 1), (2, 1, 0)][
        : 1 if keep_z else 6
    ]
    options = [(list(order), sign) for order in orders for sign in (1, -1)]

    def misfit(option: tuple[list[int], int]) -> float:
        squares, wanted = option[1] * terms[option[0]], form[SQUARES]
        return float(np.where(wanted, np.maximum(-wanted * squares, 0), np.abs(squares)).sum())

    order, sign = min(options, key=misfit)
    mirror = np.array([np.sign(np.linalg.det(pose.axes[order])), 1, 1])
    arranged = sign * np.r_[terms[order], terms[LINEAR][order] * mirror, terms[CONSTANT]]
    return Pose(pose.origin, pose.axes[order] * mirror[:, None]), arranged


def _upended(pose: Pose, axis: int) -> Pose:
    """With one axis reversed, and with it one that the form is symmetric in."""
    signs = np.ones(3)
    signs[[axis, 0 if axis else 1]] = -1
    return Pose(pose.origin, pose.axes * signs[:, None])
