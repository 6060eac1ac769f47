"""Segment: split a whole part into regions that each lie on one primitive.

1. `cells` welds the mesh, and describes its data once: exact, quantized or scanned.
2. On an exact mesh, `exact` grows the surfaces that its vertices lie on.
3. On a scan, or on what is left of an exact mesh, `scan` merges small clusters into a tree, keeps
   the nodes that last over a range of errors, fits them and settles their borders. Detail steers
   that choice, and a tolerance bounds it.
4. On a scanned mesh, `narrow_faces` reads the faces that are too narrow for that from a profile.
5. If that leaves more than noise, the scan is rough, and `top_down` reads its main forms instead.

A dense scan takes step 3 on a decimated copy, and is finished by `scan.dense_scan`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Index, Indices, indices_by_label, thinned
from ..base.errors import require_amount
from ..base.progress import Work, subtask
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.catalog import PRIMITIVES, shape_named
from ..surfaces.plane import Plane
from .cells.cell_graph import Region, labels_of
from .cells.cell_mesh import CellMesh, DecimatedScan
from .cells.description import SOFT_RADIUS
from .exact.growing import ExactGrower
from .exact.regions import curved_regions, triangle_regions
from .scan.dense_scan import DenseScan
from .scan.hierarchy import DEFAULT_DETAIL, ScanHierarchy
from .scan.regions import ScanRegionFinder
from .segmentation import Segmentation
from .top_down.choice import reader_of_cloud, reader_of_mesh
from .top_down.finder import TopDownFinder, carried_regions

_MAIN_FACE_SHARE = 0.01  # Of the area. At the least Detail, smaller regions are left out.
# Of the cells. The rounded edges of a remesh are fewer, if exact by chance.
_MIN_CURVED_SHARE = 0.2
_LAST_WORK = 250.0  # A search that has less of its budget left was cut short in some pass.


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
    usual_tolerance: float = 0.0  # The median over the latest regions, in the input's space.
    _exact: tuple[float, list[Region]] | None = None  # With the tolerance that they were found at.
    _is_freeform: bool = False  # Whether so much fits no surface that the search for those gave up.
    _finder: tuple[Indices, ScanRegionFinder] | None = None  # With the cells that it covers.
    _top_down: TopDownFinder | None = None  # For a rough scan.
    _has_chosen: bool = False  # Whether it is known if the mesh is one.

    @classmethod
    def of(cls, mesh: TriangleMesh) -> Work["Segmenter"]:
        yield 0.0
        return cls(mesh, CellMesh.of(mesh))

    @cached_property
    def dense(self) -> DenseScan | None:
        return None if self.is_copy else DenseScan.of(self.prepared.mesh)

    @cached_property
    def copy(self) -> "Segmenter":
        """The segmenter of a dense scan's decimated copy."""
        assert self.dense is not None
        return Segmenter(self.dense.copy.mesh, self.dense.copy)

    @property
    def is_copy(self) -> bool:
        return isinstance(self.prepared, DecimatedScan)

    @property
    def has_read_all(self) -> bool:
        """Whether the whole mesh has been read as a scan, so that its regions come quickly."""
        return self._finder is not None and len(self._finder[0]) == len(self.prepared.graph)

    def segment(self, polygons: Indices, request: SegmentRequest) -> Work[Segmentation]:
        """Find the regions. `polygons` gives the polygon that each triangle is part of."""
        prepared = self.prepared
        regions = yield from self._regions(request)
        tolerances = [prepared.placement.scale * region.tolerance for region in regions]
        self.usual_tolerance = float(np.median(tolerances or [0.0]))
        polygons = polygons[prepared.input_cells]
        if self.dense:  # Its polygons are tiny, so that any one triangle may decide.
            chosen = np.empty(polygons.max() + 1, Index)
            chosen[polygons] = labels_of(regions, len(polygons))
            labels: Indices = chosen[polygons]
        else:
            labels = _labels_by_polygon(prepared, regions, polygons)
        surfaces = [region.surface.moved(prepared.placement) for region in regions]
        return Segmentation(self.mesh, prepared.for_input(labels), surfaces).compacted()

    def _regions(self, request: SegmentRequest) -> Work[list[Region]]:
        """The regions in the prepared mesh's space, the largest first."""
        count = len(self.prepared.input_cells)
        if (yield from subtask(self._is_exact(request.tolerance), 0, 0)):
            regions = yield from subtask(self._exact_regions(request.tolerance), 0, 0.5)
            rest = np.flatnonzero(labels_of(regions, count) < 0)
            if not self._is_freeform:
                regions += yield from subtask(self.scan_regions(rest, request), 0.5, 0.5)
        else:
            regions = yield from self._all_scan_regions(request)
        share = _MAIN_FACE_SHARE * max(1 - request.detail / DEFAULT_DETAIL, 0) ** 2
        areas = np.array([self.area(region.cells) for region in regions])
        order = np.argsort(-areas, kind="stable")
        return [
            regions[index] for index in order[areas[order] > share * self.area(np.arange(count))]
        ]

    def _is_exact(self, tolerance: float) -> Work[bool]:
        """Whether the mesh is exact. An even one with flat polygons has to show it by its faces."""
        if self.dense or not (data := self.prepared.data).has_polygons:
            return False
        if data.is_exact:
            return True
        regions, graph = (yield from self._exact_regions(tolerance)), data.graph
        curved = sum(len(own.cells) for own in regions if not isinstance(own.surface, Plane))
        if curved <= _MIN_CURVED_SHARE * len(graph):  # Each facet of a softened edge is exact too.
            regions = [own for own in regions if not graph.is_strip(own.cells)]
        return data.is_exact_on(regions, len(graph))

    def area(self, cells: Indices) -> float:
        """The area of some cells. That of a dense scan's is estimated, which needs no graph."""
        if not self.dense:
            return self.prepared.graph.area(cells)
        sample = self.prepared.mesh.facets_at(cells[thinned(len(cells), 2000)])
        return len(cells) * float(sample.weights.mean())

    def _all_scan_regions(self, request: SegmentRequest) -> Work[list[Region]]:
        if self.dense and not request.tolerance:  # Every vertex has to be within a tolerance.
            radius = request.smallest_radius / self.prepared.placement.scale
            work = self.copy._all_scan_regions(replace(request, smallest_radius=radius))
            copied = yield from subtask(work, 0, 0.3)
            if self.copy._top_down:
                return carried_regions(self.dense.decimated, copied, self.prepared.mesh)
            finishing = self.dense.finished(copied, request.detail, radius)
            if (regions := (yield from subtask(finishing, 0.3, 0.7))) is not None:
                return regions
        return (yield from self.scan_regions(np.arange(len(self.prepared.graph)), request))

    def usual_fillet(self, detail: float) -> float:
        """The smallest fillet radius that was taken when none was asked for. 0 if it is no scan."""
        radius = SOFT_RADIUS * self.dense.spacing if self.dense else 0.0
        if self._finder:
            radius = self._finder[1].usual_fillet(detail)
        return self.prepared.placement.scale * radius

    def scan_regions(self, cells: Indices, request: SegmentRequest) -> Work[list[Region]]:
        """The regions among these cells, given in ascending order and taken for a scan."""
        if not self.prepared.graph.area(cells):
            return []
        if self._finder is None or not np.array_equal(self._finder[0], cells):
            yield 0.0
            hierarchy = yield from subtask(ScanHierarchy.of(self.prepared.as_scan(cells)), 0.1, 0.4)
            self._finder = cells, ScanRegionFinder(hierarchy, self.is_copy)
        scale = self.prepared.placement.scale
        lengths = request.tolerance / scale, request.smallest_radius / scale
        if len(cells) == len(self.prepared.graph) and not request.tolerance:
            yield from subtask(self._choose_reader(self._finder[1]), 0.5, 0.3)
            if self._top_down:
                return (
                    yield from subtask(self._top_down.regions(request.detail, lengths[1]), 0.8, 0.2)
                )
        regions = yield from subtask(self._finder[1].regions(request.detail, *lengths), 0.8, 0.2)
        return [replace(region, cells=cells[region.cells]) for region in regions]

    def _choose_reader(self, finder: ScanRegionFinder) -> Work[None]:
        if not (self._has_chosen or self.prepared.data.is_exact):
            choose = reader_of_cloud if self.prepared.graph.is_cloud else reader_of_mesh
            self._top_down, self._has_chosen = (yield from choose(self.prepared, finder)), True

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
            self._exact, self._is_freeform = (tolerance, regions), grower.budget.left < _LAST_WORK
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
    if prepared.data.is_exact:
        new_labels = np.where(labels == chosen[polygons], -1, chosen[polygons])
        for region, cells in zip(regions, indices_by_label(new_labels, len(regions)), strict=True):
            worst = np.abs(graph.distances(region.surface, region.cells)).max()
            errors = np.abs(graph.distances(region.surface, cells)).max(axis=0)
            is_bent = errors > 3 * (worst + 3 * prepared.data.precision)
            chosen[polygons[cells[is_bent]]] = -1
    return chosen[polygons]
