"""A change to some faces, in the input's space and numbering."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, mask_of
from ...base.progress import outcome_of
from ...mesh.proximity import TriangleTree
from ...mesh.triangle_mesh import TriangleMesh
from ..resizing.attribute_transfer import corner_normals
from ..resizing.finishing import FinishedEdit
from ..resizing.mesh_edit import NewFaces
from .face_draft import FaceDraft


@dataclass(frozen=True, eq=False)
class FaceEdit:
    """The vertices are shifted first, and then any triangles are replaced."""

    given: TriangleMesh
    shifts: Floats  # For each of the input's vertices.
    replacement: FinishedEdit | None
    changed: Indices  # The input's triangles that move or go.
    triangles: Indices  # Those that stand in their place. New vertices follow the input's.
    sources: Indices  # For each of those, the input's triangle whose face it is part of.
    is_bending: bool  # Whether it pulls a face, or an area on no known surface, out of shape.

    @classmethod
    def of(cls, draft: FaceDraft, chosen: Mask) -> "FaceEdit":
        """The chosen faces stay selected."""
        faces, count = draft.faces, len(draft.faces.vertices)
        moves = (draft.points[:count] - faces.mesh.points)[faces.homes]
        shifts = np.zeros(faces.given.points.shape)
        shifts[faces.vertices] = faces.placement.scale * moves
        numbers = np.r_[faces.vertices, len(shifts) + np.arange(len(draft.points) - count)]
        is_changed = draft.is_changed
        triangles, sources = draft.changed_triangles()
        triangles = np.where(faces.is_reversed[sources, None], triangles[:, ::-1], triangles)
        return cls(
            faces.given,
            shifts,
            _replacement(draft, chosen, numbers) if draft.removed.any() else None,
            faces.cells[is_changed],
            numbers[triangles],
            faces.cells[sources],
            draft.is_bent or draft.tilts_unknown_area,
        )

    @property
    def points(self) -> Floats:
        """All vertices after the edit."""
        added = [self.replacement.points] if self.replacement else []
        return np.vstack([self.given.points + self.shifts, *added])

    def result(self) -> tuple[TriangleMesh, Indices]:
        """The whole mesh after the edit, and the input's triangle that each of its own is from."""
        kept = np.flatnonzero(~mask_of(self.changed, len(self.given.triangles)))
        triangles = np.vstack([self.given.triangles[kept], self.triangles])
        mesh = replace(self.given, points=self.points, triangles=triangles, quantization=0.0)
        return mesh.select_faces(np.arange(len(triangles))), np.r_[kept, self.sources]


def _replacement(draft: FaceDraft, chosen: Mask, numbers: Indices) -> FinishedEdit:
    faces, count = draft.faces, len(draft.faces.vertices)
    groups = [_wound_as_given(draft, own) for own in draft.groups]
    corners = np.concatenate([np.empty(0, Index), *(own.corners for own in groups)])
    is_chosen = [faces.triangles_of(chosen)[own.sources[0]] for own in groups]
    normals = (corner_normals(draft.points, own) for own in groups)
    sources = np.concatenate([corners[:0], *(_sources(draft, own) for own in groups)])
    copies = np.flatnonzero(faces.homes != np.arange(count))
    copies = copies[mask_of(corners, len(draft.points))[faces.homes[copies]]]
    return FinishedEdit(
        removed=faces.cells[draft.removed],
        left=faces.cells[faces.triangles_of(chosen) & ~draft.removed],
        points=faces.placement(draft.points[count:]),
        faces=[numbers[face].tolist() for face in chain(*(own.faces for own in groups))],
        is_fillet=np.repeat(np.array(is_chosen, bool), [len(own.faces) for own in groups]),
        sources=faces.cells[sources],
        source_points=faces.placement(draft.points[corners]),
        normals=np.vstack([np.empty((0, 3)), *normals]),
        sharp_edges=np.empty((0, 2), Index),
        setbacks=np.empty(0),
        successors=np.empty((0, 4), Index),
        doubles=numbers[np.column_stack([copies, faces.homes[copies]])],
    )


def _wound_as_given(draft: FaceDraft, group: NewFaces) -> NewFaces:
    is_reversed = draft.faces.is_reversed[group.sources[0]]
    return replace(group, faces=[face[::-1] for face in group.faces]) if is_reversed else group


def _sources(draft: FaceDraft, group: NewFaces) -> Indices:
    """For each corner, an old triangle of its group that has that vertex, or else the nearest."""
    old = draft.faces.mesh.triangles[group.sources]
    owners = np.full(len(draft.points), -1)
    owners[old] = np.arange(len(old))[:, None]
    if (is_new := (found := owners[group.corners]) < 0).any():
        tree = outcome_of(TriangleTree.of(draft.points[old]))
        found[is_new] = tree.nearest(draft.points[group.corners[is_new]]).triangles
    return group.sources[found]
