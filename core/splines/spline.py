"""A spline, and the samples that it is to approximate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline
from scipy.optimize import isotonic_regression

from ..base.arrays import Floats, Indices, Mask, chunks
from ..base.progress import Work, collected
from .basis import Basis, Knots
from .piecewise import PiecewisePolynomial
from .projection import FootPoints, project


@dataclass(frozen=True, eq=False)
class Spline:
    basis: Basis
    net: Floats  # The control points (basis.size, 3).

    @classmethod
    def of(cls, function: NdBSpline) -> "Spline":
        """An open surface, given in scipy's form."""
        rows = zip(function.t, function.k, function.c.shape, strict=False)
        knots = (Knots(count, int(k), uneven=tuple(t[k:-k].tolist())) for t, k, count in rows)
        basis = Basis(tuple(knots))
        net = np.empty((basis.size, 3))
        net[basis.net_unknowns] = function.c
        return cls(basis, net)

    @cached_property
    def function(self) -> NdBSpline:
        vectors = tuple(knots.vector for knots in self.basis.knots)
        degrees = tuple(knots.degree for knots in self.basis.knots)
        return NdBSpline(vectors, self.net[self.basis.function_unknowns], degrees)

    @cached_property
    def _pieces(self) -> PiecewisePolynomial:
        return PiecewisePolynomial.of(self.function)

    def moved_by(self, steps: Floats) -> "Spline":
        return Spline(self.basis, self.net + steps)

    def jet(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The points (n, 3) at parameters (n, d), and their derivatives (n, d, 3)."""
        return self._pieces.jet(parameters)

    def refined(self, basis: Basis) -> "Spline":
        """The same open surface, in a basis that has all of its knots and more."""
        grid = self.net[self.basis.net_unknowns]
        for old, new in zip(self.basis.knots, basis.knots, strict=True):
            if new.count > old.count:
                sites = new.greville.clip(0, 1)
                values = BSpline(old.vector, grid, old.degree)(sites)
                grid = make_interp_spline(sites, values, new.degree, new.vector).c
            grid = grid.swapaxes(0, 1)
        net = np.empty((basis.size, 3))
        net[basis.net_unknowns] = grid
        return Spline(basis, net)

    def foot_points(self, points: Floats, guesses: Floats, steps: int = 8) -> FootPoints:
        return project(self.jet, points, guesses, self.basis.closed, steps)


@dataclass(frozen=True, eq=False)
class SplineSamples:
    """Samples of data scaled to size 1, with a first guess at their parameters."""

    points: Floats  # (n, 3)
    weights: Floats  # (n,)
    parameters: Floats  # (n, d), from 0 to 1.
    is_measured: (
        Mask  # The samples whose distances count as the error. The others only guide the fit.
    )
    lengths: tuple[float, ...]  # The spline's approximate length in each direction.
    smoothing: float = 0.0
    ordered: bool = False  # Whether the samples run in order along a curve, from end to end.
    pinned: bool = False  # Whether the curve's ends are held exactly on the first and last sample.

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, indices: Indices | Mask) -> "SplineSamples":
        return replace(
            self,
            points=self.points[indices],
            weights=self.weights[indices],
            parameters=self.parameters[indices],
            is_measured=self.is_measured[indices],
        )

    @cached_property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    def project_onto(self, spline: Spline, guesses: Floats, steps: int = 3) -> FootPoints:
        """Find the samples' foot points. Isotonic regression keeps ordered samples in order."""
        return self._in_order(spline, spline.foot_points(self.points, guesses, steps))

    def project_by_chunks(self, spline: Spline, steps: int) -> Work[FootPoints]:
        """Do the same from the samples' own parameters, with pauses."""
        runs = chunks(len(self))
        parts = (spline.foot_points(self.points[run], self.parameters[run], steps) for run in runs)
        return self._in_order(spline, FootPoints.joined((yield from collected(parts))))

    def _in_order(self, spline: Spline, feet: FootPoints) -> FootPoints:
        if not self.ordered:
            return feet
        parameters = feet.parameters[:, 0]
        if spline.basis.closed:
            parameters = isotonic_regression(np.unwrap(parameters, period=1)).x
        else:
            parameters = np.r_[0, isotonic_regression(parameters[1:-1]).x, 1]
        return spline.foot_points(self.points, parameters[:, None], steps=0)


@dataclass(frozen=True, eq=False)
class Approximation:
    """A spline with the samples that it was fitted to, and their foot points on it."""

    samples: SplineSamples
    spline: Spline
    feet: FootPoints

    @cached_property
    def errors(self) -> Floats:
        return self.feet.unsigned_distances[self.samples.is_measured]

    @property
    def variance(self) -> float:
        return float(np.mean(self.errors**2))

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    def moved_by(self, steps: Floats) -> "Approximation":
        spline = self.spline.moved_by(steps)
        return Approximation(
            self.samples, spline, self.samples.project_onto(spline, self.feet.parameters)
        )
