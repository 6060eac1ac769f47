"""The source's triangles grouped into the faces to be, and the changes that mend a grouping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from ..base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    indices_by_label,
    length,
    rms,
    thinned,
)
from ..base.progress import outcome_of
from ..estimation.model_selection import turn_between
from ..mesh.graphs import components, distance_graph, nearest_sources, neighbor_means
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.hole_fans import hole_fans
from ..mesh.proximity import TriangleTree
from ..mesh.samples import Facets
from ..part.evaluation import MAX_TOLERANCE
from ..part.model import FaceSurface
from ..segmentation.cells.cell_graph import CellGraph
from ..segmentation.cells.coplanar_facets import CoplanarFacets
from ..segmentation.cells.description import SOFT_DEPTH, SOFT_RADIUS, precision_of
from ..segmentation.fits.fixed_sizes import fixed_sizes
from ..segmentation.graph.reading import sides_of
from ..segmentation.segmentation import Segmentation
from ..segmentation.top_down.roughness import MAX_ROUGH_SHARE, rough_share
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.surface_table import offsets_by_label

# Lengths are shares of the part's size.
_MIN_ORGANIC_SHARE = 0.85  # Of the area. With so much on no primitive, nothing was machined.
_OUTLINE_ROUNDS, _OUTLINE_PASSES = 3, 14  # Of a blur that is about two triangles wide.
_MAX_GAP = 0.12  # The radius of an opening that is still a gap in a scan.
_MIN_GAP_COSINE = 0.6  # Between a gap and its faces. The open end of a tube is square to them.
_MIN_PATCH_TRIANGLES = 16  # A smaller piece of a scan's region is a stray.
_MAX_SPECK_AREA = 54.0  # In spacings squared. It is a cube of three, too small to show a face.
# Of the area. A smaller piece is a speck however dense the scan, and a larger one never is.
_SPECK_SHARES = 0.002, 0.02
_DENT_ERRORS = 7.0  # A dent is up to this many times as deep as its face's median error.
_MAX_DENT_TURN = np.radians(20)  # RMS. A fillet or a chamfer turns from its wall by more.
_MAX_SOFT_WIDTH = 3.5  # In spacings. A softened right angle is no wider.
_DEEPER_SHARE = 0.25  # Of a patch. So much of it may sag by more than it is said to.
_END_SHARE = 0.2  # Of a fault's triangles. A patch with fewer is only at its ends.
_MAX_CELLS = 300  # A work limit on the triangles of a patch that are measured.
_ABSORBED_SHARE = 0.85  # Of an area's triangles. So many have to lie near the faces around it.


@dataclass(frozen=True, eq=False)
class Patches:
    """A welded mesh of size 1 that faces outward. Triangles of label -1 keep their facets."""

    mesh: HalfedgeMesh
    labels: Indices
    surfaces: Sequence[FaceSurface]
    spacing: float  # Between the vertices of a scan, or 0 for an exact mesh.
    warp: float = (
        0.0  # How far a sheet may stray from a rough scan's stand-in. Other meshes have 0.
    )

    @property
    def is_rough(self) -> bool:
        return self.warp > 0

    @property
    def is_exact(self) -> bool:
        """Whether the vertices lie on their surfaces, as those of a conformed stand-in do too."""
        return self.is_rough or not self.spacing

    def cleaned_scan(self) -> "Patches":
        """A scan's patches without their flaws."""
        if self.is_organic:  # Its few regions are there by chance.
            return replace(self, labels=np.full_like(self.labels, -1), surfaces=[])
        return self.without_strays().connected().without_blemishes().with_gaps_closed()

    @property
    def regions(self) -> Segmentation:
        """The same, as Segment would give it. No patch may be a sheet."""
        return Segmentation(self.mesh, self.labels, cast("list[AnalyticSurface]", self.surfaces))

    @property
    def free_share(self) -> float:
        return float(np.average(self.labels < 0, weights=self.mesh.facets.weights))

    @property
    def is_precise(self) -> bool:
        """Whether nearly all of a scan lies on its surfaces, to within its noise."""
        share = rough_share(CellGraph.of_mesh(self.mesh), self.labels, self.surfaces)
        return share <= MAX_ROUGH_SHARE

    @property
    def is_organic(self) -> bool:
        return self.free_share > _MIN_ORGANIC_SHARE

    def with_smooth_outlines(self) -> "Patches":
        """A copy without the spurs and islets that a scan's patches have among free triangles."""
        patches = self
        for _ in range(_OUTLINE_ROUNDS):
            patches = patches.outvoted(self.mesh.facets.weights + TINY, _OUTLINE_PASSES)
        return patches.with_facets(patches.is_stray)

    def outvoted(self, weights: Floats | float, passes: int) -> "Patches":
        """A copy in which each triangle is free if most of those around it are, after a blur."""
        means = neighbor_means(len(self.labels), self.mesh.face_links)
        votes = weights * np.where(self.labels < 0, 1.0, -1.0)
        for _ in range(passes):
            votes = (votes + 2 * (means @ votes)) / 3
        return self.with_facets(votes > 0)

    def tidied(self) -> "Patches":
        """A scan's connected patches, once the stray pieces have gone to those around them."""
        sizes = np.bincount(self._pieces)[self._pieces]
        owners = np.array([*map(self.surfaces.index, self.surfaces), -1])[self.labels]
        np.maximum.at(largest := np.zeros(len(self.surfaces) + 1), owners, sizes)
        is_whole = (self.labels >= 0) & (sizes == largest[owners])  # However small a face it is.
        return self.dissolving(self.is_stray & ~is_whole).connected()

    def dissolving(self, is_gone: Mask) -> "Patches":
        """A copy in which each of some triangles has the label of the nearest other one."""
        if is_gone.all() or not is_gone.any():
            return self
        graph = distance_graph(self.mesh.facets.centers, self.mesh.face_links)
        nearest = nearest_sources(graph, np.flatnonzero(~is_gone), directed=False)
        return replace(self, labels=np.r_[self.labels, -1][nearest])

    def connected(self) -> "Patches":
        """A copy in which each label is one connected patch."""
        pieces, is_used, labels = self._pieces, self.labels >= 0, self.labels.copy()
        _, first, labels[is_used] = np.unique(
            pieces[is_used], return_index=True, return_inverse=True
        )
        surfaces = [self.surfaces[label] for label in self.labels[is_used][first]]
        return replace(self, labels=labels, surfaces=surfaces)

    @cached_property
    def _pieces(self) -> Indices:
        links, labels = self.mesh.face_links, self.labels
        return components(len(labels), links[labels[links[:, 0]] == labels[links[:, 1]]])

    @cached_property
    def members(self) -> list[Indices]:
        return indices_by_label(self.labels, len(self.surfaces))

    @cached_property
    def areas(self) -> Floats:
        return group_sums(self.labels + 1, self.mesh.facets.weights, len(self.surfaces) + 1)[1:]

    @cached_property
    def rigid_labels(self) -> Indices:
        """The labels, with -1 on the sheets. Those follow the mesh, and are slow to measure."""
        is_sheet = np.array([*(own.name == "BSPLINE" for own in self.surfaces), True])
        return np.where(is_sheet[self.labels], -1, self.labels)

    @cached_property
    def errors(self) -> Floats:
        """How far each patch's vertices usually lie from its surface, whatever it took in."""
        points = self.mesh.facets.corners[:, 0]
        distances = np.abs(offsets_by_label(self.surfaces, self.rigid_labels, points)[0])
        counts = np.bincount(self.labels + 1, minlength=len(self.surfaces) + 1)
        middles = (np.cumsum(counts) - (counts + 1) // 2)[1:].clip(max=len(distances) - 1)
        return distances[np.lexsort([distances, self.labels])[middles]] * (counts[1:] > 0)

    @cached_property
    def sags(self) -> Floats:
        """How far the triangles of each patch sag under its surface, but for a few.

        An area that the artist has added to a region, to restore its surface there, is among those.
        """
        corners, weights = self.mesh.facets.corners, self.mesh.facets.weights + TINY
        middles = (corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2
        distances = offsets_by_label(self.surfaces, self.rigid_labels.repeat(3), middles)[0]
        sags = np.abs(distances).reshape(-1, 3).max(axis=1)
        order = np.lexsort([sags, self.labels])
        totals = np.bincount(self.labels + 1, weights, len(self.surfaces) + 1)
        ranks = np.cumsum(weights[order]).searchsorted(np.cumsum(totals) - _DEEPER_SHARE * totals)
        return sags[order[ranks[1:].clip(max=len(order) - 1)]]

    @cached_property
    def is_typed(self) -> Mask:
        """Which patches have sizes that the artist typed. They may lie far off their surfaces."""
        return np.array([bool(fixed_sizes(surface)) for surface in self.surfaces], bool)

    @cached_property
    def _reaches(self) -> Floats:
        """How far from its surface each patch may take in further triangles."""
        if not self.spacing:
            return MAX_TOLERANCE + 1.5 * self.sags
        return SOFT_RADIUS * self.spacing + _DENT_ERRORS * self.errors

    @cached_property
    def sides(self) -> Indices:
        """For each patch, 1 if it faces as its surface does, or else -1."""
        return sides_of(self.mesh.facets, self.rigid_labels, self.surfaces)

    @cached_property
    def offsets(self) -> tuple[Floats, Floats]:
        """Each triangle's distance from its surface, and the outward normal there, or else 0."""
        centers = self.mesh.facets.centers
        distances, normals = offsets_by_label(self.surfaces, self.rigid_labels, centers)
        return distances, normals * np.r_[self.sides, 0][self.labels, None]

    @property
    def polygons(self) -> CoplanarFacets:
        """The flat polygons that an exact mesh's triangles make up."""
        return _polygons_of(self.mesh)

    def distance(self, points: Floats) -> Floats:
        """How far points lie from the mesh."""
        return _tree_of(self.mesh).nearest(points).distances

    @property
    def is_stray(self) -> Mask:
        """The triangles of the pieces that are too small to be a face of a scan."""
        return np.bincount(self._pieces)[self._pieces] < _MIN_PATCH_TRIANGLES

    @property
    def is_speck(self) -> Mask:
        """The triangles of the specks and bubbles that scanning or remeshing leaves."""
        bodies = components(len(self.labels), self.mesh.face_links)
        areas = np.bincount(bodies, self.mesh.facets.weights)
        shares = np.multiply(_SPECK_SHARES, areas.sum())
        is_kept = areas > np.clip(_MAX_SPECK_AREA * self.spacing**2, *shares)
        is_kept[bodies[self.labels >= 0]] = True
        return ~is_kept[bodies] & is_kept.any()

    def without_strays(self) -> "Patches":
        """A scan's patches, grown over the free areas and the stray pieces that lie near them."""
        return self.absorbing(self.is_stray | (self.labels < 0))

    def without_blemishes(self) -> "Patches":
        """A scan's connected patches, without those that are a softened edge or a dent."""
        mesh, count = self.mesh, len(self.surfaces)
        sides = self.labels[np.vstack([mesh.face_links, mesh.face_links[:, ::-1]])]
        sides = sides[sides[:, 0] != sides[:, 1]]
        borders = indices_by_label(sides[:, 0], count)
        samples = [mesh.facets.centers[own[thinned(len(own), _MAX_CELLS)]] for own in self.members]
        errors = self.errors
        is_gone = np.zeros(count + 1, bool)
        for label, (surface, points) in enumerate(zip(self.surfaces, samples, strict=True)):
            around = np.unique(sides[borders[label], 1])
            around = around[(around >= 0) & (self.areas[around] > self.areas[label])].tolist()
            depths = np.abs([self.surfaces[n].distance(points) for n in around])
            width = 2 * self.areas[label] / (len(borders[label]) * self.spacing**2 + TINY)
            if width < _MAX_SOFT_WIDTH and len(around) > 1:
                is_near = depths.min(axis=0) < SOFT_DEPTH * self.spacing
                is_gone[label] = is_near.mean() > _ABSORBED_SHARE
            is_gone[label] |= any(
                rms(depth) < _DENT_ERRORS * max(errors[n], errors[label])
                and turn_between(surface, self.surfaces[n], points) < _MAX_DENT_TURN
                for n, depth in zip(around, depths, strict=True)
            )
        return self.absorbing((is_gone & np.r_[~self.is_typed, True])[self.labels])

    def absorbing(self, is_free: Mask) -> "Patches":
        """A copy in which the patches around each free area share it out, if it lies near them."""
        mesh, labels = self.mesh, self.labels.copy()
        links = np.vstack([mesh.face_links, mesh.face_links[:, ::-1]])
        links = links[is_free[links[:, 1]]]
        rim = links[~is_free[links[:, 0]] & (labels[links[:, 0]] >= 0)]
        if not len(rim):
            return self
        graph = distance_graph(mesh.facets.centers, links)
        nearest = nearest_sources(graph, rim[:, 0])
        areas = mesh.face_components(is_free)
        members = indices_by_label(areas, areas.max() + 1)
        for area in np.unique(areas[rim[:, 1]]).tolist():
            cells, around = members[area], np.unique(self.labels[rim[areas[rim[:, 1]] == area, 0]])
            distances = [self.surfaces[n].distance(mesh.facets.centers[cells]) for n in around]
            shares = np.abs(distances) / self._reaches[around, None]
            # Sharing out by position leaves no strays, so sharing out by fit comes second.
            next_to = np.searchsorted(around, self.labels[nearest[cells]])
            for owners in (next_to, shares.argmin(axis=0)):
                if (shares[owners, np.arange(len(cells))] < 1).mean() > _ABSORBED_SHARE:
                    labels[cells] = around[owners]
                    break
        return replace(self, labels=labels)

    def bridging(self, faults: Sequence[Indices]) -> "Patches":
        """A copy in which a narrow patch continues through the faults that have cut it in two.

        There the patches on its two sides have come to touch, though their surfaces do not meet.
        """
        labels = self.labels.copy()
        for fault in sorted(faults, key=len):
            around, counts = np.unique(self.labels[fault], return_counts=True)
            if len(around) == 3 and around[0] >= 0 and counts.min() < _END_SHARE * len(fault):
                label = around[counts.argmin()]
                distances = self.surfaces[label].distance(self.mesh.facets.centers[fault])
                if (np.abs(distances) < self._reaches[label]).mean() > _ABSORBED_SHARE:
                    labels[fault] = label
        return replace(self, labels=labels)

    def with_facets(self, triangles: Mask) -> "Patches":
        return replace(self, labels=np.where(triangles, -1, self.labels))

    def with_gaps_closed(self) -> "Patches":
        """A copy in which a fan closes each small gap, continuing the patches around it."""
        mesh = self.mesh
        if not len(edges := mesh.boundary_edges):
            return self
        labels = self.labels[np.nonzero(mesh.is_boundary)[0]]
        points, fans = hole_fans(mesh)
        gaps, starts = fans[:, 2] - len(mesh.points), points[edges[:, 0]]
        facets = Facets.by_area(points[fans])
        normals = (
            offsets_by_label(self.surfaces, labels, starts)[1] * np.r_[self.sides, 0][labels, None]
        )
        cosines = np.bincount(gaps, facets.weights * dot(facets.normals, normals))
        is_gap = cosines > _MIN_GAP_COSINE * np.bincount(gaps, facets.weights)
        is_gap &= np.bincount(gaps, length(starts - points[fans[:, 2]]) > _MAX_GAP) == 0
        triangles = np.vstack([mesh.triangles, fans[is_gap[gaps]]])
        closed = HalfedgeMesh(points, triangles, mesh.rounding)
        return replace(self, mesh=closed, labels=np.r_[self.labels, labels[is_gap[gaps]]])


@lru_cache(1)
def _tree_of(mesh: HalfedgeMesh) -> TriangleTree:
    return outcome_of(TriangleTree.of(mesh.facets.corners))


@lru_cache(1)
def _polygons_of(mesh: HalfedgeMesh) -> CoplanarFacets:
    return CoplanarFacets.of(mesh, CellGraph.of_mesh(mesh), precision_of(mesh), False)
