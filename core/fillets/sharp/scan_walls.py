"""The surfaces around a selection on a scan. Only a band along the selection is segmented."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Floats, Mask, mask_of
from ...base.progress import Work, subtask
from ...mesh.graphs import distance_graph
from ...segmentation.cells.cell_graph import Region
from ...segmentation.cells.smoothed_scan import SmoothedScan
from ...segmentation.scan.growing import ScanGrower
from ...segmentation.scan.hierarchy import DEFAULT_DETAIL, ScanHierarchy
from ...segmentation.scan.regions import ScanRegionFinder
from ...segmentation.segmenting import Segmenter
from ...surfaces.catalog import PRIMITIVES, shape_named
from ..neighborhood import FilletNeighborhood
from ..walls import Wall, lying_on

_MAX_PIECES = 24  # Of a freeform wall. It bounds the work.
_MIN_CLOSE_SHARE = 0.85  # Of a region. The rest may be its softened edges.
_SEED_CLEARANCE = 2  # Rings of triangles. A narrower gap between regions is only an edge.
_BAND_WIDTHS = 1.5  # Of the selection. A scan's walls are fitted no farther from it.
_MIN_BAND_SPACINGS = 8  # The same bound in faces, which a narrow fillet's walls need to show.
_MIN_BAND_FACES = 12  # Fewer faces of a scan say too little of a shape.
_MAX_WALL_START = 0.6  # Of the band. A region that starts farther out lies behind another.
_MIN_SCAN_TOLERANCE = 0.005  # Of the width. A smooth scan has little noise, yet is not true.
_DECIMATED_TOLERANCE = 0.02  # Of the width. Decimation hides the noise that would set it.


def scan_walls(neighborhood: FilletNeighborhood) -> Work[tuple[list[Wall], float]]:
    """The walls, and the distance within which a vertex is on one. A freeform wall is in pieces.

    The selection is left out, since noise hides where a fillet parts from its walls.
    """
    mesh, selected, depths = neighborhood.mesh, neighborhood.selected, _depths(neighborhood)
    band = np.flatnonzero(np.isfinite(depths) & ~selected)
    if len(band) < _MIN_BAND_FACES:
        return [], neighborhood.exact_tolerance
    prepared = (yield from Segmenter.of(mesh)).prepared
    # Not `prepared.as_scan`: a fillet that was resized in a scan makes the whole look modeled.
    scan = SmoothedScan.of(prepared.graph.subgraph(band))
    least = _DECIMATED_TOLERANCE if neighborhood.is_decimated else _MIN_SCAN_TOLERANCE
    scale, walls = prepared.placement.scale, []
    tolerance = max(3 * scan.noise * scale, least * neighborhood.width)
    wanted = depths[band] < _MAX_WALL_START
    for region in (yield from _scan_regions(scan, wanted, tolerance / scale)):
        surface = region.surface.moved(prepared.placement)
        faces = mask_of(band[region.cells], len(selected))
        spill = selected & lying_on(mesh, surface, tolerance)
        walls.append(Wall(surface, mesh.flood(faces | spill, faces)))
    return walls, tolerance


def _depths(neighborhood: FilletNeighborhood) -> Floats:
    """Each face's distance from the selection as a share of the band's, or else infinity."""
    mesh, selected = neighborhood.mesh, neighborhood.selected
    spacing = float(np.sqrt(np.median(mesh.facets.weights[selected])))
    limit = max(_BAND_WIDTHS * neighborhood.width, _MIN_BAND_SPACINGS * spacing)
    graph, starts = distance_graph(mesh.facets.centers, mesh.face_links), selected.nonzero()[0]
    return dijkstra(graph, directed=False, indices=starts, min_only=True, limit=limit) / limit


def _scan_regions(scan: SmoothedScan, wanted: Mask, tolerance: float) -> Work[list[Region]]:
    """The regions on the wanted cells, and pieces where none of them is within the tolerance.

    A region may be warped, but a ball has to touch the wall where it really is.
    """
    hierarchy = yield from subtask(ScanHierarchy.of(scan), 0, 0.4)
    work = ScanRegionFinder(hierarchy).regions(DEFAULT_DETAIL, 0.0, 0.0)
    regions = [found for found in (yield from subtask(work, 0.4, 0.4)) if wanted[found.cells].any()]
    graph, waiting = scan.graph, wanted.copy()
    for region in regions:
        is_close = scan.offsets(region.surface, region.cells)[0] < tolerance
        waiting[region.cells] &= is_close.mean() < _MIN_CLOSE_SHARE
    grower = ScanGrower(scan, [shape_named(name) for name in PRIMITIVES], tolerance)
    for done in range(_MAX_PIECES):
        yield 0.8 + 0.2 * done / _MAX_PIECES
        # Seed clear of the fillet, and of the rims of what is known.
        seeds = np.flatnonzero(~graph.dilated(~waiting, _SEED_CLEARANCE))
        if not len(seeds):
            break
        seed = seeds[[len(seeds) // 2]]
        waiting[graph.flood(seed, waiting, limit=_MIN_BAND_FACES)] = False
        if piece := grower.grow_from(seed):
            regions.append(piece)
            waiting[piece.cells] = False
    return regions
