"""What an inspector would read off a primitive: its extent, its side and its form error."""

import numpy as np

from ..base.arrays import Floats
from ..base.records import Record
from ..surfaces.cone import Cone
from ..surfaces.cylinder import Cylinder
from ..surfaces.plane import Plane
from ..surfaces.primitive import Primitive
from ..surfaces.protocol import Geometry


def measures(surface: Geometry, points: Floats, distances: Floats, facing: int) -> Record:
    """The record's fields for these, from the inliers and their signed distances.

    The form error is the width of the band about the least-squares surface that holds them all.
    """
    if not isinstance(surface, Primitive):
        return {}
    record: Record = {"form_error": float(np.ptp(distances))}
    if isinstance(surface, Plane):
        width, length = sorted(float(np.ptp(points @ axis)) for axis in surface.pose.axes[:2])
        return record | {"length": length, "width": width}
    if isinstance(surface, Cylinder | Cone):
        record["length"] = float(np.ptp(points @ surface.pose.axis))
    return record | {"concave": facing < 0}
