"""What a stretch ends on, which does not depend on the new radius."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..arrays import Floats, Indices
from ..catalog import shape_named
from ..fillets.stretch import Stretch
from ..pose import Pose
from ..primitives import PRIMITIVES, Plane
from ..search.choice import choose
from ..search.probe import Probe
from ..sized import Sized
from ..topology import Topology
from .outline import Chain

_CROSSING = 0.25  # The least cosine between an end face's normal and the fillet's direction.


class Ending(Enum):
    OPEN = auto()  # At the border of the mesh.
    FACE = auto()  # Against an end face, which takes the new profile.
    JOINT = auto()  # In another stretch, tangent or mitered.
    CORNER = auto()  # In a corner that it shares with others.
    TAPER = auto()  # Anywhere else. It blends back into the old profile.


@dataclass(frozen=True, eq=False)
class End:
    kind: Ending
    chain: Chain
    heading: Floats  # Out of the stretch.
    surface: Sized  # On which the new profile lies.
    neighbor: int = -1  # The stretch or corner beyond it.

    @property
    def tapered(self) -> "End":
        return replace(self, kind=Ending.TAPER) if self.kind is Ending.FACE else self


def end_of(
    mesh: Topology,
    owners: Indices,
    stretches: Sequence[Stretch],
    index: int,
    which: int,
    chain: Chain,
    tolerance: float,
    surfaces: list[Sized],
) -> End:
    """`surfaces` are the walls and end faces so far. One face of the part has to stay one."""
    points = mesh.points[chain.vertices]
    middle = points.mean(axis=0)
    heading = _heading(stretches[index], middle, which)
    square = Plane(Pose.along(middle, heading))
    neighbors = np.where(chain.beyond >= 0, owners[chain.beyond], -1)
    if (neighbors >= 0).mean() > 0.5:
        neighbor = int(np.bincount(neighbors[neighbors >= 0]).argmax())
        if stretches[neighbor].is_corner:
            return End(Ending.CORNER, chain, heading, square, neighbor)
        other = stretches[neighbor]
        theirs = _heading(other, middle, round(other.sheet.coordinates(middle[None])[0][0]))
        return End(
            Ending.JOINT, chain, heading, Plane(Pose.along(middle, heading - theirs)), neighbor
        )
    if (chain.beyond < 0).mean() > 0.5:
        return End(Ending.OPEN, chain, heading, _plane_of(points, heading, tolerance) or square)
    if (chain.beyond >= 0).all() and (face := _end_face(mesh, chain, heading, tolerance, surfaces)):
        return End(Ending.FACE, chain, heading, face)
    return End(Ending.TAPER, chain, heading, square)


def _heading(stretch: Stretch, near: Floats, which: int) -> Floats:
    assert stretch.profile is not None
    tangent = stretch.profile.follow(near[None]).tangents[0]
    outward = (
        stretch.spine[-1] - stretch.spine[-2] if which else stretch.spine[0] - stretch.spine[1]
    )
    return tangent * np.sign(tangent @ outward)


def _plane_of(points: Floats, heading: Floats, tolerance: float) -> Plane | None:
    _, spreads, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    is_clear = len(points) > 2 and spreads[2] < 0.1 * spreads[1] and spreads[1] > 3 * tolerance
    if not is_clear or abs(axes[2] @ heading) < _CROSSING:
        return None
    return Plane(Pose.along(points.mean(axis=0), axes[2]))


def _end_face(
    mesh: Topology, chain: Chain, heading: Floats, tolerance: float, surfaces: list[Sized]
) -> Sized | None:
    """The one surface, if there is one, that cuts the fillet off."""
    facets = mesh.facets[chain.beyond]
    if np.average(np.abs(facets.normals @ heading), weights=facets.weights + 1e-30) < _CROSSING:
        return None
    patch = mesh.patch.of_faces(np.unique(chain.beyond))
    for surface in surfaces:
        if np.abs(surface.distance(patch.points)).max() <= tolerance:
            return surface
    shapes = [shape_named(name) for name in PRIMITIVES]
    fit = choose(shapes, Probe.of(patch.vertices, patch), (), tolerance / 3).winner
    agrees = np.abs(fit.surface.normal(facets.centers) @ heading).min() > _CROSSING
    is_on = np.abs(fit.distances).max() <= 4 * tolerance
    if not (agrees and is_on):
        return None
    surfaces.append(fit.surface.readable(patch.points))
    return surfaces[-1]
