"""Finding which regions of a point cloud are neighbors, and how they meet."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Indices, dot, indices_by_label, length, pair_keys, renumber, unit
from ...base.progress import outcome_of
from ...mesh.connectivity import cloud_links
from ...mesh.graphs import components, distinct_links
from ...mesh.neighbors import nearest_neighbors, tangent_planes
from ...mesh.orientation import consistent_flips, orient_normals
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.surface_table import offsets_by_label
from .border_angles import Side, measure_crossings, noise_by_cell, vote_on_kinds
from .borders import Border

_NORMAL_NEIGHBORS = 15  # Enough to average out the noise in a freeform area's normals.
_MIN_LINKS = 4  # Fewer links between two nodes are a chance meeting at a corner.
_MAX_RISE = 0.6  # Links that leave both sides at a greater mean sine may cross a thin wall.
_OPPOSED = -0.9  # The cosine between the two sides of a thin wall is below this.


def cloud_borders(
    points: Floats, labels: Indices, surfaces: Sequence[AnalyticSurface]
) -> tuple[Indices, list[Border]]:
    """The node of each point, and one border for each pair of neighbors."""
    links, is_free = distinct_links(cloud_links(points)), labels < 0
    free_links = links[is_free[links].all(axis=1)]
    nodes = labels.copy()
    nodes[is_free] = len(surfaces) + renumber(components(len(points), free_links)[is_free])[1]
    links = links[nodes[links[:, 0]] != nodes[links[:, 1]]]
    if not len(links):
        return nodes, []
    links = np.where((nodes[links[:, 0]] < nodes[links[:, 1]])[:, None], links, links[:, ::-1])
    count = int(nodes.max()) + 1
    keys, pair_of = renumber(pair_keys(nodes[links[:, 0]], nodes[links[:, 1]], count))
    pairs = np.column_stack(np.divmod(keys, count))

    distances, normals = offsets_by_label(surfaces, nodes, points)
    feet = points - distances[:, None] * normals
    if is_free.any():
        neighbors = nearest_neighbors(points, _NORMAL_NEIGHBORS, is_free)[1]
        normals[is_free] = tangent_planes(points[neighbors])[0]
    if len(free_links):
        normals = orient_normals(normals, free_links, points)
    normals = _facing_outward(feet, normals, nodes, links, pair_of, pairs)

    noise, across = noise_by_cell(nodes, distances), feet[links[:, 1]] - feet[links[:, 0]]
    left, right = (Side(nodes[ends], normals[ends], noise[ends]) for ends in links.T)
    work = measure_crossings(surfaces, feet[links].mean(axis=1), across, left, right)
    angles, is_tangent = outcome_of(work)
    kinds = vote_on_kinds(pair_of, length(across), angles, is_tangent)
    rises = np.abs(dot(unit(across), left.normals))
    cosines, borders = dot(left.normals, right.normals), []
    groups = indices_by_label(pair_of, len(pairs))
    for (first, second), kind, members in zip(pairs.tolist(), kinds, groups, strict=True):
        is_wall = cosines[members].mean() < _OPPOSED and rises[members].mean() > _MAX_RISE
        if len(members) >= _MIN_LINKS and not is_wall:
            beside = np.unique(links[members])
            borders.append(Border(first, second, beside, False, kind, angles[members]))
    return nodes, borders


def _facing_outward(
    points: Floats,
    normals: Floats,
    nodes: Indices,
    links: Indices,
    pair_of: Indices,
    pairs: Indices,
) -> Floats:
    """Flip whole nodes' normals to agree with their neighbors', and to face out of each piece."""
    first, second = normals[links[:, 0]], normals[links[:, 1]]
    directions = unit(points[links[:, 1]] - points[links[:, 0]])
    # Across an edge, each side's normal is about the other's mirror image in the link's bisector.
    mirrored = dot(first, second) - 2 * dot(first, directions) * dot(second, directions)
    votes, sizes = np.bincount(pair_of, mirrored), np.bincount(nodes).astype(float)
    flips = consistent_flips(pairs, votes / np.abs(votes).max(initial=1), sizes)
    normals = np.where(flips[nodes, None], -normals, normals)
    pieces = components(len(sizes), pairs)[nodes]
    counts = np.bincount(pieces)[pieces]
    centers = np.column_stack([np.bincount(pieces, column)[pieces] / counts for column in points.T])
    volumes = np.bincount(pieces, dot(normals, points - centers))
    return np.where(volumes[pieces, None] < 0, -normals, normals)
