"""A B-spline surface."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.spatial import KDTree

from .arrays import TINY, Floats, Mask, dot, length, unit
from .pose import Pose, Similarity
from .surface import Record, Span, Surface

_DEGREE = 3
_NEWTON_STEPS = 2
_WORLD = Pose(np.zeros(3), np.eye(3))


@dataclass(frozen=True, eq=False)
class Sheet(Surface):
    """Over u and v from 0 to 1. Past its border, the nearest point is on the border."""

    spline: NdBSpline
    closed: bool = False  # In u.
    pinched: bool = False  # To a point at v = 1.

    @classmethod
    def through(cls, grid: Floats, closed: bool = False, pinched: bool = False) -> Self:
        """The sheet through points (m, n, 3). A closed grid does not repeat its first row."""
        rows = np.concatenate([grid, grid[:1]]) if closed else grid
        along = make_interp_spline(
            np.linspace(0, 1, len(rows)), rows, _DEGREE, bc_type="periodic" if closed else None
        )
        both = make_interp_spline(np.linspace(0, 1, grid.shape[1]), along.c, _DEGREE, axis=1)
        spline = NdBSpline((along.t, both.t), np.ascontiguousarray(both.c.swapaxes(0, 1)), _DEGREE)
        return cls(_WORLD, spline, closed, pinched)

    @cached_property
    def _lookup(self) -> tuple[KDTree, Floats]:
        rows, columns = self.spline.c.shape[:2]
        u, v = np.meshgrid(np.linspace(0, 1, 4 * rows), np.linspace(0, 0.999, columns))
        places = np.column_stack([u.ravel(), v.ravel()])
        return KDTree(self.spline(places), balanced_tree=False), places

    def _feet(self, points: Floats) -> tuple[Floats, Floats]:
        """The coordinates (n, 2) of the nearest points, and the unit normals there."""
        tree, places = self._lookup
        at = places[tree.query(points, eps=0.5)[1]]
        for _ in range(_NEWTON_STEPS):
            away = points - self.spline(at)
            by_u, by_v = self.spline(at, nu=(1, 0)), self.spline(at, nu=(0, 1))
            uu, uv, vv = dot(by_u, by_u) + TINY, dot(by_u, by_v), dot(by_v, by_v) + TINY
            pull_u, pull_v = dot(away, by_u), dot(away, by_v)
            step_v = (uu * pull_v - uv * pull_u) / (uu * vv - uv**2 + TINY)
            v = np.clip(at[:, 1] + step_v, 0, 1 - 1e-6 * self.pinched)
            u = at[:, 0] + np.clip((pull_u - uv * (v - at[:, 1])) / uu, -0.1, 0.1)
            at = np.column_stack([u % 1 if self.closed else np.clip(u, 0, 1), v])
        return at, unit(np.cross(by_u, by_v))

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        at, normals = self._feet(local.T)
        away = local.T - self.spline(at)
        return np.copysign(length(away), dot(away, normals)), normals.T

    def nearest(self, points: Floats) -> Floats:
        return self.points_at(*self.coordinates(points))

    def roughly_within(self, points: Floats, reach: float) -> Mask:
        """A quick test that passes at least the points within `reach`."""
        tree = self._lookup[0]
        lattice = tree.data.reshape(self.spline.c.shape[1], -1, 3)
        slack = max(length(np.diff(lattice, axis=axis)).max() for axis in (0, 1))
        return np.isfinite(
            tree.query(points, eps=0.5, distance_upper_bound=1.5 * (reach + slack))[0]
        )

    def normals_at(self, u: Floats, v: Floats) -> Floats:
        at = np.column_stack([u, v])
        return unit(np.cross(self.spline(at, nu=(1, 0)), self.spline(at, nu=(0, 1))))

    def moved(self, motion: Similarity) -> Self:
        return replace(self, spline=NdBSpline(self.spline.t, motion(self.spline.c), self.spline.k))

    @property
    def spans(self) -> tuple[Span, Span]:
        return Span(0.0, 1.0, self.closed), Span(0.0, 1.0)

    @property
    def poles(self) -> list[float]:
        return [1.0] * self.pinched

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        u, v = self._feet(points)[0].T
        return u, v

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.spline(np.column_stack([u, v]))

    def record(self) -> Record:
        return {
            "degree_u": _DEGREE,
            "degree_v": _DEGREE,
            "knots_u": self.spline.t[0].tolist(),
            "knots_v": self.spline.t[1].tolist(),
            "control_points": self.spline.c.ravel().tolist(),
            "closed": self.closed,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        knots = tuple(np.array(record[f"knots_{side}"], float) for side in "uv")
        degrees = tuple(int(record[f"degree_{side}"]) for side in "uv")
        counts = [len(knot) - degree - 1 for knot, degree in zip(knots, degrees, strict=True)]
        net = np.array(record["control_points"], float).reshape(*counts, 3)
        pinched = np.ptp(net[:, -1], axis=0).max() < 1e-9 * np.ptp(net, axis=(0, 1)).max()
        return cls(_WORLD, NdBSpline(knots, net, degrees), bool(record["closed"]), bool(pinched))
