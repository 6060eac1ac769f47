"""Finding the walls round a selection, and which of its faces run between which two."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Mask, thinned
from ..base.progress import Work
from ..mesh.tessellation import coplanar_share, has_slivers, is_meshed_like_a_scan
from ..surfaces.analytic import Sized
from ..surfaces.catalog import family_shapes
from .corners import in_corners
from .exact_walls import ExactGrower
from .neighborhood import Site
from .pairing import Claim, Pairing, pair_walls
from .request import FilletRequest
from .scan_walls import best_surface
from .wall_pair import Groove, Side
from .walls import Surroundings, Wall, exact_surroundings, noisy_surroundings, wall_of

_EXPLAINED = 0.8  # Of the selected area. With less, the other kind of mesh is assumed as well.
_COMPLETE = 0.93
_SLIVERS = 0.4  # Squared width over area. An equilateral triangle has 1.7.
_FEW_DIGITS = 15.0  # The slack for a CAD export whose coordinates were rounded coarsely.
_FLAT_SHARE, _ALL_FLAT = 0.1, 0.95


def survey(site: Site, request: FilletRequest) -> Work[tuple[Surroundings, Pairing]]:
    around, pairing = yield from _paired(site, request)
    if around.is_exact:
        return around, _with_fillets_as_walls(site, around, pairing)
    claims = _with_truer_walls(site, around, pairing)
    cornered = in_corners(site, around.chosen, claims)
    owners = np.where(cornered, -1, pairing.owners)
    return around, Pairing(claims, owners, pairing.unexplained | cornered, pairing.merit)


def is_explained(site: Site, around: Surroundings, pairing: Pairing) -> bool:
    areas = site.mesh.facets.weights
    left = areas @ pairing.unexplained / (areas @ around.chosen)
    return bool(pairing.claims and left < 1 - _EXPLAINED)


def _is_complete(site: Site, around: Surroundings, pairing: Pairing) -> bool:
    """Whether nearly all of the selection lies on the claims, so that more walls would not help."""
    gaps = np.min(
        [np.full(around.chosen.sum(), np.inf), *(one.gaps for one in pairing.claims)], axis=0
    )
    open_faces = ((pairing.owners >= 0) | pairing.unexplained)[around.chosen]
    areas = site.mesh.facets.weights[around.chosen] * open_faces
    return bool(areas @ (gaps < 2 * around.tolerance) > _COMPLETE * areas.sum() > 0)


def _paired(site: Site, request: FilletRequest) -> Work[tuple[Surroundings, Pairing]]:
    """As a scan or as a CAD export: first as whichever the mesh looks like."""
    mesh = site.mesh
    near = mesh.touching(mesh.vertices_of(site.chosen))
    surveys: list[Callable[[Site, Sequence[Sized]], Iterator[Surroundings]]] = [noisy_surroundings]
    if coplanar_share(mesh, near) > _FLAT_SHARE:
        # A fillet that was resized in a scan is exact, but its walls are not.
        is_in_scan = _is_even(site, ~near) and coplanar_share(mesh, ~near) <= _FLAT_SHARE
        is_remeshed = _is_even(site, near) and coplanar_share(mesh, site.chosen) < _ALL_FLAT
        surveys.insert(int(is_in_scan or is_remeshed), exact_surroundings)
    if has_slivers(mesh.facets[site.chosen], _SLIVERS):
        surveys.append(partial(exact_surroundings, slack=_FEW_DIGITS))
    tried = []
    for look_round in surveys:
        claims: dict[tuple[Wall, Wall], list[Claim]] = {}
        for count, around in enumerate(look_round(site, request.walls), 1):
            pairing = pair_walls(site, around, claims)
            yield 0.6 * count / (count + 3)
            if _is_complete(site, around, pairing):
                break
        tried.append((around, pairing))
        if is_explained(site, around, pairing):
            return around, pairing
    return max(tried, key=lambda pair: (pair[1].merit, len(pair[0].walls) > 1))


def _is_even(site: Site, faces: Mask) -> bool:
    some = np.flatnonzero(faces)[thinned(int(faces.sum()), 4000)]
    return is_meshed_like_a_scan(site.mesh.facets[some])


def _with_fillets_as_walls(site: Site, around: Surroundings, pairing: Pairing) -> Pairing:
    """A fillet may run round another that is selected too, as on the rim of a rounded box."""
    left = pairing.unexplained & ~in_corners(site, around.chosen, pairing.claims)
    if left.sum() < 8:
        return pairing
    mesh, grower, walls = site.mesh, ExactGrower(site.mesh, around.tolerance), list(around.walls)
    beside = mesh.touching(mesh.vertices_of(left))
    for index in np.unique(pairing.owners[beside & (pairing.owners >= 0)]):
        own = pairing.owners == index
        seed = int(np.argmax(own * mesh.facets.weights))
        if (region := grower.curved(seed, [own])) is not None:
            walls.append(wall_of(site, region))
    more = pair_walls(site, replace(around, walls=walls, chosen=left), {})
    exact = [
        index
        for index, claim in enumerate(more.claims)
        if np.median(claim.gaps[more.owners[left] == index]) < 4 * around.tolerance
    ]
    owners = pairing.owners.copy()
    for rank, index in enumerate(exact, len(pairing.claims)):
        owners[more.owners == index] = rank
    claims = pairing.claims + [more.claims[index] for index in exact]
    return Pairing(claims, owners, pairing.unexplained & (owners < 0), pairing.merit)


def _with_truer_walls(site: Site, around: Surroundings, pairing: Pairing) -> list[Claim]:
    """A scan's wall grows a little way up its fillet. Refit it to what lies past the contacts."""
    mesh, truer = site.mesh, dict[Wall, Wall]()
    for wall in dict.fromkeys(wall for claim in pairing.claims for wall in claim.walls):
        clear, rows = wall.faces.copy(), np.flatnonzero(wall.vertices)
        for claim in (claim for claim in pairing.claims if wall in claim.walls):
            inside = np.zeros(len(mesh.points), bool)
            inside[rows] = claim.profile.measure(mesh.points[rows])[1]
            clear &= ~mesh.touching(inside)
        truer[wall] = wall
        if not wall.is_named and clear.sum() > max(12, 0.2 * wall.faces.sum()):
            noise = max(0.9 * around.noise, site.is_decimated * around.tolerance / 6)
            surface = best_surface(mesh, clear, family_shapes("ANY"), noise, [wall.surface])
            truer[wall] = replace(wall, surface=surface)
    claims = []
    for index, claim in enumerate(pairing.claims):
        walls = truer[claim.walls[0]], truer[claim.walls[1]]
        between = site.mesh.facets.centers[pairing.owners == index]
        groove = Groove(*(Side.facing(wall.surface, between) for wall in walls))
        claims.append(replace(claim, walls=walls, profile=replace(claim.profile, groove=groove)))
    return claims
