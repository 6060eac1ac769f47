"""A connected piece of a free area, and the way to divide one that no surface lies on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    length,
    mask_of,
    renumber,
    thinned,
    unit,
)
from ...mesh.graphs import distance_graph, neighbor_means
from ...mesh.halfedge_mesh import HalfedgeMesh
from .fragments import SMOOTH_COSINE

_NORMAL_PASSES = 3  # Of averaging with the neighbors, which takes out the noise of a scan.
_CONE_STEPS = 30  # Each moves the axis of the normals' cone toward the farthest of them.
_STRAY_SHARE = 0.004  # Of the area. Slivers and spikes may face any way.
_MEAN_ROUNDS = 8  # Of Lloyd's method, which finds the middles of the two halves.
_TURN_WEIGHT = 1.0  # A turn by one radian counts as a walk of this many radii of the piece.
_MAX_FOLDS = 8  # A sliver or two make fewer.
_CREASE_COSINE = np.cos(np.radians(10))  # Regions that meet at more are not one smooth face.
_MIN_REGION = 100  # Triangles. The borders of smaller regions say nothing of creases.
_SKEW = 0.25  # By so much a later attempt distorts those measures, at random.
_MAX_SAMPLES = 4000  # A work limit on the triangles that stand for a piece.


@dataclass(frozen=True, eq=False)
class Piece:
    whole: HalfedgeMesh
    cells: Indices  # Its triangles in the whole mesh.
    spacing: float  # Between the vertices of a scan, or 0 for an exact mesh.
    area: Indices  # The triangles of the smooth area that it is part of.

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
    def normal_cone(self) -> tuple[Floats, float]:
        """The axis and the half angle of about the narrowest cone around the normals."""
        chosen = thinned(len(self.cells), _MAX_SAMPLES)
        normals, areas = self.normals[chosen], self.mesh.facets.weights[chosen] + TINY
        axis, best = unit(areas @ normals + TINY), (normals[0], np.pi)
        for done in range(_CONE_STEPS):
            order = np.argsort(normals @ axis)
            far = order[np.searchsorted(np.cumsum(areas[order]), _STRAY_SHARE * areas.sum())]
            angle = float(np.arccos(np.clip(normals[far] @ axis, -1, 1)))
            best = (axis, angle) if angle < best[1] else best
            axis = unit(axis + (normals[far] - axis) / (done + 5))
        return best

    @property
    def is_whole(self) -> bool:
        return len(self.cells) == len(self.area)

    @property
    def is_creased(self) -> bool:
        """Whether a sharp edge of an exact mesh runs into it."""
        cosines = dot(*self.mesh.facets.normals[self.mesh.face_links.T])
        return not self.spacing and np.count_nonzero(cosines < SMOOTH_COSINE) > _MAX_FOLDS

    def with_neighbors(self, axis: Floats, min_cosine: float) -> "Piece":
        """The piece with the triangles of its area that touch it, and that face along an axis."""
        is_own = mask_of(self.whole.triangles[self.cells], len(self.whole.points))
        around = self.area[is_own[self.whole.triangles[self.area]].any(axis=1)]
        around = around[self.whole.facets.normals[around] @ axis > min_cosine]
        return replace(self, cells=np.union1d(self.cells, around))

    def halves(self, attempt: int) -> list["Piece"]:
        """Two connected pieces that are compact, and turn little. Each attempt gives others."""
        facets = self.mesh.facets
        shares = (facets.weights + TINY) / (facets.weights + TINY).sum()
        offsets = facets.centers - shares @ facets.centers
        radius = np.sqrt(shares @ dot(offsets, offsets)) + TINY
        features = np.hstack(
            [offsets / radius, _TURN_WEIGHT * (self.normals - shares @ self.normals)]
        )
        features = features @ (
            np.eye(6) + _SKEW * bool(attempt) * np.random.default_rng(attempt).normal(size=(6, 6))
        )
        is_first = features @ np.linalg.eigh((features.T * shares) @ features)[1][:, -1] > 0
        for _ in range(_MEAN_ROUNDS):
            weights = np.array([is_first, ~is_first]) * shares + TINY
            middles = weights @ features / weights.sum(axis=1, keepdims=True)
            distances = length(features - middles[:, None])
            is_first = distances[0] < distances[1]
        seeds = distances.argmin(axis=1)
        if seeds[0] == seeds[1]:
            seeds[1] = length(features - features[seeds[0]]).argmax()
        return self._nearer_to(features, seeds[:1], seeds[1:])

    def split_at_crease(self, regions: Indices) -> list["Piece"]:
        """The two sides of the longest shallow crease between two of Segment's regions, if any."""
        links, own = self.mesh.face_links, regions[self.cells]
        is_large = (np.bincount(own + 1)[own + 1] >= _MIN_REGION) & (own >= 0)
        links = links[is_large[links].all(axis=1) & (own[links[:, 0]] != own[links[:, 1]])]
        pairs, numbers = np.unique(np.sort(own[links], axis=1), axis=0, return_inverse=True)
        is_fold = dot(*self.mesh.facets.normals[links.T]) < _CREASE_COSINE
        votes = np.bincount(numbers.ravel(), np.where(is_fold, 1, -0.3), len(pairs))
        if self.spacing or votes.max(initial=0) < _MAX_FOLDS:
            return []
        seeds = (np.flatnonzero(own == label) for label in pairs[votes.argmax()])
        return self._nearer_to(self.mesh.facets.centers, *seeds)

    def _nearer_to(self, features: Floats, first: Indices, second: Indices) -> list["Piece"]:
        """The triangles from which the way is shorter to the first seeds, and then the others."""
        graph, seeds = distance_graph(features, self.mesh.face_links), np.r_[first, second]
        nearest = dijkstra(graph, False, seeds, min_only=True, return_predecessors=True)[2]
        return self._parts(_straightened(self.mesh, np.isin(nearest, first)))

    def _parts(self, is_first: Mask) -> list["Piece"]:
        """The largest connected part of each side. Any others join the side around them."""
        for side in (True, False):
            labels = self.mesh.face_components(is_first == side)
            sizes = np.bincount(labels + 1, (self.mesh.facets.weights + TINY) * (labels >= 0))
            is_first = (labels + 1 == sizes.argmax()) == side
        return [replace(self, cells=self.cells[own]) for own in (is_first, ~is_first) if own.any()]


def _straightened(mesh: HalfedgeMesh, is_first: Mask) -> Mask:
    """The two sides, after each triangle has changed side if that shortens their border."""
    sides = length(np.diff(mesh.points[mesh.halfedges], axis=2)[:, :, 0]) * (
        mesh.opposite_faces >= 0
    )
    for side in (True, False) * _MEAN_ROUNDS:
        gains = dot(sides, np.where(is_first[mesh.opposite_faces] == is_first[:, None], -1.0, 1.0))
        is_moved = (gains > 0) & (is_first == side)
        if is_moved.sum() < (is_first == side).sum():
            is_first = is_first ^ is_moved
    return is_first
