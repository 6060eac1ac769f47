"""Which two walls each part of the selection runs between, as the edges of the sharp part say."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Floats, Mask, sample_by_weight
from ..base.progress import PAUSE, Work, collected
from ..mesh.halfedge_mesh import along_edges
from ..mesh.neighbors import kd_tree
from ..mesh.orientation import orient_faces
from ..surfaces.analytic import AnalyticSurface
from .neighborhood import FilletNeighborhood
from .pairing import MIN_NEW_SHARE, BlendCandidate, Pairing, exact_error_bound
from .profiles import Chamfer, Profile, RollingBall
from .sharp.exact_reading import ExactReader
from .sharp.old_bevels import OldBevel
from .sharp.part import FaultsError, SharpPart
from .walls import Surroundings, Wall

_REACH = 1.3  # In setbacks. A face that lies farther from an edge is not part of its bevel.


def pair_by_graph(
    neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface]
) -> Work[tuple[Surroundings, Pairing] | None]:
    """The walls and their pairs, if the selection is whole bevels that have a sharp part."""
    if neighborhood.cell_size:
        return None
    oriented = replace(neighborhood, mesh=orient_faces(neighborhood.mesh))
    reader = ExactReader(oriented, np.arange(len(neighborhood.faces)), named)
    yield PAUSE
    if (found := reader.exact_band()) is None:
        return None
    yield PAUSE
    band, dependents = found
    if not (
        region := (yield from reader.region(band & ~dependents, dependents & False, may_grow=False))
    ):
        return None
    if not np.array_equal(region.band, neighborhood.selected):
        return None
    try:
        part = yield from SharpPart.of(region)
    except FaultsError:
        return None
    walls = [
        Wall(
            wall.surface,
            (region.labels == label) & ~region.band,
            neighborhood,
            wall.surface in named,
        )
        for label, wall in enumerate(region.walls)
    ]
    blended = [
        [coedge.edge for coedge in corner.coedges if coedge.edge.is_blended]
        for corner in part.corners
    ]
    meeting = {edge for edges in blended if len(edges) > 1 for edge in edges}
    found_on_edges = (_candidate(b, walls, b.edge in meeting) for b in part.bevels.values())
    options = filter(None, (yield from collected(found_on_edges)))
    if not (candidates := _without_repeats(options, region.mesh.facets.weights[region.band])):
        return None
    errors, labels = np.array([own.errors for own in candidates]), np.full(len(band), -1)
    labels[region.band] = np.where(np.isfinite(errors).any(axis=0), errors.argmin(axis=0), -1)
    around = Surroundings([w for w in walls if w.faces.any()], region.band, region.tolerance, True)
    return around, Pairing(candidates, labels, region.band & (labels < 0), np.inf)


def _without_repeats(options: Iterable[BlendCandidate], areas: Floats) -> list[BlendCandidate]:
    """The candidates, the largest first, but for those whose faces a larger one has.

    Where a selection stops in the middle of a fillet, the rest of it makes short edges of its own.
    """
    candidates, is_free = [], np.ones(len(areas), bool)
    for candidate in sorted(options, key=lambda option: -areas @ np.isfinite(option.errors)):
        is_own = np.isfinite(candidate.errors)
        if areas @ (is_own & is_free) > MIN_NEW_SHARE * (areas @ is_own):
            candidates.append(candidate)
            is_free &= ~is_own
    return candidates


def _candidate(bevel: OldBevel, walls: list[Wall], has_corners: bool) -> BlendCandidate | None:
    """The profile on one edge, with an error for each face of the band that lies on it."""
    edge, region = bevel.edge, bevel.edge.region
    facets, feet = region.mesh.facets[region.band], edge.polyline.points
    samples = along_edges(np.stack([feet[:-1], feet[1:]], axis=1), bevel.setback / 2)[0]
    is_near: Mask = kd_tree(samples).query(facets.centers)[0] < _REACH * bevel.setback
    is_near &= np.isin(region.labels[region.band], (edge.left, edge.right))
    if not is_near.any():
        return None
    corners, wall_pair = facets.corners[is_near], bevel.wall_pair
    profile: Profile | None = (
        Chamfer.proposed(wall_pair, corners, region.tolerance)
        if bevel.is_chamfer
        else RollingBall(wall_pair, bevel.radius)
    )
    if profile is None:
        return None
    errors: Floats = np.full(len(facets), np.inf)
    errors[is_near] = np.abs(profile.measure(corners.reshape(-1, 3))[0]).reshape(-1, 3).max(axis=1)
    width = 2 * bevel.setback * float(np.cos(edge.turn / 2))
    candidate = BlendCandidate((walls[edge.right], walls[edge.left]), profile, width, errors, True)
    bound = exact_error_bound(candidate, facets.weights, region.tolerance)
    usual = errors[is_near][sample_by_weight(facets.weights[is_near] + TINY, 100)]
    errors[errors > (bound or (1.5 * np.quantile(usual, 0.8) if has_corners else np.inf))] = np.inf
    return candidate
