"""The surfaces around a selection, any of which may be a wall of its fillet.

They are the regions that `segmentation` finds there. Only the mesh near the selection is segmented.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..base.arrays import Floats, Mask, mask_of
from ..base.progress import Work, subtask
from ..estimation.candidate import faces_along
from ..mesh.graphs import distance_graph
from ..mesh.halfedge_mesh import along_edges
from ..mesh.neighbors import kd_tree
from ..segmentation.cells.cell_graph import CellGraph, Region, labels_of
from ..segmentation.cells.coplanar_facets import EXPORT_ERROR, CoplanarFacets
from ..segmentation.cells.smoothed_scan import SmoothedScan
from ..segmentation.exact.growing import ExactGrower
from ..segmentation.exact.regions import curved_regions, triangle_regions
from ..segmentation.scan.growing import ScanGrower
from ..segmentation.scan.hierarchy import DEFAULT_DETAIL, ScanHierarchy
from ..segmentation.scan.regions import ScanRegionFinder
from ..segmentation.segmenting import Segmenter
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.catalog import PRIMITIVES, shape_named
from .neighborhood import FilletNeighborhood

_FILLET_SHARE = 0.6  # Of the selection. A surface under more is the fillet itself.
_MAX_TRUE_TOLERANCE = 5  # Rounding errors. A looser region only passes near its vertices.
_MAX_FACETS, _MAX_PIECES = 300, 24  # Of freeform walls, modeled and scanned. They bound the work.
_MIN_CLOSE_SHARE = 0.85  # Of a region. The rest may be its softened edges.
_SEED_CLEARANCE = 2  # Rings of triangles. A narrower gap between regions is only an edge.
_BAND_WIDTHS = 1.5  # Of the selection. A scan's walls are fitted no farther from it.
_MIN_BAND_SPACINGS = 8  # The same bound in faces, which a narrow fillet's walls need to show.
_MIN_BAND_FACES = 12  # Fewer faces of a scan say too little of a shape.
_MAX_WALL_START = 0.6  # Of the band. A region that starts farther out lies behind another.
_MAX_NAMED_SHARE = 0.5  # Of a region. With more on a named wall, it is that wall.
_MIN_SCAN_TOLERANCE = 0.005  # Of the width. A smooth scan has little noise, yet is not true.
_DECIMATED_TOLERANCE = 0.02  # Of the width. Decimation hides the noise that would set it.


@dataclass(frozen=True, eq=False)
class Wall:
    surface: AnalyticSurface
    faces: Mask
    neighborhood: FilletNeighborhood
    is_named: bool = False  # Whether the user gave its surface.

    @cached_property
    def vertices(self) -> Mask:
        return self.neighborhood.mesh.vertices_of(self.faces)

    @cached_property
    def tree(self) -> KDTree:
        """A tree of points on the wall, closely spaced along its outline."""
        mesh = self.neighborhood.mesh
        outline = mesh.points[mesh.halfedges[mesh.outline(self.faces)]]
        along_outline = along_edges(outline, self.neighborhood.width / 4)[0]
        return kd_tree(np.vstack([along_outline, mesh.facets.centers[self.faces]]))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The walls around a selection, as found on a CAD mesh (`is_exact`) or on a scan."""

    walls: list[Wall]
    selected: Mask  # The selection, with any faces of the fillet that it missed.
    tolerance: float  # Within this, a vertex is on a surface.
    is_exact: bool


