"""From a selection to its stretches and corners."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Mask, length, thinned
from ..base.errors import FitError
from ..base.progress import Work
from ..results.footprint import FaceLayer
from .algebraic_blend import BlendProfile
from .corners import KINKED, fit_corner, flattened, nearby_sets
from .edge_blend import Stretch
from .model_selection import fit_profile, is_meshable
from .neighborhood import Site
from .pairing import Claim, Pairing
from .profiles import Profile
from .request import FilletRequest
from .spine import Track, tracks
from .variable_radius import VariableBall
from .wall_search import is_explained, survey
from .walls import Surroundings

_LEAST_EXPLAINED = 0.3
_FITTED_POINTS = 3000
_COMPACT = 0.15  # The width of a selection that may be a corner.
_ROUGH_CORNER = 0.15  # Where fillets of unequal radius meet, the corner is there but no ball.
_WORST = 0.05  # The usual error, as a share of the width, beyond which it is no fillet.


@dataclass(frozen=True, eq=False)
class Solved:
    site: Site
    around: Surroundings
    stretches: list[Stretch]  # The largest first, and corners last.
    unexplained: Mask


def solve(site: Site, request: FilletRequest) -> Work[Solved]:
    """`request` is in the site's space."""
    around, pairing = yield from survey(site, request)
    if corner := _lone_corner(site, around, pairing, request):
        return Solved(site, around, [corner], np.zeros_like(around.chosen))
    stretches, spare = [], pairing.unexplained.copy()
    for index, claim in enumerate(pairing.claims):
        yield 0.6 + 0.2 * index / len(pairing.claims)
        for stretch in _stretches(site, around, claim, pairing.owners == index, spare, request):
            stretches.append(stretch)
            spare &= ~stretch.faces
    corners = list(_corners(site, around, stretches, spare, request))
    done = np.any([np.zeros_like(spare), *(one.faces for one in stretches + corners)], axis=0)
    unexplained = (pairing.unexplained | (pairing.owners >= 0)) & ~done
    areas = site.mesh.facets.weights
    if areas @ done <= _LEAST_EXPLAINED * (areas @ (done | unexplained)):
        raise FitError(
            "No walls were found on both sides of the selection. Select only the fillet's own "
            "faces, in face select mode, with some unselected faces left beside it"
            if len(around.walls) < 2
            else "The selection is nothing like a fillet or a chamfer between its neighbors. "
            "Select the rounded faces along an edge, from one wall to the other"
        )
    return Solved(site, around, stretches + corners, unexplained)


def _lone_corner(
    site: Site, around: Surroundings, pairing: Pairing, request: FilletRequest
) -> Stretch | None:
    """The selection as nothing but a corner, if three walls are named or no two explain it."""
    may_be_corner = site.width > _COMPACT and not is_explained(site, around, pairing)
    if len(request.walls) < 3 and not may_be_corner:
        return None
    choices = nearby_sets(site, around.chosen, around.walls)
    return fit_corner(site, around.chosen, choices, request, around.tolerance)


def _stretches(
    site: Site, around: Surroundings, claim: Claim, faces: Mask, spare: Mask, request: FilletRequest
) -> Iterator[Stretch]:
    """One for each separate run between the claim's walls. It may take in `spare` faces."""
    mesh, tolerance = site.mesh, around.tolerance
    for track, own in _runs(site, claim.profile, faces, claim.width):
        profile = fit_profile(claim.profile, track, _points(site, own), tolerance, request)
        if isinstance(profile, VariableBall | BlendProfile) and spare.any():
            # The rough claim was for one radius, and left out the parts that are far from it.
            for _ in range(2):
                near = np.abs(profile.measure(mesh.points)[0]) < 3 * tolerance + 0.02 * claim.width
                wider = mesh.flood(own | (spare & near[mesh.triangles].all(axis=1)), own)
                if wider.sum() == own.sum():
                    break
                longer, more = next(_runs(site, claim.profile, wider, claim.width), (track, own))
                again = replace(request, method=profile.method)
                refitted = fit_profile(claim.profile, longer, _points(site, more), tolerance, again)
                if is_meshable(refitted, longer):
                    track, own, profile = longer, more, refitted
        if not is_meshable(profile, track) and request.method in ("VARIABLE", "BLEND"):
            raise FitError("That method gives no usable surface between these walls. Try Auto")
        track = _trimmed(profile, track, mesh.points[mesh.vertices_of(own)])
        stretch = Stretch.along(profile, claim.walls, track, own, site.placement)
        miss = np.median(np.abs(stretch.sheet.distance(_points(site, own))))
        is_close = miss < _WORST * claim.width + tolerance or request.method != "AUTO"
        if is_close and (profile.method == "CHAMFER" or stretch.tangency() < KINKED):
            yield stretch


def _points(site: Site, faces: Mask) -> Floats:
    points = site.mesh.points[site.mesh.vertices_of(faces)]
    return points[thinned(len(points), _FITTED_POINTS)]


def _runs(site: Site, rough: Profile, faces: Mask, width: float) -> Iterator[tuple[Track, Mask]]:
    if faces.sum() < 2:
        return
    facets = site.mesh.facets[faces]
    layer = FaceLayer.over(facets, 2000)
    found = list(tracks(rough.follow, layer.points, max(width / 2, 2 * layer.spacing)))
    centers = rough.follow(facets.centers).centers
    apart = [length(track.at(track.place_of(centers).clip(0, 1)) - centers) for track in found]
    for index, track in enumerate(found):
        own = faces.copy()
        own[faces] = np.argmin(apart, axis=0) == index
        if own.sum() >= 2:
            yield track, own


def _trimmed(profile: Profile, track: Track, points: Floats) -> Track:
    """The profile's own track, from the first of the points to the last."""
    own = Track(profile.follow(track.stations).centers, track.closed)
    if track.closed:
        return own
    balls = profile.follow(points)
    places = own.place_of(balls.centers[balls.found]).clip(-0.1, 1.1)
    low, high = (places.min(), places.max()) if len(places) else (0, 1)
    return Track(own.at(np.linspace(low, high, len(own.stations))), False)


def _corners(
    site: Site,
    around: Surroundings,
    stretches: Sequence[Stretch],
    faces: Mask,
    request: FilletRequest,
) -> Iterator[Stretch]:
    """The leftover pieces in which stretches with three or more walls between them end."""
    mesh = site.mesh
    pieces = mesh.pieces(faces)
    for label in np.flatnonzero(np.bincount(pieces[faces]) > (0 if around.is_exact else 5)):
        piece = pieces == label
        beside = mesh.touching(mesh.vertices_of(piece))
        meeting = [stretch for stretch in stretches if (stretch.faces & beside).any()]
        walls = list(dict.fromkeys(wall for stretch in meeting for wall in stretch.walls))
        if len(meeting) > 2 and len(walls) == len(meeting):
            corner = fit_corner(site, piece, [walls], request, around.tolerance, _ROUGH_CORNER)
            is_flat = all(stretch.method == "CHAMFER" for stretch in meeting)
            if corner:
                yield flattened(corner) if is_flat and corner.method == "ROLLING_BALL" else corner
