"""Which two walls each part of the selection runs between, as the edges of the sharp part say.

Only the edges are read, and not their curves or corners. So it does no harm if the walls are
parallel, or never meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, length, mask_of, renumber, sample_by_weight
from ..base.progress import PAUSE, Work, collected, subtask
from ..mesh.halfedge_mesh import HalfedgeMesh, along_edges
from ..mesh.neighbors import kd_tree
from ..part.recognition import MAX_TURN
from ..part.wall_pair import OrientedWall, WallPair
from ..surfaces.analytic import AnalyticSurface
from .neighborhood import FilletNeighborhood
from .profiles import FullRound, Profile, simple_profile
from .sharp.blend_region import BlendRegion
from .sharp.reading import read_region
from .sharp.traced_part import TracedPart
from .sharp.traces import Trace
from .walls import Wall

_SAMPLED_FACES = 150  # Bounds the work of proposing a profile.
_MAX_ERROR = 0.06  # Of the width. A face that a profile misses by more is not clearly on it.
_CLOSE_ERROR = 0.015  # Of the width. A modeler's bevel is only nearly a rolling ball.
EXACT_SLACK = 4  # Tolerances. A few vertices of an exact fillet are that far off.
_MIN_NEW_SHARE = 0.4  # Of a candidate's area. With less unassigned, it repeats a larger one.
_MIN_SCAN_SHARE = 0.02  # Of the selected area. On a scan, a smaller candidate fits only noise.


@dataclass(frozen=True, eq=False)
class BlendCandidate:
    """A rough profile on one edge, and how far each triangle is from it."""

    walls: tuple[Wall, Wall]
    profile: Profile
    width: float
    errors: Floats  # Infinite for a triangle that is not on it.


@dataclass(frozen=True, eq=False)
class Pairing:
    region: BlendRegion
    walls: list[Wall]
    candidates: list[BlendCandidate]  # The largest first.
    labels: Indices  # For each triangle, the index of its candidate or -1.

    @cached_property
    def spill(self) -> Mask:
        """The triangles of the band that are on no candidate, but on the wall of one."""
        mesh, faces = self.region.mesh, np.flatnonzero(self.region.band & (self.labels < 0))
        spill, centers = np.zeros_like(self.region.band), mesh.facets.centers[faces]
        for wall in {wall for candidate in self.candidates for wall in candidate.walls}:
            spill[faces] |= np.abs(wall.surface.distance(centers)) < self.region.tolerance
        return spill


def pair_walls(neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface]) -> Work[Pairing]:
    """Propose a profile on each blended edge, and give each selected face to the closest."""
    polygons = np.arange(len(neighborhood.faces))
    reading = read_region(neighborhood, neighborhood, polygons, named, with_dependents=False)
    region, _ = yield from subtask(reading, 0, 0.9)
    walls = [
        Wall(wall.surface, (region.labels == label) & ~region.band, wall.surface in named)
        for label, wall in enumerate(region.walls)
    ]
    traced = yield from TracedPart.of(region)
    edges = [edge for edge, trace in traced.traces.items() if trace.is_on_bevel.any()]
    faces = np.flatnonzero(region.band)
    distances = yield from collected(_distances(traced, edge, faces) for edge in edges)
    nearest = np.min([np.full(len(faces), np.inf), *distances], axis=0)
    ends = {edge: traced.part.edges[edge].vertices[[0, -1]] for edge in edges}
    valences = np.bincount([corner for own in ends.values() for corner in set(own)])
    options = []
    for edge, own in zip(edges, distances, strict=True):
        yield PAUSE
        is_near = np.isfinite(own) & ((own <= nearest) | neighborhood.selected[faces])
        is_alone = valences[ends[edge]].max() == 1
        seeds = faces[is_near & (own <= nearest)]
        trace, (left, right) = traced.traces[edge], traced.part.sides[edge]
        work = _candidate(trace, (walls[right], walls[left]), seeds, faces[is_near], is_alone)
        options.append((yield from work))
    candidates = _without_repeats([option for option in options if option], region)
    errors = [np.full(len(polygons), np.inf), *(candidate.errors for candidate in candidates)]
    walls = [wall for wall in walls if wall.faces.any()]
    return Pairing(region, walls, candidates, np.argmin(errors, axis=0) - 1)


def _distances(traced: TracedPart, edge: int, faces: Indices) -> Floats:
    """How far faces lie from the middle of an edge's bevel, or infinity if they cannot be on it."""
    region, trace = traced.region, traced.traces[edge]
    steps = np.stack([trace.points[:-1], trace.points[1:]], axis=1)[trace.is_on_bevel]
    tree = kd_tree(along_edges(steps, trace.width / 4)[0])
    distances = tree.query(region.mesh.facets.centers[faces])[0]
    is_shared = np.isin(region.labels[faces], traced.part.sides[edge])
    is_near = is_shared | (distances < trace.width)
    is_near &= region.groups[faces] == region.vertex_groups[trace.vertices].max()
    return np.where(is_near, distances, np.inf)


