"""Settling the borders between a scan's regions, cell by cell.

Each region in turn offers to take the cells beyond its border, and a minimum cut weighs how much
better they fit against the length of the border. Softened edges are shared out in the same way.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, indices_by_label
from ...base.progress import Work
from ..cells.cell_graph import CellGraph, Region, labels_of
from ..cells.smoothed_scan import SmoothedScan
from .graph_cut import expand_label
from .tolerance import ScanTolerance

_MESH_STIFFNESS, _CLOUD_STIFFNESS = 0.7, 0.15  # The price of a link. A point has more of them.
_MAX_WEIGHT = 10.0  # In mean areas, so that no large face outweighs all of its links.
_EDGE_COST = 12.0  # Of leaving a softened edge in no region. Any misfit within reach costs less.
_EDGE_COSINE = 0.3  # A face of a softened edge turns by up to about 70° from the nearer wall.
_EDGE_RINGS = 3.5, 1.6  # Half the width of a softened edge, of triangles and of points, per radius.
_MAX_RINGS = 60  # A work limit on how far a border moves in one sweep.
_PATIENCE = 3  # The rings of worse fitting cells that an offer crosses, in case better ones follow.
_SLIGHT_LOSS, _CLEAR_LOSS = 0.1, 1.5  # The first uses no patience, and the second twice as much.


def edge_rings(graph: CellGraph, soft_radius: float) -> int:
    """The rings of cells that half of a softened edge may span."""
    return int(np.clip(_EDGE_RINGS[graph.is_cloud] * soft_radius / graph.spacing, 1, 30))


def settled_labels(
    scan: SmoothedScan,
    floor: float,
    regions: list[Region],
    soft_radius: float,
    bound: ScanTolerance | None,
    sweeps: int,
) -> Work[Indices]:
    """The region of each cell, once the borders have moved to where the cells fit best.

    `floor` is the error that noise accounts for. Edges may be soft to `soft_radius`.
    """
    graph = scan.graph
    labels = labels_of(regions, len(graph))
    rings = edge_rings(graph, soft_radius)
    is_soft = bound.softened_edges(regions, rings) if bound else graph.all_cells
    judge = _Misfit(scan, floor, graph.open_areas(labels < 0, rings), is_soft, soft_radius, bound)
    weights = np.minimum(graph.areas / graph.areas.mean(), _MAX_WEIGHT)
    stiffness = (_CLOUD_STIFFNESS if graph.is_cloud else _MESH_STIFFNESS) * np.sqrt(weights)
    prices = np.minimum(*(stiffness[ends] for ends in graph.pairs))

    costs = np.full(len(graph), np.inf)
    for region in regions:
        costs[region.cells] = judge.costs(region, region.cells)
    labels[np.isinf(costs)] = -1
    for sweep in range(sweeps):
        if sweep:  # What the regions have left of an open area may be only an edge.
            judge = replace(judge, is_freeform=graph.open_areas(labels < 0, rings))
        borders = indices_by_label(np.where(graph.on_border(labels), labels, -1), len(regions))
        for label, (region, border) in enumerate(zip(regions, borders, strict=True)):
            yield (sweep + label / len(regions)) / sweeps
            cells, offered, gains = judge.offer(
                region, border[labels[border] == label], labels, costs
            )
            if len(cells):
                taken = expand_label(graph, labels, label, cells, gains * weights[cells], prices)
                labels[cells[taken]], costs[cells[taken]] = label, offered[taken]
    return labels


@dataclass(frozen=True, eq=False)
class _Misfit:
    scan: SmoothedScan
    floor: float
    is_freeform: Mask  # The cells in no region that are not merely on a softened edge.
    is_soft: Mask  # The cells that may be on a softened edge, and so beyond a region's tolerance.
    soft_radius: float
    bound: ScanTolerance | None

    def _cost(self, squares: Floats | float) -> Floats:
        """The Cauchy loss of squared errors, which lets no spike decide a border."""
        return np.log1p(squares / (3 * self.floor) ** 2)

    def costs(self, region: Region, cells: Indices) -> Floats:
        """The cost of each cell in the region. It is infinite for one that is out of reach."""
        scan = self.scan
        distances, cosines = scan.offsets(region.surface, cells)
        is_on = (distances < region.tolerance) & (cosines > scan.min_cosine)
        is_near = distances < region.tolerance + self.soft_radius
        is_near &= scan.graph.is_cloud | (cosines > _EDGE_COSINE) | (distances < region.tolerance)
        if self.bound:
            is_held = self.bound.holds(region.surface, cells, self.is_soft)
            is_on, is_near = is_on & is_held, is_near & is_held
        squares = distances**2 + 2 * scan.data.lever**2 * np.abs(1 - cosines)
        return np.where(
            np.where(self.is_freeform[cells], is_on, is_near), self._cost(squares), np.inf
        )

    def offer(
        self, region: Region, border: Indices, labels: Indices, costs: Floats
    ) -> tuple[Indices, Floats, Floats]:
        """The cells that a region might take, ascending, with their new costs and their gains."""
        graph, label = self.scan.graph, labels[border[:1]]
        ring, patience = border, np.full(len(border), _PATIENCE)
        is_asked, found = np.zeros(len(graph), bool), [(np.empty(0, Index), costs[:0], costs[:0])]
        freeform_cost = self._cost(2 * region.tolerance**2)
        while len(ring) and len(found) <= _MAX_RINGS:
            sources, near = graph.links_of(ring)
            is_new = (labels[near] != label) & ~is_asked[near]
            ring, first = np.unique(near[is_new], return_index=True)
            if not len(ring):
                break
            is_asked[ring] = True
            offered = self.costs(region, ring)
            is_freeform = self.is_freeform[ring] & (labels[ring] < 0)
            gains = np.where(is_freeform, freeform_cost, costs[ring].clip(max=_EDGE_COST)) - offered
            patience = patience[sources[is_new][first]] - 1 - (gains < -_CLEAR_LOSS)
            patience[gains > -_SLIGHT_LOSS] = _PATIENCE
            goes_on = np.isfinite(offered) & (patience > 0)
            ring, patience = ring[goes_on], patience[goes_on]
            found.append((ring, offered[goes_on], gains[goes_on]))
        cells, offered, gains = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(cells)
        return cells[order], offered[order], gains[order]
