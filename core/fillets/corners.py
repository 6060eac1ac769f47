"""The patch where three or more walls meet."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import Floats, Mask, arc_lengths, length, points_along, thinned, unit
from ..base.pose import Pose
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.intersection import intersect
from .edge_blend import EdgeBlend
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate
from .profiles import RollingBall
from .request import FilletRequest
from .wall_pair import OrientedWall
from .walls import Wall

STEPS_PER_SIDE = 24
_INWARD = np.linspace(0, 1, 13)[:, None]
KINKED = np.radians(15)


def corner_ball(
    sides: Sequence[OrientedWall], near: Floats, radius: float
) -> tuple[Floats, Floats, float]:
    """The center of a ball on all the walls, the ways from them to it, and how far it misses."""
    walls = [partial(side.offset, height=radius) for side in sides]
    center = intersect([(wall, np.arange(1)) for wall in walls], near[None], steps=12, longest=2)
    misses, normals = map(np.concatenate, zip(*(wall(center) for wall in walls), strict=True))
    return center[0], normals, float(np.abs(misses).max())


def in_corners(
    neighborhood: FilletNeighborhood, chosen: Mask, candidates: Sequence[BlendCandidate]
) -> Mask:
    """The faces that are on the ball where three fillets meet.

    Noise hides the line at which a fillet gives way to its corner, so it is worked out.
    """
    centers, found = neighborhood.mesh.facets.centers, np.zeros(len(chosen), bool)
    rolling = [candidate for candidate in candidates if type(candidate.profile) is RollingBall]
    for trio in combinations(rolling, 3):
        sides = {
            wall: side
            for one in trio
            for wall, side in zip(one.walls, one.profile.wall_pair.sides, strict=True)
        }
        if len(sides) == 3 and len({frozenset(one.walls) for one in trio}) == 3:
            radii = [one.profile.radii(centers[:1])[0] for one in trio]
            is_one_side = all(
                side.sign == sides[wall].sign
                for one in trio
                for wall, side in zip(one.walls, one.profile.wall_pair.sides, strict=True)
            )
            if not is_one_side or max(radii) > 1.15 * min(radii):
                continue
            radius = float(np.mean(radii))
            gaps = sum(np.abs(side.distance(centers[chosen])) for side in sides.values())
            center, normals, _ = corner_ball(
                list(sides.values()), centers[chosen][np.argmin(gaps)], radius
            )
            is_facing = ((center - centers) @ np.linalg.pinv(normals) > 0).all(axis=1)
            found |= chosen & is_facing & (np.abs(length(centers - center) - radius) < 0.3 * radius)
    return found


def fit_corner(
    neighborhood: FilletNeighborhood,
    faces: Mask,
    choices: Sequence[Sequence[Wall]],
    request: FilletRequest,
    tolerance: float,
    roughest: float = 0.04,
) -> EdgeBlend | None:
    """The ball, or else the blend, between the best of several sets of walls.

    None if it misses by more than `roughest` of the corner's size.
    """
    points = neighborhood.mesh.points[neighborhood.mesh.vertices_of(faces)]
    points = points[thinned(len(points), 1000)]
    size = float(length(np.ptp(points, axis=0)))
    options = [
        (walls, [OrientedWall.facing(wall.surface, points) for wall in walls]) for walls in choices
    ]

    def error(corner: EdgeBlend) -> float:
        return float(np.abs(corner.sheet.distance(points)).mean())

    found = []
    for walls, sides in options if request.method != "BLEND" else ():
        if ball := _ball(sides, points, size):
            center, radius, sheet = ball
            found.append(
                EdgeBlend(
                    "ROLLING_BALL", walls, sides, sheet, center[None], np.array([radius]), faces
                )
            )
    if request.method in ("AUTO", "BLEND") and all(
        error(one) > max(tolerance, 0.01 * size) for one in found
    ):
        blends = (
            _blend(neighborhood, faces, *option, points, request, tolerance) for option in options
        )
        found += [blend for blend in blends if blend and blend.tangency() < KINKED]
    best = min(found, key=error, default=None)
    return best if best and error(best) < roughest * size + tolerance else None


def flattened(corner: EdgeBlend) -> EdgeBlend:
    """The flat face between a ball's contacts, which is the corner of chamfers."""
    tips = corner.sheet.points_at(
        np.arange(len(corner.sides)) / len(corner.sides), np.zeros(len(corner.sides))
    )
    shares = np.linspace(0, 1, STEPS_PER_SIDE, endpoint=False)[:, None]
    rim = (tips[:, None] + shares * (np.roll(tips, -1, axis=0) - tips)[:, None]).reshape(-1, 1, 3)
    sheet = BSplineSurface.through(
        rim + _INWARD * (tips.mean(axis=0) - rim), closed=True, pinched=True
    )
    return replace(corner, method="CHAMFER", sheet=sheet, radii=np.zeros(1))


