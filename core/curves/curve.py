"""The one form that every fitted curve takes: a rational B-spline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial import KDTree

from ..base.arrays import Floats, arc_lengths, dot, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record, read_array, read_axes, read_knots, read_name, read_positive
from ..splines.basis import Knots
from ..splines.projection import FootPoints, project
from ..splines.spline import Spline
from .request import SHAPES

_LOOKUPS_PER_CONTROL_POINT = 24  # Points on the curve from which a projection can start.
_MAX_PROJECTION_STEPS = 12  # A work limit.
_MAX_CORNER_COSINE = 0.99  # Tangents that differ by more than about 8° make a corner.

# The fields of `sizes`, by how they move. Each length comes with the shape of its array.
_POSITIONS = ("center", "vertex")
_DIRECTIONS = ("axis", "major_axis")
_LENGTHS = {"radius": (), "semi_axes": (2,), "focal_length": ()}
_DEFINING = {"LINE": ("center", "axis"), "CIRCLE": ("center", "axis", "radius")}  # For snapping.


@dataclass(frozen=True, eq=False)
class Curve:
    """A rational B-spline over a parameter from 0 to 1, with the shape that it stands for."""

    shape: str
    spline: BSpline  # In homogeneous coordinates: wx, wy, wz, w.
    closed: bool = False
    sizes: Mapping[str, Any] = field(default_factory=dict)  # What the record says of its shape.

    @classmethod
    def of(cls, shape: str, spline: Spline) -> Self:
        (knots,), points = spline.basis.knots, spline.function.c
        homogeneous = np.column_stack([points, np.ones(len(points))])
        return cls(shape, BSpline(knots.vector, homogeneous, knots.degree), knots.closed)

    @classmethod
    def of_pieces(cls, shape: str, pieces: Floats, closed: bool = False, **sizes: Any) -> Self:
        """Join Bézier pieces (m, degree + 1, 4) of x, y, z and weight that meet end to end."""
        degree = pieces.shape[1] - 1
        end = pieces[0, 0] if closed else pieces[-1, -1]
        homogeneous = np.vstack([pieces[:, :-1].reshape(-1, 4), end])
        homogeneous[:, :3] *= homogeneous[:, 3:]
        knots = np.r_[0, np.repeat(np.linspace(0, 1, len(pieces) + 1), degree), 1]
        return cls(shape, BSpline(knots, homogeneous, degree), closed, sizes)

    @classmethod
    def joined(cls, parts: Sequence["Curve"], closed: bool) -> Self:
        """Join B-splines of one degree that meet at corners, as Bézier pieces."""
        degree = parts[0].spline.k
        nodes = np.linspace(0, 1, degree + 1)
        inverse = np.linalg.inv(Knots(degree + 1, degree).values(nodes)[1])
        pieces = []
        for part in parts:
            spans = len(part.spline.c) - degree
            pieces.append(inverse @ part.spline((np.arange(spans)[:, None] + nodes) / spans))
        return cls.of_pieces(parts[0].shape, np.vstack(pieces), closed)

    @property
    def is_piecewise(self) -> bool:
        """Whether the curve is made of Bézier pieces, which repeat their inner knots."""
        degree = self.spline.k
        return bool((np.diff(self.spline.t[degree:-degree]) == 0).any())

    @property
    def control_points(self) -> Floats:
        """The control points (n, 4) as x, y, z and weight."""
        weights = self.spline.c[:, 3:]
        return np.hstack([self.spline.c[:, :3] / weights, weights])

    @property
    def corners(self) -> Floats:
        """The parameters at which the Bézier pieces of a curve that `is_piecewise` kink."""
        joints = np.unique(self.spline.t)[1:-1, None]
        before, after = (unit(self._jet(joints + side)[1][:, 0]) for side in (-1e-9, 1e-9))
        return joints[dot(before, after) < _MAX_CORNER_COSINE, 0]

    def points_at(self, parameters: Floats) -> Floats:
        homogeneous = self.spline(parameters)
        return homogeneous[:, :3] / homogeneous[:, 3:]

    def _jet(self, at: Floats) -> tuple[Floats, Floats]:
        """The points (n, 3) and first derivatives (n, 1, 3) at parameters (n, 1)."""
        values, slopes = self.spline(at[:, 0]), self.spline(at[:, 0], 1)
        points = values[:, :3] / values[:, 3:]
        return points, ((slopes[:, :3] - points * slopes[:, 3:]) / values[:, 3:])[:, None]

    @cached_property
    def _lookup(self) -> tuple[KDTree, Floats]:
        count = _LOOKUPS_PER_CONTROL_POINT * max(len(self.spline.c), 16)
        parameters = (np.arange(count) + 0.5) / count
        return KDTree(self.points_at(parameters)), parameters

    def foot_points(self, points: Floats) -> FootPoints:
        """Project points onto the curve, from three starts each, since it may cross or kink."""
        tree, parameters = self._lookup
        guesses = parameters[tree.query(points, 3)[1]].reshape(-1, 1)
        repeated = np.repeat(points, 3, axis=0)
        feet = project(self._jet, repeated, guesses, self.closed, _MAX_PROJECTION_STEPS)
        best = 3 * np.arange(len(points)) + feet.unsigned_distances.reshape(-1, 3).argmin(axis=1)
        return FootPoints(feet.parameters[best], feet.offsets[best], feet.tangents[best])

    def nearest(self, points: Floats) -> Floats:
        return points - self.foot_points(points).offsets

    def nearest_on_shape(self, points: Floats) -> Floats:
        """The nearest points, taking a line as endless and an arc as its whole circle."""
        if self.shape not in ("LINE", "CIRCLE"):
            return self.nearest(points)
        center, axis = self.sizes["center"], self.sizes["axis"]
        along = np.outer((points - center) @ axis, axis)
        if self.shape == "LINE":
            return center + along
        return center + self.sizes["radius"] * unit(points - center - along)

    @cached_property
    def pose(self) -> Pose:
        """A frame at the curve's center, if any, with Z along its axis or normal to its plane."""
        path = self._lookup[0].data
        middle = path.mean(axis=0)
        flattest = np.linalg.eigh((path - middle).T @ (path - middle))[1][:, 0]
        origin = self.sizes.get("center", self.sizes.get("vertex", middle))
        return Pose.upright(origin, self.sizes.get("axis", flattest))

    def signed_distances(self, feet: FootPoints) -> Floats:
        """Distances that are positive on the outside of the curve's overall turn about its Z."""
        path = self._lookup[0].data
        sense = np.cross(path[:-1] - path[0], path[1:] - path[0]).sum(axis=0) @ self.pose.axis
        normal = np.copysign(1, sense) * self.pose.axis
        across = self.pose.axes[0] if self.shape == "LINE" else normal
        return np.copysign(
            feet.unsigned_distances, dot(feet.offsets, np.cross(feet.tangents[:, 0], across))
        )

    def even_parameters(self, steps: int) -> Floats:
        """The parameters (steps + 1,) that divide the curve into equal lengths."""
        fine = np.linspace(0, 1, len(self._lookup[1]) + 1)
        lengths = arc_lengths(self.points_at(fine))
        return np.interp(np.linspace(0, lengths[-1], steps + 1), lengths, fine)

    def moved(self, motion: Similarity) -> Self:
        points = self.control_points
        homogeneous = np.hstack([motion(points[:, :3]) * points[:, 3:], points[:, 3:]])
        sizes = dict(self.sizes)
        for name, value in self.sizes.items():
            if name in _POSITIONS:
                sizes[name] = motion(value)
            elif name in _DIRECTIONS:
                sizes[name] = motion.rotation @ value
            elif name in _LENGTHS:
                sizes[name] = motion.scale * value
        return replace(self, spline=BSpline(self.spline.t, homogeneous, self.spline.k), sizes=sizes)

    def record(self) -> Record:
        points = self.control_points
        return {
            "shape": self.shape,
            **{name: np.asarray(value).tolist() for name, value in self.sizes.items()},
            "degree": int(self.spline.k),
            "knots": self.spline.t.tolist(),
            "control_points": points[:, :3].ravel().tolist(),
            "weights": points[:, 3].tolist(),
            "closed": self.closed,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        shape, (knots, degree) = read_name(record, "shape", SHAPES), read_knots(record)
        count = len(knots) - degree - 1
        weights = read_positive(record, "weights", count, 1)
        homogeneous = np.hstack([read_array(record, "control_points", count, 3) * weights, weights])
        present = {*record, *_DEFINING.get(shape, ())}
        sizes = {name: read_array(record, name, 3) for name in _POSITIONS if name in present}
        sizes |= {name: read_axes(record, name, 1)[0] for name in _DIRECTIONS if name in present}
        for name, size in _LENGTHS.items():
            if name in present:
                sizes[name] = read_positive(record, name, *size)
        closed = bool(read_array(record, "closed"))
        return cls(shape, BSpline(knots, homogeneous, degree), closed, sizes)
