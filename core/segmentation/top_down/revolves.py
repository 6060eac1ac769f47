"""Proposing revolves: the normals vote for an axis, and the sections through it give a profile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ...algebraic.kinematic_fields import rotation_axes
from ...base.arrays import TINY, Floats, Index, Indices, length, mask_of, sample_by_weight, unit
from ...base.pose import Pose
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Samples
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere
from ...surfaces.sweeps import Revolve
from ...surfaces.torus import Torus
from ...sweeps.axes import refined_axis, slips
from ..cells.cell_graph import CellGraph
from .arc_chain import ArcChain, Complexes, chain_along
from .forms import Form
from .rough_scan import REACH, RoughScan
from .sections import Sections, Stretch, folded, search_keys

_VOTERS, _BALLOT = 1200, 60  # The cells that vote, and the fewest that put an axis to the vote.
_SLIP = 0.12  # The sine by which a voter's normal may miss the axis.
_MIN_VOTES = 0.05  # Of the voters. So many agree by chance.
_SHARE_OF_EXTENT = 0.035  # The tolerance of a small feature, which has no room to warp.
_AXIS_ROUNDS = 2  # Of fitting the axis to its profile. A third moves it by less than the noise.
_DAMPING = 1e-4  # Of the stiffest mode. A sphere leaves its axis free to tilt.
_MIN_PIECE = 0.15  # Of the largest piece of a face. A smaller one is a stray.
_UPRIGHT_COSINE = np.cos(np.radians(10))  # A short hole or stud shows its axis no better.
_COST_SHARE = 0.7  # An error that runs all around is described once, and so costs less.
_MIN_RING_SHARE = 0.55  # Of a face all the way around. With less, it only lies between others.
_OPPOSED = -0.5  # The cosine between the two sides of a wall.
_REFINEMENTS = 1.0, 0.6, 0.35  # Of the tolerance, until the profile keeps clear of itself.
_EXACT = 1e-3  # A sine, or a share of a radius. The chain's fit holds its relations far closer.
# Lengths are in tolerances.
_STEP = 0.25  # Between the points at which a profile is searched.
_NARROW = 8.0  # The area of a narrower face says little, since a scanner rounds its edges.
_MIN_WALL = 0.35  # The sides of a thinner wall would cross once they are meshed.
_OVERRUN = 4.0  # Past its ends, a profile's last pieces may take cells for so far.


@dataclass(frozen=True, eq=False)
class RevolveForm(Form):
    pose: Pose
    chains: Sequence[ArcChain]
    tolerance: float

    @cached_property
    def surfaces(self) -> list[Primitive]:
        return [_surface(self.pose, own, n) for own in self.chains for n in range(len(own.sweeps))]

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
        places, directions = folded(self.pose, points, normals)
        keys = search_keys(places, directions, self.tolerance)
        nearest = self._tree.query(keys, distance_upper_bound=self._reach)[1] % self._tree.n
        return nearest, np.abs(places - self._samples[0][nearest])

    def offsets(self, scan: RoughScan, cells: Indices) -> tuple[Floats, Floats]:
        points = scan.graph.centers[cells]
        nearest, distances = self._nearest(points, scan.graph.normals[cells])
        outward = self._samples[1][nearest]
        normals = Revolve.lifted(self.pose.local(points), np.c_[outward.real, outward.imag])
        return distances, normals.T @ self.pose.axes

    def costs(self, scan: RoughScan, cells: Indices) -> Floats:
        return _COST_SHARE * super().costs(scan, cells)

    def refitted(self, scan: RoughScan, cells: Indices) -> "RevolveForm":
        """The revolve without the faces of which other forms have taken much, as a hexagon does."""
        nearest = self._nearest(scan.graph.centers[cells], scan.graph.normals[cells])[0]
        areas = np.bincount(self._samples[2][nearest], scan.graph.areas[cells], len(self.surfaces))
        ends, chains = np.cumsum([len(chain.sweeps) for chain in self.chains]), []
        for chain, own in zip(self.chains, np.split(areas, ends[:-1]), strict=True):
            radii = chain.at(np.arange(len(own)), chain.lengths / 2)[0].real
            is_narrow = chain.lengths < _NARROW * self.tolerance
            is_kept = own > _MIN_RING_SHARE * 2 * np.pi * radii * chain.lengths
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
        corners = folded(self.pose, mesh.points, mesh.points)[0]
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

    def moved_to(self, point: Floats) -> "RevolveForm":
        """The same revolve about the parallel axis through a point."""
        shift = self.pose.local(point[None])[:, 0] * (1, 1, 0)
        return replace(self, pose=self.pose.nudged(shift, np.zeros(3)))


def _without_islands(graph: CellGraph, faces: Indices) -> Indices:
    """The faces, with each stray bit of one given to the nearest larger piece."""
    pieces = graph.components(faces)
    areas, largest = np.bincount(pieces, graph.areas)[pieces], np.zeros(faces.max() + 1)
    np.maximum.at(largest, faces, areas)
    kept = np.flatnonzero(areas >= _MIN_PIECE * largest[faces])
    nearest = dijkstra(graph.links, indices=kept, min_only=True, return_predecessors=True)[2]
    return np.where(nearest < 0, faces, faces[nearest.clip(0)])


def voted_revolve(scan: RoughScan, cells: Indices, directions: Floats) -> RevolveForm | None:
    """The revolve that most of some cells agree on. Its axis takes a direction that it is near."""
    if (pose := _voted_axis(scan, cells)) is None:
        return None
    cosines = np.abs(directions @ pose.axis)
    if is_upright := cosines.max(initial=0) > _UPRIGHT_COSINE:
        height = pose.local(scan.graph.centers[cells])[2].mean()
        pose = Pose.along(
            pose.origin + height * pose.axis, directions[cosines > _UPRIGHT_COSINE][0]
        )
    extent = length(np.ptp(pose.local(scan.graph.centers[cells]), axis=1))
    tolerance = float(np.clip(_SHARE_OF_EXTENT * extent, scan.tolerance / 3, scan.tolerance))
    for done in range(_AXIS_ROUNDS + 1):
        if not (stretches := Sections(scan, cells, pose, tolerance).stretches()):
            return None
        pose = _refitted_axis(pose, stretches, not is_upright) if done < _AXIS_ROUNDS else pose
    for share in _REFINEMENTS:
        chains = (chain_along(own.stations, own.is_closed, share * tolerance) for own in stretches)
        form = RevolveForm(pose, [own for own in chains if own and _is_round(own)], scan.tolerance)
        if not (form.chains and form.touches_itself):
            break
    return form if form.chains else None


def _is_round(chain: ArcChain) -> bool:
    return bool((np.abs(chain.headings.imag) > _EXACT).any() or chain.sweeps.any())


def _voted_axis(scan: RoughScan, cells: Indices) -> Pose | None:
    graph, rng = scan.graph, np.random.default_rng(0)
    voters = cells[sample_by_weight(graph.areas[cells] + TINY, min(_VOTERS, len(cells)))]
    samples, normals = Samples.of(graph.centers[voters]), graph.normals[voters]

    def votes(pose: Pose) -> Floats:
        # A normal counts by how far it turns about the axis, and so a plane not at all.
        weights = np.tanh(length(np.cross(normals, pose.axis)) / _SLIP / 2)
        weights *= np.exp(-((slips(Revolve, pose, samples.points, normals) / _SLIP) ** 2))
        spokes = unit(pose.local(samples.points)[:2].T)
        return weights * (1 - length(weights @ spokes / (weights.sum() + TINY)))

    def ballots() -> Iterator[Pose]:
        yield from rotation_axes(samples, normals, 2)
        for count in np.geomspace(_BALLOT, len(voters) / 2, len(voters) // _BALLOT).astype(Index):
            near = np.argsort(length(samples.points - rng.choice(samples.points)))[:count]
            yield from rotation_axes(samples[near], normals[near], 1)

    best = sorted(ballots(), key=lambda pose: -votes(pose).sum())[:3]
    best += [refined_axis(Revolve, pose, samples, normals) for pose in best[:2]]
    pose = max(best, key=lambda pose: votes(pose).sum(), default=None)
    return pose if pose and votes(pose).mean() > _MIN_VOTES else None


def _refitted_axis(pose: Pose, stretches: Sequence[Stretch], may_tilt: bool) -> Pose:
    """The axis after a step of Gauss-Newton on the sections' heights over their profile."""
    points, normals, heights = (
        np.concatenate([getattr(own, name) for own in stretches])
        for name in ("points", "normals", "heights")
    )
    pose = Pose(pose.origin + pose.local(points)[2].mean() * pose.axis, pose.axes)
    local, normals = pose.local(points).T, normals @ pose.axes.T
    radius = length(local).mean()
    terms = np.hstack([normals[:, :2], may_tilt * np.cross(local / radius, normals)[:, :2]])
    stiffness = terms.T @ terms
    step = np.linalg.solve(stiffness + _DAMPING * np.trace(stiffness) * np.eye(4), heights @ terms)
    return pose.nudged(np.r_[step[:2], 0], np.r_[step[2:] / radius, 0])


def _surface(pose: Pose, chain: ArcChain, piece: int) -> Primitive:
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
