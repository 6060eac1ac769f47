"""The mesh that a solid is made from, and which of its triangles bound the part."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Indices, Mask, length, mask_of
from ..base.pose import Similarity
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree
from ..mesh.preparation import PreparedMesh
from ..mesh.triangle_mesh import TriangleMesh


@dataclass(frozen=True, eq=False)
class Source:
    given: TriangleMesh
    prepared: PreparedMesh  # Welded, mended and of size 1. That of a dense scan is decimated.
    kept: Indices  # The prepared triangle that each of the patches' first triangles is.
    vertex_map: Indices  # The prepared vertex for each given one, or -1 for an invalid one.
    repairs: dict[str, int]  # The number of each kind of defect that was mended.

    def of_cloud(self, cloud: TriangleMesh) -> "Source":
        """The source whose mesh only wraps these points."""
        is_valid, vertex_map = np.isfinite(cloud.points).all(axis=1), np.full(len(cloud.points), -1)
        points = self.placement.inverse()(cloud.points[is_valid])
        vertex_map[is_valid] = kd_tree(self.mesh.points).query(points)[1]
        return replace(self, given=cloud, vertex_map=vertex_map, repairs={})

    @property
    def mesh(self) -> HalfedgeMesh:
        return self.prepared.mesh

    @property
    def placement(self) -> Similarity:
        """The transform from size 1 back onto the given mesh."""
        return self.prepared.placement

    @property
    def is_decimated(self) -> bool:
        return self.is_cloud or self.prepared.count < len(self.given.triangles)

    @property
    def is_cloud(self) -> bool:
        return not len(self.given.triangles)

    @cached_property
    def is_measured(self) -> Mask:
        """The vertices that have data around them: not on an open edge, nor far from a cloud."""
        if not self.is_cloud:
            return ~self.mesh.is_unbalanced
        has_points = mask_of(self.vertex_map[self.vertex_map >= 0], len(self.mesh.points))
        return self.mesh.vertices_of(self.mesh.touching(has_points))

    @cached_property
    def measured_tree(self) -> KDTree:
        return kd_tree(self.mesh.points[self.is_measured])

    @property
    def vertex_count(self) -> int:
        """The number of vertices on faces, with those that were welded counted once."""
        if self.is_decimated:
            return int(np.count_nonzero(self.vertex_map >= 0))
        return int(np.count_nonzero(mask_of(self.mesh.triangles, len(self.mesh.points))))

    @cached_property
    def is_kept(self) -> Mask:
        return mask_of(self.kept, len(self.mesh.triangles))

    @cached_property
    def diagonal(self) -> float:
        """The diagonal of the bounding box, at size 1. Distances are told as shares of this."""
        return float(length(np.ptp(self.mesh.points[self.mesh.vertices_of(self.is_kept)], axis=0)))

    @property
    def is_closed(self) -> bool:
        """Whether each edge is run as often one way as the other."""
        return not self.mesh.is_unbalanced.any()

    def given_triangles(self, triangles: Mask) -> Indices:
        """The given triangles that some of the prepared ones stand for."""
        if not self.is_decimated:
            return self.prepared.input_cells[triangles]
        is_own = self.mesh.vertices_of(triangles) & ~self.mesh.vertices_of(~triangles)
        return np.flatnonzero(np.r_[is_own, False][self.vertex_map][self.given.triangles].any(1))

    def points_on(self, triangles: Indices, barycentric: Floats) -> Floats:
        corners = self.mesh.points[self.mesh.triangles[triangles]]
        return np.einsum("nc,ncx->nx", barycentric, corners)
