"""A solid as triangles, face by face. This is also the test that its loops bound its faces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Index, Indices, Mask, edge_keys, renumber
from ..base.pose import Similarity
from ..base.progress import Work
from ..part.curves import Conic, Spline
from ..part.facets import split_facets
from ..part.model import NO_FACE, Face, FaceSurface, Part
from .charts import TURN, Chart
from .edge_sampling import edge_parameters, face_steps, loop_vertices, ring_faces, sample_edges
from .face_meshing import FaceError, FaceMesh, mesh_face

_REFINEMENTS = 3  # A work limit. Each one halves the chords that cross, which quarters their sag.
_SAME_FACE = 10  # Decimals. Between two states of a part, a face that stays differs by less.

KnownMeshes = dict[tuple[FaceSurface, bytes], FaceMesh | Indices]


@dataclass(frozen=True, eq=False)
class Tessellation:
    solid: Part
    points: Floats  # The solid's own come first.
    chains: dict[int, Indices]  # The vertices along each edge.
    meshes: dict[int, FaceMesh]  # By face. Their new points are among `points`.
    failures: dict[int, Floats]  # For each other face, any points at which its loops cross.

    @cached_property
    def triangles(self) -> Indices:
        """Those of the faces in turn, and then the facets."""
        return np.vstack([*(mesh.triangles for mesh in self.meshes.values()), self.solid.facets])

    @property
    def corners(self) -> Floats:
        return self.points[self.triangles]

    @cached_property
    def owners(self) -> Indices:
        """The face of each triangle, or -1 for a facet."""
        counts = [*(len(mesh.triangles) for mesh in self.meshes.values()), len(self.solid.facets)]
        return np.repeat([*self.meshes, -1], counts)

    @cached_property
    def is_open(self) -> Mask:
        """Whether each side (m, 3) of the triangles has no twin that runs the other way.

        An edge with only one face is open too, although another may join the same vertices.
        """
        starts, ends, count = self.triangles, np.roll(self.triangles, -1, axis=1), len(self.points)
        keys, edges = renumber(edge_keys(starts, ends, count))
        is_open = np.bincount(edges.ravel(), np.sign(ends - starts).ravel()) != 0
        curved = (index for index, edge in self.solid.edges.items() if edge.curve)
        lone = [self.chains[index] for index in curved if NO_FACE in self.solid.sides[index]]
        lone_keys = np.concatenate([keys[:0], *(edge_keys(n[:-1], n[1:], count) for n in lone)])
        return (is_open | np.isin(keys, lone_keys))[edges]

    @property
    def open_edges(self) -> Indices:
        """The start and end vertex (k, 2) of each open side."""
        triangles, sides = np.nonzero(self.is_open)
        return self.triangles[triangles[:, None], (sides[:, None] + (0, 1)) % 3]

    def shell(self, faces: Sequence[int], facets: Indices) -> "Tessellation":
        """Some faces and facets that share no edge with the others."""
        solid = self.solid
        own = {index: solid.faces[index] for index in faces}
        edges = {edge: solid.edges[edge] for face in own.values() for edge, _ in face.coedges()}
        part = replace(solid, edges=edges, faces=own, facets=facets, relations=())
        chains = {index: self.chains[index] for index in edges}
        meshes = {index: self.meshes[index] for index in faces}
        return Tessellation.joined([Tessellation(part, self.points, chains, meshes, {})])

    def moved(self, motion: Similarity) -> "Tessellation":
        """The tessellation after a motion that does not mirror."""
        return replace(self, solid=self.solid.moved(motion), points=motion(self.points))

    @staticmethod
    def joined(parts: Sequence["Tessellation"]) -> "Tessellation":
        """The shells of several sound tessellations as one, numbered as `Part.joined` does."""
        solid = Part.joined([part.solid for part in parts])
        points, chains, meshes = [solid.points], list[Indices](), list[FaceMesh]()
        corner, added = 0, len(solid.points)
        for part in parts:
            own, numbers = part.solid.vertices, np.empty(len(part.points), Index)
            others = np.setdiff1d(part.triangles, own)
            numbers[own] = corner + np.arange(len(own))
            numbers[others] = added + np.arange(len(others))
            corner, added = corner + len(own), added + len(others)
            points.append(part.points[others])
            chains += [numbers[part.chains[index]] for index in part.solid.edges]
            for mesh in (part.meshes[index] for index in part.solid.faces):
                meshes.append(replace(mesh, triangles=numbers[mesh.triangles]))
        by_edge = dict(zip(solid.edges, chains, strict=True))
        return Tessellation(solid, np.vstack(points), by_edge, dict(enumerate(meshes)), {})


def tessellate(solid: Part, segments: int, known: KnownMeshes | None = None) -> Work[Tessellation]:
    """Triangulate the faces, with so many segments to a full circle.

    A face that is `known` from an earlier state of the part is not triangulated again.
    """
    known = {} if known is None else known
    rings = yield from ring_faces(solid)
    steps = face_steps(solid, rings, TURN / segments)
    parameters = yield from edge_parameters(solid, rings, steps)
    for _ in range(_REFINEMENTS):
        tessellation, crossing = yield from _tessellate(solid, parameters, steps, known)
        # Chords can cross where their arcs do not, as in a thin wall beside a hole.
        finer = {
            index: _halved(parameters[index], crossing[chain])
            for index, chain in tessellation.chains.items()
            if crossing[chain].any() and isinstance(solid.edges[index].curve, Conic | Spline)
        }
        if not finer:
            break
        parameters |= finer
    return tessellation


def unpinched(tessellation: Tessellation, segments: int, known: KnownMeshes) -> Work[Tessellation]:
    """The same, with each side between two facets halved that a face's triangles have too.

    Four triangles would share that side.
    """
    solid, count = tessellation.solid, len(tessellation.points)
    if not len(solid.facets):
        return tessellation
    of_faces, of_facets = (
        np.unique(edge_keys(own, np.roll(own, -1, axis=1), count), return_counts=True)
        for own in (tessellation.triangles[tessellation.owners >= 0], solid.facets)
    )
    shared = np.intersect1d(*(keys[uses == 2] for keys, uses in (of_faces, of_facets)))
    if not len(ends := np.column_stack(np.divmod(shared, count))):
        return tessellation
    middles = len(solid.points) + np.arange(len(ends))[:, None]
    splits = dict(
        zip(
            map(tuple, [*ends.tolist(), *ends[:, ::-1].tolist()]), [*middles, *middles], strict=True
        )
    )
    points = np.vstack([solid.points, solid.points[ends].mean(axis=1)])
    points, facets = split_facets(points, solid.facets, splits)
    return (yield from tessellate(replace(solid, points=points, facets=facets), segments, known))


def _halved(inner: Floats, is_marked: np.ndarray) -> Floats:
    """The parameters, with one more in each chord that ends at a marked vertex."""
    bounds = np.r_[0, inner, 1]
    return np.sort(np.r_[inner, ((bounds[:-1] + bounds[1:]) / 2)[is_marked[:-1] | is_marked[1:]]])


def _tessellate(
    solid: Part, parameters: dict[int, Floats], steps: dict[Face, float], known: KnownMeshes
) -> Work[tuple[Tessellation, np.ndarray]]:
    points, chains = sample_edges(solid, parameters)
    meshes, failures, count = dict[int, FaceMesh](), dict[int, Floats](), len(points)
    crossing, added = np.zeros(count, bool), list[Floats]()
    for done, (index, face) in enumerate(solid.faces.items()):
        yield done / len(solid.faces)
        loops = [loop_vertices(loop, chains) for loop in face.loops]
        used = np.concatenate([np.empty(0, Index), *loops])
        used = used[np.sort(np.unique(used, return_index=True)[1])]  # In the order of the loops.
        mesh = _mesh_of(face, points, loops, used, steps[face], known)
        if isinstance(mesh, FaceMesh):
            numbers = np.r_[used, count + np.arange(len(mesh.new_points))]
            meshes[index] = replace(mesh, triangles=numbers[mesh.triangles], new_points=points[:0])
            added.append(mesh.new_points)
            count += len(mesh.new_points)
        else:
            failures[index] = points[used[mesh]]
            crossing[used[mesh] if len(mesh) else used] = True
    return Tessellation(solid, np.vstack([points, *added]), chains, meshes, failures), crossing


def _mesh_of(
    face: Face, points: Floats, loops: list[Indices], used: Indices, step: float, known: KnownMeshes
) -> FaceMesh | Indices:
    """A face's mesh, or else any vertices at which its loops cross. Both are numbered as `used`."""
    order, own = np.argsort(used), points[used]
    loops = [order[used[order].searchsorted(loop)] for loop in loops]
    numbers = np.concatenate([[step, face.side], own.ravel(), [*map(len, loops)], *loops])
    if (key := (face.surface, (numbers.round(_SAME_FACE) + 0.0).tobytes())) not in known:
        try:
            known[key] = mesh_face(Chart.of(face, own, loops), step, len(used))
        except FaceError as error:
            known[key] = error.vertices
    return known[key]
