"""Holding the regions of a scan to a tolerance that the user has set.

The errors of the merge tree are those of a few samples, and cannot be told apart below its floor.
They only propose the regions. What a region may hold is measured here, at its own vertices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, mask_of
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.surface_table import offsets_by_label
from ..cells.cell_graph import Region, labels_of
from ..cells.description import CREASE
from ..cells.smoothed_scan import SmoothedScan

_MIN_HELD_SHARE = 0.8  # Of a node's vertices. The rest may lie on softened edges, or be given up.
_MIN_KEPT_SHARE = 0.95  # Of the vertices held. Any change of a surface loses a few at its outline.
_NOISE_TAIL = 4.0  # In deviations. Noise takes too few vertices farther to leave pinholes.
_MAX_REACH = 1.5  # Of the tolerance, so that one below the noise still gives no regions.
_ROUNDEST_EDGE = 2.0  # Of the soft radius. Smoothed normals turn less than the faces do.


@dataclass(frozen=True, eq=False)
class ScanTolerance:
    scan: SmoothedScan
    distance: float
    soft_radius: float  # To which the scanner may have rounded an edge.

    @property
    def _reach(self) -> float:
        """How far a vertex may lie. Close to the noise, that is more than the tolerance."""
        noise = 0.0 if self.scan.data.is_exact else self.scan.noise
        return float(np.clip(_NOISE_TAIL * noise, self.distance, _MAX_REACH * self.distance))

    def holds(self, surface: AnalyticSurface, cells: Indices, is_soft: Mask) -> Mask:
        """Which cells are within tolerance, or round off toward an edge where `is_soft` is true."""
        is_held = np.abs(self.scan.graph.distances(surface, cells)).max(axis=0) < self._reach
        if len(doubtful := np.flatnonzero(is_soft[cells] & ~is_held)):
            distances, cosines = self.scan.offsets(surface, cells[doubtful])
            # A round leaves its wall by its radius times one less the cosine of its turn.
            rounding = _ROUNDEST_EDGE * self.soft_radius * (1 - cosines)
            is_held[doubtful] = distances < self._reach + rounding
        return is_held

    def _held_share(self, surface: AnalyticSurface, points: Floats) -> float:
        return float(np.mean(np.abs(surface.distance(points)) < self._reach))

    def is_met(self, surface: AnalyticSurface, cells: Indices) -> bool:
        """Whether enough of these cells lie on the surface to start a region."""
        points = self.scan.graph.inner_samples(cells, 300).points
        return self._held_share(surface, points) >= _MIN_HELD_SHARE

    def allows_change(self, old: AnalyticSurface, new: AnalyticSurface, points: Floats) -> bool:
        """Whether the new surface holds about as many of these points as the old one."""
        return self._held_share(new, points) >= _MIN_KEPT_SHARE * self._held_share(old, points)

    def softened_edges(self, regions: Sequence[Region], rings: int) -> Mask:
        """The cells within so many rings of where two regions would meet at an angle."""
        graph = self.scan.graph
        labels, (first, second) = labels_of(regions, len(graph)), graph.pairs
        is_open = labels[first] < 0
        free, beside = first[is_open], second[is_open]
        for _ in range(rings):
            spreads = (labels[free] < 0) & (labels[beside] >= 0)
            labels[free[spreads]] = labels[beside[spreads]]
        meets = (labels[first] > labels[second]) & (labels[second] >= 0)
        ends, surfaces = np.array([first[meets], second[meets]]), [r.surface for r in regions]
        normals = (offsets_by_label(surfaces, labels[end], graph.centers[end])[1] for end in ends)
        is_sharp = np.abs(dot(*normals)) < np.cos(CREASE)
        return graph.dilated(mask_of(ends[:, is_sharp].ravel(), len(graph)), rings)

    def trimmed(self, regions: Sequence[Region], rings: int) -> list[Region]:
        """The regions without the cells beyond the tolerance, but for those of softened edges."""
        is_soft, kept = self.softened_edges(regions, rings), list[Region]()
        for region in regions:
            if (is_held := self.holds(region.surface, region.cells, is_soft)).any():
                kept.append(replace(region, cells=region.cells[is_held]))
        return kept
