"""A mesh or a cloud as points with normals that agree, and which side of them is inside."""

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
    sample_by_weight,
    thinned,
    unit,
)
from ..mesh.graphs import components
from ..mesh.halfedge_mesh import HalfedgeMesh, along_edges
from ..mesh.neighbors import kd_tree, nearest_neighbors, neighbor_links, tangent_planes
from ..mesh.orientation import flipped_faces, orient_normals
from ..mesh.samples import Facets
from ..mesh.tessellation import has_even_faces
from ..mesh.triangle_mesh import TriangleMesh

_WINDING_DIPOLES = 1500
_CLEAR_STEP = 0.6  # Across a surface, the winding number changes by 1.
_OPEN = 0.06  # The share of the view from the surface that holes may take up in a closed one.

_FACE_SAMPLES = 40_000
_LONG_EDGE = 0.15  # Of the size. The surface could stray between such vertices.
_CLOUD_POINTS = 25_000
_NEIGHBORS, _LINKED = 14, 8
_ISOLATED = 4.0  # Times the usual spacing.


@dataclass(frozen=True, eq=False)
class OrientedPoints:
    """In two or three dimensions."""

    points: Floats
    normals: Floats
    areas: Floats  # Or lengths.
    weights: Floats  # The artist's.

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

    def merged(self, count: int) -> "OrientedPoints":
        """About this many. Those that share a cell and a side are averaged, with their noise."""
        if len(self) <= 1.5 * count:
            return self
        cell = (1.6 * self.areas.sum() / count) ** (1 / (self.dimension - 1))
        cells = np.clip((self.points - np.median(self.points, axis=0)) / cell + 2**15, 0, 2**16 - 1)
        keys = grid_keys(cells[:, ::-1])
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
        is_back = dot(self.normals, self.normals[first][groups]) < -0.3
        groups = np.unique(2 * groups + is_back, return_inverse=True)[1]
        shares, total = self.areas * self.weights + TINY, groups.max() + 1
        masses, areas = (
            group_sums(groups, values, total) for values in (shares, self.areas + TINY)
        )
        points, normals = (
            group_sums(groups, shares[:, None] * values, total)
            for values in (self.points, self.normals)
        )
        return OrientedPoints(points / masses[:, None], unit(normals), areas, masses / areas)

    @cached_property
    def _few(self) -> "OrientedPoints":
        return self.merged(_WINDING_DIPOLES)

    def winding(self, places: Floats) -> Floats:
        """1 inside and 0 outside, and between them near a hole: the generalized winding number."""
        few, numbers = self._few, np.empty(len(places))
        pushes = few.normals * few.areas[:, None] / (2 * np.pi * (self.dimension - 1))
        blurred = dot(few.points, few.points) + few.spacing**2 / 8
        for rows in chunks(len(places), 256):
            own = places[rows]
            squares = dot(own, own)[:, None] - 2 * own @ few.points.T + blurred
            falloff = 1 / (squares * np.sqrt(squares) if self.dimension == 3 else squares)
            numbers[rows] = falloff @ dot(few.points, pushes) - dot(own, falloff @ pushes)
        return numbers

    @cached_property
    def _beside(self) -> tuple[float, float]:
        """The usual winding number just in front, and just behind."""
        few = self._few
        points, steps = few.points[::3], few.spacing * few.normals[::3]
        for reach in (1.5, 0.6, 0.25):  # A long step goes right through a thin part.
            front, back = (np.median(self.winding(points + way * steps)) for way in (reach, -reach))
            if abs(back - front) > _CLEAR_STEP * min(reach, 1):
                break
        return float(front), float(back)

    @property
    def is_closed(self) -> bool:
        """Outside a closed surface the number is 0, whatever the errors in the areas."""
        return min(map(abs, self._beside)) < _OPEN * abs(self._beside[1] - self._beside[0])

    @property
    def looks_inward(self) -> bool:
        return sum(self._beside) < 0

    def reversed(self) -> "OrientedPoints":
        return replace(self, normals=-self.normals)

    def sides(self, places: Floats, closed: bool) -> tuple[Floats, Floats]:
        """1 in front, -1 behind and 0 where it is not clear; and the distances."""
        gaps, nearest = self.tree.query(places, eps=0.1)
        offsets = places - self.points[nearest]
        rises = dot(offsets, self.normals[nearest]) / (length(offsets) + TINY)
        if not closed:
            return np.sign(rises) * (np.abs(rises) > 0.9), gaps
        inside = self.winding(places) - (0.5 if self.is_closed else min(sum(self._beside) / 2, 0.5))
        return -np.sign(inside) * (np.abs(inside) > 0.3), gaps


