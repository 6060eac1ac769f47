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
from .edge_blend import EdgeBlend
from .model_selection import fit_profile, is_meshable
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate, Pairing
from .profiles import Profile
from .request import FilletRequest
from .spine import Spine, tracks
from .variable_radius import VariableBall
from .wall_search import is_explained, survey
from .walls import Surroundings

_LEAST_EXPLAINED = 0.3
_FITTED_POINTS = 3000
_COMPACT = 0.15  # The width of a selection that may be a corner.
_ROUGH_CORNER = 0.15  # Where fillets of unequal radius meet, the corner is there but no ball.
_WORST = 0.05  # The usual error, as a share of the width, beyond which it is no fillet.


@dataclass(frozen=True, eq=False)
class RecognizedFillet:
    neighborhood: FilletNeighborhood
    around: Surroundings
    blends: list[EdgeBlend]  # The largest first, and corners last.
    unexplained: Mask


def solve(neighborhood: FilletNeighborhood, request: FilletRequest) -> Work[RecognizedFillet]:
    """`request` is in the site's space."""
    around, pairing = yield from survey(neighborhood, request)
    if corner := _lone_corner(neighborhood, around, pairing, request):
        return RecognizedFillet(neighborhood, around, [corner], np.zeros_like(around.chosen))
    blends, spare = [], pairing.unexplained.copy()
    for index, candidate in enumerate(pairing.candidates):
        yield 0.6 + 0.2 * index / len(pairing.candidates)
        for blend in _stretches(
            neighborhood, around, candidate, pairing.owners == index, spare, request
        ):
            blends.append(blend)
            spare &= ~blend.faces
    corners = list(_corners(neighborhood, around, blends, spare, request))
    done = np.any([np.zeros_like(spare), *(one.faces for one in blends + corners)], axis=0)
    unexplained = (pairing.unexplained | (pairing.owners >= 0)) & ~done
    areas = neighborhood.mesh.facets.weights
    if areas @ done <= _LEAST_EXPLAINED * (areas @ (done | unexplained)):
        raise FitError(
            "No walls were found on both sides of the selection. Select only the fillet's own "
            "faces, in face select mode, with some unselected faces left beside it"
            if len(around.walls) < 2
            else "The selection is nothing like a fillet or a chamfer between its neighbors. "
            "Select the rounded faces along an edge, from one wall to the other"
        )
    return RecognizedFillet(neighborhood, around, blends + corners, unexplained)


def _lone_corner(
    neighborhood: FilletNeighborhood, around: Surroundings, pairing: Pairing, request: FilletRequest
) -> EdgeBlend | None:
    """The selection as nothing but a corner, if three walls are named or no two explain it."""
    may_be_corner = neighborhood.width > _COMPACT and not is_explained(
        neighborhood, around, pairing
    )
    if len(request.walls) < 3 and not may_be_corner:
        return None
    choices = nearby_sets(neighborhood, around.chosen, around.walls)
    return fit_corner(neighborhood, around.chosen, choices, request, around.tolerance)


