"""Segmenting a dense scan: the regions are decided on a decimated copy, and finished on the scan.

Only a band of the scan is read cell by cell: along the rough borders, and wherever it is in no
region or ripples about its surface. The borders are settled there. What no surface explains even
then, such as a chamfer that is too narrow for the copy, is segmented as a scan of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, Mask, indices_by_label, mask_of, thinned
from ...base.progress import Work, subtask
from ...mesh.decimation import DecimatedMesh
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.samples import Samples
from ..cells.cell_graph import CellGraph, Region, commonest_label, labels_of, relabeled
from ..cells.cell_mesh import CellMesh, DecimatedScan
from ..cells.smoothed_scan import SmoothedScan
from ..fits.quick_fits import refine_on_inliers, usual_tolerance
from .borders import edge_rings, settled_labels
from .hierarchy import ScanHierarchy
from .regions import ScanRegionFinder

MIN_DENSE_TRIANGLES = 400_000  # With fewer, the band would be most of the scan.

_MIN_COPY, _MAX_RATIO = 70_000, 25  # The copy's triangles, and the scan's for each of them.
_SAMPLED_CLUSTERS = 500  # A work limit on telling a scan from a CAD export.
_MAX_SAMPLES = 3000  # A work limit on the vertices that a surface is refitted to.
_RIPPLE_PER_NOISE, _RIPPLE_PER_SPACING = 2.5, 0.06  # The second is a slope of 12° in a cluster.
_MAX_RIPPLED_SHARE = 0.25  # Of a region. With more, it is a row of teeth or ribs.
_MIN_DEEP_SHARE = 0.2  # Of a region. With less outside the band, the copy hardly showed its shape.
_SMALL_SHARE, _POOR_FIT = 0.03, 1.6  # Of the scan, and times the error of its better regions.
_MAX_DOUBTFUL_SHARE = 0.2  # Of the scan. Many narrow faces are read best beside all the others.
_MIN_DETAIL_CELLS = 12  # Fewer that lie off their surface are a spike, or a softened corner.
_MARGIN_RINGS = 14  # Around a detail. They show enough of its neighbors to place its borders.


@dataclass(frozen=True, eq=False)
class DenseScan:
    mesh: HalfedgeMesh
    decimated: DecimatedMesh

    @classmethod
    def of(cls, mesh: HalfedgeMesh) -> "DenseScan | None":
        """None unless the mesh is a dense scan."""
        if (count := len(mesh.triangles)) < MIN_DENSE_TRIANGLES:
            return None
        scan = cls(mesh, DecimatedMesh.of(mesh, max(_MIN_COPY, count // _MAX_RATIO)))
        copy = scan.decimated.mesh
        chosen = copy.triangles[thinned(len(copy.triangles), _SAMPLED_CLUSTERS), 0]
        sample = scan._cells_in(mask_of(chosen, len(copy.points)))
        return None if CellMesh.as_it_is(scan.part(sample)).data.is_exact else scan

    @cached_property
    def copy(self) -> DecimatedScan:
        return DecimatedScan.as_it_is(self.decimated.mesh)

    @property
    def spacing(self) -> float:
        return self.copy.graph.spacing * np.sqrt(len(self.copy.graph) / len(self.mesh.triangles))

    def copied_cell(self, cell: int) -> Indices:
        """A cell of the copy at one of the scan's, or none if decimation left none there."""
        clusters = self.decimated.clusters[self.mesh.triangles[cell]]
        is_near = self.copy.mesh.touching(mask_of(clusters, len(self.copy.mesh.points)))
        return np.flatnonzero(is_near)[:1]

    def finished(
        self, rough: list[Region], detail: float, radius: float
    ) -> Work[list[Region] | None]:
        """The scan's regions, or None if the copy's leave too much in doubt to be of use.

        A smallest fillet `radius` of 0 is estimated.
        """
        band = self._band(rough, np.ones(len(self.copy.mesh.points), bool))
        if np.mean(band.labels < 0) > _MAX_DOUBTFUL_SHARE:
            return None
        if not len(band.cells):
            return relabeled(band.regions, band.labels)
        yield from subtask(band.settle(radius), 0, 0.5)
        yield from subtask(band.add_details(detail, radius), 0.5, 0.5)
        return relabeled(band.regions, band.labels)

    def finished_region(self, rough: list[Region], index: int) -> Work[Region | None]:
        """One of the copy's regions on the scan, less any details in it."""
        own = mask_of(self.copy.mesh.triangles[rough[index].cells], len(self.copy.mesh.points))
        band = self._band(rough, self.decimated.dilated(self.decimated.dilated(own)))
        if len(band.cells):
            yield from band.settle(0.0)
            band.labels[band.cells[band.details]] = -1
        cells = np.flatnonzero(band.labels == index)
        return replace(band.regions[index], cells=cells) if len(cells) else None

    def _band(self, rough: list[Region], is_wanted: Mask) -> "_Band":
        """Carry the regions over to the scan, within some of the clusters."""
        copy, clusters = self.copy.mesh, self.decimated.clusters
        owners, is_border = copy.vertex_labels(labels_of(rough, len(copy.triangles)))
        is_near = self.decimated.dilated(is_border)
        owners[~is_wanted] = -1
        regions, distances = list(rough), np.zeros(len(clusters))
        for label, own in enumerate(indices_by_label(owners[clusters], len(rough))):
            if len(own):
                regions[label] = self._refitted(rough[label], own, ~is_near[clusters[own]])
                distances[own] = regions[label].surface.distance(self.mesh.points.take(own, 0))
        is_rippled = self._is_rippled(distances, owners >= 0) & ~is_near
        owners[_are_doubtful(regions, owners, is_near, is_rippled)] = -1
        is_read = (is_near | self.decimated.dilated(is_rippled | (owners < 0))) & is_wanted
        cells = self._cells_in(is_read)
        labels = owners[clusters].take(self.mesh.triangles[:, 0])
        return _Band(self.part(cells), cells, labels, regions)

    def _refitted(self, region: Region, vertices: Indices, is_deep: Mask) -> Region:
        """Clustering draws a curved surface inward, and averages the noise away."""
        if is_deep.mean() > _MIN_DEEP_SHARE:
            vertices = vertices[is_deep]
        points = self.mesh.points[vertices[thinned(len(vertices), _MAX_SAMPLES)]]
        surface = refine_on_inliers(region.surface, Samples.of(points))
        return replace(region, surface=surface, tolerance=usual_tolerance(surface.distance(points)))

    def _is_rippled(self, distances: Floats, is_measured: Mask) -> Mask:
        """The clusters whose vertices differ in height by more than noise or a warp would do."""
        clusters = self.decimated.clusters
        sizes = np.bincount(clusters)
        means, squares = (np.bincount(clusters, own) / sizes for own in (distances, distances**2))
        ripples = np.sqrt(np.abs(squares - means**2))
        noise = np.median(ripples[is_measured]) if is_measured.any() else 0.0
        return ripples > max(
            _RIPPLE_PER_NOISE * noise, _RIPPLE_PER_SPACING * self.copy.graph.spacing
        )

    def _cells_in(self, clusters: Mask) -> Indices:
        return np.flatnonzero(self.mesh.touching(clusters[self.decimated.clusters]))

    def part(self, cells: Indices) -> HalfedgeMesh:
        return HalfedgeMesh.of(self.mesh.select_faces(cells))


