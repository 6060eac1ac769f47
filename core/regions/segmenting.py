"""Segment: a whole part as primitives."""

from dataclasses import dataclass, replace

import numpy as np

from ..catalog import shape_named
from ..patch import Patch
from ..primitives import PRIMITIVES
from ..progress import Work, portion
from ..request import require_amount
from .borders import with_clean_borders
from .cad import CadGrower
from .cad_split import curved_regions, triangle_regions
from .flats import LOOSEST
from .ground import Ground
from .scan import ScanGrower
from .scan_split import scan_regions
from .segmentation import Segmentation, polished
from .terrain import Region, labels_of, rows_by_label

# Triangles. An evenly meshed part with a rest is a remesh, in which less may be exact by chance.
_CRUMB = 200


@dataclass(frozen=True, kw_only=True)
class SegmentRequest:
    tolerance: float = 0.0
    smallest_radius: float = 0.0

    def __post_init__(self) -> None:
        require_amount("tolerance", self.tolerance)
        require_amount("smallest radius", self.smallest_radius)


def segment(patch: Patch, request: SegmentRequest) -> Work[Segmentation]:
    yield 0.0
    ground = Ground.of(patch)
    scale = ground.placement.scale
    regions = yield from find_regions(
        ground, request.tolerance / scale, request.smallest_radius / scale
    )
    labels = ground.for_input(labels_of(regions, len(ground.terrain)))
    return Segmentation(patch, labels, [one.surface.moved(ground.placement) for one in regions])


def find_regions(ground: Ground, tolerance: float, smallest_radius: float) -> Work[list[Region]]:
    """In the ground's space, the largest first."""
    terrain, shapes, regions = ground.terrain, list(map(shape_named, PRIMITIVES)), list[Region]()
    yield 0.03
    if (flats := ground.flats) is not None:
        cad = CadGrower(flats, shapes[1:], max(tolerance, LOOSEST))
        curved = yield from portion(
            curved_regions(cad, np.argsort(-flats.terrain.areas)), 0.05, 0.4
        )
        regions = triangle_regions(cad, terrain, curved, flats.terrain.everywhere)
    labels = labels_of(regions, len(terrain))
    if (labels < 0).any():
        if np.sum(labels < 0) > _CRUMB and terrain.areas.std() < terrain.areas.mean():
            regions = [region for region in regions if len(region.rows) > _CRUMB]
        grower = ScanGrower(ground.scan, shapes, tolerance, smallest_radius)
        start = 0.45 if regions else 0.05
        regions = yield from portion(_with_the_rest(grower, regions), start, 0.95 - start)
    regions = [region for region in regions if len(region.rows)]
    return sorted(regions, key=lambda region: -terrain.area(region.rows))


def _with_the_rest(grower: ScanGrower, exact: list[Region]) -> Work[list[Region]]:
    """The exact regions, and those that are found in what they leave when it is taken as a scan."""
    terrain = grower.scan.terrain
    locked = labels_of(exact, len(terrain)) >= 0
    regions = exact + (yield from portion(scan_regions(grower, ~locked), 0, 0.85))
    labels = yield from portion(with_clean_borders(grower, regions, locked), 0.85, 0.15)
    is_deep = ~terrain.widened(terrain.rim(labels), grower.soft_rings + 1)
    for label, rows in enumerate(rows_by_label(labels, len(regions))):
        regions[label] = region = replace(regions[label], rows=rows)
        if label >= len(exact) and len(rows):
            # Without the soft edges, which would pull it inward.
            inner = rows[is_deep[rows]] if is_deep[rows].mean() > 0.3 else rows
            samples = terrain.inner_samples(inner, 6000)
            if region.surface.sizes() and region.surface.is_marginal(samples.points):
                region = grower.fitted(inner) or region
            regions[label] = replace(region, surface=polished(region.surface, samples), rows=rows)
    return regions
