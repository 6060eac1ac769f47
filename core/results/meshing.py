"""Tidy quads over an extent of a surface."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Floats, Index, Indices, Mask, length, renumber, unit
from ..base.pose import Pose
from ..surfaces.extent import Extent

_QUADS = 6000  # Enough to show a dent a fortieth of the way across.
_MOST_STEPS = 256
_WIDEST_TURN = np.radians(5)


@dataclass(frozen=True, eq=False)
class PolygonMesh:
    vertices: Floats  # (n, 3)
    corners: Indices  # The vertices of all faces, one face after another.
    sizes: Indices  # How many corners each face has.
    uvs: Floats  # (len(corners), 2)
    is_cap: Mask  # By face.
    on_surface: int  # This many of the first vertices lie on the surface.
    edges: Indices | None = None  # (k, 2), instead of faces.

    @classmethod
    def of_path(cls, vertices: Floats, closed: bool) -> "PolygonMesh":
        starts, nothing = np.arange(len(vertices) - (not closed)), np.empty(0, Index)
        edges = np.column_stack([starts, (starts + 1) % len(vertices)])
        return cls(vertices, nothing, nothing, np.empty((0, 2)), nothing > 0, len(vertices), edges)

    @property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def reversed(self) -> "PolygonMesh":
        """With every face looking the other way."""
        return replace(
            self,
            corners=self.corners[::-1],
            sizes=self.sizes[::-1],
            uvs=self.uvs[::-1],
            is_cap=self.is_cap[::-1],
        )

    @classmethod
    def joined(cls, sheets: Sequence["PolygonMesh"]) -> "PolygonMesh":
        starts = np.cumsum([0] + [len(sheet.vertices) for sheet in sheets])
        return cls(
            np.vstack([sheet.vertices for sheet in sheets]),
            np.concatenate(
                [one.corners + start for one, start in zip(sheets, starts, strict=False)]
            ),
            np.concatenate([sheet.sizes for sheet in sheets]),
            np.vstack([sheet.uvs for sheet in sheets]),
            np.concatenate([sheet.is_cap for sheet in sheets]),
            int(starts[-1]),
        )

    def with_caps(self, faces: Indices, uvs: Floats) -> "PolygonMesh":
        """With more faces (m, k), and their corners' UVs (m, k, 2)."""
        return replace(
            self,
            corners=np.append(self.corners, faces),
            sizes=np.append(self.sizes, np.full(len(faces), faces.shape[1])),
            uvs=np.vstack([self.uvs, uvs.reshape(-1, 2)]),
            is_cap=np.append(self.is_cap, np.ones(len(faces), bool)),
        )


