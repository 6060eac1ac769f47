"""The part: faces on surfaces, edges on curves, corners, and the facets that remain.

A part is a value. `topology.Draft` makes a changed copy, which shares all that did not change.
Faces and edges draw their ids from one series, so that a blend has one id as an edge and as a
face. A corner's id is its row in `points`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Index, Indices, length
from ..base.pose import Similarity
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.primitive import Primitive
from ..surfaces.sweeps import Sweep
from .curves import Curve, Spline

FaceSurface = Primitive | Sweep | BSplineSurface

NO_FACE = -1  # Beside an edge: facets, or nothing.

_OUTLINE = np.linspace(0, 1, 9)  # So many points show about how far a curve reaches.
_SMOOTH = np.cos(np.radians(0.5))  # Faces that meet at less were made tangent.
_PATH_POINTS = 17  # On a whole circle they are 22.5° apart, near enough to be found again.


class Convexity(Enum):
    CONVEX = "CONVEX"
    CONCAVE = "CONCAVE"
    SMOOTH = "SMOOTH"
    OPEN = "OPEN"  # The boundary of a shell.


class Coedge(NamedTuple):
    """An edge as one of its faces follows it."""

    edge: int
    is_forward: bool

    @property
    def twin(self) -> "Coedge":
        return Coedge(self.edge, not self.is_forward)

    @property
    def start_index(self) -> int:
        """Where it starts in any sequence that runs along its edge."""
        return 0 if self.is_forward else -1


Loop = Sequence[Coedge]


@dataclass(frozen=True)
class Blend:
    """A fillet or a chamfer. It is on an edge while it is taken off, and else on its face."""

    radius: float  # Of the ball that touches the supports where the blend does.
    supports: tuple[int, ...]  # Its two faces. A patch in which blends meet has none.
    is_chamfer: bool = False
    # Two habits of a modeler's bevel. Where the angle between its supports varies, it keeps its
    # distance from the edge and not its radius. And it does not roll around a reflex corner.
    setback: float = 0.0
    is_mitered: bool = False

    def scaled(self, scale: float) -> "Blend":
        return replace(self, radius=scale * self.radius, setback=scale * self.setback)


@dataclass(frozen=True)
class Relation:
    """Faces that are all parallel, coaxial or of equal radius. Tangent ones have a smooth edge."""

    kind: str
    faces: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Edge:
    """A curve between two corners, which may be the same, or else a polyline through several."""

    vertices: Indices
    curve: Curve | None
    convexity: Convexity = Convexity.SMOOTH
    blend: Blend | None = None
    guide: Floats | None = None  # Where it roughly runs, for as long as it awaits `evaluate`.

    @property
    def is_closed(self) -> bool:
        return bool(self.vertices[0] == self.vertices[-1])

    def points_at(self, points: Floats, parameters: Floats) -> Floats:
        """Points along the edge, given the part's. Each segment of a polyline counts alike."""
        if self.curve:
            return self.curve.points_at(parameters)
        path = self.path(points)
        knots = np.linspace(0, 1, len(path))
        return np.column_stack([np.interp(parameters, knots, values) for values in path.T])

    def path(self, points: Floats) -> Floats:
        """Enough points to show how the edge runs, given the part's."""
        if self.curve is None:
            return points[self.vertices] if self.guide is None else self.guide
        controls = len(self.curve.control_points) if isinstance(self.curve, Spline) else 0
        return self.curve.points_at(np.linspace(0, 1, max(_PATH_POINTS, 2 * controls)))

    def moved(self, motion: Similarity) -> "Edge":
        curve = self.curve and self.curve.moved(motion)
        guide = None if self.guide is None else motion(self.guide)
        blend = self.blend and self.blend.scaled(motion.scale)
        return replace(self, curve=curve, guide=guide, blend=blend)


@dataclass(frozen=True, eq=False)
class Face:
    """A part of a surface. Seen from outside the part, it lies to the left of its loops."""

    surface: FaceSurface
    side: int  # 1 if the surface's normal points out of the part, or else -1.
    loops: Sequence[Loop] = ()
    blend: Blend | None = None
    triangles: Indices = field(default_factory=lambda: np.empty(0, Index))  # Of the source.

    def coedges(self) -> Iterator[Coedge]:
        return (coedge for loop in self.loops for coedge in loop)

    def normals(self, points: Floats) -> Floats:
        """The normals that point out of the part."""
        return self.side * self.surface.normal(points)

    def moved(self, motion: Similarity, is_mirror: bool) -> "Face":
        """The transformed face. A mirror reverses its loops, and turns a sheet's normal over."""
        side = -self.side if is_mirror and isinstance(self.surface, BSplineSurface) else self.side
        loops = [[own.twin for own in loop[::-1]] if is_mirror else loop for loop in self.loops]
        blend = self.blend and self.blend.scaled(motion.scale)
        return Face(self.surface.moved(motion), side, loops, blend, self.triangles)


