"""Changing a part's topology, by a few operations that each keep Euler's formula.

A draft knows only the two faces beside each edge. The loops follow from those, and are made again
for the faces that were touched. An edge that has to move gets a guide, and awaits `evaluate`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Index, group_sums, mask_of
from ..mesh.graphs import components
from ..mesh.triangle_mesh import are_proper
from .model import Coedge, Convexity, Edge, Face, FaceSurface, Loop, Part
from .relations import still_holding


class Draft:
    """A part while it is changed."""

    def __init__(self, part: Part) -> None:
        self.points, self.facets = part.points.copy(), part.facets
        self.edges, self.faces, self.sides = dict(part.edges), dict(part.faces), dict(part.sides)
        self._original, self.touched = part, set[int]()
        self._next_id = max([*part.edges, *part.faces], default=-1) + 1

    def finished(self) -> Part:
        """The changed part, in which the loosened edges are yet to be evaluated."""
        coedges: dict[int, list[Coedge]] = {own: [] for own in self.touched & self.faces.keys()}
        for edge, sides in self.sides.items():
            for face, is_forward in zip(sides, (True, False), strict=True):
                if face in coedges:
                    coedges[face].append(Coedge(edge, is_forward))
        faces = dict(self.faces)
        for face, own in coedges.items():
            faces[face] = replace(faces[face], loops=_loops(own, self.edges))
        old = self._original
        changed = [
            n for n in faces.keys() & old.faces if faces[n].surface is not old.faces[n].surface
        ]
        part = Part(self.points, dict(self.edges), faces, self.facets, old.tolerance)
        return replace(part, relations=still_holding(old.relations, part, changed))

    # The pieces of an operation. Alone, they leave the part torn.

    def add_corner(self, point: Floats) -> int:
        self.points = np.vstack([self.points, point])
        return len(self.points) - 1

    def add_face(self, face: Face, index: int | None = None) -> int:
        self.faces[index := self._new_id() if index is None else index] = face
        self.touched.add(index)
        return index

    def add_edge(self, edge: Edge, left: int, right: int, index: int | None = None) -> int:
        self.edges[index := self._new_id() if index is None else index] = edge
        self.sides[index] = left, right
        self.touched.update((left, right))
        return index

    def remove_edge(self, edge: int) -> None:
        del self.edges[edge]
        self.touched.update(self.sides.pop(edge))

    def hand_over(self, edge: int, old: int, new: int) -> None:
        """Give an edge of one face to another."""
        left, right = (new if face == old else face for face in self.sides[edge])
        self.sides[edge] = left, right
        self.touched.update((old, new))

    def set_start(self, coedge: Coedge, corner: int) -> None:
        self.loosen([coedge.edge])
        vertices = self.edges[coedge.edge].vertices.copy()
        vertices[coedge.start_index] = corner
        self.edges[coedge.edge] = replace(self.edges[coedge.edge], vertices=vertices)
        self.touched.update(self.sides[coedge.edge])

    def loosen(self, edges: Iterable[int]) -> None:
        """Leave some edges to be evaluated again, guided by how they run now."""
        for index in edges:
            edge = self.edges[index]
            self.edges[index] = replace(edge, curve=None, guide=edge.path(self.points))

    def edges_of(self, face: int) -> list[int]:
        return [edge for edge, sides in self.sides.items() if face in sides]

    def leaving(self, corners: Collection[int]) -> list[Coedge]:
        """The coedges that start at some corners."""
        return [
            Coedge(index, is_forward)
            for index, edge in self.edges.items()
            for is_forward, end in ((True, 0), (False, -1))
            if edge.vertices[end] in corners
        ]

    def _start_of(self, coedge: Coedge) -> int:
        return int(self.edges[coedge.edge].vertices[coedge.start_index])

    def _new_id(self) -> int:
        self._next_id += 1
        return self._next_id - 1

    # The operations.

    def set_surface(self, face: int, surface: FaceSurface) -> None:
        """Put a face on another surface. Its corners, and all edges at those, have to follow."""
        self.faces[face] = replace(self.faces[face], surface=surface)
        corners = {
            int(self.edges[edge].vertices[n]) for edge in self.edges_of(face) for n in (0, -1)
        }
        self.loosen({edge for edge, _ in self.leaving(corners)})

    def split_edge(
        self, index: int, parameters: Sequence[float], at: Sequence[int] = ()
    ) -> list[int]:
        """Divide a curved edge at rising parameters, with new corners unless they are given.

        Return its pieces, of which the first has its id.
        """
        edge = self.edges[index]
        assert edge.curve is not None
        inner = at or [
            self.add_corner(point) for point in edge.curve.points_at(np.array(parameters))
        ]
        corners, bounds = [edge.vertices[0], *inner, edge.vertices[-1]], [0, *parameters, 1]
        pieces = []
        for rank in range(len(corners) - 1):
            curve = edge.curve.trimmed(*bounds[rank : rank + 2])
            piece = replace(edge, vertices=np.array(corners[rank : rank + 2], Index), curve=curve)
            pieces.append(self.add_edge(piece, *self.sides[index], None if rank else index))
        return pieces

    def join_edges(self, corner: int) -> None:
        """Make one of the two edges at a corner, if it has no others. The lower id stays."""
        leaving = sorted(self.leaving({corner}))
        if len(leaving) != 2 or leaving[0].edge == leaving[1].edge:
            return
        (index, starts_here), (other, goes_on) = leaving
        edge, way = self.edges[index], 1 if goes_on != starts_here else -1
        paths = [edge.path(self.points), self.edges[other].path(self.points)[::way]]
        chains = [edge.vertices, self.edges[other].vertices[::way]]
        if starts_here:
            paths, chains = paths[::-1], chains[::-1]
        vertices, guide = (
            np.array([chains[0][0], chains[1][-1]]),
            np.vstack([paths[0], paths[1][1:]]),
        )
        self.edges[index] = replace(edge, vertices=vertices, curve=None, guide=guide)
        self.remove_edge(other)

    def collapse_edges(self, edges: Collection[int]) -> None:
        """Shrink edges to points. Their corners become the one with the lowest id."""
        links = np.array([self.edges[edge].vertices[[0, -1]] for edge in edges], Index)
        for edge in edges:
            self.remove_edge(edge)
        groups = components(len(self.points), links.reshape(-1, 2))
        homes = np.unique(groups, return_index=True)[1][groups]
        leaving = self.leaving(set(links.ravel().tolist()))
        for coedge in leaving:
            self.set_start(coedge, int(homes[self._start_of(coedge)]))
        means = group_sums(groups, self.points, groups.max() + 1) / np.bincount(groups)[:, None]
        is_merged = mask_of(links, len(self.points))
        self.points[is_merged] = means[groups[is_merged]]
        self.facets = homes[self.facets][are_proper(homes[self.facets])]

    def split_corner(
        self, around: Sequence[Coedge], count: int, convexity: Convexity, ends: Floats
    ) -> int:
        """Move the first few of a corner's coedges, given counterclockwise, to a new corner.

        Return the edge that leads there from the old corner, which its `ends` (2, 3) guide.
        """
        old, new = self._start_of(around[0]), self.add_corner(ends[1])
        for rank, coedge in enumerate(around):
            self.set_start(coedge, new if rank < count else old)
        self.points[old] = ends[0]
        (first, is_first_forward), (last, is_last_forward) = around[0], around[count - 1]
        sides = self.sides[last][not is_last_forward], self.sides[first][is_first_forward]
        return self.add_edge(Edge(np.array([old, new], Index), None, convexity, guide=ends), *sides)

    def absorb_face(self, face: int, host: int) -> None:
        """Merge a face into a neighbor, whose surface then goes on over it."""
        for edge in self.edges_of(face):
            if host in self.sides[edge]:
                self.remove_edge(edge)
            else:
                self.hand_over(edge, face, host)
        triangles = np.r_[self.faces[host].triangles, self.faces.pop(face).triangles]
        self.faces[host] = replace(self.faces[host], triangles=triangles)


def _loops(coedges: Sequence[Coedge], edges: Mapping[int, Edge]) -> list[Loop]:
    """Join a face's coedges into loops that pass no corner twice. A torn face leaves some open."""
    leaving = defaultdict(list)
    for coedge in coedges:
        leaving[int(edges[coedge.edge].vertices[coedge.start_index])].append(coedge)
    loops = list[Loop]()
    for start in [corner for corner, own in leaving.items() for _ in own]:
        visited, walk = [start], list[Coedge]()
        while leaving[visited[-1]]:
            walk.append(coedge := leaving[visited[-1]].pop())
            if (
                corner := int(edges[coedge.edge].vertices[-1 if coedge.is_forward else 0])
            ) in visited:
                position = visited.index(corner)
                loops.append(walk[position:])
                del walk[position:], visited[position + 1 :]
            else:
                visited.append(corner)
        if walk:
            loops.append(walk)
    return loops
