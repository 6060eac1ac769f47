"""The regions of a scan: the lasting nodes of its merge tree, fitted and with settled borders."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, Index, Indices, indices_by_label
from ...base.progress import Work, subtask
from ...estimation.model_selection import turn_between
from ...estimation.refinement import refine
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Samples
from ...surfaces.analytic import AnalyticSurface
from ..cells.cell_graph import Region, labels_of, relabeled
from ..fits.quick_fits import QuickFit, fit_region, refine_on_inliers, usual_tolerance
from ..narrow_faces.coaxial_lands import with_coaxial_lands
from ..narrow_faces.extruded_faces import with_extruded_faces
from ..narrow_faces.turned_profiles import with_turned_faces
from .borders import edge_rings, settled_labels
from .hierarchy import ScanHierarchy
from .soft_edges import smallest_fillet, without_soft_edges
from .tolerance import ScanTolerance

_SWEEPS = 2  # The second mends what the order of the first decided. A third changes little.
_MIN_CELLS = 8  # Fewer cannot show a shape.
_MIN_PATCH_CELLS = 40  # A patch is then over four edges wide, as a face has to be.
_MAX_HALVINGS = 4  # A work limit. A sixteenth of a cluster has about a sixtieth of its form error.
_MIN_DEEP_SHARE = 0.3  # With fewer cells clear of its edges, a region is fitted to all of them.
_MAX_COARSE_ERROR = 1.2e-3  # Of the size. A CAD mesh has no warp, so a looser fit is of freeform.
_MIN_FOUND_SHARE = 0.6  # Of the area. With less in regions, the rest is a freeform body.
_MIN_LEFTOVER_SHARE = 0.04  # Of the regions' area. A smaller leftover is a dent or a detail.
_LEFTOVER_ERROR_RATIO = 3.0  # The faces of one scanned part differ in error by up to this.
_MERGED_ERROR_RATIO = 1.5  # One surface for two regions may have this many times their errors.
_DENT_PER_WARP = 4.5  # The depth of a dent, over the error beyond noise of the face that it is in.
_MAX_DENT_TURN = np.radians(14)  # RMS. A fillet of 45° turns from its wall by twice that.
_MAX_GAP = 0.08  # Of the size. Pieces that lie farther apart may well be two faces.
_RIM_SAMPLES = 32  # A work limit, since every rim is tried on every other region's surface.
_TURNED_FILLET = 2.5  # In spacings. A remesh rounds a bore's rim by up to this.
_SMOOTH_COSINE = 0.9  # Regions that meet at a sharper angle everywhere are not one surface.


@dataclass(frozen=True, eq=False)
class ScanRegionFinder:
    """Finds the regions at any Detail. It keeps its fits and its latest answer."""

    hierarchy: ScanHierarchy
    is_copy: bool = False  # Whether it reads a decimated copy, whose fits are made again.
    _fits: dict[int, QuickFit | None] = field(default_factory=dict)
    _refits: dict[tuple[AnalyticSurface, bytes], AnalyticSurface] = field(default_factory=dict)
    _latest: dict[tuple[float, float, float], list[Region]] = field(default_factory=dict)

    def regions(
        self, detail: float, tolerance: float, smallest_radius: float
    ) -> Work[list[Region]]:
        """The regions. A tolerance or a smallest radius of 0 is estimated."""
        if (options := (detail, tolerance, smallest_radius)) not in self._latest:
            regions = yield from self._find(*options)
            self._latest.clear()
            self._latest[options] = regions
        return self._latest[options]

    def usual_fillet(self, detail: float) -> float:
        return smallest_fillet(self.hierarchy.scan, self.hierarchy.inner.noise) * (1.5 - detail)

    def _find(self, detail: float, tolerance: float, smallest_radius: float) -> Work[list[Region]]:
        scan = self.hierarchy.scan
        soft_radius = smallest_radius or scan.data.soft_radius
        bound = ScanTolerance(scan, tolerance, soft_radius) if tolerance else None
        if bound:
            regions = yield from subtask(self._patches(detail, bound), 0, 0.35)
        else:
            regions = [
                region
                for region in (yield from subtask(self.lasting_regions(detail), 0, 0.35))
                if not scan.data.is_exact or region.tolerance < _MAX_COARSE_ERROR
            ]
        usual_fillet = self.usual_fillet(detail)
        regions = without_soft_edges(scan.graph, regions, smallest_radius or usual_fillet)
        floor, sweeps = self.hierarchy.tree.floor, 1 if self.is_copy else _SWEEPS
        settling = settled_labels(scan, floor, regions, soft_radius, bound, sweeps)
        regions = relabeled(regions, (yield from subtask(settling, 0.35, 0.35)))
        regions = self._merge_neighbors(regions, bound)
        if not (bound or scan.data.is_exact):  # Last, since a loose fit would take any neighbor.
            regions += self._leftover_faces(regions)
        if not self.is_copy:
            regions = yield from subtask(self._refit(regions, bound), 0.7, 0.2)
        if bound:
            return bound.trimmed(regions, edge_rings(scan.graph, soft_radius))
        if scan.data.is_exact or scan.graph.is_cloud:
            return regions
        walls = with_extruded_faces(scan.graph, regions, floor, smallest_radius or usual_fillet)
        regions = with_coaxial_lands(scan.graph, (yield from subtask(walls, 0.9, 0.1)), floor)
        radius = smallest_radius or _TURNED_FILLET * scan.graph.spacing * (1.5 - detail)
        return with_turned_faces(scan.graph, regions, radius)

    def _patches(self, detail: float, bound: ScanTolerance) -> Work[list[Region]]:
        """Regions that meet the tolerance, the largest first. A node that misses it is split."""
        tree, clusters = self.hierarchy.tree, self.hierarchy.clusters
        merits, graph = self.hierarchy.patch_merits(detail, bound.distance), bound.scan.graph
        patches, done_area = dict[int, list[Region]](), 0.0
        cluster_count, total_area = clusters.max() + 1, graph.areas.sum()
        while True:
            nodes = tree.choose(merits)[clusters]
            members, chosen = indices_by_label(nodes, len(merits)), np.unique(nodes[nodes >= 0])
            if not (untried := [node for node in chosen.tolist() if node not in patches]):
                regions = [region for node in chosen.tolist() for region in patches[node]]
                return sorted(regions, key=lambda region: -graph.area(region.cells))
            for node in untried:
                yield min(done_area / total_area, 1.0)
                cells, is_cluster = members[node], node < cluster_count
                fit = self._node_fit(node, cells)
                patches[node] = self._pieces(cells, fit, bound, _MAX_HALVINGS if is_cluster else 0)
                if patches[node] or is_cluster:
                    done_area += tree.areas[node]
                else:
                    merits[tree.lineage(node)] = 0

    def _pieces(
        self, cells: Indices, fit: QuickFit | None, bound: ScanTolerance, halvings: int
    ) -> list[Region]:
        """These cells as one region if their fit will do, or else what their halves give."""
        if fit and (fit.is_noise or bound.is_met(fit.surface, cells)):  # No split lessens noise.
            return [Region(fit.surface, cells, bound.distance)]
        if not halvings or len(cells) < 2 * _MIN_PATCH_CELLS:
            return []
        return [
            region
            for half in bound.scan.graph.halves(cells)
            for region in self._pieces(half, self._fit(half), bound, halvings - 1)
        ]

    def lasting_regions(self, detail: float) -> Work[list[Region]]:
        """The nodes that last, the largest first. They are fitted, but their borders are raw."""
        tree, nodes, regions = self.hierarchy.tree, self.hierarchy.choose_nodes(detail), []
        members = indices_by_label(nodes, len(tree.areas))
        chosen = [node for node in np.argsort(-tree.areas).tolist() if len(members[node])]
        for done, node in enumerate(chosen):
            yield done / len(chosen)
            if fit := self._node_fit(node, cells := members[node]):
                regions.append(self._region(fit.surface, cells))
        return regions

    def _node_fit(self, node: int, cells: Indices) -> QuickFit | None:
        if node not in self._fits:
            self._fits[node] = self._fit(cells) if len(cells) >= _MIN_CELLS else None
        return self._fits[node]

    def _fit(self, cells: Indices, known: Sequence[AnalyticSurface] = ()) -> QuickFit | None:
        return fit_region(self.hierarchy.scan.graph, cells, self.hierarchy.tree.floor, known=known)

    def _region(self, surface: AnalyticSurface, cells: Indices) -> Region:
        """These cells as a region, with a tolerance of three times their own deviation."""
        scan = self.hierarchy.scan
        distances = scan.offsets(surface, scan.graph.subsample(cells, 500))[0]
        return Region(
            surface, cells, max(usual_tolerance(distances), 3 * self.hierarchy.tree.floor)
        )

    def region_on(self, cells: Indices) -> Region | None:
        """These cells as one region, if they are enough for a face."""
        fit = self._fit(cells) if len(cells) >= _MIN_PATCH_CELLS else None
        return self._region(fit.surface, cells) if fit else None

    def _leftover_faces(self, regions: list[Region]) -> list[Region]:
        """The large unassigned areas that one shape fits about as well as the regions fit theirs.

        Such a face, a ribbed lid for one, does not last in the tree. The faces around it end it.
        """
        graph = self.hierarchy.scan.graph
        cells = np.flatnonzero(labels_of(regions, len(graph)) < 0)
        areas, found = [graph.area(region.cells) for region in regions], []
        if not len(cells) or sum(areas) < _MIN_FOUND_SHARE * graph.areas.sum():
            return []
        usual = np.average([region.tolerance for region in regions], weights=areas)
        pieces = graph.subgraph(cells).components()
        is_large = np.bincount(pieces, graph.areas[cells]) > _MIN_LEFTOVER_SHARE * sum(areas)
        for own in (cells[pieces == piece] for piece in np.flatnonzero(is_large)):
            if region := self.region_on(own):
                found.append(region)
        return [region for region in found if region.tolerance < _LEFTOVER_ERROR_RATIO * usual]

    def _merge_neighbors(self, regions: list[Region], bound: ScanTolerance | None) -> list[Region]:
        """Merge the neighbors that one surface explains, as when a dent kept them apart."""
        graph = self.hierarchy.scan.graph
        labels, is_smooth = labels_of(regions, len(graph)), np.abs(graph.cosines) > _SMOOTH_COSINE
        roots, merged = np.arange(len(regions)), dict(enumerate(regions))
        points = [graph.inner_samples(region.cells, 150).points for region in regions]
        pairs = np.vstack([graph.adjacent_labels(labels, is_smooth), self._across_gaps(regions)])
        for pair in pairs:
            first, second = roots[pair].tolist()
            if first == second:
                continue
            if both := self._as_one(
                [merged[first], merged[second]], [points[first], points[second]], bound
            ):
                merged[first], roots[roots == second] = both, first
                points[first] = graph.inner_samples(both.cells, 150).points
                del merged[second]
        return list(merged.values())

    def _across_gaps(self, regions: list[Region]) -> Indices:
        """The pairs (k, 2) of regions that a gap in a scanned mesh may have cut apart."""
        scan, graph = self.hierarchy.scan, self.hierarchy.scan.graph
        is_rim = (np.diff(graph.links.indptr) < 3) & (not (graph.is_cloud or scan.data.is_exact))
        rims = [graph.centers[region.cells[is_rim[region.cells]]] for region in regions]
        labels, pairs = np.flatnonzero(list(map(len, rims))), list[tuple[int, int]]()
        spread = np.arange(_RIM_SAMPLES)
        samples = np.array([rims[n][spread * len(rims[n]) // _RIM_SAMPLES] for n in labels])
        for later, first in enumerate(labels[:-1], 1):
            distances = np.abs(regions[first].surface.distance(samples[later:].reshape(-1, 3)))
            is_on = distances.reshape(-1, _RIM_SAMPLES).mean(axis=1) <= regions[first].tolerance
            tree = kd_tree(rims[first])
            for second in labels[later:][is_on]:
                if tree.query(rims[second])[0].min() < _MAX_GAP:
                    pairs.append((first, second))
        return np.array(pairs, Index).reshape(-1, 2)

    def _as_one(
        self, pair: list[Region], parts: list[Floats], bound: ScanTolerance | None
    ) -> Region | None:
        """The two regions as one, or None if no one surface fits both about as well."""
        sides = list(zip(pair, parts, strict=True))
        weights = np.repeat([len(region.cells) ** 0.5 for region in pair], list(map(len, parts)))
        samples, large = Samples(np.vstack(parts), weights), max(pair, key=lambda r: len(r.cells))
        for start in sorted(pair, key=lambda region: len(region.surface.parameters)):
            surface = refine(start.surface, samples, steps=4, tolerance=1e-2).surface
            if bound:
                fits = all(bound.allows_change(side.surface, surface, part) for side, part in sides)
            else:
                fits = self._explains(surface, sides, pair.index(large))
            if fits:
                return replace(large, surface=surface, cells=np.r_[pair[0].cells, pair[1].cells])
        return None

    def _explains(
        self, surface: AnalyticSurface, sides: list[tuple[Region, Floats]], larger: int
    ) -> bool:
        """Whether the surface fits each region's points about as well as the region's own does."""

        def error(surface: AnalyticSurface, points: Floats) -> float:
            return float(np.quantile(np.abs(surface.distance(points)), 0.75))

        floor = self.hierarchy.tree.floor
        errors = np.array([max(error(side.surface, points), floor) for side, points in sides])
        # A dent in a warped face fits a surface of its own better, but hardly turns from it.
        turns = np.array([turn_between(side.surface, surface, points) for side, points in sides])
        warp = _DENT_PER_WARP * (errors[larger] - floor)
        limits = np.maximum(_MERGED_ERROR_RATIO * errors, warp * (turns < _MAX_DENT_TURN))
        return bool(np.all([error(surface, points) for _, points in sides] < limits))

    def _refit(self, regions: list[Region], bound: ScanTolerance | None) -> Work[list[Region]]:
        """Choose and fit each shape again without the softened edges, which pull it inward."""
        graph, refitted = self.hierarchy.scan.graph, list[Region]()
        is_rim = graph.on_border(labels_of(regions, len(graph)))
        is_deep = ~graph.dilated(is_rim, 1 if graph.is_cloud else 4)
        for region in regions:
            yield len(refitted) / len(regions)
            cells = region.cells
            inner = cells[is_deep[cells]] if is_deep[cells].mean() > _MIN_DEEP_SHARE else cells
            key = region.surface, hashlib.sha256(inner.tobytes()).digest()
            if key not in self._refits:
                surface = (self._fit(inner, [region.surface]) or region).surface
                self._refits[key] = refine_on_inliers(surface, graph.inner_samples(inner, 6000))
            surface = self._refits[key]
            if bound:  # A fit to the inside alone may leave the outline beyond the tolerance.
                points = graph.inner_samples(cells, 300).points
                if not bound.allows_change(region.surface, surface, points):
                    surface = region.surface
            refitted.append(replace(region, surface=surface))
        return refitted
