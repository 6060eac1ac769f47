"""The region graph: which regions are neighbors, and along which borders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Index, Indices, Mask, edge_keys, mask_of
from ...base.progress import outcome_of
from ...mesh.graphs import components
from ...mesh.preparation import PreparedMesh
from ...mesh.triangle_mesh import TriangleMesh, are_proper
from ...part.model import Convexity
from ...surfaces.analytic import AnalyticSurface
from .borders import OUTSIDE, Border
from .cloud_borders import cloud_borders
from .mesh_borders import mesh_borders


@dataclass(frozen=True, eq=False)
class RegionGraph:
    """The first nodes are the regions, by label. Each connected unassigned area follows.

    Vertices are numbered as in the input, with one standing for all that are welded to it.
    """

    region_count: int
    nodes: Indices  # For each triangle or point, or -1 if it is invalid or has collapsed.
    borders: Sequence[Border]
    vertex_map: Indices  # The vertex that stands for each, or -1 for an invalid one.

    @classmethod
    def of(
        cls, mesh: TriangleMesh, labels: Indices, surfaces: Sequence[AnalyticSurface]
    ) -> "RegionGraph":
        prepared, is_cloud = PreparedMesh.of(mesh), not len(mesh.triangles)
        welded, cells, normalize = prepared.mesh, prepared.input_cells, prepared.placement.inverse()
        surfaces = [surface.moved(normalize) for surface in surfaces]
        if is_cloud:
            found, borders = cloud_borders(welded.points, labels[cells], surfaces)
        else:
            is_proper = are_proper(welded.triangles)
            if not is_proper.all():
                welded = replace(welded, triangles=welded.triangles[is_proper])
                cells = cells[is_proper]
            found, borders = outcome_of(mesh_borders(welded, labels[cells], surfaces))
        nodes = np.full(len(labels), -1, Index)
        nodes[cells] = found
        is_valid = prepared.vertex_map >= 0
        originals = np.flatnonzero(is_valid)
        borders = [replace(border, vertices=originals[border.vertices]) for border in borders]
        vertex_map = np.where(is_valid, originals[prepared.vertex_map], -1)
        return cls(len(surfaces), nodes, borders, vertex_map)

    @property
    def node_count(self) -> int:
        return max(self.region_count, int(self.nodes.max()) + 1)

    def is_region(self, node: int) -> bool:
        return 0 <= node < self.region_count

    @cached_property
    def pieces(self) -> Indices:
        """For each node, the label of the connected piece that it is part of."""
        pairs = [(border.left, border.right) for border in self.borders if border.right != OUTSIDE]
        return components(self.node_count, np.array(pairs, Index).reshape(-1, 2))

    def borders_between_regions(self) -> list[Border]:
        """The borders that have a surface on both sides."""
        return [border for border in self.borders if self.is_region(border.right)]

    def are_creases(self, edges: Indices, min_angle: float) -> Mask:
        """Whether two regions meet at more than `min_angle` at each of a mesh's edges (k, 2)."""
        creases = [np.empty((0, 2), Index)]
        for border in self.borders_between_regions():
            if border.kind is not Convexity.SMOOTH:
                ends = np.column_stack([border.vertices, np.roll(border.vertices, -1)])
                creases.append(ends[np.flatnonzero(np.abs(border.angles) > min_angle)])
        count = len(self.vertex_map)
        is_on = mask_of(np.vstack(creases), count)[self.vertex_map]
        is_crease = is_on[edges[:, 0]] & is_on[edges[:, 1]]
        asked, found = (
            edge_keys(ends[:, 0], ends[:, 1], count)
            for ends in (self.vertex_map[edges[is_crease]], np.vstack(creases))
        )
        is_crease[is_crease] = np.isin(asked, found)
        return is_crease
