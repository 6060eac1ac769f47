"""Quad meshes over an extent of a surface, open or closed into a solid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Floats, Index, Indices, Mask, length, renumber, unit
from ..base.pose import Pose
from ..surfaces.extent import Extent

_QUAD_COUNT = 6000  # Enough to show a dent a fortieth of the way across.
_LIGHT_QUAD_COUNT = 400  # The fewest that still follow an outline.
_LIGHT_STEP_ANGLE = 2 * np.pi / 32  # As on the primitives that Blender adds.
_FINE = np.linspace(0, 1, 129)  # Where the length and the turning of a line are measured.
_MAX_STEPS = 256  # Along one side, so that a thin strip does not get thousands.
_SAME_SHARE = 1e-6  # Of a span. A crease that is nearer to an end is that end.
_MAX_STEP_ANGLE = np.radians(5)  # A round surface looks smooth even where few quads would do.


@dataclass(frozen=True, eq=False)
class PolygonMesh:
    """Faces of any number of corners, in the flat arrays that Blender's meshes take."""

    vertices: Floats  # (n, 3)
    corners: Indices  # The vertices of all faces, one face after another.
    sizes: Indices  # How many corners each face has.
    uvs: Floats  # (len(corners), 2)
    is_cap: Mask  # Whether each face only closes the mesh, off the surface.
    on_surface: int  # This many of the first vertices lie on the surface.
    edges: Indices | None = None  # (k, 2), instead of faces.

    @classmethod
    def of_path(cls, vertices: Floats, closed: bool) -> "PolygonMesh":
        starts = np.arange(len(vertices) if closed else len(vertices) - 1)
        edges = np.column_stack([starts, (starts + 1) % len(vertices)])
        no_faces, no_caps = np.empty(0, Index), np.empty(0, bool)
        return cls(vertices, no_faces, no_faces, np.empty((0, 2)), no_caps, len(vertices), edges)

    @property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def reversed(self) -> "PolygonMesh":
        """The same mesh with every face flipped."""
        return replace(
            self,
            corners=self.corners[::-1],
            sizes=self.sizes[::-1],
            uvs=self.uvs[::-1],
            is_cap=self.is_cap[::-1],
        )

    @classmethod
    def joined(cls, meshes: Sequence["PolygonMesh"]) -> "PolygonMesh":
        starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
        corners = [mesh.corners + start for mesh, start in zip(meshes, starts, strict=False)]
        return cls(
            np.vstack([mesh.vertices for mesh in meshes]),
            np.concatenate(corners),
            np.concatenate([mesh.sizes for mesh in meshes]),
            np.vstack([mesh.uvs for mesh in meshes]),
            np.concatenate([mesh.is_cap for mesh in meshes]),
            int(starts[-1]),
        )

    def with_caps(self, faces: Indices, uvs: Floats) -> "PolygonMesh":
        """The mesh with cap faces (m, k) added, given the UVs (m, k, 2) of their corners."""
        return replace(
            self,
            corners=np.append(self.corners, faces),
            sizes=np.append(self.sizes, np.full(len(faces), faces.shape[1])),
            uvs=np.vstack([self.uvs, uvs.reshape(-1, 2)]),
            is_cap=np.append(self.is_cap, np.ones(len(faces), bool)),
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Vertices where lines of constant u and v cross, welded at seams and poles."""

    extent: Extent
    vertices: Floats
    lattice: Indices  # (m, n): the vertex at each crossing. Seams and poles repeat vertices.

    @classmethod
    def over(cls, extent: Extent, steps: Indices) -> "Grid":
        """A grid with this many steps along u and v, which follow the surface's bends."""
        u, v = (_with_creases(extent, n, even_shares(extent, n, steps[n])) for n in (0, 1))
        return cls.at(extent, u, v)

    @classmethod
    def at(cls, extent: Extent, u: Floats, v: Floats) -> "Grid":
        """A grid with lines at these shares of the way along each span, from 0 to 1."""
        points, poles = extent.grid(u, v), _ends_at_poles(extent)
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

    def open_mesh(self) -> PolygonMesh:
        """The open mesh: quads that face along the surface's normal, and triangles at a pole."""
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
        """The mesh of an extent that is closed in u or v, with a flat face on each open end."""
        mesh, lattice = self.open_mesh(), self.lattice
        closed_u, closed_v = (span.closed for span in self.extent.spans)
        rims = [] if closed_v else [lattice[:0:-1, 0], lattice[:-1, -1]]
        rims += [] if closed_u else [lattice[0, :-1], lattice[-1, :0:-1]]
        for rim in rims:
            if rim[0] != rim[1]:
                mesh = mesh.with_caps(rim[None], _disk_uvs(len(rim))[None])
        return mesh

    def slab(self, facing: int) -> PolygonMesh:
        """A solid block that has the open mesh as its top, and lies behind its `facing` side."""
        mesh, lattice = self.open_mesh(), self.lattice
        pose = Pose.along(self.vertices[0], self.extent.surface.overhead(self.vertices))
        rim = np.r_[lattice[:-1, 0], lattice[-1, :-1], lattice[:0:-1, -1], lattice[0, :0:-1]]
        local = pose.local(self.vertices)
        floor = local[:, rim]
        floor[2] = facing * ((facing * local[2]).min() - min(self.extent.side_lengths()) / 2)
        below = len(self.vertices) + np.arange(len(rim))
        walls = np.column_stack([rim, below, np.roll(below, -1), np.roll(rim, -1)])
        square = np.broadcast_to([(0.0, 1.0), (0, 0), (1, 0), (1, 1)], (len(walls), 4, 2))
        mesh = replace(mesh, vertices=np.vstack([self.vertices, pose.world(floor)]))
        return mesh.with_caps(walls, square).with_caps(below[None, ::-1], _disk_uvs(len(rim))[None])


def _ends_at_poles(extent: Extent) -> list[bool]:
    return [end in extent.surface.poles for end in (extent.spans[1].low, extent.spans[1].high)]


def grid_steps(extent: Extent, asked: tuple[int, int], is_light: bool, is_trimmed: bool) -> Indices:
    """The steps along u and v. A count of 0 takes enough to show errors, or else only the shape."""
    fewest = [3 if span.closed else 1 for span in extent.spans]
    fewest[1] = max(fewest[1], sum(_ends_at_poles(extent)))
    if not is_light:
        usual = _square_steps(extent, _QUAD_COUNT, _MAX_STEP_ANGLE)
    elif is_trimmed:
        usual = _square_steps(extent, _LIGHT_QUAD_COUNT, _LIGHT_STEP_ANGLE)
    else:
        usual = np.array([_turning_steps(extent, direction) for direction in (0, 1)])
    return np.maximum(np.where(asked, asked, usual), fewest)


def _turning_steps(extent: Extent, direction: int) -> int:
    """The steps in which the lines of one direction turn by about the light angle each."""
    turns = length(np.diff(unit(_chords(extent, direction)), axis=0))
    return int(np.ceil(turns.sum(axis=0).max() / _LIGHT_STEP_ANGLE - 0.01))


def _chords(extent: Extent, direction: int) -> Floats:
    """Short chords (128, 3, 3) along three lines of one direction."""
    few = np.linspace(0.1, 0.9, 3)
    lines = extent.grid(_FINE, few) if direction == 0 else extent.grid(few, _FINE).swapaxes(0, 1)
    return np.diff(lines, axis=0)


def _square_steps(extent: Extent, count: int, max_angle: float) -> Indices:
    """Step counts in u and v for nearly square cells. A full turn gets a multiple of four."""
    sides = np.array(extent.side_lengths())
    steps = np.minimum(np.ceil(sides * np.sqrt(count / sides.prod())), _MAX_STEPS)
    for index, (span, whole) in enumerate(zip(extent.spans, extent.surface.spans, strict=True)):
        if np.isfinite(whole.width):
            steps[index] = max(steps[index], np.ceil(span.width / max_angle))
        if span.closed:
            steps[index] += -steps[index] % 4
    return steps.astype(Index)


def even_shares(extent: Extent, direction: int, count: int) -> Floats:
    """The shares (count + 1,) of span 0 or 1 that divide its length plus its turning evenly."""
    chords = _chords(extent, direction)
    runs = length(chords).sum(axis=1)
    turns = np.pad(length(np.diff(unit(chords), axis=0)).mean(axis=1), 1, mode="edge")
    progress = np.cumsum(runs / (runs.sum() + TINY) + (turns[1:] + turns[:-1]) / (2 * np.pi) + TINY)
    return np.interp(np.linspace(0, progress[-1], count + 1), np.r_[0, progress], _FINE)


def _with_creases(extent: Extent, direction: int, shares: Floats) -> Floats:
    """The shares, with one on each of the surface's creases in place of the nearest."""
    span = extent.spans[direction]
    creases = (extent.surface.creases[direction] - span.low) % (2 * np.pi) / (span.width + TINY)
    creases = creases[(creases > _SAME_SHARE) & (creases < 1 - _SAME_SHARE)]
    nearest = np.abs(shares - creases[:, None]).argmin(axis=1)
    return np.union1d(
        np.delete(shares, nearest[(nearest > 0) & (nearest < len(shares) - 1)]), creases
    )


def cells_of(lattice: np.ndarray) -> np.ndarray:
    """The values (cells, 4, ...) at the corners of each cell of a lattice, counterclockwise."""
    corners = lattice[:-1, :-1], lattice[1:, :-1], lattice[1:, 1:], lattice[:-1, 1:]
    return np.stack(corners, axis=2).reshape(-1, 4, *lattice.shape[2:])


def _disk_uvs(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return (1 + np.column_stack([np.cos(angles), np.sin(angles)])) / 2
