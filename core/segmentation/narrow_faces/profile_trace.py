"""The mean curve of the cells around an axis, in the plane of their radius and their height."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import TINY, Floats, Indices, arc_lengths, dot, grid_keys, group_sums, renumber
from ...base.pose import Pose
from ...mesh.graphs import components, distance_graph
from ...mesh.neighbors import kd_tree

# Lengths are in vertex spacings.
STEP = 0.25  # Between the stations of a trace.
_BIN = 0.5  # Cells are gathered in squares of this size, to find the way along the profile.
_LINK = 0.9  # Bins this near are joined. The two sides of a wall lie farther apart.
_MIN_LENGTH_NEARBY = 0.8  # Within a link of a bin. A whole ring has twice that.
_KERNEL = 0.3  # The deviation of the weights in a station's mean. It adds little to a scan's blur.
_MAX_OFFSET = 0.6  # A cell farther from the curve is on another face.
_MIN_STATIONS = 16  # A shorter curve cannot show a corner.


@dataclass(frozen=True, eq=False)
class Profile:
    """Cells around an axis, in the plane of their radius and their height."""

    pose: Pose
    cells: Indices
    points: Floats  # (n, 2), in spacings.
    angles: Floats  # Of the normals from the radial direction. They may be off by half a turn.
    lengths: Floats  # How much of the profile each cell stands for.


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced stations along a profile."""

    points: Floats  # (m, 2).
    headings: Floats  # (m,). The angle of the curve's direction, without jumps.
    stations: Indices  # For each of the profile's cells, the nearest one, or -1 off the curve.


def trace_of(profile: Profile) -> Trace | None:
    """The curve along the profile's longest run of whole rings, unless that is too short."""
    places = _rough_places(profile)
    for _ in range(3):
        is_on = np.isfinite(places)
        if not is_on.any() or np.ptp(places[is_on]) < _MIN_STATIONS * STEP:
            return None
        along = np.arange(places[is_on].min() + _KERNEL, places[is_on].max() - _KERNEL, STEP)
        weights = np.exp(-(((along[:, None] - places[is_on]) / _KERNEL) ** 2) / 2)
        weights *= profile.lengths[is_on] + TINY
        points = weights @ profile.points[is_on] / weights.sum(axis=1)[:, None]
        doubled = np.angle(weights @ np.exp(2j * profile.angles[is_on]))
        headings = np.unwrap(doubled) / 2 + np.pi / 2
        directions = np.column_stack([np.cos(headings), np.sin(headings)])
        if dot(directions[1:], np.diff(points, axis=0)).sum() < 0:
            headings, directions = headings + np.pi, -directions
        offsets, stations = kd_tree(points).query(profile.points)
        places = arc_lengths(points)[stations]
        places += dot(profile.points - points[stations], directions[stations])
        places[offsets > _MAX_OFFSET] = np.inf
    return Trace(points, headings, np.where(np.isfinite(places), stations, -1))


def _rough_places(profile: Profile) -> Floats:
    """How far each cell lies from one end of that run. It is infinite for cells off the run."""
    keys, bins = renumber(grid_keys((profile.points - profile.points.min(axis=0)) / _BIN))
    count = len(keys)
    centers = group_sums(bins, profile.points, count) / np.bincount(bins)[:, None]
    lengths = np.bincount(bins, profile.lengths)
    pairs = kd_tree(centers).query_pairs(_LINK, output_type="ndarray")
    nearby = lengths + np.bincount(pairs.ravel(), lengths[pairs[:, ::-1].ravel()], count)
    pairs = pairs[(nearby[pairs] > _MIN_LENGTH_NEARBY).all(axis=1)]
    runs, links = components(count, pairs), distance_graph(centers, pairs)
    start = (runs == np.bincount(runs, lengths).argmax()).argmax()
    distances = dijkstra(links, directed=False, indices=start)
    end = np.where(np.isfinite(distances), distances, 0).argmax()
    return dijkstra(links, directed=False, indices=end)[bins]
