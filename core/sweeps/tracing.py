"""The mean curve of points in the plane that lie along one line, in no order and with noise.

The points are gathered in squares, which are made larger until one path passes nearly all of them.
That path is the longest in their shortest spanning tree.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ..base.arrays import (
    TINY,
    Floats,
    Index,
    Indices,
    Mask,
    arc_lengths,
    dot,
    grid_keys,
    group_sums,
    length,
    points_along,
    renumber,
    unit,
)
from ..base.progress import PAUSE, Work
from ..mesh.graphs import components, distance_graph, distinct_links
from ..mesh.halfedge_mesh import along_edges
from ..mesh.neighbors import kd_tree, nearest_neighbors, neighbor_links

# Lengths are for data of size 1.
_SQUARES = 2e-4 * 1.7 ** np.arange(12)  # The sides that are tried, up to a fifteenth of the size.
_MIN_COVERAGE = 0.93  # Of the points. So many have to lie beside the path.
_MAX_WINDING = 0.1  # The corners of a true profile take up less of it.
_REACH = 1.5  # In squares, from the path.
_MAX_NODES = 6000  # A work limit. With more squares, the points are a band and not a line.
_CLOUD_NEIGHBORS = 6
_MAX_STATIONS = 600  # A work limit on reading the profile.
_MIN_POINTS_PER_STATION = 10  # On a noisy scan. With fewer, the stations would zigzag.
_END_SHARE = 0.04  # Of the length. A triangle that touches both ends within this closes the curve.
_OUTLIER_MEDIANS = 7.0  # About five deviations.


@dataclass(frozen=True, eq=False)
class Trace:
    """Stations along a curve, each the mean of the points beside it."""

    stations: Floats  # (m, 2)
    counts: Indices  # Of each station's points.
    closed: bool
    owners: Indices  # The station of each point, or -1 for an outlier.
    heights: Floats  # Of each point, to the right of the curve.
    normals: Floats  # (n, 2), at each point.
    square: float  # The side at which the path was found.

    @property
    def noise(self) -> float:
        """The deviation of the points from the curve."""
        spare = max(self.counts.sum() - len(self.counts), 1)
        return float(np.sqrt(np.square(self.heights[self.owners >= 0]).sum() / spare))


def trace_of(points: Floats, triangles: Indices, least_square: float = 0.0) -> Work[Trace | None]:
    """The trace of points (n, 2). Triangles, if there are any, tell which of them are neighbors."""
    best = None
    for square in _SQUARES[max(np.searchsorted(_SQUARES, least_square) - 1, 0) :].tolist():
        yield PAUSE
        if (found := _longest_path(points, triangles, square)) is not None:
            path, is_joined = found
            coverage = np.mean(np.abs(_beside(path, points[is_joined])[1]) < _REACH * square)
            coverage *= 1 - max(_winding_share(path, square) - _MAX_WINDING, 0)
            # A square as large as the profile's features covers everything, and shows nothing.
            score = min(coverage / _MIN_COVERAGE, 1) - 8 * square
            best = (score, path, square, is_joined) if best is None or score > best[0] else best
            if coverage > _MIN_COVERAGE:
                break
    if best is None:
        return None
    _, path, square, is_joined = best
    yield PAUSE
    step = max(square, arc_lengths(path)[-1] / _MAX_STATIONS * (len(path) > _MAX_STATIONS))
    return _averaged(path, points, triangles, is_joined, square, step, _MIN_POINTS_PER_STATION)


def trace_at(points: Floats, triangles: Indices, square: float, step: float) -> Trace | None:
    """The trace of points that scatter less than `square`. Stations are `step` apart or more."""
    if (found := _longest_path(points, triangles, square)) is None:
        return None
    return _averaged(
        found[0], points, triangles, found[1], square, step, _MIN_POINTS_PER_STATION // 2
    )


def _longest_path(points: Floats, triangles: Indices, square: float) -> tuple[Floats, Mask] | None:
    """The path, and the points that it has to pass. A mesh may have other walls, such as a bore."""
    keys, nodes = renumber(grid_keys(((points - points.min(axis=0)) / square).clip(max=2**20)))
    if not 2 <= len(keys) <= _MAX_NODES:
        return None
    counts = np.bincount(nodes)
    centers = group_sums(nodes, points, len(keys)) / counts[:, None]
    if len(triangles):
        links = distinct_links(nodes[triangles[:, [0, 1, 1, 2, 2, 0]]])
    else:
        links = distinct_links(neighbor_links(nearest_neighbors(centers, _CLOUD_NEIGHBORS)[1]))
    # Strays are few to a square, so the tree is to reach them last.
    graph = distance_graph(centers, links)
    rows, columns = graph.nonzero()
    costs = graph.copy()
    costs.data = graph.data * (
        1 + np.median(counts) / np.minimum(counts[rows], counts[columns]) / 4
    )
    tree = graph.multiply(minimum_spanning_tree(costs) > 0).tocsr()
    pieces = components(len(keys), links)
    end = int(np.argmax(pieces == np.bincount(pieces, counts).argmax()))
    for _ in range(2):
        start = end
        depths, before = dijkstra(tree, False, start, return_predecessors=True)
        end = int(np.where(np.isfinite(depths), depths, -1).argmax())
    walk = [end]
    while walk[-1] != start:
        walk.append(before[walk[-1]])
    is_joined = (pieces[nodes] == pieces[end]) | (not len(triangles))
    return (centers[walk], is_joined) if len(walk) > 1 else None


def _winding_share(path: Floats, square: float) -> float:
    """The share of a path that turns back within a few squares, as one that fills an area does."""
    lengths = np.arange(0, arc_lengths(path)[-1], 4 * square)
    ways = unit(np.diff(points_along(path, lengths), axis=0))
    return float(np.mean(dot(ways[1:], ways[:-1]) < 0.5)) if len(ways) > 4 else 0.0


def _beside(path: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """How far along a polyline each point lies, how far to its right, and the normal there."""
    lengths = arc_lengths(path)
    samples, steps = along_edges(np.stack([path[:-1], path[1:]], axis=1), lengths[-1] / 2000 + TINY)
    # A sample on a vertex is drawn into its own step, so that the nearer step wins.
    samples += 1e-3 * ((path[:-1] + path[1:])[steps] / 2 - samples)
    steps = steps[kd_tree(samples).query(points)[1]]
    ways, offsets = unit(np.diff(path, axis=0))[steps], points - path[steps]
    normals, along = ways[:, ::-1] * (1, -1), dot(offsets, ways)
    within = along.clip(0, np.diff(lengths)[steps])
    is_end = ((steps == 0) & (along < 0)) | ((steps == len(path) - 2) & (along > 0))
    heights = dot(offsets, normals)
    past = np.where(is_end, (np.abs(along - within) - 0.01 * lengths[-1]).clip(0), along - within)
    return (
        lengths[steps] + np.where(is_end, along, within),
        np.copysign(np.hypot(heights, past), heights),
        normals,
    )


def _is_closed(path: Floats, positions: Floats, triangles: Indices, square: float) -> bool:
    total = arc_lengths(path)[-1]
    if len(path) < 3:
        return False
    if not len(triangles):
        steps = length(np.diff(path, axis=0))
        return bool(length(path[0] - path[-1]) < min(max(3 * square, 2.5 * steps.max()), total / 4))
    margin = min(_END_SHARE * total, 4 * square)
    is_first, is_last = positions[triangles] < margin, positions[triangles] > total - margin
    return bool(
        ((is_first | is_last).all(axis=1) & is_first.any(axis=1) & is_last.any(axis=1)).any()
    )


def _averaged(
    path: Floats,
    points: Floats,
    triangles: Indices,
    is_on: Mask,
    square: float,
    step: float,
    count: int,
) -> Trace | None:
    """The trace, after the path has been moved to the middle of the points a few times.

    Its stations are at least `step` apart. On noisy data they have about `count` points or more.
    """
    closed = _is_closed(path, _beside(path, points)[0], triangles, square)
    is_noisy = square > _SQUARES[0] and len(points) > 3 * _MIN_POINTS_PER_STATION
    if is_noisy and np.median(length(np.diff(path, axis=0))) < 3 * square:
        path = gaussian_filter1d(path, 1.0, axis=0, mode="wrap" if closed else "nearest")
    for done in range(4):
        line = np.vstack([path, path[:1]]) if closed else path
        (positions, heights, normals), total = _beside(line, points), arc_lengths(line)[-1]
        if done == 3:
            break
        bound = _OUTLIER_MEDIANS * np.median(np.abs(heights[is_on])) + (
            1 if done else _REACH
        ) * square / (1 + done)
        is_on = np.abs(heights) < bound
        sparse = count * total / len(points) * is_noisy
        width = min(max(step, sparse), total / 4)
        owners = _stations_of(positions[is_on], width, total if closed else 0)
        counts = np.bincount(owners)
        if len(counts) < 2 + closed:
            return None
        path = group_sums(owners, points[is_on], len(counts)) / counts[:, None]
    labels = np.full(len(points), -1, Index)
    labels[is_on] = owners
    return Trace(path, counts, closed, labels, heights, normals, square)


def _stations_of(positions: Floats, width: float, period: float) -> Indices:
    """The station of each position along the curve. A coarse mesh's ring stays in one."""
    positions = (positions + width / 2) % period if period else positions
    order = np.argsort(positions)
    is_start: Mask = np.diff(positions[order], prepend=-np.inf) > width / 2
    runs = np.cumsum(is_start) - 1
    starts = positions[order][is_start]
    spans = positions[order][np.r_[is_start[1:], True]] - starts
    parts = np.maximum(np.round(spans / width), 1)
    shares = (positions[order] - starts[runs]) / (spans[runs] * (1 + 1e-9) + TINY)
    owners = np.empty(len(positions), Index)
    owners[order] = renumber(
        (np.cumsum(parts) - parts)[runs] + (shares * parts[runs]).astype(Index)
    )[1]
    return owners
