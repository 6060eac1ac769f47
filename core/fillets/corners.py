"""The surface where three or more walls meet: a ball on all of them, or an algebraic blend."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import Floats, Mask, arc_lengths, length, points_along, unit
from ..base.pose import Pose
from ..base.progress import PAUSE, Work, collected
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree
from ..part.wall_pair import OrientedWall
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.intersection import intersect
from .algebraic_blend import MIN_BLEND_POINTS
from .edge_blend import MAX_KINK, EdgeBlend
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate
from .profiles import RollingBall
from .request import FilletRequest
from .walls import Wall

# A corner's surface interpolates a polar grid, with these samples on each side and each spoke.
_ALONG_SIDE = np.linspace(0, 1, 24, endpoint=False)[:, None]
_ALONG_SPOKE = np.linspace(0, 1, 13)[:, None]
_MAX_POINTS = 1000  # Bounds the work of a fit.
_MAX_WALLS = 6  # Bounds the work: every three of the nearest walls are tried.
_MAX_RADIUS_RATIO = 1.15  # Fillets whose radii differ more do not end on one ball.
_SHELL_DEPTH = 0.3  # Of the radius. Faces this near a corner's ball belong to the corner.
_GOOD_BALL_ERROR = 0.01  # Of the corner's size. A ball this close needs no blend tried against it.
_MAX_WALL_MISS = 0.01  # Of the radius. Four or more walls need not all touch one ball.
_MIN_NORMAL_SPREAD = 0.05  # The least singular value. Coplanar normals leave the ball free to roll.
_MAX_WALL_DISTANCE = 0.2  # Of the corner's size. A wall farther from every point does not bound it.


def corner_ball(
    sides: Sequence[OrientedWall], near: Floats, radius: float
) -> tuple[Floats, Floats, float]:
    """The center of a ball on all the walls, their normals toward it, and its worst miss."""
    walls = [partial(side.offset, height=radius) for side in sides]
    center = intersect([(wall, np.arange(1)) for wall in walls], near[None], steps=12, longest=2)
    misses, normals = map(np.concatenate, zip(*(wall(center) for wall in walls), strict=True))
    return center[0], normals, float(np.abs(misses).max())


def corner_faces(
    neighborhood: FilletNeighborhood, chosen: Mask, candidates: Sequence[BlendCandidate]
) -> Mask:
    """The chosen faces that lie on a ball where three fillets meet.

    Noise hides the line at which a fillet gives way to its corner, so the walls decide it.
    """
    centers, found = neighborhood.mesh.facets.centers, np.zeros(len(chosen), bool)
    rolling = [candidate for candidate in candidates if type(candidate.profile) is RollingBall]
    for trio in combinations(rolling, 3):
        walls = [wall for fillet in trio for wall in fillet.walls]
        oriented = [side for fillet in trio for side in fillet.profile.wall_pair.oriented_walls]
        sides = list(dict(zip(walls, oriented, strict=True)).values())
        if len(sides) != 3 or len({frozenset(fillet.walls) for fillet in trio}) != 3:
            continue
        radii = [fillet.profile.radii(centers[:1])[0] for fillet in trio]
        signed_walls = {(wall, side.sign) for wall, side in zip(walls, oriented, strict=True)}
        if len(signed_walls) > 3 or max(radii) > _MAX_RADIUS_RATIO * min(radii):
            continue  # Convex fillets meet concave ones, or large ones meet small.
        radius = float(np.mean(radii))
        to_walls = sum(np.abs(side.distance(centers[chosen])) for side in sides)
        center, normals, _ = corner_ball(sides, centers[chosen][np.argmin(to_walls)], radius)
        is_between = ((center - centers) @ np.linalg.pinv(normals) > 0).all(axis=1)
        is_near = np.abs(length(centers - center) - radius) < _SHELL_DEPTH * radius
        found |= chosen & is_between & is_near
    return found


def nearby_wall_sets(
    mesh: HalfedgeMesh, faces: Mask, walls: Sequence[Wall]
) -> list[Sequence[Wall]]:
    """The sets of walls that the faces of a corner may lie between."""
    gaps = kd_tree(mesh.points[mesh.vertices_of(faces)]).query(mesh.points)[0][mesh.triangles]
    ranked = sorted(walls, key=lambda wall: (not wall.is_named, gaps[wall.faces].min()))
    near = ranked[:_MAX_WALLS]
    if sum(wall.is_named for wall in near) > 2:
        return [[wall for wall in near if wall.is_named]]
    return [*combinations(near, 3), near] if len(near) > 3 else [*combinations(near, 3)]


def fit_corner(
    neighborhood: FilletNeighborhood,
    faces: Mask,
    wall_sets: Sequence[Sequence[Wall]],
    request: FilletRequest,
    tolerance: float,
    max_error: float,
) -> Work[EdgeBlend | None]:
    """Fit a ball, or else a blend, between the best of several sets of walls.

    Return None if the best misses the faces by more than `max_error` of the corner's size.
    """
    points = neighborhood.points_of(faces, _MAX_POINTS)
    size = float(length(np.ptp(points, axis=0)))
    options = [
        (walls, [OrientedWall.facing(wall.surface, points) for wall in walls])
        for walls in wall_sets
    ]

    def error(corner: EdgeBlend) -> float:
        return float(np.abs(corner.surface.distance(points)).mean())

    found = []
    if request.method != "BLEND":
        for walls, sides in options:
            yield PAUSE
            if ball := _fit_ball(sides, points, size):
                found.append(EdgeBlend("ROLLING_BALL", walls, sides, *ball, faces))
    good_error = max(tolerance, _GOOD_BALL_ERROR * size)
    errors = yield from collected(map(error, found))
    if request.method in ("AUTO", "BLEND") and all(own > good_error for own in errors):
        for walls, sides in options:
            yield PAUSE
            blend = _fit_blend(neighborhood, faces, walls, sides, points, request, tolerance)
            if blend and blend.tangency() < MAX_KINK:
                found.append(blend)
                errors.append(error(blend))
    best = min(zip(errors, found, strict=True), key=lambda pair: pair[0], default=None)
    return best[1] if best and best[0] < max_error * size + tolerance else None


def chamfer_corner(ball: EdgeBlend) -> EdgeBlend:
    """The flat face between a corner ball's contacts, which is where chamfers meet."""
    count = len(ball.oriented_walls)
    tips = ball.surface.points_at(np.arange(count) / count, np.zeros(count))
    rim = tips[:, None] + _ALONG_SIDE * (np.roll(tips, -1, axis=0) - tips)[:, None]
    surface = _polar_surface(_polar_grid(rim, tips.mean(axis=0)))
    return replace(ball, method="CHAMFER", surface=surface, radii=np.zeros(1))


