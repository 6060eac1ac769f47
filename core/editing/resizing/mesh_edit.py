"""An edit to a mesh while it is put together, and the checks that it has to pass."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, pair_keys
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...results.meshing import cells_of
from ..crossings import Overlap


class DoesNotFitError(Exception):
    """The new fillet runs off a wall, or folds."""


@dataclass(frozen=True, eq=False)
class NewFaces:
    """New faces, and the old ones whose materials and UVs they take over."""

    faces: list[list[int]]
    sources: Indices  # Triangles.
    is_fillet: bool
    normal: Callable[[Floats], Floats]  # Of the true surface, with either sign.


@dataclass(eq=False)
class MeshEdit:
    """The vertices and faces of an edit so far. New vertices are numbered after the mesh's."""

    points: Floats
    origins: Floats  # Where on the old fillet each vertex takes its UVs from.
    face_groups: list[NewFaces] = field(default_factory=list)
    sharp_edges: list[Indices] = field(default_factory=list)  # Paths of vertices.
    successors: list[Indices] = field(default_factory=list)  # (k, 4): a new edge, and its old one.
    is_tapered: bool = False

    @property
    def faces(self) -> list[list[int]]:
        return [face for group in self.face_groups for face in group.faces]

    def replace_path(self, new: Indices, old: Indices) -> None:
        """Record that a path of vertices replaces another, so that edge marks carry over."""
        middles = (np.arange(len(new) - 1) + 0.5) * (len(old) - 1) / max(len(new) - 1, 1)
        edges = middles.astype(Index)
        self.successors.append(np.column_stack([new[:-1], new[1:], old[edges], old[edges + 1]]))

    def add(self, points: Floats, origins: Floats) -> Indices:
        """Append vertices (..., 3), and return their indices in the same arrangement."""
        numbers = len(self.points) + np.arange(points.size // 3).reshape(points.shape[:-1])
        self.points = np.vstack([self.points, points.reshape(-1, 3)])
        self.origins = np.vstack([self.origins, origins.reshape(-1, 3)])
        return numbers


def next_corners(faces: list[list[int]]) -> Indices:
    """For each corner of the faces in turn, the vertex that follows it."""
    return np.concatenate([[*face[1:], face[0]] for face in faces])


def quads(lattice: Indices) -> list[list[int]]:
    """The cells of a lattice of vertices, as triangles where two corners are one."""
    return [list(dict.fromkeys(cell)) for cell in cells_of(lattice).tolist()]


def keeps_outline(mesh: HalfedgeMesh, removed: Mask, edit: MeshEdit) -> bool:
    """Whether the new faces meet every face that stays, and open no edge but at the old border."""
    starts, stops = np.concatenate(edit.faces), next_corners(edit.faces)
    count = len(edit.points)
    forward, backward = pair_keys(starts, stops, count), pair_keys(stops, starts, count)
    if len(np.unique(forward)) < len(forward):
        return False
    unpaired = forward[~np.isin(forward, backward)]
    rim = mesh.outline(removed)
    shared = mesh.halfedges[rim & (mesh.opposite_faces >= 0)]
    needed = pair_keys(shared[:, 0], shared[:, 1], count)
    was_open = (rim & (mesh.opposite_faces < 0)).any()
    return bool(np.isin(needed, unpaired).all() and (was_open or len(needed) == len(unpaired)))


def cuts_other_faces(
    mesh: HalfedgeMesh, band: Mask, removed: Mask, edit: MeshEdit, overlap: Overlap
) -> bool:
    """Whether the new fillet crosses other faces, as in a thin shell, while the old did not."""
    faces = (face for group in edit.face_groups if group.is_fillet for face in group.faces)
    fans = [(face[0], *pair) for face in faces for pair in pairwise(face[1:])]
    staying = mesh.triangles[~removed]

    def cuts(triangles: Indices) -> bool:
        corners, others = edit.points[triangles].reshape(-1, 3), edit.points[staying]
        low, high = corners.min(axis=0), corners.max(axis=0)
        is_near = (others.max(axis=1) > low) & (others.min(axis=1) < high)
        near = staying[is_near.all(axis=1)]
        first, second = overlap(edit.points, triangles, near).T
        return not (triangles[first, :, None] == near[second, None]).any(axis=(1, 2)).all()

    return bool(fans) and cuts(np.array(fans)) and not cuts(mesh.triangles[band])
