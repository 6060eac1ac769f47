"""A clean outline for one region of a scan, without segmenting everything around it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Indices, Mask, dot, length, mask_of, unit
from ..surfaces.analytic import AnalyticSurface
from .cell_graph import Region
from .scan_growing import ScanGrower

_MAX_NEIGHBORS = 6  # A work limit on the tangent neighbors that are fitted.
_SEARCH_RINGS = 30  # A work limit: neighbors grow about this many rings beyond the outline.
_NOISELESS = 200  # Vertex spacing over tolerance, above which an outline needs no trimming.
_MAX_TURN = 0.6  # Radians. Cells that turn farther from the region's surface lie beyond an edge.
_TANGENT = 0.4  # Radians. Surfaces whose normals differ by more do not meet tangentially.


def trim_outline(grower: ScanGrower, region: Region) -> Region:
    """Fill the pinholes that noise leaves, and cut off what spilled onto tangent neighbors."""
    graph = grower.scan.graph
    if region.tolerance < graph.spacing / _NOISELESS:
        return region
    inside = graph.smoothed(mask_of(region.cells, len(graph)).astype(np.float32), 2) > 0.5
    for other in _tangent_neighbors(grower, region, inside.copy()):
        belongs_to_other = partial(_past_contact_line, grower, region.surface, other)
        inside[graph.flood(other.cells, inside, belongs_to_other)] = False
    kept = np.flatnonzero(graph.smoothed(inside.astype(np.float32), 3) > 0.5)
    return replace(region, cells=kept) if len(kept) > len(region.cells) / 3 else region


def _tangent_neighbors(grower: ScanGrower, region: Region, inside: Mask) -> Iterator[Region]:
    """Fit and grow the regions into which this region continues without an edge."""
    graph = grower.scan.graph
    beside = graph.neighbors(np.flatnonzero(inside))
    beside = np.unique(beside[~inside[beside]])
    continues = partial(grower.lies_on, region.surface, 12 * region.tolerance, np.cos(_MAX_TURN))
    band = graph.flood(beside, ~inside, continues, 6 * len(beside))[3 * len(beside) :]
    beyond = graph.flood(band, ~inside, limit=_SEARCH_RINGS * min(len(band), len(beside)))
    free = mask_of(beyond, len(graph))
    for _ in range(_MAX_NEIGHBORS):
        if len(band := band[free[band]]) < grower.seed_size:
            return
        seeds = grower.seed_cells(band[[graph.alignments(region.surface, band).argmax()]], free)
        if (other := grower.fit_region(seeds)) and len((other := grower.grow(other, free)).cells):
            free[other.cells] = False
            yield replace(other, tolerance=max(other.tolerance, region.tolerance))
        free[seeds] = False


def _past_contact_line(
    grower: ScanGrower, surface: AnalyticSurface, other: Region, cells: Indices
) -> Mask:
    """Which cells lie on the other region's surface, clear of the line where the normals agree.

    That contact line stops a flood that comes from the other region's side.
    """
    graph, differences = grower.scan.graph, list[np.ndarray]()
    points = graph.centers[cells]
    for _ in range(2):
        first, second = surface.normal(points), other.surface.normal(points)
        differences.append(first - np.sign(dot(first, second))[:, None] * second)
        points = points + 0.6 * graph.spacing * unit(differences[0])
    is_apart = length(differences[0]) > length(differences[1] - differences[0])
    is_tangent = length(differences[0]) < _TANGENT
    return is_apart & is_tangent & grower.lies_on(other.surface, 1.5 * other.tolerance, 0.0, cells)
