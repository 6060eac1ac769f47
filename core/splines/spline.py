"""A spline, and the samples that it is to approximate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import NdBSpline
from scipy.optimize import isotonic_regression

from ..base.arrays import Floats, Indices, Mask
from .basis import Basis
from .projection import FootPoints, jet_of, project


@dataclass(frozen=True, eq=False)
class Spline:
    basis: Basis
    net: Floats  # (basis.size, 3)

    @cached_property
    def function(self) -> NdBSpline:
        vectors = tuple(knots.vector for knots in self.basis.knots)
        degrees = tuple(knots.degree for knots in self.basis.knots)
        return NdBSpline(vectors, self.net[self.basis.lattice], degrees)

    def moved_by(self, steps: Floats) -> "Spline":
        return Spline(self.basis, self.net + steps)

    def feet(self, points: Floats, guesses: Floats, steps: int = 8) -> FootPoints:
        return project(jet_of(self.function), points, guesses, self.basis.closed, steps)


@dataclass(frozen=True, eq=False)
class SplineSamples:
    """Samples of size 1, with a first guess at their parameters."""

    points: Floats  # (n, 3)
    weights: Floats  # (n,)
    parameters: Floats  # (n, d), from 0 to 1.
    judged: Mask  # The samples whose distance is the error. The others only steer.
    lengths: tuple[float, ...]  # Of the spline, roughly, in each direction.
    smoothing: float = 0.0
    ordered: bool = False  # Along a curve, whose ends are then at the first and last sample,
    pinned: bool = False  # and may be held exactly on them.

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Indices | Mask) -> "SplineSamples":
        return replace(
            self,
            points=self.points[rows],
            weights=self.weights[rows],
            parameters=self.parameters[rows],
            judged=self.judged[rows],
        )

    @cached_property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    def feet_on(self, spline: Spline, guesses: Floats, steps: int = 3) -> FootPoints:
        feet = spline.feet(self.points, guesses, steps)
        if not self.ordered:
            return feet
        at = feet.at[:, 0]
        if spline.basis.closed:
            at = isotonic_regression(np.unwrap(at, period=1)).x
        else:
            at = np.r_[0, isotonic_regression(at[1:-1]).x, 1]
        return spline.feet(self.points, at[:, None], steps=0)


@dataclass(frozen=True, eq=False)
class Approximation:
    target: SplineSamples
    spline: Spline
    feet: FootPoints

    @cached_property
    def errors(self) -> Floats:
        return self.feet.gaps[self.target.judged]

    @property
    def variance(self) -> float:
        return float(np.mean(self.errors**2))

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    def moved_by(self, steps: Floats) -> "Approximation":
        spline = self.spline.moved_by(steps)
        return Approximation(self.target, spline, self.target.feet_on(spline, self.feet.at))
