"""Decimating a dense mesh by vertex clustering: each piece in a voxel becomes one vertex."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    Mask,
    dot,
    grid_keys,
    group_sums,
    mask_of,
    renumber,
    thinned,
)
from .graphs import components
from .halfedge_mesh import HalfedgeMesh
from .triangle_mesh import TriangleMesh, are_proper

_MAX_VOXEL = 2**19  # From the middle. Farther points share a voxel, so that its key stays valid.
_AREA_SAMPLES = 5000  # Triangles. A work limit on estimating the area.
_SCRAP_SHARE = 0.4  # Of the usual cluster. A voxel that the surface only grazes has fewer vertices.
_MAX_JOIN = 0.8  # In voxels. A scrap that is farther from its neighbors is on large faces.
_RANKS_PER_OCTAVE = 4  # Of squared distances. Whole numbers sort far faster.
_MAX_REPAIRS = 6  # A work limit. Each one leaves about a tenth of the faults.


@dataclass(frozen=True, eq=False)
class DecimatedMesh:
    mesh: HalfedgeMesh
    clusters: Indices  # The vertex that each of the dense mesh's has become.
    sources: Indices  # The dense mesh's triangle that each of its own was.

    @classmethod
    def of(cls, dense: TriangleMesh, count: int) -> "DecimatedMesh":
        """About `count` triangles. Where the surface grazes itself, they may not be manifold."""
        clusters = renumber(_vertex_clusters(dense, count))[1]
        return cls._merging(dense, clusters, _centers(dense, clusters))

    def manifold(self, dense: TriangleMesh, is_kept: Mask) -> "DecimatedMesh":
        """A copy that is as manifold as the dense mesh, and has only vertices of that.

        The clusters that hold any kept vertex stay as they were.
        """
        is_split = mask_of(self.clusters[is_kept], len(self.mesh.points))
        is_split |= self.mesh.on_crowded_edges
        offsets = dense.points - self.mesh.points.take(self.clusters, axis=0)
        ranks = np.log2(dot(offsets, offsets) + 1e-30) * -_RANKS_PER_OCTAVE
        order, middles = (
            np.argsort(ranks.astype(np.int16), kind="stable"),
            np.empty_like(is_split, Index),
        )
        middles[self.clusters[order]] = order  # Of several values for one cluster, the last stands.
        for _ in range(_MAX_REPAIRS):
            homes = np.where(is_split[self.clusters], np.arange(len(order)), middles[self.clusters])
            used, clusters = renumber(homes)
            decimated = self._merging(dense, clusters, dense.points[used])
            is_faulty = mask_of(self.clusters[used[decimated.mesh.on_crowded_edges]], len(is_split))
            if not (is_faulty & ~is_split).any():
                break
            is_split |= is_faulty
        return decimated

    @classmethod
    def _merging(cls, dense: TriangleMesh, clusters: Indices, points: Floats) -> "DecimatedMesh":
        clusters = clusters.astype(np.int32)
        corners = clusters.take(dense.triangles)
        sources = np.flatnonzero(are_proper(corners))
        triangles = corners.take(sources, axis=0).astype(Index)
        return cls(HalfedgeMesh(points, triangles, dense.rounding), clusters, sources)

    def dilated(self, vertices: Mask) -> Mask:
        """These of its vertices, with their neighbors."""
        return vertices | self.mesh.vertices_of(self.mesh.touching(vertices))


def _vertex_clusters(dense: TriangleMesh, count: int) -> Indices:
    """The cluster of each vertex. The two sides of a thin wall stay apart."""
    sample = dense.facets_at(thinned(len(dense.triangles), _AREA_SAMPLES))
    voxel = float(np.sqrt(2 * sample.weights.mean() * len(dense.triangles) / count))
    cells = (dense.points - dense.placement.shift) / voxel + _MAX_VOXEL
    keys = grid_keys(cells.clip(0, 2 * _MAX_VOXEL, out=cells))
    corners = dense.triangles.T.astype(np.int32, order="C")
    inner, outer = list[Indices](), list[Indices]()
    for side in range(3):
        edges = corners[[side, side - 1]].compress(corners[side] < corners[side - 1], axis=1)
        is_inner = np.equal(*keys.take(edges))
        inner.append(edges.compress(is_inner, axis=1))
        outer.append(edges.compress(~is_inner, axis=1))
    clusters = components(len(keys), np.hstack(inner).T)

    sizes = np.bincount(clusters)
    is_scrap = sizes < _SCRAP_SHARE * (sizes @ sizes / len(keys))
    links = clusters.take(np.hstack(outer))
    links = links.compress(np.not_equal(*is_scrap.take(links)), axis=1)
    scraps, hosts = np.where(is_scrap[links[0]], links, links[::-1])
    centers = _centers(dense, clusters)
    gaps = centers.take(scraps, axis=0) - centers.take(hosts, axis=0)
    is_near = dot(gaps, gaps) < (_MAX_JOIN * voxel) ** 2
    homes = np.arange(len(sizes))
    homes[scraps[is_near]] = hosts[is_near]
    return homes[clusters]


def _centers(dense: TriangleMesh, clusters: Indices) -> Floats:
    sizes = np.bincount(clusters)
    return np.ascontiguousarray(group_sums(clusters, dense.points, len(sizes)) / sizes[:, None])