def _blend(
    neighborhood: FilletNeighborhood,
    faces: Mask,
    walls: Sequence[Wall],
    sides: Sequence[OrientedWall],
    points: Floats,
    request: FilletRequest,
    tolerance: float,
) -> EdgeBlend | None:
    """Over the outline of the points."""
    gaps = np.array([side.distance(points) for side in sides])
    between = gaps.min(axis=0) > tolerance
    is_apart = gaps.min(axis=1).max() > 0.2 * np.ptp(points, axis=0).max()
    if between.sum() < 4 or is_apart or gaps.min() < -3 * tolerance:
        return None
    blend = request.blend(sides, points, tolerance)
    rim = _outline(points, STEPS_PER_SIDE * len(sides))[:, None]
    fan = rim + _INWARD * (blend.projected(points[between].mean(axis=0)[None]) - rim)
    grid = blend.projected(fan.reshape(-1, 3)).reshape(fan.shape)
    if (
        not np.isfinite(grid).all()
        or np.ptp(grid, axis=(0, 1)).max() > 2 * np.ptp(points, axis=0).max()
    ):
        return None
    ring, pole = grid[:, -2], grid[0, -1]
    sheet = BSplineSurface.through(grid, closed=True, pinched=True)
    drop = abs(np.mean((ring - pole) @ sheet.normal(pole[None])[0]))
    radius = np.mean(length(ring - pole) ** 2) / (2 * drop + 1e-12)
    details = blend.details(neighborhood.placement.scale, neighborhood.placement.shift)
    return EdgeBlend(
        "BLEND", walls, sides, sheet, pole[None], np.array([radius]), faces, None, details
    )


def nearby_sets(
    neighborhood: FilletNeighborhood, faces: Mask, walls: Sequence[Wall]
) -> list[Sequence[Wall]]:
    """Sets of walls that a selection of nothing but a corner may lie between."""
    points = neighborhood.mesh.points[neighborhood.mesh.vertices_of(faces)]
    near = sorted(walls, key=lambda wall: (not wall.is_named, wall.tree.query(points)[0].min()))[:6]
    if sum(wall.is_named for wall in near) > 2:
        return [[wall for wall in near if wall.is_named]]
    return [*combinations(near, 3), *([near] if len(near) > 3 else [])]


def _ball(
    sides: Sequence[OrientedWall], points: Floats, size: float
) -> tuple[Floats, float, BSplineSurface] | None:
    center, radius = points.mean(axis=0), size / 2
    for _ in range(15):
        center, normals, miss = corner_ball(sides, center, radius)
        heading = np.linalg.lstsq(normals, np.ones(len(sides)), rcond=1e-3)[0]
        rates = 1 - unit(center - points) @ heading
        step = -(rates @ (radius - length(center - points))) / (rates @ rates + 1e-30)
        if abs(step) < 1e-9:
            break
        radius = float(np.clip(radius + step, radius / 2, 2 * radius))
    if miss > 0.01 * radius or np.linalg.svd(normals, compute_uv=False)[2] < 0.05:
        return None
    middle = unit(normals.mean(axis=0))
    x, y, _ = Pose.along(np.zeros(3), middle).local(normals)
    ways = normals[np.argsort(np.arctan2(y, x))]
    shares = np.linspace(0, 1, STEPS_PER_SIDE, endpoint=False)[:, None]
    angles = np.arccos(np.clip((ways * np.roll(ways, -1, axis=0)).sum(axis=1), -1, 1))[
        :, None, None
    ]
    rim = (
        np.sin((1 - shares) * angles) * ways[:, None]
        + np.sin(shares * angles) * np.roll(ways, -1, axis=0)[:, None]
    )
    rim = unit(rim.reshape(-1, 1, 3))
    grid = center - radius * unit(rim + _INWARD * (middle - rim))
    return center, radius, BSplineSurface.through(grid, closed=True, pinched=True)


def _outline(points: Floats, count: int) -> Floats:
    """Evenly spaced places round the points, as they are seen face on."""
    offsets = points - points.mean(axis=0)
    flat = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][:2].T
    hull = ConvexHull(flat, qhull_options="QJ").vertices
    loop = points[np.append(hull, hull[0])]
    return points_along(loop, np.linspace(0, arc_lengths(loop)[-1], count, endpoint=False))
