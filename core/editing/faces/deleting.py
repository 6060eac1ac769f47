"""Deleting a hole, a pocket or a boss, and closing the flat faces that it stood in."""

import numpy as np

from ...base.arrays import Indices, Mask
from ...base.errors import FitError
from ...base.progress import PAUSE, Work
from .face_edit import FaceEdit
from .face_mesh import FaceMesh
from .refilling import refilled

_NOT_A_FEATURE = (
    "These faces cannot be deleted, since only a hole, a pocket or a boss that stands within flat "
    "faces can be closed over. Select all the walls of one, with anything that stands on it"
)


def deleted(faces: FaceMesh, chosen: Mask) -> Work[FaceEdit]:
    """The edit that takes out the faces with their blends, and any floor that those enclose."""
    mesh = faces.mesh
    is_resting = faces.supports @ chosen.astype(float) > 0
    gone = faces.triangles_of(chosen) | np.r_[is_resting, False][faces.blends]
    is_dropped = mesh.halfedges_facing(gone)
    beside = is_dropped.any(axis=1) & ~gone
    if not faces.triangles_of(faces.is_plane)[beside].all():
        raise FitError(_NOT_A_FEATURE)
    refills = dict[int, Indices]()
    for face in np.unique(faces.labels[beside]).tolist():
        yield PAUSE
        outline = mesh.halfedges[mesh.outline(faces.labels == face) & ~is_dropped]
        is_closed = np.array_equal(*np.sort(outline.T))
        triangles = refilled(faces, face, mesh.points, outline) if is_closed else None
        if triangles is None:
            raise FitError(_NOT_A_FEATURE)
        refills[face] = triangles
    if not any(map(len, refills.values())):  # It is a whole body.
        raise FitError(_NOT_A_FEATURE)
    return FaceEdit.of(
        faces, chosen, mesh.points, refills, gone | np.isin(faces.labels, [*refills])
    )
