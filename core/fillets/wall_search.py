"""Finding the walls around a selection, and which of its faces run between which two."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Mask, thinned
from ..base.progress import Work
from ..mesh.tessellation import coplanar_share, has_slivers, is_meshed_like_a_scan
from ..surfaces.catalog import family_shapes
from .corners import corner_faces
from .exact_walls import ExactWallGrower
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate, Pairing, pair_walls
from .request import FilletRequest
from .scan_walls import best_surface
from .wall_pair import OrientedWall, WallPair
from .walls import Surroundings, Wall, exact_surroundings, scan_surroundings, wall_of

_EXPLAINED_SHARE = 0.8  # Of the selected area. With less, the other kind of mesh is tried too.
_COMPLETE_SHARE = 0.93  # Of the selected area. With this much fitted, more walls would not help.
_SLIVER_FATNESS = 0.4  # Squared width over area. Thinner triangles suggest a CAD export.
_ROUNDED_SLACK = 15.0  # Times the exact tolerance, for a CAD export that was rounded coarsely.
_CAD_FLAT_SHARE = 0.1  # Of the area. A scan has less that is exactly coplanar with a neighbor.
_MODELED_FLAT_SHARE = 0.95  # Of the area. Even faces this coplanar were modeled, not remeshed.


def find_walls(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    """Find the walls around the selection, and assign the selected faces to pairs of them."""
    around, pairing = yield from _search(neighborhood, request)
    if around.is_exact:
        return around, _with_fillets_as_walls(neighborhood, around, pairing)
    candidates = _with_refitted_walls(neighborhood, around, pairing)
    in_corners = corner_faces(neighborhood, around.selected, candidates)
    labels = np.where(in_corners, -1, pairing.labels)
    return around, Pairing(candidates, labels, pairing.unexplained | in_corners, pairing.score)


def is_explained(neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing) -> bool:
    """Whether most of the selected area lies on a candidate or on one of its walls."""
    areas = neighborhood.mesh.facets.weights
    left = areas @ pairing.unexplained / (areas @ around.selected)
    return bool(pairing.candidates and left < 1 - _EXPLAINED_SHARE)


def _is_complete(neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing) -> bool:
    """Whether nearly all of the selection lies closely on the candidates."""
    unmatched = np.full(around.selected.sum(), np.inf)
    errors = np.min([unmatched, *(candidate.errors for candidate in pairing.candidates)], axis=0)
    open_faces = ((pairing.labels >= 0) | pairing.unexplained)[around.selected]
    areas = neighborhood.mesh.facets.weights[around.selected] * open_faces
    return bool(areas @ (errors < 2 * around.tolerance) > _COMPLETE_SHARE * areas.sum() > 0)


def _search(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    """Search the mesh as a scan and as a CAD export, starting with whichever it looks like."""
    mesh = neighborhood.mesh
    near = mesh.touching(mesh.vertices_of(neighborhood.selected))
    strategies: list[Callable[..., Iterator[Surroundings]]] = [scan_surroundings]
    if coplanar_share(mesh, near) > _CAD_FLAT_SHARE:
        # A fillet that was resized in a scan is exact, but its walls are not.
        far = ~near
        is_in_scan = _is_even(neighborhood, far) and coplanar_share(mesh, far) <= _CAD_FLAT_SHARE
        is_remeshed = (
            _is_even(neighborhood, near)
            and coplanar_share(mesh, neighborhood.selected) < _MODELED_FLAT_SHARE
        )
        strategies.insert(1 if is_in_scan or is_remeshed else 0, exact_surroundings)
    if has_slivers(mesh.facets[neighborhood.selected], _SLIVER_FATNESS):
        strategies.append(partial(exact_surroundings, slack=_ROUNDED_SLACK))
    tried = []
    for strategy in strategies:
        candidates: dict[tuple[Wall, Wall], list[BlendCandidate]] = {}
        for count, around in enumerate(strategy(neighborhood, request.walls), 1):
            pairing = pair_walls(neighborhood, around, candidates)
            yield 0.6 * count / (count + 3)
            if _is_complete(neighborhood, around, pairing):
                break
        tried.append((around, pairing))
        if is_explained(neighborhood, around, pairing):
            return around, pairing
    return max(tried, key=lambda pair: (pair[1].score, len(pair[0].walls) > 1))


def _is_even(neighborhood: FilletNeighborhood, faces: Mask) -> bool:
    sample = np.flatnonzero(faces)[thinned(int(faces.sum()), 4000)]
    return is_meshed_like_a_scan(neighborhood.mesh.facets[sample])


def _with_fillets_as_walls(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing
) -> Pairing:
    """Pair the leftover faces again with fillets as walls, as on the rim of a rounded box."""
    left = pairing.unexplained & ~corner_faces(neighborhood, around.selected, pairing.candidates)
    if left.sum() < 8:
        return pairing
    mesh, walls = neighborhood.mesh, list(around.walls)
    grower = ExactWallGrower(mesh, around.tolerance)
    beside = mesh.touching(mesh.vertices_of(left))
    for index in np.unique(pairing.labels[beside & (pairing.labels >= 0)]):
        faces = pairing.labels == index
        seed = int(np.argmax(faces * mesh.facets.weights))
        if (region := grower.grow_curved(seed, [faces])) is not None:
            walls.append(wall_of(neighborhood, region))
    more = pair_walls(neighborhood, replace(around, walls=walls, selected=left), {})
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
) -> list[BlendCandidate]:
    """Refit a scan's walls to what lies past the contact lines, since growth overshoots them."""
    mesh, refitted = neighborhood.mesh, dict[Wall, Wall]()
    for wall in dict.fromkeys(wall for candidate in pairing.candidates for wall in candidate.walls):
        clear, vertices = wall.faces.copy(), np.flatnonzero(wall.vertices)
        for candidate in (candidate for candidate in pairing.candidates if wall in candidate.walls):
            inside = np.zeros(len(mesh.points), bool)
            inside[vertices] = candidate.profile.measure(mesh.points[vertices])[1]
            clear &= ~mesh.touching(inside)
        refitted[wall] = wall
        if not wall.is_named and clear.sum() > max(12, 0.2 * wall.faces.sum()):
            noise = 0.9 * around.noise
            if neighborhood.is_decimated:
                noise = max(noise, around.tolerance / 6)
            surface = best_surface(mesh, clear, family_shapes("ANY"), noise, [wall.surface])
            refitted[wall] = replace(wall, surface=surface)
    candidates = []
    for index, candidate in enumerate(pairing.candidates):
        walls = refitted[candidate.walls[0]], refitted[candidate.walls[1]]
        between = neighborhood.mesh.facets.centers[pairing.labels == index]
        wall_pair = WallPair(*(OrientedWall.facing(wall.surface, between) for wall in walls))
        profile = replace(candidate.profile, wall_pair=wall_pair)
        candidates.append(replace(candidate, walls=walls, profile=profile))
    return candidates
