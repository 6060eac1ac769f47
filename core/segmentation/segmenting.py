"""Segment: split a whole part into regions that each lie on one primitive.

On an exact mesh, the regions whose vertices lie exactly on a surface are found first, by
`exact_regions`. The rest, or all of a scan, goes through these steps:

1. `oversegmentation` clusters the cells into small flat pieces.
2. `merge_tree` merges those bottom-up, by the error of one primitive through both.
3. `scan_hierarchy` keeps the nodes that last over a range of errors. Detail steers this choice.
4. `scan_regions` gives each its simplest shape, and `scan_borders` settles their borders.
5. `extruded_faces`, `coaxial_lands` and `turned_profiles` read the faces that are too narrow for
   those steps.

With a tolerance, `scan_tolerance` bounds what steps 3 and 4 may put into a region.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, indices_by_label, thinned
from ..base.errors import require_amount
from ..base.progress import Work, subtask
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.catalog import PRIMITIVES, shape_named
from .cell_graph import Region, labels_of
from .cell_mesh import CellMesh
from .coplanar_facets import EXPORT_ERROR
from .exact_growing import ExactGrower
from .exact_regions import curved_regions, triangle_regions
from .scan_hierarchy import DEFAULT_DETAIL, ScanHierarchy
from .scan_regions import ScanRegionFinder
from .segmentation import Segmentation

_MAIN_FACE_SHARE = 0.01  # Of the area. At the least Detail, smaller regions are left out.
_MIN_EXACT_SHARE = 0.97  # Of the cells. A remesh has fewer on its surfaces, since it rounds edges.


@dataclass(frozen=True, kw_only=True)
class SegmentRequest:
    detail: float = DEFAULT_DETAIL  # From 0, the main faces, to 1, every small feature.
    tolerance: float = 0.0
    smallest_radius: float = 0.0

    def __post_init__(self) -> None:
        require_amount("detail", self.detail, 1)
        require_amount("tolerance", self.tolerance)
        require_amount("smallest radius", self.smallest_radius)


@dataclass(eq=False)
class Segmenter:
    """Segments one mesh, and keeps the work that another request can use again."""

    mesh: TriangleMesh
    prepared: CellMesh
    _exact: tuple[float, list[Region]] | None = None  # With the tolerance that they were found at.
    _finder: tuple[Indices, ScanRegionFinder] | None = None  # With the cells that it covers.

    @classmethod
    def of(cls, mesh: TriangleMesh) -> Work["Segmenter"]:
        yield 0.0
        return cls(mesh, CellMesh.of(mesh))

    @property
    def has_read_all(self) -> bool:
        """Whether the whole mesh has been read as a scan, so that its regions come quickly."""
        return self._finder is not None and len(self._finder[0]) == len(self.prepared.graph)

    def segment(self, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
        """Find the regions. `polygons` gives the polygon that each triangle is part of."""
        prepared = self.prepared
        regions = yield from self._regions(request)
        labels = _labels_by_polygon(prepared, regions, polygons[prepared.input_cells])
        surfaces = [region.surface.moved(prepared.placement) for region in regions]
        return Segmentation(self.mesh, prepared.for_input(labels), surfaces).compacted()

    def _regions(self, request: SegmentRequest) -> Work[list[Region]]:
        """The regions in the prepared mesh's space, the largest first."""
        graph, regions, start = self.prepared.graph, list[Region](), 0.0
        if not self.prepared.is_coarse:
            regions = yield from subtask(self.scan_regions(np.arange(len(graph)), request), 0, 0.9)
            start = 0.9
        if self.prepared.is_coarse or self.lie_exactly(regions, len(graph)):
            half = (1 - start) / 2
            regions = yield from subtask(self._exact_regions(request.tolerance), start, half)
            rest = np.flatnonzero(labels_of(regions, len(graph)) < 0)
            regions += yield from subtask(self.scan_regions(rest, request), start + half, half)
        share = _MAIN_FACE_SHARE * max(1 - request.detail / DEFAULT_DETAIL, 0) ** 2
        areas = np.array([graph.area(region.cells) for region in regions])
        order = np.argsort(-areas, kind="stable")
        return [regions[index] for index in order[areas[order] > share * graph.areas.sum()]]

    def scan_regions(self, cells: Indices, request: SegmentRequest) -> Work[list[Region]]:
        """The regions among these cells, given in ascending order and taken for a scan."""
        if not self.prepared.graph.area(cells):
            return []
        if self._finder is None or not np.array_equal(self._finder[0], cells):
            yield 0.0
            hierarchy = yield from subtask(ScanHierarchy.of(self.prepared.as_scan(cells)), 0.1, 0.4)
            self._finder = cells, ScanRegionFinder(hierarchy)
        scale = self.prepared.placement.scale
        lengths = request.tolerance / scale, request.smallest_radius / scale
        regions = yield from subtask(self._finder[1].regions(request.detail, *lengths), 0.5, 0.5)
        return [replace(region, cells=cells[region.cells]) for region in regions]

    def lie_exactly(self, regions: list[Region], cell_count: int) -> bool:
        """Whether regions found as on a scan show so many cells to be exact, and not remeshed."""
        graph, exact_count = self.prepared.graph, 0.0
        for region in regions:
            distances = graph.distances(
                region.surface, region.cells[thinned(len(region.cells), 500)]
            )
            exact_count += len(region.cells) * np.mean(np.abs(distances).max(axis=0) < EXPORT_ERROR)
        return exact_count > _MIN_EXACT_SHARE * cell_count and self.prepared.coplanar is not None

    def _exact_regions(self, tolerance: float) -> Work[list[Region]]:
        coplanar = self.prepared.coplanar
        assert coplanar is not None
        if self._exact is None or self._exact[0] != tolerance:
            shapes = [shape_named(name) for name in PRIMITIVES if name != "PLANE"]
            grower = ExactGrower(coplanar, shapes, tolerance / self.prepared.placement.scale)
            curved = yield from curved_regions(grower, np.argsort(-coplanar.graph.areas))
            regions = triangle_regions(
                grower, self.prepared.graph, curved, coplanar.graph.all_cells
            )
            self._exact = tolerance, regions
        return list(self._exact[1])


def segment(mesh: TriangleMesh, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
    """Find the regions of a mesh once. `polygons` gives the polygon of each triangle."""
    segmenter = yield from subtask(Segmenter.of(mesh), 0, 0)
    return (yield from segmenter.segment(polygons, request))


def _labels_by_polygon(prepared: CellMesh, regions: list[Region], polygons: Indices) -> Indices:
    """Give each polygon its largest triangle's region, or none if the polygon is too bent."""
    graph, labels = prepared.graph, labels_of(regions, len(prepared.graph))
    order, chosen = np.argsort(graph.areas), np.full(polygons.max() + 1, -1)
    chosen[polygons[order]] = labels[order]
    if prepared.is_coarse and prepared.coplanar is not None:
        new_labels = np.where(labels == chosen[polygons], -1, chosen[polygons])
        for region, cells in zip(regions, indices_by_label(new_labels, len(regions)), strict=True):
            worst = np.abs(graph.distances(region.surface, region.cells)).max()
            errors = np.abs(graph.distances(region.surface, cells)).max(axis=0)
            is_bent = errors > 3 * (worst + 3 * prepared.coplanar.precision)
            chosen[polygons[cells[is_bent]]] = -1
    return chosen[polygons]
