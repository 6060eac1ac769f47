"""Kinematic fields: motions that slide a surface along itself (Andrews and Séquin, section 4.1).

A velocity field fits when it is perpendicular to the normals, which need no consistent sign.
"""

import numpy as np

from ..base.arrays import Floats, dot
from ..base.limits import MAX_RADIUS
from ..base.pose import Pose
from ..mesh.samples import Samples
from .taubin import least_ratios


def translation_direction(samples: Samples, normals: Floats) -> Floats:
    """Fit a constant field, and return its direction, which is that of a cylinder's axis."""
    return np.linalg.eigh((normals.T * samples.shares) @ normals)[1][:, 0]


def rotation_axes(samples: Samples, normals: Floats, count: int) -> list[Pose]:
    """Return the axes of the `count` best fields `rotation x point + translation`, if finite."""
    offsets = samples.points - samples.centroid
    terms = np.hstack([np.cross(offsets, normals), normals])
    covariance = (offsets.T * samples.shares) @ offsets
    speed_norm = np.eye(6)
    speed_norm[:3, :3] = np.trace(covariance) * np.eye(3) - covariance
    fields = least_ratios((terms.T * samples.shares) @ terms, speed_norm)[:count]
    rotations, translations = fields[:, :3], fields[:, 3:]
    return [
        Pose.along(samples.centroid + moment / (rotation @ rotation), rotation)
        for rotation, moment in zip(rotations, np.cross(rotations, translations), strict=True)
        if np.linalg.norm(moment) < MAX_RADIUS * (rotation @ rotation)
    ]


def scaling_center(samples: Samples, normals: Floats) -> Floats | None:
    """Fit the field `scale * point + translation`. Return its center, a cone's apex, if finite."""
    offsets = samples.points - samples.centroid
    terms = np.column_stack([dot(offsets, normals), normals])
    speed_norm = np.diag([samples.shares @ dot(offsets, offsets), 1, 1, 1])
    scale, *translation = least_ratios((terms.T * samples.shares) @ terms, speed_norm)[0]
    if np.linalg.norm(translation) >= MAX_RADIUS * abs(scale):
        return None
    return samples.centroid - np.array(translation) / scale
