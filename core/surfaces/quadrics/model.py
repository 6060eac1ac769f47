"""A quadric that keeps its type while it is refined.

It is held by its terms about a point near the data. The distance is nearly linear in those, and
they stay finite as an ellipsoid opens into a paraboloid, which its center and semi-axes do not.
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
from ..analytic import Model
from ..protocol import OUT_OF_ROUND
from . import equation
from .canonical_form import canonical
from .equation import LINEAR, SQUARES, determinant
from .forms import FORMS
from .quadric import Quadric
from .types import TYPES, QuadricType, classify

# The terms are scaled to a gradient of about 1 over data of size 1, so the squares are curvatures.
_GAUGE = np.array([1 / 16] * 3 + [1.0] * 3 + [0.0])

# A square that has to have a sign is at least this, which keeps semi-axes below about a hundred
# times the selection's size.
_LEAST_SQUARE = 0.01

_ORDERS = np.array(list(permutations(range(3))))
_TOUCHING = 1e-9
_BETWEEN_SHEETS = 0.6
_SLICED = 0.02  # The share of the points that may lie between sheets, or on the lesser one.


@dataclass(frozen=True, eq=False)
class QuadricModel(Model):
    terms: Floats
    kind: QuadricType
    guard: Floats | None = None  # Points that it must not come to slice.

    @classmethod
    def nearest_of(cls, kind: QuadricType, pose: Pose, terms: Floats, near: Floats) -> Self:
        """The quadric of a type that differs least from any quadric, around a point."""
        terms = _gauged(equation.shifted(terms, pose.local(near[None])[:, 0]))
        columns = np.column_stack([_ORDERS, _ORDERS + 3, np.full(len(_ORDERS), 6)])
        options = np.vstack([terms[columns], -terms[columns]])
        changes = (_held(kind, options) - options) ** 2 @ _GAUGE
        best = changes.argmin()
        axes = pose.axes[_ORDERS[best % len(_ORDERS)]]
        mirror = np.array([np.sign(np.linalg.det(axes)), 1, 1])
        options[best, LINEAR] *= mirror
        return cls(Pose(near, axes * mirror[:, None]), _projected(kind, options[best]), kind)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return equation.offset(self.terms, local)

    # Refinement

    @cached_property
    def _moves(self) -> Floats:
        """The changes to the terms, as rows, that keep the type and do not just scale them."""
        kind, single = self.kind, np.eye(7)
        fixed = [_GAUGE * self.terms, *(single[axis] for axis in range(3) if kind.signs[axis] == 0)]
        fixed += [single[5]] * kind.extruded + [single[0] - single[1]] * kind.rotational
        fixed += [determinant(self.terms)[1]] * (kind.sheets == 0)
        return np.linalg.svd(np.array(fixed))[2][len(fixed) :]

    @property
    def _turns(self) -> int:
        return self.kind.freedom - len(self._moves)

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("tilt_x", "tilt_y", "spin")[: self._turns] + ("term",) * len(self._moves)

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        foot = local - distance * normal
        slope = 2 * np.einsum("in,in->n", equation.half_gradient(self.terms, foot), normal)
        by_term = np.vstack([foot**2, 2 * foot, np.ones_like(slope)]) / np.maximum(slope, _TOUCHING)
        by_turn = normal[[1, 2, 0]] * foot[[2, 0, 1]] - normal[[2, 0, 1]] * foot[[1, 2, 0]]
        return distance, np.vstack([by_turn[: self._turns], self._moves @ by_term])

    @property
    def bounds(self) -> Floats:
        margins, slopes = _margins(self.kind, self.terms)
        touched = slopes[margins < _TOUCHING] @ self._moves.T
        return np.hstack([np.zeros((len(touched), self._turns)), touched])

    def stepped(self, step: Floats) -> Self:
        """A step that would leave the type stops at its border."""
        margins, slopes = _margins(self.kind, self.terms)
        losses = -slopes @ (step[self._turns :] @ self._moves)
        crossed = (margins >= _TOUCHING) & (losses > margins)
        step = step * (1.001 * margins[crossed] / losses[crossed]).min(initial=1.0)
        turn = np.r_[step[: self._turns], np.zeros(3 - self._turns)]
        terms = _projected(self.kind, self.terms + step[self._turns :] @ self._moves)
        return replace(self, pose=self.pose.nudged(np.zeros(3), turn), terms=terms)

    @property
    def is_valid(self) -> bool:
        is_surface = classify(self.terms) not in ("EMPTY", "POINT", "LINE")
        return is_surface and (self.guard is None or not self.has_two_sheets_at(self.guard))

    # Judging

    def has_two_sheets_at(self, points: Floats) -> bool:
        """Between two close sheets the gradient is far weaker than on them."""
        distance, normal = self._offset(local := self.pose.local(points))
        feet = local - distance * normal
        here, there = (
            np.linalg.norm(equation.half_gradient(self.terms, place), axis=0)
            for place in (local, feet)
        )
        between = np.mean((here < _BETWEEN_SHEETS * there) & (there > 0.05 * there.max()))
        return max(between, self.canonical(points).lesser_sheet(self.pose.world(feet))) > _SLICED

    def guarded(self, points: Floats) -> Self:
        return replace(self, guard=points)

    def is_creased(self, points: Floats) -> bool:
        """A pair of planes has a matrix of rank 2, and no gradient where they cross."""
        slopes = np.linalg.norm(equation.half_gradient(self.terms, self.pose.local(points)), axis=0)
        matrix = np.diag(np.r_[self.terms[SQUARES] / 4, 4 * self.terms[6]])
        matrix[3, :3] = self.terms[LINEAR]
        spectrum = np.sort(np.abs(np.linalg.eigvalsh(matrix)))
        return spectrum[1] < 0.02 * spectrum[3] and np.quantile(slopes, 0.02) < 0.15 * slopes.max()

    def is_nearly_simpler(self, points: Floats) -> bool:
        """Also if it borders on another type, or is a sphere, cylinder or cone out of round."""
        squares = np.sort(self.terms[SQUARES])
        alike = np.abs(np.diff(squares)) < 2 * OUT_OF_ROUND * abs(squares[1])
        ruled = classify(self.terms, _LEAST_SQUARE / 2) in ("ELLIPTIC_CYLINDER", "ELLIPTIC_CONE")
        is_round = bool(alike.all() or (alike.any() and ruled))
        return is_round or self._is_flattened or super().is_nearly_simpler(points)

    @property
    def _is_flattened(self) -> bool:
        signed = [axis for axis in range(3) if self.kind.signs[axis]]
        return bool((np.abs(self.terms[signed]) < 1.01 * _LEAST_SQUARE).any())

    def caveats(self) -> Iterator[str]:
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


def _gauged(terms: Floats) -> Floats:
    return terms / np.sqrt(terms**2 @ _GAUGE + TINY)


def _held(kind: QuadricType, terms: Floats) -> Floats:
    """Terms (..., 7) with the type's zeros, signs and equal squares imposed."""
    terms = terms.copy()
    if kind.rotational:
        terms[..., :2] = terms[..., :2].mean(axis=-1, keepdims=True)
    for axis, sign in enumerate(kind.signs):
        if sign is not None:
            terms[..., axis] = sign * np.maximum(sign * terms[..., axis], _LEAST_SQUARE)
    if kind.extruded:
        terms[..., 5] = 0
    return terms


