"""Giving round faces another number of sides, with the blends that run around them.

Each border that runs around a face, and each row of its blends, gets new vertices at even angles.
The faces on both sides are then refilled.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, length, mask_of, thinned
from ...base.errors import FitError
from ...base.pose import Pose
from ...base.progress import PAUSE, Work
from ...mesh.chains import chains_of
from ...results.meshing import cells_of
from ...surfaces.primitive import Revolution
from ..crossings import Overlap
from ..resizing.mesh_edit import steps_of
from .face_draft import FaceDraft, ObstacleError
from .face_edit import FaceEdit
from .face_mesh import FaceMesh

_TURN = 2 * np.pi
_MIN_STEP = 1e-4  # Radians. Vertices that are nearer about the axis lie on one ruling.
_OFF_AXIS = 1e-3  # Of the size, and as a sine. Faces that are nearer share their axis.
_SLACK = 0.01  # Of a side. An arc that is longer than so many by less gets no further one.
_SAME_RING = 5  # Decimals. The vertices of one circle differ by less.
_MIN_SINE = 0.01  # Faces that meet at less hold a point as one does.
_SNAPS = 4  # Of Newton's method, from a point that was interpolated.


def resegmented(faces: FaceMesh, chosen: Mask, segments: int, overlap: Overlap) -> Work[FaceEdit]:
    """The edit that gives the round faces so many sides to a turn. Raises `ObstacleError`."""
    draft, waiting = FaceDraft(faces), _round_ones(faces, chosen)
    while waiting.any():
        yield PAUSE
        group = _turned_with(faces, int(waiting.argmax()))
        _Turning.of(draft, group, segments).remake()
        waiting = waiting & ~group
    yield from draft.settle(overlap)
    return FaceEdit.of(draft, chosen)


def _round_ones(faces: FaceMesh, chosen: Mask) -> Mask:
    is_round = np.array([own.name in ("CYLINDER", "CONE", "TORUS") for own in faces.surfaces])
    if not (chosen & is_round).any():
        raise FitError(
            "No cylinder, cone or torus is selected. Select the wall of a hole or a boss"
        )
    return chosen & is_round


def _turns(pose: Pose, ends: Floats) -> Floats:
    """The angle about an axis from the start to the end of each segment (k, 2, 3)."""
    start, end = (x + 1j * y for x, y, _ in map(pose.local, ends.swapaxes(0, 1)))
    return np.angle(end * start.conj())


def _turned_with(faces: FaceMesh, face: int) -> Mask:
    """A face, with the round ones about its axis that it runs on into, as at a countersink."""
    pose, is_coaxial = faces.surfaces[face].pose, np.zeros(len(faces.surfaces), bool)
    for label, surface in enumerate(faces.surfaces):
        offset = length(pose.local(surface.pose.origin[None])[:2, 0])
        tilt = 0 if surface.name == "SPHERE" else length(np.cross(pose.axis, surface.pose.axis))
        is_coaxial[label] = isinstance(surface, Revolution) and max(offset, tilt) < _OFF_AXIS
    joined = faces.mesh.flood(faces.with_blends(is_coaxial), faces.labels == face)
    return mask_of(faces.labels[joined & (faces.labels >= 0)], len(is_coaxial))


@dataclass(frozen=True, eq=False)
class _Turning:
    """Some faces about one axis. Angles start at a vertex that stays where it is."""

    draft: FaceDraft
    group: Mask
    pose: Pose
    segments: int

    @classmethod
    def of(cls, draft: FaceDraft, group: Mask, segments: int) -> "_Turning":
        faces, face = draft.faces, int(group.argmax())
        pose, first = faces.surfaces[face].pose, draft.mesh.triangles[faces.labels == face][0, 0]
        x, y, _ = pose.local(draft.points[[first]])[:, 0]
        turn = np.array([0, 0, np.arctan2(y, x)])
        return cls(draft, group, pose.nudged(np.zeros(3), turn), segments)

    def remake(self) -> None:
        draft, faces = self.draft, self.draft.faces
        strips = self._strips()
        is_own = faces.triangles_of(self.group) | (strips >= 0)
        if (draft.removed & is_own).any() or draft.has_borders(self.group):
            raise ObstacleError("the faces adjoin, and have different axes")
        draft.removed |= is_own
        parts = np.where(strips < 0, faces.parts, faces.parts.max() + 1 + strips)
        loops = defaultdict(list)
        for cell, other, old in self._borders(is_own, parts):
            is_shared, new = other >= 0 and is_own[other], old
            if other < 0 or is_shared or faces.labels[other] >= 0:
                new = self._resampled(old, faces.labels[[cell, cell if other < 0 else other]])
            elif np.abs(self._turns_along(old)).max() > _MIN_STEP:
                raise ObstacleError(
                    f"{faces.names_of(np.array([other]))} beside them cannot follow"
                )
            for own, path in [(cell, new), (other, new[::-1])][: 1 + is_shared]:
                if strips[own] >= 0:
                    loops[strips[own]].append(path)
                else:
                    draft.give(faces.labels[own], steps_of(path))
            if other >= 0 and not is_shared and new is not old:
                draft.give(faces.labels[other], np.vstack([steps_of(new[::-1]), steps_of(old)]))
        for face in np.flatnonzero(self.group).tolist():
            if faces.surfaces[face].name not in ("CYLINDER", "CONE"):
                draft.give(face, np.empty((0, 2), Index), self._rings_within(faces.labels == face))
        for strip, own_loops in loops.items():
            self._add_strip(strips == strip, own_loops)

    def _strips(self) -> Indices:
        """The strip of each triangle, or -1. That is a connected set of blends around the axis."""
        faces, mesh = self.draft.faces, self.draft.mesh
        rim = mesh.outline(faces.triangles_of(self.group)) & (mesh.opposite_faces >= 0)
        is_turning = np.abs(_turns(self.pose, mesh.points[mesh.halfedges[rim]])) > _MIN_STEP
        seeds = mask_of(mesh.opposite_faces[rim][is_turning], len(faces.labels))
        return mesh.face_components(mesh.flood(faces.blends >= 0, seeds))

    def _borders(self, is_own: Mask, parts: Indices) -> Iterator[tuple[int, int, Indices]]:
        """Each path between two parts, once, after a triangle on its left and one on its right."""
        mesh = self.draft.mesh
        beyond = np.r_[parts, -1][mesh.opposite_faces]
        is_first = ~mesh.halfedges_facing(is_own) | (parts[:, None] < beyond)
        cells, sides = np.nonzero(is_own[:, None] & is_first)
        pairs = np.column_stack([parts[cells], beyond[cells, sides]])
        for pair in np.unique(pairs, axis=0):
            rows = np.flatnonzero((pairs == pair).all(axis=1))
            edges, cell = mesh.halfedges[cells[rows], sides[rows]], int(cells[rows[0]])
            if np.bincount(edges.ravel()).max() > 2:
                raise ObstacleError("an edge of the faces touches itself")
            for chain in chains_of(len(mesh.points), edges):
                path = np.r_[chain.vertices, chain.vertices[: int(chain.closed)]]
                is_forward = (edges == path[:2]).all(axis=1).any()
                yield (
                    cell,
                    int(mesh.opposite_faces[cell, sides[rows[0]]]),
                    path[:: 1 if is_forward else -1],
                )

    def _turns_along(self, path: Indices) -> Floats:
        return _turns(self.pose, self.draft.points[steps_of(path)])

    def _resampled(self, path: Indices, labels: Indices) -> Indices:
        """A path with new vertices on some faces, or the same if it does not run around."""
        turns = self._turns_along(path)
        way = np.sign(turns.sum())
        if (way * turns).min() < -_MIN_STEP or np.abs(turns).max() < _MIN_STEP:
            return path
        x, y, heights = self.pose.local(self.draft.points[path])
        angles, step = np.arctan2(y[0], x[0]) + np.r_[0, np.cumsum(turns)], _TURN / self.segments
        if is_closed := path[0] == path[-1]:
            wanted, period = way * step * np.arange(self.segments), _TURN
        else:
            count = max(int(np.ceil(np.ptp(angles) / step - _SLACK)), 1)
            wanted, period = np.linspace(angles[0], angles[-1], count + 1)[1:-1], None
        radii, levels = (
            np.interp(way * wanted, way * angles, own, period=period)
            for own in (np.hypot(x, y), heights)
        )
        new = self.draft.add_points(self._snapped(wanted, radii, levels, labels[labels >= 0]))
        return np.r_[new, new[0]] if is_closed else np.r_[path[0], new, path[-1]]

    def _snapped(self, angles: Floats, radii: Floats, heights: Floats, labels: Indices) -> Floats:
        """Points given about the axis, moved within their meridians onto some faces."""
        points = self.pose.world(
            np.array([radii * np.cos(angles), radii * np.sin(angles), heights])
        )
        around = np.column_stack([-np.sin(angles), np.cos(angles)]) @ self.pose.axes[:2]
        for _ in range(_SNAPS if len(labels) and len(points) else 0):
            distances, normals = zip(
                *(self.draft.surfaces[n].offset(points) for n in labels), strict=True
            )
            inverses = np.linalg.pinv(np.stack([*normals, around], axis=1), _MIN_SINE)
            points = points - np.einsum("nxk,kn->nx", inverses[..., :-1], distances)
        return points

    def _inner_vertices(self, is_own: Mask) -> Indices:
        mesh = self.draft.mesh
        return np.setdiff1d(mesh.triangles[is_own], mesh.halfedges[mesh.outline(is_own)])

    def _rings_within(self, is_own: Mask) -> Indices:
        """New vertices on the circles through the inner ones of a face."""
        x, y, z = self.pose.local(self.draft.points[self._inner_vertices(is_own)])
        places = np.column_stack([np.hypot(x, y), z])
        places = places[np.unique(places.round(_SAME_RING), axis=0, return_index=True)[1]]
        places = places[thinned(len(places), 2 * int(np.sqrt(len(z))))]
        radii, heights = places[places[:, 0] > _OFF_AXIS].repeat(self.segments, axis=0).T
        angles = _TURN / self.segments * np.arange(len(radii))
        return self.draft.add_points(self._snapped(angles, radii, heights, np.arange(0)))

    def _add_strip(self, is_own: Mask, loops: list[Indices]) -> None:
        """Add the rows of a strip between its two new loops, which have it on their left."""
        if len(loops) != 2 or any(
            own[0] != own[-1] or len(own) != self.segments + 1 for own in loops
        ):
            raise ObstacleError("a fillet beside them does not run all around")
        draft, inner = self.draft, self._inner_vertices(is_own)
        first, last = loops[0], loops[1][::-1]
        count = round(2 * len(inner) / draft.mesh.outline(is_own).sum())
        near, far = (self._distances(inner, own) for own in (first, last))
        rows, way = [first], np.sign(self._turns_along(first).sum())
        for row in np.array_split(inner[np.argsort(near - far)], count) if count else ():
            x, y, _ = self.pose.local(draft.points[row])
            row = row[np.argsort(way * np.arctan2(y, x))]
            rows.append(self._resampled(np.r_[row, row[0]], np.arange(0)))
        if any(len(row) != len(first) for row in rows):
            raise ObstacleError("a fillet beside them is too uneven")
        draft.add_blend(cells_of(np.array([*rows, last]).T).tolist(), np.flatnonzero(is_own))

    def _distances(self, vertices: Indices, loop: Indices) -> Floats:
        """How far some vertices are from a loop, within their meridians."""
        (x, y, z), (u, v, w) = (self.pose.local(self.draft.points[own]) for own in (vertices, loop))
        places = np.interp(
            np.arctan2(y, x), np.arctan2(v, u), np.hypot(u, v) + 1j * w, period=_TURN
        )
        return np.abs(np.hypot(x, y) + 1j * z - places)
