"""Segment: a whole part as primitives."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, indices_by_label
from ..base.errors import require_amount
from ..base.progress import Work, subtask
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.catalog import PRIMITIVES, shape_named
from .border_relaxation import with_clean_borders
from .cell_graph import Region, labels_of
from .cell_mesh import CellMesh
from .exact_growing import ExactGrower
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


def segment(mesh: TriangleMesh, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
    """`polygons` gives the face that each triangle is part of."""
    yield 0.0
    prepared = CellMesh.of(mesh)
    scale = prepared.placement.scale
    regions = yield from find_regions(
        prepared, request.tolerance / scale, request.smallest_radius / scale
    )
    labels = prepared.for_input(_by_face(prepared, regions, polygons[prepared.rows]))
    surfaces = [region.surface.moved(prepared.placement) for region in regions]
    return Segmentation(mesh, labels, surfaces).compacted()


def _by_face(prepared: CellMesh, regions: list[Region], faces: Indices) -> Indices:
    """Each face goes with its largest triangle, unless it is a bent one of a modeled mesh."""
    graph, labels = prepared.graph, labels_of(regions, len(prepared.graph))
    order, chosen = np.argsort(graph.areas), np.full(faces.max() + 1, -1)
    chosen[faces[order]] = labels[order]
    if prepared.coplanar is not None and not graph.is_even:
        changed = indices_by_label(
            np.where(labels == chosen[faces], -1, chosen[faces]), len(regions)
        )
        for region, rows in zip(regions, changed, strict=True):
            usual = (
                np.abs(graph.gaps(region.surface, region.rows)).max() + 3 * prepared.coplanar.floor
            )
            chosen[
                faces[rows[np.abs(graph.gaps(region.surface, rows)).max(axis=0) > 3 * usual]]
            ] = -1
    return chosen[faces]


def find_regions(
    prepared: CellMesh, tolerance: float, smallest_radius: float
) -> Work[list[Region]]:
    """In the ground's space, the largest first."""
    graph, shapes, regions = prepared.graph, list(map(shape_named, PRIMITIVES)), list[Region]()
    yield 0.03
    if (coplanar := prepared.coplanar) is not None:
        cad = ExactGrower(coplanar, shapes[1:], tolerance)
        curved = yield from subtask(
            curved_regions(cad, np.argsort(-coplanar.graph.areas)), 0.05, 0.4
        )
        regions = triangle_regions(cad, graph, curved, coplanar.graph.everywhere)
    labels = labels_of(regions, len(graph))
    if (labels < 0).any():
        if np.sum(labels < 0) > CRUMB:
            regions = [region for region in regions if not is_scrap(graph, region.rows)]
        grower = ScanGrower(prepared.scan, shapes, tolerance, smallest_radius)
        start = 0.45 if regions else 0.05
        regions = yield from subtask(_with_the_rest(grower, regions), start, 0.95 - start)
    regions = [region for region in regions if len(region.rows)]
    return sorted(regions, key=lambda region: -graph.area(region.rows))


def _with_the_rest(grower: ScanGrower, exact: list[Region]) -> Work[list[Region]]:
    """The exact regions, and those that are found in what they leave when it is taken as a scan."""
    graph = grower.scan.graph
    locked = labels_of(exact, len(graph)) >= 0
    regions = exact + (yield from subtask(scan_regions(grower, ~locked), 0, 0.85))
    labels = yield from subtask(with_clean_borders(grower, regions, locked), 0.85, 0.15)
    is_deep = ~graph.widened(graph.rim(labels), grower.soft_rings + 1)
    for label, rows in enumerate(indices_by_label(labels, len(regions))):
        regions[label] = region = replace(regions[label], rows=rows)
        if label >= len(exact) and len(rows):
            # Without the soft edges, which would pull it inward.
            inner = rows[is_deep[rows]] if is_deep[rows].mean() > 0.3 else rows
            samples = graph.inner_samples(inner, 6000)
            if region.surface.sizes() and region.surface.is_nearly_simpler(samples.points):
                region = grower.fitted(inner) or region
            regions[label] = replace(region, surface=polished(region.surface, samples), rows=rows)
    return regions
