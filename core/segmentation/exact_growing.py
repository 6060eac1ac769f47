"""Region growing on a mesh whose vertices lie on their surfaces to within rounding.

A few similar polygons propose a shape, which grows over the polygons whose vertices lie on it.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, length, rms
from ..base.pose import Pose
from ..estimation.refinement import refine
from ..surfaces.analytic import AnalyticSurface, Shape
from ..surfaces.plane import Plane
from .cell_graph import CellGraph, Region
from .coplanar_facets import EXPORT_ERROR, CoplanarFacets
from .quick_fits import fit_each_shape, refine_on_inliers

_CREASE_COSINE = np.cos(np.radians(47))  # Just past 45°, so that eight sides make a cylinder.
_MAX_TILT = np.radians(34)  # Between a facet and its surface, at a corner. A hexagon has 30°.
_MAX_SLIVER_TILT = np.radians(52)  # The same for a sliver, whose normal is less sure.
_SEED_SIZES = (10, 18, 40)  # Vertices. Few may not fix a shape, and many may span two faces.
_MIN_VERTICES = 8  # As many as a bevel of three segments has.
_MIN_REDUNDANCY = 3  # Vertices beyond a shape's parameters. With fewer, any fit is a coincidence.
_SURE_REDUNDANCY = 12  # With this many, not even a symmetric part fits by coincidence.
_MAX_WIDTH_RATIO = 1.3  # Between the facets of a small curved face, which is divided evenly.
_MAX_ERROR_PER_SAG = 0.6  # Vertices that lie on chords are still nearer than the facets' centers.


@dataclass(frozen=True, eq=False)
class ExactGrower:
    coplanar: CoplanarFacets
    shapes: Sequence[Shape]  # The curved shapes to try.
    requested: float = 0.0  # The tolerance that the user set, or 0.

    @property
    def max_tolerance(self) -> float:
        return max(self.requested, EXPORT_ERROR, 2 * self.coplanar.precision)

    @cached_property
    def graph(self) -> CellGraph:
        """The graph of the polygons, without its links across creases."""
        whole = self.coplanar.graph
        return whole.with_links(np.abs(whole.cosines) > _CREASE_COSINE)

    def plane(self, cell: int) -> Region:
        pose = Pose.along(self.graph.centers[cell], self.graph.normals[cell])
        return Region(Plane(pose), np.array([cell]), self.coplanar.precision)

    def whole_plane(self, cell: int, free: Mask) -> Region:
        """The plane of a polygon, grown over the free polygons that rounding has split from it."""
        graph, region, tolerance = self.graph, self.plane(cell), 2.5 * self.coplanar.precision
        while True:
            admits = partial(_lies_on, graph, region.surface, tolerance, 0.1)
            cells = graph.flood(region.cells, free, admits)
            if len(cells) == len(region.cells):
                return region
            surface = refine(region.surface, graph.samples(cells, 300)).surface
            region = Region(surface, cells, tolerance)

    def is_tight(self, region: Region) -> bool:
        """Whether the region fits its surface as closely as rounding allows."""
        return region.tolerance < 8 * self.coplanar.precision

    def grow_curved(self, seed: int, free: Mask) -> tuple[Region | None, Indices]:
        """Return the curved region around a seed, if any, and the polygons first tried for it."""
        best, tried = None, np.array([seed])
        primitives = [shape for shape in self.shapes if not shape.is_quadric] or self.shapes
        for cells in self._seed_sets(seed, free, _SEED_SIZES, sideways=True):
            tried = cells if len(tried) == 1 else tried
            if (region := self._fit_and_grow(cells, primitives)) is None:
                break
            best = region if best is None or len(region.cells) > len(best.cells) else best
            if self._redundancy(region) >= _SURE_REDUNDANCY and len(region.cells) > 1.5 * len(
                cells
            ):
                break
        if best is None or self.is_strip(best.cells):
            best = self._widen_strip(tried if best is None else best.cells) or best
        if best and self.is_strip(best.cells) and best.surface.record()["shape"] == "SPHERE":
            # Any two rings lie on a sphere, so the simpler shapes get another try.
            best = self._fit_and_grow(best.cells, primitives) or best
        if best is None:
            smallest = next(self._seed_sets(seed, free, (_MIN_VERTICES,), sideways=True), None)
            best = None if smallest is None else self._fit_and_grow(smallest, self.shapes[:1])
        return best if best and self._is_more_than_chance(best) else None, tried

    def fit_to_chords(self, cells: Indices) -> Region | None:
        """Fit polygons whose vertices may lie anywhere between a surface and its chords."""
        graph, samples = self.graph, self.graph.samples(cells, 300)
        if len(samples) < _SURE_REDUNDANCY + _MIN_REDUNDANCY:
            return None
        for fit in fit_each_shape(self.shapes, samples, graph.axis_estimates(cells), (), 0.0):
            sag = rms(fit.surface.distance(graph.centers[graph.subsample(cells, 300)]))
            is_along = tilts(graph, fit.surface, cells).max() < _MAX_TILT
            if fit.error < _MAX_ERROR_PER_SAG * sag and fit.is_sensible and is_along:
                return Region(refine_on_inliers(fit.surface, samples, 2.0), cells, 4 * fit.error)
        return None

    def _widen_strip(self, strip: Indices) -> Region | None:
        """Find the sphere or torus of which a strip is only one row or column."""
        richer = [shape for shape in self.shapes if shape.name not in ("CYLINDER", "CONE")]
        for cells in self._seed_sets(int(strip[0]), self.graph.all_cells, (16,), sideways=False):
            if np.isin(cells, strip).all() or not self._is_even(cells, 3.0):
                break
            wider = self._fit_and_grow(cells, richer)
            if wider and len(wider.cells) > 1.5 * len(cells) and not self._are_rings(wider):
                return wider
        return None

    def _vertex_count(self, cells: Indices) -> int:
        return len(np.unique(self.graph.corners[cells]))

    def is_strip(self, cells: Indices) -> bool:
        """Whether the polygons have as many vertices for their number as a single row has."""
        return self._vertex_count(cells) >= len(cells)

    def _redundancy(self, region: Region) -> int:
        return self._vertex_count(region.cells) - len(region.surface.parameters)

    def _is_even(self, cells: Indices, ratio: float) -> bool:
        return bool(self.coplanar.widths[cells].max() < ratio * self.coplanar.widths[cells].min())

    def _are_rings(self, region: Region) -> bool:
        """Whether a torus rests on three rings at most. Any two coaxial cones would fit one."""
        if region.surface.record()["shape"] != "TORUS":
            return False
        around = region.surface.coordinates(self.graph.samples(region.cells, 500).points)[1]
        return len(np.unique(np.round(around, 2))) <= 3

    def _is_more_than_chance(self, region: Region) -> bool:
        """Whether enough vertices support the region's surface to rule out a coincidence.

        By symmetry, a flat between two chamfers lies on a cylinder, and a hex socket on a cone.
        """
        cells, redundancy = region.cells, self._redundancy(region)
        is_nearly_simpler = region.surface.is_nearly_simpler(self.graph.samples(cells, 500).points)
        if redundancy < _MIN_REDUNDANCY or is_nearly_simpler or self._are_rings(region):
            return False
        if redundancy >= _SURE_REDUNDANCY or self._vertex_count(cells) < 2 * len(cells):
            return True
        is_ring = np.isin(self.graph.neighbors(cells), cells).sum() == 2 * len(cells)
        return self._is_even(cells, _MAX_WIDTH_RATIO) and not (is_ring and len(cells) < 7)

    def _seed_sets(
        self, seed: int, free: Mask, counts: Sequence[int], sideways: bool
    ) -> Iterator[Indices]:
        """Yield the polygons around a seed, the most alike first, at each count of vertices."""
        graph, wanted = self.graph, list(counts)
        cells, vertices, waiting, yielded = list[int](), set[int](), [(0.0, seed)], 0
        while waiting and wanted:
            cost, cell = heapq.heappop(waiting)
            if cell in cells:
                continue
            cells.append(cell)
            vertices.update(graph.corners[cell].tolist())
            if len(vertices) >= wanted[0] and len(cells) > 2:
                wanted.pop(0)
                yielded = len(cells)
                yield np.array(cells)
            others = graph.neighbors(np.array([cell]))
            others = others[free[others]]
            costs = self._step_costs(cell, others, sideways)
            for other, step_cost in zip(others.tolist(), costs.tolist(), strict=True):
                heapq.heappush(waiting, (cost + step_cost, other))
        if len(cells) > max(yielded, 2) and len(vertices) >= _MIN_VERTICES:
            yield np.array(cells)

    def _step_costs(self, cell: int, others: Indices, sideways: bool) -> Floats:
        """The cost of stepping to each neighbor: low if alike in size, and if side by side."""
        graph, widths = self.graph, self.coplanar.widths + TINY
        ratios = np.array([sizes[others] / sizes[cell] for sizes in (graph.areas, widths)])
        costs = np.exp(np.minimum(2 * np.abs(np.log(ratios)).sum(axis=0), 30))
        apart = length(graph.centers[others] - graph.centers[cell])
        return costs * (apart / (widths[cell] + widths[others])) ** (2 * sideways)

    def _fit_and_grow(self, cells: Indices, shapes: Sequence[Shape]) -> Region | None:
        """Grow the first shape that is exact on these polygons, or that is by far the closest."""
        graph, found, bound = self.graph, None, self.max_tolerance / 3
        samples, estimates = graph.samples(cells, 200), graph.axis_estimates(cells)
        for fit in fit_each_shape(shapes, samples, estimates, (), bound):
            if fit.error > bound or (found and not fit.is_sensible):
                continue
            if tilts(graph, fit.surface, cells).max() < _MAX_TILT:
                region, bound = self._grow(fit.surface, cells), fit.error / 8
                if not (found and self.is_tight(found) and len(found.cells) >= len(region.cells)):
                    found = region
                if fit.error <= self.coplanar.precision or len(region.cells) > 3 * len(cells):
                    break
        return found

    def _grow(self, surface: AnalyticSurface, cells: Indices) -> Region:
        """Grow and refit a surface in turn, with bounds that follow its own polygons' errors."""
        graph, precision, previous_count = self.graph, self.coplanar.precision, 0
        while True:
            sampled = graph.subsample(cells, 200)
            fit = refine(surface, graph.samples(sampled, 200), steps=6, tolerance=1e-3)
            surface = fit.surface
            rounding = min(3 * precision, precision + 1e-6)
            tolerance = min(6 * float(np.sqrt(fit.cost)), self.max_tolerance) + rounding
            if len(cells) == previous_count:
                return Region(surface, cells, tolerance)
            steepest = min(2.5 * float(np.median(tilts(graph, surface, sampled))) + 0.01, _MAX_TILT)
            admits = partial(_lies_on, graph, surface, tolerance, steepest)
            previous_count = len(cells)
            cells = graph.flood(cells, graph.all_cells, admits, 6 * len(cells))

    def membership_test(self, region: Region, faces: CellGraph) -> Callable[[Indices], Mask]:
        """Return the test of which triangles may join a region of triangles.

        Exporters leave slivers and stray vertices, and a boolean puts its vertices on the chords.
        """
        surface, sampled = region.surface, faces.subsample(region.cells, 200)
        sags = surface.distance(faces.centers[sampled])
        side, deepest = np.sign(sags.sum()), 1.6 * np.abs(sags).max()
        slack = region.tolerance + min(0.3 * float(np.median(np.abs(sags))), 3 * self.max_tolerance)
        steepest = 1.5 * tilts(faces, surface, sampled).max()

        def admits(cells: Indices) -> Mask:
            depths, angles = side * faces.distances(surface, cells), tilts(faces, surface, cells)
            is_on = (np.abs(depths).max(axis=0) <= slack) & (angles < _MAX_SLIVER_TILT)
            is_under = (depths.min(axis=0) > -slack) & (depths.max(axis=0) < deepest + slack)
            is_shallow = np.abs(surface.distance(faces.centers[cells])) <= 2 * deepest + slack
            return is_shallow & (is_on | (is_under & (angles < steepest)))

        return admits


def tilts(graph: CellGraph, surface: AnalyticSurface, cells: Indices) -> Floats:
    """The largest angle between each cell and the surface, at its center or near a corner."""
    centers = graph.centers[cells, None]
    points = np.hstack([centers, 0.95 * graph.points[graph.corners[cells]] + 0.05 * centers])
    normals = surface.normal(points.reshape(-1, 3)).reshape(points.shape)
    return np.arccos(np.abs(dot(normals, graph.normals[cells, None])).min(axis=1, initial=1))


def _lies_on(
    graph: CellGraph, surface: AnalyticSurface, tolerance: float, steepest: float, cells: Indices
) -> Mask:
    near = np.abs(graph.distances(surface, cells)).max(axis=0) <= tolerance
    if near.any():
        near[near] = tilts(graph, surface, cells[near]) < steepest
    return near
