"""A quadric that keeps its type while it is refined.

Its parameters are its terms about a point near the data. The distance is nearly linear in those,
and they stay finite as an ellipsoid opens into a paraboloid, which its center and semi-axes do not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Self

import numpy as np

from ...base.arrays import TINY, Floats
from ...base.pose import Pose
from ...base.records import label_of
from ..analytic import TURNS, Model
from ..protocol import MAX_OUT_OF_ROUND
from . import equation
from .canonical_form import canonical
from .equation import CONSTANT, LINEAR, SQUARES, determinant
from .forms import FORMS
from .quadric import Quadric
from .types import TYPES, QuadricType, classify

# The weights of the norm that fixes the terms' scale. They give a gradient of about 1 over data of
# size 1, so the squares are curvatures.
_GAUGE = np.array([1 / 16] * 3 + [1.0] * 3 + [0.0])

_MIN_SQUARE = 0.01  # Of a square with a sign. It keeps semi-axes below about 100 sizes of the data.
_FLAT_SQUARE = 1.01 * _MIN_SQUARE  # A square this near its bound was stopped by it.
_MIN_SLOPE = 1e-9  # The gradient vanishes at an apex, and the Jacobian divides by it.
_ACTIVE_MARGIN = 1e-9  # Terms this near a border of their type are on it.
_OVERSHOOT = 1.001  # A step that is cut short ends just past the border, to be clamped onto it.
_CONE_TOLERANCE = 1e-15  # Terms this near a cone differ from it only by rounding.
_MAX_CONE_STEPS = 30  # A work limit on Newton's method for the nearest cone.
_AXIS_ORDERS = np.array(list(permutations(range(3))))

_BETWEEN_SHEETS_SLOPE = 0.6  # Of the gradient at its foot. A point with less is between sheets.
_APEX_SLOPE = 0.05  # Of the largest gradient. A foot with less is at an apex, and is not judged.
_MAX_TWO_SHEET_SHARE = 0.02  # Of the points, that may lie between sheets or on the second one.
_CREASE_EIGENVALUE = 0.02  # Of the largest. Two eigenvalues below this make a rank of 2.
_CREASE_SLOPE = 0.15  # Of the largest gradient. A point with less is near where planes cross.
_MIN_CREASE_SHARE = 0.02  # Of the points. A crease that fewer are near lies outside the data.


@dataclass(frozen=True, eq=False)
class QuadricModel(Model):
    terms: Floats  # (7,), as in `equation`.
    kind: QuadricType
    one_sheet_at: Floats | None = None  # Points through which two sheets must not pass.

    @classmethod
    def nearest_of(cls, kind: QuadricType, pose: Pose, terms: Floats, near: Floats) -> Self:
        """The quadric of a type whose terms about the point `near` differ least from these."""
        terms = _normalized(equation.shifted(terms, pose.local(near[None])[:, 0]))
        orders = _AXIS_ORDERS
        columns = np.column_stack([orders, orders + 3, np.full(len(orders), CONSTANT)])
        options = np.vstack([terms[columns], -terms[columns]])
        changes = (_clamped(kind, options) - options) ** 2 @ _GAUGE
        is_negated, best = divmod(changes.argmin(), len(orders))
        pose, terms = equation.permuted(pose, -terms if is_negated else terms, orders[best])
        return cls(Pose(near, pose.axes), _projected(kind, terms), kind)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return equation.offset(self.terms, local)

    @cached_property
    def _tangents(self) -> Floats:
        """A basis (m, 7) of the changes to the terms that keep both their type and their scale."""
        kind, basis = self.kind, np.eye(7)
        fixed = [_GAUGE * self.terms, *(basis[axis] for axis in range(3) if kind.signs[axis] == 0)]
        if kind.extruded:
            fixed.append(basis[5])
        if kind.rotational:
            fixed.append(basis[0] - basis[1])
        if kind.sheets == 0:
            fixed.append(determinant(self.terms)[1])
        return np.linalg.svd(np.array(fixed))[2][len(fixed) :]

    @property
    def _turn_count(self) -> int:
        return self.kind.degrees_of_freedom - len(self._tangents)

    @property
    def parameters(self) -> tuple[str, ...]:
        return TURNS[: self._turn_count] + ("term",) * len(self._tangents)

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        foot = local - distance * normal
        slope = 2 * np.einsum("in,in->n", equation.half_gradient(self.terms, foot), normal)
        by_term = np.vstack([foot**2, 2 * foot, np.ones_like(slope)])
        by_term /= np.maximum(slope, _MIN_SLOPE)
        by_turn = normal[[1, 2, 0]] * foot[[2, 0, 1]] - normal[[2, 0, 1]] * foot[[1, 2, 0]]
        return distance, np.vstack([by_turn[: self._turn_count], self._tangents @ by_term])

    @property
    def bounds(self) -> Floats:
        margins, slopes = _margins(self.kind, self.terms)
        active = slopes[margins < _ACTIVE_MARGIN] @ self._tangents.T
        return np.hstack([np.zeros((len(active), self._turn_count)), active])

    def stepped(self, step: Floats) -> Self:
        """The model after a step, which is cut short at the first border of the type."""
        margins, slopes = _margins(self.kind, self.terms)
        losses = -slopes @ (step[self._turn_count :] @ self._tangents)
        crossed = (margins >= _ACTIVE_MARGIN) & (losses > margins)
        step = step * (_OVERSHOOT * margins[crossed] / losses[crossed]).min(initial=1.0)
        turn = np.r_[step[: self._turn_count], np.zeros(3 - self._turn_count)]
        terms = _projected(self.kind, self.terms + step[self._turn_count :] @ self._tangents)
        return replace(self, pose=self.pose.nudged(np.zeros(3), turn), terms=terms)

    @property
    def is_valid(self) -> bool:
        is_surface = classify(self.terms) not in ("EMPTY", "POINT", "LINE")
        points = self.one_sheet_at
        return is_surface and (points is None or not self.has_two_sheets_at(points))

    def has_two_sheets_at(self, points: Floats) -> bool:
        """Whether points lie on a second sheet, or between two, where the gradient is weak."""
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        feet = local - distance * normal
        at_points, at_feet = self._slopes(local), self._slopes(feet)
        is_between = at_points < _BETWEEN_SHEETS_SLOPE * at_feet
        between = np.mean(is_between & (at_feet > _APEX_SLOPE * at_feet.max()))
        on_other = self.canonical(points).share_on_other_sheet(self.pose.world(feet))
        return max(between, on_other) > _MAX_TWO_SHEET_SHARE

    def _slopes(self, local: Floats) -> Floats:
        return np.linalg.norm(equation.half_gradient(self.terms, local), axis=0)

    def kept_to_one_sheet(self, points: Floats) -> Self:
        return replace(self, one_sheet_at=points)

    def is_creased(self, points: Floats) -> bool:
        """Whether this is nearly two planes (a matrix of rank 2) that cross among the points."""
        slopes = self._slopes(self.pose.local(points))
        matrix = np.diag(np.r_[self.terms[SQUARES] / 4, 4 * self.terms[CONSTANT]])
        matrix[3, :3] = self.terms[LINEAR]
        spectrum = np.sort(np.abs(np.linalg.eigvalsh(matrix)))
        has_rank_two = spectrum[1] < _CREASE_EIGENVALUE * spectrum[3]
        limit = _CREASE_SLOPE * slopes.max()
        return has_rank_two and np.quantile(slopes, _MIN_CREASE_SHARE) < limit

    def is_nearly_simpler(self, points: Floats) -> bool:
        """Whether this is nearly a plane, sphere, circular cylinder or cone, or another type."""
        squares = np.sort(self.terms[SQUARES])
        alike = np.abs(np.diff(squares)) < 2 * MAX_OUT_OF_ROUND * abs(squares[1])
        ruled = classify(self.terms, _MIN_SQUARE / 2) in ("ELLIPTIC_CYLINDER", "ELLIPTIC_CONE")
        is_round = bool(alike.all() or (alike.any() and ruled))
        return is_round or self._is_flattened or super().is_nearly_simpler(points)

    @property
    def _is_flattened(self) -> bool:
        """Whether a square that must have a sign has shrunk to its bound."""
        signed = [axis for axis in range(3) if self.kind.signs[axis]]
        return bool((np.abs(self.terms[signed]) < _FLAT_SQUARE).any())

    def warnings(self) -> Iterator[str]:
        found, best = classify(self.terms), f"The best {label_of(self.kind.name)}"
        if found not in TYPES:
            yield f"{best} is degenerate ({label_of(found)}). Fit planes instead"
        elif self._is_flattened:
            limit = "straight one way" if 0 in self.kind.signs else "a paraboloid or a cylinder"
            yield f"{best} is all but {limit}, so its size was bounded. Try a simpler shape"
        elif self.kind.name in FORMS and found != self.kind.name:
            yield f"{best} is all but another shape ({label_of(found)}). Try that"

    def canonical(self, points: Floats) -> Quadric:
        return canonical(self.kind, self.pose, self.terms, points)


def _normalized(terms: Floats) -> Floats:
    return terms / np.sqrt(terms**2 @ _GAUGE + TINY)


def _clamped(kind: QuadricType, terms: Floats) -> Floats:
    """Terms (..., 7) with the type's zeros, signs and equal squares imposed."""
    terms = terms.copy()
    if kind.rotational:
        terms[..., :2] = terms[..., :2].mean(axis=-1, keepdims=True)
    for axis, sign in enumerate(kind.signs):
        if sign is not None:
            terms[..., axis] = sign * np.maximum(sign * terms[..., axis], _MIN_SQUARE)
    if kind.extruded:
        terms[..., 5] = 0
    return terms


