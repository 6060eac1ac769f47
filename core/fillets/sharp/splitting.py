"""Splitting a corner whose walls do not all meet in one point.

Sharing out cannot see an edge that is shorter than the band's faces. It gives one corner for both
of its ends, or joins the other two walls instead, and that edge shrinks into a corner.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ...base.arrays import Floats, length
from .blend_region import Fault
from .corners import Coedge, SharpCorner
from .edges import SharpEdge

_MAX_COEDGES = 6  # A work limit, since every way to divide them is tried.


def split_corner(corner: SharpCorner) -> tuple[list[SharpCorner], list[SharpEdge]]:
    """Two corners with the shortest edge between them that suits their walls, or else this one."""
    coedges, options = list(corner.coedges), []
    if corner.is_met or len(coedges) > _MAX_COEDGES or any(coedge.left < 0 for coedge in coedges):
        return [corner], []
    for start, stop in combinations(range(len(coedges)), 2):
        halves = coedges[start:stop], coedges[stop:] + coedges[:start]
        if min(map(len, halves)) > 1 and (option := _with_edge_between(corner, *halves)):
            options.append(option)
    return min(
        options, key=lambda o: length(np.ptp(o[1][0].points, axis=0)), default=([corner], [])
    )


def _with_edge_between(
    corner: SharpCorner, first: list[Coedge], second: list[Coedge]
) -> tuple[list[SharpCorner], list[SharpEdge]] | None:
    """The corners of two runs of coedges, if each lies on its walls and on its own run's side."""
    region, coedge = corner.region, first[0]
    vertices, faces = np.full(2, coedge.vertex), coedge.edge.faces[[coedge.end]]
    edge = SharpEdge(region, coedge.right, first[-1].left, vertices, faces, False)
    edge = replace(edge, ends=np.tile(corner.point, (2, 1)))
    if not edge.is_crease:
        return None

    def corners(edge: SharpEdge) -> list[SharpCorner]:
        sides = [*first, Coedge(edge, True)], [*second, Coedge(edge, False)]
        return [SharpCorner(region, coedges) for coedges in sides]

    ends = np.array([end.point for end in corners(edge)])
    try:
        is_apart = (ends[0] - ends[1]) @ (_heading(first) - _heading(second)) > 0
    except Fault:
        return None
    found = corners(edge := replace(edge, ends=ends))
    return (found, [edge]) if is_apart and all(end.is_met for end in found) else None


def _heading(coedges: list[Coedge]) -> Floats:
    """The mean direction in which some coedges leave."""
    return np.mean(
        [
            coedge.edge.polyline.tangents[coedge.end] * (2 * coedge.is_forward - 1)
            for coedge in coedges
        ],
        0,
    )
