"""What a blend ends on, which does not depend on the new radius."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, length
from ...base.pose import Pose
from ...estimation.model_selection import choose_shape
from ...estimation.subsample import Subsample
from ...fillets.edge_blend import EdgeBlend
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.catalog import PRIMITIVES, shape_named
from ...surfaces.plane import Plane
from .outline import BorderChain

_MIN_END_COSINE = 0.25  # Of a face's normal with the fillet. With less it runs alongside.
_SOFT_RINGS = 8  # Rings of triangles over which a scanner may round an edge.
_SOFT_EDGES = 2.5  # Edge lengths by which such rounding may stop a fillet short of its end face.


class Ending(Enum):
    OPEN = auto()  # At the border of the mesh.
    FACE = auto()  # Against an end face, which takes the new profile.
    JOINT = auto()  # In another blend, tangent or mitered.
    CORNER = auto()  # In a corner that it shares with others.
    TAPER = auto()  # Anywhere else. It blends back into the old profile.


@dataclass(frozen=True, eq=False)
class End:
    kind: Ending
    chain: BorderChain
    heading: Floats  # The direction out of the blend.
    surface: AnalyticSurface  # The surface on which the new profile lies.
    neighbor: int = -1  # The blend or corner beyond it.

    @property
    def tapered(self) -> "End":
        return replace(self, kind=Ending.TAPER) if self.kind is Ending.FACE else self


@dataclass(frozen=True, eq=False)
class EndFinder:
    mesh: HalfedgeMesh
    owners: Indices
    blends: Sequence[EdgeBlend]
    tolerance: float
    is_exact: bool

    @cached_property
    def _surfaces(self) -> list[AnalyticSurface]:
        """The walls and end faces so far. One face of the part has to stay one."""
        return [side.surface for blend in self.blends for side in blend.oriented_walls]

    def end(self, index: int, which: int, chain: BorderChain) -> End:
        """Classify the start (`which` is 0) or the end (1) of the blend at `index`."""
        mesh, owners, blends, tolerance = self.mesh, self.owners, self.blends, self.tolerance
        points = mesh.points[chain.vertices]
        middle = points.mean(axis=0)
        heading = _heading(blends[index], middle, which)
        square = Plane(Pose.along(middle, heading))
        neighbors = np.where(chain.beyond >= 0, owners[chain.beyond], -1)
        if (neighbors >= 0).mean() > 0.5:
            neighbor = int(np.bincount(neighbors[neighbors >= 0]).argmax())
            if blends[neighbor].is_corner:
                return End(Ending.CORNER, chain, heading, square, neighbor)
            other = blends[neighbor]
            other_end = round(other.surface.coordinates(middle[None])[0][0])
            other_heading = _heading(other, middle, other_end)
            bisector = Plane(Pose.along(middle, heading - other_heading))
            return End(Ending.JOINT, chain, heading, bisector, neighbor)
        if (chain.beyond < 0).mean() > 0.5:
            return End(Ending.OPEN, chain, heading, _plane_of(points, heading, tolerance) or square)
        if (chain.beyond >= 0).all():
            faces = chain.beyond if self.is_exact else _past_soft_edge(mesh, owners, chain, heading)
            face = self._end_face(faces, heading) if len(faces) else None
            softness = _SOFT_EDGES * np.median(length(np.diff(points, axis=0)))
            if face and (self.is_exact or np.median(np.abs(face.distance(points))) < softness):
                return End(Ending.FACE, chain, heading, face)
        return End(Ending.TAPER, chain, heading, square)

    def _end_face(self, faces: Indices, heading: Floats) -> AnalyticSurface | None:
        """The one surface, if there is one, that cuts the fillet off."""
        mesh, tolerance = self.mesh, self.tolerance
        facets = mesh.facets[faces]
        cosines = np.abs(facets.normals @ heading)
        if np.average(cosines, weights=facets.weights + 1e-30) < _MIN_END_COSINE:
            return None
        source = mesh.select_faces(np.unique(faces))
        for surface in self._surfaces:
            if np.abs(surface.distance(source.points)).max() <= tolerance:
                return surface
        shapes = [shape_named(name) for name in PRIMITIVES]
        fit = choose_shape(shapes, Subsample.of(source.vertices, source), (), tolerance / 3).winner
        if not self.is_exact:  # Some of the faces are still on the soft edge.
            distances = np.abs(fit.surface.distance(source.points))
            source = source.select_vertices(distances <= np.quantile(distances, 0.7))
            subsample = Subsample.of(source.vertices, source)
            fit = choose_shape(shapes, subsample, (), tolerance / 3).winner
        agrees = np.abs(fit.surface.normal(facets.centers) @ heading).min() > _MIN_END_COSINE
        if not agrees or np.abs(fit.distances).max() > 4 * tolerance:
            return None
        self._surfaces.append(fit.surface.canonical(source.points))
        return self._surfaces[-1]


def _heading(blend: EdgeBlend, near: Floats, which: int) -> Floats:
    """The unit tangent of a blend near its start (0) or end (1), pointing out of the blend."""
    assert blend.profile is not None
    tangent = blend.profile.follow(near[None]).tangents[0]
    outward = blend.spine[-1] - blend.spine[-2] if which else blend.spine[0] - blend.spine[1]
    return tangent * np.sign(tangent @ outward)


def _plane_of(points: Floats, heading: Floats, tolerance: float) -> Plane | None:
    """The plane of an open end's points, if they fix one that crosses the fillet."""
    _, spreads, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    is_clear = len(points) > 2 and spreads[2] < 0.1 * spreads[1] and spreads[1] > 3 * tolerance
    if not is_clear or abs(axes[2] @ heading) < _MIN_END_COSINE:
        return None
    return Plane(Pose.along(points.mean(axis=0), axes[2]))


def _past_soft_edge(
    mesh: HalfedgeMesh, owners: Indices, chain: BorderChain, heading: Floats
) -> Indices:
    """A scan's faces a few rings beyond an end, where an end face would have straightened out."""
    rings = [np.unique(chain.beyond)]
    for _ in range(2 * _SOFT_RINGS):
        around = np.setdiff1d(mesh.opposite_faces[rings[-1]], np.concatenate([[-1], *rings]))
        rings.append(around[owners[around] < 0])
    faces = np.concatenate(rings[_SOFT_RINGS:])
    leaning = np.abs(mesh.facets.normals[faces] @ heading)
    is_across = leaning > max(0.9 * np.quantile(np.r_[leaning, 0], 0.8), _MIN_END_COSINE)
    return faces[is_across] if is_across.sum() > len(faces) / 5 else faces[:0]
