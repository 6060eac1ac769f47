"""Regions of a mesh whose vertices lie on their surfaces to within rounding."""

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
from .coplanar_facets import LOOSEST, CoplanarFacets
from .quick_fits import guesses, polished

_SMOOTH = np.cos(np.radians(47))  # Between the facets of one surface; eight sides make a cylinder.
_STEEPEST = np.radians(34)  # Between a facet and its surface, at a corner.
_SLIVER_TILT = np.radians(52)
_CRAWLS = (10, 18, 40)  # Vertices to try shapes on. Few may be too few, and many span two faces.
_FEWEST = 8
_SPARE = 3  # Vertices past a shape's freedom, for it to be more than a coincidence,
_SURE = 12  # even in a symmetric part.
_EVEN = 1.3
_OF_SAG = 0.6


@dataclass(frozen=True, eq=False)
class ExactGrower:
    coplanar: CoplanarFacets
    shapes: Sequence[Shape]  # The curved ones.
    asked: float = 0.0  # A tolerance.

    @property
    def loosest(self) -> float:
        return max(self.asked, LOOSEST, 2 * self.coplanar.floor)

    @cached_property
    def graph(self) -> CellGraph:
        """Without the links across creases."""
        whole = self.coplanar.graph
        return whole.linked(np.abs(whole.cosines) > _SMOOTH)

    def plane(self, row: int) -> Region:
        pose = Pose.along(self.graph.centers[row], self.graph.normals[row])
        return Region(Plane(pose), np.array([row]), self.coplanar.floor)

    def whole_plane(self, row: int, free: Mask) -> Region:
        """With the free polygons that rounding has split from it."""
        graph, region, tolerance = self.graph, self.plane(row), 2.5 * self.coplanar.floor
        while True:
            admits = partial(_lies_on, graph, region.surface, tolerance, 0.1)
            rows = graph.spread(region.rows, free, admits)
            if len(rows) == len(region.rows):
                return region
            region = Region(
                refine(region.surface, graph.samples(rows, 300)).surface, rows, tolerance
            )

    def is_tight(self, region: Region) -> bool:
        return region.tolerance < 8 * self.coplanar.floor

    def curved(self, seed: int, free: Mask) -> tuple[Region | None, Indices]:
        """The curved surface that the free polygons round a seed show, and the ones it tried."""
        best, tried = None, np.array([seed])
        plain = [shape for shape in self.shapes if not shape.is_quadric] or self.shapes
        for rows in self._crawl(seed, free, _CRAWLS, sideways=True):
            tried = rows if len(tried) == 1 else tried
            if (region := self._fitted(rows, plain)) is None:
                break
            best = region if best is None or len(region.rows) > len(best.rows) else best
            if self._spare(region) >= _SURE and len(region.rows) > 1.5 * len(rows):
                break
        if best is None or self.is_strip(best.rows):
            best = self._widened(tried if best is None else best.rows) or best
        if best and self.is_strip(best.rows) and best.surface.record()["shape"] == "SPHERE":
            best = self._fitted(best.rows, plain) or best  # Any two rings lie on a sphere.
        if best is None:  # A bevel of three segments has no more vertices than this.
            few = next(self._crawl(seed, free, (_FEWEST,), sideways=True), None)
            best = None if few is None else self._fitted(few, self.shapes[:1])
        return best if best and self._is_more_than_chance(best) else None, tried

    def roughly(self, rows: Indices) -> Region | None:
        """The surface of polygons whose vertices may be anywhere between it and their chords."""
        graph, samples = self.graph, self.graph.samples(rows, 300)
        if len(samples) < _SURE + _SPARE:
            return None
        for guess in guesses(self.shapes, samples, graph.estimates(rows), (), 0.0):
            sag = rms(guess.surface.distance(graph.centers[graph.drawn(rows, 300)]))
            is_along = tilts(graph, guess.surface, rows).max() < _STEEPEST
            if guess.error < _OF_SAG * sag and guess.is_sensible and is_along:
                return Region(polished(guess.surface, samples, 2.0), rows, 4 * guess.error)
        return None

    def _widened(self, strip: Indices) -> Region | None:
        """The sphere or torus of which a strip is only one row or column."""
        richer = [shape for shape in self.shapes if shape.name not in ("CYLINDER", "CONE")]
        for rows in self._crawl(int(strip[0]), self.graph.everywhere, (16,), sideways=False):
            if np.isin(rows, strip).all() or not self._is_even(rows, 3.0):
                break
            wider = self._fitted(rows, richer)
            if wider and len(wider.rows) > 1.5 * len(rows) and not self._are_rings(wider):
                return wider
        return None

    def _vertices(self, rows: Indices) -> int:
        return len(np.unique(self.graph.corners[rows]))

    def is_strip(self, rows: Indices) -> bool:
        return self._vertices(rows) >= len(rows)

    def _spare(self, region: Region) -> int:
        return self._vertices(region.rows) - len(region.surface.parameters)

    def _is_even(self, rows: Indices, ratio: float) -> bool:
        return bool(self.coplanar.widths[rows].max() < ratio * self.coplanar.widths[rows].min())

    def _are_rings(self, region: Region) -> bool:
        """Any three coaxial rings lie on a torus, so two bands of it are two cones."""
        if region.surface.record()["shape"] != "TORUS":
            return False
        around = region.surface.coordinates(self.graph.samples(region.rows, 500).points)[1]
        return len(np.unique(np.round(around, 2))) <= 3

    def _is_more_than_chance(self, region: Region) -> bool:
        """By symmetry, a flat between two chamfers is on a cylinder, and a hex socket on a cone."""
        rows, spare = region.rows, self._spare(region)
        is_nearly_simpler = region.surface.is_nearly_simpler(self.graph.samples(rows, 500).points)
        if spare < _SPARE or is_nearly_simpler or self._are_rings(region):
            return False
        if spare >= _SURE or self._vertices(rows) < 2 * len(rows):
            return True
        is_ring = np.isin(self.graph.around(rows), rows).sum() == 2 * len(rows)
        return self._is_even(rows, _EVEN) and not (is_ring and len(rows) < 7)

    def _crawl(
        self, seed: int, free: Mask, counts: Sequence[int], sideways: bool
    ) -> Iterator[Indices]:
        """Polygons round a seed, the most alike first, as their vertices reach each count."""
        graph, wanted = self.graph, list(counts)
        rows, vertices, waiting, given = list[int](), set[int](), [(0.0, seed)], 0
        while waiting and wanted:
            cost, row = heapq.heappop(waiting)
            if row in rows:
                continue
            rows.append(row)
            vertices.update(graph.corners[row].tolist())
            if len(vertices) >= wanted[0] and len(rows) > 2:
                wanted.pop(0)
                given = len(rows)
                yield np.array(rows)
            others = graph.around(np.array([row]))
            others = others[free[others]]
            tolls = self._tolls(row, others, sideways)
            for other, toll in zip(others.tolist(), tolls.tolist(), strict=True):
                heapq.heappush(waiting, (cost + toll, other))
        if len(rows) > max(given, 2) and len(vertices) >= _FEWEST:
            yield np.array(rows)

    def _tolls(self, row: int, others: Indices, sideways: bool) -> Floats:
        """Facets of one surface are alike in size, and lie side by side more than end to end."""
        graph, widths = self.graph, self.coplanar.widths + TINY
        ratios = np.array([sizes[others] / sizes[row] for sizes in (graph.areas, widths)])
        tolls = np.exp(np.minimum(2 * np.abs(np.log(ratios)).sum(axis=0), 30))
        apart = length(graph.centers[others] - graph.centers[row])
        return tolls * (apart / (widths[row] + widths[others])) ** (2 * sideways)

    def _fitted(self, rows: Indices, shapes: Sequence[Shape]) -> Region | None:
        """The first shape that is exact on these polygons, or far closer than a loose one."""
        graph, found, bound = self.graph, None, self.loosest / 3
        for guess in guesses(shapes, graph.samples(rows, 200), graph.estimates(rows), (), bound):
            if guess.error > bound or (found and not guess.is_sensible):
                continue
            if tilts(graph, guess.surface, rows).max() < _STEEPEST:
                region, bound = self._grown(guess.surface, rows), guess.error / 8
                if not (found and self.is_tight(found) and len(found.rows) >= len(region.rows)):
                    found = region
                if guess.error <= self.coplanar.floor or len(region.rows) > 3 * len(rows):
                    break
        return found

    def _grown(self, surface: AnalyticSurface, rows: Indices) -> Region:
        """Refitted as it grows, with bounds that follow what its own polygons do."""
        graph, floor, settled = self.graph, self.coplanar.floor, 0
        while True:
            some = graph.drawn(rows, 200)
            fit = refine(surface, graph.samples(some, 200), steps=6, tolerance=1e-3)
            surface = fit.surface
            tolerance = min(6 * float(np.sqrt(fit.cost)), self.loosest) + min(
                3 * floor, floor + 1e-6
            )
            if len(rows) == settled:
                return Region(surface, rows, tolerance)
            steepest = min(2.5 * float(np.median(tilts(graph, surface, some))) + 0.01, _STEEPEST)
            admits = partial(_lies_on, graph, surface, tolerance, steepest)
            rows, settled = (
                graph.spread(rows, self.graph.everywhere, admits, 6 * len(rows)),
                len(rows),
            )

    def test_for(self, region: Region, faces: CellGraph) -> Callable[[Indices], Mask]:
        """For the triangles that may join a region of them.

        Exporters leave slivers and stray vertices, and a boolean puts its vertices on the chords.
        """
        surface, some = region.surface, faces.drawn(region.rows, 200)
        sags = surface.distance(faces.centers[some])
        side, deepest = np.sign(sags.sum()), 1.6 * np.abs(sags).max()
        slack = region.tolerance + min(0.3 * float(np.median(np.abs(sags))), 3 * self.loosest)
        steepest = 1.5 * tilts(faces, surface, some).max()

        def admits(rows: Indices) -> Mask:
            depths, angles = side * faces.gaps(surface, rows), tilts(faces, surface, rows)
            is_on = (np.abs(depths).max(axis=0) <= slack) & (angles < _SLIVER_TILT)
            is_under = (depths.min(axis=0) > -slack) & (depths.max(axis=0) < deepest + slack)
            is_shallow = np.abs(surface.distance(faces.centers[rows])) <= 2 * deepest + slack
            return is_shallow & (is_on | (is_under & (angles < steepest)))

        return admits


def tilts(graph: CellGraph, surface: AnalyticSurface, rows: Indices) -> Floats:
    """The largest angle between each cell and the surface, at its center or near a corner."""
    centers = graph.centers[rows, None]
    places = np.hstack([centers, 0.95 * graph.points[graph.corners[rows]] + 0.05 * centers])
    normals = surface.normal(places.reshape(-1, 3)).reshape(places.shape)
    return np.arccos(np.abs(dot(normals, graph.normals[rows, None])).min(axis=1, initial=1))


def _lies_on(
    graph: CellGraph, surface: AnalyticSurface, tolerance: float, steepest: float, rows: Indices
) -> Mask:
    near = np.abs(graph.gaps(surface, rows)).max(axis=0) <= tolerance
    if near.any():
        near[near] = tilts(graph, surface, rows[near]) < steepest
    return near
