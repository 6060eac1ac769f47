"""Fillet recognition: from a selection to its edge blends and the corners where they meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask, length
from ..base.errors import FitError
from ..base.progress import PAUSE, Work, subtask
from ..results.footprint import FaceLayer
from .algebraic_blend import BlendProfile
from .blends_on_blends import with_blends_on_blends
from .corners import chamfer_corner, corner_faces, fit_corner, nearby_wall_sets
from .edge_blend import MAX_KINK, EdgeBlend
from .model_selection import fit_profile, is_meshable
from .neighborhood import FilletNeighborhood
from .pairing import BlendCandidate, Pairing, pair_walls
from .profiles import Profile
from .request import FilletRequest
from .spine import Spine, trace_spines
from .wall_refitting import with_refitted_walls
from .walls import Wall

_MIN_EXPLAINED_SHARE = 0.3  # Of the selected area. With less, the selection is not a fillet.
_MAX_POINTS = 3000  # Bounds the work of fitting one profile.
_MAX_BLEND_ERROR = 0.05  # Of the width. A surface with a larger median error is no fillet.
_MIN_CORNER_WIDTH = 0.15  # Of the selection's size. A narrower selection is a strip, not a corner.
_MIN_CORNER_SHARE = 0.2  # Of the selected area. If less is on no edge, the selection is no corner.
_MAX_LONE_CORNER_ERROR = 0.04  # Of the corner's size. Only the fit shows that it is a corner.
_MAX_CORNER_ERROR = 0.15  # Of the corner's size. Unequal fillets meet in a corner that is no ball.


@dataclass(frozen=True, eq=False)
class RecognizedFillet:
    neighborhood: FilletNeighborhood
    pairing: Pairing
    blends: list[EdgeBlend]  # The largest first, and corners last.
    unexplained: Mask  # The selected faces that are on no blend and no wall.


def recognize_fillet(
    neighborhood: FilletNeighborhood, request: FilletRequest
) -> Work[RecognizedFillet]:
    """Find and fit the selection's blends. `request` is in the neighborhood's space."""
    pairing = yield from subtask(pair_walls(neighborhood, request.walls), 0, 0.5)
    band, areas = pairing.region.band, neighborhood.mesh.facets.weights
    if pairing.region.spacing:
        pairing = yield from with_refitted_walls(pairing)
        labels = np.where(corner_faces(neighborhood, band, pairing.candidates), -1, pairing.labels)
    else:
        pairing = yield from subtask(with_blends_on_blends(neighborhood, pairing), 0.5, 0.1)
        labels = pairing.labels
    fitter, spare = _BlendFitter(neighborhood, pairing, request), band & (labels < 0)
    spare &= ~pairing.spill
    is_compact = neighborhood.width > _MIN_CORNER_WIDTH
    may_be_corner = is_compact and areas @ spare > _MIN_CORNER_SHARE * (areas @ band)
    if (may_be_corner or len(request.walls) > 2) and (corner := (yield from fitter.lone_corner())):
        return RecognizedFillet(neighborhood, pairing, [corner], np.zeros_like(spare))
    blends = []
    for index, candidate in enumerate(pairing.candidates):
        yield 0.6 + 0.2 * index / len(pairing.candidates)
        blends += yield from fitter.edge_blends(candidate, labels == index)
    blends += yield from fitter.corners(blends, spare)
    explained = np.any([np.zeros_like(spare), *(blend.faces for blend in blends)], axis=0)
    unexplained = band & neighborhood.selected & ~explained & ~pairing.spill
    if areas @ explained <= _MIN_EXPLAINED_SHARE * (areas @ (explained | unexplained)):
        raise FitError(
            "No walls were found on both sides of the selection. Select only the fillet's own "
            "faces, in face select mode, with some unselected faces left beside it"
            if len(pairing.walls) < 2
            else "The selection is nothing like a fillet or a chamfer between its neighbors. "
            "Select the rounded faces along an edge, from one wall to the other"
        )
    return RecognizedFillet(neighborhood, pairing, blends, unexplained)


@dataclass(frozen=True, eq=False)
class _BlendFitter:
    neighborhood: FilletNeighborhood
    pairing: Pairing
    request: FilletRequest

    def lone_corner(self) -> Work[EdgeBlend | None]:
        """Fit the whole selection as one corner."""
        faces = self.pairing.region.band
        wall_sets = nearby_wall_sets(self.neighborhood.mesh, faces, self.pairing.walls)
        return self._fit_corner(faces, wall_sets, _MAX_LONE_CORNER_ERROR)

    def corners(self, blends: Sequence[EdgeBlend], spare: Mask) -> Work[list[EdgeBlend]]:
        """Fit each piece of the spare faces in which three or more edge blends end."""
        mesh, corners = self.neighborhood.mesh, []
        pieces, min_faces = mesh.face_components(spare), 6 if self.pairing.region.spacing else 1
        for label in np.flatnonzero(np.bincount(pieces[spare]) >= min_faces):
            yield PAUSE
            piece = pieces == label
            beside = mesh.touching(mesh.vertices_of(piece))
            meeting = [blend for blend in blends if (blend.faces & beside).any()]
            walls = list(dict.fromkeys(wall for blend in meeting for wall in blend.walls))
            is_corner = len(meeting) > 2 and len(walls) == len(meeting)
            if is_corner and (
                corner := (yield from self._fit_corner(piece, [walls], _MAX_CORNER_ERROR))
            ):
                is_flat = all(blend.method == "CHAMFER" for blend in meeting)
                is_ball = corner.method == "ROLLING_BALL"
                corners.append(chamfer_corner(corner) if is_flat and is_ball else corner)
        return corners

    def edge_blends(self, candidate: BlendCandidate, assigned: Mask) -> Work[list[EdgeBlend]]:
        """Fit each separate run of a candidate's faces."""
        neighborhood, method, blends = self.neighborhood, self.request.method, []
        tolerance = self.pairing.region.tolerance
        max_error = _MAX_BLEND_ERROR * candidate.width + tolerance
        for spine, faces in self._runs(candidate, assigned):
            points = neighborhood.points_of(faces, _MAX_POINTS)
            profile = yield from fit_profile(
                candidate.profile, spine, points, tolerance, self.request
            )
            if method in ("VARIABLE", "BLEND") and not is_meshable(profile, spine):
                raise FitError("That method gives no usable surface between these walls. Try Auto")
            yield PAUSE
            selected = neighborhood.points_of(faces & neighborhood.selected)
            spine = _trimmed_spine(profile, spine, selected)
            blend = EdgeBlend.along(profile, candidate.walls, spine, faces, neighborhood.placement)
            distances = blend.surface.distance(points)
            is_meant = not self.pairing.region.spacing or method != "AUTO"
            is_close = is_meant or np.median(np.abs(distances)) < max_error
            if is_close and (profile.method == "CHAMFER" or blend.tangency() < MAX_KINK):
                blends.append(blend)
        return blends

    def _runs(self, candidate: BlendCandidate, faces: Mask) -> Iterator[tuple[Spine, Mask]]:
        """Split faces into unbroken runs between a candidate's walls, each with its spine."""
        if faces.sum() < 2:
            return
        facets, follow = self.neighborhood.mesh.facets[faces], candidate.profile.follow
        layer = FaceLayer.over(facets, 2000)
        max_gap = max(candidate.width / 2, 2 * layer.spacing)
        spines = list(trace_spines(follow, layer.points, max_gap))
        centers = follow(facets.centers).centers
        feet = [spine.points_at(spine.parameters_of(centers).clip(0, 1)) for spine in spines]
        distances = [length(foot - centers) for foot in feet]
        for index, spine in enumerate(spines):
            run = faces.copy()
            run[faces] = np.argmin(distances, axis=0) == index
            if (run & self.neighborhood.selected).sum() >= 2:
                yield spine, run

    def _fit_corner(
        self, faces: Mask, wall_sets: Sequence[Sequence[Wall]], max_error: float
    ) -> Work[EdgeBlend | None]:
        tolerance = self.pairing.region.tolerance
        return fit_corner(self.neighborhood, faces, wall_sets, self.request, tolerance, max_error)


def _trimmed_spine(profile: Profile, rough: Spine, points: Floats) -> Spine:
    """The spine of a fitted profile, from the first of the points to the last."""
    spine = rough.projected(profile.follow)
    if spine.closed:
        return spine
    balls = profile.follow(points)
    parameters = spine.parameters_of(balls.centers[balls.found]).clip(-0.1, 1.1)
    low, high = (parameters.min(), parameters.max()) if len(parameters) else (0, 1)
    # A blend's contact lines curve more than the edge that its stations were spaced for.
    count = len(spine.stations) * (2 if isinstance(profile, BlendProfile) else 1)
    return Spine(spine.points_at(np.linspace(low, high, count)), closed=False)
