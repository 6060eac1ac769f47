"""Moving the vertices of borders and corners to where their surfaces meet."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, Indices, dot
from ..base.progress import PAUSE, Work, outcome_of
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.intersection import intersect
from .model import FaceSurface

_TANGENT = 1 - np.cos(np.radians(2))  # Surfaces at a smaller angle cannot place their crossing.
_SHEET_TANGENT = 1 - np.cos(np.radians(35))  # The same for a sheet, whose slope is less sure.
_SHEET_STEPS = 2  # A sheet is bent onto its edges afterward, so they need only come near it.
_STEPS = 12  # Of Gauss-Newton. A start on a softened edge needs about five.
_LONGEST_STEP = 0.02  # Of the size, so that no point leaps to another branch of the crossing.
_PROBE = 1e-5  # Of the size. The step over which curvature is measured, far below any radius.
_MIN_CURVATURE = 0.5  # Per size. Surfaces that differ by less do not show where they touch.


@dataclass(frozen=True)
class Contact:
    """The line along which two tangent surfaces touch. Their normals are parallel there."""

    first: FaceSurface
    second: FaceSurface

    def offset(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's distance from the line, and the direction across it."""
        probes = (points + _PROBE * np.eye(4, 3)[:, None]).reshape(-1, 3)
        one, other = (side.normal(probes).reshape(4, -1, 3) for side in (self.first, self.second))
        differences = one - np.sign(dot(one[3], other[3]))[:, None] * other
        turns, rates, ways = np.linalg.svd((differences[:3] - differences[3]).transpose(1, 2, 0))
        rate = rates[:, 0] / _PROBE
        distances = dot(turns[:, :, 0], differences[3]) / (rate + TINY)
        return distances, ways[:, 0] * (rate > _MIN_CURVATURE)[:, None]


Constraint = FaceSurface | Contact


def meet(
    points: Floats, constraints: Iterable[tuple[Sequence[Constraint], Indices]]
) -> Work[Floats]:
    """Move the points (n, 3) onto their constraints, each given with the points that it holds.

    The points go near their sheets first, and then exactly onto their other surfaces.
    """
    held = defaultdict(list)
    for group, indices in constraints:
        for constraint in group:
            held[constraint].append(indices)
    holds = {constraint: np.unique(np.concatenate(own)) for constraint, own in held.items()}
    rigid = rigid_ones(holds)
    if len(rigid) < len(holds):
        on_sheets = np.concatenate(
            [own for c, own in holds.items() if isinstance(c, BSplineSurface)]
        )
        near = [(c.offset, own[np.isin(own, on_sheets)]) for c, own in holds.items()]
        for _ in range(_SHEET_STEPS):
            points = intersect(
                near, points, steps=1, cutoff=_SHEET_TANGENT, longest=_LONGEST_STEP, is_gradual=True
            )
            yield PAUSE
    exact = [(constraint.offset, holds[constraint]) for constraint in rigid]
    return intersect(
        exact, points, steps=_STEPS, cutoff=_TANGENT, longest=_LONGEST_STEP, takes_any_points=True
    )


def rigid_ones(constraints: Iterable[Constraint]) -> list[Constraint]:
    """The constraints that are no sheet, and so cannot be bent onto an edge."""
    return [own for own in constraints if not isinstance(own, BSplineSurface)]


def project(points: Floats, constraints: Sequence[Constraint]) -> Floats:
    """Move all of the points onto the same constraints."""
    return outcome_of(meet(points, [(constraints, np.arange(len(points)))]))


def misfits(points: Floats, constraints: Sequence[Constraint]) -> Floats:
    """Each point's distance from the farthest of the surfaces."""
    surfaces = (surface for surface in constraints if not isinstance(surface, Contact))
    return np.abs([np.zeros(len(points)), *(surface.distance(points) for surface in surfaces)]).max(
        axis=0
    )
