"""Refitting a scan's walls to what lies past the contact lines, which its regions overrun."""

from dataclasses import replace

import numpy as np

from ..base.progress import PAUSE, Work
from ..part.wall_pair import OrientedWall, WallPair
from ..segmentation.cells.cell_graph import CellGraph
from ..segmentation.fits.quick_fits import fit_simplest, refine_on_inliers
from ..surfaces.catalog import PRIMITIVES, shape_named
from .pairing import Pairing
from .walls import Wall

_SHAPES = (*PRIMITIVES, "QUADRIC")
_MIN_FACES, _MIN_SHARE = 12, 0.2  # Of a wall. Less says too little of its shape.


def with_refitted_walls(pairing: Pairing) -> Work[Pairing]:
    mesh, refitted = pairing.region.mesh, dict[Wall, Wall]()
    graph, shapes = CellGraph.of_mesh(mesh), [shape_named(name) for name in _SHAPES]
    for wall in dict.fromkeys(wall for candidate in pairing.candidates for wall in candidate.walls):
        yield PAUSE
        clear, vertices = wall.faces.copy(), mesh.vertices_of(wall.faces)
        for candidate in (candidate for candidate in pairing.candidates if wall in candidate.walls):
            inside = vertices.copy()
            inside[vertices] = candidate.profile.measure(mesh.points[vertices])[1]
            clear &= ~mesh.touching(inside)
        refitted[wall] = wall
        if not wall.is_named and clear.sum() > max(_MIN_FACES, _MIN_SHARE * wall.faces.sum()):
            cells, noise = np.flatnonzero(clear), pairing.region.tolerance / 3
            samples, estimates = graph.samples(cells, 300), graph.axis_estimates(cells)
            fit = fit_simplest(shapes, samples, estimates, [wall.surface], noise)
            surface = refine_on_inliers((fit or wall).surface, graph.samples(cells, 3000))
            refitted[wall] = replace(wall, surface=surface)
    candidates = []
    for candidate in pairing.candidates:
        walls = refitted[candidate.walls[0]], refitted[candidate.walls[1]]
        between = mesh.facets.centers[np.isfinite(candidate.errors)]
        wall_pair = WallPair(*(OrientedWall.facing(wall.surface, between) for wall in walls))
        profile = replace(candidate.profile, wall_pair=wall_pair)
        candidates.append(replace(candidate, walls=walls, profile=profile))
    return replace(pairing, candidates=candidates)
