"""Wrapping a point cloud in a closed mesh that faces outward.

The points are thickened until they leave no holes, and the outside of that is drawn back in onto
them. This needs no normals, so it also parts the sides of a wall that is as thin as the points are
far apart. A scan from one side has no inside, and takes it from the winding number of its normals.
"""

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt, map_coordinates

from ..base.arrays import TINY, Floats, Index, Indices, Mask, dot, thinned, unit
from ..base.errors import FitError
from ..base.progress import Work, by_chunks, subtask
from ..mesh.graphs import components, neighbor_means
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree, nearest_neighbors, tangent_planes
from ..mesh.remeshing import LabeledMesh, remeshed
from ..mesh.triangle_mesh import TriangleMesh
from ..mesh.voxels import surface_nets
from .oriented_points import cloud_points

MIN_POINTS = 500  # With fewer, the holes between them are as large as the part's faces.

_MAX_POINTS = 120_000  # A work limit.
_NEIGHBORS = 16  # The points that show the spacing.
_NEAREST = 6, 14  # Those that place a vertex: first the nearer layer, and then enough for no noise.
_OUTER_QUANTILE = 0.2  # Of those, at first. At a rim, most of them lie down the sides.
_SPARSE_QUANTILE, _STRAY_RATIO = 0.7, 3.0  # Of the spacing. A point with so much more is a stray.
_MAX_CELLS, _WINDING_CELLS = 160, 36  # Work limits on the longest side of each grid.
_MIN_PIECE = 0.01  # Of the area. A smaller piece wraps a few strays.
_FAIRING_ROUNDS = 8  # They take out the steps of the grid.
_LAYER_NEIGHBORS, _PLACES = 40, 1000  # The points that show two layers, and where they are tried.
_TWO_LAYERS, _MIN_LAYERED_SHARE = 2.1, 0.25  # A kurtosis. That of noise is 3, and of two planes 1.
_MAX_EDGE = 0.013  # Of the size. So that even a sparse cloud's small faces have an inside.
_POINTS_AT_ONCE = 20_000
# Lengths are in spacings of the points.
_CELL, _EDGE = 1.3, 2.0
_THICKENING = 2.3  # Random points leave a hole of this radius once in ten million.
_CLEARANCE = 0.05  # It keeps the two sides of a thin wall apart.
_MIN_FILLED = 0.1  # Of the thickened points. A closed cloud holds more, or has thin walls.


