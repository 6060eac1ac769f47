"""Regions of a scan: fit, take in what agrees, and repeat (Andrews and Séquin, section 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import TINY, Indices, Mask
from ..estimation.refinement import refine
from ..surfaces.analytic import AnalyticSurface, Shape
from .cell_graph import Region
from .quick_fits import is_noise, simplest
from .smoothed_scan import SmoothedScan

# Fades. Most true faces are below the first, and freeform above the last.
CLEAR, HOPELESS = 1.22, 1.65

_FINEST = 2e-5  # Of the size, as is the next.
_COARSEST = 1.2e-3  # No scan of a made part needs more, unless its noise does.
_SEED_CELLS = 36
_CONVINCING = 280  # Cells that show nothing but noise.
_STALLED = 1.02
_MOST_ROUNDS = 40
_SOFTNESS = 2.0  # In vertex spacings,
_SOFTEST = 0.03  # and of the size.


@dataclass(frozen=True, eq=False)
class ScanGrower:
    scan: SmoothedScan
    shapes: Sequence[Shape]
    asked: float = 0.0  # The tolerance, if it is not to be estimated.
    smallest_radius: float = 0.0

    @property
    def least(self) -> float:
        return self.asked or max(3 * self.scan.noise, _FINEST)

    @property
    def most(self) -> float:
        return self.asked or max(2 * self.least, 4 * self.scan.worst_noise, _COARSEST)

    @property
    def seed_size(self) -> int:
        cells = _SEED_CELLS * np.clip(self.scan.shake / 0.08, 1, 20)
        return int(cells * (0.6 if self.scan.graph.is_cloud else 1))

    @property
    def softness(self) -> float:
        """Anything rounder than this is a sharp edge that the scanner has softened."""
        usual = min(_SOFTNESS * self.scan.graph.spacing, _SOFTEST)
        return self.smallest_radius or (0.0 if self.scan.is_coarse else usual)

    @property
    def soft_rings(self) -> int:
        """The rings of cells from the middle of a soft edge to its side."""
        graph = self.scan.graph
        return int(np.clip((0.7 if graph.is_cloud else 2) * self.softness / graph.spacing, 1, 20))

    def is_soft_edge(self, region: Region) -> bool:
        sizes = region.surface.sizes()
        radius = sizes.get("radius", sizes.get("minor_radius", np.inf))
        is_exact = region.tolerance < radius / 300 and not self.smallest_radius
        return radius < self.softness and not is_exact

    def seeded(self, rows: Indices, free: Mask) -> Indices:
        """These cells, and enough of the free ones round them to show a shape."""
        return self.scan.smooth.spread(rows, free, limit=self.seed_size)

    def fitted(self, rows: Indices, known: Sequence[AnalyticSurface] = ()) -> Region | None:
        """The simplest shape of these cells, if it fits them."""
        graph = self.scan.graph
        samples = graph.inner_samples(rows, 300)
        guess = simplest(self.shapes, samples, graph.estimates(rows), known, _FINEST / 30)
        if guess is None or guess.error > self.most / 2:
            return None
        return Region(guess.surface, rows, float(np.clip(2.5 * guess.error, self.least, self.most)))

    def grow_to_stable_border(self, region: Region, free: Mask) -> Region:
        """At the least tolerance at which it has a clear end, or else at its clearest."""
        options = []
        while len((region := self.grown(region, free)).rows):
            options.append(replace(region, growth_ratio=self._growth_ratio(region)))
            if options[-1].growth_ratio < CLEAR or region.tolerance > 0.7 * self.most:
                break
            if len(options) > 1 and min(one.growth_ratio for one in options[-2:]) > HOPELESS:
                break
            region = replace(region, tolerance=min(2.5 * region.tolerance, self.most))
        return min(options, key=lambda one: one.growth_ratio * one.tolerance**0.1, default=region)

    def _growth_ratio(self, region: Region) -> float:
        """By how much it grows under far looser bounds.

        A true face ends at an edge or where the curvature jumps. A piece of freeform only fades.
        """
        graph, rows, areas = self.scan.graph, region.rows, []
        is_large = len(rows) > max(_CONVINCING, 3 * self.seed_size)
        if is_large and is_noise(region.surface, graph.inner_samples(rows, 400).points):
            return 1.0
        loose = np.cos(min(1.7 * np.arccos(self.scan.agreement), 1.3))
        for bounds in ((region.tolerance, self.scan.agreement), (3 * region.tolerance, loose)):
            admits = partial(self.lies_on, region.surface, *bounds)
            rows = graph.spread(rows, graph.everywhere, admits, 2.2 * len(rows))
            areas.append(graph.area(rows))
        return areas[1] / (areas[0] + TINY)

    def grown(self, region: Region, free: Mask) -> Region:
        """The shape is chosen afresh whenever growth stalls with more than noise left over."""
        graph, chosen_on = self.scan.graph, 0
        while True:
            region = self.spread(region, free)
            if len(region.rows) < max(1.3 * chosen_on, 4) or len(self.shapes) == 1:
                return region
            if is_noise(region.surface, graph.inner_samples(region.rows, 400).points):
                return region
            chosen_on, other = len(region.rows), self.fitted(region.rows, [region.surface])
            if other is None:
                return region
            region = replace(region, surface=other.surface)

    def spread(self, region: Region, free: Mask) -> Region:
        """Over the free cells that lie on its surface, which is refitted to them as they come."""
        graph, surface, rows = self.scan.graph, region.surface, region.rows
        for _ in range(_MOST_ROUNDS):
            admits = partial(self.lies_on, surface, region.tolerance, self.scan.agreement)
            before = len(rows)
            rows = rows[admits(rows)]
            rows = graph.spread(rows, free, admits, 5 * len(rows))
            if len(rows) < 4:
                return replace(region, rows=rows[:0])
            if before / _STALLED < len(rows) < _STALLED * before:
                break
            surface = refine(surface, graph.samples(rows, 900), steps=5, tolerance=1e-3).surface
            if len(rows) < before:
                break
        return Region(surface, rows, region.tolerance)

    def lies_on(
        self, surface: AnalyticSurface, tolerance: float, agreement: float, rows: Indices
    ) -> Mask:
        graph = self.scan.graph
        near = self.scan.gaps(surface, rows) <= tolerance
        return near & (graph.alignments(surface, rows) > agreement)
