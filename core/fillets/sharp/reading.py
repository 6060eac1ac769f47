"""Reading a selection as a band of bevel faces with walls around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import TINY, Floats, Index, Indices, Mask, dot, mask_of, thinned
from ...base.pose import Pose
from ...base.progress import Work, run_to_end
from ...mesh.graphs import distance_graph
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Samples
from ...segmentation.quick_fits import refine_on_inliers
from ...segmentation.segmenting import Segmenter
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.plane import Plane
from ..finding.bevels import MIN_TURN, Bevels
from ..finding.rows import bevels_by_rows, facets_of
from ..neighborhood import FilletNeighborhood, width_of
from ..wall_pair import OrientedWall
from ..walls import Wall, WallFinder
from .sharing import shared_out
from .site import KEPT, Site

_MIN_SELECTED_SHARE = 1 / 3  # Of a bevel. With less, the selection only spills onto it.
_FILLET_SHARE = 0.6  # Of the selection. A surface under more is the fillet itself.
_PINHOLE = 0.05  # In squared widths of the selection. Anything smaller in it is no wall.
_MAX_RADIUS = 1.5  # In widths of the selection. A larger fillet is not more of the selected one.
_MAX_SPILL_TILT = 1 - np.cos(np.radians(2))  # The first row of a fillet leans by more.
_MAX_LONE_TRIANGLES = 40  # Beside the band. With more, and if they are most, the mesh is a scan.
_MISSED_WIDTH = 0.35  # Of the selection's width. A rough selection may miss so much on each side.
_SOFT_RINGS = 4  # Of triangles. A scan's softened edges and outliers are no wider.
_SOFT_DEPTH = 1.0  # In spacings. They lie no farther from their walls.
_MIN_WALL_COSINE = 0.7  # Between a scan's smoothed normals and those of the wall under them.
_MIN_PIECE_SHARE = 0.02  # Of a wall. A smaller piece only happens to lie on its surface.
_MAX_SAMPLES = 3000  # A work limit on refitting a wall.


@dataclass(frozen=True, eq=False)
class SiteReader:
    """The ways to read the mesh around a selection."""

    neighborhood: FilletNeighborhood  # Wound consistently, and not thinned.
    polygons: Indices  # For each of its triangles.
    named: Sequence[AnalyticSurface]  # The walls that the user gave.

    @cached_property
    def _segmenter(self) -> Segmenter:
        return run_to_end(Segmenter.of(self.neighborhood.mesh))

    @cached_property
    def _facets(self) -> Indices | None:
        """The flat facet or the polygon that each triangle is in. A scan has none."""
        if (coplanar := self._segmenter.prepared.coplanar) is None:
            return None
        return facets_of(coplanar.facet_of, self.polygons)

    @cached_property
    def bevels(self) -> Bevels:
        if self._facets is None:
            return Bevels.none(len(self.polygons))
        return bevels_by_rows(self.neighborhood.mesh, self._facets, np.inf)

    def exact_band(self) -> tuple[Mask, Mask] | None:
        """The selected bevels made whole, with those that rest on them; and those alone."""
        if self._facets is None:
            return None
        selected, areas = self.neighborhood.selected, self.neighborhood.mesh.facets.weights
        bevels, count = self.bevels, len(self.bevels.radii) + 1
        inside = np.bincount(bevels.labels + 1, areas * selected, count)[1:]
        is_meant = inside > _MIN_SELECTED_SHARE * np.bincount(bevels.labels + 1, areas, count)[1:]
        band = selected | bevels.faces_of(is_meant | (inside > _FILLET_SHARE * (areas @ selected)))
        band = (np.bincount(self._facets, areas * np.where(band, 1, -9)) > 0)[self._facets]
        followers = bevels.resting_on(band)
        return self._without_pinholes(band | followers, self._facets), followers

    def _without_pinholes(self, band: Mask, facets: Indices) -> Mask:
        """The band with the tiny facets that it encloses, and that a selection easily misses."""
        mesh = self.neighborhood.mesh
        pieces = mesh.face_components(~band) + 1
        areas = np.bincount(pieces, mesh.facets.weights)
        is_tiny = np.bincount(facets, mesh.facets.weights) < _PINHOLE * self.neighborhood.width**2
        is_notch = is_tiny[facets] & (mesh.halfedges_facing(band).sum(axis=1) > 1)
        is_notch &= np.bincount(facets)[facets] == 1
        return band | is_notch | (areas < _PINHOLE * self.neighborhood.width**2)[pieces]

    def as_exact(self, band: Mask, followers: Mask) -> Work[Site | None]:
        """The exact regions around a band as its walls, and each facet that is in none."""
        if not band.any() or self._facets is None:
            return None
        mesh = self.neighborhood.mesh
        beside = mesh.touching(mesh.vertices_of(band)) & ~band
        neighborhood = replace(self.neighborhood, selected=band)
        finder = WallFinder(neighborhood, (), self._segmenter)
        is_lone = np.bincount(self._facets)[self._facets[beside]] == 1
        if (around := (yield from finder.by_facets(beside))) is None:
            return None
        walls = [
            *around.walls,
            *replace(finder, named=self.named).named_walls(3 * around.tolerance),
        ]
        carried = mesh.touching(mesh.vertices_of(followers)) & (self.bevels.labels >= 0) & ~band
        walls += [
            self._facet_wall(self._facets == facet)
            for facet in np.unique(self._facets[carried]).tolist()
        ]
        labels = np.full(len(band), KEPT, Index)
        for label, wall in enumerate(walls):
            labels[wall.faces] = label
        sizes = np.r_[[wall.faces.sum() for wall in walls], 1, 1]
        is_lone &= sizes[labels[beside]] == 1
        if is_lone.sum() > max(_MAX_LONE_TRIANGLES, len(is_lone) / 2):
            return None
        for label, wall in enumerate(walls):
            if not isinstance(wall.surface, Plane) and (labels == label).any():
                spill = _spill(mesh, band, wall, around.tolerance)
                if spill.sum() > _FILLET_SHARE * band.sum() or self._continues(
                    band, labels == label
                ):
                    labels[wall.faces] = KEPT
                else:
                    labels[spill], band = label, band & ~spill
        return self._site(band, followers, labels, [w.surface for w in walls], 0, around.tolerance)

    def _continues(self, band: Mask, faces: Mask) -> bool:
        """Whether these faces are more of the same fillet, which runs smoothly out of the band."""
        mesh, bevels = self.neighborhood.mesh, self.bevels
        rows, sides = np.nonzero(faces[:, None] & mesh.halfedges_facing(band))
        if not len(rows) or (bevels.labels[rows] < 0).any():
            return False
        normals = mesh.facets.normals[[rows, mesh.opposite_faces[rows, sides]]]
        is_across = (normals[0] @ normals[0, 0]).min() < np.cos(MIN_TURN)
        is_smooth = dot(*normals).min() > np.cos(MIN_TURN)
        carried = bevels.supports[faces[bevels.supports[:, 1]], 0]
        radius = np.median(bevels.radii[bevels.labels[rows]])
        is_wall = (bevels.radii[np.intersect1d(carried, bevels.labels[band])] < 0.9 * radius).any()
        return bool(
            is_across
            and is_smooth
            and not is_wall
            and radius < _MAX_RADIUS * self.neighborhood.width
        )

    def _facet_wall(self, faces: Mask) -> Wall:
        """One row of a bevel as a wall. A follower meets it far beyond that bevel's tube."""
        facets = self.neighborhood.mesh.facets[faces]
        pose = Pose.along(facets.centers[facets.weights.argmax()], facets.weights @ facets.normals)
        return Wall(Plane(pose), faces, self.neighborhood)

    def as_scan(self, thin: FilletNeighborhood) -> Work[Site]:
        """The walls that a thinned copy shows around the selection, spread over the whole scan."""
        mesh, selected = self.neighborhood.mesh, self.neighborhood.selected
        finder = WallFinder(thin, (), (yield from Segmenter.of(thin.mesh)))
        around = yield from finder.as_scan()
        named = replace(finder, named=self.named).named_walls(2 * around.tolerance)
        is_named = np.any([thin.selected & False, *(wall.faces for wall in named)], axis=0)
        walls = named + [wall for wall in around.walls if is_named[wall.faces].mean() < 0.5]
        surfaces = [_refitted(wall, around.tolerance) for wall in walls]
        labels = self._scan_labels(walls, surfaces, around.tolerance)

        spacing = self._spacing
        margin = _MISSED_WIDTH * thin.width
        band = (labels < 0) & self._within(selected, margin, labels < 0)
        band |= selected & self._within(band, margin, selected)
        labels[band] = KEPT
        for _ in range(_SOFT_RINGS):
            faces, sides = np.nonzero((labels < 0)[:, None] & mesh.halfedges_facing(labels >= 0))
            offers, heights = labels[mesh.opposite_faces[faces, sides]], np.empty(len(faces))
            for label, surface in enumerate(surfaces):
                centers = mesh.facets.centers[faces[offers == label]]
                heights[offers == label] = np.abs(surface.distance(centers))
            order = np.argsort(-heights)
            order = order[(heights < _SOFT_DEPTH * spacing + around.tolerance)[order]]
            labels[faces[order]] = np.where(band[faces[order]], KEPT, offers[order])
        return self._site(band, np.zeros_like(band), labels, surfaces, spacing, around.tolerance)

    @cached_property
    def _spacing(self) -> float:
        areas = self.neighborhood.mesh.facets.weights[self.neighborhood.selected]
        return float(np.sqrt(2 * np.median(areas)))

    def _scan_labels(
        self, walls: Sequence[Wall], surfaces: Sequence[AnalyticSurface], tolerance: float
    ) -> Indices:
        """The largest wall that each face lies on, as far as that wall goes unbroken."""
        mesh = self.neighborhood.mesh
        labels, tree = np.full(len(mesh.triangles), KEPT, Index), kd_tree(mesh.facets.centers)
        for label in np.lexsort([[-w.faces.sum() for w in walls], [not w.is_named for w in walls]]):
            wall, surface = walls[label], surfaces[label]
            own = wall.neighborhood.points_of(wall.faces, _MAX_SAMPLES)
            bound = max(tolerance, 1.5 * np.quantile(np.abs(surface.distance(own)), 0.8))
            distances, normals = surface.offset(mesh.points)
            is_on = (np.abs(distances[mesh.triangles].mean(axis=1)) < bound) & (labels < 0)
            is_on &= mesh.touching(np.abs(dot(normals, mesh.vertex_normals)) > _MIN_WALL_COSINE)
            pieces = mesh.face_components(is_on)
            seeds = np.bincount(pieces[tree.query(own)[1]] + 1, minlength=pieces.max() + 2)
            is_on &= (seeds > _MIN_PIECE_SHARE * len(own))[pieces + 1]
            # What a selection leaves of a fillet is a narrow round, or a yet narrower flat.
            missed = _MISSED_WIDTH * wall.neighborhood.width
            least = min(missed, 2 * self._spacing) if isinstance(surface, Plane) else missed
            if wall.is_named or width_of(mesh, is_on & ~self.neighborhood.selected) > least:
                labels[is_on] = label
        return labels

    def _within(self, starts: Mask, distance: float, through: Mask) -> Mask:
        """The faces that can be reached from some within a distance, by way of certain others."""
        mesh = self.neighborhood.mesh
        if not starts.any():
            return starts
        links = mesh.face_links[(starts | through)[mesh.face_links].all(axis=1)]
        graph = distance_graph(mesh.facets.centers, links)
        paths = dijkstra(graph, False, np.flatnonzero(starts), min_only=True, limit=distance)
        return np.isfinite(paths)

    def _site(
        self,
        band: Mask,
        followers: Mask,
        labels: Indices,
        surfaces: Sequence[AnalyticSurface],
        spacing: float,
        tolerance: float,
    ) -> Site:
        """A site in which no polygon is divided, and whose band has been shared out."""
        mesh, polygons = self.neighborhood.mesh, self.polygons
        band = np.bincount(polygons, band)[polygons] > 0
        whole = np.full(polygons.max() + 1, KEPT, Index)
        np.maximum.at(whole, polygons, labels)
        labels = np.where(band, KEPT, whole[polygons])
        walls = [_facing(surface, mesh, labels == label) for label, surface in enumerate(surfaces)]
        crests = np.full_like(labels, KEPT)
        site = Site(
            mesh, polygons, band, followers & band, labels, crests, walls, spacing, tolerance
        )
        return shared_out(site)


