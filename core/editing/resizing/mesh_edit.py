"""An edit to a mesh while it is put together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ...base.arrays import Floats, Index, Indices
from .corner_patches import CornerPatch


@dataclass(frozen=True, eq=False)
class NewFaces:
    """New faces, and the old ones whose materials and UVs they take over."""

    faces: list[list[int]]
    triangles: Indices  # The same faces, triangulated.
    sources: Indices  # Old triangles.
    is_fillet: bool
    normals: Callable[[Indices], Floats] | None  # Of the true surface at vertices. None if flat.

    @cached_property
    def corners(self) -> Indices:
        """The vertices of each face in turn."""
        return np.fromiter(chain.from_iterable(self.faces), Index)

    @cached_property
    def sizes(self) -> Indices:
        return np.fromiter(map(len, self.faces), Index)


@dataclass(eq=False)
class MeshEdit:
    """The vertices and faces of an edit so far. New vertices are numbered after the mesh's."""

    old_count: int
    count: int
    _rows: Floats  # (capacity, 3, 3): each vertex's point, anchor and origin.
    face_groups: list[NewFaces] = field(default_factory=list)
    removed: list[Indices] = field(default_factory=list)  # Old triangles.
    successors: list[Indices] = field(default_factory=list)  # (k, 4): a new edge, and its old one.
    patches: dict[tuple[int, ...], CornerPatch] = field(default_factory=dict)  # By their sides.

    @classmethod
    def of(cls, points: Floats) -> "MeshEdit":
        return cls(len(points), len(points), np.repeat(points[:, None], 3, axis=1))

    @property
    def points(self) -> Floats:
        return self._rows[: self.count, 0]

    @property
    def anchors(self) -> Floats:
        """The point of the sharp part that each new vertex stands in for."""
        return self._rows[: self.count, 1]

    @property
    def origins(self) -> Floats:
        """Where on the old fillet each vertex takes its UVs from."""
        return self._rows[: self.count, 2]

    def add(self, points: Floats, anchors: Floats, shrink: float = 1.0) -> Indices:
        """Append vertices (..., 3), and return their indices in the same arrangement.

        `shrink` is the old fillet's size over the new one's.
        """
        parts = np.broadcast_arrays(points, anchors, anchors + shrink * (points - anchors))
        rows, start = np.stack(parts, axis=-2).reshape(-1, 3, 3), self.count
        self.count += len(rows)
        if self.count > len(self._rows):
            self._rows = np.vstack([self._rows, np.empty((self.count // 4 + len(rows), 3, 3))])
        self._rows[start : self.count] = rows
        return np.arange(start, self.count, dtype=Index).reshape(points.shape[:-1])

    def moved_to(self, points: Floats) -> "MeshEdit":
        """A copy with its vertices in other places."""
        rows = self._rows[: self.count].copy()
        rows[:, 0] = points
        return replace(self, _rows=rows)

    def add_fillet(
        self, faces: list[list[int]], sources: Indices, normals: Callable[[Indices], Floats] | None
    ) -> None:
        if not faces:
            return
        fans = [(face[0], *face[k : k + 2]) for face in faces for k in range(1, len(face) - 1)]
        self.face_groups.append(NewFaces(faces, np.array(fans, Index), sources, True, normals))


def steps_of(path: Indices) -> Indices:
    """The edges (k, 2) along a path of vertices."""
    return np.column_stack([path[:-1], path[1:]])
