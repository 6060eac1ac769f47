"""Which two walls each part of the selection runs between.

Each nearby pair of walls proposes a rolling ball and a chamfer, or a full round if the walls are
parallel. The candidate that explains the most is taken, then the best for what is left, and so on.
"""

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
from ..base.progress import PAUSE, Work, collected
from ..estimation.search import search_surface
from ..estimation.subsample import Subsample
from ..part.wall_pair import OrientedWall, WallPair
from ..surfaces.catalog import shape_named
from ..surfaces.cylinder import Cylinder
from ..surfaces.torus import Torus
from .neighborhood import FilletNeighborhood
from .profiles import Chamfer, FullRound, Profile, RollingBall
from .walls import Surroundings, Wall

_NEAREST_WALLS = 7  # A short fillet has two walls, two ends, and the walls of its neighbors.
_SAMPLED_FACES = 150  # Bounds the work of proposing a profile.
_PARALLEL_SQUARED_SINE = 0.03  # Of 10°. Walls within that angle have no edge to speak of.
_MAX_ERROR = 0.06  # Of the width. A profile that misses by more is not what joins these walls.
_CLOSE_ERROR = 0.015  # Of the width. A modeler's bevel is only nearly a rolling ball.
_EXACT_SLACK = 4  # Tolerances. A few vertices of an exact fillet are that far off.
_MIN_CHAMFER_SINE = np.sin(np.radians(8))  # A face at less of an angle to a wall continues it.
_MIN_SCAN_SHARE = 0.02  # Of the selected area. On a scan, a smaller candidate fits only noise.
MIN_NEW_SHARE = 0.4  # Of a candidate's area. With less unassigned, it repeats an earlier one.
_MAX_ROUND_ERROR = 0.04  # Of the radius. A full round spans the distance between its walls.
_MIN_ROUND_COSINE = 0.3  # A round's faces lean toward its walls. Those between end faces do not.


@dataclass(frozen=True, eq=False)
class BlendCandidate:
    """A rough profile between two walls, and how far each selected face is from it."""

    walls: tuple[Wall, Wall]
    profile: Profile
    width: float
    errors: Floats  # Infinite for a face that is not between the walls.
    is_certain: bool = False  # Whether it is known to be a bevel, however poorly the profile fits.


@dataclass(frozen=True, eq=False)
class Pairing:
    candidates: list[BlendCandidate]
    labels: Indices  # For each triangle of the neighborhood, the index of its candidate or -1.
    unexplained: Mask  # The selected faces that are on no candidate and no wall.
    score: float  # Higher for a closer fit to more of the selection.


