"""Offsetting, resizing and moving faces, and finding how much of such a change can be made."""

from contextlib import suppress

import numpy as np

from ...base.arrays import Floats, Indices, Mask, length
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...mesh.ray_casting import ray_cast
from ..crossings import Overlap
from .face_draft import FaceDraft, ObstacleError
from .face_edit import FaceEdit
from .face_mesh import FaceMesh
from .following import Change, Followers, land

_HALVINGS = 8  # They find the largest change to within half a percent.
_MAX_CHANGE = 100.0  # Sizes. After a larger one, single precision would blur the part's details.
_FLUSH = 1e-5  # Of the size. A floor that is left thinner has been pushed through.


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
    if not change.reach * faces.placement.scale < _MAX_CHANGE * faces.given.finite().size:
        raise FitError(
            f"That is over {_MAX_CHANGE:.0f} times the mesh's size. Give a smaller value"
        )
    followers = Followers.of(faces, chosen)
    try:
        draft = yield from subtask(_attempt(followers, change, overlap), 0, 0.3)
        return FaceEdit.of(draft, chosen)
    except ObstacleError as obstacle:
        low, high, cause = 0.0, 1.0, str(obstacle)
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        try:
            yield from subtask(_attempt(followers, change.scaled(share), overlap), 0.3, 0)
            low = share
        except ObstacleError as obstacle:
            high, cause = share, str(obstacle)
    raise CollisionError(cause, low)


def _attempt(followers: Followers, change: Change, overlap: Overlap) -> Work[FaceDraft]:
    """The changed mesh. Its faces are bent only if they cannot all be extended."""
    try:
        return (yield from _drafted(followers, change, overlap, may_bend=False))
    except ObstacleError as obstacle:
        with suppress(ObstacleError):
            return (yield from _drafted(followers, change, overlap, may_bend=True))
        raise obstacle


def _drafted(
    followers: Followers, change: Change, overlap: Overlap, *, may_bend: bool
) -> Work[FaceDraft]:
    yield PAUSE
    draft = FaceDraft(faces := followers.faces)
    followers.move(draft, change, may_bend)
    if followers.are_scanned and change.reach:
        followers.draw_along(draft, change)
    draft.surfaces = change.shifted(faces.surfaces)
    targets = _pierced_faces(draft, change)
    for target in np.unique(targets[targets >= 0]).tolist():
        is_gone = faces.with_blends(targets == target)
        draft.removed |= is_gone
        land(
            draft,
            faces.mesh.halfedges[faces.mesh.outline(is_gone)],
            targets == target,
            target,
            change,
        )
    yield from draft.settle(overlap)
    return draft


def _pierced_faces(draft: FaceDraft, change: Change) -> Indices:
    """For each face, the one opposite that all of it has passed through, or -1.

    That is the floor of a pocket or of a hole. It goes, and its walls end on the other face.
    """
    faces, mesh = draft.faces, draft.mesh
    targets = np.full(len(faces.surfaces), -1)
    for face in np.flatnonzero(change.is_changed & (faces.face_radii == 0)).tolist():
        cells = np.flatnonzero(faces.labels == face)
        cell = cells[mesh.facets.weights[cells].argmax()]
        start, normal = mesh.facets.centers[cell], mesh.facets.normals[cell]
        move = draft.points[mesh.triangles[cell]].mean(axis=0) - start
        if (depth := length(move)) < _FLUSH:
            continue
        hit = ray_cast(mesh, start + _FLUSH * move / depth, move)
        if hit is None or hit[1] > depth or (other := faces.labels[hit[0]]) < 0:
            continue
        vertices, surface = np.unique(mesh.triangles[cells]), faces.surfaces[other]
        before, after = (surface.distance(own[vertices]) for own in (mesh.points, draft.points))
        has_passed = (np.sign(before) * after < _FLUSH).all()
        if has_passed and mesh.facets.normals[hit[0]] @ normal < 0 and not change.is_changed[other]:
            targets[face] = other
    return targets
