"""Trimming a new fillet with a hole or a boss that reaches into it from one of its walls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import Floats, Index, Indices, length
from ...fillets.sharp.curves import Crease
from ...fillets.sharp.traced_part import TracedPart
from ...mesh.graphs import components
from ...mesh.neighbors import kd_tree
from ...part.rolling_ball import NoRoomError
from .fillet import Fillet
from .mesh_edit import MeshEdit

_MIN_SHARE = 0.01  # Of an edge. A cut that is nearer to a vertex would leave a sliver.


@dataclass(frozen=True, eq=False)
class Notch:
    """A stretch of a crease that lies past a fillet's contact line, on the wall that they share."""

    traced: TracedPart
    edge: int  # The fillet's.
    crease: int
    wall: int
    swept: Indices  # The crease's vertices there.
    stations: Floats  # The points of the fillet's edge beside those, and beside their neighbors.
    is_whole: bool = False  # Whether all of a hole lies within the fillet.

    @property
    def cutter(self) -> int:
        """The crease's other wall."""
        return sum(self.traced.part.sides[self.crease]) - self.wall

    def is_left_of(self, edge: int) -> bool:
        """Whether its wall is to the left of the fillet's edge, or of the crease."""
        return self.traced.part.sides[edge][0] == self.wall

    def depths(self, points: Floats) -> Floats:
        """How far points lie past the cutter, as seen from the wall."""
        cutter, crease = (
            self.traced.part.faces[self.cutter],
            self.traced.courses[self.crease].crease,
        )
        return crease.ball.convexity * cutter.side * cutter.surface.distance(points)


@dataclass(frozen=True, eq=False)
class Cut:
    """What a notch changes in the outlines of its two walls."""

    notch: Notch
    lost: Indices  # The fillet's vertices that go.
    steps: Indices  # The edges (k, 2) where the fillet now ends, with the cutter on their left.

    def on_contact_line(self, steps: Indices) -> Indices:
        """The contact line's edges up to the cut. They have the wall on their left."""
        if self.notch.is_whole:
            return steps
        return _interrupted(steps, self.lost, *self._ends[::-1])

    def on_crease(self, steps: Indices) -> Indices:
        """The same for the crease, whose edges have its left wall on their left."""
        if self.notch.is_whole:
            return steps[:0]
        way = 1 if self.notch.is_left_of(self.notch.crease) else -1
        return _interrupted(steps, self.notch.swept, *self._ends[::way])

    @property
    def _ends(self) -> tuple[int, int]:
        """The last and the first vertex of the cut."""
        starts, stops = self.steps.T
        return int(np.setdiff1d(stops, starts)[0]), int(np.setdiff1d(starts, stops)[0])


def notches_of(
    traced: TracedPart, edge: int, fillet: Fillet, crease: int, path: Indices, points: Floats
) -> Iterator[Notch]:
    """Where the new path of a crease enters the fillet on an edge, and leaves it again."""
    sides, course = traced.part.sides, traced.courses[edge]
    shared, is_ring = {*sides[edge]} & {*sides[crease]}, traced.traces[crease].is_ring
    is_crease = isinstance(traced.courses[crease].curve, Crease)
    if len(shared) != 1 or len(path) < 3 or not is_crease or fillet.is_dependent:
        return
    wall, path = shared.pop(), path[:-1] if is_ring else path
    feet, _, found = course.crease.project(points[path])
    balls, parameters = fillet.supports.balls(feet, fillet.radius), course.parameters_of(feet)
    contacts = fillet.sections_of(balls, np.array([float(wall == sides[edge][0])]))[:, 0]
    is_swept = found & balls.found & (length(points[path] - feet) < length(contacts - feet))
    if not traced.traces[edge].is_ring:
        is_swept &= (parameters > course.arc_lengths[0]) & (parameters < course.arc_lengths[-1])
    if is_ring and is_swept.all():
        yield Notch(traced, edge, crease, wall, path, feet, is_whole=True)
        return
    order = np.roll(np.arange(len(path)), -int(is_swept.argmin()) if is_ring else 0)
    order = np.r_[order, order[0]] if is_ring else order
    is_swept = np.r_[False, is_swept[order], False]
    for start, stop in np.flatnonzero(np.diff(is_swept)).reshape(-1, 2).tolist():
        if start > 0 and stop < len(order):
            swept, stations = path[order[start:stop]], feet[order[start - 1 : stop + 1]]
            yield Notch(traced, edge, crease, wall, swept, stations)


