"""Making regions that are nearly parallel, square, coaxial or equal exactly so.

Larger regions are measured better, so each is refitted under constraints from the larger ones.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, length, unit
from ..base.constraints import Constraints, as_vector, is_angle
from ..estimation.constraints import fit_constrained
from ..mesh.samples import Samples
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.catalog import shape_named

_COPLANAR = 0.05  # Planes merge within this times `share` of the part's size.
_MIN_SINE = 0.5  # Two axes at a smaller angle fix their common perpendicular poorly.
_PARALLEL = 1 - 1e-12  # The cosine between axes that have been made parallel, less rounding.


def regularize(
    surfaces: Sequence[AnalyticSurface], samples: Sequence[Samples], angle: float, share: float
) -> list[AnalyticSurface]:
    """Refit each surface to agree with the earlier ones, which should be the larger.

    Directions within `angle` radians, and sizes that differ by less than `share`, are made equal.
    """
    earlier: list[AnalyticSurface] = []
    for surface, inliers in zip(surfaces, samples, strict=True):
        shape, constraints = shape_named(surface.record()["shape"]), Constraints()
        if "tilt_x" in surface.motions:
            axes = [other.pose.axis for other in earlier if "tilt_x" in other.motions]
            axis = _snapped_axis(surface.pose.axis, axes, angle)
            constraints = replace(constraints, axis=as_vector(axis))
        constraints = _with_position(surface, inliers, earlier, constraints, share)
        constraints = replace(constraints, sizes=_snapped_sizes(surface, earlier, angle, share))
        if constraints:
            surface = fit_constrained(surface, shape, inliers, constraints)[0].surface
        earlier.append(surface)
    return earlier


def _snapped_axis(axis: Floats, others: Sequence[Floats], angle: float) -> Floats | None:
    """The first other axis that is nearly parallel, or else one square to up to two others."""
    known = np.reshape(others, (-1, 3))
    cosines = known @ axis
    if (parallel := np.abs(cosines) > np.cos(angle)).any():
        return known[parallel.argmax()]
    square = known[np.abs(cosines) < np.sin(angle)]
    if not len(square):
        return None
    crossings = np.cross(square[0], square)
    if (apart := length(crossings) > _MIN_SINE).any():
        return unit(crossings[apart.argmax()])
    return unit(axis - (axis @ square[0]) * square[0])


def _with_position(
    surface: AnalyticSurface,
    samples: Samples,
    earlier: Sequence[AnalyticSurface],
    constraints: Constraints,
    share: float,
) -> Constraints:
    """Add the plane, axis or center of the first earlier surface that this one nearly shares."""
    is_flat, is_sphere = not surface.sizes(), "tilt_x" not in surface.motions
    axis = surface.pose.axis if constraints.axis is None else np.array(constraints.axis)
    middle = surface.nearest(samples.centroid[None])[0] if is_flat else surface.pose.origin
    if "z" not in surface.motions:
        middle = middle + (samples.centroid - middle) @ surface.pose.axis * surface.pose.axis
    reach = share * (_COPLANAR if is_flat else float(length(samples.points - middle).min()))
    for other in earlier:
        offset, has_axis = other.pose.origin - middle, "tilt_x" in other.motions
        if is_flat != (not other.sizes()):
            continue
        if is_sphere:
            if has_axis:
                offset = offset - (offset @ other.pose.axis) * other.pose.axis
        elif has_axis and abs(other.pose.axis @ axis) < _PARALLEL:
            continue
        else:
            along = (offset @ axis) * axis
            offset = along if is_flat else offset - along
        if length(offset) < reach:
            point = as_vector(middle + offset)
            if is_flat or is_sphere:
                return replace(constraints, center=point)
            return replace(constraints, through=point)
    return constraints


def _snapped_sizes(
    surface: AnalyticSurface, earlier: Sequence[AnalyticSurface], angle: float, share: float
) -> dict[str, float]:
    """The earlier sizes that nearly equal this surface's. A torus's tube counts as a radius."""
    sizes = {}
    for name, size in surface.sizes().items():
        kind, slack = name.removeprefix("minor_"), angle if is_angle(name) else share * size
        known = (
            value
            for other in earlier
            for other_name, value in other.sizes().items()
            if other_name.removeprefix("minor_") == kind and abs(value - size) < slack
        )
        if (value := next(known, None)) is not None:
            sizes[name] = value
    return sizes
