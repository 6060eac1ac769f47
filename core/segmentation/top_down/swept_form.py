"""A revolve or an extrusion as one form of a rough scan: swept chains of lines and arcs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Index, Indices, mask_of
from ...base.pose import Pose, Similarity
from ...mesh.graphs import nearest_sources
from ...mesh.neighbors import kd_tree
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere
from ...surfaces.sweeps import Revolve, Sweep
from ...surfaces.torus import Torus
from ..cells.cell_graph import CellGraph
from .arc_chain import ArcChain, Complexes
from .forms import Form
from .rough_scan import REACH, RoughScan
from .sections import folded, search_keys

_MIN_PIECE = 0.15  # Of the largest piece of a face. A smaller one is a stray.
_COST_SHARE = 0.7  # An error that runs all around is described once, and so costs less.
_MIN_RING_SHARE = 0.55  # Of a face all along its sweep. With less, it only lies between others.
_OPPOSED = -0.5  # The cosine between the two sides of a wall.
_EXACT = 1e-3  # A sine, or a share of a radius. The chain's fit holds its relations far closer.
# Lengths are in tolerances.
_STEP = 0.25  # Between the points at which a profile is searched.
_NARROW = 8.0  # The area of a narrower face says little, since a scanner rounds its edges.
_MIN_WALL = 0.35  # The sides of a thinner wall would cross once they are meshed.
_OVERRUN = 4.0  # Past its ends, a profile's last pieces may take cells for so far.


@dataclass(frozen=True, eq=False)
class SweptForm(Form):
    kind: type[Sweep]
    pose: Pose
    chains: Sequence[ArcChain]
    tolerance: float

    @cached_property
    def surfaces(self) -> list[Primitive]:
        surface = _turned if self.kind is Revolve else _extruded
        return [surface(self.pose, own, n) for own in self.chains for n in range(len(own.sweeps))]

    @cached_property
    def _samples(self) -> tuple[Complexes, Complexes, Indices]:
        """Points all along it, their normals, and their faces."""
        parts, first = [], 0
        for chain in self.chains:
            counts = np.ceil(chain.lengths / (_STEP * self.tolerance)).astype(Index)
            pieces = np.arange(len(counts)).repeat(counts)
            shares = np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces] + 0.5
            shares /= counts[pieces]
            lengths = shares * chain.lengths[pieces]
            if chain.corners[0] != chain.corners[-1]:
                past = self.tolerance * np.arange(0, _OVERRUN, _STEP)
                ends = np.repeat([0, len(pieces) - 1], len(past))
                lengths = np.r_[lengths, lengths[ends] + np.r_[-past, past]]
                pieces = np.r_[pieces, pieces[ends]]
            parts.append((*chain.at(pieces, lengths), first + pieces))
            first += len(counts)
        places, normals, faces = map(np.concatenate, zip(*parts, strict=True))
        return places, normals, faces

    @cached_property
    def _tree(self) -> KDTree:
        return kd_tree(search_keys(*self._samples[:2], self.tolerance))

    @property
    def _reach(self) -> float:
        return 2 * REACH * self.tolerance

    def _nearest(self, points: Floats, normals: Floats) -> tuple[Indices, Floats]:
        """The sample for each oriented point, and how far that is."""
        places, directions = folded(self.kind, self.pose, points, normals)
        keys = search_keys(places, directions, self.tolerance)
        nearest = self._tree.query(keys, distance_upper_bound=self._reach)[1] % self._tree.n
        return nearest, np.abs(places - self._samples[0][nearest])

    def offsets(self, scan: RoughScan, cells: Indices) -> tuple[Floats, Floats]:
        points = scan.graph.centers[cells]
        nearest, distances = self._nearest(points, scan.graph.normals[cells])
        outward = self._samples[1][nearest]
        normals = self.kind.lifted(self.pose.local(points), np.c_[outward.real, outward.imag])
        return distances, normals.T @ self.pose.axes

    def costs(self, scan: RoughScan, cells: Indices) -> Floats:
        return _COST_SHARE * super().costs(scan, cells)

    def refitted(self, scan: RoughScan, cells: Indices) -> "SweptForm":
        """The form without the faces of which other forms have taken much, as a hexagon does."""
        nearest = self._nearest(scan.graph.centers[cells], scan.graph.normals[cells])[0]
        areas = np.bincount(self._samples[2][nearest], scan.graph.areas[cells], len(self.surfaces))
        ends, chains = np.cumsum([len(chain.sweeps) for chain in self.chains]), []
        height = np.ptp(self.pose.local(scan.graph.centers[cells])[2])
        for chain, own in zip(self.chains, np.split(areas, ends[:-1]), strict=True):
            radii = chain.at(np.arange(len(own)), chain.lengths / 2)[0].real
            is_narrow = chain.lengths < _NARROW * self.tolerance
            paths = 2 * np.pi * radii if self.kind is Revolve else height
            is_kept = own > _MIN_RING_SHARE * paths * chain.lengths
            chains += chain.runs(is_kept | (is_narrow & (own > 0)))
        return replace(self, chains=chains) if chains else self

    @property
    def touches_itself(self) -> bool:
        """Whether the two sides of a thin wall have come to cross."""
        places, normals, _ = self._samples
        tree = kd_tree(np.column_stack([places.real, places.imag]))
        pairs = tree.query_pairs(_MIN_WALL * self.tolerance, output_type="ndarray")
        return bool(((normals[pairs[:, 0]] * normals[pairs[:, 1]].conj()).real < _OPPOSED).any())

    def faces_of(self, scan: RoughScan, cells: Indices) -> Indices:
        """The face of each of its cells. However narrow a face is, it parts its two neighbors."""
        mesh, (places, _, owners) = scan.mesh, self._samples
        faces = owners[self._nearest(scan.graph.centers[cells], scan.graph.normals[cells])[0]]
        faces, triangles = (
            _without_islands(scan.graph.subgraph(cells), faces),
            mesh.triangles[cells],
        )
        corners = folded(self.kind, self.pose, mesh.points, mesh.points)[0]
        for face in range(1, len(self.surfaces) - 1):
            own = places[owners == face]
            is_near = np.abs(corners - own.mean()) < np.abs(own - own.mean()).max() + self._reach
            is_before = is_near & mask_of(triangles[faces < face], len(corners))
            is_before &= mask_of(triangles[faces >= face - 3], len(corners))
            faces[(faces > face) & (faces <= face + 3) & is_before[triangles].any(axis=1)] = face
        return _without_islands(scan.graph.subgraph(cells), faces)

    @property
    def direction(self) -> Floats:
        return self.pose.axis

    def axis_point(self, near: Floats) -> Floats:
        return self.pose.origin + self.pose.local(near[None])[2] * self.pose.axis

    def moved(self, motion: Similarity) -> "SweptForm":
        return replace(self, pose=self.pose.moved(motion))

    def moved_to(self, point: Floats) -> "SweptForm":
        """The same revolve about the parallel axis through a point."""
        shift = self.pose.local(point[None])[:, 0] * (1, 1, 0)
        return replace(self, pose=self.pose.nudged(shift, np.zeros(3)))


def _without_islands(graph: CellGraph, faces: Indices) -> Indices:
    """The faces, with each stray bit of one given to the nearest larger piece."""
    pieces = graph.components(faces)
    areas, largest = np.bincount(pieces, graph.areas)[pieces], np.zeros(faces.max() + 1)
    np.maximum.at(largest, faces, areas)
    kept = np.flatnonzero(areas >= _MIN_PIECE * largest[faces])
    nearest = nearest_sources(graph.links, kept)
    return np.where(nearest < 0, faces, faces[nearest])


def _extruded(pose: Pose, chain: ArcChain, piece: int) -> Primitive:
    def spatial(flat: complex) -> Floats:
        return flat.real * pose.axes[0] + flat.imag * pose.axes[1]

    if chain.sweeps[piece]:
        center = pose.origin + spatial(chain.centers[piece])
        return Cylinder(Pose(center, pose.axes), 1 / abs(chain.curvatures[piece]))
    middle = pose.origin + spatial(chain.corners[piece : piece + 2].mean())
    return Plane(Pose.along(middle, spatial(-1j * chain.headings[piece])))


def _turned(pose: Pose, chain: ArcChain, piece: int) -> Primitive:
    def at(height: float) -> Pose:
        return Pose(pose.origin + height * pose.axis, pose.axes)

    if chain.sweeps[piece]:
        center, radius = chain.centers[piece], 1 / abs(chain.curvatures[piece])
        if center.real < _EXACT * radius:
            return Sphere(at(center.imag), radius)
        return Torus(at(center.imag), center.real, radius)
    middle, heading = chain.corners[piece : piece + 2].mean(), chain.headings[piece]
    if abs(heading.imag) < _EXACT:
        return Plane(at(middle.imag))
    if abs(heading.real) < _EXACT:
        return Cylinder(at(middle.imag), middle.real)
    return Cone(at(middle.imag), middle.real, np.arctan(heading.real / heading.imag))


def is_round(chain: ArcChain) -> bool:
    """Whether a chain makes more than a plane, which turns about any axis."""
    return bool((np.abs(chain.headings.imag) > _EXACT).any() or chain.sweeps.any())
