"""Finding the relations that hold exactly between a part's faces, as Square Up leaves them."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, Index, dot, indices_by_label
from ..mesh.neighbors import kd_tree
from ..surfaces.primitive import Primitive
from .model import Part, Relation

KINDS = "PARALLEL", "COAXIAL", "EQUAL"

_SAME = 1e-6  # Radians, or a share of the size. Faces that were made alike differ by less.


def relations_of(part: Part) -> list[Relation]:
    surfaces = {
        n: own.surface for n, own in part.faces.items() if isinstance(own.surface, Primitive)
    }
    directions, lines, radii = {}, {}, {}
    center = part.points[:1].sum(axis=0)  # Offsets from far away would magnify the axes' errors.
    for face, surface in surfaces.items():
        axis, offset = surface.pose.axis, (surface.pose.origin - center) / part.size
        if surface.name != "SPHERE":
            directions[face] = np.outer(axis, axis).ravel()  # The same for its opposite.
        if surface.name not in ("SPHERE", "PLANE"):
            lines[face] = np.r_[directions[face], offset - dot(offset, axis) * axis]
        sizes = surface.sizes()
        if radius := sizes.get("minor_radius", sizes.get("radius")):
            radii[face] = np.array([radius / part.size])
    found = zip(KINDS, (directions, lines, radii), strict=True)
    return [Relation(kind, faces) for kind, keys in found for faces in _alike(keys)]


def _alike(keys: dict[int, Floats]) -> Iterator[tuple[int, ...]]:
    """The sets of two or more faces whose keys are the same."""
    if not keys:
        return
    faces, values = np.array([*keys]), np.array([*keys.values()])
    leaders, tree = np.full(len(faces), -1, Index), kd_tree(values)
    for rank, value in enumerate(values):
        if leaders[rank] < 0:
            leaders[tree.query_ball_point(value, _SAME)] = rank
    for members in indices_by_label(leaders, len(faces)):
        if len(members) > 1:
            yield tuple(faces[members].tolist())