def _spill(mesh: HalfedgeMesh, band: Mask, wall: Wall, tolerance: float) -> Mask:
    """The band's faces that continue a curved wall, and lean from it no more than its own do."""
    faces = np.flatnonzero(band | wall.faces)
    facets = mesh.facets[faces]
    heights = np.abs(wall.surface.distance(facets.corners.reshape(-1, 3))).reshape(-1, 3)
    tilts = 1 - np.abs(dot(wall.surface.normal(facets.centers), facets.normals))
    is_own = wall.faces[faces]
    usual = np.average(tilts[is_own], weights=facets.weights[is_own] + TINY)
    is_on = (heights.max(axis=1) <= tolerance) & (tilts < _MAX_SPILL_TILT + 4 * usual)
    if not (is_on & ~is_own).any():
        return np.zeros_like(band)
    return band & mesh.flood(mask_of(faces[is_on | is_own], len(band)), wall.faces)


def _facing(surface: AnalyticSurface, mesh: HalfedgeMesh, faces: Mask) -> OrientedWall:
    indices = np.flatnonzero(faces)
    facets = mesh.facets[indices[thinned(len(indices), _MAX_SAMPLES)]]
    agreement = facets.weights @ dot(facets.normals, surface.normal(facets.centers))
    return OrientedWall(surface, -1 if agreement < 0 else 1)


def _refitted(wall: Wall, tolerance: float) -> AnalyticSurface:
    """A scanned wall's surface, fitted clear of the fillet, which leaves it too slowly to show."""
    thin = wall.neighborhood
    points: Floats = thin.points_of(wall.faces, _MAX_SAMPLES)
    is_clear = kd_tree(thin.points_of(thin.selected)).query(points)[0] > _MISSED_WIDTH * thin.width
    if wall.is_named or is_clear.mean() < 0.3:
        return wall.surface
    return refine_on_inliers(wall.surface, Samples.of(points[is_clear]))
