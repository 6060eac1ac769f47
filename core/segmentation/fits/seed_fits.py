"""Fitting primitives exactly to the seeds of an exact mesh, hundreds at once.

A few coarse facets give only rough axes, so each seed starts from several.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, length, unit
from ...base.limits import MAX_RADIUS
from ...base.pose import Pose, Similarity
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere
from ...surfaces.torus import Torus
from .stacked_profiles import (
    RIDGE,
    TaubinCircles,
    TurnedCircles,
    frames_along,
    least_direction,
    moments,
    moved_axes,
    rotation_axes,
)

# Which of the terms r² + z², r and z each shape's profile has.
_PROFILE_TERMS = {"CYLINDER": (0, 1, 0), "CONE": (0, 1, 1), "TORUS": (1, 1, 1)}
_STEPS = 20  # A work limit. Starts that lead to an exact fit get there in about half as many.
_FIRST_DAMPING = 1e-5  # Of each parameter's own curvature.
_MIN_GAIN = 0.1  # Of the cost. A start that gains less by a step is settling on a poor fit.
_MAX_LAG = 30.0  # A start with this many times the cost of a set's best is given up.


@dataclass(frozen=True, eq=False)
class Seeds:
    """Sets of vertices and facets, padded to one length and each scaled to size 1."""

    points: Floats  # (b, 3, n)
    shares: Floats  # (b, n), which sum to 1 and are 0 for the padding.
    centers: Floats  # (b, 3, m), of the facets.
    normals: Floats  # (b, 3, m), facing one way, and zero for the padding.
    centroids: Floats  # (b, 3), in the mesh.
    sizes: Floats  # (b,), in the mesh.

    @classmethod
    def of(cls, points: Floats, is_used: Mask, centers: Floats, normals: Floats) -> "Seeds":
        shares = is_used / is_used.sum(axis=1, keepdims=True)
        centroids = shares[:, None] @ points
        sizes = (length(points - centroids) * is_used).max(axis=1)[:, None, None] + TINY
        points, centers = (points - centroids) * is_used[..., None], centers - centroids
        points, centers, normals = (own.swapaxes(1, 2) for own in (points, centers, normals))
        return cls(points / sizes, shares, centers / sizes, normals, centroids[:, 0], sizes.ravel())

    @property
    def depths(self) -> Floats:
        """Each seed's RMS distance from its best plane, in the mesh."""
        scatter = moments(self.points, self.shares)
        return self.sizes * np.sqrt(np.abs(np.linalg.eigvalsh(scatter)[:, 0]))

    def __getitem__(self, rows: Indices) -> "Seeds":
        return Seeds(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class SeedFit:
    row: int  # Of the seeds.
    surface: Primitive
    error: float  # The RMS distance.


def fit_seeds(seeds: Seeds, shape: str, max_error: float, enough: float) -> Iterator[SeedFit]:
    """Fit one primitive to each seed, and yield the fits that are within an RMS distance.

    Of several fits that are close `enough`, the one from the likeliest start is taken.
    """
    if shape == "SPHERE":
        profiles = TaubinCircles(seeds.points, seeds.shares, (1, 1, 1, 1))
    else:
        origins, axes = _refine_axes(seeds, shape, (enough / seeds.sizes) ** 2)
        profiles = TurnedCircles(seeds.points, seeds.shares, origins, axes, _PROFILE_TERMS[shape])
    errors = seeds.sizes * np.sqrt(profiles.costs)
    for row in np.flatnonzero(errors <= max_error).tolist():
        pose = Pose.at() if shape == "SPHERE" else Pose.along(origins[row], axes[row])
        if (surface := _surface(shape, pose, profiles, row)) is not None and surface.is_valid:
            placement = Similarity(float(seeds.sizes[row]), seeds.centroids[row])
            yield SeedFit(row, surface.moved(placement), float(errors[row]))


def _surface(shape: str, pose: Pose, profiles: TaubinCircles, row: int) -> Primitive | None:
    """The primitive that a profile makes about an axis, if it is not flat."""
    mean, slopes = profiles.means[row], profiles.coefficients[row, 1:]
    if shape == "CYLINDER":
        return Cylinder(pose, mean[0])
    if shape == "CONE":
        half_angle = float(np.arctan(-slopes[1] / (slopes[0] or TINY)))
        return Cone(Pose(pose.origin + mean[1] * pose.axis, pose.axes), mean[0], half_angle)
    if abs(curvature := profiles.curvatures[row]) < 1 / MAX_RADIUS:
        return None
    center, radius = mean - slopes / curvature, 1 / abs(curvature)
    if shape == "SPHERE":
        return Sphere(Pose.at(center), radius)
    return Torus(Pose(pose.origin + center[1] * pose.axis, pose.axes), center[0], radius)


def _linearized(
    seeds: Seeds, rows: Indices, origins: Floats, axes: Floats, shape: str
) -> tuple[Floats, Floats, Floats]:
    """The costs about these axes, the Gauss-Newton systems for moving them, and their frames."""
    points, shares = seeds.points[rows], seeds.shares[rows]
    profiles = TurnedCircles(points, shares, origins, axes, _PROFILE_TERMS[shape])
    return profiles.costs, profiles.axis_equations(), profiles.frames


def _refine_axes(seeds: Seeds, shape: str, least_costs: Floats) -> tuple[Floats, Floats]:
    """Refine several axes for each seed by Levenberg-Marquardt, and return its best."""
    count, (origins, axes) = len(seeds.sizes), _start_axes(seeds, shape)
    active = np.arange(len(axes))
    rows, damping = active % count, np.full(len(axes), _FIRST_DAMPING)
    costs, systems, frames = _linearized(seeds, rows, origins, axes, shape)
    identity = np.eye(systems.shape[1])
    for done in range(_STEPS):
        matrices, gradients = systems[active, :, :-1], systems[active, :, -1:]
        damped = matrices * (1 + damping[active, None, None] * identity) + RIDGE**1.5 * identity
        steps = -np.linalg.solve(damped, gradients)[..., 0]
        new_origins, new_axes = moved_axes(origins[active], frames[active], steps)
        trial = _linearized(seeds, rows[active], new_origins, new_axes, shape)
        gains = 1 - trial[0] / (costs[active] + TINY)
        is_better = gains > 0
        for values, new in zip(
            (costs, systems, frames, origins, axes), (*trial, new_origins, new_axes), strict=True
        ):
            values[active[is_better]] = new[is_better]
        damping[active] *= np.where(is_better, 0.03, 30)
        damping[active] = np.maximum(damping[active], np.where(is_better, RIDGE, _FIRST_DAMPING))
        goes_on = (
            (np.abs(gains) > _MIN_GAIN)
            & (damping[active] < 10)
            & (costs[active] > least_costs[rows[active]] / 4)
        )
        if done >= 3:
            goes_on &= costs[active] < _MAX_LAG * costs.reshape(-1, count).min(axis=0)[rows[active]]
        if not len(active := active[goes_on]):
            break
    starts = np.maximum(costs.reshape(-1, count), least_costs).argmin(axis=0)
    best = starts * count + np.arange(count)
    return origins[best], axes[best]


def _start_axes(seeds: Seeds, shape: str) -> tuple[Floats, Floats]:
    """Several estimates of each seed's axis, as points on them and directions (s * b, 3)."""
    normals, is_used = seeds.normals, seeds.normals.any(axis=1)
    shares = is_used / is_used.sum(axis=1, keepdims=True).clip(1)
    # A cylinder's normals lie in a plane through zero, and a cone's in some other plane.
    spread = normals - normals @ shares[..., None]
    directions = [least_direction(field, shares) for field in (normals, spread)]
    if shape == "CYLINDER":
        starts = [_axes_along(seeds, directions[0], 3)]
    elif shape == "CONE":
        starts = [_axes_along(seeds, axes, 5) for axes in directions[::-1]]
        starts += rotation_axes(seeds.centers, normals, shares, 1)
    else:
        starts = rotation_axes(seeds.centers, normals, shares, 2)
        starts += rotation_axes(seeds.points, _quadric_normals(seeds), seeds.shares, 2)
        starts += [_axes_along(seeds, axes, 5) for axes in directions]
    return np.vstack([start[0] for start in starts]), np.vstack([start[1] for start in starts])


def _axes_along(seeds: Seeds, axes: Floats, term_count: int) -> tuple[Floats, Floats]:
    """Place axes by fitting cylinders (3 terms) or quadrics of revolution (5) along them."""
    frames = frames_along(axes)
    x, y, z = (frames @ seeds.points).swapaxes(0, 1)
    terms = [2 * x, 2 * y, np.ones_like(z), z, z * z][:term_count]
    sums = moments(np.stack([*terms, x * x + y * y], axis=1), seeds.shares)[:, :-1]
    centers = np.linalg.solve(sums[..., :-1] + RIDGE * np.eye(term_count), sums[..., -1:])[:, :2]
    return (centers.swapaxes(1, 2) @ frames[:, :2])[:, 0], axes


def _quadric_normals(seeds: Seeds) -> Floats:
    """Normals at the vertices, from a quadric through them. Those of coarse facets are rough."""
    points, (first, second) = seeds.points, np.triu_indices(3)
    terms = np.hstack([points, points[:, first] * points[:, second]])
    scatter = moments(terms - terms @ seeds.shares[..., None], seeds.shares) + RIDGE * np.eye(9)
    # The quadric's mean slope along the facets' normals is held, so that it is no pair of sheets.
    centers, normals = seeds.centers, seeds.normals
    products = centers[:, first] * normals[:, second] + centers[:, second] * normals[:, first]
    coefficients = np.linalg.solve(scatter, np.hstack([normals, products]).sum(2, keepdims=True))
    halves = np.zeros((len(points), 3, 3))
    halves[:, first, second] = coefficients[:, 3:, 0]
    gradients = coefficients[:, :3] + (halves + halves.swapaxes(1, 2)) @ points
    return unit(gradients.swapaxes(1, 2)).swapaxes(1, 2)
