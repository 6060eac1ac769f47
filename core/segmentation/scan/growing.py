"""Following a shape on a scan: fit, take in what agrees, repeat (Andrews and Séquin, section 5).

Select Surface falls back on this where there is no region of the shape that was asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Indices, Mask
from ...estimation.refinement import refine
from ...surfaces.analytic import AnalyticSurface, Shape
from ..cells.cell_graph import Region
from ..cells.smoothed_scan import SmoothedScan
from ..fits.quick_fits import fit_region, leaves_only_noise

_MIN_TOLERANCE = 2e-5  # Of the size. It leaves room for rounding on a mesh with no noise.
_MAX_TOLERANCE = 1.2e-3  # Of the size, unless the noise needs more. A closer fit looks right.
_SEED_CELLS = 36  # Enough to show a shape where the noise is low. Noisier scans get more.
_STALLED_GROWTH = 1.02  # A region whose cells change by a smaller factor has stopped growing.
_MAX_ROUNDS = 40  # A work limit on growing and refitting.


@dataclass(frozen=True, eq=False)
class ScanGrower:
    scan: SmoothedScan
    shapes: Sequence[Shape]
    requested: float = 0.0  # The tolerance that the user set, or 0 to estimate it.

    def grow_from(self, stroke: Indices) -> Region | None:
        """Grow a region, choosing its shape again whenever it stalls with more than noise left."""
        scan, graph, chosen_on = self.scan, self.scan.graph, 0
        count = _SEED_CELLS * np.clip(scan.data.normal_noise / 0.08, 1, 20)
        if (region := self._fit(scan.creased.flood(stroke, graph.all_cells, limit=count))) is None:
            return None
        while len((region := self.grow_and_refit(region)).cells) > 1.3 * chosen_on:
            points, chosen_on = graph.inner_samples(region.cells, 400).points, len(region.cells)
            if len(self.shapes) == 1 or leaves_only_noise(region.surface, points):
                break
            if other := self._fit(region.cells, [region.surface]):
                region = replace(region, surface=other.surface)
        return region if len(region.cells) else None

    def _fit(self, cells: Indices, known: Sequence[AnalyticSurface] = ()) -> Region | None:
        """These cells as a region on their simplest shape, or None if no shape fits."""
        scan, graph = self.scan, self.scan.graph
        least = self.requested or max(3 * scan.noise, _MIN_TOLERANCE)
        most = self.requested or max(2 * least, 4 * scan.data.worst_noise, _MAX_TOLERANCE)
        noise = max(scan.noise, _MIN_TOLERANCE / 3)
        fit = fit_region(graph, cells, noise, self.shapes, known)
        if fit is None or fit.error > most / 2:
            return None
        return Region(fit.surface, cells, float(np.clip(4 * fit.error, least, most)))

    def grow_and_refit(self, region: Region) -> Region:
        """Grow a region over the cells on its surface, refitting the surface as they join."""
        graph, surface, cells = self.scan.graph, region.surface, region.cells
        for _ in range(_MAX_ROUNDS):
            admits, before = partial(self._lies_on, surface, region.tolerance), len(cells)
            cells = cells[admits(cells)]
            cells = graph.flood(cells, graph.all_cells, admits, 5 * len(cells))
            if len(cells) < 4:
                return replace(region, cells=cells[:0])
            if before / _STALLED_GROWTH < len(cells) < _STALLED_GROWTH * before:
                break
            surface = refine(surface, graph.samples(cells, 900), steps=5, tolerance=1e-3).surface
            if len(cells) < before:
                break
        return Region(surface, cells, region.tolerance)

    def _lies_on(self, surface: AnalyticSurface, tolerance: float, cells: Indices) -> Mask:
        distances, cosines = self.scan.offsets(surface, cells)
        return (distances <= tolerance) & (cosines > self.scan.min_cosine)
