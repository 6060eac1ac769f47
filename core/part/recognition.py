"""Finding the faces of a part that are fillets or chamfers. It need not be evaluated."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, thinned
from ..base.progress import Work, collected
from ..surfaces.cone import Cone
from ..surfaces.cylinder import Cylinder
from ..surfaces.intersection import intersect_pair
from ..surfaces.plane import Plane
from ..surfaces.torus import Torus
from .evaluation import MAX_TOLERANCE
from .model import NO_FACE, Blend, Convexity, Part

MAX_TURN = np.radians(170)  # From support to support. More is a slot's end, a hole or a boss.
MIN_TURN = np.radians(22)  # Less is one narrow facet of a curved face.
MAX_FOLD = np.radians(78)  # A chamfer on an edge of 24° folds this far from its supports.
CLEAR_RATIO = 3.0  # At least one support is this many times as wide as the face beside it.
MAX_WIDTH = 0.35  # Of the part's size. A wider face gives the part its shape.

_CONTACT_SHARE = 0.3  # Of a fillet's arc. An edge this near one side of it is a contact line.
_SAME_RADIUS = 0.1  # Two fillets whose radii differ by less have used up the face between them.
_MIN_CONTACT_SHARE = 0.6  # Of a chamfer's outline. The rest is its ends.
_MIN_SUPPORT_RATIO = 1.25  # A chamfer's narrower support is this many times as wide as it is.
_MIN_ARC = np.radians(10)  # Supports that cross at less place their edge poorly.
_MAX_ROUND_WIDTH = 0.5  # Of the part's size. A wider round gives the part its shape, edge or not.
_EDGE_STEPS = 16  # A work limit on finding where two supports cross.
_MAX_POINTS = 200  # The same on the points that stand for an edge.


def with_known_blends(part: Part, areas: Mapping[int, float]) -> Work[Part]:
    """The part with each face marked as a blend that a rolling ball would make again.

    So are the patches between those. The part's size has to be about 1.
    """
    faces = dict(part.faces)
    for index, blend in (yield from blends_among(part, areas, part.size)).items():
        if not faces[index].blend and _is_rolled(part, index, blend):
            faces[index] = replace(faces[index], blend=blend)
    strips = {
        index: face.blend for index, face in faces.items() if face.blend and face.blend.supports
    }
    supports = {support for blend in strips.values() for support in blend.supports}
    for index, face in faces.items():
        around = {part.right_of(coedge) for coedge in face.coedges()}
        if len(around) > 2 and around <= strips.keys() and not (face.blend or index in supports):
            least = min((strips[own] for own in around), key=lambda blend: blend.radius)
            faces[index] = replace(face, blend=replace(least, supports=()))
    return replace(part, faces=faces)


def blends_among(
    part: Part, areas: Mapping[int, float], size: float, strays: float = 0.0
) -> Work[dict[int, Blend]]:
    """The blend that each face is, if it is one, given the area of each.

    `strays` is the share of a scanned fillet's outline that may lie past each of its sides. A
    fillet that rests on facets has `NO_FACE` as that support.
    """
    found = yield from collected(map(_Judge(part, areas, size, strays).blend, part.faces))
    return {index: blend for index, blend in zip(part.faces, found, strict=True) if blend}


def _is_rolled(part: Part, index: int, blend: Blend) -> bool:
    """Whether a ball that touches one support at a face's edge touches the other too."""
    if NO_FACE in blend.supports:
        return False
    for edge, _ in part.faces[index].coedges():
        for own, other in (blend.supports, blend.supports[::-1]):
            if own in part.sides[edge]:
                points, support, beyond = (
                    part.edges[edge].path(part.points),
                    part.faces[own],
                    part.faces[other],
                )
                heights = beyond.side * beyond.surface.distance(points)
                centers = points + np.sign(heights.mean()) * blend.radius * support.normals(points)
                if (
                    np.abs(np.abs(beyond.surface.distance(centers)) - blend.radius).max()
                    > MAX_TOLERANCE
                ):
                    return False
    return True


