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
    locked = labels_of(regions, len(terrain)) >= 0
    if not locked.all():
        grower = ScanGrower(ground.scan, shapes, tolerance, smallest_radius)
        exact, start = len(regions), 0.45 if regions else 0.05
        regions += yield from portion(scan_regions(grower, ~locked), start, 0.85 - start)
        labels = yield from portion(with_clean_borders(grower, regions, locked), 0.85, 0.1)
        for label, rows in enumerate(rows_by_label(labels, len(regions))):
            surface = regions[label].surface
            if label >= exact and len(rows):
                surface = polished(surface, terrain.inner_samples(rows, 6000))
            regions[label] = replace(regions[label], surface=surface, rows=rows)
    regions = [region for region in regions if len(region.rows)]
    return sorted(regions, key=lambda region: -terrain.area(region.rows))
