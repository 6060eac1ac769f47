"""A prepared mesh as the cells of which regions are made."""

from dataclasses import dataclass
from functools import cached_property

from ...base.arrays import Indices
from ...mesh.preparation import PreparedMesh
from .cell_graph import CellGraph
from .cloud_cells import cloud_graph
from .coplanar_facets import CoplanarFacets
from .smoothed_scan import SmoothedScan


@dataclass(frozen=True, eq=False)
class CellMesh(PreparedMesh):
    """A mesh with the views of it that the region growers share, each computed on first use."""

    @cached_property
    def graph(self) -> CellGraph:
        is_mesh = len(self.mesh.triangles)
        return CellGraph.of_mesh(self.mesh) if is_mesh else cloud_graph(self.mesh.points)

    @cached_property
    def coplanar(self) -> CoplanarFacets | None:
        """The flat polygons of a CAD or modeled mesh. A scan or a point cloud has none."""
        return None if self.graph.is_cloud else CoplanarFacets.of(self.mesh, self.graph)

    @property
    def is_coarse(self) -> bool:
        """Whether the mesh is exact for certain. Evenly sized coplanar faces may be a remesh."""
        return not self.graph.may_be_remeshed and self.coplanar is not None

    def as_scan(self, cells: Indices) -> SmoothedScan:
        """These cells, given in ascending order, as a scan of their own."""
        graph = self.graph if len(cells) == len(self.graph) else self.graph.subgraph(cells)
        return SmoothedScan.of(graph, self.is_coarse, isinstance(self, DecimatedScan))


@dataclass(frozen=True, eq=False)
class DecimatedScan(CellMesh):
    """The rough copy of a dense scan. It is a scan, however flat or uneven its faces are."""

    @cached_property
    def coplanar(self) -> None:
        return None
