"""Proposing revolves: the normals vote for an axis, and the sections through it give a profile."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...algebraic.kinematic_fields import rotation_axes
from ...base.arrays import TINY, Floats, Index, Indices, length, sample_by_weight, unit
from ...base.pose import Pose
from ...mesh.samples import Samples
from ...surfaces.sweeps import Revolve
from ...sweeps.axes import refined_axis, slips
from .chain_fitting import chain_along
from .rough_scan import RoughScan
from .sections import Sections, Stretch
from .swept_form import SweptForm, is_round

_VOTERS, _BALLOT = 1200, 60  # The cells that vote, and the fewest that put an axis to the vote.
_SLIP = 0.12  # The sine by which a voter's normal may miss the axis.
_MIN_VOTES = 0.05  # Of the voters. So many agree by chance.
_SHARE_OF_EXTENT = 0.035  # The tolerance of a small feature, which has no room to warp.
_AXIS_ROUNDS = 2  # Of fitting the axis to its profile. A third moves it by less than the noise.
_DAMPING = 1e-4  # Of the stiffest mode. A sphere leaves its axis free to tilt.
_UPRIGHT_COSINE = np.cos(np.radians(10))  # A short hole or stud shows its axis no better.
_REFINEMENTS = 1.0, 0.6, 0.35  # Of the tolerance, until the profile keeps clear of itself.


def voted_revolve(scan: RoughScan, cells: Indices, directions: Floats) -> SweptForm | None:
    """The revolve that most of some cells agree on. Its axis takes a direction that it is near."""
    if (pose := _voted_axis(scan, cells)) is None:
        return None
    cosines = np.abs(directions @ pose.axis)
    if is_upright := cosines.max(initial=0) > _UPRIGHT_COSINE:
        height = pose.local(scan.graph.centers[cells])[2].mean()
        pose = Pose.along(
            pose.origin + height * pose.axis, directions[cosines > _UPRIGHT_COSINE][0]
        )
    extent = length(np.ptp(pose.local(scan.graph.centers[cells]), axis=1))
    tolerance = float(np.clip(_SHARE_OF_EXTENT * extent, scan.tolerance / 3, scan.tolerance))
    for done in range(_AXIS_ROUNDS + 1):
        if not (stretches := Sections(scan, cells, Revolve, pose, tolerance).stretches()):
            return None
        pose = _refitted_axis(pose, stretches, not is_upright) if done < _AXIS_ROUNDS else pose
    for share in _REFINEMENTS:
        chains = (chain_along(own.stations, own.is_closed, share * tolerance) for own in stretches)
        round_ones = [own for own in chains if own and is_round(own)]
        form = SweptForm(Revolve, pose, round_ones, scan.tolerance)
        if not (form.chains and form.touches_itself):
            break
    return form if form.chains else None


def _voted_axis(scan: RoughScan, cells: Indices) -> Pose | None:
    graph, rng = scan.graph, np.random.default_rng(0)
    voters = cells[sample_by_weight(graph.areas[cells] + TINY, min(_VOTERS, len(cells)))]
    samples, normals = Samples.of(graph.centers[voters]), graph.normals[voters]

    def votes(pose: Pose) -> Floats:
        # A normal counts by how far it turns about the axis, and so a plane not at all.
        weights = np.tanh(length(np.cross(normals, pose.axis)) / _SLIP / 2)
        weights *= np.exp(-((slips(Revolve, pose, samples.points, normals) / _SLIP) ** 2))
        spokes = unit(pose.local(samples.points)[:2].T)
        return weights * (1 - length(weights @ spokes / (weights.sum() + TINY)))

    def ballots() -> Iterator[Pose]:
        yield from rotation_axes(samples, normals, 2)
        for count in np.geomspace(_BALLOT, len(voters) / 2, len(voters) // _BALLOT).astype(Index):
            near = np.argsort(length(samples.points - rng.choice(samples.points)))[:count]
            yield from rotation_axes(samples[near], normals[near], 1)

    best = sorted(ballots(), key=lambda pose: -votes(pose).sum())[:3]
    best += [refined_axis(Revolve, pose, samples, normals) for pose in best[:2]]
    pose = max(best, key=lambda pose: votes(pose).sum(), default=None)
    return pose if pose and votes(pose).mean() > _MIN_VOTES else None


def _refitted_axis(pose: Pose, stretches: Sequence[Stretch], may_tilt: bool) -> Pose:
    """The axis after a step of Gauss-Newton on the sections' heights over their profile."""
    points, normals, heights = (
        np.concatenate([getattr(own, name) for own in stretches])
        for name in ("points", "normals", "heights")
    )
    pose = Pose(pose.origin + pose.local(points)[2].mean() * pose.axis, pose.axes)
    local, normals = pose.local(points).T, normals @ pose.axes.T
    radius = length(local).mean()
    terms = np.hstack([normals[:, :2], may_tilt * np.cross(local / radius, normals)[:, :2]])
    stiffness = terms.T @ terms
    step = np.linalg.solve(stiffness + _DAMPING * np.trace(stiffness) * np.eye(4), heights @ terms)
    return pose.nudged(np.r_[step[:2], 0], np.r_[step[2:] / radius, 0])
