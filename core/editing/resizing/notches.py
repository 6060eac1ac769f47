"""Trimming a new fillet with a hole or a boss that reaches into it from one of its walls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import Floats, Index, Indices, length
from ...fillets.sharp.blend_region import Cause, Fault
from ...fillets.sharp.curves import Crease
from ...fillets.sharp.edges import SharpEdge
from ...mesh.graphs import components
from ...mesh.neighbors import kd_tree
from .blends import Blend
from .mesh_edit import MeshEdit

_MIN_SHARE = 0.01  # Of an edge. A cut that is nearer to a vertex would leave a sliver.


@dataclass(frozen=True, eq=False)
class Notch:
    """A stretch of a crease that lies past a fillet's contact line, on the wall that they share."""

    crease: SharpEdge
    wall: int
    swept: Indices  # The crease's vertices there.
    stations: Floats  # The points of the fillet's edge beside those, and beside their neighbors.

    @property
    def cutter(self) -> int:
        """The crease's other wall."""
        return self.crease.left + self.crease.right - self.wall

    def depths(self, points: Floats) -> Floats:
        """How far points lie past the cutter, as seen from the wall."""
        assert isinstance(self.crease.curve, Crease)
        return self.crease.curve.convexity * self.crease.region.walls[self.cutter].distance(points)


@dataclass(frozen=True, eq=False)
class Cut:
    """What a notch changes in the outlines of its two walls."""

    notch: Notch
    lost: Indices  # The fillet's vertices that go.
    steps: Indices  # The edges (k, 2) where the fillet now ends, with the cutter on their left.

    def on_contact_line(self, steps: Indices) -> Indices:
        """The contact line's edges up to the cut. They have the wall on their left."""
        return _interrupted(steps, self.lost, *self._ends[::-1])

    def on_crease(self, steps: Indices) -> Indices:
        """The same for the crease, whose edges have its left wall on their left."""
        way = 1 if self.notch.crease.left == self.notch.wall else -1
        return _interrupted(steps, self.notch.swept, *self._ends[::way])

    @property
    def _ends(self) -> tuple[int, int]:
        """The last and the first vertex of the cut."""
        starts, stops = self.steps.T
        return int(np.setdiff1d(stops, starts)[0]), int(np.setdiff1d(starts, stops)[0])


def notches_of(blend: Blend, crease: SharpEdge, path: Indices, points: Floats) -> Iterator[Notch]:
    """Where the new path of a crease enters a fillet and leaves it again."""
    edge = blend.old.edge
    shared = {edge.left, edge.right} & {crease.left, crease.right}
    if len(shared) != 1 or len(path) < 3 or not crease.is_crease or blend.is_dependent:
        return
    wall, path = shared.pop(), path[:-1] if crease.closed else path
    feet, _, found = blend.old.crease.project(points[path])
    balls, parameters = blend.wall_pair.balls(feet, blend.radius), edge.parameters_of(feet)
    contacts = balls.arcs(blend.radius, np.array([float(wall == edge.left)]))[:, 0]
    is_swept = found & balls.found & (length(points[path] - feet) < length(contacts - feet))
    is_swept &= edge.closed | (
        (parameters > edge.polyline.arc_lengths[0]) & (parameters < edge.polyline.arc_lengths[-1])
    )
    order = np.roll(np.arange(len(path)), -int(is_swept.argmin()) if crease.closed else 0)
    order = np.r_[order, order[0]] if crease.closed else order
    is_swept = np.r_[False, is_swept[order], False]
    for start, stop in np.flatnonzero(np.diff(is_swept)).reshape(-1, 2).tolist():
        if start > 0 and stop < len(order):
            yield Notch(crease, wall, path[order[start:stop]], feet[order[start - 1 : stop + 1]])


def trimmed(
    edit: MeshEdit, lattice: Indices, faces: list[list[int]], notch: Notch, blend: Blend
) -> tuple[list[list[int]], Cut]:
    """The faces of a fillet without what lies past a notch's cutter."""
    lost = _lost_vertices(edit.points, lattice, notch, blend)
    gone, kept, steps = set(lost.tolist()), [], []
    crossings: dict[tuple[int, int], int] = {}

    def crossing(inside: int, outside: int) -> int:
        if (inside, outside) not in crossings:
            share, ends = _crossing_share(notch, *edit.points[[inside, outside]]), [inside, outside]
            point, anchor = (
                np.array([1 - share, share]) @ a[ends] for a in (edit.points, edit.anchors)
            )
            crossings[inside, outside] = int(edit.add(point[None], anchor, blend.shrink)[0])
        return crossings[inside, outside]

    for face in faces:
        if gone.isdisjoint(face):
            kept.append(face)
        elif not gone.issuperset(face):
            start = next(k for k in range(len(face)) if face[k - 1] in gone and face[k] not in gone)
            face = face[start:] + face[:start]
            rest = [vertex for vertex in face if vertex not in gone]
            if rest != face[: len(rest)]:
                raise Fault(Cause.NO_ROOM, notch.stations)
            leaving, entering = crossing(rest[-1], face[len(rest)]), crossing(rest[0], face[-1])
            kept.append([*rest, leaving, entering])
            steps.append((entering, leaving))
    if len(np.unique(steps)) != len(steps) + 1:  # They are not one open chain.
        raise Fault(Cause.NO_ROOM, notch.stations)
    return kept, Cut(notch, lost, np.array(steps, Index))


def stations_of(notches: Sequence[Notch]) -> Floats:
    return np.vstack([np.empty((0, 3)), *(notch.stations for notch in notches)])


def _lost_vertices(points: Floats, lattice: Indices, notch: Notch, blend: Blend) -> Indices:
    """The piece of a lattice that lies past the cutter. It has to stay off the other borders."""
    edge = blend.old.edge
    contact_line, far_line = lattice.T[[0, -1]][:: -1 if notch.wall == edge.left else 1]
    is_past = np.zeros(len(points), bool)
    is_past[lattice] = notch.depths(points[lattice.ravel()]).reshape(lattice.shape) > 0
    links = np.vstack([np.stack([a[:-1], a[1:]], -1).reshape(-1, 2) for a in (lattice, lattice.T)])
    pieces = components(len(points), links[is_past[links].all(axis=1)])
    seeds = contact_line[kd_tree(points[contact_line]).query(points[notch.swept])[1]]
    lost = np.flatnonzero(np.isin(pieces, pieces[seeds[is_past[seeds]]]))
    borders = far_line if edge.closed else np.r_[far_line, lattice[0], lattice[-1]]
    if not len(lost) or np.isin(borders, lost).any():
        raise Fault(Cause.NO_ROOM, notch.stations)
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
