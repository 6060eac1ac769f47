"""The walls of a scan that keep one profile along an axis, such as a gear's teeth or a row of ribs.

Seen along that axis, the vertices of a wall fall on one curve, far closer together than they are in
the mesh. A section across the wall puts them in order.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import (
    Floats,
    Indices,
    Mask,
    arc_lengths,
    dot,
    edge_keys,
    mask_of,
    points_along,
    renumber,
    thinned,
    unit,
)
from ...base.pose import Pose
from ...mesh.chains import chains_of
from ...mesh.neighbors import kd_tree
from ..cells.cell_graph import CellGraph

# Lengths are in vertex spacings.
_MAX_LEAN = 0.3  # The part of a wall's normal that may point along the axis, as noise makes it.
_NEAR = 0.5  # A section cuts the corners of the profile by less.
_STEP = 0.2  # Between the points of a profile. A face one edge wide then has five.
_MIN_STEP = 2e-3  # Of the size. It is a work limit on a dense scan.
_TRACE_STEPS = 8  # For each step, so that the section tells the order of the vertices within one.
_MIN_VERTICES = 5  # For one point of a profile. Their median then ignores two strays.
_MIN_POINTS = 16  # Fewer cannot show two faces.
_MAX_VERTICES = 20_000  # A work limit. It leaves enough for each point of a long profile.
_MAX_SCATTER = 1.5  # Of the scan's error floor. A wall whose vertices scatter more is not extruded.
_DEVIATION_PER_MEDIAN = 1.48  # Of the absolute values of a normal distribution.


@dataclass(frozen=True, eq=False)
class Wall:
    pose: Pose  # Its axis is the direction of the extrusion.
    cells: Indices
    points: Floats  # (n, 2), in order along the profile.
    scatters: Floats  # The deviation of the vertices about each point, across the profile.


def flattened(pose: Pose, points: Floats) -> Floats:
    """The points (n, 2) as they are seen along the axis."""
    return pose.local(points)[:2].T


def side_cells(graph: CellGraph, seed: Indices, axis: Floats) -> Indices:
    """The cells that run along an axis, and that are joined to the seed by such cells."""
    is_side = np.abs(graph.normals @ axis) < _MAX_LEAN
    return graph.flood(seed[is_side[seed]], is_side)


def wall_through(
    graph: CellGraph, seed: Indices, sides: Indices, axis: Floats, floor: float
) -> Wall | None:
    """The wall among `sides` that the seed is on, if it keeps its profile to about `floor`."""
    pose = Pose.along(np.median(graph.centers[seed], axis=0), _squared_axis(graph, sides, axis))
    step = max(_STEP * graph.spacing, _MIN_STEP)
    section = _section(graph, pose, seed)
    if (span := arc_lengths(section)[-1]) < _MIN_POINTS * step:
        return None
    trace = points_along(section, np.arange(0, span, step / _TRACE_STEPS))
    tree, reach = kd_tree(trace), _NEAR * graph.spacing
    is_near = np.zeros(len(graph), bool)
    centers = flattened(pose, graph.centers[sides])
    is_near[sides] = tree.query(centers, distance_upper_bound=reach)[0] < reach
    cells = sides[is_near[sides]]
    is_inner = mask_of(graph.corners[cells].ravel(), len(graph.points))
    is_inner[graph.corners[~is_near]] = False
    vertices = graph.points[is_inner][thinned(int(is_inner.sum()), _MAX_VERTICES)]
    if len(vertices) < _MIN_POINTS * _MIN_VERTICES:
        return None
    normals = _normals_along(trace)
    for _ in range(2):
        places = tree.query(flattened(pose, vertices))[1]
        vertices, places = vertices[np.argsort(places)], np.sort(places)
        pose = _untilted(pose, vertices, normals[places])
    size = max(round(float(np.median(np.bincount(places // _TRACE_STEPS)))), _MIN_VERTICES)
    count = len(vertices) // size
    if count < _MIN_POINTS:
        return None
    groups = flattened(pose, vertices[: count * size]).reshape(count, size, 2)
    points, scatters = _middles(groups)
    if np.median(scatters) > _MAX_SCATTER * floor:
        return None
    return Wall(pose, cells, points, scatters)


def _squared_axis(graph: CellGraph, sides: Indices, axis: Floats) -> Floats:
    """The direction near `axis` that is most nearly square to these cells' normals."""
    pose, normals = Pose.along(np.zeros(3), axis), graph.normals[graph.subsample(sides, 3000)]
    local = pose.local(normals)
    return _tilted(pose, local[:2].T, -local[2]).axis