@dataclass(frozen=True, eq=False)
class Outline:
    """Closely spaced points on the open edges of a mesh. A cloud has none."""

    points: Floats
    outward: Floats


def mesh_points(mesh: HalfedgeMesh) -> tuple[OrientedPoints, Outline]:
    """Its vertices, or points all over its faces if those are large or uneven."""
    facets, weights, triangles = mesh.facets, mesh.vertices.weights, mesh.triangles
    areas = facets.weights if mesh.weights is None else Facets.by_area(facets.corners).weights
    normals = np.where(flipped_faces(mesh)[:, None], -facets.normals, facets.normals)
    some = facets.corners[thinned(len(facets), 5000)]
    is_coarse = length(some - np.roll(some, 1, axis=1)).max() > _LONG_EDGE
    if is_coarse or (not has_even_faces(areas) and len(facets) < _FACE_SAMPLES):
        rows = sample_by_weight(areas, _FACE_SAMPLES)
        blends = np.random.default_rng(0).dirichlet(np.ones(3), len(rows))
        points = np.einsum("nc,ncx->nx", blends, facets.corners[rows])
        shares = np.full(len(rows), areas.sum() / len(rows))
        data = OrientedPoints(points, normals[rows], shares, dot(blends, weights[triangles[rows]]))
    else:
        count, corners = len(mesh.points), triangles.ravel()
        shares = group_sums(corners, np.repeat(areas / 3, 3), count)
        pushes = group_sums(corners, np.repeat(areas[:, None] * normals, 3, axis=0), count)
        used = shares > 0
        data = OrientedPoints(mesh.points[used], unit(pushes[used]), shares[used], weights[used])
    return data, _outline(mesh)


def _outline(mesh: HalfedgeMesh) -> Outline:
    own, ends = np.nonzero(mesh.is_open)[0], mesh.points[mesh.open_edges]
    outward = unit(np.cross(ends[:, 1] - ends[:, 0], mesh.facets.normals[own]))
    points, owners = along_edges(ends, 1e-3)
    return Outline(points, outward[owners])


def cloud_points(mesh: TriangleMesh) -> tuple[OrientedPoints, Outline]:
    samples = mesh.vertices.thinned(_CLOUD_POINTS)
    points, first = np.unique(samples.points, axis=0, return_index=True)
    gaps, neighbors = nearest_neighbors(points, _NEIGHBORS - 1)
    feet, normals = _tangents(points, neighbors)
    reach = gaps[:, -1]
    is_kept = reach < _ISOLATED * np.median(reach)
    links = neighbor_links(neighbors[:, 1:_LINKED])
    links = links[is_kept[links].all(axis=1)]
    normals = orient_normals(normals, links, feet)
    # Each piece looks away from its own middle.
    pieces = components(len(points), links)
    middles = group_sums(pieces, points, pieces.max() + 1) / np.bincount(pieces)[:, None]
    normals *= np.where(np.bincount(pieces, dot(normals, points - middles[pieces])) < 0, -1, 1)[
        pieces, None
    ]
    parts = points, normals, np.pi * reach**2 / (neighbors.shape[1] - 0.5), samples.weights[first]
    return OrientedPoints(*(part[is_kept] for part in parts)), Outline(points[:0], points[:0])


def _tangents(points: Floats, neighbors: Indices) -> tuple[Floats, Floats]:
    """The points without their noise, and their normals. Much noise takes more neighbors."""
    normals, scatter = tangent_planes(points[neighbors])
    widths = length(points[neighbors[:, -1]] - points)
    if np.quantile(scatter / widths, 0.3) < 0.1:
        return points, normals
    groups = points[nearest_neighbors(points, 3 * _NEIGHBORS)[1]]
    normals = tangent_planes(groups)[0]
    return points - dot(points - groups.mean(axis=1), normals)[:, None] * normals, normals
