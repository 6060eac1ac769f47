"""Pratt's blend fit (Direct Least-Squares Fitting of Algebraic Surfaces, section 8).

The blend is t ** exponent = b₁b₂…, for base surfaces bᵢ = 0 and a truncating surface t = 0. It is
tangent to each base where the truncating surface cuts that base. Only t is fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from ..algebraic.scatter import monomials
from ..base.arrays import TINY, Floats, Mask, dot, length, unit
from ..base.pose import Similarity
from ..base.records import Record
from ..estimation.refinement import refine_robustly
from ..part.wall_pair import OrientedWall
from ..surfaces.intersection import intersect
from .profiles import SECTION_PARAMETERS, Profile

_BASIS = monomials(3, 2)
TRUNCATION_TERMS = {"PLANE": 4, "QUADRIC": 10}  # How many of the basis functions t may use.
MIN_BLEND_POINTS = 4  # Between the bases: one for each coefficient of a truncating plane.


@dataclass(frozen=True, eq=False)
class AlgebraicBlend:
    bases: Sequence[OrientedWall]
    truncating: Floats  # Coefficients of 1, x, y, z, x², y², z², xy, xz, yz; positive on the blend.
    exponent: float

    @classmethod
    def direct(
        cls, bases: Sequence[OrientedWall], points: Floats, subspace: Floats, exponent: float
    ) -> "AlgebraicBlend":
        """Fit t to the root of the bases' product, by linear least squares within a subspace."""
        product, gradient = _product(bases, points)
        root = np.maximum(product, 0) ** (1 / exponent)
        # The root magnifies noise near the bases, so each equation is scaled back to a distance.
        weights = root ** (exponent - 1) / (length(gradient) + TINY)
        system = (subspace @ _BASIS(points) * weights).T
        solution = np.linalg.lstsq(system, root * weights, rcond=1e-7)[0]
        return cls(bases, solution @ subspace, exponent)

    def refined(self, points: Floats, subspace: Floats, tolerance: float) -> "AlgebraicBlend":
        """The blend with the least first-order distances from the points, with t in a subspace."""
        terms = _BASIS(points)

        def moved(step: Floats) -> "AlgebraicBlend":
            return replace(self, truncating=self.truncating + step @ subspace)

        def linearize(step: Floats) -> tuple[Floats, Floats]:
            blend = moved(step)
            distance, inside = blend.measure(points)
            rate = self.exponent * np.maximum(blend.truncating @ terms, 0) ** (self.exponent - 1)
            gradient_norm = length(blend._field(points)[1]) + TINY
            return distance, -subspace @ terms * inside * rate / gradient_norm

        return moved(refine_robustly(np.zeros(len(subspace)), linearize, tolerance, 5))

    def truncation(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and gradients of t."""
        return self.truncating @ _BASIS(points), _BASIS.gradient(self.truncating, points)

    def _field(self, points: Floats) -> tuple[Floats, Floats]:
        """Values and gradients of a function that is 0 on the blend and, past it, on the bases."""
        product, gradient = _product(self.bases, points)
        t, slope = self.truncation(points)
        t = np.maximum(t, 0)
        rate = self.exponent * t ** (self.exponent - 1)
        return product - t**self.exponent, gradient - rate[:, None] * slope

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        """First-order distances from the blend or the bases, and which points are over it."""
        value, gradient = self._field(points)
        inside = self.truncation(points)[0] > 0
        walls = np.min([base.distance(points) for base in self.bases], axis=0)
        return np.where(inside, value / (length(gradient) + TINY), walls), inside

    def project(self, points: Floats) -> Floats:
        """Move points onto the blend by Newton's method."""
        for _ in range(12):
            value, gradient = self._field(points)
            points = points - gradient * (value / (dot(gradient, gradient) + TINY))[:, None]
        return points

    def crossings(self, outer: Floats, inner: Floats) -> Floats:
        """Bisect to where the blend cuts segments whose `outer` ends are on the ball's side."""
        for _ in range(40):
            middle = (outer + inner) / 2
            is_outer = (self._field(middle)[0] > 0)[:, None]
            outer, inner = np.where(is_outer, middle, outer), np.where(is_outer, inner, middle)
        return outer

    def details(self, placement: Similarity) -> Record:
        """The record's fields for the blend, in the input's space."""
        # Each base's function scales like a length, and so t like a power of a length.
        powers = len(self.bases) / self.exponent - _BASIS.exponents.sum(axis=1)
        coefficients = self.truncating * placement.scale**powers
        surface = {"origin": placement.shift.tolist(), "coefficients": coefficients.tolist()}
        return {"exponent": self.exponent, "truncating": surface}


def truncation_subspace(kind: str, tangent_points: Floats) -> Floats:
    """A basis (k, 10) of the truncating functions of a kind that vanish at the tangent points."""
    subspace = np.eye(TRUNCATION_TERMS[kind], len(_BASIS))
    if len(tangent_points):
        return null_space((subspace @ _BASIS(tangent_points)).T, rcond=1e-5).T @ subspace
    return subspace


def _product(bases: Sequence[OrientedWall], points: Floats) -> tuple[Floats, Floats]:
    """The values and gradients of the product of the bases' functions."""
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
    heights: Floats  # About how far the blend rises over the first wall, and over the second.

    method = "BLEND"

    def measure(self, points: Floats) -> tuple[Floats, Mask]:
        return self.blend.measure(points)

    def sections(self, stations: Floats) -> Floats:
        edge = self.follow(stations)
        starts = self.wall_pair.contacts_at(stations, self.heights)
        first, second = (
            self._contacts(side, start, edge.centers, edge.tangents)[:, None]
            for side, start in zip(self.wall_pair.oriented_walls, starts, strict=True)
        )
        chords = first + SECTION_PARAMETERS[1:-1, None] * (second - first)
        rise = edge.centers[:, None] - (first + second) / 2
        outer, inner = ((chords + share * rise).reshape(-1, 3) for share in (-0.2, 1))
        middles = self.blend.crossings(outer, inner).reshape(chords.shape)
        return np.concatenate([first, middles, second], axis=1)

    def _contacts(
        self, side: OrientedWall, points: Floats, edge: Floats, tangents: Floats
    ) -> Floats:
        """The points where the truncating surface cuts a wall, one in each section's plane."""

        def truncating(at: Floats) -> tuple[Floats, Floats]:
            value, gradient = self.blend.truncation(at)
            return value / (length(gradient) + TINY), unit(gradient)

        def section(at: Floats) -> tuple[Floats, Floats]:
            return dot(at - edge, tangents), tangents

        indices = np.arange(len(points))
        surfaces = [(offset, indices) for offset in (side.offset, truncating, section)]
        return intersect(surfaces, points, steps=15, longest=max(self.heights) / 2)

    def radii(self, stations: Floats) -> Floats:
        """The radius of curvature in the middle of each section."""
        middle = len(SECTION_PARAMETERS) // 2
        a, b, c = self.sections(stations)[:, middle - 1 : middle + 2].swapaxes(0, 1)
        doubled_area = length(np.cross(b - a, c - a))
        return length(b - a) * length(c - b) * length(a - c) / (2 * doubled_area + 1e-12)

    def details(self, placement: Similarity) -> Record:
        return self.blend.details(placement)
