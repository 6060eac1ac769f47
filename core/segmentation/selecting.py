"""Select Surface: the whole surface that a click or a stroke lies on.

It is the region that Segment finds there. On a large scan only the cells around the click are
segmented, and more of them for as long as the region runs on. Where there is no region, or none of
the shape that was asked for, a shape is followed for as far as it fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Indices, Mask, mask_of
from ..base.errors import FitError
from ..base.progress import Work, subtask
from ..surfaces.analytic import Shape
from ..surfaces.catalog import PRIMITIVES, shape_named
from .cells.cell_graph import CellGraph, Region, labels_of
from .cells.cell_mesh import CellMesh
from .exact.growing import ExactGrower
from .exact.regions import curved_regions, triangle_regions
from .scan.growing import ScanGrower
from .segmenting import Segmenter, SegmentRequest

_AUTO = (*PRIMITIVES, "QUADRIC")
_AREA_TO_OVERRULE = 3  # A quadric has to cover this many times the area of a primitive.
_MAX_FRAGMENT = 200  # Triangles. An exact primitive of fewer may be only one ring of a quadric.
_NEARBY_SEEDS = 24  # Polygons around a click that are tried as seeds, since any one may fail.
_WINDOW_CELLS = 60_000  # A work limit on the cells that are segmented at first.
_MARGIN_RINGS = 16  # Around a region. They show enough of its neighbors to place the border.
_COPY_WINDOW = 4000, 12  # Both of those on the decimated copy of a dense scan.
_MAX_RIM_SHARE = 0.02  # Of a region's outline. With more on the window's rim, it runs on.
_STRAY_SHARE = 0.2  # Of a stroke. Less than this off its surfaces is taken for a slip of the hand.
_MAX_SURFACES = 200  # A work limit for one selection.
_PREFERRED_SHARE = 0.8  # A preferred shape has to cover this much of what Auto would.


@dataclass(frozen=True, eq=False)
class SelectedSurfaces:
    selected: Mask  # For each of the input's triangles, or each point if it has none.
    regions: list[Region]  # In the prepared mesh's space.
    is_freeform: bool  # Whether some surface has no clear end.


def select_surfaces(
    segmenter: Segmenter, seeds: Mask, shape: str, prefer: bool, tolerance: float
) -> Work[SelectedSurfaces]:
    """Find the surfaces under the seeds, a mask of the input's triangles or bare points."""
    prepared = segmenter.prepared
    names: list[Sequence[str]] = [_AUTO if shape == "AUTO" else (shape,)]
    if prefer and shape != "AUTO":
        names.insert(0, _AUTO)
    waiting, regions = seeds[prepared.input_cells], list[Region]()
    selected, total, is_freeform = np.zeros(len(waiting), bool), waiting.sum(), False
    while waiting.any() and len(regions) < _MAX_SURFACES:
        done, stroke = 1 - waiting.sum() / total, _first_stroke(segmenter, waiting)
        options = []
        for shapes in ([shape_named(name) for name in group] for group in names):
            work = _region_at(segmenter, stroke, shapes, tolerance)
            region, has_end = yield from subtask(work, done, 0)
            if region is not None:
                options.append((region, has_end))
        if options:
            areas = [segmenter.area(region.cells) for region, _ in options]
            region, has_end = options[-1 if areas[-1] >= _PREFERRED_SHARE * areas[0] else 0]
            regions.append(region)
            selected[region.cells], is_freeform = True, is_freeform or not has_end
        waiting &= ~selected
        is_done = not options or waiting[stroke].mean() < _STRAY_SHARE
        waiting[stroke if is_done else stroke[:1]] = False
    if not regions:
        kind = "primitive" if len(names[0]) > 1 else shape_named(shape).label
        raise FitError(
            f"No {kind} fits here. Start further from the edges, raise the tolerance, "
            "or choose another shape"
        )
    return SelectedSurfaces(prepared.for_input(selected) > 0, regions, is_freeform)


def _first_stroke(segmenter: Segmenter, seeds: Mask) -> Indices:
    """The seeds that are joined to the largest one, which comes first."""
    cells = np.flatnonzero(seeds)
    if not segmenter.dense:
        graph = segmenter.prepared.graph
        return graph.flood(cells[[graph.areas[cells].argmax()]], seeds)
    graph = CellGraph.of_mesh(segmenter.dense.part(cells))  # That of the whole scan takes long.
    return cells[graph.flood(np.array([graph.areas.argmax()]), graph.all_cells)]


