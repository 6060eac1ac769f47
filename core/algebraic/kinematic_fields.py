"""Motions that slide a surface along itself (Andrews and Séquin, section 4.1).

A velocity field fits when it is square to the normals. The normals need no consistent sign.
"""

import numpy as np

from ..base.arrays import Floats, dot
from ..base.limits import HORIZON
from ..base.pose import Pose
from ..mesh.samples import Samples
from .taubin import least_ratios


def translation_direction(samples: Samples, normals: Floats) -> Floats:
    """The direction of the constant field: the axis of a cylinder."""
    return np.linalg.eigh((normals.T * samples.shares) @ normals)[1][:, 0]


def rotation_axes(samples: Samples, normals: Floats, count: int) -> list[Pose]:
    """The axes of the `count` best fields `turn x point + slide`, less those that only slide."""
    offsets = samples.points - samples.centroid
    terms = np.hstack([np.cross(offsets, normals), normals])
    spread = (offsets.T * samples.shares) @ offsets
    speed = np.eye(6)
    speed[:3, :3] = np.trace(spread) * np.eye(3) - spread
    fields = least_ratios((terms.T * samples.shares) @ terms, speed)[:count]
    turns, slides = fields[:, :3], fields[:, 3:]
    return [
        Pose.along(samples.centroid + lever / (turn @ turn), turn)
        for turn, lever in zip(turns, np.cross(turns, slides), strict=True)
        if np.linalg.norm(lever) < HORIZON * (turn @ turn)
    ]


def scaling_center(samples: Samples, normals: Floats) -> Floats | None:
    """The center of the field `growth * point + slide`: a cone's apex, or None for a cylinder."""
    offsets = samples.points - samples.centroid
    terms = np.column_stack([dot(offsets, normals), normals])
    speed = np.diag([samples.shares @ dot(offsets, offsets), 1, 1, 1])
    growth, *slide = least_ratios((terms.T * samples.shares) @ terms, speed)[0]
    if np.linalg.norm(slide) >= HORIZON * abs(growth):
        return None
    return samples.centroid - np.array(slide) / growth
