"""Fitting primitives to hundreds of small sets of vertices at once.

One fit to a dozen vertices costs little but numpy's overhead, so the sets are stacked. A cylinder,
a cone and a torus are each a profile turned about an axis. The profile is a direct fit (Taubin's),
which leaves only the axis to refine, by variable projection.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, unit
from ...base.limits import MAX_RADIUS
from ...base.pose import Pose, Similarity
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere
from ...surfaces.torus import Torus

# Which of the terms r² + z², r and z each shape's profile has.
_PROFILE_TERMS = {"CYLINDER": (0, 1, 0), "CONE": (0, 1, 1), "TORUS": (1, 1, 1)}
_STEPS = 20  # A work limit. Starts that lead to an exact fit get there in about half as many.
_RIDGE = 1e-11  # Keeps a singular system solvable, for data of size 1.
_FIRST_DAMPING = 1e-5  # Of each parameter's own curvature.
_MIN_GAIN = 0.1  # Of the cost. A start that gains less by a step is settling on a poor fit.
_MAX_LAG = 30.0  # A start with this many times the cost of a set's best is given up.


@dataclass(frozen=True, eq=False)
class Seeds:
    """Sets of vertices and facets, padded to one length and each scaled to size 1."""

    points: Floats  # (b, n, 3)
    shares: Floats  # (b, n), which sum to 1 and are 0 for the padding.
    centers: Floats  # (b, m, 3), of the facets.
    normals: Floats  # (b, m, 3), facing one way, and zero for the padding.
    centroids: Floats  # (b, 3), in the mesh.
    sizes: Floats  # (b,), in the mesh.

    @classmethod
    def of(cls, points: Floats, is_used: Mask, centers: Floats, normals: Floats) -> "Seeds":
        shares = is_used / is_used.sum(axis=1, keepdims=True)
        centroids = shares[:, None] @ points
        sizes = (length(points - centroids) * is_used).max(axis=1)[:, None, None] + TINY
        points, centers = (points - centroids) * is_used[..., None], centers - centroids
        return cls(points / sizes, shares, centers / sizes, normals, centroids[:, 0], sizes.ravel())

    @property
    def depths(self) -> Floats:
        """Each seed's RMS distance from its best plane, in the mesh."""
        scatter = (_transposed(self.points) * self.shares[:, None]) @ self.points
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
        profiles = _Circles(seeds.points.transpose(0, 2, 1), seeds.shares, (1, 1, 1, 1))
    else:
        origins, axes = _refine_axes(seeds, shape, (enough / seeds.sizes) ** 2)
        profiles = _meridians(seeds.points, seeds.shares, origins, axes, shape)[0]
    errors = seeds.sizes * np.sqrt(profiles.costs)
    for row in np.flatnonzero(errors <= max_error).tolist():
        pose = Pose.at() if shape == "SPHERE" else Pose.along(origins[row], axes[row])
        if (surface := _surface(shape, pose, profiles, row)) is not None and surface.is_valid:
            placement = Similarity(float(seeds.sizes[row]), seeds.centroids[row])
            yield SeedFit(row, surface.moved(placement), float(errors[row]))


class _Circles:
    """Taubin's circles, lines or spheres through sets of coordinates (b, d, n)."""

    def __init__(self, coordinates: Floats, shares: Floats, used: tuple[int, ...]) -> None:
        self.means = (coordinates @ shares[..., None])[..., 0]
        self.offsets = coordinates - self.means[..., None]
        squares = np.square(self.offsets).sum(axis=1)
        self.spreads = np.sqrt(dot(squares, shares))[:, None] + _RIDGE
        bends = (squares - self.spreads**2) / (2 * self.spreads)
        kept = np.flatnonzero(used)
        terms = np.concatenate([bends[:, None], self.offsets], axis=1)[:, kept]
        vectors = np.linalg.eigh((terms * shares[:, None]) @ _transposed(terms))[1]
        modes = _transposed(vectors) @ terms
        self.distances, self.other_modes = modes[:, 0], modes[:, 1:]
        self.coefficients = np.zeros((len(shares), len(used)))
        self.coefficients[:, kept] = vectors[..., 0]
        self.costs = dot(self.distances**2, shares)

    @cached_property
    def curvatures(self) -> Floats:
        return self.coefficients[:, 0] / self.spreads[:, 0]

    @property
    def gradients(self) -> Floats:
        return self.curvatures[:, None, None] * self.offsets + self.coefficients[:, 1:, None]


