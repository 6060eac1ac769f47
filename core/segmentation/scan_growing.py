"""Region growing on a scan: fit, take in what agrees, repeat (Andrews and Séquin, section 5).

A region is refitted as it grows, and gets a richer shape when it stalls with more than noise left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import TINY, Indices, Mask
from ..estimation.refinement import refine
from ..surfaces.analytic import AnalyticSurface, Shape
from .cell_graph import Region
from .quick_fits import fit_simplest, leaves_only_noise
from .smoothed_scan import SmoothedScan

# A growth ratio is a region's area at three times the tolerance, over its area at one.
MAX_GROWTH_OF_A_FACE = 1.22  # Most true faces grow less.
MIN_GROWTH_OF_FREEFORM = 1.65  # Most pieces of freeform surfaces grow more.

_MIN_TOLERANCE = 2e-5  # Of the size. It leaves room for rounding on a mesh with no noise.
_MAX_TOLERANCE = 1.2e-3  # Of the size. No scan of a made part needs more, unless its noise does.
_SEED_CELLS = 36  # Enough to show a shape where the noise is low. Noisier scans get more.
_MIN_CELLS_FOR_NOISE = 280  # On fewer cells, a piece of freeform may leave only noise too.
_STALLED_GROWTH = 1.02  # A region whose cells change by a smaller factor has stopped growing.
_MAX_ROUNDS = 40  # A work limit on growing and refitting.
_SOFT_SPACINGS = 2.0  # The radius, in vertex spacings, to which a scanner rounds a sharp edge.
_MAX_SOFT_RADIUS = 0.03  # Of the size. It keeps the true fillets of a coarse scan.


@dataclass(frozen=True, eq=False)
class ScanGrower:
    scan: SmoothedScan
    shapes: Sequence[Shape]
    requested: float = 0.0  # The tolerance that the user set, or 0 to estimate it.
    smallest_radius: float = 0.0

    @property
    def min_tolerance(self) -> float:
        return self.requested or max(3 * self.scan.noise, _MIN_TOLERANCE)

    @property
    def max_tolerance(self) -> float:
        estimate = max(2 * self.min_tolerance, 4 * self.scan.worst_noise, _MAX_TOLERANCE)
        return self.requested or estimate

    @property
    def seed_size(self) -> int:
        cells = _SEED_CELLS * np.clip(self.scan.normal_noise / 0.08, 1, 20)
        return int(cells * (0.6 if self.scan.graph.is_cloud else 1))

    @property
    def soft_radius(self) -> float:
        """The radius below which a round is taken for a sharp edge that the scanner softened."""
        typical = min(_SOFT_SPACINGS * self.scan.graph.spacing, _MAX_SOFT_RADIUS)
        return self.smallest_radius or (0.0 if self.scan.is_coarse else typical)

    @property
    def soft_rings(self) -> int:
        """The number of rings of cells from the middle of a softened edge to its side."""
        graph = self.scan.graph
        rings = (0.7 if graph.is_cloud else 2) * self.soft_radius / graph.spacing
        return int(np.clip(rings, 1, 20))

    def is_soft_edge(self, region: Region) -> bool:
        sizes = region.surface.sizes()
        radius = sizes.get("radius", sizes.get("minor_radius", np.inf))
        is_exact = region.tolerance < radius / 300 and not self.smallest_radius
        return radius < self.soft_radius and not is_exact

    def seed_cells(self, cells: Indices, free: Mask) -> Indices:
        """These cells, and enough of the free cells around them to show a shape."""
        return self.scan.creased.flood(cells, free, limit=self.seed_size)

    def fit_region(self, cells: Indices, known: Sequence[AnalyticSurface] = ()) -> Region | None:
        """These cells as a region on their simplest shape, or None if no shape fits."""
        graph = self.scan.graph
        samples, estimates = graph.inner_samples(cells, 300), graph.axis_estimates(cells)
        fit = fit_simplest(self.shapes, samples, estimates, known, _MIN_TOLERANCE / 30)
        if fit is None or fit.error > self.max_tolerance / 2:
            return None
        tolerance = float(np.clip(2.5 * fit.error, self.min_tolerance, self.max_tolerance))
        return Region(fit.surface, cells, tolerance)

    def grow_to_stable_border(self, region: Region, free: Mask) -> Region:
        """Grow at rising tolerances until the region stops growing, and keep the most stable."""
        options = []
        while len((region := self.grow(region, free)).cells):
            options.append(replace(region, growth_ratio=self._growth_ratio(region)))
            ratios = [option.growth_ratio for option in options[-2:]]
            if ratios[-1] < MAX_GROWTH_OF_A_FACE or region.tolerance > 0.7 * self.max_tolerance:
                break
            if len(ratios) > 1 and min(ratios) > MIN_GROWTH_OF_FREEFORM:
                break
            region = replace(region, tolerance=min(2.5 * region.tolerance, self.max_tolerance))
        return min(
            options, key=lambda option: option.growth_ratio * option.tolerance**0.1, default=region
        )

    def _growth_ratio(self, region: Region) -> float:
        """The factor by which the region's area grows under far looser bounds.

        A true face ends at an edge or where the curvature jumps. A piece of freeform keeps growing.
        """
        graph, cells, areas = self.scan.graph, region.cells, []
        is_large = len(cells) > max(_MIN_CELLS_FOR_NOISE, 3 * self.seed_size)
        if is_large and leaves_only_noise(region.surface, graph.inner_samples(cells, 400).points):
            return 1.0
        loose = np.cos(min(1.7 * np.arccos(self.scan.min_cosine), 1.3))
        for bounds in ((region.tolerance, self.scan.min_cosine), (3 * region.tolerance, loose)):
            admits = partial(self.lies_on, region.surface, *bounds)
            cells = graph.flood(cells, graph.all_cells, admits, 2.2 * len(cells))
            areas.append(graph.area(cells))
        return areas[1] / (areas[0] + TINY)

    def grow(self, region: Region, free: Mask) -> Region:
        """Grow a region, choosing its shape again whenever it stalls with more than noise left."""
        graph, chosen_on = self.scan.graph, 0
        while True:
            region = self.grow_and_refit(region, free)
            if len(region.cells) < max(1.3 * chosen_on, 4) or len(self.shapes) == 1:
                return region
            if leaves_only_noise(region.surface, graph.inner_samples(region.cells, 400).points):
                return region
            chosen_on, other = len(region.cells), self.fit_region(region.cells, [region.surface])
            if other is None:
                return region
            region = replace(region, surface=other.surface)

    def grow_and_refit(self, region: Region, free: Mask) -> Region:
        """Grow a region over the free cells on its surface, refitting the surface as they join."""
        graph, surface, cells = self.scan.graph, region.surface, region.cells
        for _ in range(_MAX_ROUNDS):
            admits = partial(self.lies_on, surface, region.tolerance, self.scan.min_cosine)
            before = len(cells)
            cells = cells[admits(cells)]
            cells = graph.flood(cells, free, admits, 5 * len(cells))
            if len(cells) < 4:
                return replace(region, cells=cells[:0])
            if before / _STALLED_GROWTH < len(cells) < _STALLED_GROWTH * before:
                break
            surface = refine(surface, graph.samples(cells, 900), steps=5, tolerance=1e-3).surface
            if len(cells) < before:
                break
        return Region(surface, cells, region.tolerance)

    def lies_on(
        self, surface: AnalyticSurface, tolerance: float, min_cosine: float, cells: Indices
    ) -> Mask:
        graph = self.scan.graph
        near = self.scan.distances(surface, cells) <= tolerance
        return near & (graph.alignments(surface, cells) > min_cosine)
