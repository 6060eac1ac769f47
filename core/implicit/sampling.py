"""A mesh or a cloud as dipoles."""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Indices, dot, drawn_by_weight, length, sums, thinned, unit
from ..mesh.connectivity import components
from ..mesh.halfedge_mesh import Topology, along_edges
from ..mesh.neighbors import nearest_neighbors, tangent_planes
from ..mesh.orientation import aligned, wrongly_wound
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import Patch
from .oriented_points import Dipoles
from .trimming import Outline

_FACE_SAMPLES = 40_000
_LONG_EDGE = 0.15  # Of the size. The surface could stray between such vertices.
_CLOUD_POINTS = 25_000
_NEIGHBORS, _LINKED = 14, 8
_ISOLATED = 4.0  # Times the usual spacing.


def mesh_dipoles(mesh: Topology) -> tuple[Dipoles, Outline]:
    """Its vertices, or points all over its faces if those are large or uneven."""
    facets, weights, triangles = mesh.facets, mesh.patch.vertices.weights, mesh.triangles
    areas = facets.weights if mesh.patch.weights is None else Facets.by_area(facets.corners).weights
    normals = np.where(wrongly_wound(mesh)[:, None], -facets.normals, facets.normals)
    some = facets.corners[thinned(len(facets), 5000)]
    is_coarse = length(some - np.roll(some, 1, axis=1)).max() > _LONG_EDGE
    if is_coarse or (areas.std() > areas.mean() and len(facets) < _FACE_SAMPLES):
        rows = drawn_by_weight(areas, _FACE_SAMPLES)
        blends = np.random.default_rng(0).dirichlet(np.ones(3), len(rows))
        points = np.einsum("nc,ncx->nx", blends, facets.corners[rows])
        shares = np.full(len(rows), areas.sum() / len(rows))
        data = Dipoles(points, normals[rows], shares, dot(blends, weights[triangles[rows]]))
    else:
        count, corners = len(mesh.points), triangles.ravel()
        shares = sums(corners, np.repeat(areas / 3, 3), count)
        pushes = sums(corners, np.repeat(areas[:, None] * normals, 3, axis=0), count)
        used = shares > 0
        data = Dipoles(mesh.points[used], unit(pushes[used]), shares[used], weights[used])
    return data, _outline(mesh)


def _outline(mesh: Topology) -> Outline:
    own, side = np.nonzero(mesh.is_open)
    ends = mesh.points[np.column_stack([mesh.triangles[own, side], mesh.triangles[own, side - 2]])]
    outward = unit(np.cross(ends[:, 1] - ends[:, 0], mesh.facets.normals[own]))
    points, owners = along_edges(ends, 1e-3)
    return Outline(points, outward[owners])


def cloud_dipoles(patch: Patch) -> tuple[Dipoles, Outline]:
    samples = patch.vertices.thinned(_CLOUD_POINTS)
    points, first = np.unique(samples.points, axis=0, return_index=True)
    ranks = np.arange(min(_NEIGHBORS, len(points))) + 1
    gaps, neighbors = KDTree(points, balanced_tree=False).query(points, ranks)
    feet, normals = _tangents(points, neighbors)
    reach = gaps[:, -1]
    is_kept = reach < _ISOLATED * np.median(reach)
    near = neighbors[:, 1:_LINKED]
    links = np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()])
    links = links[is_kept[links].all(axis=1)]
    normals = aligned(normals, links, feet)
    # Each piece looks away from its own middle.
    pieces = components(len(points), links)
    middles = sums(pieces, points, pieces.max() + 1) / np.bincount(pieces)[:, None]
    normals *= np.where(np.bincount(pieces, dot(normals, points - middles[pieces])) < 0, -1, 1)[
        pieces, None
    ]
    parts = points, normals, np.pi * reach**2 / (len(ranks) - 0.5), samples.weights[first]
    return Dipoles(*(part[is_kept] for part in parts)), Outline(points[:0], points[:0])


def _tangents(points: Floats, neighbors: Indices) -> tuple[Floats, Floats]:
    """The points without their noise, and their normals. Much noise takes more neighbors."""
    normals, scatter = tangent_planes(points[neighbors])
    widths = length(points[neighbors[:, -1]] - points)
    if np.quantile(scatter / widths, 0.3) < 0.1:
        return points, normals
    groups = points[nearest_neighbors(points, 3 * _NEIGHBORS)]
    normals = tangent_planes(groups)[0]
    return points - dot(points - groups.mean(axis=1), normals)[:, None] * normals, normals
