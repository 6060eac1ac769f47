"""Finding the faces and the blends of a mesh: all of them, or those around a selection."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Indices, Mask, mask_of
from ...base.progress import PAUSE, Work, subtask
from ...fillets.finding.bevels import FoundBevels
from ...fillets.finding.rows import bevels_by_rows, facets_of
from ...fillets.finding.search import bevels_of_welded, with_regions
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...segmentation.cells.cell_graph import Region, labels_of
from ...segmentation.cells.cell_mesh import CellMesh
from ...segmentation.exact.growing import ExactGrower
from ...segmentation.exact.regions import curved_regions, triangle_regions
from ...segmentation.segmentation import Segmentation
from ...segmentation.segmenting import Segmenter, SegmentRequest
from ...surfaces.catalog import PRIMITIVES, shape_named

# What the search for curved faces may waste, as on a thread: under the selection, among its
# neighbors, and among the faces beyond any fillets. A face that it finds costs nothing.
_BUDGETS = 250.0, 150.0, 80.0
_BROAD = 0.02  # Of the size. So wide a polygon is read wherever it is: a pocket may come out there.


def faces_and_blends(
    mesh: HalfedgeMesh, polygons: Indices, size: float, focus: Mask | None
) -> Work[tuple[Segmentation, FoundBevels]]:
    """Read a welded mesh that faces outward, and may be cut from a part of a larger `size`.

    On an exact mesh, curved faces are sought only around the triangles in any `focus`.
    """
    segmenter = yield from Segmenter.of(mesh)
    if focus is not None and segmenter.prepared.data.is_exact:
        return (yield from _around(mesh, segmenter.prepared, polygons, size, focus))
    found = yield from subtask(bevels_of_welded(mesh, segmenter, polygons, size), 0, 0.5)
    if not (rest := ~found.faces(found.chosen())).any():
        return Segmentation.empty(mesh), found
    if not rest.all():  # The rows of a blend would pass for small faces.
        segmenter = yield from Segmenter.of(mesh.select_faces(rest))
    regions = yield from subtask(segmenter.segment(polygons[rest], SegmentRequest()), 0.5, 0.5)
    return Segmentation.empty(mesh).with_part(rest, regions), found


def _around(
    mesh: HalfedgeMesh, prepared: CellMesh, polygons: Indices, size: float, focus: Mask
) -> Work[tuple[Segmentation, FoundBevels]]:
    coplanar = prepared.coplanar
    assert coplanar is not None
    yield PAUSE
    rows = bevels_by_rows(mesh, facets := facets_of(coplanar.facet_of, polygons), size)
    grower = ExactGrower(coplanar, [shape_named(name) for name in PRIMITIVES if name != "PLANE"])
    facet_of, areas, curved = coplanar.facet_of, coplanar.graph.areas, list[Region]()

    def polygons_of(triangles: Indices | Mask) -> Mask:
        return mask_of(facet_of[triangles], len(areas))

    in_rows, seeds = polygons_of(rows.labels >= 0), polygons_of(focus)
    selected, reached, wanted = seeds, seeds, seeds | (coplanar.widths > _BROAD)
    for wave, budget in enumerate(_BUDGETS):
        grower.budget.left = budget
        starts = np.flatnonzero(seeds & (labels_of(curved, len(areas)) < 0) & (selected | ~in_rows))
        if len(starts):
            curved += yield from subtask(curved_regions(grower, starts), wave / 3, 1 / 3)
        if wave:  # The far side matters of a blend, and of a floor that would go with its walls.
            labels = labels_of(curved, len(areas))
            is_blend = grower.graph.dilated(reached, 1) & ((labels >= 0) | in_rows)
            seeds = seeds & (is_blend | ((labels < 0) & (areas < areas @ reached)))
            reached = reached | seeds | np.isin(labels, labels[seeds & (labels >= 0)])
        else:
            for region in triangle_regions(grower, prepared.graph, curved, selected):
                reached = reached | (polygons_of(region.cells) & focus[region.cells].any())
        reached = reached | polygons_of(mesh.flood(rows.labels >= 0, reached[facet_of]))
        seeds = polygons_of(mesh.touching(mesh.vertices_of(reached[facet_of]))) & ~reached
        wanted = wanted | seeds | reached
    yield PAUSE
    regions = triangle_regions(grower, prepared.graph, curved, wanted, selected)
    surfaces = [region.surface.moved(prepared.placement) for region in regions]
    faces = Segmentation(mesh, labels_of(regions, len(polygons)), surfaces)
    found = yield from with_regions(mesh, rows, facets, faces, size, is_partial=True)
    labels = np.where(found.faces(found.chosen()), -1, faces.labels)
    return replace(faces, labels=labels).compacted(), found
