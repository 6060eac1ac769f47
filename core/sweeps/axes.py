"""The likely axes of a sweep, from kinematic fields (Andrews and Séquin, section 4.1)."""

from collections.abc import Iterator

import numpy as np

from ..algebraic.kinematic_fields import rotation_axes, translation_direction
from ..base.arrays import TINY, Floats, dot, unit
from ..base.pose import Pose
from ..estimation.subsample import Subsample
from ..mesh.samples import Samples
from ..surfaces.sweeps import SWEEPS, Extrusion, Sweep

_SLIPS = (0.3, 0.15, 0.07, 0.03)  # Sines at which a normal counts half, in each round of refitting.
_MIN_SCORE = 0.6  # Of the best axis. A worse one is not worth tracing.
_SCORE_SLIP = 0.08  # The same for judging an axis. A scan's normals are about this far off.


def likely_axes(kind: type[Sweep], subsample: Subsample) -> list[tuple[Pose, float]]:
    """Candidate axes, the best first, each with the share of the area that slides about it."""
    scored = []
    for estimates in subsample.estimates:
        samples, normals = estimates.samples, estimates.normals
        for start in _starts(kind, samples, normals):
            pose = refined_axis(kind, start, samples, normals)
            weights = samples.shares * _agreement(kind, pose, samples, normals, _SCORE_SLIP)
            # The two caps of a plate slide in any direction, but show no profile.
            spread = (
                np.linalg.eigvalsh((normals.T * weights) @ normals)[1] if kind is Extrusion else 1
            )
            scored.append((weights.sum() * np.sqrt(abs(spread)), pose, float(weights.sum())))
    scored.sort(key=lambda own: -own[0])
    return [(pose, share) for score, pose, share in scored if score >= _MIN_SCORE * scored[0][0]]


def refined_axis(kind: type[Sweep], pose: Pose, samples: Samples, normals: Floats) -> Pose:
    """The axis, refitted to the oriented points that slide about it."""
    for slip in _SLIPS:
        weights = samples.shares * _agreement(kind, pose, samples, normals, slip)
        pose = next(_starts(kind, Samples(samples.points, weights + TINY), normals), pose)
    return pose


def sliding_share(samples: Samples, normals: Floats) -> float:
    """The largest share of some oriented points that one extrusion or revolve slides along."""
    return max(
        float(samples.shares @ (slips(kind, pose, samples.points, normals) < _SLIPS[1]))
        for kind in SWEEPS.values()
        for pose in _starts(kind, samples, normals)
    )


def slips(kind: type[Sweep], pose: Pose, points: Floats, normals: Floats) -> Floats:
    """The sine by which the sweep's motion leaves each tangent plane."""
    return np.abs(dot(unit(kind.velocities(pose.local(points)).T), normals @ pose.axes.T))


def _agreement(
    kind: type[Sweep], pose: Pose, samples: Samples, normals: Floats, slip: float
) -> Floats:
    return np.power(1 + np.square(slips(kind, pose, samples.points, normals) / slip) / 2.4, -2.0)


def _starts(kind: type[Sweep], samples: Samples, normals: Floats) -> Iterator[Pose]:
    if kind is Extrusion:
        best = Pose.along(samples.centroid, translation_direction(samples, normals))
        yield best
        yield Pose.along(
            samples.centroid, np.linalg.eigh((normals.T * samples.shares) @ normals)[1][:, 2]
        )
    else:
        yield from rotation_axes(samples, normals, 2)
