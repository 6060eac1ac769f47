"""Making regions that are nearly parallel, square, coaxial or equal exactly so.

Larger regions are measured better, so each is held to those that came before it.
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

_COPLANAR = 0.05  # Times the share by which sizes may differ, for a part of size 1.


def regularized(
    surfaces: Sequence[AnalyticSurface], samples: Sequence[Samples], angle: float, share: float
) -> list[AnalyticSurface]:
    """`angle` and `share` say how far directions and sizes may be apart. The largest come first."""
    done: list[AnalyticSurface] = []
    for surface, own in zip(surfaces, samples, strict=True):
        shape, held = shape_named(surface.record()["shape"]), Constraints()
        if "tilt_x" in surface.motions:
            axes = [other.pose.axis for other in done if "tilt_x" in other.motions]
            held = replace(held, axis=as_vector(_direction(surface.pose.axis, axes, angle)))
        held = _placed(surface, own, done, held, share)
        held = replace(held, sizes=_sizes(surface, done, angle, share))
        done.append(fit_constrained(surface, shape, own, held)[0].surface if held else surface)
    return done


def _direction(axis: Floats, others: Sequence[Floats], angle: float) -> Floats | None:
    """The first of the others that it is parallel to, or else square to up to two of them."""
    known = np.reshape(others, (-1, 3))
    cosines = known @ axis
    if (parallel := np.abs(cosines) > np.cos(angle)).any():
        return known[parallel.argmax()]
    square = known[np.abs(cosines) < np.sin(angle)]
    if not len(square):
        return None
    crossings = np.cross(square[0], square)
    if (apart := length(crossings) > 0.5).any():
        return unit(crossings[apart.argmax()])
    return unit(axis - (axis @ square[0]) * square[0])


def _placed(
    surface: AnalyticSurface,
    samples: Samples,
    done: Sequence[AnalyticSurface],
    held: Constraints,
    share: float,
) -> Constraints:
    """Held in the plane, on the axis or at the center of the first that it nearly shares."""
    is_flat, is_ball = not surface.sizes(), "tilt_x" not in surface.motions
    axis = surface.pose.axis if held.axis is None else np.array(held.axis)
    middle = surface.nearest(samples.centroid[None])[0] if is_flat else surface.pose.origin
    if "z" not in surface.motions:
        middle = middle + (samples.centroid - middle) @ surface.pose.axis * surface.pose.axis
    reach = share * (_COPLANAR if is_flat else float(length(samples.points - middle).min()))
    for other in done:
        offset, has_axis = other.pose.origin - middle, "tilt_x" in other.motions
        if is_flat != (not other.sizes()):
            continue
        if is_ball:
            offset = offset - has_axis * (offset @ other.pose.axis) * other.pose.axis
        elif has_axis and abs(other.pose.axis @ axis) < 1 - 1e-12:
            continue
        else:
            along = (offset @ axis) * axis
            offset = along if is_flat else offset - along
        if length(offset) < reach:
            place = as_vector(middle + offset)
            return (
                replace(held, center=place) if is_flat or is_ball else replace(held, through=place)
            )
    return held


def _sizes(
    surface: AnalyticSurface, done: Sequence[AnalyticSurface], angle: float, share: float
) -> dict[str, float]:
    """A fillet's radius is the same size on a cylinder, a sphere and the tube of a torus."""
    held = {}
    for name, size in surface.sizes().items():
        kind, slack = name.removeprefix("minor_"), angle if is_angle(name) else share * size
        known = (
            value
            for other in done
            for own, value in other.sizes().items()
            if own.removeprefix("minor_") == kind and abs(value - size) < slack
        )
        if (value := next(known, None)) is not None:
            held[name] = value
    return held
