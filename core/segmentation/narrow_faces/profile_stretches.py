"""The straight stretches of a turned profile, which lie between the peaks of its curvature."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy  # It loads `signal` on first use, which a first click need not wait for.
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from ...base.arrays import Floats, Indices, arc_lengths, points_along
from ...base.pose import Pose
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from .blurred_polyline import USUAL_BLUR, BlurredPolyline

# Lengths are in vertex spacings.
STEP = 0.25  # Between the stations of a profile.
_MIN_STATIONS = 16  # A shorter curve cannot show a corner.
_KERNEL = 0.3  # The deviation of the weights in a mean normal. It adds little to a scan's blur.
_MIN_CURVATURE = 0.1  # At a corner. One of 15° has this, and noise has a third of it.
_SMOOTHING = 0.35  # The deviation over which curvature is averaged. A scan blurs by far more.
_MIN_PROMINENCE = 0.085  # On a noisy fillet, curvature rises and falls by less.
_MIN_DIP = 0.3  # The share by which curvature falls between two corners. On a fillet it is level.
_WINDOW = np.radians(7)  # Stations that head within this of a stretch's middle are on it.
_MAX_TILT = np.radians(4)  # Softened edges tilt a narrow plane or cylinder by up to this.
_MAX_BLURRED_TILT = np.radians(35)  # The same for a side that never leaves its corners' blur.
_BLURRED_LENGTH = 3.0  # A stretch that is straight for less is such a side.
_MIN_TURN = np.radians(12)  # Sides that differ by less are one, with a bump in it.
_PARALLEL = 1e-6  # The sine of the turn between two sides that were both squared the same way.
_MAX_RUNS = 9  # A work limit. A profile that turns more often at the end of a bore is ragged.
_MODEL_ERROR = 0.01  # RMS. A square side may add this, since real blur is not quite Gaussian.


@dataclass(frozen=True, eq=False)
class Stretch:
    """A straight part of a profile."""

    center: Floats
    angle: float  # Of the normal from the radial direction, within a quarter turn.
    half_length: float

    def distances(self, points: Floats) -> Floats:
        offsets, sine, cosine = points - self.center, np.sin(self.angle), np.cos(self.angle)
        along, across = offsets @ (-sine, cosine), offsets @ (cosine, sine)
        return np.hypot((np.abs(along) - self.half_length).clip(0), across)

    def surface(self, pose: Pose, spacing: float) -> Primitive:
        radius, height = spacing * self.center
        pose = Pose(pose.origin + height * pose.axis, pose.axes)
        if abs(self.angle) < _MAX_TILT:
            return Cylinder(pose, radius)
        if abs(self.angle) > np.pi / 2 - _MAX_TILT:
            return Plane(pose)
        return Cone(pose, radius, -self.angle)


def stretches_of(stations: Floats, centers: Floats, angles: Floats) -> list[Stretch]:
    """The straight stretches along a row of stations, as they were before any softening.

    Its directions come from the cells at `centers`, since a warp turns them far less than it turns
    the row. Their normals have `angles` from the radial direction, or half a turn more.
    """
    points = points_along(stations, np.arange(0, arc_lengths(stations)[-1], STEP))
    if len(points) < _MIN_STATIONS:
        return []
    weights = np.exp(-cdist(points, centers, "sqeuclidean") / (2 * _KERNEL**2))
    headings = np.unwrap(np.angle(weights @ np.exp(2j * angles))) / 2 + np.pi / 2
    if np.real(np.diff(points @ (1, 1j)) @ np.exp(-1j * headings[1:])) < 0:
        headings += np.pi
    if not 2 <= len(runs := _straight_runs(headings)) <= _MAX_RUNS:
        return []
    polyline = _sharpened(points, headings, runs)
    stretches = []
    for run, center, heading, direction in zip(
        runs, polyline.centers, polyline.headings, polyline.directions, strict=True
    ):
        ends = (points[run[[0, -1]]] - center) @ direction
        middle, angle = center + ends.mean() * direction, heading % np.pi - np.pi / 2
        stretches.append(Stretch(middle, angle, np.ptp(ends) / 2))
    return stretches


def _straight_runs(headings: Floats) -> list[Indices]:
    """The straightest stations between each corner and the next."""
    curvatures = gaussian_filter1d(headings, _SMOOTHING / STEP, order=1, mode="nearest") / STEP
    corners = []
    for signed in (curvatures, -curvatures):
        peaks, found = scipy.signal.find_peaks(
            signed, height=_MIN_CURVATURE, prominence=_MIN_PROMINENCE
        )
        corners += [*peaks[found["prominences"] > _MIN_DIP * signed[peaks]]]
    runs = list[Indices]()
    for start, stop in pairwise([0, *sorted(corners), len(curvatures) - 1]):
        stations = np.arange(start, stop + 1)
        weights = (curvatures[stations] ** 2 + 1e-3) ** -2
        turns = np.abs(headings[stations] - np.average(headings[stations], weights=weights))
        run = stations[turns <= turns.min() + _WINDOW]
        if runs and np.ptp([np.median(headings[own]) for own in (run, runs[-1])]) < _MIN_TURN:
            run = np.r_[runs.pop(), run]
        runs.append(run)
    return runs


def _sharpened(points: Floats, headings: Floats, runs: list[Indices]) -> BlurredPolyline:
    """The polyline with a side for each run. A side is square to the axis where that fits."""
    polyline = BlurredPolyline(
        np.array([points[run].mean(axis=0) for run in runs]),
        np.array([np.median(headings[run]) for run in runs]),
        np.full(len(runs) - 1, USUAL_BLUR),
    )
    is_free = np.array([len(run) * STEP < _BLURRED_LENGTH for run in runs])
    if not is_free.any():
        return polyline
    polyline, error = polyline.fitted(points, is_free)
    squares = np.round(polyline.headings / (np.pi / 2)) * np.pi / 2
    tilts = np.abs(polyline.headings - squares)
    for side in np.argsort(tilts):
        is_side, is_beside = (np.abs(np.arange(len(runs)) - side) == steps for steps in (0, 1))
        turns = np.abs(np.sin(polyline.headings[is_beside] - squares[side]))
        # Parallel to the next side, it would have no corner with it.
        if is_free[side] and tilts[side] < _MAX_BLURRED_TILT and turns.min() > _PARALLEL:
            squared = replace(polyline, headings=np.where(is_side, squares, polyline.headings))
            squared, squared_error = squared.fitted(points, is_free & ~is_side)
            if squared_error < error + _MODEL_ERROR:
                polyline, is_free = squared, is_free & ~is_side
    return polyline
