"""Pratt's blend fit (section 8): t ** exponent = b₁b₂…, tangent to each base where t is 0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from ..algebraic.scatter import monomials
from ..base.arrays import TINY, Floats, Mask, dot, length, unit
from ..base.records import Record
from ..estimation.refinement import refine_robustly
from ..surfaces.intersection import intersect
from .profiles import ACROSS, Profile
from .wall_pair import OrientedWall

_BASIS = monomials(3, 2)
TERMS = {"PLANE": 4, "QUADRIC": 10}


@dataclass(frozen=True, eq=False)
class AlgebraicBlend:
    bases: Sequence[OrientedWall]
    truncating: Floats  # Coefficients of 1, x, y, z, x², y², z², xy, xz, yz; positive on the blend.
    exponent: float

    @classmethod
    def direct(
        cls,
        bases: Sequence[OrientedWall],
        points: Floats,
        kind: str,
        exponent: float,
        touching: Floats,
    ) -> tuple["AlgebraicBlend", Floats]:
        """The linear fit of t to the root of the product, and the span that it was sought in.

        t has to vanish at the known points of tangency, which leaves it a smaller span.
        """
        span = np.eye(TERMS[kind], len(_BASIS))
        if len(touching):
            span = null_space((span @ _BASIS(touching)).T, rcond=1e-5).T @ span
        product, gradient = _product(bases, points)
        root = np.maximum(product, 0) ** (1 / exponent)
        # The root magnifies noise near the bases, so each row is scaled back to a distance.
        weights = root ** (exponent - 1) / (length(gradient) + TINY)
        system = (span @ _BASIS(points) * weights).T
        solution = np.linalg.lstsq(system, root * weights, rcond=1e-7)[0]
        return cls(bases, solution @ span, exponent), span

    def refined(self, points: Floats, span: Floats, tolerance: float) -> "AlgebraicBlend":
        """The blend in the span of truncating functions with the least first-order distance."""
        terms = _BASIS(points)

        def moved(step: Floats) -> "AlgebraicBlend":
            return replace(self, truncating=self.truncating + step @ span)

        def linearize(step: Floats) -> tuple[Floats, Floats]:
            blend = moved(step)
            distance, inside = blend.measure(points)
            lift = self.exponent * np.maximum(blend.truncating @ terms, 0) ** (self.exponent - 1)
            return distance, -span @ terms * inside * lift / (
                length(blend._field(points)[1]) + TINY
            )

        return moved(refine_robustly(np.zeros(len(span)), linearize, tolerance, 5))

    def cut(self, points: Floats) -> tuple[Floats, Floats]:
        """The truncating function and its gradient."""
        return self.truncating @ _BASIS(points), _BASIS.gradient(self.truncating, points)

    def _field(self, points: Floats) -> tuple[Floats, Floats]:
        """Zero on the blend and, past the truncating surface, on the bases."""
        product, gradient = _product(self.bases, points)
        t, slope = self.cut(points)
        t = np.maximum(t, 0)
        lift = self.exponent * t ** (self.exponent - 1)
        return product - t**self.exponent, gradient - lift[:, None] * slope

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        value, gradient = self._field(points)
        inside = self.cut(points)[0] > 0
        walls = np.min([base.distance(points) for base in self.bases], axis=0)
        return np.where(inside, value / (length(gradient) + TINY), walls), inside

    def projected(self, points: Floats) -> Floats:
        for _ in range(12):
            value, gradient = self._field(points)
            points = points - gradient * (value / (dot(gradient, gradient) + TINY))[:, None]
        return points

    def between(self, outer: Floats, inner: Floats) -> Floats:
        """Where it crosses segments that start on the ball's side of it."""
        for _ in range(40):
            middle = (outer + inner) / 2
            is_outer = (self._field(middle)[0] > 0)[:, None]
            outer, inner = np.where(is_outer, middle, outer), np.where(is_outer, inner, middle)
        return outer

    def details(self, scale: float, shift: Floats) -> Record:
        """Each base's function grows like a length, and so t like a power of one."""
        growth = scale ** (len(self.bases) / self.exponent - _BASIS.exponents.sum(axis=1))
        surface = {"origin": shift.tolist(), "coefficients": (self.truncating * growth).tolist()}
        return {"exponent": self.exponent, "truncating": surface}


def _product(bases: Sequence[OrientedWall], points: Floats) -> tuple[Floats, Floats]:
    product: Floats = np.ones(len(points))
    gradient: Floats = np.zeros(points.shape)
    for base in bases:
        value, slope = (base.sign * part for part in base.surface.equation(points))
        gradient = np.einsum("nx,n->nx", gradient, value) + np.einsum("nx,n->nx", slope, product)
        product = product * value
    return product, gradient


@dataclass(frozen=True, eq=False)
class BlendProfile(Profile):
    """A blend between two walls, cut into sections square to their edge."""

    blend: AlgebraicBlend
    heights: tuple[float, float]  # About how far each contact line is from the other wall.

    method = "BLEND"

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        return self.blend.measure(points)

    def sections(self, spine: Floats) -> Floats:
        edge = self.follow(spine)
        starts = (
            self.wall_pair.balls(spine, 0.0, self.heights[1]),
            self.wall_pair.balls(spine, self.heights[0], 0.0),
        )
        first, second = (
            self._contacts(side, start.centers, edge.centers, edge.tangents)[:, None]
            for side, start in zip(self.wall_pair.sides, starts, strict=True)
        )
        chords = first + ACROSS[1:-1, None] * (second - first)
        rise = edge.centers[:, None] - (first + second) / 2
        outer, inner = ((chords + share * rise).reshape(-1, 3) for share in (-0.2, 1))
        middles = self.blend.between(outer, inner).reshape(chords.shape)
        return np.concatenate([first, middles, second], axis=1)

    def _contacts(
        self, side: OrientedWall, points: Floats, edge: Floats, tangents: Floats
    ) -> Floats:
        """Where the truncating surface cuts a wall in each section."""

        def truncating(at: Floats) -> tuple[Floats, Floats]:
            value, gradient = self.blend.cut(at)
            return value / (length(gradient) + TINY), unit(gradient)

        def section(at: Floats) -> tuple[Floats, Floats]:
            return dot(at - edge, tangents), tangents

        surfaces = [(one, np.arange(len(points))) for one in (side.offset, truncating, section)]
        return intersect(surfaces, points, steps=15, longest=max(self.heights) / 2)

    def radii(self, spine: Floats) -> Floats:
        """The radius of curvature in the middle of each section."""
        middle = len(ACROSS) // 2
        a, b, c = self.sections(spine)[:, middle - 1 : middle + 2].swapaxes(0, 1)
        doubled_area = length(np.cross(b - a, c - a))
        return length(b - a) * length(c - b) * length(a - c) / (2 * doubled_area + 1e-12)

    def details(self, scale: float, shift: Floats) -> Record:
        return self.blend.details(scale, shift)
