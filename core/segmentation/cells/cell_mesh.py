"""A prepared mesh as the cells of which regions are made."""

from dataclasses import dataclass
from functools import cached_property

from ...base.arrays import Indices
from ...mesh.preparation import PreparedMesh
from .cell_graph import CellGraph
from .cloud_cells import cloud_graph
from .coplanar_facets import CoplanarFacets
from .description import DataDescription
from .smoothed_scan import SmoothedScan


@dataclass(frozen=True, eq=False)
class CellMesh(PreparedMesh):
    """A mesh with the views of it that the region growers share, each computed on first use."""

    @cached_property
    def graph(self) -> CellGraph:
        is_mesh = len(self.mesh.triangles)
        return CellGraph.of_mesh(self.mesh) if is_mesh else cloud_graph(self.mesh.points)

    @cached_property
    def data(self) -> DataDescription:
        return DataDescription.of(self.mesh, self.graph)

    @cached_property
    def coplanar(self) -> CoplanarFacets | None:
        """The flat polygons of a CAD export, a model or a remesh."""
        if not (data := self.data).has_polygons:
            return None
        return CoplanarFacets.of(self.mesh, self.graph, data.precision, not data.is_exact)

    def as_scan(self, cells: Indices) -> SmoothedScan:
        """These cells, given in ascending order, as a scan of their own."""
        return SmoothedScan.described_by(self.data.within(cells))


@dataclass(frozen=True, eq=False)
class DecimatedScan(CellMesh):
    """The decimated copy of a dense scan. It is a scan, however flat or uneven its faces are."""

    @cached_property
    def data(self) -> DataDescription:
        return DataDescription(self.graph)


@dataclass(frozen=True, eq=False)
class RoughMesh(CellMesh):
    """A mesh that is to be read as a rough scan, however precise it seems."""

    @cached_property
    def data(self) -> DataDescription:
        return DataDescription(self.graph)
