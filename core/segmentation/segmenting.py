"""Segment: a whole part as primitives."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, rows_by_label
from ..base.errors import require_amount
from ..base.progress import Work, portion
from ..mesh.triangle_mesh import Patch
from ..surfaces.catalog import PRIMITIVES, shape_named
from .border_relaxation import with_clean_borders
from .cell_graph import Region, labels_of
from .cell_mesh import CellMesh
from .exact_growing import CadGrower
from .exact_regions import CRUMB, curved_regions, is_scrap, triangle_regions
from .quick_fits import polished
from .scan_growing import ScanGrower
from .scan_regions import scan_regions
from .segmentation import Segmentation


@dataclass(frozen=True, kw_only=True)
class SegmentRequest:
    tolerance: float = 0.0
    smallest_radius: float = 0.0

    def __post_init__(self) -> None:
        require_amount("tolerance", self.tolerance)
        require_amount("smallest radius", self.smallest_radius)


def segment(patch: Patch, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
    """`polygons` gives the face that each triangle is part of."""
    yield 0.0
    ground = CellMesh.of(patch)
    scale = ground.placement.scale
    regions = yield from find_regions(
        ground, request.tolerance / scale, request.smallest_radius / scale
    )
    labels = ground.for_input(_by_face(ground, regions, polygons[ground.rows]))
    surfaces = [region.surface.moved(ground.placement) for region in regions]
    return Segmentation(patch, labels, surfaces).compacted()


def _by_face(ground: CellMesh, regions: list[Region], faces: Indices) -> Indices:
    """Each face goes with its largest triangle, unless it is a bent one of a modeled mesh."""
    terrain, labels = ground.terrain, labels_of(regions, len(ground.terrain))
    order, chosen = np.argsort(terrain.areas), np.full(faces.max() + 1, -1)
    chosen[faces[order]] = labels[order]
    if ground.flats is not None and not terrain.is_even:
        changed = rows_by_label(np.where(labels == chosen[faces], -1, chosen[faces]), len(regions))
        for region, rows in zip(regions, changed, strict=True):
            usual = np.abs(terrain.gaps(region.surface, region.rows)).max() + 3 * ground.flats.floor
            chosen[
                faces[rows[np.abs(terrain.gaps(region.surface, rows)).max(axis=0) > 3 * usual]]
            ] = -1
    return chosen[faces]


def find_regions(ground: CellMesh, tolerance: float, smallest_radius: float) -> Work[list[Region]]:
    """In the ground's space, the largest first."""
    terrain, shapes, regions = ground.terrain, list(map(shape_named, PRIMITIVES)), list[Region]()
    yield 0.03
    if (flats := ground.flats) is not None:
        cad = CadGrower(flats, shapes[1:], tolerance)
        curved = yield from portion(
            curved_regions(cad, np.argsort(-flats.terrain.areas)), 0.05, 0.4
        )
        regions = triangle_regions(cad, terrain, curved, flats.terrain.everywhere)
    labels = labels_of(regions, len(terrain))
    if (labels < 0).any():
        if np.sum(labels < 0) > CRUMB:
            regions = [region for region in regions if not is_scrap(terrain, region.rows)]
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
