"""Mending the faults that `evaluate` finds, by changing the topology where they are.

No repair changes or removes a surface. An edge that has vanished or turned round is collapsed, and
a corner whose faces have no common point is split in two.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..base.arrays import Floats, unit
from ..base.progress import Work, outcome_of
from .corner_splits import shortest_split
from .evaluation import MAX_TOLERANCE, Guidance, evaluate
from .faults import Defect, Fault
from .meeting import meet, misfits
from .model import Coedge, Part
from .topology import Draft

_ROUNDS = 3  # An edge that turns round is collapsed in one, and the crossing one made in the next.
_MIN_SINE = 0.05  # Faces that meet at a smaller angle show no direction for a new edge.


def settle(part: Part, guidance: Guidance | None = None) -> Work[tuple[Part, list[Fault]]]:
    """Evaluate a part and repair it. Return it with the faults that are left."""
    part, faults = yield from evaluate(part, guidance)
    for _ in range(_ROUNDS):
        if (draft := _collapsed(part, faults) or _split(part, faults)) is None:
            break
        part, faults = yield from evaluate(draft.finished(), guidance)
    return part, faults


def _collapsed(part: Part, faults: Sequence[Fault]) -> Draft | None:
    edges = [own.element for own in faults if own.defect in (Defect.VANISHED, Defect.REVERSED)]
    if not (edges := [edge for edge in edges if not part.is_ring(edge)]):
        return None
    draft = Draft(part)
    draft.collapse_edges(edges)
    return draft


def _split(part: Part, faults: Sequence[Fault]) -> Draft | None:
    edges = [own.element for own in faults if own.defect is Defect.NO_CORNER]
    draft = None
    for corner in {int(part.edges[edge].vertices[end]) for edge in edges for end in (0, -1)}:
        common_point = partial(_common_point, part, start=part.points[corner])
        if split := shortest_split(part, corner, common_point, partial(_heading, part), _MIN_SINE):
            draft = draft or Draft(part)
            draft.split_corner(*split)
    return draft


def _common_point(part: Part, coedges: Sequence[Coedge], start: Floats) -> Floats | None:
    """The point near a start that lies on the faces along some coedges, if there is one."""
    surfaces = [face.surface for edge, _ in coedges for face in part.faces_along(edge)]
    point = outcome_of(meet(start[None], [(surfaces, np.arange(1))]))
    return point[0] if misfits(point, surfaces)[0] < MAX_TOLERANCE else None


def _heading(part: Part, coedges: Sequence[Coedge]) -> Floats:
    """The mean direction in which some coedges leave."""
    ends = [[0, 0.25] if is_forward else [1, 0.75] for _, is_forward in coedges]
    steps = np.array(
        [
            np.diff(part.edges[edge].points_at(part.points, np.array(own)), axis=0)[0]
            for (edge, _), own in zip(coedges, ends, strict=True)
        ]
    )
    return unit(steps).mean(axis=0)