@dataclass(frozen=True, eq=False)
class _Judge:
    part: Part
    areas: Mapping[int, float]
    size: float
    strays: float

    def blend(self, index: int) -> Blend | None:
        surface = self.part.faces[index].surface
        if isinstance(surface, Cylinder | Torus):
            return self._fillet(index, surface) if self.part.faces[index].loops else None
        return self._chamfer(index) if isinstance(surface, Plane | Cone) else None

    @cached_property
    def _paths(self) -> dict[int, Floats]:
        return {index: edge.path(self.part.points) for index, edge in self.part.edges.items()}

    @cached_property
    def _lengths(self) -> dict[int, float]:
        return {index: float(arc_lengths(path)[-1]) for index, path in self._paths.items()}

    def _width(self, face: int) -> float:
        """The width of a strip with a face's area and outline."""
        outline = sum(self._lengths[edge] for edge, _ in self.part.faces[face].coedges())
        return 2 * self.areas[face] / (outline + TINY)

    def _fillet(self, index: int, surface: Cylinder | Torus) -> Blend | None:
        """A round that touches a flatter neighbor along each side of its arc."""
        part, radius, across = self.part, _radius(surface), int(isinstance(surface, Torus))
        coedges = list(part.faces[index].coedges())
        angles = [surface.coordinates(self._paths[edge])[across] for edge, _ in coedges]
        middle, arc = _arc_of(np.concatenate(angles), self.strays)
        width = 2 * radius * np.sin(arc / 2) / self.size
        if not (_MIN_ARC < arc < MAX_TURN and width < _MAX_ROUND_WIDTH):
            return None
        sides: list[dict[int, float]] = [defaultdict(float), defaultdict(float)]
        for coedge, own in zip(coedges, angles, strict=True):
            if part.edges[coedge.edge].convexity is Convexity.SMOOTH:
                low, high = np.quantile(np.angle(np.exp(1j * (own - middle))) / arc, (0.2, 0.8))
                if max(low, -high) > 0.5 - _CONTACT_SHARE:
                    sides[int(low > 0)][part.right_of(coedge)] += self._lengths[coedge.edge]
        # A face that goes the long way around between its two sides is no fillet.
        if not all(sides) or self.areas[index] > radius * (arc + np.pi) / 2 * self._length_of(
            index
        ):
            return None
        supports = tuple(max(side, key=side.__getitem__) for side in sides)
        tighter = [
            face
            for face in supports
            if face != NO_FACE
            and type(other := part.faces[face].surface) is type(surface)
            and _radius(other) < (1 - _SAME_RADIUS) * radius
        ]
        if any(map(self.blend, tighter)):  # It is the support of that fillet.
            return None
        is_doubtful = tighter or arc < MIN_TURN or width > MAX_WIDTH
        if is_doubtful and not self._has_edge(index, supports, width * self.size):
            return None
        return Blend(radius, supports)

    def _length_of(self, index: int) -> float:
        """How long a round face is at most: along its axis, or around it."""
        surface = self.part.faces[index].surface
        if isinstance(surface, Torus):
            return 2 * np.pi * (surface.major_radius + surface.minor_radius)
        return float(np.ptp(self._outline(index) @ surface.pose.axis))

    def _outline(self, index: int) -> Floats:
        return np.vstack([self._paths[edge] for edge, _ in self.part.faces[index].coedges()])

    def _has_edge(self, index: int, supports: tuple[int, ...], width: float) -> bool:
        """Whether two supports cross near a round, which is else an arc of a profile."""
        if NO_FACE in supports:
            return False
        points = (outline := self._outline(index))[thinned(len(outline), _MAX_POINTS)]
        first, second = (self.part.faces[face].surface.offset for face in supports)
        feet, *normals, found = intersect_pair(first, second, points, _EDGE_STEPS)
        found &= np.abs(dot(*normals)) < np.cos(_MIN_ARC)
        return bool(np.mean(found & (length(feet - points) < width)) > 0.5)

    def _chamfer(self, index: int) -> Blend | None:
        """A narrow strip that folds the same way into two wider neighbors."""
        part, face = self.part, self.part.faces[index]
        lengths, edges = defaultdict[int, float](float), {}
        for coedge in sorted(face.coedges(), key=lambda own: self._lengths[own.edge]):
            lengths[part.right_of(coedge)] += self._lengths[coedge.edge]
            edges[part.right_of(coedge)] = coedge.edge
        supports = tuple(sorted(lengths, key=lengths.__getitem__)[-2:])
        if len(supports) < 2 or NO_FACE in supports:
            return None
        width, kinds = self._width(index), {part.edges[edges[own]].convexity for own in supports}
        narrower, wider = np.sort([*map(self._width, supports)]) / (width + TINY)
        is_strip = sum(lengths[own] for own in supports) > _MIN_CONTACT_SHARE * sum(
            lengths.values()
        )
        if not (is_strip and narrower > _MIN_SUPPORT_RATIO and wider > CLEAR_RATIO):
            return None
        folds, heights = [], []
        for own, other in (supports, supports[::-1]):
            points = self._paths[edges[own]]
            cosines = dot(face.normals(points), part.faces[own].normals(points))
            folds.append(np.arccos(np.median(cosines).clip(-1, 1)))
            heights.append(np.median(np.abs(part.faces[other].surface.distance(points))))
        is_folded = len(kinds) == 1 and Convexity.SMOOTH not in kinds and max(folds) < MAX_FOLD
        if not (is_folded and MIN_TURN < sum(folds) < MAX_TURN):
            return None
        return Blend(float(np.mean(heights) / (1 - np.cos(sum(folds)))), supports, is_chamfer=True)


def _arc_of(angles: Floats, strays: float) -> tuple[float, float]:
    """The middle and the width of the arc that holds all but a few of the angles."""
    mean = np.angle(np.exp(1j * angles).sum())
    low, high = np.quantile(np.angle(np.exp(1j * (angles - mean))), (strays, 1 - strays))
    return float(mean + (low + high) / 2), float(high - low) / (1 - 2 * strays)


def _radius(surface: Cylinder | Torus) -> float:
    return surface.radius if isinstance(surface, Cylinder) else surface.minor_radius
