"""Fitting thousands of small groups of oriented points at once, to learn only how well they fit.

Every primitive is a plane, a circle pushed along an axis, or a circle turned about one, where a
line counts as a circle. The axis starts from the normals' kinematic field. Then Taubin's circle in
the section and a Gauss-Newton step on the axis take turns. Arrays are (groups, 3, samples).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import TINY, Floats, unit

BATCH = 256  # Groups that are fitted at once. Their arrays stay in the processor's cache.

_STEPS = 2  # The start is close, so that a third step changes few errors by a tenth.
_DAMPING = 1e-6  # Of the trace. It holds the motions that slide the surface along itself.
_FARTHEST_AXIS = 50.0  # In radii of the group. Beyond it, a cylinder does as well.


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
    normal = _least_direction(points, shares)
    return _along(normal, points), np.broadcast_to(normal[:, :, None], points.shape)


def cylinder_residuals(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The distances and normals of the best cylinder."""
    axis = _least_direction(normals, shares)
    for step in range(_STEPS + 1):
        across = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)]))
        frame = np.stack([across, np.cross(axis, across)], axis=1)
        distances, slopes, others = _taubin_circle(frame @ points, shares)
        if step < _STEPS:
            tilts = slopes * _along(axis, points)[:, None]
            change = _gauss_newton(tilts, others, distances, shares)
            axis = unit(axis - (change[:, None] @ frame)[:, 0])
    return distances, frame.swapaxes(1, 2) @ slopes


def revolution_residuals(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The distances and normals of the best cone, sphere or torus, for points of radius about 1."""
    origin, axis = _rotation_axis(points, normals, shares)
    for step in range(_STEPS + 1):
        heights = _along(axis, offsets := points - origin[:, :, None])
        outward = offsets - axis[:, :, None] * heights[:, None]
        radii = np.sqrt(np.einsum("gxs,gxs->gs", outward, outward)) + TINY
        distances, slopes, others = _taubin_circle(np.stack([radii, heights], axis=1), shares)
        outward /= radii[:, None]
        if step < _STEPS:
            levers = slopes[:, 1] * radii - slopes[:, 0] * heights
            motions = np.hstack([-outward * slopes[:, :1], outward * levers[:, None]])
            change = _gauss_newton(motions, others, distances, shares)
            origin, axis = origin + change[:, :3], unit(axis + change[:, 3:])
    return distances, outward * slopes[:, :1] + axis[:, :, None] * slopes[:, 1:]


FITS = (
    BatchFit(plane_residuals, 3, 1.0),
    BatchFit(cylinder_residuals, 5, 1.15),
    BatchFit(revolution_residuals, 7, 1.4),
)


def _along(directions: Floats, points: Floats) -> Floats:
    return (directions[:, None] @ points)[:, 0]


def _moments(terms: Floats, shares: Floats) -> Floats:
    return (terms * shares[:, None]) @ terms.swapaxes(1, 2)


def _least_direction(vectors: Floats, shares: Floats) -> Floats:
    return np.linalg.eigh(_moments(vectors, shares))[1][:, :, 0]


def _rotation_axis(points: Floats, normals: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """A point and the direction of the line that comes nearest to meeting every normal."""
    moments = _moments(np.hstack([np.cross(points, normals, axis=1), normals]), shares)
    slides = -np.linalg.solve(moments[:, 3:, 3:] + _DAMPING * np.eye(3), moments[:, 3:, :3])
    axis = np.linalg.eigh(moments[:, :3, :3] + moments[:, :3, 3:] @ slides)[1][:, :, 0]
    origin = np.cross(axis, (slides @ axis[:, :, None])[:, :, 0])
    return origin.clip(-_FARTHEST_AXIS, _FARTHEST_AXIS), axis


def _taubin_circle(flat: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The distances from the best circle, its normals, and the functions that would change it."""
    offsets = flat - flat @ shares[:, :, None]
    squares = offsets[:, 0] ** 2 + offsets[:, 1] ** 2
    spread = np.sqrt((squares * shares).sum(axis=1, keepdims=True)) + TINY
    terms = np.hstack([offsets, ((squares - spread**2) / (2 * spread))[:, None]])
    vectors = np.linalg.eigh(_moments(terms, shares))[1]
    values = vectors.swapaxes(1, 2) @ terms
    gradients = vectors[:, :2, :1] + (vectors[:, 2, :1] / spread)[:, None] * offsets
    steepness = np.sqrt(gradients[:, 0] ** 2 + gradients[:, 1] ** 2) + TINY
    distances = 2 * values[:, 0] / (1 + steepness)
    values[:, 0] = 1
    return distances, gradients / steepness[:, None], values


def _gauss_newton(motions: Floats, others: Floats, distances: Floats, shares: Floats) -> Floats:
    """The step in the `motions` of the axis, while the `others` make up for what they can."""
    moments = _moments(np.hstack([motions, others, distances[:, None]]), shares)
    matrix = moments[:, :-1, :-1]
    damping = _DAMPING * np.trace(matrix, axis1=1, axis2=2)[:, None, None] * np.eye(matrix.shape[1])
    return -np.linalg.solve(matrix + damping, moments[:, :-1, -1:])[:, : motions.shape[1], 0]
