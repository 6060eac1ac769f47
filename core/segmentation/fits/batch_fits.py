"""Fitting thousands of small groups of oriented points at once, to learn only how well they fit.

The axis starts from the normals' kinematic field, and takes a fixed number of steps. Arrays are
(groups, 3, samples).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import TINY, Floats, unit
from .stacked_profiles import (
    TaubinCircles,
    TurnedCircles,
    frames_along,
    least_direction,
    moved_axes,
    rotation_axes,
)

BATCH = 256  # Groups that are fitted at once. Their arrays stay in the processor's cache.

_STEPS = 2  # The start is close, so that a third step changes few errors by a tenth.
_DAMPING = 1e-6  # Of the trace. It holds the motions that slide the surface along itself.


class BatchFit(NamedTuple):
    residuals: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
    parameter_count: int
    penalty: float  # The factor on its error that pays for its further parameters.


def centered(points: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Each group moved to its weighted mean and scaled to an RMS radius of 1, and that radius."""
    offsets = points - points @ shares[:, :, None]
    radii = np.sqrt((offsets**2).sum(axis=1).mean(axis=1)) + TINY
    return offsets / radii[:, None, None], radii


def plane_residuals(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The distances and normals of the best plane through points that are centered on 0."""
    normal = least_direction(points, shares)
    return (normal[:, None] @ points)[:, 0], np.broadcast_to(normal[:, :, None], points.shape)


def cylinder_residuals(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The distances and normals of the best cylinder."""
    axes = least_direction(normals, shares)
    for step in range(_STEPS + 1):
        local = (frames := frames_along(axes)) @ points
        circles = TaubinCircles(local[:, :2], shares)
        if step < _STEPS:
            tilts = _solved(circles.normal_equations(-circles.gradients * local[:, 2:]))[:, :2]
            axes = unit(axes + (tilts[:, None] @ frames[:, :2])[:, 0])
    distances, slopes = circles.distances_and_normals()
    return distances, frames[:, :2].swapaxes(1, 2) @ slopes


def revolution_residuals(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The distances and normals of the best cone, sphere or torus."""
    ((origins, axes),) = rotation_axes(points, normals, shares, 1)
    for step in range(_STEPS + 1):
        circles = TurnedCircles(points, shares, origins, axes)
        if step < _STEPS:
            origins, axes = moved_axes(origins, circles.frames, _solved(circles.axis_equations()))
    distances, slopes = circles.distances_and_normals()
    outward = circles.local[:, :2] * (slopes[:, 0] / circles.radii)[:, None]
    return distances, circles.frames.swapaxes(1, 2) @ np.hstack([outward, slopes[:, 1:]])


FITS = (
    BatchFit(plane_residuals, 3, 1.0),
    BatchFit(cylinder_residuals, 5, 1.15),
    BatchFit(revolution_residuals, 7, 1.4),
)


def _solved(systems: Floats) -> Floats:
    matrices = systems[..., :-1]
    damping = _DAMPING * np.trace(matrices, axis1=1, axis2=2)[:, None, None]
    return -np.linalg.solve(matrices + damping * np.eye(systems.shape[1]), systems[..., -1:])[
        ..., 0
    ]
