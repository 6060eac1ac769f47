"""The relations that make two neighboring primitives exactly tangent along their border."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Index
from . import relations as rel
from .joint_fit import JointFit
from .relations import ON_AXIS, PARALLEL, Equation, Relation

_HOLDS = 1e-7  # An equation this near 0 has been imposed, or follows from those that were.
_SIGNS = ((1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0))
_COAXIAL = (*PARALLEL, *ON_AXIS)
_PIPE = (rel.equal_radii, rel.level)

# For each pair of shapes, the ways to touch along a curve: what must hold already, and what to add.
# Two parts of one surface come first, since they also touch from inside, at a singular distance.
_CONTACTS: dict[tuple[str, str], list[tuple[tuple[Equation, ...], tuple[Equation, ...]]]] = {
    ("PLANE", "CYLINDER"): [((rel.perpendicular,), (rel.touches_plane,))],
    ("PLANE", "TORUS"): [(PARALLEL, (rel.touches_plane,))],
    ("PLANE", "CONE"): [((), (rel.cone_leans_on_plane, rel.apex_in_plane))],
    ("CYLINDER", "CYLINDER"): [
        (PARALLEL, (*ON_AXIS, rel.equal_radii)),
        (PARALLEL, (rel.cylinders_touch,)),
    ],
    ("CYLINDER", "SPHERE"): [((), (*ON_AXIS, rel.equal_radii))],
    ("CYLINDER", "TORUS"): [(PARALLEL, (*ON_AXIS, rel.torus_touches_cylinder))],
    ("CONE", "SPHERE"): [((), (*ON_AXIS, rel.touches_cone))],
    ("CONE", "TORUS"): [(PARALLEL, (*ON_AXIS, rel.touches_cone))],
    ("TORUS", "CYLINDER"): [((rel.perpendicular,), (*_PIPE, rel.axis_touches_spine))],
    ("TORUS", "SPHERE"): [(ON_AXIS, (rel.profiles_touch,)), ((), (*_PIPE, rel.meets_spine))],
    ("TORUS", "TORUS"): [
        (PARALLEL, (*ON_AXIS, *_PIPE, rel.equal_major_radii)),
        (_COAXIAL, (rel.profiles_touch,)),
        (PARALLEL, (*_PIPE, rel.meets_spine)),
    ],
}


def tangent_relations(
    fit: JointFit, shapes: Sequence[str], pairs: Sequence[tuple[int, int]], shares: Floats
) -> list[Relation]:
    """For each pair, the first contact that it misses by less than a share of its radius.

    Each surface has a share, and the larger of the two counts.
    """
    options, conditions, ranks = [], [], []
    for pair in pairs:
        for first, second in (pair, pair[::-1]):
            contacts = _CONTACTS.get((shapes[first], shapes[second]), [])
            for rank, (needed, added) in enumerate(contacts):
                for signs in _SIGNS:
                    ranks.append(rank)
                    conditions.append(Relation(first, second, needed))
                    options.append(Relation(first, second, added, signs))
    gaps = np.where(_worst(fit, conditions) < _HOLDS, _worst(fit, options), np.inf)
    nearest: dict[tuple[int, ...], Relation] = {}
    for index in np.lexsort([gaps, np.array(ranks)]):
        option = options[index]
        both = [option.first, option.second]
        if gaps[index] < shares[both].max() * fit.primitives.radii[both].max():
            nearest.setdefault(tuple(sorted(both)), option)
    return [nearest[key] for key in sorted(nearest, key=max)]


def _worst(fit: JointFit, relations: Sequence[Relation]) -> Floats:
    """The largest residual of each relation, which is 0 if it has no equations."""
    owners = [index for index, relation in enumerate(relations) for _ in relation.equations]
    worst = np.zeros(len(relations))
    np.maximum.at(worst, np.array(owners, Index), np.abs(fit.residuals(relations)))
    return worst
