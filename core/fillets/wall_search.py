"""Finding the walls round a selection, and which of its faces run between which two."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Mask, thinned
from ..base.progress import Work
from ..mesh.tessellation import coplanar_share, has_slivers, is_meshed_like_a_scan
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.catalog import family_shapes
from .corners import in_corners
from .exact_walls import ExactWallGrower
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate, Pairing, pair_walls
from .request import FilletRequest
from .scan_walls import best_surface
from .wall_pair import OrientedWall, WallPair
from .walls import Surroundings, Wall, exact_surroundings, noisy_surroundings, wall_of

_EXPLAINED = 0.8  # Of the selected area. With less, the other kind of mesh is assumed as well.
_COMPLETE = 0.93
_SLIVERS = 0.4  # Squared width over area. An equilateral triangle has 1.7.
_FEW_DIGITS = 15.0  # The slack for a CAD export whose coordinates were rounded coarsely.
_FLAT_SHARE, _ALL_FLAT = 0.1, 0.95


def survey(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    around, pairing = yield from _paired(neighborhood, request)
    if around.is_exact:
        return around, _with_fillets_as_walls(neighborhood, around, pairing)
    candidates = _with_truer_walls(neighborhood, around, pairing)
    cornered = in_corners(neighborhood, around.chosen, candidates)
    owners = np.where(cornered, -1, pairing.owners)
    return around, Pairing(candidates, owners, pairing.unexplained | cornered, pairing.merit)


def is_explained(neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing) -> bool:
    areas = neighborhood.mesh.facets.weights
    left = areas @ pairing.unexplained / (areas @ around.chosen)
    return bool(pairing.candidates and left < 1 - _EXPLAINED)


def _is_complete(neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing) -> bool:
    """Whether nearly all of the selection lies on the claims, so that more walls would not help."""
    gaps = np.min(
        [np.full(around.chosen.sum(), np.inf), *(one.gaps for one in pairing.candidates)], axis=0
    )
    open_faces = ((pairing.owners >= 0) | pairing.unexplained)[around.chosen]
    areas = neighborhood.mesh.facets.weights[around.chosen] * open_faces
    return bool(areas @ (gaps < 2 * around.tolerance) > _COMPLETE * areas.sum() > 0)


def _paired(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[tuple[Surroundings, Pairing]]:
    """As a scan or as a CAD export: first as whichever the mesh looks like."""
    mesh = neighborhood.mesh
    near = mesh.touching(mesh.vertices_of(neighborhood.chosen))
    surveys: list[
        Callable[[FilletNeighborhood, Sequence[AnalyticSurface]], Iterator[Surroundings]]
    ] = [noisy_surroundings]
    if coplanar_share(mesh, near) > _FLAT_SHARE:
        # A fillet that was resized in a scan is exact, but its walls are not.
        is_in_scan = _is_even(neighborhood, ~near) and coplanar_share(mesh, ~near) <= _FLAT_SHARE
        is_remeshed = (
            _is_even(neighborhood, near) and coplanar_share(mesh, neighborhood.chosen) < _ALL_FLAT
        )
        surveys.insert(int(is_in_scan or is_remeshed), exact_surroundings)
    if has_slivers(mesh.facets[neighborhood.chosen], _SLIVERS):
        surveys.append(partial(exact_surroundings, slack=_FEW_DIGITS))
    tried = []
    for look_round in surveys:
        candidates: dict[tuple[Wall, Wall], list[BlendCandidate]] = {}
        for count, around in enumerate(look_round(neighborhood, request.walls), 1):
            pairing = pair_walls(neighborhood, around, candidates)
            yield 0.6 * count / (count + 3)
            if _is_complete(neighborhood, around, pairing):
                break
        tried.append((around, pairing))
        if is_explained(neighborhood, around, pairing):
            return around, pairing
    return max(tried, key=lambda pair: (pair[1].merit, len(pair[0].walls) > 1))


def _is_even(neighborhood: FilletNeighborhood, faces: Mask) -> bool:
    some = np.flatnonzero(faces)[thinned(int(faces.sum()), 4000)]
    return is_meshed_like_a_scan(neighborhood.mesh.facets[some])


def _with_fillets_as_walls(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing
) -> Pairing:
    """A fillet may run round another that is selected too, as on the rim of a rounded box."""
    left = pairing.unexplained & ~in_corners(neighborhood, around.chosen, pairing.candidates)
    if left.sum() < 8:
        return pairing
    mesh, grower, walls = (
        neighborhood.mesh,
        ExactWallGrower(neighborhood.mesh, around.tolerance),
        list(around.walls),
    )
    beside = mesh.touching(mesh.vertices_of(left))
    for index in np.unique(pairing.owners[beside & (pairing.owners >= 0)]):
        own = pairing.owners == index
        seed = int(np.argmax(own * mesh.facets.weights))
        if (region := grower.curved(seed, [own])) is not None:
            walls.append(wall_of(neighborhood, region))
    more = pair_walls(neighborhood, replace(around, walls=walls, chosen=left), {})
    exact = [
        index
        for index, candidate in enumerate(more.candidates)
        if np.median(candidate.gaps[more.owners[left] == index]) < 4 * around.tolerance
    ]
    owners = pairing.owners.copy()
    for rank, index in enumerate(exact, len(pairing.candidates)):
        owners[more.owners == index] = rank
    candidates = pairing.candidates + [more.candidates[index] for index in exact]
    return Pairing(candidates, owners, pairing.unexplained & (owners < 0), pairing.merit)


def _with_truer_walls(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing
) -> list[BlendCandidate]:
    """A scan's wall grows a little way up its fillet. Refit it to what lies past the contacts."""
    mesh, truer = neighborhood.mesh, dict[Wall, Wall]()
    for wall in dict.fromkeys(wall for candidate in pairing.candidates for wall in candidate.walls):
        clear, rows = wall.faces.copy(), np.flatnonzero(wall.vertices)
        for candidate in (candidate for candidate in pairing.candidates if wall in candidate.walls):
            inside = np.zeros(len(mesh.points), bool)
            inside[rows] = candidate.profile.measure(mesh.points[rows])[1]
            clear &= ~mesh.touching(inside)
        truer[wall] = wall
        if not wall.is_named and clear.sum() > max(12, 0.2 * wall.faces.sum()):
            noise = max(0.9 * around.noise, neighborhood.is_decimated * around.tolerance / 6)
            surface = best_surface(mesh, clear, family_shapes("ANY"), noise, [wall.surface])
            truer[wall] = replace(wall, surface=surface)
    candidates = []
    for index, candidate in enumerate(pairing.candidates):
        walls = truer[candidate.walls[0]], truer[candidate.walls[1]]
        between = neighborhood.mesh.facets.centers[pairing.owners == index]
        wall_pair = WallPair(*(OrientedWall.facing(wall.surface, between) for wall in walls))
        candidates.append(
            replace(candidate, walls=walls, profile=replace(candidate.profile, wall_pair=wall_pair))
        )
    return candidates