def trimmed(
    edit: MeshEdit, lattice: Indices, faces: list[list[int]], notch: Notch, fillet: Fillet
) -> tuple[list[list[int]], Cut]:
    """The faces of a fillet without what lies past a notch's cutter."""
    lost = _lost_vertices(edit.points, lattice, notch)
    gone, kept, steps = set(lost.tolist()), [], []
    crossings: dict[tuple[int, int], int] = {}

    def crossing(inside: int, outside: int) -> int:
        if (inside, outside) not in crossings:
            share, ends = _crossing_share(notch, *edit.points[[inside, outside]]), [inside, outside]
            point, anchor = (
                np.array([1 - share, share]) @ a[ends] for a in (edit.points, edit.anchors)
            )
            crossings[inside, outside] = int(edit.add(point[None], anchor, fillet.shrink)[0])
        return crossings[inside, outside]

    for face in faces:
        if gone.isdisjoint(face):
            kept.append(face)
        elif not gone.issuperset(face):
            start = next(k for k in range(len(face)) if face[k - 1] in gone and face[k] not in gone)
            face = face[start:] + face[:start]
            rest = [vertex for vertex in face if vertex not in gone]
            if rest != face[: len(rest)]:
                raise NoRoomError(notch.stations)
            leaving, entering = crossing(rest[-1], face[len(rest)]), crossing(rest[0], face[-1])
            kept.append([*rest, leaving, entering])
            steps.append((entering, leaving))
    if len(np.unique(steps)) != len(steps) + (not notch.is_whole):  # They are not one chain.
        raise NoRoomError(notch.stations)
    return kept, Cut(notch, lost, np.array(steps, Index))


def _lost_vertices(points: Floats, lattice: Indices, notch: Notch) -> Indices:
    """The piece of a lattice that lies past the cutter. It has to stay off the other borders."""
    contact_line, far_line = lattice.T[[0, -1]][:: -1 if notch.is_left_of(notch.edge) else 1]
    is_past = np.zeros(len(points), bool)
    is_past[lattice] = notch.depths(points[lattice.ravel()]).reshape(lattice.shape) > 0
    links = np.vstack([np.stack([a[:-1], a[1:]], -1).reshape(-1, 2) for a in (lattice, lattice.T)])
    pieces = components(len(points), links[is_past[links].all(axis=1)])
    seeds = contact_line[kd_tree(points[contact_line]).query(points[notch.swept])[1]]
    seeds = lattice.ravel() if notch.is_whole else seeds
    lost = np.flatnonzero(np.isin(pieces, pieces[seeds[is_past[seeds]]]))
    is_ring = notch.traced.traces[notch.edge].is_ring
    borders = far_line if is_ring else np.r_[far_line, lattice[0], lattice[-1]]
    borders = np.r_[borders, contact_line] if notch.is_whole else borders
    if not len(lost) or np.isin(borders, lost).any():
        raise NoRoomError(notch.stations)
    return lost


def _crossing_share(notch: Notch, inside: Floats, outside: Floats) -> float:
    """How far along a straight edge it passes through the cutter."""

    def depth(share: float) -> float:
        return float(notch.depths((inside + share * (outside - inside))[None])[0])

    if depth(_MIN_SHARE) >= 0 or depth(1 - _MIN_SHARE) <= 0:
        return _MIN_SHARE if depth(_MIN_SHARE) >= 0 else 1 - _MIN_SHARE
    return float(brentq(depth, _MIN_SHARE, 1 - _MIN_SHARE))


def _interrupted(steps: Indices, lost: Indices, stop: int, start: int) -> Indices:
    """A chain's edges without some of its vertices: it ends at `stop`, and goes on from `start`."""
    is_lost = np.isin(steps, lost)
    return np.where(is_lost, [start, stop], steps)[~is_lost.all(axis=1)]
