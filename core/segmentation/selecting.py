"""Select Surface: the whole surface that a click or a stroke lies on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, Mask
from ..base.errors import FitError
from ..base.progress import Work, subtask
from ..surfaces.analytic import Shape
from ..surfaces.catalog import shape_named
from .cell_graph import Region
from .cell_mesh import CellMesh
from .exact_growing import ExactGrower
from .exact_regions import CRUMB, curved_regions, is_scrap, triangle_regions
from .outline_trimming import trimmed
from .scan_growing import HOPELESS, ScanGrower

_AUTO = ("PLANE", "CYLINDER", "CONE", "SPHERE", "TORUS", "QUADRIC")
_FAR_MORE = 3
_NEARBY_SEEDS = 24
_SPILL = 0.2  # A stroke may stray off its surfaces by this share.
_MOST_SURFACES = 200
_AS_LARGE = 0.8  # A preferred shape has to cover this much of what Auto would.


@dataclass(frozen=True, eq=False)
class SelectedSurfaces:
    chosen: Mask  # By the input's triangles, or its points if it has none.
    regions: list[Region]  # In the ground's space.

    @property
    def is_freeform(self) -> bool:
        return any(region.growth_ratio > HOPELESS for region in self.regions)


def select_surfaces(
    prepared: CellMesh, seeds: Mask, shape: str, prefer: bool, tolerance: float
) -> Work[SelectedSurfaces]:
    """The surfaces under the seeds, which are marked as `Grown.chosen` is."""
    graph, tolerance = prepared.graph, tolerance / prepared.placement.scale
    names = [_AUTO] * (shape == "AUTO" or prefer) + [(shape,)] * (shape != "AUTO")
    waiting, regions = seeds[prepared.rows], list[Region]()
    chosen, total = np.zeros(len(graph), bool), waiting.sum()
    while waiting.any() and len(regions) < _MOST_SURFACES:
        done, rows = 1 - waiting.sum() / total, np.flatnonzero(waiting)
        stroke = graph.spread(rows[[graph.areas[rows].argmax()]], waiting)
        options = []
        for shapes in ([shape_named(name) for name in some] for some in names):
            options += yield from subtask(_surface(prepared, stroke, shapes, tolerance), done, 0)
        if options:
            areas = [graph.area(option.rows) for option in options]
            regions.append(options[-1 if areas[-1] >= _AS_LARGE * areas[0] else 0])
            chosen[regions[-1].rows] = True
        waiting &= ~chosen
        waiting[stroke if not options or waiting[stroke].mean() < _SPILL else stroke[:1]] = False
    if not regions:
        kind = "primitive" if len(names[0]) > 1 else shape_named(shape).label
        raise FitError(
            f"No {kind} fits here. Start further from the edges, raise the tolerance, "
            "or choose another shape"
        )
    return SelectedSurfaces(prepared.for_input(chosen) > 0, regions)


def _surface(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    """That of the stroke's first cell, if it has one. A later way has to find far more."""
    graph, found = prepared.graph, list[Region]()
    plain = [shape for shape in shapes if not shape.is_quadric] or shapes
    ways = [_as_scan(prepared, stroke, shapes, tolerance)]
    if prepared.coplanar is not None:
        ways[:0] = (_as_exact(prepared, stroke, some, tolerance) for some in (plain, shapes))
    for way in ways:
        for region in (yield from way):
            if not found or graph.area(region.rows) > _FAR_MORE * graph.area(found[0].rows):
                found = [region]
        if found and not _may_be_scrap(prepared, found[0], way is ways[0]):
            break
    return found


def _may_be_scrap(prepared: CellMesh, region: Region, is_first: bool) -> bool:
    """Whether it may be part of a quadric, or of a remeshed surface."""
    if is_scrap(prepared.graph, region.rows):
        return True
    return is_first and bool(region.surface.sizes()) and len(region.rows) < CRUMB


def _as_scan(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    yield 0.0
    grower, free = ScanGrower(prepared.scan, shapes, tolerance), prepared.graph.everywhere
    for reach in (None, 0, 2, 8):
        yield 0.0
        seeds = stroke if reach is None else _steadiest(grower, stroke[:1], reach)
        if (start := grower.fitted(grower.seeded(seeds, free))) is not None:
            region = grower.grow_to_stable_border(start, free)
            if len(region.rows) >= min(len(start.rows) / 2, grower.seed_size):
                return [trimmed(grower, region)]
    return []


def _as_exact(
    prepared: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    assert prepared.coplanar is not None
    curved = [shape for shape in shapes if shape.name != "PLANE"]
    grower, own = (
        ExactGrower(prepared.coplanar, curved, tolerance),
        prepared.coplanar.owners[stroke[:1]],
    )
    if not curved:
        return [replace(grower.plane(own[0]), rows=prepared.coplanar.triangles(own))]
    seeds = grower.graph.spread(own, grower.graph.everywhere, limit=_NEARBY_SEEDS)
    regions = yield from curved_regions(grower, seeds[: 2 * _NEARBY_SEEDS])
    wanted = np.arange(len(grower.graph)) == own
    return [
        region
        for region in triangle_regions(grower, prepared.graph, regions, wanted)
        if stroke[0] in region.rows and (len(shapes) > 1 or region.surface.sizes())
    ]


def _steadiest(grower: ScanGrower, rows: Indices, reach: int) -> Indices:
    """For a click on an edge: the nearby cell that is most like its own neighbors."""
    graph = grower.scan.graph
    near = graph.spread(rows, graph.everywhere, limit=min(reach * grower.seed_size, 1500))
    normals = graph.normals[near]
    return near[[np.argmax((np.abs(normals @ normals.T) ** 20).sum(axis=1))]]