def _region_at(
    segmenter: Segmenter, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[tuple[Region | None, bool]]:
    """The region of the stroke's first cell, and whether it has a clear end."""
    if not tolerance and (found := (yield from _dense_region(segmenter, stroke, shapes))):
        return found, True
    prepared, graph = segmenter.prepared, segmenter.prepared.graph
    scaled, region, is_exact = tolerance / prepared.placement.scale, None, prepared.data.is_exact
    if not is_exact:
        region, regions, count = yield from _segmented_region(segmenter, stroke, tolerance)
        is_exact = prepared.data.is_exact_on(regions, count)
    is_face = region is not None
    if region is not None and not _is_one_of(region, shapes):
        region = None
    if is_exact and (exact := (yield from _exact_region(prepared, stroke, shapes, scaled))):
        return exact, True
    if region is None:
        yield 0.0
        region = ScanGrower(prepared.as_scan(np.arange(len(graph))), shapes, scaled).grow_from(
            stroke
        )
    return region, is_face or bool(tolerance)


def _is_one_of(region: Region, shapes: Sequence[Shape]) -> bool:
    return region.surface.record()["shape"] in [shape.name for shape in shapes]


def _dense_region(
    segmenter: Segmenter, stroke: Indices, shapes: Sequence[Shape]
) -> Work[Region | None]:
    """The region under the stroke, if the mesh is a dense scan whose decimated copy shows it."""
    if not (dense := segmenter.dense) or not len(seed := dense.copied_cell(int(stroke[0]))):
        return None
    rough, regions, _ = yield from _segmented_region(segmenter.copy, seed, 0.0)
    region = rough and (yield from dense.finished_region(regions, regions.index(rough)))
    is_found = region and stroke[0] in region.cells and _is_one_of(region, shapes)
    return region if is_found else None


def _segmented_region(
    segmenter: Segmenter, stroke: Indices, tolerance: float
) -> Work[tuple[Region | None, list[Region], int]]:
    """The region of a scan under the stroke, all that were found, and the cells that were read."""
    graph, request = segmenter.prepared.graph, SegmentRequest(tolerance=tolerance)
    inside = np.ones(len(graph), bool)
    limit, rings = _COPY_WINDOW if segmenter.is_copy else (_WINDOW_CELLS, _MARGIN_RINGS)
    if len(graph) > 2 * limit and not segmenter.has_read_all:
        inside = mask_of(graph.flood(stroke[:1], graph.all_cells, limit=limit), len(graph))
    while True:
        window = np.flatnonzero(inside)
        regions = yield from segmenter.scan_regions(window, request)
        region = _region_near(segmenter.prepared, regions, stroke[:1])
        if region is None or not _runs_on(segmenter.prepared, region, inside):
            return region, regions, len(window)
        reach = graph.flood(region.cells, graph.all_cells, partial(_is_near, graph, region))
        inside |= graph.dilated(mask_of(reach, len(graph)), rings)


def _region_near(prepared: CellMesh, regions: list[Region], cells: Indices) -> Region | None:
    """The region of this cell. For a click on a softened edge, it is the nearest one."""
    graph = prepared.graph
    labels = labels_of(regions, len(graph))[
        graph.flood(cells, graph.all_cells, limit=_NEARBY_SEEDS)
    ]
    return regions[labels[labels >= 0][0]] if labels.max() >= 0 else None


def _runs_on(prepared: CellMesh, region: Region, inside: Mask) -> bool:
    """Whether the region ends where the window does, rather than at a border of its own."""
    graph = prepared.graph
    beside = graph.neighbors(region.cells)
    beside = beside[~mask_of(region.cells, len(graph))[beside]]
    return np.count_nonzero(~inside[beside]) > _MAX_RIM_SHARE * len(beside)


def _is_near(graph: CellGraph, region: Region, cells: Indices) -> Mask:
    """Which cells may be more of the region, allowing for a fit to only a part of it."""
    return np.abs(region.surface.distance(graph.centers[cells])) < 3 * region.tolerance


def _exact_region(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[Region | None]:
    """The exact primitive under the stroke's first cell, unless it is a fragment of a quadric."""
    primitives = [shape for shape in shapes if not shape.is_quadric] or shapes
    region = yield from _grow_exactly(prepared, stroke, primitives, tolerance)
    is_sure = region is not None and not (
        region.surface.sizes() and len(region.cells) < _MAX_FRAGMENT
    )
    if is_sure or len(primitives) == len(shapes):
        return region
    quadric, area = (
        (yield from _grow_exactly(prepared, stroke, shapes, tolerance)),
        prepared.graph.area,
    )
    if region is None or (quadric and area(quadric.cells) > _AREA_TO_OVERRULE * area(region.cells)):
        return quadric
    return region


def _grow_exactly(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[Region | None]:
    assert prepared.coplanar is not None
    curved = [shape for shape in shapes if shape.name != "PLANE"]
    grower = ExactGrower(prepared.coplanar, curved, tolerance)
    facet = prepared.coplanar.facet_of[stroke[:1]]
    if not curved:
        return replace(grower.plane(facet[0]), cells=prepared.coplanar.triangles(facet))
    seeds = grower.graph.flood(facet, grower.graph.all_cells, limit=_NEARBY_SEEDS)
    regions = yield from curved_regions(grower, seeds[: 2 * _NEARBY_SEEDS])
    wanted = mask_of(facet, len(grower.graph))
    for region in triangle_regions(grower, prepared.graph, regions, wanted):
        if stroke[0] in region.cells and (len(shapes) > 1 or region.surface.sizes()):
            return region
    return None