def _candidate(
    trace: Trace, walls: tuple[Wall, Wall], seeds: Indices, near: Indices, is_alone: bool
) -> Work[BlendCandidate | None]:
    """The profile of the faces that are nearest to an edge, spread over the `near` ones on it.

    Where the edge meets no other, its faces belong to it however poorly that profile fits.
    """
    if not len(seeds):
        return None
    region, mesh = trace.region, trace.region.mesh
    areas = mesh.facets.weights + TINY
    sample = seeds[sample_by_weight(areas[seeds], _SAMPLED_FACES)]
    centers = mesh.facets.centers[sample]
    pair = WallPair(*(OrientedWall.facing(wall.surface, centers) for wall in walls))
    profile: Profile | None
    if trace.turn > MAX_TURN:
        between = seeds[pair.clearance(mesh.facets.centers[seeds]) > region.tolerance]
        profile = yield from FullRound.spanning(
            pair, HalfedgeMesh.of(mesh.select_faces(between)), region.tolerance
        )
    else:
        profile = simple_profile(pair, mesh.facets.corners[sample], region.tolerance)
    if profile is None or not (balls := profile.follow(centers)).found.any():
        return None
    sections = profile.sections(balls.centers[balls.found])
    width = float(np.median(length(sections[:, 0] - sections[:, -1])))
    used, corners = renumber(mesh.triangles[near])
    errors = np.full(len(areas), np.inf)
    errors[near] = np.abs(profile.measure(mesh.points[used])[0])[corners].max(axis=1)
    # Past a contact line, a face is measured to the wall. It may be a spill of the selection.
    past = near[~profile.measure(mesh.facets.centers[near])[1]]
    is_spill = (errors[past] <= 2 * region.tolerance) | ~np.isin(past, seeds)
    errors[past[is_spill]] = np.inf
    if not len(usual := errors[sample][np.isfinite(errors[sample])]):
        return None
    is_on = errors < _error_bound(usual, width, region, is_alone)
    is_on = mesh.flood(is_on, is_on & mask_of(seeds, len(areas)))
    return BlendCandidate(walls, profile, width, np.where(is_on, errors, np.inf))


def _error_bound(errors: Floats, width: float, region: BlendRegion, is_alone: bool) -> float:
    """The error within which a profile's faces lie, given that of a sample of them."""
    tolerance = region.tolerance
    if region.spacing:
        return np.inf if is_alone else max(3 * tolerance, 2 * _MAX_ERROR * width)
    is_close = errors < _CLOSE_ERROR * width + tolerance
    if is_close.sum() > 0.6 * np.sum(errors < _MAX_ERROR * width):
        errors = errors[is_close]
    elif is_alone:
        return np.inf
    return max(EXACT_SLACK * tolerance, 1.5 * float(np.quantile(errors, 0.8)))


def _without_repeats(
    options: Sequence[BlendCandidate], region: BlendRegion
) -> list[BlendCandidate]:
    """The candidates, the largest first, but for those whose faces a larger one has.

    Where a selection stops in the middle of a fillet, the rest of it makes short edges of its own.
    """
    areas, candidates, is_free = region.mesh.facets.weights, [], region.band.copy()
    least = _MIN_SCAN_SHARE * (areas @ region.band) if region.spacing else 0.0
    for candidate in sorted(options, key=lambda option: -areas @ np.isfinite(option.errors)):
        is_own = np.isfinite(candidate.errors)
        if areas @ (is_own & is_free) > max(least, _MIN_NEW_SHARE * (areas @ is_own)):
            candidates.append(candidate)
            is_free &= ~is_own
    return candidates