def _surface(shape: str, pose: Pose, profiles: _Circles, row: int) -> Primitive | None:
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


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)


def _frames(axes: Floats) -> Floats:
    """Frames (b, 3, 3) whose last rows are these axes."""
    other = np.eye(3)[np.abs(axes).argmin(axis=1)]
    across = unit(other - dot(other, axes)[:, None] * axes)
    return np.stack([across, np.cross(axes, across), axes], axis=1)


def _meridians(
    points: Floats, shares: Floats, origins: Floats, axes: Floats, shape: str
) -> tuple[_Circles, Floats, Floats]:
    """The best profiles about the axes, the axes' frames, and the points (b, 3, n) in those."""
    frames = _frames(axes)
    local = frames @ _transposed(points - origins[:, None])
    radial = np.sqrt(local[:, 0] ** 2 + local[:, 1] ** 2)
    coordinates = np.stack([radial, local[:, 2]], axis=1)
    return _Circles(coordinates, shares, _PROFILE_TERMS[shape]), frames, local


def _normal_equations(
    points: Floats, shares: Floats, origins: Floats, axes: Floats, shape: str
) -> tuple[Floats, Floats, Floats]:
    """The costs, and the Gauss-Newton systems [matrix | gradient] for moving the axes' frames."""
    profiles, frames, local = _meridians(points, shares, origins, axes, shape)
    x, y, z = local.transpose(1, 0, 2)
    outward, upward = profiles.gradients.transpose(1, 0, 2)
    outward = outward / (profiles.offsets[:, 0] + profiles.means[:, :1] + _RIDGE)
    lever = upward - z * outward
    motions = np.stack([-x * outward, -y * outward, x * lever, y * lever, np.ones_like(x)], axis=1)
    rows = np.concatenate([motions, profiles.other_modes, profiles.distances[:, None]], axis=1)
    return profiles.costs, (rows[:, :-1] * shares[:, None]) @ _transposed(rows), frames


def _refine_axes(seeds: Seeds, shape: str, least_costs: Floats) -> tuple[Floats, Floats]:
    """Refine several axes for each seed by Levenberg-Marquardt, and return its best."""
    count, (origins, axes) = len(seeds.sizes), _start_axes(seeds, shape)
    active = np.arange(len(axes))
    rows, damping = active % count, np.full(len(axes), _FIRST_DAMPING)
    costs, systems, frames = _normal_equations(
        seeds.points[rows], seeds.shares[rows], origins, axes, shape
    )
    identity = np.eye(systems.shape[1])
    for done in range(_STEPS):
        matrices, gradients = systems[active, :, :-1], systems[active, :, -1:]
        damped = matrices * (1 + damping[active, None, None] * identity) + _RIDGE**1.5 * identity
        steps = -np.linalg.solve(damped, gradients)[..., 0]
        shifts, tilts = (steps[:, :4].reshape(-1, 2, 2) @ frames[active, :2]).transpose(1, 0, 2)
        new_axes = unit(axes[active] + tilts)
        new_origins = np.clip(origins[active] + shifts, -MAX_RADIUS, MAX_RADIUS)
        new_origins -= dot(new_origins, new_axes)[:, None] * new_axes
        trial = _normal_equations(
            seeds.points[rows[active]], seeds.shares[rows[active]], new_origins, new_axes, shape
        )
        gains = 1 - trial[0] / (costs[active] + TINY)
        is_better = gains > 0
        for values, new in zip(
            (costs, systems, frames, origins, axes), (*trial, new_origins, new_axes), strict=True
        ):
            values[active[is_better]] = new[is_better]
        damping[active] *= np.where(is_better, 0.03, 30)
        damping[active] = np.maximum(damping[active], np.where(is_better, _RIDGE, _FIRST_DAMPING))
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
    normals, is_used = seeds.normals, length(seeds.normals)[..., None]
    spread = normals - is_used * normals.sum(axis=1, keepdims=True) / is_used.sum(1, keepdims=True)
    # A cylinder's normals lie in a plane through zero, and a cone's in some other plane.
    directions = [
        np.linalg.eigh(_transposed(field) @ field)[1][..., 0] for field in (normals, spread)
    ]
    if shape == "CYLINDER":
        starts = [_axes_along(seeds, directions[0], 3)]
    elif shape == "CONE":
        starts = [_axes_along(seeds, axes, 5) for axes in directions[::-1]]
        starts += _rotation_axes(seeds.centers, normals, 1)
    else:
        starts = _rotation_axes(seeds.centers, normals, 2)
        starts += _rotation_axes(seeds.points, _quadric_normals(seeds), 2)
        starts += [_axes_along(seeds, axes, 5) for axes in directions]
    return np.vstack([start[0] for start in starts]), np.vstack([start[1] for start in starts])


