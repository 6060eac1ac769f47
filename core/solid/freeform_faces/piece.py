"""A connected piece of a free area, and the way to divide one that no surface lies on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    indices_by_label,
    length,
    mask_of,
    renumber,
    unit,
)
from ...mesh.graphs import components, minimum_cut, neighbor_means
from ...mesh.halfedge_mesh import HalfedgeMesh
from ..patches import Patches
from .fragments import SLIVER_COSINE, SMOOTH_COSINE
from .unrolling import Unrolling, unrolled

_MAX_SLIVER = 2  # Triangles. So few between creases are a sliver, and no face of their own.
_MAX_SPIKE = 30  # The same on a scan.
_SCAN_CREASE_COSINE = np.cos(np.radians(55))  # No noise folds a scan so far all along a line.
_NORMAL_PASSES = 3  # Of averaging with the neighbors, which takes out the noise of a scan.
_MIDDLES = 0.5, 0.38, 0.62  # Of the area. Each attempt cuts near another of these.
_LEEWAY = 0.25  # Of the area. A cut may lie so far to either side, if it is shorter there.
_STEPS = 1e5  # In all edges together, so that each still has a few.
_CREASE = np.radians(12)  # A cut along such a fold counts as half as long.


@dataclass(frozen=True, eq=False)
class Piece:
    whole: HalfedgeMesh
    cells: Indices  # Its triangles in the whole mesh.
    spacing: float  # Between the vertices of a scan, or 0 for an exact mesh.
    area: Indices  # The triangles of the smooth area that it is part of.
    warp: float = 0.0  # How far a sheet may stray from it, if it is of a rough scan's stand-in.

    @cached_property
    def mesh(self) -> HalfedgeMesh:
        used, triangles = renumber(self.whole.triangles[self.cells])
        return HalfedgeMesh.of(self.whole.with_vertices(used, triangles))

    @cached_property
    def normals(self) -> Floats:
        """The normal of each triangle, smoothed if it is a scan's."""
        normals = self.mesh.facets.normals
        if self.spacing and len(normals) > 1:
            means = neighbor_means(len(normals), self.mesh.face_links)
            for _ in range(_NORMAL_PASSES):
                normals = unit(normals + 3 * (means @ normals))
        return normals

    @cached_property
    def vertex_normals(self) -> Floats:
        """The normal at each vertex, from the triangles of the whole area weighted by angle."""
        vertices, triangles = np.unique(self.whole.triangles[self.cells]), self.whole.triangles
        around = self.area[np.isin(triangles[self.area], vertices).any(axis=1)]
        facets = self.whole.facets[around]
        ahead, behind = (unit(np.roll(facets.corners, n, axis=1) - facets.corners) for n in (-1, 1))
        normals = np.arccos(dot(ahead, behind).clip(-1, 1))[..., None] * facets.normals[:, None]
        sums = group_sums(triangles[around].ravel(), normals.reshape(-1, 3), len(self.whole.points))
        return unit(sums[vertices])

    @cached_property
    def unit_mesh(self) -> HalfedgeMesh:
        return HalfedgeMesh.of(self.mesh.normalized())

    @cached_property
    def unrolling(self) -> Unrolling:
        return unrolled(self.unit_mesh, self.vertex_normals)

    @property
    def is_whole(self) -> bool:
        return len(self.cells) == len(self.area)

    def with_neighbors(self) -> "Piece":
        """The piece with the triangles of its area that touch it."""
        is_own = mask_of(self.whole.triangles[self.cells], len(self.whole.points))
        around = self.area[is_own[self.whole.triangles[self.area]].any(axis=1)]
        return self if self.is_whole else replace(self, cells=around)

    def halves(self, attempt: int) -> list["Piece"]:
        """The two sides of a short cut across its middle, or along a crease. Attempts differ."""
        mesh, weights = self.unit_mesh, self.mesh.facets.weights + TINY
        order = np.argsort(self.unrolling.mode[mesh.triangles].sum(axis=1))
        ranks = np.empty(len(order))
        ranks[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        middle = _MIDDLES[attempt % len(_MIDDLES)]
        pulls = np.sign(middle - ranks) * (np.abs(middle - ranks) > _LEEWAY)
        pulls[order[[0, -1]]] = 1, -1
        faces, sides = np.nonzero(mesh.opposite_faces >= 0)
        arcs = np.column_stack([faces, mesh.opposite_faces[faces, sides]])
        prices = length(np.subtract(*mesh.points[mesh.halfedges[faces, sides].T]))
        prices /= 1 + (length(np.subtract(*self.normals[arcs.T])) / _CREASE) ** 2
        return self._parts(minimum_cut(pulls, arcs, prices / prices.sum(), _STEPS))

    def _parts(self, is_first: Mask) -> list["Piece"]:
        """The largest connected part of each side. Any others join the side around them."""
        for side in (True, False):
            labels = self.mesh.face_components(is_first == side)
            sizes = np.bincount(labels + 1, (self.mesh.facets.weights + TINY) * (labels >= 0))
            is_first = (labels + 1 == sizes.argmax()) == side
        return [replace(self, cells=self.cells[own]) for own in (is_first, ~is_first) if own.any()]


def smooth_areas(patches: Patches, is_free: Mask, attempt: int) -> list[Piece]:
    """The free triangles in connected sets. Creases part them, but on a stand-in.

    Slivers make false creases, so every other attempt passes over the gentler ones.
    """
    mesh = patches.mesh
    links = mesh.face_links[is_free[mesh.face_links].all(axis=1)]
    cosines = dot(*mesh.facets.normals[links.T])
    if patches.spacing and not patches.is_rough:
        areas = components(len(is_free), links[cosines > _SCAN_CREASE_COSINE])
        is_spike = (np.bincount(areas)[areas[links]] <= _MAX_SPIKE).any(axis=1)
        links = links[is_spike | (cosines > _SCAN_CREASE_COSINE)]
    elif not patches.spacing:
        areas = components(len(is_free), links[cosines > SMOOTH_COSINE])
        is_sliver = (np.bincount(areas)[areas[links]] <= _MAX_SLIVER).any(axis=1)
        is_lenient = is_sliver | (attempt % 2 == 1)
        links = links[cosines > np.where(is_lenient, SLIVER_COSINE, SMOOTH_COSINE)]
    areas, numbers = renumber(components(len(is_free), links)[is_free])
    groups = (np.flatnonzero(is_free)[own] for own in indices_by_label(numbers, len(areas)))
    return [Piece(mesh, cells, patches.spacing, cells, patches.warp) for cells in groups]