def wrapped(cloud: TriangleMesh) -> Work[HalfedgeMesh]:
    """The closed mesh around a cloud of size 1. Where there are no points, it is a guess."""
    points, spacing = _without_strays(cloud.points)
    spacing = max(spacing, np.ptp(points, axis=0).max() / (_CELL * _MAX_CELLS))
    cell, radius, tree = _CELL * spacing, _THICKENING * spacing, kd_tree(points)
    origin = points.min(axis=0) - radius
    shape = np.ceil((points.max(axis=0) + radius - origin) / cell).astype(Index) + 1

    def is_near(places: Floats) -> Mask:
        return np.isfinite(tree.query(places, distance_upper_bound=radius)[0])

    nodes = origin + cell * np.indices(shape.tolist()).reshape(3, -1).T
    shell = (yield from by_chunks(is_near, nodes, 5 * _POINTS_AT_ONCE)).reshape(shape)
    solid = binary_fill_holes(shell)
    is_thin = _has_two_layers(points)
    if solid.sum() < (1 + _MIN_FILLED) * shell.sum() and not is_thin:
        behind = yield from _behind(points, nodes, shape)
        solid = binary_fill_holes(
            shell | (behind.any() & (distance_transform_edt(~behind) < radius / cell))
        )
    yield 0.3
    places, quads = surface_nets(solid)
    mesh = _main_pieces(
        HalfedgeMesh(origin + cell * places, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    )
    own = LabeledMesh(mesh, np.zeros(len(mesh.triangles), Index))
    own = own.at(own.smoothed(mesh.points, _FAIRING_ROUNDS))
    edge = np.array([min(_EDGE * spacing, _MAX_EDGE)])
    own = yield from subtask(remeshed(own, edge), 0.4, 0.2)
    # Drawn in again, it reaches into the corners, but the sides of a thin wall would come together.
    for count, rest in zip(_NEAREST, (radius,) if is_thin else (radius, 0.0), strict=False):
        own = own.at(_drawn_in(own.mesh, points, count, spacing, rest))
        own = yield from subtask(remeshed(own, edge), 0.6, 0)
    return own.mesh


def _without_strays(given: Floats) -> tuple[Floats, float]:
    """The distinct points that have neighbors, and their spacing."""
    points = np.unique(given[thinned(len(given), _MAX_POINTS)], axis=0)
    if len(points) < MIN_POINTS:
        raise FitError(
            f"Bare points have to be at least {MIN_POINTS} to make a solid, and these are "
            f"{len(points)}. Use a denser cloud, or Fit Primitive"
        )
    distances = nearest_neighbors(points, _NEIGHBORS)[0]
    spacings = distances[:, -1] * np.sqrt(np.pi / _NEIGHBORS)
    spacing = float(np.quantile(spacings, _SPARSE_QUANTILE))
    return points[spacings < _STRAY_RATIO * spacing], spacing


def _has_two_layers(points: Floats) -> bool:
    """Whether in many places the points lie to either side of their plane, and not around it."""
    groups = points[nearest_neighbors(points, _LAYER_NEIGHBORS, thinned(len(points), _PLACES))[1]]
    normals, scatters = tangent_planes(groups)
    heights = dot(groups - groups.mean(axis=1, keepdims=True), normals[:, None])
    kurtoses = np.mean(heights**4, axis=1) / (scatters**4 + TINY)
    return bool(np.mean((kurtoses < _TWO_LAYERS) & (scatters > 0)) > _MIN_LAYERED_SHARE)


def _behind(points: Floats, nodes: Floats, shape: Indices) -> Work[Mask]:
    """Which nodes of the grid the points enclose, although they leave an opening."""
    oriented = cloud_points(TriangleMesh(points, np.empty((0, 3), Index)))
    oriented = oriented.reversed() if oriented.faces_inward else oriented
    step = int(np.ceil(shape.max() / _WINDING_CELLS))
    coarse = nodes.reshape(*shape, 3)[::step, ::step, ::step]
    numbers = yield from by_chunks(oriented.winding_numbers, coarse.reshape(-1, 3), 2048)
    places = np.indices(shape.tolist()) / step
    return map_coordinates(numbers.reshape(coarse.shape[:3]), places, order=1) > 0.5


def _main_pieces(mesh: HalfedgeMesh) -> HalfedgeMesh:
    pieces = components(len(mesh.triangles), mesh.face_links)
    return HalfedgeMesh.of(
        mesh.select_faces(np.bincount(pieces)[pieces] > _MIN_PIECE * len(pieces))
    )


def _drawn_in(
    mesh: HalfedgeMesh, points: Floats, count: int, spacing: float, rest: float
) -> Floats:
    """The vertices, moved along their normals onto the nearest points, or else in by `rest`."""
    gaps, nearest = kd_tree(points).query(mesh.points, count)
    reach = 2 * _THICKENING * spacing
    means = neighbor_means(len(mesh.points), mesh.halfedges)
    normals = unit(mesh.vertex_normals + means @ mesh.vertex_normals)
    heights = dot(mesh.points[:, None] - points[nearest], normals[:, None])
    heights = np.quantile(heights, _OUTER_QUANTILE if rest else 0.5, axis=1)
    heights = np.where(gaps[:, 0] < reach, heights - _CLEARANCE * spacing, rest).clip(
        -spacing, reach
    )
    return mesh.points - heights[:, None] * normals