@dataclass(frozen=True, eq=False)
class Grid:
    extent: Extent
    vertices: Floats
    lattice: Indices  # The vertex at each crossing. Seams and poles repeat theirs.

    @classmethod
    def over(cls, extent: Extent, segments: int = 0, rings: int = 0) -> "Grid":
        """With this many steps along u and v; 0 takes enough to show the error."""
        fewest = [3 if span.closed else 1 for span in extent.spans]
        fewest[1] = max(fewest[1], sum(_poles(extent)))
        steps = np.maximum(np.where([segments, rings], [segments, rings], _steps(extent)), fewest)
        return cls.at(extent, *(even_shares(extent, side, steps[side]) for side in (0, 1)))

    @classmethod
    def at(cls, extent: Extent, u: Floats, v: Floats) -> "Grid":
        """With lines at these shares of the way along each span, from 0 to 1."""
        points, poles = extent.grid(u, v), _poles(extent)
        lattice = np.arange(len(u) * len(v)).reshape(len(u), len(v))
        if extent.spans[0].closed:
            lattice[-1] = lattice[0]
        if extent.spans[1].closed:
            lattice[:, -1] = lattice[:, 0]
        for end, is_pole in zip((0, -1), poles, strict=True):
            if is_pole:
                lattice[:, end] = lattice[0, end]
        used, vertices = renumber(lattice)
        return cls(extent, points.reshape(-1, 3)[used], vertices)

    def sheet(self) -> PolygonMesh:
        """Quads that face along the surface's normal, with triangles round a pole."""
        shares = np.meshgrid(*(np.linspace(0, 1, n) for n in self.lattice.shape), indexing="ij")
        quads, uvs = cells_of(self.lattice), cells_of(np.stack(shares, axis=-1))
        distinct = quads != np.roll(quads, 1, axis=1)
        return PolygonMesh(
            self.vertices,
            quads[distinct],
            distinct.sum(axis=1),
            uvs[distinct],
            np.zeros(len(quads), bool),
            len(self.vertices),
        )

    def capped(self) -> PolygonMesh:
        """The sheet of an extent that is closed in u or v, with a flat face on each open end."""
        mesh, lattice = self.sheet(), self.lattice
        closed_u, closed_v = (span.closed for span in self.extent.spans)
        rims = [] if closed_v else [lattice[:0:-1, 0], lattice[:-1, -1]]
        rims += [] if closed_u else [lattice[0, :-1], lattice[-1, :0:-1]]
        for rim in rims:
            if rim[0] != rim[1]:
                mesh = mesh.with_caps(rim[None], _disk(len(rim))[None])
        return mesh

    def slab(self, facing: int) -> PolygonMesh:
        """An open sheet as the top of a block that lies behind its faces."""
        mesh, lattice = self.sheet(), self.lattice
        pose = Pose.along(self.vertices[0], self.extent.surface.overhead(self.vertices))
        rim = np.r_[lattice[:-1, 0], lattice[-1, :-1], lattice[:0:-1, -1], lattice[0, :0:-1]]
        local = pose.local(self.vertices)
        floor = local[:, rim]
        floor[2] = facing * ((facing * local[2]).min() - min(self.extent.side_lengths()) / 2)
        below = len(self.vertices) + np.arange(len(rim))
        walls = np.column_stack([rim, below, np.roll(below, -1), np.roll(rim, -1)])
        square = np.broadcast_to([(0.0, 1.0), (0, 0), (1, 0), (1, 1)], (len(walls), 4, 2))
        mesh = replace(mesh, vertices=np.vstack([self.vertices, pose.world(floor)]))
        return mesh.with_caps(walls, square).with_caps(below[None, ::-1], _disk(len(rim))[None])


def _poles(extent: Extent) -> list[bool]:
    return [end in extent.surface.poles for end in (extent.spans[1].low, extent.spans[1].high)]


def _steps(extent: Extent) -> Indices:
    """About square cells, none of which turns far. A full turn divides into quarters."""
    sides = np.array(extent.side_lengths())
    steps = np.minimum(np.ceil(sides * np.sqrt(_QUADS / sides.prod())), _MOST_STEPS)
    for side, (span, whole) in enumerate(zip(extent.spans, extent.surface.spans, strict=True)):
        if np.isfinite(whole.width):
            steps[side] = max(steps[side], np.ceil(span.width / _WIDEST_TURN))
        if span.closed:
            steps[side] += -steps[side] % 4
    return steps.astype(Index)


def even_shares(extent: Extent, side: int, count: int) -> Floats:
    """Places along a span between which the surface runs, and turns, about equally far."""
    fine, few = np.linspace(0, 1, 129), np.linspace(0.1, 0.9, 3)
    lines = extent.grid(fine, few) if side == 0 else extent.grid(few, fine).swapaxes(0, 1)
    chords = np.diff(lines, axis=0)
    runs = length(chords).sum(axis=1)
    turns = np.pad(length(np.diff(unit(chords), axis=0)).mean(axis=1), 1, mode="edge")
    progress = np.cumsum(runs / (runs.sum() + TINY) + (turns[1:] + turns[:-1]) / (2 * np.pi) + TINY)
    return np.interp(np.linspace(0, progress[-1], count + 1), np.r_[0, progress], fine)


def cells_of(lattice: np.ndarray) -> np.ndarray:
    """The values at the four corners of each cell, counterclockwise."""
    corners = lattice[:-1, :-1], lattice[1:, :-1], lattice[1:, 1:], lattice[:-1, 1:]
    return np.stack(corners, axis=2).reshape(-1, 4, *lattice.shape[2:])


def _disk(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return (1 + np.column_stack([np.cos(angles), np.sin(angles)])) / 2
