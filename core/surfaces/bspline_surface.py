"""A tensor-product B-spline as a surface. Its nearest points are found by Gauss-Newton."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, length, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record, read_array, read_knots
from ..mesh.neighbors import kd_tree
from ..splines.piecewise import PiecewisePolynomial
from ..splines.projection import FootPoints, project
from .protocol import Span, Surface

_DEGREE = 3  # Of an interpolating surface: the lowest with continuous curvature.
_PROJECTION_STEPS = 10  # Most points need three. The nearest sample may lie across a narrow strip.
_SAMPLES_PER_CONTROL = 4  # In each direction. More give closer starts, but a larger tree.
_MAX_SAMPLES = 5000  # A fine net gets fewer for each control point, since those lie close.
_MIN_SAMPLES, _MAX_ROW = 12, 1000  # In each direction. A small net is still sampled finely.
_LAST_SAMPLED_V = 0.999  # Short of a possible pole, where u means nothing.
_BESIDE_POLE = 1 - 1e-6  # The v whose tangents stand in for those at the pole.
_POLE_WIDTH = 1e-9  # Of the net's size. A last row of control points this small is one point.
_NEAR = 1e-3  # Of its size. A point that is meant to be on the surface has a nearer foot.
_RETRIED_RANKS = 3, 7  # Of the samples by distance, from which such a foot is sought again.
_BESIDE, _JUMP = 7, 0.025  # A foot this far in parameters from the median of so many has jumped.
_QUERY_ERROR = 0.5  # For speed, the sample found may be this share farther than the nearest.


@dataclass(frozen=True, eq=False)
class BSplineSurface(Surface):
    """A surface over u and v from 0 to 1. Points beyond its border project onto the border."""

    spline: NdBSpline
    closed: bool = False  # Whether u wraps around.
    pinched: bool = False  # Whether the border at v = 1 is one point, a pole.

    name = "BSPLINE"

    @classmethod
    def of(cls, spline: NdBSpline, closed: bool, pinched: bool) -> Self:
        return cls(Pose.at(), spline, closed, pinched)

    @classmethod
    def interpolating(cls, grid: Floats, closed: bool = False, pinched: bool = False) -> Self:
        """Interpolate a grid of points (m, n, 3). A closed grid does not repeat its first row."""
        rows = np.concatenate([grid, grid[:1]]) if closed else grid
        ends = "periodic" if closed else None
        along = make_interp_spline(np.linspace(0, 1, len(rows)), rows, _DEGREE, bc_type=ends)
        both = make_interp_spline(np.linspace(0, 1, grid.shape[1]), along.c, _DEGREE, axis=1)
        spline = NdBSpline((along.t, both.t), np.ascontiguousarray(both.c.swapaxes(0, 1)), _DEGREE)
        return cls.of(spline, closed, pinched)

    @cached_property
    def _samples(self) -> tuple[KDTree, Floats]:
        """A tree of points sampled on the surface, and the grid (n, m, 2) of their parameters."""
        net = self.spline.c
        sides = np.array([length(np.diff(net, axis=n)).sum(n).max() for n in (0, 1)]) + TINY
        density = np.clip(np.sqrt(_MAX_SAMPLES / net[..., 0].size), 1.5, _SAMPLES_PER_CONTROL)
        spacing = max(np.sqrt(sides.prod() / net[..., 0].size) / density, sides.max() / _MAX_ROW)
        lines = []
        for knots, side, count in zip(self.spline.t, sides, net.shape, strict=False):
            even = np.linspace(0, 1, max(int(side / spacing), count, _MIN_SAMPLES))
            lines.append(np.union1d(even, knots.clip(0, 1)))
        parameters = np.stack(np.meshgrid(lines[0], _LAST_SAMPLED_V * lines[1]), -1)
        return kd_tree(self.spline(parameters).reshape(-1, 3)), parameters

    @cached_property
    def _pieces(self) -> PiecewisePolynomial:
        return PiecewisePolynomial.of(self.spline)

    def foot_points(self, points: Floats) -> FootPoints:
        tree, parameters = self._samples
        guesses = parameters.reshape(-1, 2)[tree.query(points, eps=_QUERY_ERROR)[1]]
        feet = self._feet_from(points, guesses)
        at_pole = self.pinched & (feet.parameters[:, 1] > _BESIDE_POLE)
        if at_pole.any():  # The tangent along u vanishes at a pole, and gives no normal.
            feet.tangents[at_pole] = self._pieces.jet(feet.parameters[at_pole] * (1, _BESIDE_POLE))[
                1
            ]
        return feet

    def feet_along(self, path: Floats) -> FootPoints:
        """The same for a path on the surface. Where that curls back, a search may go astray.

        Such a foot is sought again from other samples, and then from the feet beside it.
        """
        (tree, parameters), feet = self._samples, self.foot_points(path)
        near = _NEAR * float(length(tree.maxes - tree.mins))
        for rank in _RETRIED_RANKS:
            if len(rows := np.flatnonzero(feet.unsigned_distances > near)):
                guesses = parameters.reshape(-1, 2)[tree.query(path[rows], [rank])[1][:, 0]]
                again = self._feet_from(path[rows], guesses)
                is_nearer = again.unsigned_distances < feet.unsigned_distances[rows] / 2
                feet = feet.replacing(rows[is_nearer], again[is_nearer])
        guesses = median_filter(feet.parameters, (_BESIDE, 1), mode="nearest")
        if len(rows := np.flatnonzero(length(guesses - feet.parameters) > _JUMP)):
            again = self._feet_from(path[rows], guesses[rows])
            is_on = again.unsigned_distances < np.maximum(feet.unsigned_distances[rows], near)
            feet = feet.replacing(rows[is_on], again[is_on])
        return feet

    def _feet_from(self, points: Floats, guesses: Floats) -> FootPoints:
        return project(self._pieces.jet, points, guesses, self.closed, _PROJECTION_STEPS)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        feet = self.foot_points(local.T)
        return feet.distances, feet.normals.T

    def nearest(self, points: Floats) -> Floats:
        return points - self.foot_points(points).offsets

    def normals_at(self, u: Floats, v: Floats) -> Floats:
        parameters = np.column_stack([u, v])
        return unit(
            np.cross(self.spline(parameters, nu=(1, 0)), self.spline(parameters, nu=(0, 1)))
        )

    def moved(self, motion: Similarity) -> Self:
        return replace(self, spline=NdBSpline(self.spline.t, motion(self.spline.c), self.spline.k))

    @property
    def spans(self) -> tuple[Span, Span]:
        return Span(0.0, 1.0, self.closed), Span(0.0, 1.0)

    @property
    def poles(self) -> list[float]:
        return [1.0] if self.pinched else []

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        u, v = self.feet_along(points).parameters.T
        return u, v

    def points_at(self, u: Floats, v: Floats | float) -> Floats:
        return self.spline(np.column_stack(np.broadcast_arrays(u, v)))

    def record(self) -> Record:
        return {
            "degree_u": int(self.spline.k[0]),
            "degree_v": int(self.spline.k[1]),
            "knots_u": self.spline.t[0].tolist(),
            "knots_v": self.spline.t[1].tolist(),
            "control_points": self.spline.c.ravel().tolist(),
            "closed": self.closed,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        knots_u, degree_u = read_knots(record, "_u")
        knots_v, degree_v = read_knots(record, "_v")
        counts = len(knots_u) - degree_u - 1, len(knots_v) - degree_v - 1
        net = read_array(record, "control_points", *counts, 3)
        pinched = np.ptp(net[:, -1], axis=0).max() < _POLE_WIDTH * np.ptp(net, axis=(0, 1)).max()
        spline = NdBSpline((knots_u, knots_v), net, (degree_u, degree_v))
        return cls.of(spline, bool(read_array(record, "closed")), bool(pinched))
