"""Finding the walls around a selection, and which of its faces run between which two.

On an exact mesh the sharp part tells both. On a scan, a rough selection, a full round or a lone
corner, pairs of nearby walls are tried on the selection instead.
"""

from dataclasses import replace

import numpy as np

from ..base.progress import PAUSE, Work, subtask
from ..part.wall_pair import OrientedWall, WallPair
from ..segmentation.cells.cell_graph import CellGraph
from ..segmentation.fits.quick_fits import fit_simplest, refine_on_inliers
from ..segmentation.segmenting import Segmenter
from ..surfaces.catalog import PRIMITIVES, shape_named
from .corners import corner_faces
from .graph_pairing import pair_by_graph
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate, Pairing, pair_walls
from .request import FilletRequest
from .walls import Surroundings, Wall, WallFinder

_EXPLAINED_SHARE = 0.8  # Of the selected area. With less, the mesh is read in another way.
_LOOSE_SLACK = 15.0  # On an exact mesh's tolerance, for a bevel that is only roughly round.
_WALL_SHAPES = (*PRIMITIVES, "QUADRIC")


def find_walls(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    """Find the walls around the selection, and assign the selected faces to pairs of them."""
    found = yield from subtask(pair_by_graph(neighborhood, request.walls), 0, 0.1)
    around, pairing = found or (yield from _search(neighborhood, request))
    if around.is_exact:
        return around, (yield from _with_fillets_as_walls(neighborhood, around, pairing))
    candidates = yield from _with_refitted_walls(neighborhood, around, pairing)
    in_corners = corner_faces(neighborhood, around.selected, candidates)
    labels = np.where(in_corners, -1, pairing.labels)
    return around, Pairing(candidates, labels, pairing.unexplained | in_corners, pairing.score)


def is_explained(neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing) -> bool:
    """Whether most of the selected area lies on a candidate or on one of its walls."""
    areas = neighborhood.mesh.facets.weights
    left = areas @ pairing.unexplained / (areas @ around.selected)
    return bool(pairing.candidates and left < 1 - _EXPLAINED_SHARE)


def _search(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    """Read the mesh in each way that applies, until the walls explain the selection."""
    segmenter = yield from Segmenter.of(neighborhood.mesh)
    finder, tried = WallFinder(neighborhood, request.walls, segmenter), []
    readings = [finder.as_exact, finder.as_scan, finder.as_faceted]
    for start in (0.0, 0.2, 0.4):
        if (around := (yield from subtask(readings.pop(0)(), start, 0.2))) is None:
            continue
        pairing = yield from pair_walls(neighborhood, around)
        tried.append((around, pairing))
        if is_explained(neighborhood, around, pairing):
            return around, pairing
        if around.is_exact:  # An exact mesh is read as a scan only as a last resort.
            readings.reverse()
    if exact := next((around for around, _ in tried if around.is_exact), None):
        loose = replace(exact, tolerance=_LOOSE_SLACK * exact.tolerance)
        tried.append((loose, (yield from pair_walls(neighborhood, loose))))
    return max(tried, key=lambda pair: (pair[1].score, len(pair[0].walls) > 1))


def _with_fillets_as_walls(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing
) -> Work[Pairing]:
    """Pair the leftover faces again with fillets as walls, as on the rim of a rounded box."""
    left = pairing.unexplained & ~corner_faces(neighborhood, around.selected, pairing.candidates)
    if left.sum() < 8:
        return pairing
    beside = neighborhood.mesh.touching(neighborhood.mesh.vertices_of(left)) & (pairing.labels >= 0)
    finder = WallFinder(
        neighborhood, (), (yield from subtask(Segmenter.of(neighborhood.mesh), 0.6, 0))
    )
    walls = around.walls + (yield from subtask(finder.fillets_at(beside, around.selected), 0.6, 0))
    more = yield from pair_walls(neighborhood, replace(around, walls=walls, selected=left))
    exact = [
        index
        for index, candidate in enumerate(more.candidates)
        if np.median(candidate.errors[more.labels[left] == index]) < 4 * around.tolerance
    ]
    labels = pairing.labels.copy()
    for rank, index in enumerate(exact, len(pairing.candidates)):
        labels[more.labels == index] = rank
    candidates = pairing.candidates + [more.candidates[index] for index in exact]
    return Pairing(candidates, labels, pairing.unexplained & (labels < 0), pairing.score)


def _with_refitted_walls(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing
) -> Work[list[BlendCandidate]]:
    """Refit a scan's walls to what lies past the contact lines, which its regions overrun."""
    mesh, refitted = neighborhood.mesh, dict[Wall, Wall]()
    graph, shapes = CellGraph.of_mesh(mesh), [shape_named(name) for name in _WALL_SHAPES]
    for wall in dict.fromkeys(wall for candidate in pairing.candidates for wall in candidate.walls):
        yield PAUSE
        clear, vertices = wall.faces.copy(), np.flatnonzero(wall.vertices)
        for candidate in (candidate for candidate in pairing.candidates if wall in candidate.walls):
            inside = np.zeros(len(mesh.points), bool)
            inside[vertices] = candidate.profile.measure(mesh.points[vertices])[1]
            clear &= ~mesh.touching(inside)
        refitted[wall] = wall
        if not wall.is_named and clear.sum() > max(12, 0.2 * wall.faces.sum()):
            cells = np.flatnonzero(clear)
            samples, estimates = graph.samples(cells, 300), graph.axis_estimates(cells)
            fit = fit_simplest(shapes, samples, estimates, [wall.surface], around.tolerance / 3)
            surface = refine_on_inliers((fit or wall).surface, graph.samples(cells, 3000))
            refitted[wall] = replace(wall, surface=surface)
    candidates = []
    for index, candidate in enumerate(pairing.candidates):
        walls = refitted[candidate.walls[0]], refitted[candidate.walls[1]]
        between = neighborhood.mesh.facets.centers[pairing.labels == index]
        wall_pair = WallPair(*(OrientedWall.facing(wall.surface, between) for wall in walls))
        profile = replace(candidate.profile, wall_pair=wall_pair)
        candidates.append(replace(candidate, walls=walls, profile=profile))
    return candidates