def _axes_along(seeds: Seeds, axes: Floats, term_count: int) -> tuple[Floats, Floats]:
    """Place axes by fitting cylinders (3 terms) or quadrics of revolution (5) along them."""
    frames = _frames(axes)
    x, y, z = (frames @ _transposed(seeds.points)).transpose(1, 0, 2)
    terms = np.stack([2 * x, 2 * y, np.ones_like(z), z, z * z][:term_count], axis=1)
    weighted = terms * seeds.shares[:, None]
    matrices = weighted @ _transposed(terms) + _RIDGE * np.eye(term_count)
    centers = np.linalg.solve(matrices, weighted @ (x * x + y * y)[..., None])[:, :2]
    return (_transposed(centers) @ frames[:, :2])[:, 0], axes


def _rotation_axes(points: Floats, normals: Floats, count: int) -> list[tuple[Floats, Floats]]:
    """The axes of the rotations that best slide surfaces with these normals along themselves."""
    moments = np.cross(points, normals)
    shifts = -np.linalg.solve(
        _transposed(normals) @ normals + _RIDGE * np.eye(3), _transposed(normals) @ moments
    )
    residuals = moments + normals @ shifts
    rotations = np.linalg.eigh(_transposed(residuals) @ residuals)[1]
    pairs = zip(
        *(v.transpose(2, 0, 1)[:count] for v in (rotations, shifts @ rotations)), strict=True
    )
    return [(np.cross(axes, shift).clip(-MAX_RADIUS, MAX_RADIUS), axes) for axes, shift in pairs]


def _quadric_normals(seeds: Seeds) -> Floats:
    """Normals at the vertices, from a quadric through them. Those of coarse facets are rough."""
    points, (first, second) = seeds.points, np.triu_indices(3)
    terms = np.concatenate([points, points[..., first] * points[..., second]], axis=2)
    terms = terms - seeds.shares[:, None] @ terms
    # The quadric's mean slope along the facets' normals is held, so that it is no pair of sheets.
    centers, normals = seeds.centers, seeds.normals
    products = (
        centers[..., first] * normals[..., second] + centers[..., second] * normals[..., first]
    )
    slopes = np.concatenate([normals, products], axis=2).sum(axis=1)
    scatter = (_transposed(terms) * seeds.shares[:, None]) @ terms + _RIDGE * np.eye(9)
    coefficients = np.linalg.solve(scatter, slopes[..., None])[..., 0]
    halves = np.zeros((len(points), 3, 3))
    halves[:, first, second] = coefficients[:, 3:]
    gradients = coefficients[:, None, :3] + points @ (halves + _transposed(halves))
    return unit(gradients) * (seeds.shares > 0)[..., None]
