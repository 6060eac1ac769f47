"""Deciding once for a scan whether it is read from the top down, or by its merge tree."""

from collections.abc import Sequence

from ...base.progress import Work, subtask
from ...implicit.wrapping import MIN_POINTS, wrapped
from ..cells.cell_graph import CellGraph, Region, labels_of
from ..cells.cell_mesh import CellMesh, RoughMesh
from ..scan.hierarchy import DEFAULT_DETAIL
from ..scan.regions import ScanRegionFinder
from .finder import TopDownFinder
from .roughness import MAX_ROUGH_SHARE, rough_share

_CLEARLY_ROUGH = 0.33  # With so much before its narrow faces are read, a scan stays rough after.
_MIN_COVERED = 0.5  # Of a cloud. If the tree's regions hold less, its noise may have hidden faces.


def reader_of_mesh(prepared: CellMesh, tree: ScanRegionFinder) -> Work[TopDownFinder | None]:
    """None if the tree's regions are precise, or describe small features that the others lack."""
    hints = yield from subtask(tree.lasting_regions(DEFAULT_DETAIL), 0, 0.2)
    finder = TopDownFinder(prepared.mesh, hints)
    if isinstance(prepared, RoughMesh) or _rough_share(prepared.graph, hints) > _CLEARLY_ROUGH:
        return finder
    regions = yield from subtask(tree.regions(DEFAULT_DETAIL, 0.0, 0.0), 0.2, 0.6)
    if _rough_share(prepared.graph, regions) <= MAX_ROUGH_SHARE:
        return None
    return finder if (yield from subtask(finder.is_better_than(regions), 0.8, 0.2)) else None


def reader_of_cloud(prepared: CellMesh, tree: ScanRegionFinder) -> Work[TopDownFinder | None]:
    """None if the tree's regions hold most of the points, or more than the others do."""
    count = _count((yield from subtask(tree.regions(DEFAULT_DETAIL, 0.0, 0.0), 0, 0.4)))
    if count > _MIN_COVERED * len(prepared.graph) or len(prepared.graph) < 2 * MIN_POINTS:
        return None
    mesh = yield from subtask(wrapped(prepared.mesh), 0.4, 0.3)
    finder = TopDownFinder(mesh, (), prepared.mesh.points)
    regions = yield from subtask(finder.regions(DEFAULT_DETAIL, 0.0), 0.7, 0.3)
    return finder if _count(regions) > count else None


def _count(regions: Sequence[Region]) -> int:
    return sum(len(region.cells) for region in regions)


def _rough_share(graph: CellGraph, regions: Sequence[Region]) -> float:
    return rough_share(graph, labels_of(regions, len(graph)), [own.surface for own in regions])
