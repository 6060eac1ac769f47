"""The surfaces around a band on an exact mesh, grown only from the faces that are asked about."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Mask, mask_of
from ...base.pose import Similarity
from ...base.progress import Work
from ...segmentation.cells.cell_graph import CellGraph, Region, labels_of
from ...segmentation.cells.coplanar_facets import EXPORT_ERROR, CoplanarFacets
from ...segmentation.exact.growing import ExactGrower
from ...segmentation.exact.regions import curved_regions, triangle_regions
from ...surfaces.catalog import PRIMITIVES, shape_named
from ..walls import Wall

_MAX_TRUE_TOLERANCE = 5  # Rounding errors. A looser region only passes near its vertices.
_MAX_FACETS = 300  # Of freeform walls. It bounds the work.


@dataclass(frozen=True, eq=False)
class ExactWalls:
    coplanar: CoplanarFacets
    placement: Similarity  # From the facets' space to the mesh's.

    @classmethod
    def around(cls, band: Mask, coplanar: CoplanarFacets, placement: Similarity) -> "ExactWalls":
        """No surface crosses the band's outline, since a chamfered cube lies on one sphere."""
        graph = _cut(coplanar.graph, mask_of(coplanar.facet_of[band], len(coplanar.graph)))
        return cls(replace(coplanar, graph=graph, faces=_cut(coplanar.faces, band)), placement)

    def at(self, faces: Mask) -> Work[list[Wall]]:
        """The exact regions that these faces are in, and a plane for each facet that is in none."""
        coplanar = self.coplanar
        shapes = [shape_named(name) for name in PRIMITIVES if name != "PLANE"]
        grower = ExactGrower(coplanar, shapes)
        near = mask_of(coplanar.facet_of[faces], len(coplanar.graph))
        curved = yield from curved_regions(grower, np.flatnonzero(near))
        bound = _MAX_TRUE_TOLERANCE * max(coplanar.precision, EXPORT_ERROR)
        found = triangle_regions(grower, coplanar.faces, curved, near)
        regions: list[Region] = [region for region in found if region.tolerance <= bound]
        left = np.unique(coplanar.facet_of[faces & (labels_of(regions, len(faces)) < 0)])
        largest = left[np.argsort(-coplanar.graph.areas[left])][:_MAX_FACETS]
        for plane in map(ExactGrower(coplanar, ()).plane, largest):
            regions.append(replace(plane, cells=coplanar.triangles(plane.cells)))
        return [
            Wall(region.surface.moved(self.placement), mask_of(region.cells, len(faces)))
            for region in regions
            if faces[region.cells].any()
        ]


def _cut(graph: CellGraph, is_inside: Mask) -> CellGraph:
    """The graph without its links between the inside and the outside."""
    first, second = graph.pairs
    return graph.with_links(is_inside[first] == is_inside[second])
