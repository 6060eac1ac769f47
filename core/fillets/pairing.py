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
    length,
    mask_of,
    renumber,
    sample_by_weight,
    thinned,
    unit,
)
from ..estimation.search import find_surface
from ..estimation.subsample import Subsample
from ..surfaces.catalog import shape_named
from ..surfaces.cylinder import Cylinder
from ..surfaces.torus import Torus
from .neighborhood import FilletNeighborhood
from .profiles import Chamfer, FullRound, Profile, RollingBall
from .wall_pair import PARALLEL, OrientedWall, WallPair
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
class BlendCandidate:
    """A rough profile between two walls, and how far each selected face is from it."""

    walls: tuple[Wall, Wall]
    profile: Profile
    width: float
    gaps: Floats  # Infinite for a face that is not between them.


@dataclass(frozen=True, eq=False)
class Pairing:
    candidates: list[BlendCandidate]
    owners: Indices  # For each triangle of the site: its claim, or -1.
    unexplained: Mask  # The selected faces that are on no claim and no wall.
    merit: float


def pair_walls(
    neighborhood: FilletNeighborhood,
    around: Surroundings,
    known: dict[tuple[Wall, Wall], list[BlendCandidate]],
) -> Pairing:
    """Take the claim that explains the most, and again for what is left.

    `known` keeps each pair's claims for the next call on the same selection.
    """
    rows = np.flatnonzero(around.chosen)
    areas, tolerance = neighborhood.mesh.facets.weights[rows], around.tolerance
    candidates = []
    for first, second, near in _neighbors(neighborhood, around, rows):
        if (first, second) not in known:
            known[first, second] = list(_claims(neighborhood, around, rows, first, second, near))
        candidates += known[first, second]
    free, taken, merit = np.ones(len(rows), bool), list[tuple[BlendCandidate, Mask]](), 0.0

    def gains(candidate: BlendCandidate) -> Floats:
        reach = _ROUGH * min(candidate.width, neighborhood.width**2 / candidate.width * 4)
        return (
            areas * free * np.log(np.maximum((reach + tolerance) / (candidate.gaps + tolerance), 1))
        )

    while candidates:
        best = max(candidates, key=lambda candidate: gains(candidate).sum())
        gain = gains(best)
        if not gain.any():
            break
        candidates = [candidate for candidate in candidates if candidate.walls != best.walls]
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
        gaps = np.array([np.where(own, candidate.gaps, np.inf) for candidate, own in taken])
        owners[rows] = np.where(free, -1, gaps.argmin(axis=0))
    unexplained[rows] = free
    for wall in {wall for candidate, _ in taken for wall in candidate.walls}:
        unexplained &= ~wall.vertices[neighborhood.mesh.triangles].all(axis=1)
    return Pairing([candidate for candidate, _ in taken], owners, unexplained, merit / areas.sum())


def _exact_reach(candidate: BlendCandidate, areas: Floats, tolerance: float) -> float | None:
    """How far off a claim its own faces are, if it is true to them: a modeler's bevel nearly is."""
    close = candidate.gaps < _NEARLY * candidate.width + tolerance
    if areas @ close <= 0.6 * (areas @ (candidate.gaps < _ROUGH * candidate.width)):
        return None
    usual = np.quantile(candidate.gaps[close][sample_by_weight(areas[close] + 1e-30, 100)], 0.8)
    return max(_LOOSE * tolerance, 1.5 * float(usual))


def _neighbors(
    neighborhood: FilletNeighborhood, around: Surroundings, rows: Indices
) -> Iterator[tuple[Wall, Wall, Mask]]:
    """Pairs of walls, each with the selected faces that have both among their nearest."""
    if len(around.walls) < 2:
        return
    centers = neighborhood.mesh.facets.centers[rows]
    gaps = np.array([wall.tree.query(centers, eps=0.2)[0] for wall in around.walls])
    near = gaps <= np.sort(gaps, axis=0)[:_NEAREST_WALLS][-1]
    for first, second in combinations(range(len(near)), 2):
        if (both := near[first] & near[second]).any():
            apart = gaps[first] + gaps[second]
            both |= apart <= 1.5 * np.median(apart[both])
            yield around.walls[first], around.walls[second], both


