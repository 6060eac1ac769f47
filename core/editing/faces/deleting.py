"""Deleting faces, and healing the part by extending their neighbors."""

import numpy as np

from ...base.arrays import Indices, Mask, dot
from ...base.errors import FitError
from ...base.progress import PAUSE, Work
from ...mesh.chains import chains_of
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ..crossings import Overlap
from .face_draft import FaceDraft, ObstacleError
from .face_edit import FaceEdit
from .face_mesh import FaceMesh
from .following import Change, land
from .healing import Port, heal

_SAME_SURFACE = 2e-4  # Of the size. The two sides of a groove are nearer to one surface.


def deleted(faces: FaceMesh, chosen: Mask, overlap: Overlap) -> Work[FaceEdit]:
    """The edit that takes out the faces with their blends, and any floor that those enclose."""
    draft, gone = FaceDraft(faces), _with_enclosed(faces, chosen)
    draft.removed |= faces.with_blends(gone)
    try:
        if not _rim(faces.mesh, draft.removed).any():
            raise ObstacleError("they are a whole body")
        _merge_neighbors(draft)
        pieces = faces.mesh.face_components(draft.removed)
        for piece in np.unique(pieces[draft.removed]).tolist():
            yield PAUSE
            _close(draft, pieces == piece, gone)
        yield from draft.settle(overlap)
        _require_one_piece(draft)
    except ObstacleError as obstacle:
        raise FitError(
            f"These faces cannot be deleted, since {obstacle}. Select all the walls of a hole, "
            "a boss or a notch, with anything that stands on it"
        ) from None
    return FaceEdit.of(draft, chosen)


def _rim(mesh: HalfedgeMesh, is_gone: Mask) -> Mask:
    """The halfedges of some triangles that others lie against."""
    return is_gone[:, None] & mesh.halfedges_facing(~is_gone)


def _with_enclosed(faces: FaceMesh, gone: Mask) -> Mask:
    """The faces, with each that loses all of its outline, and each plane that loses its outer."""
    mesh = faces.mesh
    while True:
        is_gone, more = faces.with_blends(gone), gone.copy()
        for face in set(faces.labels[mesh.opposite_faces[_rim(mesh, is_gone)]].tolist()) - {-1}:
            left = mesh.halfedges[
                mesh.outline(faces.labels == face) & ~mesh.halfedges_facing(is_gone)
            ]
            is_closed = np.array_equal(*np.sort(left.T))
            area = np.cross(*mesh.points[left.T]).sum(axis=0) @ faces.surfaces[face].pose.axis
            more[face] = not len(left) or (
                faces.is_plane[face] and is_closed and faces.sides[face] * area < 0
            )
        if np.array_equal(more, gone):
            return gone
        gone = more


def _merge_neighbors(draft: FaceDraft) -> None:
    """Make one face of the neighbors that lie on one surface."""
    faces, mesh = draft.faces, draft.mesh
    beside, kept = mesh.opposite_faces[_rim(mesh, draft.removed)], list[int]()
    for face in sorted(set(faces.labels[beside].tolist()) - {-1}):
        points = mesh.points[mesh.triangles[beside[faces.labels[beside] == face]].ravel()]
        distances, normals = faces.surfaces[face].offset(points)
        for other in kept:
            theirs, their_normals = faces.surfaces[other].offset(points)
            facings = faces.sides[face] * faces.sides[other] * dot(normals, their_normals)
            if (
                np.abs(theirs).max() < _SAME_SURFACE + 2 * np.abs(distances).max()
                and facings.min() > 0.99
            ):
                draft.labels[draft.labels == face] = other
                break
        else:
            kept.append(face)


def _close(draft: FaceDraft, is_own: Mask, gone: Mask) -> None:
    """Close the openings that one connected set of triangles leaves."""
    mesh, rim = draft.mesh, _rim(draft.mesh, is_own)
    edges, beside = mesh.halfedges[rim], mesh.opposite_faces[rim]
    if not np.array_equal(np.unique(edges[:, 0]), np.sort(edges[:, 1])):
        raise ObstacleError("their outline is open, or touches itself")
    rows, rings = np.zeros(len(mesh.points), edges.dtype), list[tuple[int, Indices]]()
    rows[edges[:, 0]] = np.arange(len(edges))
    for chain in chains_of(len(rows), edges):
        loop = rows[chain.vertices]
        loop = loop if edges[loop[0], 1] == chain.vertices[1] else loop[::-1]
        owners = draft.labels[beside[loop]]
        if owners.max() < 0 or ((owners < 0) & (draft.faces.blends[beside[loop]] < 0)).any():
            raise ObstacleError("a fillet or a freeform area beside them cannot be extended")
        for face in np.unique(owners[owners >= 0]).tolist():
            if np.ptp(owners):
                draft.give(face, edges[loop[owners == face]])
            else:
                rings.append((face, edges[loop]))
        if np.ptp(owners):
            heal(draft, _ports(edges[loop, 0], owners, beside[loop]))
    _close_rings(draft, rings, gone)


def _ports(vertices: Indices, owners: Indices, beside: Indices) -> list[Port]:
    """The places along a loop at which one face gives way to another, across any blend."""
    steps = np.flatnonzero(owners >= 0)
    ports = []
    for last, first in zip(steps.tolist(), np.roll(steps, -1).tolist(), strict=True):
        span = np.arange(last + 1, last + 2 + (first - last - 1) % len(owners)) % len(owners)
        if len(span) > 1 or owners[last] != owners[first]:
            ports.append(
                Port(int(owners[last]), int(owners[first]), vertices[span], beside[span[:-1]])
            )
    return ports


def _close_rings(draft: FaceDraft, rings: list[tuple[int, Indices]], gone: Mask) -> None:
    """Close the loops that each lie within one face.

    A loop around a hole cannot be capped. That hole is drawn out to the face at the other end.
    """
    is_around = [_goes_around(draft, face, edges) for face, edges in rings]
    if len(rings) == 2 and any(is_around) and rings[0][0] != rings[1][0]:
        (target, _), (_, edges) = rings if is_around[1] else rings[::-1]
        land(draft, edges, gone, target, Change.none(len(gone)))
        rings = [ring for ring in rings if ring[0] == target]
    for face, edges in rings:
        draft.give(face, edges)


def _goes_around(draft: FaceDraft, face: int, edges: Indices) -> bool:
    if draft.surfaces[face].name in ("PLANE", "SPHERE"):
        return False
    angles = draft.surfaces[face].coordinates(draft.points[edges[:, 0]])[0]
    return bool(abs(np.unwrap(np.r_[angles, angles[0]])[-1] - angles[0]) > np.pi)


def _require_one_piece(draft: FaceDraft) -> None:
    """Refuse to cut a closed piece off a body."""
    mesh, count = draft.mesh, len(draft.points)
    triangles = np.vstack(
        [draft.triangles[~draft.removed], *(own.triangles for own in draft.groups)]
    )
    before, after = (
        components(count, np.vstack([own[:, :2], own[:, 1:]]))
        for own in (mesh.triangles, triangles)
    )
    used = np.intersect1d(triangles, mesh.triangles)
    pairs = np.unique(np.column_stack([before[used], after[used]]), axis=0)
    is_parted = np.bincount(pairs[:, 0])[pairs[:, 0]] > 1
    if not np.isin(pairs[is_parted, 1], after[mesh.boundary_edges]).all():
        raise ObstacleError("the part would fall in two")
