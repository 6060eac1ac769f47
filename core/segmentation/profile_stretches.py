"""The straight stretches of a turned profile, which stand out by their equal normals."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Floats, Indices, thinned
from ..base.pose import Pose
from ..surfaces.cone import Cone
from ..surfaces.cylinder import Cylinder
from ..surfaces.plane import Plane
from ..surfaces.primitive import Primitive

# Lengths are in vertex spacings.
_MIN_CELLS = 12  # Fewer cannot go all the way around.
_MAX_SEEDS = 300  # A work limit, since each is compared with every cell.
_NEARBY = 4.0  # Stretches with one normal are told apart at this distance.
_WINDOW = np.radians(7)  # Noise turns most normals of a straight stretch by less.
_FLANK = np.radians([10, 24])  # The same width of angles on each side of the window.
_MIN_LENGTH = 0.8  # A softened edge has half of this length within one window.
_MIN_CONTRAST = 1.5  # Over the mean length in the flanks. On a fillet the two are equal.
THICKNESS = 0.25  # The cells of a straight stretch lie this near its line.
_MAX_TILT = np.radians(4)  # Softened edges tilt a narrow plane or cylinder by up to this.
_MAX_STEP_TILT = np.radians(30)  # The same in a step, whose two edges are softened into one S.
_STEP_CONTRAST = 0.3  # There the normal turns back, so that one flank has less than this share.
_STEP_REACH = 1.5  # Half of the length of such an S. A longer stretch reaches its true angle.


@dataclass(frozen=True, eq=False)
class Profile:
    """Cells around an axis, in the plane of their radius and their height."""

    pose: Pose
    cells: Indices
    points: Floats  # (n, 2), in spacings.
    angles: Floats  # Of the normals from the radial direction. They may be off by half a turn.
    lengths: Floats  # How much of the profile each cell stands for.


@dataclass(frozen=True, eq=False)
class Stretch:
    """A straight part of a profile."""

    members: Indices  # Positions in the profile.
    center: Floats
    angle: float
    half_length: float
    max_tilt: float  # Within this of square to the axis or along it, it is exactly so.

    def distances(self, points: Floats) -> Floats:
        along, across = _coordinates(points - self.center, self.angle)
        return np.hypot((np.abs(along) - self.half_length).clip(0), across)

    def surface(self, pose: Pose, spacing: float) -> Primitive:
        radius, height = spacing * self.center
        pose = Pose(pose.origin + height * pose.axis, pose.axes)
        if abs(self.angle) < self.max_tilt:
            return Cylinder(pose, radius)
        if abs(self.angle) > np.pi / 2 - self.max_tilt:
            return Plane(pose)
        return Cone(pose, radius, -self.angle)


def folded(angles: Floats) -> Floats:
    """The angles within a quarter turn of 0, since a normal may have either sign."""
    return np.mod(angles + np.pi / 2, np.pi) - np.pi / 2


def _coordinates(offsets: Floats, angle: float) -> tuple[Floats, Floats]:
    """The offsets (n, 2) along a line whose normal has this angle, and across it."""
    return offsets @ (-np.sin(angle), np.cos(angle)), offsets @ (np.cos(angle), np.sin(angle))


def stretches_of(profile: Profile) -> list[Stretch]:
    """The straight stretches, at the peaks of length over the normal's angle."""
    seeds = thinned(len(profile.cells), _MAX_SEEDS)
    points, angles = profile.points[seeds], profile.angles[seeds]
    turns = folded(profile.angles - angles[:, None])
    distances = cdist(points, profile.points)
    turns[distances > _NEARBY] = np.pi
    peaks = (np.abs(turns) < _WINDOW) @ profile.lengths
    in_flanks = (np.abs(turns) > _FLANK[0]) & (np.abs(turns) < _FLANK[1])
    is_open = peaks > np.maximum(_MIN_CONTRAST * (in_flanks @ profile.lengths) / 2, _MIN_LENGTH)
    is_squarer = in_flanks & (turns * np.sin(4 * angles)[:, None] < 0)
    is_step = (is_squarer & (distances < _STEP_REACH)) @ profile.lengths < _STEP_CONTRAST * peaks
    is_step &= peaks < 2 * _STEP_REACH
    stretches = []
    while is_open.any():
        seed = np.flatnonzero(is_open)[peaks[is_open].argmax()]
        is_open &= np.abs(turns[seed, seeds]) > _FLANK[1]
        members = np.flatnonzero(np.abs(turns[seed]) < _WINDOW)
        max_tilt = _MAX_STEP_TILT if is_step[seed] else _MAX_TILT
        if stretch := _stretch_from(profile, members, max_tilt):
            stretches.append(stretch)
            is_open &= stretch.distances(points) > 2 * THICKNESS
    return stretches


def _stretch_from(profile: Profile, members: Indices, max_tilt: float) -> Stretch | None:
    """The stretch that these cells are part of, unless they are too few to make a ring."""
    for _ in range(3):
        center = np.median(profile.points[members], axis=0)
        first = profile.angles[members[0]]
        angle = float(folded(first + np.median(folded(profile.angles[members] - first))))
        along, across = _coordinates(profile.points - center, angle)
        is_on = np.abs(across) < THICKNESS
        is_on &= np.abs(folded(profile.angles - angle)) < _FLANK[0]
        members = np.flatnonzero(is_on)[np.argsort(along[is_on])]
        if len(members) < _MIN_CELLS:
            return None
        runs = np.r_[0, np.cumsum(np.diff(along[members]) > 1)]
        members = members[runs == runs[np.abs(along[members]).argmin()]]
    low, high = np.quantile(along[members], (0.02, 0.98))
    offset = (low + high) / 2, np.median(across[members])
    center = center + np.array(_coordinates(np.eye(2), angle)).T @ offset
    return Stretch(members, center, angle, (high - low) / 2, max_tilt)
