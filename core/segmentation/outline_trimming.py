"""A clean outline for one region of a scan, without segmenting all that is round it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Indices, Mask, dot, length, mask_of, unit
from ..surfaces.analytic import AnalyticSurface
from .cell_graph import Region
from .scan_growing import ScanGrower

_MOST_NEIGHBORS = 6
_DEPTH = 30  # Rings of cells beyond the outline, in which its neighbors are looked for.


def trimmed(grower: ScanGrower, region: Region) -> Region:
    """Without the pinholes that noise leaves, and without the start of a tangent neighbor."""
    graph = grower.scan.graph
    if region.tolerance < graph.spacing / 200:
        return region
    inside = graph.blurred(mask_of(region.rows, len(graph)).astype(np.float32), 2) > 0.5
    for other in _tangent_neighbors(grower, region, inside.copy()):
        is_theirs = partial(_short_of_contact, grower, region.surface, other)
        inside[graph.spread(other.rows, inside, is_theirs)] = False
    kept = np.flatnonzero(graph.blurred(inside.astype(np.float32), 3) > 0.5)
    return replace(region, rows=kept) if len(kept) > len(region.rows) / 3 else region


def _tangent_neighbors(grower: ScanGrower, region: Region, inside: Mask) -> Iterator[Region]:
    graph = grower.scan.graph
    beside = graph.around(np.flatnonzero(inside))
    beside = np.unique(beside[~inside[beside]])
    # Beyond an edge, the mesh soon turns away.
    goes_on = partial(grower.lies_on, region.surface, 12 * region.tolerance, np.cos(0.6))
    shore = graph.spread(beside, ~inside, goes_on, 6 * len(beside))[3 * len(beside) :]
    beyond = graph.spread(shore, ~inside, limit=_DEPTH * min(len(shore), len(beside)))
    free = mask_of(beyond, len(graph))
    for _ in range(_MOST_NEIGHBORS):
        if len(shore := shore[free[shore]]) < grower.seed_size:
            return
        seeds = grower.seeded(shore[[graph.alignments(region.surface, shore).argmax()]], free)
        if (other := grower.fitted(seeds)) and len((other := grower.grown(other, free)).rows):
            free[other.rows] = False
            yield replace(other, tolerance=max(other.tolerance, region.tolerance))
        free[seeds] = False


def _short_of_contact(
    grower: ScanGrower, own: AnalyticSurface, other: Region, rows: Indices
) -> Mask:
    """The cells that lie on the other, unless they are on the line where the normals agree.

    That line stops a flood that comes from the other's side.
    """
    graph, turns = grower.scan.graph, list[np.ndarray]()
    points = graph.centers[rows]
    for _ in range(2):
        first, second = own.normal(points), other.surface.normal(points)
        turns.append(first - np.sign(dot(first, second))[:, None] * second)
        points = points + 0.6 * graph.spacing * unit(turns[0])
    is_apart = length(turns[0]) > length(turns[1] - turns[0])
    is_tangent = length(turns[0]) < 0.4
    return is_apart & is_tangent & grower.lies_on(other.surface, 1.5 * other.tolerance, 0.0, rows)
