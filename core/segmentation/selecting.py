"""Select Surface: the whole surface that a click or a stroke lies on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Indices, Mask
from ..base.errors import FitError
from ..base.progress import Work, portion
from ..surfaces.catalog import shape_named
from ..surfaces.protocol import Shape
from .cell_graph import Region
from .cell_mesh import CellMesh
from .exact_growing import CadGrower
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
class Grown:
    chosen: Mask  # By the input's triangles, or its points if it has none.
    regions: list[Region]  # In the ground's space.

    @property
    def is_freeform(self) -> bool:
        return any(region.fade > HOPELESS for region in self.regions)


def select_surfaces(
    ground: CellMesh, seeds: Mask, shape: str, prefer: bool, tolerance: float
) -> Work[Grown]:
    """The surfaces under the seeds, which are marked as `Grown.chosen` is."""
    terrain, tolerance = ground.terrain, tolerance / ground.placement.scale
    names = [_AUTO] * (shape == "AUTO" or prefer) + [(shape,)] * (shape != "AUTO")
    waiting, regions = seeds[ground.rows], list[Region]()
    chosen, total = np.zeros(len(terrain), bool), waiting.sum()
    while waiting.any() and len(regions) < _MOST_SURFACES:
        done, rows = 1 - waiting.sum() / total, np.flatnonzero(waiting)
        stroke = terrain.spread(rows[[terrain.areas[rows].argmax()]], waiting)
        options = []
        for shapes in ([shape_named(name) for name in some] for some in names):
            options += yield from portion(_surface(ground, stroke, shapes, tolerance), done, 0)
        if options:
            areas = [terrain.area(option.rows) for option in options]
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
    return Grown(ground.for_input(chosen) > 0, regions)


def _surface(
    ground: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    """That of the stroke's first cell, if it has one. A later way has to find far more."""
    terrain, found = ground.terrain, list[Region]()
    plain = [shape for shape in shapes if not shape.is_quadric] or shapes
    ways = [_as_scan(ground, stroke, shapes, tolerance)]
    if ground.flats is not None:
        ways[:0] = (_as_exact(ground, stroke, some, tolerance) for some in (plain, shapes))
    for way in ways:
        for region in (yield from way):
            if not found or terrain.area(region.rows) > _FAR_MORE * terrain.area(found[0].rows):
                found = [region]
        if found and not _may_be_scrap(ground, found[0], way is ways[0]):
            break
    return found


def _may_be_scrap(ground: CellMesh, region: Region, is_first: bool) -> bool:
    """Whether it may be part of a quadric, or of a remeshed surface."""
    if is_scrap(ground.terrain, region.rows):
        return True
    return is_first and bool(region.surface.sizes()) and len(region.rows) < CRUMB


def _as_scan(
    ground: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    yield 0.0
    grower, free = ScanGrower(ground.scan, shapes, tolerance), ground.terrain.everywhere
    for reach in (None, 0, 2, 8):
        yield 0.0
        seeds = stroke if reach is None else _steadiest(grower, stroke[:1], reach)
        if (start := grower.fitted(grower.seeded(seeds, free))) is not None:
            region = grower.settled(start, free)
            if len(region.rows) >= min(len(start.rows) / 2, grower.seed_size):
                return [trimmed(grower, region)]
    return []


def _as_exact(
    ground: CellMesh, stroke: Indices, shapes: Sequence[Shape], tolerance: float
) -> Work[list[Region]]:
    assert ground.flats is not None
    curved = [shape for shape in shapes if shape.name != "PLANE"]
    grower, own = CadGrower(ground.flats, curved, tolerance), ground.flats.owners[stroke[:1]]
    if not curved:
        return [replace(grower.plane(own[0]), rows=ground.flats.triangles(own))]
    seeds = grower.terrain.spread(own, grower.terrain.everywhere, limit=_NEARBY_SEEDS)
    regions = yield from curved_regions(grower, seeds[: 2 * _NEARBY_SEEDS])
    wanted = np.arange(len(grower.terrain)) == own
    return [
        region
        for region in triangle_regions(grower, ground.terrain, regions, wanted)
        if stroke[0] in region.rows and (len(shapes) > 1 or region.surface.sizes())
    ]


def _steadiest(grower: ScanGrower, rows: Indices, reach: int) -> Indices:
    """For a click on an edge: the nearby cell that is most like its own neighbors."""
    terrain = grower.scan.terrain
    near = terrain.spread(rows, terrain.everywhere, limit=min(reach * grower.seed_size, 1500))
    normals = terrain.normals[near]
    return near[[np.argmax((np.abs(normals @ normals.T) ** 20).sum(axis=1))]]
