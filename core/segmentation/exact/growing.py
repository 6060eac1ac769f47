"""Region growing on a mesh whose vertices lie on their surfaces to within rounding.

A surface grows over the polygons whose vertices lie on it, and is then judged by what it covers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, mask_of, rms, sample_by_weight
from ...base.budget import Budget
from ...base.pose import Pose
from ...estimation.refinement import refine
from ...mesh.samples import Samples
from ...surfaces.analytic import AnalyticSurface, Shape
from ...surfaces.plane import Plane
from ..cells.cell_graph import CellGraph, Region
from ..cells.coplanar_facets import EXPORT_ERROR, CoplanarFacets
from ..fits.quick_fits import fit_each_shape, refine_on_inliers

_CREASE_COSINE = np.cos(np.radians(47))  # Just past 45°, so that eight sides make a cylinder.
_MAX_TILT = np.radians(34)  # Between a facet and its surface, at a corner. A hexagon has 30°.
MAX_SLIVER_TILT = np.radians(52)  # The same for a sliver, whose normal is less sure.
_LEVEL = 0.01  # Radians beyond their wobble. Rounding may have split such polygons from one plane.
_MARGIN = 1.6  # A triangle may be this much deeper, steeper and wider than a region's own.
_SHAPE_ORDER = ("CYLINDER", "CONE", "SPHERE", "TORUS")  # A cone's two rings lie on a sphere too.
_MAX_UNSURE_CELLS = 8  # More fix a surface well enough to predict their neighbors.
_NEAR_MISS = 5.0  # Of the tolerance. A parabola through three values multiplies errors by 4.4.
_SLIVER_WIDTH = 0.05  # Of the widest facet. One this thin along a border may stand at any angle.
_REACH = 4.0  # Of a region's radius. Farther out, its surface is not yet known well enough.
_MIN_CHORD_VERTICES = 15  # Fewer fit some surface loosely, whatever they are.
ERRORS_PER_TOLERANCE = 4.0  # A region's tolerance is this many times its RMS error.
_BUDGET, _BUDGET_PER_TRIANGLE = 1800.0, 0.03  # About ten times what the usual part wastes.
_ROUND_COST, _CELL_COST = 2.0, 0.01  # In a budget's units, for one round of growing.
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
    def budget(self) -> Budget:
        """The work that may go into surfaces which turn out to be no faces."""
        return Budget(_BUDGET + _BUDGET_PER_TRIANGLE * len(self.coplanar.faces))

    @cached_property
    def graph(self) -> CellGraph:
        """The graph of the polygons, without its links across creases."""
        whole = self.coplanar.graph
        return whole.with_links(np.abs(whole.cosines) > _CREASE_COSINE)

    @cached_property
    def primitives(self) -> list[Shape]:
        """The primitives among the shapes, in the order in which to prefer them."""
        return [shape for name in _SHAPE_ORDER for shape in self.shapes if shape.name == name]

    def plane(self, cell: int) -> Region:
        """The plane of one polygon. A polygon of many vertices averages out their rounding."""
        cells = np.array([cell])
        if self.coplanar.triangle_counts[cell] > 2:
            surface = _plane_through(Samples.of(self.coplanar.vertices(cells)))
        else:
            surface = Plane(Pose.along(self.graph.centers[cell], self.graph.normals[cell]))
        return Region(surface, cells, self.coplanar.precision)

    def whole_plane(self, cell: int, free: Mask) -> Region:
        """The plane of a polygon, grown over the free polygons that rounding has split from it."""
        graph, region = self.graph, self.plane(cell)
        tolerance = max(2 * self.coplanar.precision, EXPORT_ERROR / 3)
        while True:
            admits = partial(self._lie_on, region.surface, tolerance, 0.1)
            cells = graph.flood(region.cells, free, admits)
            if is_trial := len(cells) == len(region.cells):
                # Rounding tilts a narrow plane, so a large neighbor may fit only a joint one.
                near = np.setdiff1d(graph.neighbors(cells), cells)
                near = near[free[near] & self.are_level(np.array([cell]), near)]
                if not len(near):
                    return region
                cells = np.r_[cells, near[graph.areas[near].argmax()]]
            vertices = Samples.of(self.coplanar.broad_vertices(cells))
            surface = _plane_through(vertices)
            if is_trial and np.abs(surface.distance(vertices.points)).max() > tolerance:
                return region
            region = Region(surface, cells, tolerance)

    def are_level(self, first: Indices, second: Indices) -> Mask:
        """Whether each two polygons are as nearly parallel as rounding leaves those of a plane."""
        sines = length(np.cross(self.graph.normals[first], self.graph.normals[second]))
        return sines < _LEVEL + self.wobbles(first) + self.wobbles(second)

    def is_tight(self, region: Region) -> bool:
        """Whether the region fits its surface as closely as rounding allows."""
        return region.tolerance < 8 * self.coplanar.precision

    def fit_to_chords(self, cells: Indices) -> Region | None:
        """Fit polygons whose vertices may lie anywhere between a surface and its chords.

        A boolean cuts through facets. Only the vertices on their folds stay on the surface.
        """
        graph, vertices = self.graph, Samples.of(self.coplanar.vertices(cells))
        plane = _plane_through(vertices)
        if np.abs(plane.distance(vertices.points)).max() < max(self.requested, EXPORT_ERROR):
            return Region(plane, cells, self.max_tolerance)
        samples = Samples.of(self.coplanar.vertices(cells, shared_by=2))
        samples = (samples if len(samples) >= _MIN_CHORD_VERTICES else vertices).thinned(300)
        if len(samples) < _MIN_CHORD_VERTICES:
            return None
        shapes = self.primitives + [shape for shape in self.shapes if shape.is_quadric]
        for fit in fit_each_shape(shapes, samples, graph.axis_estimates(cells), (), 0.0):
            sag = rms(fit.surface.distance(graph.centers[graph.subsample(cells, 300)]))
            is_close = fit.error < _MAX_ERROR_PER_SAG * sag
            if is_close and fit.is_sensible and self.is_along(fit.surface, cells):
                return Region(refine_on_inliers(fit.surface, samples, 2.0), cells, 4 * fit.error)
        return None

    def wobbles(self, cells: Indices) -> Floats:
        """The angle by which rounding may well have tilted each polygon."""
        return self.coplanar.precision / (self.coplanar.widths[cells] + TINY)

    def is_along(self, surface: AnalyticSurface, cells: Indices) -> bool:
        """Whether the polygons could be facets of a surface through their vertices."""
        return bool(tilts(self.graph, surface, cells).max() < _MAX_TILT)

    def grow(self, surface: AnalyticSurface, cells: Indices) -> Region:
        """Grow and refit a surface in turn, with bounds that follow its own polygons' errors."""
        graph, precision = self.graph, self.coplanar.precision
        while True:
            self.budget.spend(_ROUND_COST + _CELL_COST * len(cells))
            sampled = graph.subsample(cells, 200)
            fit = refine(surface, graph.samples(sampled, 200), steps=6, tolerance=1e-2)
            surface = fit.surface
            tolerance = (
                min(ERRORS_PER_TOLERANCE * fit.cost**0.5, 2 * self.max_tolerance) + precision
            )
            steepest = min(2.5 * float(np.median(tilts(graph, surface, sampled))) + 0.01, _MAX_TILT)
            grown = self.spread(surface, cells, tolerance, steepest)
            if len(grown) == len(cells):
                grown = self._extrapolate(surface, cells, tolerance, steepest)
            if len(grown) == len(cells):
                # The seed may have held a flat that is cut into the surface.
                is_on = self._lie_on(surface, np.inf, steepest, cells)
                return Region(surface, cells[is_on] if is_on.any() else cells, tolerance)
            cells = grown

    def _extrapolate(
        self, surface: AnalyticSurface, cells: Indices, tolerance: float, steepest: float
    ) -> Indices:
        """The cells, with the near misses beside them if one surface fits all within rounding.

        A few rounded vertices fix a surface too poorly to predict the next ones.
        """
        if len(cells) > _MAX_UNSURE_CELLS:
            return cells
        beside = np.setdiff1d(self.graph.neighbors(cells), cells)
        beside = beside[self._lie_on(surface, _NEAR_MISS * tolerance, steepest, beside)]
        errors = np.abs(self.graph.distances(surface, beside)).max(axis=0)
        for cell in beside[np.argsort(errors)[:2]].tolist():
            wider = np.r_[cells, cell]
            fit = refine(surface, self.graph.samples(wider, 200), steps=4, tolerance=1e-2)
            if fit.cost**0.5 < self.coplanar.precision / 2:
                return wider
        return cells

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.graph.centers)

    def spread(
        self,
        surface: AnalyticSurface,
        cells: Indices,
        tolerance: float,
        steepest: float = _MAX_TILT,
    ) -> Indices:
        """The cells, and those nearby that are joined to them by polygons on the surface.

        One test of all polygons within reach is far faster than a test for each ring.
        """
        graph = self.graph
        beside = np.setdiff1d(graph.neighbors(cells), cells)
        beside = beside[self._lie_on(surface, tolerance, steepest, beside)]
        if not len(beside):
            return cells
        cells = np.r_[cells, beside]
        middle = graph.centers[cells].mean(axis=0)
        reach = _REACH * length(graph.centers[cells] - middle).max()
        near = np.array(self._tree.query_ball_point(middle, reach, return_sorted=False))
        near = near[self._lie_on(surface, tolerance, steepest, near)]
        return graph.flood(cells, mask_of(near, len(graph)))

    def _lie_on(
        self, surface: AnalyticSurface, tolerance: float, steepest: float, cells: Indices
    ) -> Mask:
        graph = self.graph
        is_on = np.abs(surface.distance(graph.points[graph.corners[cells, 0]])) <= tolerance
        is_on[is_on] = np.abs(graph.distances(surface, cells[is_on])).max(axis=0) <= tolerance
        if is_on.any():
            bound = np.minimum(steepest + 2 * self.wobbles(cells[is_on]), MAX_SLIVER_TILT)
            is_on[is_on] = tilts(graph, surface, cells[is_on]) < bound
        return is_on

    def membership_test(self, region: Region, faces: CellGraph) -> Callable[[Indices], Mask]:
        """Return the test of which triangles may join a region of triangles.

        Exporters leave slivers and stray vertices, and a boolean puts its vertices on the chords.
        """
        coplanar = self.coplanar
        surface, sampled = region.surface, faces.subsample(region.cells, 200)
        sags = surface.distance(faces.centers[sampled])
        side, deepest = np.sign(sags.sum()), _MARGIN * np.abs(sags).max()
        slack = region.tolerance + min(0.3 * float(np.median(np.abs(sags))), 3 * self.max_tolerance)
        # Slivers may be steep, so they count only by their area.
        by_area = region.cells[sample_by_weight(faces.areas[region.cells] + TINY, 50)]
        steepest = _MARGIN * np.sort(tilts(faces, surface, by_area))[-2]
        widest = _MARGIN * coplanar.widths[coplanar.facet_of[sampled]].max()

        def admits(cells: Indices) -> Mask:
            depths, angles = side * faces.distances(surface, cells), tilts(faces, surface, cells)
            # A flat that is cut into the surface has its corners on it too, but is wide.
            widths = coplanar.widths[coplanar.facet_of[cells]] / widest
            is_facet = (widths < _SLIVER_WIDTH) | ((widths < 1) & (angles < MAX_SLIVER_TILT))
            is_on = is_facet & (np.abs(depths).max(axis=0) <= slack)
            is_under = (depths.min(axis=0) > -slack) & (depths.max(axis=0) < deepest + slack)
            is_shallow = np.abs(surface.distance(faces.centers[cells])) <= 2 * deepest + slack
            return is_shallow & (is_on | (is_under & (angles < steepest)))

        return admits


def _plane_through(vertices: Samples) -> Plane:
    return Plane(Pose.along(vertices.centroid, vertices.principal_axes[0]))


def tilts(graph: CellGraph, surface: AnalyticSurface, cells: Indices) -> Floats:
    """The largest angle between each cell and the surface, at its center or near a corner."""
    centers = graph.centers[cells, None]
    points = np.hstack([centers, 0.95 * graph.points[graph.corners[cells]] + 0.05 * centers])
    normals = surface.normal(points.reshape(-1, 3)).reshape(points.shape)
    return np.arccos(np.abs(dot(normals, graph.normals[cells, None])).min(axis=1, initial=1))
