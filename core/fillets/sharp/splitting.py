"""Splitting a corner whose walls do not all meet in one point.

Sharing out cannot see an edge that is shorter than the band's faces. It gives one corner for both
of its ends, or joins the other two walls instead, and that edge shrinks into a corner.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ...base.arrays import Floats, length
from .corners import Dart, SharpCorner
from .edges import SharpEdge
from .site import Fault

_MAX_DARTS = 6  # A work limit, since every way to divide them is tried.


def split_corner(corner: SharpCorner) -> tuple[list[SharpCorner], list[SharpEdge]]:
    """Two corners with the shortest edge between them that suits their walls, or else this one."""
    darts, options = list(corner.darts), []
    if corner.is_met or len(darts) > _MAX_DARTS or any(dart.left < 0 for dart in darts):
        return [corner], []
    for start, stop in combinations(range(len(darts)), 2):
        halves = darts[start:stop], darts[stop:] + darts[:start]
        if min(map(len, halves)) > 1 and (option := _with_edge_between(corner, *halves)):
            options.append(option)
    return min(
        options, key=lambda o: length(np.ptp(o[1][0].points, axis=0)), default=([corner], [])
    )


def _with_edge_between(
    corner: SharpCorner, first: list[Dart], second: list[Dart]
) -> tuple[list[SharpCorner], list[SharpEdge]] | None:
    """The corners of two runs of darts, if each lies on its walls and on its own darts' side."""
    site, dart = corner.site, first[0]
    vertices, faces = np.full(2, dart.vertex), dart.edge.faces[[dart.end]]
    edge = SharpEdge(site, dart.right, first[-1].left, vertices, faces, False)
    edge = replace(edge, ends=np.tile(corner.point, (2, 1)))
    if not edge.is_crease:
        return None

    def corners(edge: SharpEdge) -> list[SharpCorner]:
        sides = [*first, Dart(edge, True)], [*second, Dart(edge, False)]
        return [SharpCorner(site, darts) for darts in sides]

    ends = np.array([end.point for end in corners(edge)])
    try:
        is_apart = (ends[0] - ends[1]) @ (_heading(first) - _heading(second)) > 0
    except Fault:
        return None
    found = corners(edge := replace(edge, ends=ends))
    return (found, [edge]) if is_apart and all(end.is_met for end in found) else None


def _heading(darts: list[Dart]) -> Floats:
    """The mean direction in which some darts leave."""
    return np.mean([dart.edge.marks[1][dart.end] * (2 * dart.is_forward - 1) for dart in darts], 0)
