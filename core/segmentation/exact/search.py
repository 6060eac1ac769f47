"""The search for the curved faces of an exact mesh.

Small seeds are fitted in batches, and those that a primitive passes through are grown. Large seeds
go first, since they cannot mistake a row of a torus for a cone. Small ones then find the small
faces, among the polygons that are left. Work that finds no sure face comes out of a budget, so that
a thread or a sculpture ends the search early. Large polygons tend to be tried first.
"""

import numpy as np

from ...base.arrays import TINY, Index, Indices
from ...base.progress import Work
from ..cells.cell_graph import Region
from ..cells.coplanar_facets import EXPORT_ERROR
from ..fits.quick_fits import fit_each_shape
from ..fits.seed_fits import SeedFit, fit_seeds
from .evidence import Candidate, best_supported, judge
from .growing import ExactGrower
from .seeds import SeedFinder, SeedSets

_PASSES = (20, 12, 10, 8, 15)  # The vertices in a seed, for each pass in turn.
_PASS_RESERVES = (0.45, 0.25, 0.12, 0.04, 0.0)  # Of the budget, which each leaves for the next.
_SEED_COST = 0.4
_FACE_COST, _CELL_REFUND = 8.0, 0.02  # What a true face takes to find, which is given back.
_MIN_VERTICES = 8  # As many as a bevel of three segments has.
_SPARE_VERTICES = 2  # Beyond a shape's parameters. With fewer, nearly any seed fits.
_BATCH = 96  # Seeds. More would repeat work on the same faces, and fewer are mostly overhead.
_MAX_TRIES = 4  # A work limit: a polygon that was in this many of a pass's seeds starts no more.
_FAILURES_PER_DOUBLING = 8  # A work limit for a freeform group, per doubling of its polygons.
_EXACT_ERROR = 0.65  # Of the precision. The RMS error of rounding is about half of it.
_CLOSER = 30.0  # A seed is grown again only if its error is this far below the earlier tolerance.
_MAX_COVERED_SHARE = 0.9  # Of a seed. With more in regions, a loose fit has nothing to add.
_MAX_ERROR_PER_DEPTH = 0.1  # A loose fit that a plane nearly equals has only followed noise.
_PER_PARAMETER = 3.0  # One more parameter has to make a loose fit this many times as close.
_SETTLED_REDUNDANCY = 7  # Spare vertices. A row of a small torus has fewer. Twice for a torus.
_STRAY = EXPORT_ERROR / 3  # Exporters leave vertices this far off where two curved faces meet.
_SURE_GROWTH = 4  # A loose fit that runs on to this many times its seed is no approximation.
_QUADRIC_SEEDS = (16, 40)  # Vertices. Few may not fix a quadric, and many may span two faces.
_QUADRIC_STARTS = 3  # A work limit, since quadrics are fitted one at a time.