@dataclass(frozen=True, eq=False)
class Part:
    """One or more shells, closed or open. Facets meet the faces along polylines."""

    points: Floats
    edges: Mapping[int, Edge]
    faces: Mapping[int, Face]
    facets: Indices  # (m, 3)
    tolerance: float  # How far an edge or a corner may be from its faces.
    relations: Sequence[Relation] = ()

    @cached_property
    def sides(self) -> dict[int, tuple[int, int]]:
        """The faces to the left and to the right of each edge, or `NO_FACE`."""
        lefts = {own: index for index, face in self.faces.items() for own in face.coedges()}
        return {
            edge: (lefts.get(Coedge(edge, True), NO_FACE), lefts.get(Coedge(edge, False), NO_FACE))
            for edge in self.edges
        }

    def faces_along(self, edge: int) -> list[Face]:
        """The one or two faces of an edge."""
        return [self.faces[face] for face in self.sides[edge] if face != NO_FACE]

    def is_beside_facets(self, edge: int) -> bool:
        return NO_FACE in self.sides[edge] and self.edges[edge].convexity is not Convexity.OPEN

    def is_ring(self, edge: int) -> bool:
        """Whether an edge is a loop whose corner is on no other."""
        return all(own == edge for own, _ in self.corners[int(self.edges[edge].vertices[0])])

    def bend_of(self, edge: int) -> Convexity:
        """How the two faces of an edge are measured to meet, in its middle."""
        before, middle, after = self.edges[edge].points_at(self.points, np.array([0.49, 0.5, 0.51]))
        left, right = (face.normals(middle[None])[0] for face in self.faces_along(edge))
        if left @ right > _SMOOTH:
            return Convexity.SMOOTH
        return (
            Convexity.CONVEX if np.cross(left, right) @ (after - before) > 0 else Convexity.CONCAVE
        )

    def left_of(self, coedge: Coedge) -> int:
        return self.sides[coedge.edge][not coedge.is_forward]

    def right_of(self, coedge: Coedge) -> int:
        return self.sides[coedge.edge][coedge.is_forward]

    def start_of(self, coedge: Coedge) -> int:
        return int(self.edges[coedge.edge].vertices[coedge.start_index])

    @cached_property
    def corners(self) -> dict[int, list[Coedge]]:
        """The coedges that leave each corner, in no order."""
        leaving = defaultdict(list)
        for coedge in (Coedge(edge, way) for edge in self.edges for way in (True, False)):
            leaving[self.start_of(coedge)].append(coedge)
        return dict(leaving)

    def around(self, corner: int, may_be_open: bool = False) -> list[Coedge] | None:
        """Those coedges counterclockwise, or None unless distinct faces go once around it.

        With `may_be_open`, facets or an opening may take the place of one face.
        """
        leaving = self.corners[corner]
        following = {self.right_of(coedge): coedge for coedge in leaving}
        if NO_FACE in following and not may_be_open:
            return None
        ordered = leaving[:1]
        while (coedge := following.get(self.left_of(ordered[-1]))) and coedge not in ordered:
            ordered.append(coedge)
        return ordered if len(ordered) == len(leaving) and coedge == ordered[0] else None

    @cached_property
    def vertices(self) -> Indices:
        """The points that an edge or a facet uses, in order."""
        chains = (edge.vertices for edge in self.edges.values())
        return np.unique(np.concatenate([self.facets.ravel(), *chains]))

    @cached_property
    def size(self) -> float:
        """The diagonal of the box around its edges, and around the faces that have none."""
        points = [self.points]
        points += [edge.curve.points_at(_OUTLINE) for edge in self.edges.values() if edge.curve]
        for surface in (face.surface for face in self.faces.values() if not face.loops):
            u, v = (span.low + span.width * _OUTLINE for span in surface.spans)
            points.append(surface.points_at(u.repeat(len(v)), np.tile(v, len(u))))
        return float(length(np.ptp(np.vstack(points), axis=0)))

    def moved(self, motion: Similarity) -> "Part":
        """The transformed part. After a mirror, its loops and facets are turned to face out."""
        is_mirror = bool(np.linalg.det(motion.rotation) < 0)
        return Part(
            motion(self.points),
            {index: edge.moved(motion) for index, edge in self.edges.items()},
            {index: face.moved(motion, is_mirror) for index, face in self.faces.items()},
            self.facets[:, ::-1] if is_mirror else self.facets,
            motion.scale * self.tolerance,
            self.relations,
        )

    def renumbered(self) -> "Part":
        """The same part with new ids: faces from 0, then edges, and no point that is not used."""
        return self._numbered_from(0, len(self.faces), 0)

    @staticmethod
    def joined(parts: Sequence["Part"]) -> "Part":
        """The shells of several parts as one, renumbered in their order."""
        face, edge, point, own = 0, sum(len(part.faces) for part in parts), 0, []
        for part in parts:
            own.append(last := part._numbered_from(face, edge, point))
            face, edge = face + len(last.faces), edge + len(last.edges)
            point += len(last.points)
        return Part(
            np.vstack([part.points for part in own]),
            {index: edge for part in own for index, edge in part.edges.items()},
            {index: face for part in own for index, face in part.faces.items()},
            np.vstack([part.facets for part in own]),
            max(part.tolerance for part in own),
            [relation for part in own for relation in part.relations],
        )

    def _numbered_from(self, first_face: int, first_edge: int, first_point: int) -> "Part":
        ids = {old: new for new, old in enumerate(self.faces, first_face)}
        ids |= {old: new for new, old in enumerate(self.edges, first_edge)}
        used = self.vertices

        def known(faces: Sequence[int]) -> tuple[int, ...]:
            return tuple(ids.get(face, NO_FACE) for face in faces)

        def own(blend: Blend | None) -> Blend | None:
            return blend and replace(blend, supports=known(blend.supports))

        edges = {
            ids[index]: replace(
                edge, vertices=first_point + used.searchsorted(edge.vertices), blend=own(edge.blend)
            )
            for index, edge in self.edges.items()
        }
        faces = {}
        for index, face in self.faces.items():
            loops = [[Coedge(ids[edge], way) for edge, way in loop] for loop in face.loops]
            faces[ids[index]] = replace(face, loops=loops, blend=own(face.blend))
        relations = [replace(relation, faces=known(relation.faces)) for relation in self.relations]
        facets = first_point + used.searchsorted(self.facets).astype(Index)
        return Part(self.points[used], edges, faces, facets, self.tolerance, relations)
