"""The curves that edges run along. Each is trimmed, and its parameter goes from 0 to 1."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ..base.arrays import Floats, length
from ..base.pose import Pose, Similarity
from ..base.records import (
    DamagedRecordError,
    Record,
    read_array,
    read_axes,
    read_knots,
    read_name,
    read_positive,
)
from ..surfaces.sweeps import Sweep

_SAME_KNOT = 1e-4  # Of a spline's range. Leaving out a knot this near an end changes nothing.
_SAME_POINT = 1e-9  # Of a spline's size. The ends of a closed one differ only by rounding.


@dataclass(frozen=True, eq=False)
class Line:
    ends: Floats  # (2, 3)

    def points_at(self, parameters: Floats) -> Floats:
        return self.ends[0] + parameters[:, None] * (self.ends[1] - self.ends[0])

    def trimmed(self, start: float, end: float) -> "Line":
        return Line(self.points_at(np.array([start, end])))

    def moved(self, motion: Similarity) -> "Line":
        return Line(motion(self.ends))

    def record(self) -> Record:
        return {"curve": "LINE", "ends": self.ends.ravel().tolist()}


@dataclass(frozen=True, eq=False)
class Conic:
    """An arc of a circle or an ellipse, counterclockwise about its pose's Z."""

    pose: Pose
    radii: Floats  # Along X and along Y. The first is not the smaller.
    angles: Floats  # At its start and at its end.

    @property
    def is_circle(self) -> bool:
        return bool(self.radii[0] == self.radii[1])

    def points_at(self, parameters: Floats) -> Floats:
        angles = np.interp(parameters, (0, 1), self.angles)
        flat = self.radii * np.column_stack([np.cos(angles), np.sin(angles)])
        return self.pose.origin + flat @ self.pose.axes[:2]

    def trimmed(self, start: float, end: float) -> "Conic":
        return replace(self, angles=np.interp((start, end), (0, 1), self.angles))

    def moved(self, motion: Similarity) -> "Conic":
        x, y = self.pose.axes[:2] @ motion.rotation.T
        pose = Pose(motion(self.pose.origin), np.array([x, y, np.cross(x, y)]))
        return replace(self, pose=pose, radii=motion.scale * self.radii)

    def record(self) -> Record:
        return {
            "curve": "CIRCLE" if self.is_circle else "ELLIPSE",
            "center": self.pose.origin.tolist(),
            "axes": self.pose.axes[:2].ravel().tolist(),
            "radii": self.radii.tolist(),
            "angles": self.angles.tolist(),
        }


@dataclass(frozen=True, eq=False)
class Spline:
    """A clamped B-spline with knots from 0 to 1."""

    knots: Floats
    control_points: Floats
    degree: int

    @property
    def is_closed(self) -> bool:
        gap, size = self.control_points[-1] - self.control_points[0], np.ptp(self.control_points, 0)
        return bool(length(gap) < _SAME_POINT * length(size))

    def points_at(self, parameters: Floats) -> Floats:
        return BSpline(self.knots, self.control_points, self.degree)(parameters)

    def trimmed(self, start: float, end: float) -> "Spline":
        shifted = (self.knots - start) / (end - start)
        inner = shifted[(shifted > _SAME_KNOT) & (shifted < 1 - _SAME_KNOT)]
        knots = np.r_[np.zeros(self.degree + 1), inner, np.ones(self.degree + 1)]
        sites = greville_sites(knots, self.degree)
        points = self.points_at(start + (end - start) * sites)
        return Spline(knots, make_interp_spline(sites, points, self.degree, knots).c, self.degree)

    def moved(self, motion: Similarity) -> "Spline":
        return replace(self, control_points=motion(self.control_points))

    def record(self) -> Record:
        return {
            "curve": "BSPLINE",
            "degree": self.degree,
            "knots": self.knots.tolist(),
            "control_points": self.control_points.ravel().tolist(),
        }


Curve = Line | Conic | Spline


def profile_curve(sweep: Sweep) -> Spline:
    """A sweep's profile, where the sweep starts."""
    return Spline(sweep.profile.knots, sweep.in_space(sweep.profile.controls), 3)


def greville_sites(knots: Floats, degree: int) -> Floats:
    """The parameters, from 0 to 1, at which a spline's points determine its control points."""
    return np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid").clip(0, 1)


def curve_from_record(record: Mapping[str, Any]) -> Curve | None:
    """The curve that an edge's record describes, or None for a polyline."""
    kind = read_name(record, "curve", ("POLYLINE", "LINE", "CIRCLE", "ELLIPSE", "BSPLINE"))
    if kind == "POLYLINE":
        return None
    if kind == "LINE":
        return Line(read_array(record, "ends", 2, 3))
    if kind == "BSPLINE":
        knots, degree = read_knots(record)
        points = read_array(record, "control_points", len(knots) - degree - 1, 3)
        return Spline(knots, points, degree)
    x, y = read_axes(record, "axes", 2)
    pose = Pose(read_array(record, "center", 3), np.array([x, y, np.cross(x, y)]))
    if not 0 < np.diff(angles := read_array(record, "angles", 2))[0] < 4 * np.pi:
        raise DamagedRecordError("angles")
    return Conic(pose, read_positive(record, "radii", 2), angles)