def pair_walls(neighborhood: FilletNeighborhood, around: Surroundings) -> Work[Pairing]:
    """Assign the selected faces greedily to candidates between pairs of walls."""
    selected, tolerance = np.flatnonzero(around.selected), around.tolerance
    areas = neighborhood.mesh.facets.weights[selected]
    proposer = _Proposer(neighborhood, selected, tolerance)
    centers = neighborhood.mesh.facets.centers[selected]
    distances = yield from collected(wall.rough_distance(centers) for wall in around.walls)
    candidates = []
    for walls, near in _nearby_pairs(around.walls, np.array(distances)):
        yield PAUSE
        candidates += yield from proposer.candidates(walls, near)
    unassigned, score = np.ones(len(selected), bool), 0.0
    taken: dict[BlendCandidate, Mask] = {}  # Each with its inliers among the selected faces.

    def gains(candidate: BlendCandidate) -> Floats:
        """Each face's area times the log of how far within the allowed error it lies."""
        # A candidate far wider than the selection is allowed less error, not more.
        allowed = _MAX_ERROR * min(candidate.width, neighborhood.width**2 / candidate.width * 4)
        closeness = (allowed + tolerance) / (candidate.errors + tolerance)
        return areas * unassigned * np.log(np.maximum(closeness, 1))

    while candidates:
        yield PAUSE
        best = max(candidates, key=lambda candidate: gains(candidate).sum())
        gain = gains(best)
        if not gain.any():
            break
        candidates = [candidate for candidate in candidates if candidate.walls != best.walls]
        exact_bound = exact_error_bound(best, areas, tolerance) if around.is_exact else None
        inliers = best.errors <= (exact_bound or max(3 * tolerance, 2 * _MAX_ERROR * best.width))
        new = inliers & unassigned
        if exact_bound is not None:
            is_credible = new.sum() >= (2 if isinstance(best.profile, Chamfer) else 4)
        else:
            has_area = areas @ new > _MIN_SCAN_SHARE * areas.sum()
            is_credible = has_area and new.sum() >= min(10, len(selected))
            if taken:  # What fits far worse than the first candidate is part of something else.
                first = next(iter(taken))
                typical = float(np.median(first.errors[taken[first]]))
                is_credible &= np.median(best.errors[inliers]) <= 3 * max(tolerance, typical)
        if is_credible and areas @ new > MIN_NEW_SHARE * (areas @ inliers):
            taken[best] = inliers
            score += float(gain.sum())
            unassigned &= ~inliers

    labels = np.full(len(around.selected), -1)
    if taken:
        errors = [np.where(taken[candidate], candidate.errors, np.inf) for candidate in taken]
        labels[selected] = np.where(unassigned, -1, np.argmin(errors, axis=0))
    unexplained = mask_of(selected[unassigned], len(labels))
    for wall in {wall for candidate in taken for wall in candidate.walls}:
        unexplained &= ~wall.vertices[neighborhood.mesh.triangles].all(axis=1)
    return Pairing(list(taken), labels, unexplained, score / areas.sum())


def exact_error_bound(candidate: BlendCandidate, areas: Floats, tolerance: float) -> float | None:
    """The error within which a candidate's faces lie, or None if most fit it only roughly."""
    errors, width = candidate.errors, candidate.width
    close = errors < _CLOSE_ERROR * width + tolerance
    if areas @ close <= 0.6 * (areas @ (errors < _MAX_ERROR * width)):
        return None
    typical = np.quantile(errors[close][sample_by_weight(areas[close] + 1e-30, 100)], 0.8)
    return max(_EXACT_SLACK * tolerance, 1.5 * float(typical))


def _nearby_pairs(walls: list[Wall], distances: Floats) -> Iterator[tuple[tuple[Wall, Wall], Mask]]:
    """Pairs of walls, each with the faces that have both among their nearest by `distances`."""
    if len(walls) < 2:
        return
    is_nearest = distances <= np.sort(distances, axis=0)[:_NEAREST_WALLS][-1]
    for first, second in combinations(range(len(walls)), 2):
        if (near := is_nearest[first] & is_nearest[second]).any():
            to_both = distances[first] + distances[second]
            near |= to_both <= 1.5 * np.median(to_both[near])
            yield (walls[first], walls[second]), near


