"""Trimming a blend by the faces that cut into it, such as a hole beside its edge.

Where a support's own edges cross a contact line, both are divided. The pieces of those edges that
the blend covers are handed over to it, and are then evaluated on its surface.
"""

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..base.arrays import Floats, Mask, length
from ..mesh.neighbors import kd_tree
from .curves import Curve
from .junctions import SAME_POINT
from .model import NO_FACE, Edge
from .rolling_ball import NoRoomError, RollingBall
from .topology import Draft

_PROBES = np.linspace(0, 1, 129)  # Along an edge. A nick that falls between two is far too shallow.


def trim_notches(draft: Draft, blend: int, ball: RollingBall, lines: tuple[int, int]) -> None:
    """Trim a blend's face along its right and left contact line. Raises `NoRoomError`."""
    for is_left, line in enumerate(lines):
        support = draft.sides[line][not is_left]
        strip = _Strip(ball, bool(is_left), draft.edges[line], draft.points)
        covered, crossings = _divide_edges(draft, line, support, strip)
        if len(crossings) % 2:
            raise NoRoomError(draft.points[crossings])
        if crossings:
            _cut_line(draft, line, crossings)
        for index in covered:
            draft.hand_over(index, support, blend)
        # The edges that lead down from a covered corner end on the blend too.
        corners = {int(corner) for index in covered for corner in draft.edges[index].vertices}
        draft.loosen(covered | {edge for edge, _ in draft.leaving(corners - set(crossings))})


def _divide_edges(
    draft: Draft, line: int, support: int, strip: "_Strip"
) -> tuple[set[int], list[int]]:
    """Divide a support's own edges at a contact line. Return the covered pieces and the corners."""
    ends, covered, crossings = set(draft.edges[line].vertices.tolist()), set(), []
    for index in draft.edges_of(support):
        edge = draft.edges[index]
        is_blended = any(draft.faces[face].blend for face in draft.sides[index] if face != NO_FACE)
        if edge.curve is None or is_blended or ends & set(edge.vertices.tolist()):
            continue
        is_in = strip.covers(edge.curve.points_at(_PROBES))
        parameters = [strip.crossing(edge.curve, step) for step in np.flatnonzero(np.diff(is_in))]
        pieces = draft.split_edge(index, parameters) if parameters else [index]
        covered.update(pieces[int(not is_in[0]) :: 2])
        crossings += [int(draft.edges[piece].vertices[0]) for piece in pieces[1:]]
        if edge.is_closed and parameters:
            draft.join_edges(int(edge.vertices[0]))
    return covered & draft.edges.keys(), crossings


class _Strip:
    """The part of a support that a blend takes the place of."""

    def __init__(self, ball: RollingBall, is_left: bool, line: Edge, points: Floats) -> None:
        self.ball, self.is_closed, self.depth = ball, line.is_closed, ball.contact_line(is_left)
        self.path = line.points_at(points, _PROBES)
        creases = ball.supports.balls(self.path, 0.0).centers
        self.width = float(length(creases - self.path).max())
        self.reach = self.width + float(length(np.diff(self.path, axis=0)).max())

    def covers(self, points: Floats) -> Mask:
        is_in = (
            (points > self.path.min(0) - self.reach) & (points < self.path.max(0) + self.reach)
        ).all(axis=1)
        if not is_in.any():
            return is_in
        gaps, nearest = kd_tree(self.path).query(points)
        is_in = (gaps < self.reach) & self.ball.supports.balls(points, self.ball.radius).found
        for end, inner in () if self.is_closed else ((0, 1), (len(self.path) - 1, -2)):
            is_in &= (nearest != end) | (
                (points - self.path[end]) @ (self.path[inner] - self.path[end]) > 0
            )
        if is_in.any():
            depths = self.depth(points[is_in])[0]
            is_in[is_in] = (depths > SAME_POINT) & (depths < self.width)
        return is_in

    def crossing(self, curve: Curve, step: int) -> float:
        """The parameter at which a curve crosses the contact line, between two of its probes."""

        def depth(parameter: float) -> float:
            return float(self.depth(curve.points_at(np.array([parameter])))[0][0])

        low, high = _PROBES[max(step - 1, 0)], _PROBES[min(step + 2, len(_PROBES) - 1)]
        if depth(low) * depth(high) >= 0:  # It leaves over an end, or over the other support.
            raise NoRoomError(curve.points_at(_PROBES[[step]]))
        return float(brentq(depth, low, high))


def _cut_line(draft: Draft, line: int, corners: list[int]) -> None:
    """Take every other stretch between these corners out of a contact line."""
    edge = draft.edges[line]
    assert edge.curve is not None
    found = sorted((_parameter_of(edge.curve, draft.points[own]), own) for own in corners)
    pieces = draft.split_edge(
        line, [parameter for parameter, _ in found], [own for _, own in found]
    )
    for piece in pieces[1::2]:
        draft.remove_edge(piece)


def _parameter_of(curve: Curve, point: Floats) -> float:
    def gap(parameter: float) -> float:
        return float(np.square(curve.points_at(np.array([parameter]))[0] - point).sum())

    nearest = _PROBES[length(curve.points_at(_PROBES) - point).argmin()]
    bounds = max(nearest - _PROBES[1], 0), min(nearest + _PROBES[1], 1)
    return float(minimize_scalar(gap, bounds=bounds, options={"xatol": 1e-12}).x)
