"""Finding the relations that hold exactly between a part's faces, as Square Up leaves them."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from ..base.arrays import Floats, Index, dot, indices_by_label
from ..mesh.neighbors import kd_tree
from ..surfaces.primitive import Primitive
from .model import Part, Relation

KINDS = "PARALLEL", "COAXIAL", "EQUAL"

_SAME = 1e-6  # Radians, or a share of the size. Faces that were made alike differ by less.


def relations_of(part: Part) -> list[Relation]:
    return [
        Relation(kind, faces) for kind in KINDS for faces in _alike(_keys(part, kind, part.faces))
    ]


def still_holding(
    relations: Sequence[Relation], part: Part, changed: Collection[int]
) -> list[Relation]:
    """Some relations, without the faces that are gone or whose change has broken them."""
    kept = []
    for relation in relations:
        faces = tuple(face for face in relation.faces if face in part.faces)
        if any(face in changed for face in faces):
            faces = max(_alike(_keys(part, relation.kind, faces)), key=len, default=())
        if len(faces) > 1:
            kept.append(Relation(relation.kind, faces))
    return kept


def _keys(part: Part, kind: str, faces: Iterable[int]) -> dict[int, Floats]:
    """For each face that can be in such a relation, the numbers that it would share."""
    keys, center = {}, part.points[:1].sum(axis=0)  # A far origin would magnify the axes' errors.
    for face in faces:
        if not isinstance(surface := part.faces[face].surface, Primitive):
            continue
        axis, offset, sizes = surface.pose.axis, surface.pose.origin - center, surface.sizes()
        direction = np.outer(axis, axis).ravel()  # The same for its opposite.
        if kind == "PARALLEL" and surface.name != "SPHERE":
            keys[face] = direction
        elif kind == "COAXIAL" and surface.name not in ("SPHERE", "PLANE"):
            keys[face] = np.r_[direction, (offset - dot(offset, axis) * axis) / part.size]
        elif kind == "EQUAL" and (radius := sizes.get("minor_radius", sizes.get("radius"))):
            keys[face] = np.array([radius / part.size])
    return keys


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
