"""A patch made ready for finding regions in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Index, Indices
from ..base.errors import FitError
from ..base.pose import Similarity
from ..editing.seams import stitch
from ..primitives.degenerate_input import require_area, require_extent
from ..segmentation.cell_graph import Terrain
from ..segmentation.cloud_cells import cloud_terrain
from ..segmentation.coplanar_facets import Flats
from ..segmentation.smoothed_scan import Scan
from .halfedge_mesh import Topology
from .triangle_mesh import Patch


@dataclass(frozen=True, eq=False)
class Ground:
    """Of size 1, with its seams closed. Its cells are triangles, or points if there are none."""

    mesh: Topology
    placement: Similarity
    rows: Indices  # The input's triangle or point for each cell,
    count: int  # out of this many.
    places: Indices  # The mesh's vertex for each of the input's, or -1.

    @classmethod
    def of(cls, given: Patch) -> "Ground":
        patch = given.finite()
        require_extent(given, patch)
        require_area(patch)
        is_valid = np.isfinite(given.points.sum(axis=1)) if patch is not given else None
        count = len(given.triangles) or len(given.points)
        rows, places = np.arange(count), np.arange(len(given.points))
        if is_valid is not None:
            rows = rows[is_valid[given.triangles].all(axis=1) if len(given.triangles) else is_valid]
            places = np.where(is_valid, np.cumsum(is_valid) - 1, -1)
        inward = patch.normalized()  # In rows, which is how regions gather their points.
        mesh = Topology(replace(inward, points=np.ascontiguousarray(inward.points)))
        if len(given.triangles):
            if not mesh.facets.weights.any():
                raise FitError("The faces have no area. Delete them to work on the vertices alone")
            mesh, same = stitch(mesh)
            places = np.where(places < 0, -1, same[places])
        return cls(mesh, patch.placement, rows, count, places)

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

    def part(self, cells: Indices) -> Patch:
        """In the input's space."""
        patch = self.mesh.patch
        own = patch.of_faces(cells) if len(patch.triangles) else patch.taken(cells, patch.triangles)
        return own.moved(self.placement)

    def for_input(self, labels: Indices) -> Indices:
        """Labels by cell as labels by the input's rows, with -1 for those that are not valid."""
        spread = np.full(self.count, -1, Index)
        spread[self.rows] = labels
        return spread
