"""Offsetting, resizing and moving faces. The part keeps its faces, and which of them adjoin."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, mask_of
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...mesh.samples import Facets
from ..crossings import Overlap, find_crossings
from .face_edit import FaceEdit
from .face_mesh import FaceMesh
from .following import Change, Followers
from .refilling import refilled

_HALVINGS = 8  # They find the largest change to within half a percent.
_MAX_CHANGE = 100.0  # Sizes. After a larger one, single precision would blur the part's details.
_MIN_WIDTH = 1e-6  # Of the size. A narrower triangle has no normal but that of its rounding.
_MIN_AREA_LEFT = 1e-3  # Of a triangle. With less it is used up.


class CollisionError(FitError):
    """A change cannot be made. `share` of it can, and the message says what stops the rest."""

    def __init__(self, cause: str, share: float) -> None:
        super().__init__(cause)
        self.share = share


def offset_by(faces: FaceMesh, chosen: Mask, distance: float) -> Change:
    offsets = chosen * faces.sides * distance / faces.placement.scale
    return Change(offsets, np.zeros((len(chosen), 3)))


def moved_by(faces: FaceMesh, chosen: Mask, shift: Floats) -> Change:
    return Change(np.zeros(len(chosen)), np.outer(chosen, shift) / faces.placement.scale)


def resized_to(faces: FaceMesh, chosen: Mask, radius: float) -> Change:
    radii = radii_of(faces, chosen)
    offsets = np.where(radii > 0, radius - radii, 0) / faces.placement.scale
    return Change(offsets, np.zeros((len(chosen), 3)))


def radii_of(faces: FaceMesh, chosen: Mask) -> Floats:
    """The radii of the chosen cylinders and spheres in the input's units. Other faces have 0."""
    if not (radii := faces.placement.scale * faces.face_radii * chosen).any():
        raise FitError(
            "No cylinder or sphere is selected. Select the wall of a hole or a boss, "
            "or use Offset Faces"
        )
    return radii


def reshaped(faces: FaceMesh, chosen: Mask, change: Change, overlap: Overlap) -> Work[FaceEdit]:
    """The edit that makes a change. Raises `CollisionError` if the part would not survive it."""
    if not max(np.abs(change.offsets).max(), np.abs(change.shifts).max()) < _MAX_CHANGE:
        raise FitError(
            f"That is over {_MAX_CHANGE:.0f} times the mesh's size. Give a smaller value"
        )
    reshaper = _Reshaper(faces, chosen, Followers.of(faces, chosen), overlap)
    outcome = yield from subtask(reshaper.attempt(change), 0, 0.3)
    if isinstance(outcome, FaceEdit):
        return outcome
    low, high, cause = 0.0, 1.0, outcome
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        outcome = yield from subtask(reshaper.attempt(change.scaled(share)), 0.3, 0)
        if isinstance(outcome, str):
            high, cause = share, outcome
        else:
            low = share
    raise CollisionError(cause, low)


@dataclass(frozen=True, eq=False)
class _Reshaper:
    faces: FaceMesh
    chosen: Mask
    followers: Followers
    overlap: Overlap

    def attempt(self, change: Change) -> Work[FaceEdit | str]:
        """The edit, or what is in its way."""
        yield PAUSE
        faces, mesh = self.faces, self.faces.mesh
        points, lost = self.followers.moved(change)
        if len(lost):
            around = mesh.touching(mask_of(lost[:1], len(points)))
            return f"{self._names(np.flatnonzero(around))} would no longer meet"
        is_moved = (points != mesh.points).any(axis=1)
        folded = self._folded(points, np.flatnonzero(mesh.touching(is_moved)))
        if len(curved := folded[~faces.triangles_of(faces.is_plane)[folded]]):
            return f"{self._names(curved[:1])} would be used up"
        refills = dict[int, Indices]()
        for face in np.unique(faces.labels[folded]).tolist():
            yield PAUSE
            outline = mesh.halfedges[mesh.outline(faces.labels == face)]
            if (triangles := refilled(faces, face, points, outline)) is None:
                return "a plane would be used up, or its edges would run into each other"
            refills[face] = triangles
        removed = np.isin(faces.labels, [*refills])
        if len(pair := (yield from self._crossing(points, refills, removed))):
            return f"{self._names(pair)} would pass through each other"
        return FaceEdit.of(faces, self.chosen, points, refills, removed)

    def _folded(self, points: Floats, triangles: Indices) -> Indices:
        """Those of the triangles that turn over, or are left with no area."""
        mesh = self.faces.mesh
        before, after = mesh.facets[triangles], Facets.by_area(points[mesh.triangles[triangles]])
        areas = after.weights * dot(before.normals, after.normals)
        was_wide = before.weights > _MIN_WIDTH * np.ptp(before.corners, axis=1).max(axis=1)
        is_flat = self.faces.triangles_of(self.faces.is_plane)[triangles]
        is_wide = after.weights > _MIN_WIDTH * np.ptp(after.corners, axis=1).max(axis=1)
        is_folded = was_wide & (areas < _MIN_AREA_LEFT * before.weights)
        return triangles[is_folded | (is_flat & is_wide & ~was_wide)]

    def _crossing(
        self, points: Floats, refills: dict[int, Indices], removed: Mask
    ) -> Work[Indices]:
        """Two of the mesh's triangles whose faces newly cross, or none."""
        mesh, labels = self.faces.mesh, self.faces.labels
        is_changed = mesh.touching((points != mesh.points).any(axis=1)) | removed
        if not is_changed.any():
            return np.arange(0)
        moved, others = np.flatnonzero(is_changed & ~removed), np.flatnonzero(~is_changed)
        new = np.vstack([mesh.triangles[moved], *refills.values()])
        pairs = yield from find_crossings(points, new, self.overlap, mesh.triangles[others])
        if not len(pairs):
            return np.arange(0)
        stand_ins = [np.full(len(own), np.argmax(labels == face)) for face, own in refills.items()]
        pairs = np.concatenate([moved, *stand_ins, others])[pairs]
        old = mesh.triangles[is_changed]
        earlier = yield from find_crossings(mesh.points, old, self.overlap, mesh.triangles[others])
        earlier = np.r_[np.flatnonzero(is_changed), others][earlier]
        # Bodies that were pushed into each other may go on crossing, by any of their triangles.
        bodies = mesh.face_components(np.ones(len(labels), bool))
        owners = np.where(labels < 0, len(labels) + np.arange(len(labels)), labels)
        is_known = np.isin(owners[pairs], owners[earlier]).all(axis=1)
        is_known |= np.isin(bodies[pairs], bodies[earlier]).all(axis=1) & (
            np.ptp(bodies[pairs], axis=1) > 0
        )
        return pairs[~is_known][:1].ravel()

    def _names(self, triangles: Indices) -> str:
        """Such as "a cylinder and a plane"."""
        faces, names = self.faces, []
        for label, is_blend in np.unique(np.c_[faces.labels, faces.blends >= 0][triangles], axis=0):
            other = "a fillet" if is_blend else "a freeform area"
            names.append(f"a {faces.surfaces[label].name.lower()}" if label >= 0 else other)
        names = list(dict.fromkeys(names))
        return (
            " and ".join(names)
            if len(names) > 1 or len(triangles) == 1
            else f"{names[0]} and another"
        )