def _fit_ball(
    sides: Sequence[OrientedWall], points: Floats, size: float
) -> tuple[BSplineSurface, Floats, Floats] | None:
    """Fit the radius by Gauss-Newton. Return the surface, the center (1, 3) and the radius (1,)."""
    center, radius = points.mean(axis=0), size / 2
    for _ in range(15):
        center, normals, miss = corner_ball(sides, center, radius)
        center_rate = np.linalg.lstsq(normals, np.ones(len(sides)), rcond=1e-3)[0]
        rates = 1 - unit(center - points) @ center_rate
        step = -(rates @ (radius - length(center - points))) / (rates @ rates + 1e-30)
        if abs(step) < 1e-9:
            break
        radius = float(np.clip(radius + step, radius / 2, 2 * radius))
    spread = np.linalg.svd(normals, compute_uv=False)[2]
    if miss > _MAX_WALL_MISS * radius or spread < _MIN_NORMAL_SPREAD:
        return None
    # The rim is the great arcs from each contact to the next around the middle.
    middle = unit(normals.mean(axis=0))
    x, y, _ = Pose.along(np.zeros(3), middle).local(normals)
    starts = normals[np.argsort(np.arctan2(y, x)), None]
    ends = np.roll(starts, -1, axis=0)
    angles = np.arccos(np.clip((starts * ends).sum(axis=2, keepdims=True), -1, 1))
    rim = unit(np.sin((1 - _ALONG_SIDE) * angles) * starts + np.sin(_ALONG_SIDE * angles) * ends)
    surface = _polar_surface(center - radius * unit(_polar_grid(rim, middle)))
    return surface, center[None], np.array([radius])


def _fit_blend(
    neighborhood: FilletNeighborhood,
    faces: Mask,
    walls: Sequence[Wall],
    sides: Sequence[OrientedWall],
    points: Floats,
    request: FilletRequest,
    tolerance: float,
) -> EdgeBlend | None:
    """Fit an algebraic blend over the outline of the points, if they lie between the walls."""
    heights, extent = np.array([side.distance(points) for side in sides]), np.ptp(points, 0).max()
    between = points[heights.min(axis=0) > tolerance]
    is_apart = heights.min(axis=1).max() > _MAX_WALL_DISTANCE * extent
    if len(between) < MIN_BLEND_POINTS or is_apart or heights.min() < -3 * tolerance:
        return None
    blend = request.fit_blend(sides, points, tolerance)
    rim = _outline(points, len(_ALONG_SIDE) * len(sides))
    start = _polar_grid(rim, blend.project(between.mean(axis=0)[None]))
    grid = blend.project(start.reshape(-1, 3)).reshape(start.shape)
    if not np.isfinite(grid).all() or np.ptp(grid, axis=(0, 1)).max() > 2 * extent:
        return None
    # The radius is that of curvature at the pole, from the sagitta of the innermost ring.
    surface, ring, pole = _polar_surface(grid), grid[:, -2], grid[0, -1]
    sagitta = abs(np.mean((ring - pole) @ surface.normal(pole[None])[0]))
    radii = np.array([np.mean(length(ring - pole) ** 2) / (2 * sagitta + 1e-12)])
    details = blend.details(neighborhood.placement)
    return EdgeBlend("BLEND", walls, sides, surface, pole[None], radii, faces, details=details)


def _polar_grid(rim: Floats, pole: Floats) -> Floats:
    """Points (n, k, 3) on the straight spokes from n points of a rim to a pole."""
    rim = rim.reshape(-1, 1, 3)
    return rim + _ALONG_SPOKE * (pole - rim)


def _polar_surface(grid: Floats) -> BSplineSurface:
    return BSplineSurface.interpolating(grid, closed=True, pinched=True)


def _outline(points: Floats, count: int) -> Floats:
    """Evenly spaced points on the convex hull of the given ones, as those are seen face on."""
    offsets = points - points.mean(axis=0)
    flat = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][:2].T
    hull = ConvexHull(flat, qhull_options="QJ").vertices
    loop = points[np.append(hull, hull[0])]
    return points_along(loop, np.linspace(0, arc_lengths(loop)[-1], count, endpoint=False))
