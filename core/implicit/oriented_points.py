"""A mesh or a point cloud as points with normals, oriented alike along a spanning tree.

The generalized winding number of the points tells inside from outside, and closed from open.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import (
    TINY,
    Floats,
    Indices,
    chunks,
    dot,
    grid_keys,
    group_sums,
    length,
    renumber,
    sample_by_weight,
    thinned,
    unit,
)
from ..base.progress import PAUSE, Work
from ..mesh.graphs import components
from ..mesh.halfedge_mesh import HalfedgeMesh, along_edges
from ..mesh.neighbors import kd_tree, nearest_neighbors, neighbor_links, tangent_planes
from ..mesh.orientation import flipped_faces, orient_normals
from ..mesh.samples import Facets
from ..mesh.tessellation import has_even_faces
from ..mesh.triangle_mesh import TriangleMesh

_OPPOSED_COSINE = -0.3  # Normals that agree less are on two sides of a thin wall.
_WINDING_POINTS = 1500  # A work limit: every query sums over all of them.
_MIN_WINDING_JUMP = 0.6  # Across a surface, the winding number should change by 1.
_MAX_HOLE_SHARE = 0.06  # Of the view from a closed surface: what its holes may take up.
_CLEAR_WINDING = 0.3  # A winding number nearer to the surface's own tells no side.
_CLEAR_COSINE = 0.9  # A point that is farther off the normal may be past an open surface's edge.

_FACE_SAMPLES = 40_000  # Trades the coverage of a coarse mesh against time.
_LONG_EDGE = 0.15  # Of the size. The surface could stray between such vertices.
_OUTLINE_STEP = 1e-3  # Of the size: less than a cell at the highest resolution.
_MAX_CLOUD_POINTS = 25_000  # A work limit.
_PLANE_NEIGHBORS = 14  # Points for a tangent plane. More average out noise, but round off edges.
_LINKED_NEIGHBORS = 8  # Only the nearest, the point itself counted, pass their orientation on.
_ISOLATED_RATIO = 4.0  # A point whose neighborhood is this many times the median is an outlier.
_NOISY_RATIO = 0.1  # A neighborhood's thickness over its radius, from which it is too small.


@dataclass(frozen=True, eq=False)
class OrientedPoints:
    """Samples of a surface in space, or of a curve in the plane."""

    points: Floats  # (n, d)
    normals: Floats  # (n, d)
    areas: Floats  # (n,) Lengths, for a curve.
    weights: Floats  # (n,) The artist's vertex weights.

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def spacing(self) -> float:
        return float(self.areas.mean() ** (1 / (self.dimension - 1)))

    @cached_property
    def tree(self) -> KDTree:
        return kd_tree(self.points)

    def downsampled(self, count: int) -> "OrientedPoints":
        """Reduce to about `count` points, by averaging those in a voxel that face the same way."""
        if len(self) <= 1.5 * count:
            return self
        cell = (1.6 * self.areas.sum() / count) ** (1 / (self.dimension - 1))
        cells = np.clip((self.points - np.median(self.points, axis=0)) / cell + 2**15, 0, 2**16 - 1)
        keys = grid_keys(cells[:, ::-1])
        _, first, voxels = np.unique(keys, return_index=True, return_inverse=True)
        is_back = dot(self.normals, self.normals[first][voxels]) < _OPPOSED_COSINE
        used, groups = renumber(2 * voxels + is_back)
        shares = self.areas * self.weights + TINY
        masses = group_sums(groups, shares, len(used))
        areas = group_sums(groups, self.areas + TINY, len(used))
        points = group_sums(groups, shares[:, None] * self.points, len(used)) / masses[:, None]
        normals = unit(group_sums(groups, shares[:, None] * self.normals, len(used)))
        return OrientedPoints(points, normals, areas, masses / areas)

    @cached_property
    def _coarse(self) -> "OrientedPoints":
        return self.downsampled(_WINDING_POINTS)

    def winding_numbers(self, queries: Floats) -> Floats:
        """Return 1 for points inside and 0 for those outside, and values between near a hole."""
        coarse, numbers = self._coarse, np.empty(len(queries))
        moments = coarse.normals * coarse.areas[:, None] / (2 * np.pi * (self.dimension - 1))
        softened = dot(coarse.points, coarse.points) + coarse.spacing**2 / 8  # No singularities.
        for chunk in chunks(len(queries), 256):
            points = queries[chunk]
            squares = dot(points, points)[:, None] - 2 * points @ coarse.points.T + softened
            falloff = 1 / (squares * np.sqrt(squares) if self.dimension == 3 else squares)
            numbers[chunk] = falloff @ dot(coarse.points, moments) - dot(points, falloff @ moments)
        return numbers

    @cached_property
    def _side_windings(self) -> tuple[float, float]:
        """The median winding numbers just in front of the surface and just behind it."""
        points, steps = self._coarse.points[::3], self._coarse.spacing * self._coarse.normals[::3]
        for reach in (1.5, 0.6, 0.25):  # A long step goes right through a thin part.
            front = np.median(self.winding_numbers(points + reach * steps))
            back = np.median(self.winding_numbers(points - reach * steps))
            if abs(back - front) > _MIN_WINDING_JUMP * min(reach, 1):
                break
        return float(front), float(back)

    @property
    def is_closed(self) -> bool:
        """Whether the winding number is 0 on one side, which errors in the areas cannot change."""
        front, back = self._side_windings
        return min(abs(front), abs(back)) < _MAX_HOLE_SHARE * abs(back - front)

    @property
    def faces_inward(self) -> bool:
        return sum(self._side_windings) < 0

    def reversed(self) -> "OrientedPoints":
        return replace(self, normals=-self.normals)

    def signs_and_distances(self, queries: Floats, closed: bool) -> tuple[Floats, Floats]:
        """Return each query's side (1 in front, -1 behind, 0 if unclear), and its distance."""
        distances, nearest = self.tree.query(queries, eps=0.1)
        if closed:
            level = 0.5 if self.is_closed else min(sum(self._side_windings) / 2, 0.5)
            inside = self.winding_numbers(queries) - level
            return -np.sign(inside) * (np.abs(inside) > _CLEAR_WINDING), distances
        offsets = queries - self.points[nearest]
        cosines = dot(offsets, self.normals[nearest]) / (length(offsets) + TINY)
        return np.sign(cosines) * (np.abs(cosines) > _CLEAR_COSINE), distances


