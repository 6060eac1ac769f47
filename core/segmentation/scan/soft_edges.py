"""Telling the sharp edges that a scanner has rounded from the narrow faces of the part."""

import numpy as np

from ...base.arrays import TINY, thinned
from ...mesh.samples import Facets
from ..cells.cell_graph import CellGraph, Region, labels_of
from ..cells.description import CREASE, MAX_SOFT_RADIUS
from ..cells.smoothed_scan import SmoothedScan

_MAX_SOFT_SPACINGS = 2.4  # The radius to which smoothing rounds the edges of a noisy scan.
_SOFT_NOISES = 25.0  # Times the noise. A tighter round leaves its walls by only a few times that.
_SOFT_FOLDS = 1.4  # Times the median radius of the folds. Few softened edges are rounder.
_STRIP_RINGS = 2  # Of triangles inside a border. They span half of a softened edge.
_MIN_WIDE_SHARE = 0.12  # Of a region's cells. With fewer inside those rings, it is a strip.
_NEARBY = 4  # The walls are sought among this many times the cells of a strip.
_DEPTH_PER_RADIUS = 0.5  # A rounded right angle lies within 0.3 of its radius from its walls.


def smallest_fillet(scan: SmoothedScan, noise: float) -> float:
    """The radius below which a round is taken for a softened edge.

    Decimation makes faces larger, but leaves the edges as sharp as they were. So the radius is
    measured at the folds, unless noise makes folds of its own.
    """
    graph = scan.graph
    folds = np.flatnonzero(np.abs(graph.cosines) < np.cos(CREASE))
    if graph.is_cloud or scan.data.is_exact or not len(folds):
        return scan.data.soft_radius
    folds = folds[thinned(len(folds), 2000)]
    sides = (Facets.by_area(graph.points[graph.corners[ends[folds]]]) for ends in graph.pairs)
    radii = np.mean([side.widths for side in sides], 0) / np.arccos(np.abs(graph.cosines[folds]))
    unevenness = (scan.data.worst_noise + TINY) / (
        scan.noise + TINY
    )  # Smoothing follows the worst.
    radius = max(_SOFT_FOLDS * float(np.median(radii)), _SOFT_NOISES * noise * unevenness)
    return min(radius, _MAX_SOFT_SPACINGS * graph.spacing, MAX_SOFT_RADIUS)


def without_soft_edges(graph: CellGraph, regions: list[Region], radius: float) -> list[Region]:
    """Drop the regions that are rounder than `radius`, and the strips that only cut a corner."""
    labels = labels_of(regions, len(graph))
    is_deep = ~graph.dilated(graph.on_border(labels), 0 if graph.is_cloud else _STRIP_RINGS)

    def is_soft_edge(region: Region) -> bool:
        sizes = region.surface.sizes()
        if sizes.get("radius", sizes.get("minor_radius", np.inf)) < radius:
            return True
        if graph.is_cloud or is_deep[region.cells].mean() > _MIN_WIDE_SHARE:
            return False
        near = graph.flood(region.cells, graph.all_cells, limit=_NEARBY * len(region.cells))
        others = (regions[label] for label in np.unique(labels[near]) if label >= 0)
        if not (
            walls := [other.surface for other in others if len(other.cells) > len(region.cells)]
        ):
            return False
        centers = graph.centers[graph.subsample(region.cells, 200)]
        depths = np.abs([wall.distance(centers) for wall in walls]).min(axis=0)
        return bool(np.quantile(depths, 0.9) < _DEPTH_PER_RADIUS * radius)

    return [region for region in regions if not is_soft_edge(region)]
