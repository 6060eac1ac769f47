"""Which two walls each part of the selection runs between."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..base.arrays import (
    Floats,
    Indices,
    Mask,
    dot,
    drawn_by_weight,
    length,
    mask_of,
    renumber,
    thinned,
    unit,
)
from ..estimation.search import find_surface
from ..estimation.subsample import Probe
from ..surfaces.catalog import shape_named
from ..surfaces.cylinder import Cylinder
from ..surfaces.torus import Torus
from .neighborhood import Site
from .profiles import Chamfer, FullRound, Profile, RollingBall
from .wall_pair import PARALLEL, Groove, Side
from .walls import Surroundings, Wall

_NEAREST_WALLS = 7  # A short fillet has two walls, two ends, and the walls of its neighbors.
_TRIED_FACES = 150
_ROUGH = 0.06  # Of the width. A profile that misses by more is not what joins these walls.
_CREASE = np.sin(np.radians(8))  # A chamfer meets its walls at more than this.
_NEARLY = 0.015  # Of the width.
_OFF_ROUND = 0.04  # How far a full round's radius may be from half its walls' distance.
_LOOSE = 4  # Times the tolerance: a few vertices of an exact fillet are that far off.
_LEAST_STRETCH = 0.02  # Of the selection's area, on a scan.


@dataclass(frozen=True, eq=False)
class Claim:
    """A rough profile between two walls, and how far each selected face is from it."""

    walls: tuple[Wall, Wall]
    profile: Profile
    width: float
    gaps: Floats  # Infinite for a face that is not between them.


@dataclass(frozen=True, eq=False)
class Pairing:
    claims: list[Claim]
    owners: Indices  # For each triangle of the site: its claim, or -1.
    unexplained: Mask  # The selected faces that are on no claim and no wall.
    merit: float


def pair_walls(
    site: Site, around: Surroundings, known: dict[tuple[Wall, Wall], list[Claim]]
) -> Pairing:
    """Take the claim that explains the most, and again for what is left.

    `known` keeps each pair's claims for the next call on the same selection.
    """
    rows = np.flatnonzero(around.chosen)
    areas, tolerance = site.mesh.facets.weights[rows], around.tolerance
    claims = []
    for first, second, near in _neighbors(site, around, rows):
        if (first, second) not in known:
            known[first, second] = list(_claims(site, around, rows, first, second, near))
        claims += known[first, second]
    free, taken, merit = np.ones(len(rows), bool), list[tuple[Claim, Mask]](), 0.0

    def gains(claim: Claim) -> Floats:
        reach = _ROUGH * min(claim.width, site.width**2 / claim.width * 4)
        return areas * free * np.log(np.maximum((reach + tolerance) / (claim.gaps + tolerance), 1))

    while claims:
        best = max(claims, key=lambda claim: gains(claim).sum())
        gain = gains(best)
        if not gain.any():
            break
        claims = [claim for claim in claims if claim.walls != best.walls]
        reach = _exact_reach(best, areas, tolerance) if around.is_exact else None
        is_exact = reach is not None
        reach = reach or max(3 * tolerance, 2 * _ROUGH * best.width)
        own = best.gaps <= reach
        fresh = own & free
        if is_exact:
            is_sizable = fresh.sum() >= (2 if isinstance(best.profile, Chamfer) else 4)
        else:
            is_sizable = areas @ fresh > _LEAST_STRETCH * areas.sum() and fresh.sum() >= min(
                10, len(rows)
            )
            if taken:  # What is far rougher than the first stretch is a scrap of something else.
                usual = float(np.median(taken[0][0].gaps[taken[0][1]]))
                is_sizable &= np.median(best.gaps[own]) <= 3 * max(tolerance, usual)
        if is_sizable and areas @ fresh > 0.4 * (areas @ own):
            taken.append((best, own))
            merit += float(gain.sum())
            free &= ~own

    owners, unexplained = np.full(len(around.chosen), -1), np.zeros(len(around.chosen), bool)
    if taken:
        gaps = np.array([np.where(own, claim.gaps, np.inf) for claim, own in taken])
        owners[rows] = np.where(free, -1, gaps.argmin(axis=0))
    unexplained[rows] = free
    for wall in {wall for claim, _ in taken for wall in claim.walls}:
        unexplained &= ~wall.vertices[site.mesh.triangles].all(axis=1)
    return Pairing([claim for claim, _ in taken], owners, unexplained, merit / areas.sum())


def _exact_reach(claim: Claim, areas: Floats, tolerance: float) -> float | None:
    """How far off a claim its own faces are, if it is true to them: a modeler's bevel nearly is."""
    close = claim.gaps < _NEARLY * claim.width + tolerance
    if areas @ close <= 0.6 * (areas @ (claim.gaps < _ROUGH * claim.width)):
        return None
    usual = np.quantile(claim.gaps[close][drawn_by_weight(areas[close] + 1e-30, 100)], 0.8)
    return max(_LOOSE * tolerance, 1.5 * float(usual))