def _untilted(pose: Pose, vertices: Floats, normals: Floats) -> Pose:
    """The pose, tilted so that vertices which follow each other on the profile coincide best."""
    steps = np.diff(pose.local(vertices))
    return _tilted(pose, steps[2, :, None] * normals[1:], dot(steps[:2].T, normals[1:]))


def _tilted(pose: Pose, rows: Floats, values: Floats) -> Pose:
    """The pose with its axis tilted by the robust solution of `rows @ tilt = values`."""
    is_kept: Mask = np.ones(len(values), bool)
    for _ in range(3):
        tilt = np.linalg.lstsq(rows[is_kept], values[is_kept], rcond=0.1)[0]
        errors = np.abs(rows @ tilt - values)
        is_kept = errors <= 3 * np.median(errors)
    x, y = tilt
    return pose.nudged(np.zeros(3), np.array([-y, x, 0]))


def _section(graph: CellGraph, pose: Pose, seed: Indices) -> Floats:
    """The polyline (n, 2) in which the pose's XY plane cuts the seed, and all that runs on from it.

    A closed one starts at its sharpest turn, where a face is likely to end.
    """
    heights = pose.local(graph.points)[2]
    above = (heights > 0)[graph.corners]
    cells = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    starts, ends = graph.corners[cells], np.roll(graph.corners[cells], 1, axis=1)
    is_cut = (heights[starts] > 0) != (heights[ends] > 0)
    keys, links = renumber(edge_keys(starts[is_cut], ends[is_cut], len(heights)))
    links, is_seed = links.reshape(-1, 2), np.isin(cells, seed)
    is_plain = (np.bincount(links.ravel())[links] <= 2).all(axis=1)
    if not (is_seed & is_plain).any():
        return np.zeros((1, 2))
    on_seed = mask_of(links[is_seed].ravel(), len(keys))
    chains = chains_of(len(keys), np.unique(np.sort(links[is_plain]), axis=0))
    chain = max(chains, key=lambda chain: on_seed[chain.vertices].sum())
    first, second = np.divmod(keys[chain.vertices], len(heights))
    shares = (heights[first] / (heights[first] - heights[second]))[:, None]
    points = flattened(pose, (1 - shares) * graph.points[first] + shares * graph.points[second])
    if not chain.closed:
        return points
    turns = dot(unit(np.roll(points, 2, 0) - points), unit(np.roll(points, -2, 0) - points))
    points = np.roll(points, -int(turns.argmax()), axis=0)
    return np.vstack([points, points[:1]])


def _normals_along(path: Floats) -> Floats:
    """The unit normals (n, 2) of a polyline, to its left."""
    tangents = unit(np.gradient(path, axis=0))
    return np.c_[-tangents[:, 1], tangents[:, 0]]


def _middles(groups: Floats) -> tuple[Floats, Floats]:
    """The middle of each group (n, k, 2) of vertices, and their deviation across the profile."""
    means = groups.mean(axis=1)
    normals = _normals_along(means)
    across = dot(groups - means[:, None], normals[:, None])
    shifts = np.median(across, axis=1, keepdims=True)
    scatters = _DEVIATION_PER_MEDIAN * np.median(np.abs(across - shifts), axis=1)
    return means + shifts * normals, scatters
