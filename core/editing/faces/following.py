"""Where the vertices go when faces are offset or moved.

Each vertex keeps its distances from up to three faces: those that it lies on, and then those that
its blend rests on. So neighbors extend along their own surfaces, a blend keeps its size and its
rows, and a scan keeps its noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length, unit
from ...mesh.neighbors import kd_tree
from ...surfaces.surface_table import offsets_by_label
from .face_mesh import FaceMesh

_REACH = 2.1  # Radii. No point of a blend is farther from a support than its ball is wide.
_MIN_SINE = 0.05  # A face within about 3° of the others at a vertex adds nothing to hold it by.
_APART = 10.0  # Sizes. A fourth coordinate with such steps keeps each search within one face.
_STEPS = 12  # Newton's method needs fewer, unless the surfaces no longer meet.
_CONVERGED = 1e-10  # Of the size. Far below the rounding of a vertex.
_MAX_DRIFT = 1e-5  # Of the size. A vertex that leaves a face by more shows in its shading.
_DRIFT_PER_MOVE = 0.01  # Faces that were made tangent are fitted so only nearly.


@dataclass(frozen=True, eq=False)
class Change:
    """What happens to each face, in the units of a `FaceMesh`."""

    offsets: Floats  # (n,), along its surface's normal.
    shifts: Floats  # (n, 3)

    def scaled(self, share: float) -> "Change":
        return Change(share * self.offsets, share * self.shifts)


@dataclass(frozen=True, eq=False)
class Followers:
    """The vertices that follow some faces. A pair is one of them, and a face that it goes by."""

    faces: FaceMesh
    vertices: Indices
    rows: Indices  # The place of each pair's vertex among those.
    labels: Indices  # Each pair's face.
    distances: Floats  # Between the two, before the change.
    is_on: Mask  # Whether the vertex is one of the face's own.
    holding: Indices  # (v, 3), the pairs that hold each vertex, or -1.

    @classmethod
    def of(cls, faces: FaceMesh, chosen: Mask) -> "Followers":
        own = faces.at_vertices(faces.labels, len(faces.surfaces))
        blends = faces.at_vertices(faces.blends, len(faces.radii))
        near = 2 * own.astype(np.int8) + (blends @ faces.supports).astype(np.int8)
        vertices = np.flatnonzero(near @ chosen.astype(float))
        pairs = near[vertices].tocoo()
        rows, labels, is_on = pairs.row, pairs.col, pairs.data > 1
        points = faces.mesh.points[vertices[rows]]
        distances, normals = offsets_by_label(faces.surfaces, labels, points)

        chains, radii = (blends[vertices] @ faces.blend_chains).tocoo(), np.zeros(len(vertices))
        np.maximum.at(radii, chains.row, faces.radii[chains.col])
        order = np.lexsort((np.abs(distances), ~is_on, rows))
        order = order[(is_on | (np.abs(distances) < _REACH * radii[rows]))[order]]
        holding = _independent(rows[order], normals[order], len(vertices))
        return cls(
            faces, vertices, rows[order], labels[order], distances[order], is_on[order], holding
        )

    def moved(self, change: Change) -> tuple[Floats, Indices]:
        """All of the mesh's points after a change, and the vertices that lose a face."""
        before = self.faces.mesh.points[self.vertices]
        points = before + self._carried(change)
        for _ in range(_STEPS):
            misses, normals = self._misses(change, points)
            jacobians = np.vstack([normals, np.zeros(3)])[self.holding]
            inverses = np.linalg.pinv(jacobians, _MIN_SINE / 10)
            steps = np.einsum("vxk,vk->vx", inverses, np.r_[misses, 0][self.holding])
            points = points - steps
            if length(steps).max(initial=0) < _CONVERGED:
                break
        allowed = _MAX_DRIFT + _DRIFT_PER_MOVE * length(points - before)
        is_bound = self.is_on | np.isin(np.arange(len(self.rows)), self.holding)
        is_lost = is_bound & ~(np.abs(self._misses(change, points)[0]) < allowed[self.rows])
        everywhere = self.faces.mesh.points.copy()
        everywhere[self.vertices] = np.where(
            length(points - before)[:, None] > _CONVERGED, points, before
        )
        return everywhere, self.vertices[self.rows[is_lost]]

    def _carried(self, change: Change) -> Floats:
        """The shift of the round face that holds each vertex. A plane drags none along itself."""
        shifts = np.zeros((len(self.vertices), 3))
        pairs = self.holding[self.holding >= 0]
        is_carrying = ~self.faces.is_plane & change.shifts.any(axis=1)
        pairs = pairs[is_carrying[self.labels[pairs]]]
        shifts[self.rows[pairs]] = change.shifts[self.labels[pairs]]
        return shifts

    def _misses(self, change: Change, points: Floats) -> tuple[Floats, Floats]:
        """How far each pair is from its earlier distance, and the face's normal there."""
        unshifted = points[self.rows] - change.shifts[self.labels]
        distances, normals = offsets_by_label(self.faces.surfaces, self.labels, unshifted)
        offsets, radii = change.offsets[self.labels], self.faces.face_radii[self.labels]
        growths = offsets / np.where(radii > 0, radii, np.inf)
        return distances - offsets - self.distances - growths * self._sags, normals

    @cached_property
    def _sags(self) -> Floats:
        """How far off each pair's face its nearest own vertex is. A chord sags with the radius."""
        places = np.c_[self.faces.mesh.points[self.vertices[self.rows]], _APART * self.labels]
        if not self.is_on.any():
            return np.zeros(len(places))
        gaps, nearest = kd_tree(places[self.is_on]).query(places)
        return np.where(gaps < _APART, self.distances[self.is_on][nearest], 0.0)


def _independent(rows: Indices, normals: Floats, count: int) -> Indices:
    """For each of so many rows, its first pairs whose normals are independent. Rows ascend."""
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    holding, bases = np.full((count, 3), -1), np.zeros((count, 3, 3))
    for rank in range(ranks.max(initial=-1) + 1):
        pairs = np.flatnonzero(ranks == rank)
        known = bases[rows[pairs]]
        along = np.einsum("pk,pkx->px", dot(known, normals[pairs, None]), known)
        is_new = length(across := normals[pairs] - along) > _MIN_SINE
        own = rows[pairs[is_new]]
        slots = (holding[own] >= 0).sum(axis=1)
        holding[own, slots], bases[own, slots] = pairs[is_new], unit(across[is_new])
    return holding
