"""Where the vertices go when faces are offset or moved.

Each vertex keeps its distances from up to three faces: those that it lies on, and then those that
its blend rests on. So neighbors extend along their own surfaces, a blend keeps its size and its
rows, and a scan keeps its noise. Where that cannot be, the neighbors may be bent instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of, unit
from ...base.pose import Similarity
from ...mesh.neighbors import kd_tree
from ...mesh.tessellation import vertices_sample_area
from ...surfaces.primitive import Primitive
from ...surfaces.surface_table import offsets_by_label
from .face_draft import FaceDraft, ObstacleError
from .face_mesh import FaceMesh
from .scraps import REACH

_MIN_SINE = 0.05  # A face within about 3° of the others at a vertex adds nothing to hold it by.
_MIN_BENDING_SINE = 0.5  # The same if it may be bent. The vertex would slide over twice as far.
_EASING = 2.5  # Times the change. A scan's triangles keep over half of their length within it.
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

    @classmethod
    def none(cls, count: int) -> "Change":
        return cls(np.zeros(count), np.zeros((count, 3)))

    @property
    def is_changed(self) -> Mask:
        return np.asarray((self.offsets != 0) | self.shifts.any(axis=1))

    @property
    def reach(self) -> float:
        """How far a face moves at most."""
        return float((np.abs(self.offsets) + length(self.shifts)).max())

    def shifted(self, surfaces: Sequence[Primitive]) -> list[Primitive]:
        """The surfaces with the charts and normals that they will have. An offset keeps those."""
        pairs = zip(surfaces, self.shifts, strict=True)
        return [own.moved(Similarity(1.0, shift)) if shift.any() else own for own, shift in pairs]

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
    normals: Floats  # Of the face at the vertex.

    @classmethod
    def of(cls, faces: FaceMesh, chosen: Mask) -> "Followers":
        return cls.at(faces, np.flatnonzero(faces.mesh.vertices_of(faces.with_blends(chosen))))

    @classmethod
    def at(
        cls, faces: FaceMesh, vertices: Indices, gone: Mask | None = None, target: int = -1
    ) -> "Followers":
        """Some vertices. They may be set free of faces that have `gone`, to lie on a `target`."""
        own = faces.at_vertices(faces.labels, len(faces.surfaces))[vertices]
        blends = faces.at_vertices(faces.blends, len(faces.radii))[vertices]
        pairs = (2 * own.astype(np.int8) + (blends @ faces.supports).astype(np.int8)).tocoo()
        rows, labels, is_on = pairs.row, pairs.col, pairs.data > 1
        if gone is not None:
            is_kept, count = ~gone[labels] & (labels != target), len(vertices)
            rows = np.r_[rows[is_kept], np.arange(count)]
            labels = np.r_[labels[is_kept], np.full(count, target)]
            is_on = np.r_[is_on[is_kept], np.ones(count, bool)]
        points = faces.mesh.points[vertices[rows]]
        distances, normals = offsets_by_label(faces.surfaces, labels, points)
        distances[labels == target] = 0

        chains, radii = (blends @ faces.blend_chains).tocoo(), np.zeros(len(vertices))
        np.maximum.at(radii, chains.row, faces.radii[chains.col])
        order = np.lexsort((np.abs(distances), ~is_on, rows))
        order = order[(is_on | (np.abs(distances) < REACH * radii[rows]))[order]]
        columns = rows, labels, distances, is_on, normals
        return cls(faces, vertices, *(own[order] for own in columns))

    @cached_property
    def are_scanned(self) -> bool:
        """Whether they are a scan's: evenly spread, and off their faces by noise."""
        is_noisy = self.is_on.any() and np.median(np.abs(self.distances[self.is_on])) > _MAX_DRIFT
        return bool(is_noisy) and vertices_sample_area(self.faces.mesh.facets)

    def move(self, draft: FaceDraft, change: Change, may_bend: bool = False) -> None:
        """Move the vertices in a draft. Raises `ObstacleError` if one would lose a face.

        With `may_bend`, a vertex may leave any face but a changed one. It does so wherever the two
        are nearly tangent.
        """
        is_changed = change.is_changed[self.labels]
        points, is_lost = self._solved(change, np.ones_like(is_changed), may_bend)
        if may_bend and is_lost.any():
            is_stray = mask_of(self.rows[is_lost], len(self.vertices))[self.rows]
            points, is_lost = self._solved(
                change, is_changed | ~is_stray | self.faces.is_plane[self.labels], True
            )
        mesh = self.faces.mesh
        if len(lost := self.vertices[self.rows[is_lost]]):
            around = np.flatnonzero(mesh.touching(mask_of(lost[:1], len(mesh.points))))
            raise ObstacleError(f"{self.faces.names_of(around)} would no longer meet")
        before = mesh.points[self.vertices]
        is_moved = length(points - before)[:, None] > _CONVERGED
        draft.points[self.vertices] = np.where(is_moved, points, before)
        draft.is_bent |= may_bend

    def _solved(self, change: Change, may_hold: Mask, may_bend: bool) -> tuple[Floats, Mask]:
        """The vertices' places, and the pairs that are off although they had to hold."""
        is_changed = change.is_changed[self.labels]
        order = np.lexsort((~is_changed & may_bend, self.rows))
        order = order[may_hold[order]]
        least = np.where(may_bend & ~is_changed, _MIN_BENDING_SINE, _MIN_SINE)[order]
        holding = np.r_[order, -1][
            _independent(self.rows[order], self.normals[order], least, len(self.vertices))
        ]
        before = self.faces.mesh.points[self.vertices]
        points = self._held(change, holding, before + self._carried(change, holding[holding >= 0]))
        allowed = _MAX_DRIFT + _DRIFT_PER_MOVE * length(points - before)
        is_bound = self.is_on & (is_changed | (not may_bend))
        is_bound[holding[holding >= 0]] = True
        return points, is_bound & ~(np.abs(self._misses(change, points)[0]) < allowed[self.rows])

    def _held(self, change: Change, holding: Indices, points: Floats) -> Floats:
        """The nearest places at which some pairs (v, 3) have their distances, by Newton's steps."""
        for _ in range(_STEPS):
            misses, normals = self._misses(change, points)
            inverses = np.linalg.pinv(np.vstack([normals, np.zeros(3)])[holding], _MIN_SINE / 10)
            steps = np.einsum("vxk,vk->vx", inverses, np.r_[misses, 0][holding])
            points = points - steps
            if length(steps).max(initial=0) < _CONVERGED:
                break
        return points

    def draw_along(self, draft: FaceDraft, change: Change) -> None:
        """Let the vertices around those that have moved slide with them, less the farther off.

        So a scan is compressed evenly. Its borders are too ragged to be refilled.
        """
        rest, reach = self.faces.mesh.points, _EASING * change.reach
        tree, moves = kd_tree(rest[self.vertices]), (draft.points - rest)[self.vertices]
        gaps, nearest = tree.query(rest, distance_upper_bound=reach)
        near = np.flatnonzero((gaps > 0) & (gaps < reach))
        others = Followers.at(self.faces, near)
        holding = _independent(
            others.rows, others.normals, np.full(len(others.rows), _MIN_BENDING_SINE), len(near)
        )
        eased = rest[near] + (1 - gaps[near, None] / reach) * moves[nearest[near]]
        draft.points[near] = others._held(change, holding, eased)

    def _carried(self, change: Change, pairs: Indices) -> Floats:
        """The shift of the round face that holds each vertex. A plane drags none along itself."""
        shifts = np.zeros((len(self.vertices), 3))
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


def land(draft: FaceDraft, rim: Indices, gone: Mask, target: int, change: Change) -> None:
    """Slide the edges (k, 2) that some faces have left behind along their walls onto another."""
    Followers.at(draft.faces, np.unique(rim), gone, target).move(draft, change)
    draft.give(target, rim)


def _independent(rows: Indices, normals: Floats, least: Floats, count: int) -> Indices:
    """For each of so many rows, its first pairs whose normals are independent. Rows ascend.

    Each has to stand out of the earlier ones by its `least` sine.
    """
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    holding, bases = np.full((count, 3), -1), np.zeros((count, 3, 3))
    for rank in range(ranks.max(initial=-1) + 1):
        pairs = np.flatnonzero(ranks == rank)
        known = bases[rows[pairs]]
        along = np.einsum("pk,pkx->px", dot(known, normals[pairs, None]), known)
        is_new = length(across := normals[pairs] - along) > least[pairs]
        own = rows[pairs[is_new]]
        slots = (holding[own] >= 0).sum(axis=1)
        holding[own, slots], bases[own, slots] = pairs[is_new], unit(across[is_new])
    return holding