def _are_doubtful(regions: list[Region], owners: Indices, is_near: Mask, is_rippled: Mask) -> Mask:
    """The clusters of the regions that are narrow, rippled, or small and a poor fit.

    Any of those may be several faces that the copy was too coarse to tell apart.
    """
    sizes = np.bincount(owners + 1, minlength=len(regions) + 1)
    near, rippled = (np.bincount(owners + 1, own, len(sizes)) for own in (is_near, is_rippled))
    tolerances = np.r_[np.inf, [region.tolerance for region in regions]][owners + 1]
    is_poor = tolerances > _POOR_FIT * np.quantile(tolerances, 0.3, method="lower")
    is_doubtful = (near > (1 - _MIN_DEEP_SHARE) * sizes) | (rippled > _MAX_RIPPLED_SHARE * sizes)
    return is_doubtful[owners + 1] | (is_poor & (sizes < _SMALL_SHARE * len(owners))[owners + 1])


@dataclass(eq=False)
class _Band:
    """The part of a dense scan that is read cell by cell. Its steps change the labels in place."""

    mesh: HalfedgeMesh
    cells: Indices  # Its triangles in the whole scan.
    labels: Indices  # Of the whole scan.
    regions: list[Region]

    @cached_property
    def scan(self) -> SmoothedScan:
        return SmoothedScan.of(CellGraph.of_mesh(self.mesh))

    @property
    def floor(self) -> float:
        return max(self.scan.data.least_error, self.scan.noise)

    def settle(self, radius: float) -> Work[None]:
        members = indices_by_label(self.labels[self.cells], len(self.regions))
        self.regions = [
            Region(region.surface, cells, max(region.tolerance, 3 * self.floor))
            for region, cells in zip(self.regions, members, strict=True)
        ]
        soft_radius = radius or self.scan.data.soft_radius
        work = settled_labels(self.scan, self.floor, self.regions, soft_radius, None, sweeps=1)
        self.labels[self.cells] = yield from work

    @cached_property
    def _misfits(self) -> tuple[Mask, Mask]:
        """The cells that are not on their surface, and those too far off for a softened edge."""
        scan, labels = self.scan, self.labels[self.cells]
        is_off, is_far = labels < 0, labels < 0
        for region, own in zip(
            self.regions, indices_by_label(labels, len(self.regions)), strict=True
        ):
            distances, cosines = scan.offsets(region.surface, own)
            is_turned = cosines < scan.min_cosine
            is_off[own] = is_turned | (distances > region.tolerance)
            is_far[own] = is_turned & (distances > scan.data.soft_depth)
        return is_off, is_far

    @cached_property
    def details(self) -> Mask:
        """The cells that belong to something which the copy was too coarse to show."""
        graph, (is_off, is_far) = self.scan.graph, self._misfits
        seeds = np.flatnonzero(
            is_far | graph.open_areas(is_off, edge_rings(graph, self.scan.data.soft_radius))
        )
        pieces = graph.subgraph(seeds).components()
        return mask_of(seeds[np.bincount(pieces)[pieces] >= _MIN_DETAIL_CELLS], len(graph))

    def add_details(self, detail: float, radius: float) -> Work[None]:
        """Segment the details with their surroundings, and keep the regions that are new."""
        graph, is_off = self.scan.graph, self._misfits[0]
        if not self.details.any():
            return
        zone = np.flatnonzero(graph.dilated(self.details, _MARGIN_RINGS))
        scan = SmoothedScan.of(CellGraph.of_mesh(HalfedgeMesh.of(self.mesh.select_faces(zone))))
        finder = ScanRegionFinder((yield from subtask(ScanHierarchy.of(scan), 0, 0.5)))
        found = yield from subtask(finder.regions(detail, 0.0, radius), 0.5, 0.5)
        cells = self.cells[zone]
        earlier = np.where(is_off[zone], -1, self.labels[cells])
        self.labels[self.cells[self.details]] = -1
        is_unsettled = False
        for region in found:
            off_cells = region.cells[earlier[region.cells] < 0]
            if (label := commonest_label(earlier[region.cells])) >= 0:
                self.labels[cells[off_cells]] = label
                continue
            # With little around it, a detail and its margin may have passed for one face.
            if region.tolerance > _POOR_FIT * 3 * self.floor:
                region, is_unsettled = finder.region_on(off_cells) or region, True
            self.labels[cells[region.cells]] = len(self.regions)
            self.regions.append(region)
        if is_unsettled:
            yield from subtask(self.settle(radius), 1, 0)