@dataclass(frozen=True, eq=False)
class WallFinder:
    """The ways to read the mesh around a selection. One that does not apply gives None."""

    neighborhood: FilletNeighborhood
    named: Sequence[AnalyticSurface]  # The walls that the user gave.
    segmenter: Segmenter  # Of the neighborhood's mesh.

    @cached_property
    def _coplanar(self) -> CoplanarFacets:
        """The facets of an exact mesh, with the selection's border as an edge between them."""
        coplanar, selected = self.segmenter.prepared.coplanar, self.neighborhood.selected
        assert coplanar is not None
        graph = _cut(coplanar.graph, mask_of(coplanar.facet_of[selected], len(coplanar.graph)))
        return replace(coplanar, graph=graph, faces=_cut(coplanar.faces, selected))

    def regions_at(self, faces: Mask) -> Work[list[Wall]]:
        """The exact regions that these faces are in."""
        return [
            self._wall(region) for region in (yield from self._exact_regions(self._coplanar, faces))
        ]

    def by_facets(self, near: Mask) -> Work[Surroundings]:
        """The exact regions beside the selection, and the polygons in none.

        A chamfered cube lies on one sphere, and a freeform wall has only its facets to offer.
        """
        coplanar, graph, selected = self._coplanar, self._coplanar.graph, self.neighborhood.selected
        regions = yield from self._exact_regions(coplanar, near)
        bound = _MAX_TRUE_TOLERANCE * max(coplanar.precision, EXPORT_ERROR)
        regions = [region for region in regions if region.tolerance <= bound]
        is_left = self._with_border(selected) & ~selected & (labels_of(regions, len(selected)) < 0)
        left, grower = np.unique(coplanar.facet_of[is_left]), ExactGrower(coplanar, ())
        for plane in map(grower.plane, left[np.argsort(-graph.areas[left])][:_MAX_FACETS]):
            regions.append(replace(plane, cells=coplanar.triangles(plane.cells)))
        return self._exact_surroundings(coplanar, regions, selected)

    def as_scan(self) -> Work[Surroundings]:
        """The regions of a band around the selection. A freeform wall comes in pieces.

        The selection is left out, since noise hides where a fillet parts from its walls.
        """
        neighborhood, prepared = self.neighborhood, self.segmenter.prepared
        mesh, selected, scale = neighborhood.mesh, neighborhood.selected, prepared.placement.scale
        depths = self._depths()
        band = np.flatnonzero(np.isfinite(depths) & ~selected)
        if len(band) < _MIN_BAND_FACES:
            return Surroundings([], selected, neighborhood.exact_tolerance, False)
        # Not `prepared.as_scan`: a fillet that was resized in a scan makes the whole look modeled.
        scan = SmoothedScan.of(prepared.graph.subgraph(band), is_coarse=False)
        least = _DECIMATED_TOLERANCE if neighborhood.is_decimated else _MIN_SCAN_TOLERANCE
        tolerance = max(3 * scan.noise * scale, least * neighborhood.width)
        walls = self.named_walls(2 * tolerance)
        if len(self.named) > 1:
            return Surroundings(walls, selected, tolerance, False)
        is_known = np.any([selected, *(wall.faces for wall in walls)], axis=0)
        wanted = ~is_known[band] & (depths[band] < _MAX_WALL_START)
        for region in (yield from _scan_regions(scan, wanted, tolerance / scale)):
            wall = self._wall(replace(region, cells=band[region.cells]))
            is_new = is_known[wall.faces].mean() < _MAX_NAMED_SHARE
            spill = selected & _lying_on(neighborhood, wall.surface, tolerance)
            wall = replace(wall, faces=mesh.flood(wall.faces | spill, wall.faces))
            if is_new and not _continues_fillet(neighborhood, wall):
                walls.append(wall)
        return Surroundings(walls, selected, tolerance, False)

    def _exact_regions(self, coplanar: CoplanarFacets, faces: Mask) -> Work[list[Region]]:
        """The regions that these faces are in."""
        shapes = [shape_named(name) for name in PRIMITIVES if name != "PLANE"]
        grower = ExactGrower(coplanar, shapes)
        near = mask_of(coplanar.facet_of[faces], len(coplanar.graph))
        curved = yield from curved_regions(grower, np.flatnonzero(near))
        return triangle_regions(grower, coplanar.faces, curved, near)

    def _exact_surroundings(
        self, coplanar: CoplanarFacets, regions: list[Region], chosen: Mask
    ) -> Surroundings:
        precision = coplanar.precision * self.segmenter.prepared.placement.scale
        tolerance = max(self.neighborhood.exact_tolerance, 2 * precision)
        walls = self.named_walls(3 * tolerance)
        if len(self.named) < 2:
            is_known = np.any([chosen, *(wall.faces for wall in walls)], axis=0)
            border = self._with_border(chosen) & ~is_known
            walls += [self._wall(region) for region in regions if border[region.cells].any()]
        return Surroundings(walls, chosen, tolerance, True)

    def _depths(self) -> Floats:
        """Each face's distance from the selection as a share of the band's, or else infinity."""
        mesh, selected = self.neighborhood.mesh, self.neighborhood.selected
        spacing = float(np.sqrt(np.median(mesh.facets.weights[selected])))
        limit = max(_BAND_WIDTHS * self.neighborhood.width, _MIN_BAND_SPACINGS * spacing)
        graph, starts = distance_graph(mesh.facets.centers, mesh.face_links), selected.nonzero()[0]
        return dijkstra(graph, directed=False, indices=starts, min_only=True, limit=limit) / limit

    def _with_border(self, faces: Mask) -> Mask:
        mesh = self.neighborhood.mesh
        return mesh.touching(mesh.vertices_of(faces))

    def _wall(self, region: Region) -> Wall:
        surface = region.surface.moved(self.segmenter.prepared.placement)
        faces = mask_of(region.cells, len(self.neighborhood.selected))
        return Wall(surface, faces, self.neighborhood)

    def named_walls(self, tolerance: float) -> list[Wall]:
        neighborhood = self.neighborhood
        walls = [
            Wall(surface, _lying_on(neighborhood, surface, tolerance), neighborhood, is_named=True)
            for surface in self.named
        ]
        return [wall for wall in walls if wall.faces.any()]