class CurvedSearch:
    def __init__(self, grower: ExactGrower, groups: Indices) -> None:
        """`groups` labels the runs of similar polygons. A run that keeps failing is given up."""
        self.grower, self.groups = grower, groups
        self.free = np.ones(len(groups), bool)
        self.is_covered = np.zeros(len(groups), bool)  # In any candidate.
        self.is_settled = np.zeros(len(groups), bool)  # In a region that is beyond doubt.
        # For each shape, the least tolerance at which it has been grown over each polygon.
        self.grown_at = {shape.name: np.full(len(groups), np.inf) for shape in grower.shapes}
        self.candidates = list[Candidate]()
        self.tried = set[bytes]()
        self.patience = _FAILURES_PER_DOUBLING * np.log2(np.bincount(groups) + 1)
        self.budget = grower.budget
        self.finder = SeedFinder.of(grower.graph, grower.coplanar.widths)

    def run(self, starts: Indices) -> Work[list[Region]]:
        """Find the regions around these polygons."""
        starts = starts[np.diff(self.grower.graph.links.indptr)[starts] > 0]
        delays, whole = np.random.default_rng(0).exponential(size=len(starts)), self.budget.left
        shuffled = starts[np.argsort(delays / np.sqrt(self.grower.graph.areas[starts] + TINY))]
        # On a remesh, small patches lie on some surface by chance.
        passes = _PASSES[: 1 if self.grower.coplanar.may_be_remesh else None]
        for done, vertex_count in enumerate(passes):
            if done == len(_PASSES) - 1:  # Small strips may be the rows of a small torus.
                self.free = ~self.is_settled
            waiting, tries = shuffled, np.zeros(len(self.free), Index)
            failures = np.zeros(len(self.patience), Index)
            while self.budget.left > _PASS_RESERVES[done] * whole:
                is_hopeful = (failures <= self.patience)[self.groups[waiting]]
                waiting = waiting[self.free[waiting] & (tries[waiting] < _MAX_TRIES) & is_hopeful]
                if not len(waiting):
                    break
                yield (done + 1 - len(waiting) / len(starts)) / len(passes)
                size = max(_BATCH, len(self.candidates) // 2)
                batch, waiting = waiting[:size], waiting[size:]
                sets = self.finder.around(batch, self.free, vertex_count)
                np.add.at(tries, sets.cells[sets.cells >= 0], 1)
                np.add.at(failures, self.groups[batch], 1)
                was_free = self.free[batch]
                self._try_seeds(self._untried(sets))
                failures[self.groups[batch[was_free & ~self.free[batch]]]] = 0
        if len(starts):
            self._try_quadrics(starts[:_QUADRIC_STARTS])
        return best_supported(self.grower, self.candidates)

    def _untried(self, sets: SeedSets) -> SeedSets:
        """The sets that are large enough to fit, and that have not been fitted before."""
        sets = sets[(sets.vertex_counts >= _MIN_VERTICES) & ((sets.cells >= 0).sum(axis=1) > 2)]
        rows = {cells[cells >= 0].tobytes(): row for row, cells in enumerate(np.sort(sets.cells))}
        new = [row for key, row in rows.items() if key not in self.tried]
        self.tried.update(rows)
        return sets[np.array(new, Index)]

    def _try_seeds(self, sets: SeedSets) -> None:
        """Fit each shape to the seeds, and grow the exact fits at once and the loose ones last."""
        grower, loose = self.grower, list[tuple[SeedFit, Indices]]()
        precision = grower.coplanar.precision
        self.budget.spend(_SEED_COST * len(sets))
        seeds = sets.geometry(grower.graph)
        depths = seeds.depths
        counts, bound = sets.vertex_counts, grower.max_tolerance / 3
        for shape in grower.primitives:
            spare = counts - shape.degrees_of_freedom
            is_free = (self.free[sets.cells] | (sets.cells < 0)).all(axis=1)
            if not len(rows := np.flatnonzero(is_free & (spare >= _SPARE_VERTICES))):
                continue
            for fit in fit_seeds(seeds[rows], shape.name, bound, precision / 4):
                cells = sets.cells_of(rows[fit.row])
                if fit.error < precision * _EXACT_ERROR:
                    self._grow(fit, cells)
                elif depths[rows[fit.row]] > max(bound, fit.error / _MAX_ERROR_PER_DEPTH):
                    loose.append((fit, cells))
        loose.sort(
            key=lambda pair: pair[0].error * _PER_PARAMETER ** len(pair[0].surface.parameters)
        )
        for fit, cells in loose:
            if self.is_covered[cells].mean() < _MAX_COVERED_SHARE:
                self._grow(fit, cells)

    def _grow(self, fit: SeedFit, cells: Indices) -> None:
        """Grow a seed that is still free, and keep the region unless it may be a coincidence."""
        grower, grown_at = self.grower, self.grown_at[fit.surface.name]
        is_repeat = grown_at[cells].max() < _CLOSER * max(fit.error, grower.coplanar.precision / 2)
        if is_repeat or self.budget.is_spent or not self.free[cells].all():
            return
        if not grower.is_along(fit.surface, cells):
            return
        region = grower.grow(fit.surface, cells)
        grown_at[region.cells] = np.minimum(grown_at[region.cells], region.tolerance)
        if (candidate := judge(grower, region)) is None:
            return
        self.candidates.append(candidate)
        self.is_covered[region.cells] = True
        if candidate.redundancy >= _SETTLED_REDUNDANCY * (1 + candidate.is_doubly_curved) and (
            region.tolerance < _STRAY
            or grower.is_tight(region)
            or len(region.cells) > _SURE_GROWTH * len(cells)
        ):
            settled = grower.spread(region.surface, region.cells, max(_STRAY, region.tolerance))
            self.free[settled], self.is_settled[settled] = False, True
            if grower.is_tight(region):
                self.budget.spend(-_FACE_COST - _CELL_REFUND * len(settled))
        elif grower.is_tight(region) and (candidate.is_sure or not candidate.is_doubly_curved):
            # A loose fit or a small torus may be false, so its polygons stay free for another.
            self.free[region.cells] = False

    def _try_quadrics(self, starts: Indices) -> None:
        """Grow the quadrics that were asked for, over the primitives that are slices of them."""
        grower, graph = self.grower, self.grower.graph
        quadrics = [shape for shape in grower.shapes if shape.is_quadric]
        bound = grower.max_tolerance / 3
        for vertex_count in _QUADRIC_SEEDS if quadrics else ():
            sets = self.finder.around(starts, graph.all_cells, vertex_count)
            for cells in map(sets.cells_of, range(len(sets))):
                samples, estimates = graph.samples(cells, 200), graph.axis_estimates(cells)
                for fit in fit_each_shape(quadrics, samples, estimates, (), bound):
                    if fit.error <= bound and grower.is_along(fit.surface, cells):
                        region = grower.grow(fit.surface, cells)
                        if candidate := judge(grower, region):
                            self.candidates.append(candidate)
                            # Many quadrics pass through the two rings of a strip.
                            has_run_on = len(region.cells) > _SURE_GROWTH * len(cells)
                            if has_run_on and not graph.is_strip(region.cells):
                                return
