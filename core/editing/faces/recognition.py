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
    count, curved = len(grower.graph), list[Region]()
    in_rows = mask_of(coplanar.facet_of[rows.labels >= 0], count)
    selected = mask_of(coplanar.facet_of[focus], count)
    reached, seeds = selected.copy(), selected.copy()
    wanted = selected | (coplanar.widths > _BROAD)
    for wave, budget in enumerate(_BUDGETS):
        grower.budget.left, is_known = budget, labels_of(curved, count) >= 0
        starts = np.flatnonzero(seeds & ~is_known & (~in_rows | (wave == 0)))
        if len(starts):
            curved += yield from subtask(curved_regions(grower, starts), wave / 3, 1 / 3)
        labels = labels_of(curved, count)
        if wave:  # The far side matters of a blend, and of a floor that would go with its walls.
            is_gentle = grower.graph.dilated(reached, 1) & ((labels >= 0) | in_rows)
            seeds &= is_gentle | (
                (labels < 0) & (coplanar.graph.areas < coplanar.graph.areas @ reached)
            )
        reached |= seeds | np.isin(labels, labels[seeds & (labels >= 0)])
        reached[coplanar.facet_of[mesh.flood(rows.labels >= 0, reached[coplanar.facet_of])]] = True
        seeds = (
            mask_of(
                coplanar.facet_of[mesh.touching(mesh.vertices_of(reached[coplanar.facet_of]))],
                count,
            )
            & ~reached
        )
        wanted |= seeds | reached
    yield PAUSE
    regions = triangle_regions(grower, prepared.graph, curved, wanted, selected)
    surfaces = [region.surface.moved(prepared.placement) for region in regions]
    faces = Segmentation(mesh, labels_of(regions, len(polygons)), surfaces)
    found = yield from with_regions(mesh, rows, facets, faces, size, is_partial=True)
    labels = np.where(found.faces(found.chosen()), -1, faces.labels)
    return replace(faces, labels=labels).compacted(), found
