"""A change to some faces, in the input's space and numbering."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, mask_of, pair_keys
from ..resizing.finishing import FinishedEdit
from .face_mesh import FaceMesh


@dataclass(frozen=True, eq=False)
class FaceEdit:
    """The vertices are shifted first, and then any triangles are replaced."""

    shifts: Floats  # For each of the input's vertices.
    replacement: FinishedEdit | None
    is_stretching: bool  # Whether it pulls out of shape an area that is on no known surface.

    @classmethod
    def of(
        cls,
        faces: FaceMesh,
        chosen: Mask,
        points: Floats,
        refills: Mapping[int, Indices],
        removed: Mask,
    ) -> "FaceEdit":
        """`refills` has the new triangles of some faces, whose old ones are among the `removed`."""
        mesh, vertex_map = faces.mesh, faces.prepared.vertex_map
        shifts = faces.placement.scale * (points - mesh.points)
        is_unknown = (faces.labels < 0) & (faces.blends < 0)
        return cls(
            np.vstack([shifts, np.zeros(3)])[vertex_map],
            _replacement(faces, chosen, points, refills, removed) if removed.any() else None,
            bool((mesh.touching(shifts.any(axis=1)) & is_unknown).any()),
        )


def _replacement(
    faces: FaceMesh, chosen: Mask, points: Floats, refills: Mapping[int, Indices], removed: Mask
) -> FinishedEdit:
    triangles = np.vstack([np.empty((0, 3), Index), *refills.values()])
    labels = np.repeat(np.array([*refills], Index), [*map(len, refills.values())])
    is_reversed = faces.is_reversed[_sources(faces, triangles[:, 0], labels, removed)]
    triangles = np.where(is_reversed[:, None], triangles[:, ::-1], triangles)
    sources = _sources(faces, triangles.ravel(), labels.repeat(3), removed)
    axes = np.array([surface.pose.axis for surface in faces.surfaces]) * faces.sides[:, None]
    normals = np.where(is_reversed[:, None], -axes[labels], axes[labels])

    vertex_map = faces.prepared.vertex_map
    originals = np.flatnonzero(vertex_map >= 0)
    is_used = mask_of(triangles, len(points))[vertex_map[originals]]
    doubles = np.column_stack([originals, originals[vertex_map[originals]]])[is_used]
    return FinishedEdit(
        removed=faces.cells[removed],
        left=faces.cells[faces.triangles_of(chosen) & ~removed],
        points=np.empty((0, 3)),
        faces=originals[triangles].tolist(),
        is_fillet=chosen[labels],
        sources=faces.cells[sources],
        source_points=faces.placement(points[triangles.ravel()]),
        normals=normals.repeat(3, axis=0),
        sharp_edges=np.empty((0, 2), Index),
        setbacks=np.empty(0),
        successors=np.empty((0, 4), Index),
        doubles=doubles[doubles[:, 0] != doubles[:, 1]],
    )


def _sources(faces: FaceMesh, vertices: Indices, labels: Indices, removed: Mask) -> Indices:
    """For each vertex, a removed triangle of the given face that has it."""
    old, count = np.flatnonzero(removed & (faces.labels >= 0)), len(faces.mesh.points)
    keys = pair_keys(faces.labels[old].repeat(3), faces.mesh.triangles[old].ravel(), count)
    order = np.argsort(keys)
    return old[order[np.searchsorted(keys[order], pair_keys(labels, vertices, count))] // 3]