def _stretches(
    neighborhood: FilletNeighborhood,
    around: Surroundings,
    candidate: BlendCandidate,
    faces: Mask,
    spare: Mask,
    request: FilletRequest,
) -> Iterator[EdgeBlend]:
    """One for each separate run between the claim's walls. It may take in `spare` faces."""
    mesh, tolerance = neighborhood.mesh, around.tolerance
    for spine_curve, own in _runs(neighborhood, candidate.profile, faces, candidate.width):
        profile = fit_profile(
            candidate.profile, spine_curve, _points(neighborhood, own), tolerance, request
        )
        if isinstance(profile, VariableBall | BlendProfile) and spare.any():
            # The rough claim was for one radius, and left out the parts that are far from it.
            for _ in range(2):
                near = (
                    np.abs(profile.measure(mesh.points)[0]) < 3 * tolerance + 0.02 * candidate.width
                )
                wider = mesh.flood(own | (spare & near[mesh.triangles].all(axis=1)), own)
                if wider.sum() == own.sum():
                    break
                longer, more = next(
                    _runs(neighborhood, candidate.profile, wider, candidate.width),
                    (spine_curve, own),
                )
                again = replace(request, method=profile.method)
                refitted = fit_profile(
                    candidate.profile, longer, _points(neighborhood, more), tolerance, again
                )
                if is_meshable(refitted, longer):
                    spine_curve, own, profile = longer, more, refitted
        if not is_meshable(profile, spine_curve) and request.method in ("VARIABLE", "BLEND"):
            raise FitError("That method gives no usable surface between these walls. Try Auto")
        spine_curve = _trimmed(profile, spine_curve, mesh.points[mesh.vertices_of(own)])
        blend = EdgeBlend.along(profile, candidate.walls, spine_curve, own, neighborhood.placement)
        miss = np.median(np.abs(blend.sheet.distance(_points(neighborhood, own))))
        is_close = miss < _WORST * candidate.width + tolerance or request.method != "AUTO"
        if is_close and (profile.method == "CHAMFER" or blend.tangency() < KINKED):
            yield blend


def _points(neighborhood: FilletNeighborhood, faces: Mask) -> Floats:
    points = neighborhood.mesh.points[neighborhood.mesh.vertices_of(faces)]
    return points[thinned(len(points), _FITTED_POINTS)]


def _runs(
    neighborhood: FilletNeighborhood, rough: Profile, faces: Mask, width: float
) -> Iterator[tuple[Spine, Mask]]:
    if faces.sum() < 2:
        return
    facets = neighborhood.mesh.facets[faces]
    layer = FaceLayer.over(facets, 2000)
    found = list(tracks(rough.follow, layer.points, max(width / 2, 2 * layer.spacing)))
    centers = rough.follow(facets.centers).centers
    apart = [
        length(spine_curve.at(spine_curve.place_of(centers).clip(0, 1)) - centers)
        for spine_curve in found
    ]
    for index, spine_curve in enumerate(found):
        own = faces.copy()
        own[faces] = np.argmin(apart, axis=0) == index
        if own.sum() >= 2:
            yield spine_curve, own


def _trimmed(profile: Profile, spine_curve: Spine, points: Floats) -> Spine:
    """The profile's own track, from the first of the points to the last."""
    own = Spine(profile.follow(spine_curve.stations).centers, spine_curve.closed)
    if spine_curve.closed:
        return own
    balls = profile.follow(points)
    places = own.place_of(balls.centers[balls.found]).clip(-0.1, 1.1)
    low, high = (places.min(), places.max()) if len(places) else (0, 1)
    return Spine(own.at(np.linspace(low, high, len(own.stations))), False)


def _corners(
    neighborhood: FilletNeighborhood,
    around: Surroundings,
    blends: Sequence[EdgeBlend],
    faces: Mask,
    request: FilletRequest,
) -> Iterator[EdgeBlend]:
    """The leftover pieces in which stretches with three or more walls between them end."""
    mesh = neighborhood.mesh
    pieces = mesh.pieces(faces)
    for label in np.flatnonzero(np.bincount(pieces[faces]) > (0 if around.is_exact else 5)):
        piece = pieces == label
        beside = mesh.touching(mesh.vertices_of(piece))
        meeting = [blend for blend in blends if (blend.faces & beside).any()]
        walls = list(dict.fromkeys(wall for blend in meeting for wall in blend.walls))
        if len(meeting) > 2 and len(walls) == len(meeting):
            corner = fit_corner(
                neighborhood, piece, [walls], request, around.tolerance, _ROUGH_CORNER
            )
            is_flat = all(blend.method == "CHAMFER" for blend in meeting)
            if corner:
                yield flattened(corner) if is_flat and corner.method == "ROLLING_BALL" else corner