def _scan_regions(scan: SmoothedScan, wanted: Mask, tolerance: float) -> Work[list[Region]]:
    """The regions on the wanted cells, and pieces where none of them is within the tolerance.

    A region may be warped, but a ball has to touch the wall where it really is.
    """
    hierarchy = yield from subtask(ScanHierarchy.of(scan), 0, 0.4)
    work = ScanRegionFinder(hierarchy).regions(DEFAULT_DETAIL, 0.0, 0.0)
    regions = [found for found in (yield from subtask(work, 0.4, 0.4)) if wanted[found.cells].any()]
    graph, waiting = scan.graph, wanted.copy()
    for region in regions:
        is_close = scan.offsets(region.surface, region.cells)[0] < tolerance
        waiting[region.cells] &= is_close.mean() < _MIN_CLOSE_SHARE
    grower = ScanGrower(scan, [shape_named(name) for name in PRIMITIVES], tolerance)
    for done in range(_MAX_PIECES):
        yield 0.8 + 0.2 * done / _MAX_PIECES
        # Seed clear of the fillet, and of the rims of what is known.
        seeds = np.flatnonzero(~graph.dilated(~waiting, _SEED_CLEARANCE))
        if not len(seeds):
            break
        seed = seeds[[len(seeds) // 2]]
        waiting[graph.flood(seed, waiting, limit=_MIN_BAND_FACES)] = False
        if piece := grower.grow_from(seed):
            regions.append(piece)
            waiting[piece.cells] = False
    return regions


def _cut(graph: CellGraph, is_inside: Mask) -> CellGraph:
    """The graph without its links between the inside and the outside."""
    first, second = graph.pairs
    return graph.with_links(is_inside[first] == is_inside[second])


def _lying_on(neighborhood: FilletNeighborhood, surface: AnalyticSurface, tolerance: float) -> Mask:
    """The faces that lie along a surface, with all their vertices within the tolerance."""
    mesh = neighborhood.mesh
    near = np.abs(surface.distance(mesh.points)) <= tolerance
    faces = np.asarray(near[mesh.triangles].all(axis=1))
    facets = mesh.facets[faces]
    faces[faces] = faces_along(surface, facets) | (facets.widths <= tolerance)
    return faces


def _continues_fillet(neighborhood: FilletNeighborhood, region: Wall) -> bool:
    """Whether a region covers most of the selection near it, and so is more of the fillet."""
    centers = neighborhood.mesh.facets.centers
    outer = kd_tree(centers[region.faces & ~neighborhood.selected])
    selected = centers[neighborhood.selected]
    distances = outer.query(selected, distance_upper_bound=neighborhood.width)[0]
    covered = region.faces[neighborhood.selected][np.isfinite(distances)]
    return len(covered) > 0 and covered.mean() > _FILLET_SHARE