def _neighbors(
    site: Site, around: Surroundings, rows: Indices
) -> Iterator[tuple[Wall, Wall, Mask]]:
    """Pairs of walls, each with the selected faces that have both among their nearest."""
    if len(around.walls) < 2:
        return
    centers = site.mesh.facets.centers[rows]
    gaps = np.array([wall.tree.query(centers, eps=0.2)[0] for wall in around.walls])
    near = gaps <= np.sort(gaps, axis=0)[:_NEAREST_WALLS][-1]
    for first, second in combinations(range(len(near)), 2):
        if (both := near[first] & near[second]).any():
            apart = gaps[first] + gaps[second]
            both |= apart <= 1.5 * np.median(apart[both])
            yield around.walls[first], around.walls[second], both


def _claims(
    site: Site, around: Surroundings, rows: Indices, first: Wall, second: Wall, near: Mask
) -> Iterator[Claim]:
    mesh, tolerance = site.mesh, around.tolerance
    triangles = mesh.triangles[rows]
    near = near & ~first.vertices[triangles].all(axis=1) & ~second.vertices[triangles].all(axis=1)
    if not near.any():
        return
    centers = mesh.facets.centers[rows]
    # Judge the sides where both walls are closest: farther off, their surfaces may cut anything.
    apart = sum(wall.tree.query(centers[near], eps=0.2)[0] for wall in (first, second))
    core = np.flatnonzero(near)[apart <= 1.5 * np.quantile(apart, 0.02) + site.width / 2]
    drawn = core[drawn_by_weight(mesh.facets.weights[rows[core]] + 1e-30, _TRIED_FACES)]
    groove = Groove(*(Side.facing(wall.surface, centers[drawn]) for wall in (first, second)))
    points = mesh.points[triangles[drawn].ravel()]
    cosines = dot(*(side.offset(centers[drawn])[1] for side in groove.sides))

    profiles: list[Profile | None] = []
    if np.median(1 - cosines**2) > PARALLEL:
        between = points[np.minimum(*groove.wall_gaps(points)) > tolerance]
        if len(between):
            profiles.append(RollingBall.proposed(groove, between, tolerance))
        profiles.append(Chamfer.proposed(groove, mesh.facets.corners[rows[drawn]], tolerance))
    elif np.median(cosines) < 0:
        profiles.append(_full_round(site, groove, rows[core[thinned(len(core), 2000)]], tolerance))
    for profile in filter(None, profiles):
        if claim := _claim(site, rows, near, (first, second), profile, tolerance):
            yield claim


def _claim(
    site: Site,
    rows: Indices,
    near: Mask,
    walls: tuple[Wall, Wall],
    profile: Profile,
    tolerance: float,
) -> Claim | None:
    """Measure a profile on the `near` ones of the selected faces."""
    mesh, faces = site.mesh, rows[near]
    used, corners = renumber(mesh.triangles[faces])
    distances, inside = (part[corners] for part in profile.measure(mesh.points[used]))
    misses = np.abs(distances).max(axis=1)
    spine = profile.follow(mesh.facets.centers[faces])
    contacts = profile.sections(spine.centers)[:, [0, -1]]
    widths = length(contacts[:, 0] - contacts[:, 1])
    is_between = spine.found & (inside.all(axis=1) | profile.measure(mesh.facets.centers[faces])[1])
    if isinstance(profile, Chamfer):
        chords = unit(contacts[:, 0] - contacts[:, 1])
        for side, contact in zip(profile.groove.sides, contacts.swapaxes(0, 1), strict=True):
            is_between &= np.abs(dot(chords, side.offset(contact)[1])) > _CREASE
    is_own = is_between.copy()
    for wall, contact in zip(walls, contacts.swapaxes(0, 1), strict=True):
        is_own &= wall.tree.query(contact, eps=0.2)[0] < 0.4 * widths + site.width / 4
    if not is_own.any():
        return None
    # What fits closely may run on past the part of a wall that was found.
    slack = _LOOSE if tolerance <= site.exactness else 1.5
    close = mask_of(faces[is_between & (misses <= slack * tolerance)], len(mesh.triangles))
    is_own |= mesh.flood(close, mask_of(faces[is_own], len(close)))[faces]
    gaps = np.full(len(rows), np.inf)
    gaps[near] = np.where(is_own, misses, np.inf)
    return Claim(walls, profile, float(np.median(widths[is_own])), gaps)


def _full_round(site: Site, groove: Groove, faces: Indices, tolerance: float) -> FullRound | None:
    patch = site.mesh.patch.of_faces(faces)
    a, b = groove.wall_gaps(patch.points)
    radius = float(np.median(a + b)) / 2
    # The faces of a round lean toward its walls. Those between two end faces do not.
    facets = site.mesh.facets[faces]
    leaning = np.abs(dot(facets.normals, groove.first.offset(facets.centers)[1]))
    if len(patch.points) < 8 or np.average(leaning, weights=facets.weights) < 0.3:
        return None
    shapes = [shape_named("CYLINDER"), shape_named("TORUS")]
    pipe = find_surface(
        shapes, patch.vertices, Probe.of(patch.vertices, patch), True
    ).solution.surface
    assert isinstance(pipe, Cylinder | Torus)
    found = pipe.radius if isinstance(pipe, Cylinder) else pipe.minor_radius
    miss = float(np.quantile(np.abs(pipe.distance(patch.points)), 0.7))
    if max(abs(found - radius), 10 * miss) > _OFF_ROUND * radius + 4 * tolerance:
        return None
    crest = facets.centers[leaning.argmin()]
    return FullRound(groove, found, pipe, crest)