@dataclass(frozen=True, eq=False)
class _Proposer:
    """Makes the candidates for a selection. Each `near` is a mask over the selected faces."""

    neighborhood: FilletNeighborhood
    selected: Indices
    tolerance: float

    def candidates(self, walls: tuple[Wall, Wall], near: Mask) -> Work[list[BlendCandidate]]:
        """Propose profiles between two walls, and measure each on the near faces."""
        mesh, tolerance = self.neighborhood.mesh, self.tolerance
        for wall in walls:
            near = near & ~wall.vertices[mesh.triangles[self.selected]].all(axis=1)
        if not near.any():
            return []
        # Judge the sides where both walls are closest: farther off, they may cut anything.
        faces, facets = self.selected[near], mesh.facets
        to_both = sum(wall.rough_distance(facets.centers[faces]) for wall in walls)
        closest = faces[to_both <= 1.5 * np.quantile(to_both, 0.02) + self.neighborhood.width / 2]
        sample = facets[closest[sample_by_weight(facets.weights[closest] + 1e-30, _SAMPLED_FACES)]]
        wall_pair = WallPair(*(OrientedWall.facing(wall.surface, sample.centers) for wall in walls))
        cosines = dot(*(side.offset(sample.centers)[1] for side in wall_pair.oriented_walls))

        profiles: list[Profile | None] = []
        if np.median(1 - cosines**2) > _PARALLEL_SQUARED_SINE:
            points = sample.corners.reshape(-1, 3)
            between = points[wall_pair.clearance(points) > tolerance]
            if len(between):
                profiles.append(RollingBall.proposed(wall_pair, between, tolerance))
            profiles.append(Chamfer.proposed(wall_pair, sample.corners, tolerance))
        elif np.median(cosines) < 0:
            some = closest[thinned(len(closest), 2000)]
            profiles.append((yield from self._full_round(wall_pair, some)))
        measured = (self._measure(profile, walls, near) for profile in profiles if profile)
        return [candidate for candidate in (yield from collected(measured)) if candidate]

    def _measure(
        self, profile: Profile, walls: tuple[Wall, Wall], near: Mask
    ) -> BlendCandidate | None:
        """Measure a profile on the near faces. Return None if it spans the walls at none."""
        mesh, faces = self.neighborhood.mesh, self.selected[near]
        used, corners = renumber(mesh.triangles[faces])
        distances, inside = (part[corners] for part in profile.measure(mesh.points[used]))
        misses, centers = np.abs(distances).max(axis=1), mesh.facets.centers[faces]
        balls = profile.follow(centers)
        contacts = profile.sections(balls.centers)[:, [0, -1]].swapaxes(0, 1)
        chords = contacts[0] - contacts[1]
        is_between = balls.found & (inside.all(axis=1) | profile.measure(centers)[1])
        if isinstance(profile, Chamfer):
            for side, contact in zip(profile.wall_pair.oriented_walls, contacts, strict=True):
                is_between &= np.abs(dot(unit(chords), side.offset(contact)[1])) > _MIN_CHAMFER_SINE
        # The contacts must fall on the walls' faces, not only on their unbounded surfaces.
        is_member, widths = is_between.copy(), length(chords)
        for wall, contact in zip(walls, contacts, strict=True):
            is_member &= wall.rough_distance(contact) < 0.4 * widths + self.neighborhood.width / 4
        if not is_member.any():
            return None
        # What fits closely may run on past the part of a wall that was found.
        slack = _EXACT_SLACK if self.tolerance <= self.neighborhood.exact_tolerance else 1.5
        close = mask_of(faces[is_between & (misses <= slack * self.tolerance)], len(mesh.triangles))
        is_member |= mesh.flood(close, mask_of(faces[is_member], len(close)))[faces]
        errors = np.full(len(near), np.inf)
        errors[near] = np.where(is_member, misses, np.inf)
        return BlendCandidate(walls, profile, float(np.median(widths[is_member])), errors)

    def _full_round(self, wall_pair: WallPair, faces: Indices) -> Work[FullRound | None]:
        """Fit a cylinder or a torus to the faces, and keep it if it spans the parallel walls."""
        mesh = self.neighborhood.mesh.select_faces(faces)
        facets = self.neighborhood.mesh.facets[faces]
        half_span = float(np.median(np.add(*wall_pair.distances(mesh.points)))) / 2
        cosines = np.abs(dot(facets.normals, wall_pair.first.offset(facets.centers)[1]))
        if len(mesh.points) < 8 or np.average(cosines, weights=facets.weights) < _MIN_ROUND_COSINE:
            return None
        shapes = [shape_named("CYLINDER"), shape_named("TORUS")]
        subsample = Subsample.of(mesh.vertices, mesh)
        pipe = (yield from search_surface(shapes, mesh.vertices, subsample, True)).solution.surface
        assert isinstance(pipe, Cylinder | Torus)
        radius = pipe.radius if isinstance(pipe, Cylinder) else pipe.minor_radius
        miss = float(np.quantile(np.abs(pipe.distance(mesh.points)), 0.7))
        allowed = _MAX_ROUND_ERROR * half_span + 4 * self.tolerance
        if max(abs(radius - half_span), 10 * miss) > allowed:
            return None
        return FullRound(wall_pair, radius, pipe, facets.centers[cosines.argmin()])
