"""Segment: split a whole part into regions that each lie on one primitive.

Regions whose vertices lie exactly on a surface are found first. The rest is treated as a scan.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, indices_by_label
from ..base.errors import require_amount
from ..base.progress import Work, subtask
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.catalog import PRIMITIVES, shape_named
from .border_relaxation import relax_borders
from .cell_graph import Region, labels_of
from .cell_mesh import CellMesh
from .exact_growing import ExactGrower
from .exact_regions import MIN_EXACT_TRIANGLES, curved_regions, may_be_accidental, triangle_regions
from .quick_fits import refine_on_inliers
from .scan_growing import ScanGrower
from .scan_regions import scan_regions
from .segmentation import Segmentation

_MIN_DEEP_SHARE = 0.3  # Of a region's cells. With fewer clear of its border, all are fitted.


@dataclass(frozen=True, kw_only=True)
class SegmentRequest:
    tolerance: float = 0.0
    smallest_radius: float = 0.0

    def __post_init__(self) -> None:
        require_amount("tolerance", self.tolerance)
        require_amount("smallest radius", self.smallest_radius)


def segment(mesh: TriangleMesh, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
    """Find the regions of a mesh. `polygons` gives the polygon that each triangle is part of."""
    yield 0.0
    prepared = CellMesh.of(mesh)
    scale = prepared.placement.scale
    regions = yield from find_regions(
        prepared, request.tolerance / scale, request.smallest_radius / scale
    )
    labels = prepared.for_input(
        _labels_by_polygon(prepared, regions, polygons[prepared.input_cells])
    )
    surfaces = [region.surface.moved(prepared.placement) for region in regions]
    return Segmentation(mesh, labels, surfaces).compacted()


def _labels_by_polygon(prepared: CellMesh, regions: list[Region], polygons: Indices) -> Indices:
    """Give each polygon its largest triangle's region, or none if the polygon is too bent."""
    graph, labels = prepared.graph, labels_of(regions, len(prepared.graph))
    order, chosen = np.argsort(graph.areas), np.full(polygons.max() + 1, -1)
    chosen[polygons[order]] = labels[order]
    if prepared.coplanar is not None and not graph.is_even:
        new_labels = np.where(labels == chosen[polygons], -1, chosen[polygons])
        for region, cells in zip(regions, indices_by_label(new_labels, len(regions)), strict=True):
            worst = np.abs(graph.distances(region.surface, region.cells)).max()
            errors = np.abs(graph.distances(region.surface, cells)).max(axis=0)
            is_bent = errors > 3 * (worst + 3 * prepared.coplanar.precision)
            chosen[polygons[cells[is_bent]]] = -1
    return chosen[polygons]


def find_regions(
    prepared: CellMesh, tolerance: float, smallest_radius: float
) -> Work[list[Region]]:
    """The regions in the prepared mesh's space, the largest first."""
    graph, shapes, regions = prepared.graph, list(map(shape_named, PRIMITIVES)), list[Region]()
    yield 0.03
    if (coplanar := prepared.coplanar) is not None:
        exact_grower = ExactGrower(coplanar, shapes[1:], tolerance)
        seeds = np.argsort(-coplanar.graph.areas)
        curved = yield from subtask(curved_regions(exact_grower, seeds), 0.05, 0.4)
        regions = triangle_regions(exact_grower, graph, curved, coplanar.graph.all_cells)
    labels = labels_of(regions, len(graph))
    if (labels < 0).any():
        if np.sum(labels < 0) > MIN_EXACT_TRIANGLES:
            regions = [region for region in regions if not may_be_accidental(graph, region.cells)]
        grower = ScanGrower(prepared.scan, shapes, tolerance, smallest_radius)
        start = 0.45 if regions else 0.05
        regions = yield from subtask(_add_scan_regions(grower, regions), start, 0.95 - start)
    regions = [region for region in regions if len(region.cells)]
    return sorted(regions, key=lambda region: -graph.area(region.cells))


def _add_scan_regions(grower: ScanGrower, exact: list[Region]) -> Work[list[Region]]:
    """The exact regions, followed by those found by treating the other cells as a scan."""
    graph = grower.scan.graph
    locked = labels_of(exact, len(graph)) >= 0
    regions = exact + (yield from subtask(scan_regions(grower, ~locked), 0, 0.85))
    labels = yield from subtask(relax_borders(grower, regions, locked), 0.85, 0.15)
    is_deep = ~graph.dilated(graph.on_border(labels), grower.soft_rings + 1)
    for label, cells in enumerate(indices_by_label(labels, len(regions))):
        regions[label] = region = replace(regions[label], cells=cells)
        if label >= len(exact) and len(cells):
            # Rounded edges would pull the surface inward, so the last fit leaves them out.
            inner = cells[is_deep[cells]] if is_deep[cells].mean() > _MIN_DEEP_SHARE else cells
            samples = graph.inner_samples(inner, 6000)
            if region.surface.sizes() and region.surface.is_nearly_simpler(samples.points):
                region = grower.fit_region(inner) or region
            regions[label] = replace(
                region, surface=refine_on_inliers(region.surface, samples), cells=cells
            )
    return regions
