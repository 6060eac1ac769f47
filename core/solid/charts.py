"""A face's loops in the (u, v) chart of its surface, unrolled so that they bound it in a plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Index, Indices, Mask
from ..mesh.triangulation import cross_2d
from ..part.model import Face

TURN = 2 * np.pi

_AT_POLE = 1e-4  # Of the face's reach from the axis. Nearer than this, a point's u means nothing.
_POLE_STEP = TURN / 12  # Between the copies of a pole that a loop runs through.


@dataclass(frozen=True, eq=False)
class Chart:
    """A face lies to the left of its loops here, since u is negated where it faces inward."""

    face: Face
    loops: list[Floats]  # Each (n + 1, 2). Its last point is its first, give or take whole turns.
    vertices: list[Indices]  # Each (n,)
    wraps: Mask  # Whether the face goes all the way around in u, and in v.

    @classmethod
    def of(cls, face: Face, points: Floats, loops: Sequence[Indices]) -> "Chart":
        """Unroll loops of vertices, none of whose steps may turn by half a circle."""
        is_closed = np.array([span.closed for span in face.surface.spans])
        unrolled = [_unrolled(face, points, loop, is_closed) for loop in loops]
        paths, vertices = [pair[0] for pair in unrolled], [pair[1] for pair in unrolled]
        windings, areas = _windings(paths), _areas(paths)
        wraps = windings.any(axis=0) if windings.any() or areas.sum() > 0 else is_closed
        for axis in np.flatnonzero(is_closed & ~wraps).tolist():
            # The face begins at the loop that has it on the side of rising coordinates.
            rising = windings[:, 1 - axis] * (1 if axis else -1)
            lowest = paths[int(np.argmax(rising if wraps.any() else areas))][:, axis].min()
            for path in paths:
                middle = (path[:, axis].min() + path[:, axis].max()) / 2
                path[:, axis] -= TURN * np.floor((middle - lowest) / TURN + 1e-9)
        return cls(face, paths, vertices, wraps)

    @property
    def outer_loop(self) -> int | None:
        """The loop around all others. A face that wraps has none."""
        return None if self.wraps.any() else int(_areas(self.loops).argmax())

    @property
    def poles(self) -> list[float]:
        """The values of v at which the face closes to a point inside its loops."""
        windings, span = _windings(self.loops)[:, 0], self.face.surface.spans[1]
        if not self.wraps[0] or span.closed:
            return []
        if windings.any():
            order = np.argsort([path[:, 1].mean() for path in self.loops])
            windings = windings[order][windings[order] != 0]
        has_low, has_high = (windings[0] <= 0, windings[-1] >= 0) if len(windings) else (True, True)
        ends = ((span.low, has_low), (span.high, has_high))
        return [end for end, is_inside in ends if is_inside and end in self.face.surface.poles]

    def points_at(self, coordinates: Floats) -> Floats:
        return self.face.surface.points_at(self.face.side * coordinates[:, 0], coordinates[:, 1])


def _windings(paths: Sequence[Floats]) -> Indices:
    """The turns (k, 2) that each loop makes in u and in v."""
    return np.round(np.reshape([path[-1] - path[0] for path in paths], (-1, 2)) / TURN).astype(
        Index
    )


def _areas(paths: Sequence[Floats]) -> Floats:
    return np.array([cross_2d(path[:-1] - path[0], path[1:] - path[0]).sum() / 2 for path in paths])


def _unrolled(face: Face, points: Floats, loop: Indices, is_closed: Mask) -> tuple[Floats, Indices]:
    surface = face.surface
    path = np.column_stack(surface.coordinates(points[loop])) * (face.side, 1)
    if surface.poles:
        radii = np.hypot(*surface.pose.local(points[loop])[:2])
        for index in np.flatnonzero(radii < _AT_POLE * radii.max())[::-1].tolist():
            # Along a pole, the loop runs in the direction that keeps the face on its left.
            before, after = path[index - 1], path[(index + 1) % len(path)]
            way = np.sign(before[1] - path[index, 1])
            sweep = way * np.mod(way * (after[0] - before[0]), TURN)
            row = before[0] + np.linspace(0, sweep, 2 + int(abs(sweep) / _POLE_STEP))
            copies = np.column_stack([row, np.full(len(row), path[index, 1])])
            path = np.vstack([path[:index], copies, path[index + 1 :]])
            loop = np.r_[loop[:index], np.full(len(row), loop[index]), loop[index + 1 :]]
    path = np.vstack([path, path[0]])
    path[:, is_closed] = np.unwrap(path[:, is_closed], axis=0)
    return path, loop