def _claims(
    neighborhood: FilletNeighborhood,
    around: Surroundings,
    rows: Indices,
    first: Wall,
    second: Wall,
    near: Mask,
) -> Iterator[BlendCandidate]:
    mesh, tolerance = neighborhood.mesh, around.tolerance
    triangles = mesh.triangles[rows]
    near = near & ~first.vertices[triangles].all(axis=1) & ~second.vertices[triangles].all(axis=1)
    if not near.any():
        return
    centers = mesh.facets.centers[rows]
    # Judge the sides where both walls are closest: farther off, their surfaces may cut anything.
    apart = sum(wall.tree.query(centers[near], eps=0.2)[0] for wall in (first, second))
    core = np.flatnonzero(near)[apart <= 1.5 * np.quantile(apart, 0.02) + neighborhood.width / 2]
    drawn = core[sample_by_weight(mesh.facets.weights[rows[core]] + 1e-30, _TRIED_FACES)]
    wall_pair = WallPair(
        *(OrientedWall.facing(wall.surface, centers[drawn]) for wall in (first, second))
    )
    points = mesh.points[triangles[drawn].ravel()]
    cosines = dot(*(side.offset(centers[drawn])[1] for side in wall_pair.sides))

    profiles: list[Profile | None] = []
    if np.median(1 - cosines**2) > PARALLEL:
        between = points[np.minimum(*wall_pair.wall_gaps(points)) > tolerance]
        if len(between):
            profiles.append(RollingBall.proposed(wall_pair, between, tolerance))
        profiles.append(Chamfer.proposed(wall_pair, mesh.facets.corners[rows[drawn]], tolerance))
    elif np.median(cosines) < 0:
        profiles.append(
            _full_round(neighborhood, wall_pair, rows[core[thinned(len(core), 2000)]], tolerance)
        )
    for profile in filter(None, profiles):
        if candidate := _claim(neighborhood, rows, near, (first, second), profile, tolerance):
            yield candidate


def _claim(
    neighborhood: FilletNeighborhood,
    rows: Indices,
    near: Mask,
    walls: tuple[Wall, Wall],
    profile: Profile,
    tolerance: float,
) -> BlendCandidate | None:
    """Measure a profile on the `near` ones of the selected faces."""
    mesh, faces = neighborhood.mesh, rows[near]
    used, corners = renumber(mesh.triangles[faces])
    distances, inside = (part[corners] for part in profile.measure(mesh.points[used]))
    misses = np.abs(distances).max(axis=1)
    spine = profile.follow(mesh.facets.centers[faces])
    contacts = profile.sections(spine.centers)[:, [0, -1]]
    widths = length(contacts[:, 0] - contacts[:, 1])
    is_between = spine.found & (inside.all(axis=1) | profile.measure(mesh.facets.centers[faces])[1])
    if isinstance(profile, Chamfer):
        chords = unit(contacts[:, 0] - contacts[:, 1])
        for side, contact in zip(profile.wall_pair.sides, contacts.swapaxes(0, 1), strict=True):
            is_between &= np.abs(dot(chords, side.offset(contact)[1])) > _CREASE
    is_own = is_between.copy()
    for wall, contact in zip(walls, contacts.swapaxes(0, 1), strict=True):
        is_own &= wall.tree.query(contact, eps=0.2)[0] < 0.4 * widths + neighborhood.width / 4
    if not is_own.any():
        return None
    # What fits closely may run on past the part of a wall that was found.
    slack = _LOOSE if tolerance <= neighborhood.exactness else 1.5
    close = mask_of(faces[is_between & (misses <= slack * tolerance)], len(mesh.triangles))
    is_own |= mesh.flood(close, mask_of(faces[is_own], len(close)))[faces]
    gaps = np.full(len(rows), np.inf)
    gaps[near] = np.where(is_own, misses, np.inf)
    return BlendCandidate(walls, profile, float(np.median(widths[is_own])), gaps)


def _full_round(
    neighborhood: FilletNeighborhood, wall_pair: WallPair, faces: Indices, tolerance: float
) -> FullRound | None:
    mesh = neighborhood.mesh.select_faces(faces)
    a, b = wall_pair.wall_gaps(mesh.points)
    radius = float(np.median(a + b)) / 2
    # The faces of a round lean toward its walls. Those between two end faces do not.
    facets = neighborhood.mesh.facets[faces]
    leaning = np.abs(dot(facets.normals, wall_pair.first.offset(facets.centers)[1]))
    if len(mesh.points) < 8 or np.average(leaning, weights=facets.weights) < 0.3:
        return None
    shapes = [shape_named("CYLINDER"), shape_named("TORUS")]
    pipe = find_surface(
        shapes, mesh.vertices, Subsample.of(mesh.vertices, mesh), True
    ).solution.surface
    assert isinstance(pipe, Cylinder | Torus)
    found = pipe.radius if isinstance(pipe, Cylinder) else pipe.minor_radius
    miss = float(np.quantile(np.abs(pipe.distance(mesh.points)), 0.7))
    if max(abs(found - radius), 10 * miss) > _OFF_ROUND * radius + 4 * tolerance:
        return None
    crest = facets.centers[leaning.argmin()]
    return FullRound(wall_pair, found, pipe, crest)