def _projected(kind: QuadricType, terms: Floats) -> Floats:
    terms = _held(kind, _gauged(_held(kind, _gauged(terms))))
    if kind.sheets is not None and (kind.sheets == 0 or kind.sheets * determinant(terms)[0] < 0):
        for _ in range(30):  # Newton's way to the nearest cone.
            value, slope = determinant(terms)
            if kind.rotational:
                slope[:2] = slope[:2].mean()
            stuck = (np.abs(terms[SQUARES]) <= _LEAST_SQUARE) & (
                terms[SQUARES] * value * slope[SQUARES] > 0
            )
            slope[SQUARES] *= ~stuck
            terms = _held(kind, terms - value * slope / (slope @ slope + TINY))
            if abs(value) <= 1e-15 * np.linalg.norm(slope):
                break
    return terms


def _margins(kind: QuadricType, terms: Floats) -> tuple[Floats, Floats]:
    """How far the terms are inside each border of the type, and the ways further in."""
    signs = np.array([sign or 0 for sign in kind.signs])
    signs[1] *= not kind.rotational
    slopes = (np.eye(3, 7) * signs[:, None])[signs != 0]
    margins = slopes @ terms - _LEAST_SQUARE
    if kind.sheets:
        value, slope = determinant(terms)
        scale = kind.sheets / (np.linalg.norm(slope) + TINY)
        return np.append(margins, value * scale), np.vstack([slopes, slope * scale])
    return margins, slopes
