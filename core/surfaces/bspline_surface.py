"""A B-spline surface."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, Mask, length, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record, read_array, read_knots
from ..mesh.neighbors import kd_tree
from ..splines.projection import FootPoints, jet_of, project
from .protocol import Span, Surface

_DEGREE = 3
_STEPS = 4
_FEWEST_LOOKUPS = 8
_BESIDE_POLE = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class BSplineSurface(Surface):
    """Over u and v from 0 to 1. Past its border, the nearest point is on the border."""

    spline: NdBSpline
    closed: bool = False  # In u.
    pinched: bool = False  # To a point at v = 1.

    @classmethod
    def of(cls, spline: NdBSpline, closed: bool, pinched: bool) -> Self:
        return cls(Pose.at(), spline, closed, pinched)

    @classmethod
    def through(cls, grid: Floats, closed: bool = False, pinched: bool = False) -> Self:
        """The sheet through points (m, n, 3). A closed grid does not repeat its first row."""
        rows = np.concatenate([grid, grid[:1]]) if closed else grid
        along = make_interp_spline(
            np.linspace(0, 1, len(rows)), rows, _DEGREE, bc_type="periodic" if closed else None
        )
        both = make_interp_spline(np.linspace(0, 1, grid.shape[1]), along.c, _DEGREE, axis=1)
        spline = NdBSpline((along.t, both.t), np.ascontiguousarray(both.c.swapaxes(0, 1)), _DEGREE)
        return cls(Pose.at(), spline, closed, pinched)

    @cached_property
    def _lookup(self) -> tuple[KDTree, Floats]:
        """A tree of points on the sheet, and their coordinates as a grid."""
        rows, columns = self.spline.c.shape[:2]
        along, across = (
            length(np.diff(self.spline.c, axis=axis)).sum(axis).max() for axis in (0, 1)
        )
        rows, finest = 4 * max(rows, _FEWEST_LOOKUPS), 4 * max(columns, _FEWEST_LOOKUPS)
        columns = int(np.clip(rows * across / (along + TINY), columns, finest))
        places = np.stack(np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 0.999, columns)), -1)
        return kd_tree(self.spline(places).reshape(-1, 3)), places

    def feet(self, points: Floats) -> FootPoints:
        tree, places = self._lookup
        guesses = places.reshape(-1, 2)[tree.query(points, eps=0.5)[1]]
        feet = project(jet_of(self.spline), points, guesses, self.closed, _STEPS)
        at_pole = self.pinched & (feet.at[:, 1] > _BESIDE_POLE)
        if at_pole.any():  # It has no tangents of its own to give a normal.
            feet.tangents[at_pole] = jet_of(self.spline)(feet.at[at_pole] * (1, _BESIDE_POLE))[1]
        return feet

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        feet = self.feet(local.T)
        return feet.distances, feet.normals.T

    def nearest(self, points: Floats) -> Floats:
        return points - self.feet(points).away

    def roughly_within(self, points: Floats, reach: float) -> Mask:
        """A quick test that passes at least the points within `reach`."""
        tree, places = self._lookup
        lattice = tree.data.reshape(len(places), -1, 3)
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
        u, v = self.feet(points).at.T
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
        (knots_u, degree_u), (knots_v, degree_v) = (
            read_knots(record, "_u"),
            read_knots(record, "_v"),
        )
        knots, degrees = (knots_u, knots_v), (degree_u, degree_v)
        counts = [len(knot) - degree - 1 for knot, degree in zip(knots, degrees, strict=True)]
        net = read_array(record, "control_points", *counts, 3)
        pinched = np.ptp(net[:, -1], axis=0).max() < 1e-9 * np.ptp(net, axis=(0, 1)).max()
        return cls(
            Pose.at(),
            NdBSpline(knots, net, degrees),
            bool(read_array(record, "closed")),
            bool(pinched),
        )
