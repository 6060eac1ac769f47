"""A reading of a rough scan: the form that each cell is on, and the moves that make it cheaper.

Each move is a minimum cut, and is kept only if it saves more than the price of the faces that it
adds (the label costs of Delong, Osokin, Isack and Boykov).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, Indices, Mask, indices_by_label, mask_of
from ..cells.cell_graph import Region
from ..scan.graph_cut import expand_label
from .forms import Form, SingleFace
from .rough_scan import RoughScan

FREEFORM = -1

_MAIN_DIRECTIONS, _SQUARE = 3, np.radians(6)  # A warp or a draft turns a face by less.
_UNITS_PER_CELL = 4.0  # A cut counts in whole steps, and has to tell the small cells apart too.
_ORPHAN_COST = 6.0  # Of a cell that is on no form that it should be on. Any that reaches it wins.


@dataclass(eq=False)
class Reading:
    scan: RoughScan
    labels: Indices
    costs: Floats  # For a unit of each cell's area.
    forms: list[Form] = field(default_factory=list)

    @classmethod
    def blank(cls, scan: RoughScan) -> "Reading":
        count = len(scan.graph)
        return cls(scan, np.full(count, FREEFORM), scan.freeform_costs.copy())

    @classmethod
    def of(cls, scan: RoughScan, regions: Sequence[Region]) -> "Reading":
        """The reading with a face for each region. A cell that is beyond its reach is an orphan."""
        reading = cls.blank(scan)
        for label, region in enumerate(regions):
            reading.forms.append(face := SingleFace.facing(scan, region.surface, region.cells))
            reading.labels[region.cells] = label
            reading.costs[region.cells] = face.costs(scan, region.cells).clip(max=_ORPHAN_COST)
        return reading

    def members(self) -> list[Indices]:
        return indices_by_label(self.labels, len(self.forms))

    def directions(self) -> Floats:
        """The normals of the planes and the axes of the revolves, those of the largest first."""
        areas = np.bincount(self.labels + 1, self.scan.graph.areas, len(self.forms) + 1)[1:]
        found = (self.forms[label].direction for label in np.argsort(-areas) if areas[label])
        return np.reshape([own for own in found if own is not None], (-1, 3))

    def is_square(self, form: Form) -> bool:
        """Whether a form's direction is parallel or square to each of the main ones."""
        if form.direction is None or not len(main := self.directions()[:_MAIN_DIRECTIONS]):
            return False
        angles = np.arccos(np.abs(main @ form.direction).clip(max=1))
        return bool((np.minimum(angles, np.pi / 2 - angles) < _SQUARE).all())

    def length(self) -> float:
        """The description length: the cost of the cells, of the borders and of the faces."""
        graph, used = self.scan.graph, np.unique(self.labels[self.labels >= 0])
        borders = self.scan.link_prices @ np.not_equal(*(self.labels[end] for end in graph.pairs))
        faces = sum(len(self.forms[label].surfaces) for label in used)
        return float(graph.areas @ self.costs + borders / 2 + faces * self.scan.face_price)

    def promise(self, form: Form, cells: Indices) -> float:
        """The most that a form could save on these cells."""
        gains = (self.costs[cells] - form.costs(self.scan, cells)).clip(0)
        return float(self.scan.graph.areas[cells] @ gains)

    def offer(self, form: Form, seed: Indices) -> None:
        """Give a new form the cells around some that it starts from, if that is cheaper."""
        trial = self._copy()
        trial.forms.append(form)
        trial.expand(len(self.forms), seed)
        self._take_shortest(trial)

    def expand(self, label: int, seed: Indices, may_move: Mask | None = None) -> None:
        """Let a form take the cells that it describes better, from those joined to the seed."""
        graph = self.scan.graph
        is_open = self.labels != label if may_move is None else may_move & (self.labels != label)
        offered, cells = np.full(len(graph), np.inf), np.flatnonzero(is_open)
        if label == FREEFORM:
            offered[cells] = self.scan.freeform_costs[cells]
        else:
            offered[cells] = self.forms[label].costs(self.scan, cells)
        is_start = mask_of(np.r_[seed, graph.neighbors(seed)], len(graph))
        if not len(cells := np.flatnonzero(self.scan.mesh.flood(offered < np.inf, is_start))):
            return
        scale = _UNITS_PER_CELL / graph.areas.mean()
        gains = scale * graph.areas[cells] * (self.costs[cells] - offered[cells])
        taken = expand_label(graph, self.labels, label, cells, gains, scale * self.scan.link_prices)
        taken = self.scan.mesh.flood(mask_of(cells[taken], len(graph)), is_start)
        self.labels[taken], self.costs[taken] = label, offered[taken]

    def set_form(self, label: int, form: Form, cells: Indices) -> None:
        """Put these cells on a form. Those that it does not reach are freeform."""
        self.forms[label], costs = form, form.costs(self.scan, cells)
        self.labels[cells] = np.where(costs < np.inf, label, FREEFORM)
        self.costs[cells] = np.where(costs < np.inf, costs, self.scan.freeform_costs[cells])

    def dissolve(self, cells: Indices) -> None:
        """Free some cells, or share them out among the forms around them, if that is cheaper."""
        is_own, freeform = mask_of(cells, len(self.labels)), self.scan.freeform_costs
        around = np.setdiff1d(self.labels[self.scan.graph.neighbors(cells)], self.labels[cells[0]])
        if not len(around):
            return
        trials = [self._copy(), self._copy()]
        for trial, cost in zip(trials, (freeform[cells], _ORPHAN_COST), strict=True):
            trial.labels[cells], trial.costs[cells] = FREEFORM, cost
            for label in around[around >= 0].tolist():
                trial.expand(label, cells, is_own)
            trial.costs = np.where(trial.labels == FREEFORM, freeform, trial.costs)
        self._take_shortest(*trials)

    def _copy(self) -> "Reading":
        return Reading(self.scan, self.labels.copy(), self.costs.copy(), list(self.forms))

    def _take_shortest(self, *trials: "Reading") -> None:
        best = min(self, *trials, key=Reading.length)
        self.labels, self.costs, self.forms = best.labels, best.costs, best.forms