@dataclass(frozen=True, eq=False)
class Outline:
    """Closely spaced points on the open edges of a mesh. A cloud has none."""

    points: Floats  # (n, 3)
    outward: Floats  # (n, 3) Unit vectors that leave the mesh in the plane of the face.

    @classmethod
    def of(cls, mesh: HalfedgeMesh) -> "Outline":
        faces, ends = np.nonzero(mesh.is_boundary)[0], mesh.points[mesh.boundary_edges]
        outward = unit(np.cross(ends[:, 1] - ends[:, 0], mesh.facets.normals[faces]))
        points, edges = along_edges(ends, _OUTLINE_STEP)
        return cls(points, outward[edges])


def mesh_points(mesh: HalfedgeMesh) -> Work[OrientedPoints]:
    """Sample a mesh at its vertices, or all over its faces if those are large or uneven."""
    facets, weights, triangles = mesh.facets, mesh.vertices.weights, mesh.triangles
    areas = facets.weights if mesh.weights is None else Facets.by_area(facets.corners).weights
    yield PAUSE
    normals = np.where(flipped_faces(mesh)[:, None], -facets.normals, facets.normals)
    yield PAUSE
    sample = facets.corners[thinned(len(facets), 5000)]
    is_coarse = length(sample - np.roll(sample, 1, axis=1)).max() > _LONG_EDGE
    if is_coarse or (not has_even_faces(areas) and len(facets) < _FACE_SAMPLES):
        faces = sample_by_weight(areas, _FACE_SAMPLES)
        barycentric = np.random.default_rng(0).dirichlet(np.ones(3), len(faces))
        points = np.einsum("nc,ncx->nx", barycentric, facets.corners[faces])
        shares = np.full(len(faces), areas.sum() / len(faces))
        weights = dot(barycentric, weights[triangles[faces]])
        return OrientedPoints(points, normals[faces], shares, weights)
    count, corners = len(mesh.points), triangles.ravel()
    shares = group_sums(corners, np.repeat(areas / 3, 3), count)
    normals = group_sums(corners, np.repeat(areas[:, None] * normals, 3, axis=0), count)
    used = shares > 0
    return OrientedPoints(mesh.points[used], unit(normals[used]), shares[used], weights[used])


def cloud_points(mesh: TriangleMesh) -> OrientedPoints:
    """Estimate the normals and areas of a point cloud, and drop its isolated points."""
    samples = mesh.vertices.thinned(_MAX_CLOUD_POINTS)
    points, first = np.unique(samples.points, axis=0, return_index=True)
    distances, neighbors = nearest_neighbors(points, _PLANE_NEIGHBORS - 1)
    denoised, normals = _fit_tangent_planes(points, neighbors)
    radii = distances[:, -1]
    kept = radii < _ISOLATED_RATIO * np.median(radii)
    links = neighbor_links(neighbors[:, 1:_LINKED_NEIGHBORS])
    links = links[kept[links].all(axis=1)]
    normals = orient_normals(normals, links, denoised)
    # Each connected piece is turned to face away from its centroid.
    pieces = components(len(points), links)
    centroids = group_sums(pieces, points, pieces.max() + 1) / np.bincount(pieces)[:, None]
    is_inward = np.bincount(pieces, dot(normals, points - centroids[pieces])) < 0
    normals[is_inward[pieces]] *= -1
    areas = np.pi * radii**2 / (neighbors.shape[1] - 0.5)
    return OrientedPoints(points[kept], normals[kept], areas[kept], samples.weights[first][kept])


def _fit_tangent_planes(points: Floats, neighbors: Indices) -> tuple[Floats, Floats]:
    """Return points and unoriented normals. Noisy points are projected onto wider planes."""
    normals, thickness = tangent_planes(points[neighbors])
    radii = length(points[neighbors[:, -1]] - points)
    if np.quantile(thickness / radii, 0.3) < _NOISY_RATIO:
        return points, normals
    groups = points[nearest_neighbors(points, 3 * _PLANE_NEIGHBORS)[1]]
    normals = tangent_planes(groups)[0]
    return points - dot(points - groups.mean(axis=1), normals)[:, None] * normals, normals
