"""Select Surface: the whole surface that a click or a stroke lies on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, Mask, mask_of
from ..base.errors import FitError
from ..base.progress import Work, subtask
from ..surfaces.analytic import Shape
from ..surfaces.catalog import PRIMITIVES, shape_named
from .cell_graph import Region
from .cell_mesh import CellMesh
from .exact_growing import ExactGrower
from .exact_regions import MIN_EXACT_TRIANGLES, curved_regions, may_be_accidental, triangle_regions
from .outline_trimming import trim_outline
from .scan_growing import MIN_GROWTH_OF_FREEFORM, ScanGrower

_AUTO = (*PRIMITIVES, "QUADRIC")
_AREA_TO_OVERRULE = 3  # A looser method has to find this many times the area of a stricter one.
_NEARBY_SEEDS = 24  # Polygons around a click that are tried as seeds, since any one may fail.
_STRAY_SHARE = 0.2  # Of a stroke. Less than this off its surfaces is taken for a slip of the hand.
_MAX_SURFACES = 200  # A work limit for one selection.
_PREFERRED_SHARE = 0.8  # A preferred shape has to cover this much of what Auto would.


@dataclass(frozen=True, eq=False)
class SelectedSurfaces:
    chosen: Mask  # For each of the input's triangles, or each point if it has none.
    regions: list[Region]  # In the prepared mesh's space.

    @property
    def is_freeform(self) -> bool:
        return any(region.growth_ratio > MIN_GROWTH_OF_FREEFORM for region in self.regions)


def select_surfaces(
    prepared: CellMesh, seeds: Mask, shape: str, prefer: bool, tolerance: float
) -> Work[SelectedSurfaces]:
    """Grow the surfaces under the seeds, a mask of the input's triangles or bare points."""
    graph, tolerance = prepared.graph, tolerance / prepared.placement.scale
    names: list[Sequence[str]] = [_AUTO if shape == "AUTO" else (shape,)]
    if prefer and shape != "AUTO":
        names.insert(0, _AUTO)
    waiting, regions = seeds[prepared.input_cells], list[Region]()
    chosen, total = np.zeros(len(graph), bool), waiting.sum()
    while waiting.any() and len(regions) < _MAX_SURFACES:
        done, cells = 1 - waiting.sum() / total, np.flatnonzero(waiting)
        stroke = graph.flood(cells[[graph.areas[cells].argmax()]], waiting)
        options = []
        for shapes in ([shape_named(name) for name in group] for group in names):
            options += yield from subtask(
                _grow_from_stroke(prepared, stroke, shapes, tolerance), done, 0
            )
        if options:
            areas = [graph.area(option.cells) for option in options]
            regions.append(options[-1 if areas[-1] >= _PREFERRED_SHARE * areas[0] else 0])
            chosen[regions[-1].cells] = True
        waiting &= ~chosen
        waiting[stroke if not options or waiting[stroke].mean() < _STRAY_SHARE else stroke[:1]] = (
            False
        )
    if not regions:
        kind = "primitive" if len(names[0]) > 1 else shape_named(shape).label
        raise FitError(
            f"No {kind} fits here. Start further from the edges, raise the tolerance, "
            "or choose another shape"
        )
    return SelectedSurfaces(prepared.for_input(chosen) > 0, regions)


def _grow_from_stroke(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    """The region of the stroke's first cell, as a list of one or none. Exact methods go first."""
    graph, found = prepared.graph, list[Region]()
    plain = [shape for shape in shapes if not shape.is_quadric] or shapes
    attempts = [_grow_on_scan(prepared, stroke, shapes, tolerance)]
    if prepared.coplanar is not None:
        attempts[:0] = (
            _grow_exactly(prepared, stroke, group, tolerance) for group in (plain, shapes)
        )
    for attempt in attempts:
        for region in (yield from attempt):
            if not found or graph.area(region.cells) > _AREA_TO_OVERRULE * graph.area(
                found[0].cells
            ):
                found = [region]
        if found and not _may_be_fragment(prepared, found[0], attempt is attempts[0]):
            break
    return found


def _may_be_fragment(prepared: CellMesh, region: Region, is_first: bool) -> bool:
    """Whether an exact region may be only a piece of a quadric or of a remeshed surface."""
    if may_be_accidental(prepared.graph, region.cells):
        return True
    return is_first and bool(region.surface.sizes()) and len(region.cells) < MIN_EXACT_TRIANGLES


def _grow_on_scan(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    """Grow a region from the stroke, or failing that from smooth cells ever farther from it."""
    yield 0.0
    grower, free = ScanGrower(prepared.scan, shapes, tolerance), prepared.graph.all_cells
    for reach in (None, 0, 2, 8):
        yield 0.0
        seeds = stroke if reach is None else _smoothest_nearby(grower, stroke[:1], reach)
        if (start := grower.fit_region(grower.seed_cells(seeds, free))) is not None:
            region = grower.grow_to_stable_border(start, free)
            if len(region.cells) >= min(len(start.cells) / 2, grower.seed_size):
                return [trim_outline(grower, region)]
    return []


def _grow_exactly(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    assert prepared.coplanar is not None
    curved = [shape for shape in shapes if shape.name != "PLANE"]
    grower = ExactGrower(prepared.coplanar, curved, tolerance)
    facet = prepared.coplanar.facet_of[stroke[:1]]
    if not curved:
        return [replace(grower.plane(facet[0]), cells=prepared.coplanar.triangles(facet))]
    seeds = grower.graph.flood(facet, grower.graph.all_cells, limit=_NEARBY_SEEDS)
    regions = yield from curved_regions(grower, seeds[: 2 * _NEARBY_SEEDS])
    wanted = mask_of(facet, len(grower.graph))
    return [
        region
        for region in triangle_regions(grower, prepared.graph, regions, wanted)
        if stroke[0] in region.cells and (len(shapes) > 1 or region.surface.sizes())
    ]


def _smoothest_nearby(grower: ScanGrower, cells: Indices, reach: int) -> Indices:
    """The nearby cell whose normal most others share. It stands in for a click on an edge."""
    graph = grower.scan.graph
    near = graph.flood(cells, graph.all_cells, limit=min(reach * grower.seed_size, 1500))
    normals = graph.normals[near]
    return near[[np.argmax((np.abs(normals @ normals.T) ** 20).sum(axis=1))]]