def _projected(kind: QuadricType, terms: Floats) -> Floats:
    """The terms normalized and moved into the type: onto a cone, if their sheets are wrong."""
    terms = _clamped(kind, _normalized(_clamped(kind, _normalized(terms))))
    if kind.sheets is not None and (kind.sheets == 0 or kind.sheets * determinant(terms)[0] < 0):
        for _ in range(_MAX_CONE_STEPS):
            value, slope = determinant(terms)
            if kind.rotational:
                slope[:2] = slope[:2].mean()
            squares, by_square = terms[SQUARES], slope[SQUARES]
            at_bound = (np.abs(squares) <= _MIN_SQUARE) & (squares * value * by_square > 0)
            slope[SQUARES] = np.where(at_bound, 0, by_square)
            terms = _clamped(kind, terms - value * slope / (slope @ slope + TINY))
            if abs(value) <= _CONE_TOLERANCE * np.linalg.norm(slope):
                break
    return terms


def _margins(kind: QuadricType, terms: Floats) -> tuple[Floats, Floats]:
    """How far (b,) the terms are inside each border of the type, and the gradients (b, 7)."""
    signs = np.array([sign or 0 for sign in kind.signs])
    if kind.rotational:  # The bound on y² would repeat that on x².
        signs[1] = 0
    slopes = (np.eye(3, 7) * signs[:, None])[signs != 0]
    margins = slopes @ terms - _MIN_SQUARE
    if kind.sheets:
        value, slope = determinant(terms)
        scale = kind.sheets / (np.linalg.norm(slope) + TINY)
        return np.append(margins, value * scale), np.vstack([slopes, slope * scale])
    return margins, slopes
