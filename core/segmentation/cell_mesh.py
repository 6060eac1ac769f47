"""A prepared mesh as the cells of which regions are made."""

from dataclasses import dataclass
from functools import cached_property

from ..mesh.preparation import Ground
from .cell_graph import Terrain
from .cloud_cells import cloud_terrain
from .coplanar_facets import Flats
from .smoothed_scan import Scan


@dataclass(frozen=True, eq=False)
class CellMesh(Ground):
    """The views of one mesh that the growers share. Each is worked out when it is first needed."""

    @cached_property
    def terrain(self) -> Terrain:
        is_mesh = len(self.mesh.triangles)
        return Terrain.of_mesh(self.mesh) if is_mesh else cloud_terrain(self.mesh.points)

    @cached_property
    def scan(self) -> Scan:
        return Scan.of(self.terrain, is_exact=self.flats is not None)

    @cached_property
    def flats(self) -> Flats | None:
        return None if self.terrain.is_cloud else Flats.of(self.mesh, self.terrain)
